use super::*;

const SURVIVAL: &str = "endpoint = 'time-to-event'\nevents = 1000\nprior = { hazard_ratio = 0.8, sd = 0.2 }\n\
                        success = { test = 'log-rank', level = 0.025, spending = 'obrien-fleming' }\n\
                        looks = [{ at = 300, futility_z = 0 }, { at = 600 }]";

#[test]
fn published_bounds_are_reproduced() {
    let check = |rule: &str, [planned, last]: [u32; 2], looks: &[u32], want: &[f64], within: f64| {
        let looks: Vec<String> = looks.iter().map(|at| format!("{{ at = {at} }}")).collect();
        let plan = plan(&format!(
            "endpoint = 'time-to-event'\nevents = {planned}\nprior = {{ hazard_ratio = 0.8, sd = 0.2 }}\n\
             success = {{ test = 'log-rank', {rule} }}\nlooks = [{}]",
            looks.join(", ")
        ));
        let tests = plan.protocol.design.tests(&Held::default(), 0, last);
        assert_eq!(tests.len(), want.len());
        for (test, want) in tests.iter().zip(want) {
            assert!((test.efficacy.unwrap().z().unwrap() - want).abs() <= within, "{test:?} is not {want}");
        }
    };
    let obrien_fleming = "level = 0.025, spending = 'obrien-fleming'";
    // From ldbounds, and then twice from rpact.
    check(obrien_fleming, [500; 2], &[100, 200, 300, 400], &[4.8769, 3.3570, 2.6803, 2.2898, 2.0310], 1e-4);
    check("level = 0.13, spending = 'pocock'", [100; 2], &[35, 70], &[1.5446617, 1.4828682, 1.4620058], 1e-6);
    check(obrien_fleming, [387, 450], &[205, 285], &[2.866898, 2.392987, 2.033657], 1e-6);
}

#[test]
fn a_look_counts_where_it_fell_and_is_due_until_the_next_is() {
    let design = plan(SURVIVAL).protocol.design;
    let counts = |held: &[u32], known: u32| {
        let held: Held = held.iter().copied().collect();
        let tests = design.tests(&held, known, known.max(1000));
        (design.looks_over(&held, known), tests.iter().map(|test| test.at).collect::<Vec<_>>())
    };
    assert_eq!(counts(&[], 299), (0, vec![300, 600, 1000]));
    assert_eq!(counts(&[], 599), (0, vec![599, 600, 1000]));
    assert_eq!(counts(&[], 600), (1, vec![300, 600, 1000]));
    assert_eq!(counts(&[280], 610), (1, vec![280, 610, 1000]));
    assert_eq!(counts(&[700], 700), (1, vec![700, 701, 1000]));
    assert_eq!(counts(&[310], 1020), (2, vec![310, 600, 1020]));
}

#[test]
fn a_trial_that_ends_short_spends_all_that_is_left_at_its_own_count() {
    let design = plan(SURVIVAL).protocol.design;
    let bound = |held: &[u32], known| {
        design.final_test(&held.iter().copied().collect(), known).efficacy.unwrap().z().unwrap()
    };
    assert!((bound(&[], 200) - 1.959964).abs() < 1e-6 && (bound(&[300], 500) - 1.96).abs() < 1e-3);
    assert_eq!(
        design.final_test(&Held::default(), 1000),
        *design.tests(&Held::default(), 1000, 1000).last().unwrap()
    );
}

#[test]
fn a_bad_design_is_refused_with_its_key_and_the_mend() {
    let weight = "endpoint = 'continuous'\noutcomes = 60\ncontrol = { outcomes = 30 }\nsd = 9\n\
                  prior = { difference = 3, sd = 1 }\nsuccess = { test = 'z', level = 0.025 }";
    let simon =
        "outcomes = 43\nsuccess = { min_successes = 13 }\nlooks = [{ at = 13, futility_successes = 3 }]";
    let two = "outcomes = 40\ncontrol.outcomes = 40\nsuccess = { test = 'z', level = 0.1 }\nlooks = [{ at = 40, efficacy_z = 3 }]";
    let cases = [
        (SURVIVAL, "at = 600", "at = 300", "6: trial.looks.at: must come after the look at 300"),
        (SURVIVAL, "at = 600", "at = 0.6", "6: trial.looks.at: must be a whole number of events"),
        (SURVIVAL, "at = 600", "at = 1000", "6: trial.looks.at: must be below the trial's 1000 events"),
        (
            SURVIVAL,
            "futility_z = 0",
            "futility_z = 4",
            "6: trial.looks.futility_z: must be below this look's efficacy bound, 3.9286",
        ),
        (SURVIVAL, "futility_z = 0", "futility_z = nan", "6: trial.looks.futility_z: must be from -40"),
        (
            SURVIVAL,
            "futility_z = 0",
            "efficacy_z = 3",
            "6: trial.looks.efficacy_z: is set by success.spending",
        ),
        (SURVIVAL, "futility_z", "futility_successes", "6: trial.looks.futility_successes: is for one arm"),
        (
            SURVIVAL,
            "hazard_ratio",
            "difference",
            "4: trial.prior.difference: belongs to another endpoint; a time-to-event",
        ),
        (
            SURVIVAL,
            "= 0.8",
            "= -0.22",
            "4: trial.prior.hazard_ratio: must be from 0.01 to 100; give the ratio",
        ),
        (SURVIVAL, ", sd = 0.2", "", "4: trial.prior.sd: is missing"),
        (SURVIVAL, "0.025", "0.025, margin = 0", "5: trial.success.margin: is a hazard ratio"),
        (SURVIVAL, "'log-rank'", "'z'", "5: trial.success.test: must be \"log-rank\""),
        (SURVIVAL, "'obrien-fleming'", "'power'", "5: trial.success.shape: must be given"),
        (SURVIVAL, "0.025", "0.025, shape = 2", "5: trial.success.shape: belongs to spending"),
        (SURVIVAL, "events", "outcomes", "3: trial.outcomes: does not belong to a time-to-event trial"),
        (SURVIVAL, "events", "allocation = 2\nevents", "3: trial.allocation: is the treatment arm's share"),
        (SURVIVAL, "events", "sd = 2\nevents", "3: trial.sd: belongs to endpoint = \"continuous\""),
        (
            SURVIVAL,
            "events",
            "accrual = { subjects = 900, periods = 9, median = 9 }\nevents",
            "3: trial.accrual.subjects: cannot be fewer",
        ),
        (
            SURVIVAL,
            "events",
            "accrual = { subjects = 1900, periods = 9, median = 9 }\nevents",
            "3: trial.accrual: needs a calendar",
        ),
        (SURVIVAL, "endpoint = 'time-to-event'", "", "3: trial.events: needs endpoint = \"time-to-event\""),
        (
            weight,
            "difference",
            "hazard_ratio",
            "6: trial.prior.hazard_ratio: belongs to another endpoint; a continuous",
        ),
        (weight, "sd = 9\n", "", "1: trial.sd: is missing"),
        (weight, "30 }", "30, prior = { alpha = 1, beta = 1 } }", "4: trial.control.prior: does not belong"),
        (simon, "futility_successes", "futility_z", "4: trial.looks.futility_z: needs two arms"),
        (
            simon,
            "= 3 }",
            "= 3, efficacy_successes = 3 }",
            "4: trial.looks.futility_successes: must be below efficacy_successes",
        ),
        (simon, "13 }", "13, spending = 'pocock' }", "3: trial.success.spending: needs test"),
        (two, "'z'", "'fisher'", "4: trial.success.test: must be \"z\" for two arms with looks"),
        (two, "= 3", "= 3, futility_z = 3.5", "5: trial.looks.futility_z: must be below"),
        (two, "= 3", "= 3, efficacy = false", "5: trial.looks.efficacy: is false"),
    ];
    for (good, from, to, want) in cases {
        plan(good);
        let text = format!("[trial]\n{}\n{REST}", good.replacen(from, to, 1));
        let error = Plan::parse("plan.toml", &text).unwrap_err().to_string();
        assert!(error.starts_with(&format!("plan.toml, line {want}")), "{error}");
    }
}
