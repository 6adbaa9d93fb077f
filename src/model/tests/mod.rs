mod courses;
mod coverage;
mod delay;
mod forecast;
mod looks;
mod margin;
mod survival;

use super::calendar::Calendar;
use super::*;
use crate::time::{parse, show};
use crate::{Precision, solve};

const REST: &str = "[costs]\ndelay_penalty = 1\n[[project]]\nname = 'a'\nperiods = 2\ncost = 1\n";

fn plan(trial: &str) -> Plan {
    Plan::parse("plan.toml", &format!("[trial]\n{trial}\n{REST}")).unwrap()
}

fn chance(trial: &str, treatment: (u32, u32), control: (u32, u32)) -> f64 {
    let [treatment, control] =
        [treatment, control].map(|(successes, known)| Counts::new(successes, known - successes));
    let plan = plan(&format!("{trial}\n[schedule]\nperiods = 1"));
    solve(&plan, &State { treatment, control, ..State::default() }, Precision::Auto)
        .unwrap()
        .success_probability
}

/// From Lee and Liu (2008), Johns and Andersen (1999), and the R packages phase1b and LongCART.
#[test]
fn published_predictive_probabilities_are_reproduced() {
    let weak = "outcomes = 40\nprior = { alpha = 0.6, beta = 0.4 }";
    let mixed = |a, b, weight| {
        format!(
            "prior = [{{ alpha = 1, beta = 1, weight = {weight} }}, {{ alpha = {a}, beta = {b}, weight = 1 }}]"
        )
    };
    let above = "success = { test = 'posterior', null_rate = 0.6, probability = 0.9 }";
    let better = |p| format!("success = {{ test = 'posterior', margin = 0.1, probability = {p} }}");
    let cases = [
        (format!("{weak}\n{above}"), (16, 23), (0, 0), 0.5655589, 5e-8),
        (format!("outcomes = 40\n{}\n{above}", mixed(25, 15, 3)), (20, 23), (0, 0), 0.987443066689, 1e-11),
        (
            format!(
                "{weak}\n{}\ncontrol = {{ outcomes = 0, prior = {{ alpha = 7, beta = 11 }} }}",
                better(0.9)
            ),
            (16, 23),
            (0, 0),
            0.708190673646,
            1e-11,
        ),
        (format!("outcomes = 10\n{}\ncontrol.outcomes = 10", better(0.5)), (2, 5), (1, 5), 0.5513671, 5e-8),
        (
            format!(
                "outcomes = 40\n{}\n{}\ncontrol = {{ outcomes = 20, {} }}",
                mixed(50, 10, 2),
                better(0.9),
                mixed(20, 40, 2)
            ),
            (16, 23),
            (5, 10),
            0.5989817,
            5e-8,
        ),
        (
            "outcomes = 325\nsuccess = { test = 'z', level = 0.025 }\ncontrol.outcomes = 323".into(),
            (142, 155),
            (131, 152),
            0.586361,
            5e-7,
        ),
    ];
    for (trial, treatment, control, want, tolerance) in cases {
        let got = chance(&trial, treatment, control);
        assert!((got - want).abs() < tolerance, "{got} is not {want} for {trial}");
    }
}

#[test]
fn the_final_tests_agree_with_scipy_on_every_table() {
    let rows: Vec<&str> = include_str!("../../../tests/reference/final_tests.csv").lines().skip(1).collect();
    assert_eq!(rows.len(), 36);
    for row in rows {
        let [rule, n, m, want] = row.split(';').collect::<Vec<_>>()[..] else { panic!("{row}") };
        let jeffreys = "prior = { alpha = 0.5, beta = 0.5 }";
        let control =
            if m == "0" { String::new() } else { format!("control = {{ outcomes = {m}, {jeffreys} }}") };
        let plan = plan(&format!("outcomes = {n}\n{jeffreys}\nsuccess = {{ {rule} }}\n{control}"));
        let got = plan
            .protocol
            .design
            .responses()
            .unwrap()
            .boundary(Bar::Rule, [n.parse().unwrap(), m.parse().unwrap()]);
        assert_eq!(got.iter().map(u32::to_string).collect::<Vec<_>>().join(" "), want, "{rule} at {n}, {m}");
    }
}

#[test]
fn the_predictive_probability_is_stable_at_100000_patients() {
    // Under a flat prior every count is equally likely.
    let flat = chance("outcomes = 100000\nsuccess.min_successes = 80000", (0, 0), (0, 0));
    assert!((flat - 20_001.0 / 100_001.0).abs() < 1e-12);
    // Half the data, standing at z = 1.96 / sqrt(2), is expected to end right on the boundary.
    let half = |rule: &str| {
        chance(
            &format!("outcomes = 50000\ncontrol.outcomes = 50000\nsuccess = {{ {rule} }}"),
            (12_655, 25_000),
            (12_500, 25_000),
        )
    };
    for rule in [
        "test = 'z', level = 0.025",
        "test = 'fisher', level = 0.025",
        "test = 'posterior', probability = 0.975",
    ] {
        assert!((half(rule) - 0.5).abs() < 0.003, "{rule}: {}", half(rule));
    }
}

#[test]
fn intervals_match_their_closed_forms() {
    let rate = Belief::beta(2.0, 1.0).estimate();
    assert!((rate.low - 0.025_f64.sqrt()).abs() < 1e-9 && (rate.high - 0.975_f64.sqrt()).abs() < 1e-9);
    // The difference of two uniform rates is triangular.
    let gap = difference(&Belief::beta(1.0, 1.0), &Belief::beta(1.0, 1.0));
    assert!((gap.high - (1.0 - 0.05_f64.sqrt())).abs() < 1e-8 && (gap.low + gap.high).abs() < 1e-8);
}

#[test]
fn months_keep_their_day_past_a_short_one() {
    let calendar =
        Calendar::new(parse("2028-01-31").unwrap(), super::calendar::PeriodLength::parse("month").unwrap());
    assert_eq!(
        [1, 2, 13].map(|period| show(calendar.opens(period))),
        ["2028-02-29", "2028-03-31", "2029-02-28"]
    );
    let times = ["2027-06-01", "2028-02-28 23:59", "2028-02-29", "2028-03-30", "2028-03-31"];
    assert_eq!(times.map(|time| calendar.period_at(parse(time).unwrap())), [0, 0, 1, 1, 2]);
}

#[test]
fn a_bad_plan_is_refused_with_its_line_and_key() {
    let good = format!("[trial]\noutcomes = 10\nsuccess = {{ min_successes = 5 }}\n{REST}");
    let cases = [
        ("outcomes = 10", "outcome = 10", "line 2: outcome: unknown field"),
        ("outcomes = 10", "outcomes = 0", "line 2: trial.outcomes: must be"),
        ("outcomes = 10", "outcomes = -3", "line 2: outcomes: invalid value"),
        ("= 5 }", "= 11 }", "line 3: trial.success.min_successes: cannot exceed"),
        ("= 5 }", "= 5, level = 0.1 }", "line 3: trial.success.level: does not belong"),
        ("min_successes = 5", "test = 'z', level = 0.1", "line 3: trial.success.test: compares two arms"),
        ("= 10\n", "= 10\nprior = { alpha = 0, beta = 1 }\n", "line 3: trial.prior.alpha: must be above 0"),
        ("= 10\n", "= 10\nprior = { alpha = 1, b = 1 }\n", "line 3: prior: unknown field `b`"),
        ("penalty = 1", "penalty = nan", "line 5: costs.delay_penalty: must be"),
        ("[costs]", "[costs]\ndiscount = 1.2", "line 5: costs.discount: must be"),
        ("[costs]", "[schedule]\nstart = 2026-01-05\n[costs]", "line 5: schedule.start: needs a period"),
        ("cost = 1", "cost = [1, 2, 3]", "line 9: project.cost: lists 3 costs for 2 periods"),
        (
            "cost = 1",
            "cost = 1\n[[project]]\nname = 'a'\nperiods = 1\ncost = 1",
            "line 11: project.name: is taken",
        ),
    ];
    for (from, to, want) in cases {
        let error = Plan::parse("plan.toml", &good.replace(from, to)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("plan.toml, {want}")), "{error}");
    }
}
