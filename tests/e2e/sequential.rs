//! Looks, survival and continuous endpoints, the pooled view, and an uncertain date.

use serde_json::{Value, json};

use crate::support::*;

fn with_plans() -> Site {
    let site = Site::empty();
    site.copy_in("tests/reference/sequential");
    site.copy_in("config/survival.plan.toml");
    site
}

/// Costs agree to 0.1%, and chances and bounds to 1e-5.
#[track_caller]
fn assert_near(got: &Value, want: &Value, key: &str, context: &str) {
    match want {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, want)| assert_near(&got[key], want, key, context))
        }
        Value::Array(items) => {
            assert_eq!(got.as_array().map(Vec::len), Some(items.len()), "{context}");
            items.iter().enumerate().for_each(|(i, want)| assert_near(&got[i], want, key, context));
        }
        Value::Number(number) if number.is_f64() => {
            let (got, want) = (got.as_f64().expect(context), number.as_f64().unwrap());
            let within = if key == "expected_cost" { 1e-3 * want.abs() } else { 1e-5 };
            assert!((got - want).abs() <= within, "{context}: {key} is {got}, not {want}");
        }
        _ => assert_eq!(got, want, "{context}: {key}"),
    }
}

#[test]
fn every_sequential_reference_case_is_reproduced() {
    let (site, cases) = (with_plans(), include_str!("../reference/sequential/cases.jsonl"));
    assert_eq!(cases.lines().count(), 22);
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let (command, want) = (case["command"].as_str().unwrap(), &case["expect"]);
        match command.contains("simon") || command.contains("response") {
            true => assert_agrees(&site.json(command), want, command),
            false => assert_near(&site.json(command), want, "", command),
        }
    }
}

#[test]
fn every_planning_command_takes_every_kind_of_plan() {
    let site = with_plans();
    site.write(
        "pooled.toml",
        site.read("sequential/response.toml").replace("[trial]", "[trial]\nview = 'pooled'"),
    );
    let states = [
        ("sequential/simon.toml", "--successes 4 --failures 6", "--true-rate 0.4"),
        (
            "sequential/response.toml",
            "--successes 40 --failures 35 --control-successes 25 --control-failures 50",
            "--true-rate 0.5,0.3",
        ),
        ("pooled.toml", "--outcomes 150 --look 144", "--true-rate 0.5,0.3"),
        ("sequential/weight-loss.toml", "--outcomes 450 --difference -6 --sd 9.8", "--true-difference -7"),
        ("sequential/sponsor.toml", "--events 400", "--true-hazard-ratio 0.7"),
        ("survival.plan.toml", "--events 250 --hazard-ratio 0.74 --elapsed 24", "--true-hazard-ratio 0.7"),
    ];
    for (plan, state, truth) in states {
        let json = |command: &str| site.json(&format!("{command} {plan} {state}"));
        let (solved, map) = (json("solve"), json("map"));
        assert_eq!(json("sensitivity")["recommendation"], solved["recommendation"], "{plan}");
        let today = &json("leakage")["reviews"][0]["actions"];
        assert_eq!(
            (&today[0]["project"], &today[0]["share"]),
            (&solved["recommendation"]["project"], &json!(1.0)),
            "{plan}"
        );
        let zones = map["periods"][0]["zones"].as_array().unwrap();
        assert!(zones.iter().any(|zone| zone["project"] == solved["recommendation"]["project"]), "{plan}");
        let blind = &json(&format!("compare --policy blind {truth}"))["policies"][0];
        let launches = [blind, &blind["simulation"]].map(|it| it["launch_probability"].as_f64().unwrap());
        assert!(launches[1] > launches[0], "{plan}: a good drug should launch more often, {launches:?}");
        for command in ["solve", "map", "map --csv", "map --svg map.svg"] {
            let text = site.ok(&format!("{command} {plan} {state}"));
            assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
        }
        assert!(site.read("map.svg").contains("<path") && !site.read("map.svg").contains("NaN"));
    }
}

#[test]
fn solve_gives_each_endpoints_evidence_and_compare_the_price_of_the_blind() {
    let site = with_plans();
    let solved = site.json("solve sequential/survival.toml --events 80 --hazard-ratio 0.8 --information 16");
    let evidence = json!({ "known": 80, "estimate": 0.8, "information": 16.0, "z": -4.0 * 0.8_f64.ln() });
    assert_agrees(
        &solved,
        &json!({ "evidence": evidence, "posterior": null, "control_posterior": null }),
        "",
    );
    let pooled = site.json("solve sequential/sponsor.toml --events 270");
    assert_eq!((&pooled["evidence"], &pooled["effect"]), (&json!({ "known": 270 }), &Value::Null));
    for plan in ["oncology", "sponsor"] {
        let text = site.ok(&format!("compare sequential/{plan}.toml --policy blind")).replace('\n', " ");
        assert!(text.contains("The price of the blind is 36.3, or 12.6% more"), "{text}");
    }
    let due = site.json("solve sequential/survival.toml --events 120 --hazard-ratio 0.5 --look-due");
    assert_agrees(&due["looks"][0], &json!({ "at": 120, "passes": 1.0 }), "");
}

#[test]
fn a_state_that_does_not_fit_the_endpoint_is_refused() {
    let site = with_plans();
    let cases = [
        (
            "survival.toml --successes 3",
            "--successes does not fit a time-to-event trial, which takes only --events",
        ),
        ("survival.toml --events 30", "give --hazard-ratio too"),
        ("survival.toml --hazard-ratio 0.8", "give --events too"),
        ("survival.toml --events 30 --hazard-ratio -0.2", "give the ratio, not its log"),
        ("survival.toml --events 30 --hazard-ratio nan", "--hazard-ratio must be"),
        (
            "survival.toml --events 30 --hazard-ratio 0.8 --information 0",
            "should be about 7.5000 for 30 events",
        ),
        ("survival.toml --events 30 --hazard-ratio 0.8 --look 117", "cannot have been held at 117"),
        (
            "survival.toml --events 300 --hazard-ratio 0.8 --look 240 --look 120",
            "from the first look to the last",
        ),
        (
            "weight-loss.toml --outcomes 30 --hazard-ratio 0.8",
            "--hazard-ratio does not fit a continuous trial",
        ),
        ("sponsor.toml --events 30 --hazard-ratio 0.8", "in the pooled view, which takes only --events"),
        ("simon.toml --successes 5 --look-due", "no look can be due"),
        ("simon.toml --successes 5 --readout 1", "--readout is for a trial that has ended"),
        ("simon.toml --outcomes 5", "--outcomes does not fit a yes/no trial"),
    ];
    for (call, words) in cases {
        site.fails(&format!("solve sequential/{call}"), 1, words);
    }
    site.fails("compare sequential/survival.toml --true-rate 0.3", 1, "this plan takes --true-hazard-ratio");
}

#[test]
fn events_that_may_never_be_reached_are_reported() {
    let site = with_plans();
    assert_eq!(site.json("solve survival.plan.toml")["notes"], json!([]));
    site.edit("survival.plan.toml", "dropout = 0.002", "dropout = 0.03");
    assert!(site.ok("solve survival.plan.toml").contains("The 400 events may never be reached"));
}

#[test]
fn a_forecast_trial_reads_out_when_its_data_are_complete_and_accrual_dates_a_count() {
    let site = with_plans();
    let left = |state: &str| {
        let text = site.ok(&format!("solve survival.plan.toml --hazard-ratio 0.8 {state}"));
        text.lines()
            .find(|line| line.contains("of 400 events"))
            .unwrap()
            .split("; ")
            .nth(1)
            .unwrap()
            .to_owned()
    };
    for elapsed in [30, 47] {
        assert_eq!(
            left(&format!("--events 400 --elapsed {elapsed}")),
            "10 periods of regulatory review left"
        );
    }
    assert_eq!(left("--events 400 --elapsed 47 --readout 41"), "4 periods of regulatory review left");
    // By the plan's accrual, 50 events take nine periods and not four.
    assert_eq!(left("--events 50"), left("--events 50 --elapsed 9"));
}

#[test]
fn a_look_that_is_priced_against_its_data_is_pointed_out() {
    let site = with_plans();
    let notes = |call: &str| site.json(&format!("solve sequential/{call}"))["notes"].to_string();
    assert!(notes("simon.toml --successes 3 --failures 10").contains("cross the futility bound of look 1"));
    assert!(
        notes("survival.toml --events 235 --hazard-ratio 0.6").contains("cross the efficacy bound of look 2")
    );
    assert!(
        notes("simon.toml --successes 6 --failures 11 --look-due")
            .contains("first 13 outcomes, but counts do not give the order of the 17")
    );
    assert_eq!(
        [
            notes("simon.toml --successes 4 --failures 9"),
            notes("simon.toml --successes 3 --failures 10 --look-due")
        ],
        ["[]"; 2]
    );
}

#[test]
fn a_plan_that_is_too_large_for_every_date_is_solved_on_fewer_and_says_so() {
    let site = with_plans();
    site.edit("survival.plan.toml", "# view", "view");
    let usual = site.json("solve survival.plan.toml");
    site.edit("survival.plan.toml", "dropout = 0.002", "dropout = 0.1");
    site.edit("survival.plan.toml", "periods = 36", "periods = 100000");
    let solved = site.json("solve survival.plan.toml");
    assert_eq!((&solved["simplified_dates"], &usual["simplified_dates"]), (&json!(true), &Value::Null));
    assert_eq!(solved["success_probability"], usual["success_probability"]);
    assert!(site.ok("solve survival.plan.toml").contains("too large for every date"));
}

const TWO_LOOKS: &str = "schedule.periods = 10\napproval = { periods = 2, probability = 0.9 }\ncosts.delay_penalty = 9\n\
                         project = [{ name = 'plant', periods = 9, cost = 3, setup = 1 }]\n\
                         [trial]\noutcomes = 20\ncontrol.outcomes = 20\n\
                         success = { test = 'z', level = 0.1, spending = 'pocock' }\n\
                         looks = [{ at = 12, futility_z = -0.5 }, { at = 26 }]\n";

/// Each arm's first `n` subjects, of whom two in three respond on treatment and one in three on control.
fn export(n: u32) -> String {
    let rows = (0..n)
        .map(|i| format!("t{i},treatment,{}\nc{i},control,{}\n", u8::from(i % 3 != 0), u8::from(i % 3 == 0)));
    rows.fold("subject,arm,outcome\n".into(), |all, row| all + &row)
}

#[track_caller]
fn assert_as_solved(site: &Site, looks: &str) {
    let status = site.status();
    let state = format!(
        "--successes {} --failures {} --control-successes {} --control-failures {} {looks}",
        status["successes"],
        status["failures"],
        status["control"]["successes"],
        status["control"]["failures"]
    );
    let solved = site.json(&format!("solve plan.toml {state}"));
    for key in ["looks", "options", "success_probability", "evidence"] {
        assert_eq!(status[key], solved[key], "{key}");
    }
}

#[test]
fn a_look_is_due_until_its_verdict_is_recorded_and_counts_where_it_fell() {
    let site = Site::new(TWO_LOOKS, FEED);
    site.take("in/a.csv", export(5));
    site.fails("record look continue", 1, "no look is due");
    site.take("in/a.csv", export(7));
    assert_eq!(site.status()["phase"], "look-due");
    assert!(site.ok("status").contains("Look 1, planned at 12 outcomes, is due"));
    assert_as_solved(&site, "--look-due");
    site.fails("record look continue --at 15", 1, "take in its data first");
    assert!(site.ok("record look continue").contains("number 1, at 14 outcomes: go on"));
    assert_eq!(site.status()["phase"], "running");
    assert_as_solved(&site, "--look 14");
    site.ok("record look continue --at 13");
    assert!(site.ok("record look continue --at 13").contains("already on record"));
    site.take("in/a.csv", export(14));
    assert_as_solved(&site, "--look 13");
    // Nobody reports the second look, so it is over once the final test is due.
    site.take("in/a.csv", export(20));
    assert_as_solved(&site, "--look 13 --look 26");
    assert_eq!(
        (&site.status()["phase"], &site.status()["blinded"]),
        (&json!("awaiting-readout"), &json!(true))
    );
    site.fails("record pause --at 13", 2, "only a look takes a count");
    site.ok("record pause --at 2020-01-01");
    site.ok("verify --advice");
}

#[test]
fn a_look_that_stops_the_trial_is_its_readout_as_that_period_ends() {
    for is_dated in [false, true] {
        let plan = if is_dated { daily(TWO_LOOKS) } else { TWO_LOOKS.into() };
        let site = Site::new(&plan, &format!("construction = 'follows-advice'\n{FEED}"));
        site.set_day(0);
        site.once();
        site.set_day(3);
        site.take("in/a.csv", export(7));
        site.ok("record look futility");
        assert_eq!((&site.status()["phase"], site.advice().as_str()), (&json!("ended"), "abandon"));
        site.fails("record look continue", 1, "record reopen");
        site.ok("record reopen --reason typo");
        assert_eq!((&site.status()["phase"], &site.status()["blinded"]), (&json!("look-due"), &json!(true)));
        site.ok("record look efficacy --reason minutes");
        let status = site.status();
        let horizon = status["elapsed"].as_u64().unwrap() + status["periods_to_horizon"].as_u64().unwrap();
        // The look fell in period 3, and review takes two more.
        assert_eq!(
            (horizon, &status["phase"], &status["blinded"]),
            (6, &json!("in-review"), &json!(false)),
            "{is_dated}"
        );
        assert_eq!((&status["success_probability"], site.advice().as_str()), (&json!(1.0), "build plant"));
        site.ok("record approval granted --reason letter");
        let audit = site.json("audit t");
        assert_eq!(audit["launched"], true);
        assert_no_negative_regret(&audit);
        assert!(site.ok("audit t").contains("Price of the blind"));
        site.ok("verify --advice");
    }
}

#[test]
fn a_verdict_goes_to_no_look_by_guesswork_and_can_be_withdrawn_but_not_amended_away() {
    let site = Site::new(TWO_LOOKS, FEED);
    site.take("in/a.csv", export(14));
    site.fails("record look continue --at 19", 1, "not plain which was held at 19; add --number");
    site.ok("record look continue --at 19 --number 1");
    site.ok("record look continue --at 20");
    assert_as_solved(&site, "--look 20");
    site.ok("record look continue --at 25");
    assert_as_solved(&site, "--look 20 --look 25");
    site.fails("record look futility --at 20", 1, "look 2 said to go on at 25");
    site.edit("plan.toml", ", { at = 26 }", "");
    site.fails("check", 1, "must still begin with those at 12, 26");
    site.write("plan.toml", TWO_LOOKS);
    site.ok("record look withdraw");
    assert_eq!(site.status()["phase"], "look-due");
    assert_as_solved(&site, "--look 20");
    // The 20th outcome came in period 4, however late the stop is told.
    site.ok("record look efficacy --at 20");
    assert_eq!(site.events("--type readout")[0]["payload"]["period"], 5);
}

#[test]
fn a_stop_between_reviews_frees_the_firm_at_once_and_a_past_date_needs_its_count() {
    let site = Site::new(&daily(&format!("schedule.review_every = 5\n{TWO_LOOKS}")), FEED);
    site.set_day(0);
    site.take("in/a.csv", export(7));
    site.ok("record build plant");
    site.set_day(2);
    site.take("in/a.csv", export(9));
    site.fails(&format!("record look futility --date {START}"), 1, "add --at");
    site.take("in/a.csv", export(16));
    site.fails(&format!("record look futility --at 30 --date {START}"), 1, "only 14 outcomes had come");
    assert_eq!(site.advice(), "build plant");
    site.ok("record look futility --at 14");
    assert_eq!(site.advice(), "abandon");
}

#[test]
fn what_a_look_has_spent_stays_spent_when_the_trial_is_resized() {
    let site = Site::new(TWO_LOOKS, FEED);
    site.take("in/a.csv", export(6));
    site.ok("record look continue");
    site.take("in/a.csv", export(13));
    site.ok("record look continue");
    // Pocock's function had spent 0.1 ln(1 + 0.65 (e - 1)), whatever is planned afterwards.
    for (outcomes, want) in [(15, 1.4789), (40, 1.7593)] {
        site.write("plan.toml", TWO_LOOKS.replace("outcomes = 20", &format!("outcomes = {outcomes}")));
        site.once();
        let bound = site.status()["looks"][0]["efficacy_z"].as_f64().unwrap();
        assert!((bound - want).abs() < 1e-4, "{bound} with {outcomes} an arm");
    }
    site.edit("plan.toml", "pocock", "obrien-fleming");
    site.fails("check", 1, "the spending function");
}

#[test]
fn a_stop_leaves_the_map_of_the_past_as_it_was() {
    let site = Site::new(TWO_LOOKS, &format!("construction = 'follows-advice'\n{FEED}"));
    site.take("in/a.csv", export(6));
    site.ok("record look continue");
    site.take("in/a.csv", export(13));
    let past = || site.json("map t")["periods"].as_array().unwrap()[..6].to_vec();
    let before = past();
    site.ok("record look efficacy");
    (0..2).for_each(|_| drop(site.ok("record period")));
    assert_eq!((past(), site.json("map t")["periods"].as_array().unwrap().len()), (before, 7));
}

#[test]
fn the_daemon_prices_an_uncertain_date_as_solve_does_when_a_period_opens() {
    let site = Site::new(
        &daily(&TWO_LOOKS.replace("schedule.periods", "schedule.forecast = true\nschedule.periods")),
        FEED,
    );
    site.set_day(0);
    site.take("in/a.csv", export(5));
    site.set_day(1);
    site.once();
    assert_as_solved(&site, "--elapsed 1");
    let uncertain = site.status()["expected_cost"].clone();
    site.edit("plan.toml", "forecast = true", "forecast = false");
    site.once();
    assert_ne!(site.status()["expected_cost"], uncertain);
}
