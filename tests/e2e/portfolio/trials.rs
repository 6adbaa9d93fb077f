//! Gates that name a plan or a monitored trial.

use serde_json::{Value, json};

use super::{PLANT, notes, number, with_portfolios};
use crate::support::*;

fn one_drug(schedule: &str, gates: &str) -> String {
    format!("{schedule}\n[[drug]]\nname = 'd'\ndelay_penalty = 7\ngates = [{gates}]\n{PLANT}")
}

const LOOKS: &str = "[trial]\nendpoint = 'time-to-event'\nevents = 300\nview = 'pooled'\n\
    prior = { hazard_ratio = 0.78, sd = 0.2 }\n\
    success = { test = 'log-rank', level = 0.025, spending = 'obrien-fleming' }\n";

#[test]
fn one_drug_with_a_pooled_plan_as_its_gate_costs_what_that_plan_does() {
    let (site, looks) = (Site::empty(), "looks = [{ at = 100, futility_z = 0 }, { at = 200 }]");
    let accrual = "accrual = { subjects = 500, periods = 6, median = 7 }";
    let calendar = "start = 2027-01-01\nperiod = 'quarter'";
    let yes_no = "[trial]\noutcomes = 60\ncontrol.outcomes = 60\nview = 'pooled'\nsuccess = { test = 'z', level = 0.1 }";
    for (trial, schedule, approval) in [
        (format!("{LOOKS}{looks}"), "", "periods = 3\nprobability = 0.9"),
        (format!("{LOOKS}{looks}"), calendar, "probability = 0.8"),
        (format!("{LOOKS}{accrual}"), calendar, "periods = 2"),
        (yes_no.into(), "", ""),
    ] {
        let gate = format!("{trial}\n[schedule]\nperiods = 12\n{schedule}\n[approval]\n{approval}\n");
        site.write("plan.toml", format!("{gate}[costs]\ndelay_penalty = 7\n{PLANT}"));
        site.write("gate.toml", &gate);
        site.write(
            "portfolio.toml",
            one_drug(&format!("[schedule]\nperiods = 200\n{schedule}"), "{ plan = 'gate.toml' }"),
        );
        let (plan, portfolio) = (site.json("solve plan.toml"), site.json("solve portfolio.toml"));
        let [hold, work] = [0, 1].map(|i| &plan["options"][i]["expected_cost"]);
        let want = json!({ "expected_cost": plan["expected_cost"], "projects": [{ "options": { "hold": hold, "work": work } }] });
        assert_agrees(&portfolio, &want, &gate);
    }
}

#[test]
fn with_looks_at_uncertain_dates_the_plan_learns_its_pace_and_so_costs_a_little_less() {
    let (site, plan) = (with_portfolios(), "survival.plan.toml");
    [("# view", "view"), ("discount =", "#"), ("salvage =", "#"), ("penalty = 35", "penalty = 15")]
        .iter()
        .for_each(|(from, to)| site.edit(plan, from, to));
    site.write(
        "p.toml",
        "schedule = { periods = 600, period = 'month' }\nproject = [{ name = 's', periods = 38, cost = 9, setup = 20 }]\n\
         drug = [{ name = 'd', delay_penalty = 15, gates = [{ plan = 'survival.plan.toml' }] }]",
    );
    let [plan, portfolio] =
        [plan, "p.toml"].map(|file| number(&site.json(&format!("solve {file}"))["expected_cost"]));
    assert!((1.0001..1.01).contains(&(portfolio / plan)), "{portfolio} and {plan}");
}

#[test]
fn a_plan_keeps_its_chance_and_its_dates_in_other_periods() {
    let site = with_portfolios();
    let plan = site.json("solve survival.plan.toml");
    let launch = |schedule: &str, before: &str| {
        site.write(
            "p.toml",
            one_drug(
                &format!("[schedule]\n{schedule}"),
                &format!("{before}{{ plan = 'survival.plan.toml' }}"),
            ),
        );
        let drug = site.json("check p.toml")["drugs"][0].clone();
        assert_agrees(
            &drug["launch_probability"],
            &json!(0.9 * number(&plan["success_probability"])),
            schedule,
        );
        number(&drug["launch_period"])
    };
    let months = launch("periods = 150\nperiod = 'month'", "");
    assert!((launch("periods = 50\nperiod = 'quarter'", "") - months / 3.0).abs() <= 1.0);
    assert!((launch("periods = 650\nperiod = 'week'", "") - months * 4.348).abs() <= 1.0);
    // On two calendars the plan's own start counts, unless its gate opens later.
    let from_2026 = "periods = 170\nperiod = 'month'\nstart = 2026-01-04";
    assert_eq!(launch(from_2026, ""), months + 12.0);
    assert_eq!(launch(from_2026, "{ probability = 1, periods = 5 }, "), months + 12.0);
    assert_eq!(launch(from_2026, "{ probability = 1, periods = 20 }, "), months + 20.0);
    assert_eq!(
        launch("periods = 170\nperiod = 'month'\nstart = 2035-01-04", "{ probability = 1, periods = 3 }, "),
        months + 3.0
    );
    assert_eq!(launch("periods = 150\nperiod = 'month'\nstart = 2027-05-04", ""), months - 4.0);
}

#[test]
fn check_suggests_the_correlation_of_two_like_trials() {
    let site = Site::empty();
    site.write("gate.toml", format!("{LOOKS}[schedule]\nperiods = 12"));
    site.write(
        "p.toml",
        one_drug("schedule.periods = 40", "{ all = [{ plan = 'gate.toml' }, { plan = 'gate.toml' }] }"),
    );
    // The information is 300 / 4, so s²I is 3.
    assert!(site.json("check p.toml")["warnings"][0].as_str().unwrap().ends_with("correlation = 0.75."));
}

const TWO_ARMS: &str = "schedule.periods = 10\napproval = { periods = 3, probability = 0.9 }\ncosts.delay_penalty = 7\n\
    trial = { outcomes = 20, control.outcomes = 20, success = { test = 'z', level = 0.1 } }\n";

/// Half of a trial on its sixth day, with so many of its ten treated subjects responding.
fn monitoring(plan: &str, keys: &str, responders: u32) -> Site {
    let site = Site::new(&daily(&format!("{plan}{PLANT}")), &format!("{keys}\n{FEED}"));
    let row = |i: u32| format!("t{i},treatment,{}\nc{i},control,{}\n", u8::from(i < responders), i % 2);
    site.write("in/a.csv", format!("subject,arm,outcome\n{}", (0..10).map(row).collect::<String>()));
    site.write("p.toml", daily(&one_drug("schedule.periods = 60", "{ trial = 't' }")));
    site.set_day(5);
    site.ok("run --once");
    site
}

fn advice(site: &Site) -> Value {
    let mut advice = site.json("solve p.toml");
    advice["solve_seconds"].take();
    advice
}

#[test]
fn an_open_label_trial_brings_its_present_chance_and_then_its_verdicts() {
    let site = monitoring(TWO_ARMS, "blinded = false", 8);
    let chance = 0.9 * number(&site.status()["success_probability"]);
    assert_agrees(
        &advice(&site),
        &json!({ "elapsed": 5, "drugs": [{ "launch_probability": chance, "launch_period": 13 }] }),
        "",
    );
    site.ok("record readout passed --reason early");
    site.set_day(7);
    let in_review =
        json!({ "launch_probability": 0.9, "launch_period": 8, "gates": [{ "gate": "approval" }] });
    assert_agrees(&advice(&site)["drugs"][0], &in_review, "");
    site.ok("record approval refused --reason safety");
    assert_agrees(&advice(&site), &json!({ "expected_cost": 0.0, "drugs": [{ "launched": false }] }), "");
}

#[test]
fn the_gate_after_a_monitored_trial_counts_from_its_readout() {
    let site = monitoring(TWO_ARMS, "blinded = true", 8);
    site.ok("record readout passed --reason early");
    let portfolio =
        one_drug("schedule.periods = 60", "{ all = [{ trial = 't' }] }, { probability = 0.9, periods = 10 }");
    site.write("p.toml", daily(&portfolio));
    site.write("undated.toml", portfolio);
    for day in [6, 9, 12] {
        site.set_day(day);
        assert_eq!(advice(&site)["drugs"][0]["launch_period"], 15);
        assert_eq!(site.json("solve undated.toml")["drugs"][0]["launch_period"], 15 - day);
    }
    assert_eq!(notes(&site, "solve p.toml"), "");
    assert!(notes(&site, "solve undated.toml").contains("moves with --elapsed"));
}

#[test]
fn the_gate_after_a_review_counts_from_the_decision_and_not_from_its_recording() {
    let site = monitoring(TWO_ARMS, "blinded = false", 8);
    let gates = |trial: &str| format!("{trial}, {{ probability = 0.9, periods = 10 }}");
    site.write("p.toml", daily(&one_drug("schedule.periods = 60", &gates("{ trial = 't' }"))));
    site.write(
        "group.toml",
        daily(&one_drug("schedule.periods = 60", &gates("{ all = [{ trial = 't' }] }"))),
    );
    site.ok("record readout passed --reason early");
    site.set_day(12);
    assert!(notes(&site, "solve p.toml").contains("\"approval\" of \"d\" is overdue"));
    assert_eq!(advice(&site)["drugs"][0]["launch_period"], 23);
    site.ok(&format!("record approval granted --reason late --date {}", date(7)));
    for today in [12, 15] {
        site.set_day(today);
        assert_agrees(&advice(&site)["drugs"][0], &json!({ "opened": 7, "launch_period": 17 }), "");
    }
    assert!(notes(&site, "solve group.toml").contains("leaves out a regulator's decision"));
}

#[test]
fn a_blinded_trial_with_all_its_data_and_no_verdict_is_overdue_from_its_readout() {
    let site = monitoring(&TWO_ARMS.replace("outcomes = 20", "outcomes = 10"), "blinded = true", 8);
    assert!(!notes(&site, "solve p.toml").contains("overdue"));
    site.set_day(12);
    assert!(notes(&site, "solve p.toml").contains("\"t\" of \"d\" is overdue"));
    assert_eq!(advice(&site)["drugs"][0]["launch_period"], 16);
    assert_eq!(site.json("solve p.toml --passed d")["drugs"][0]["opened"], 10);
}

#[test]
fn a_blinded_trial_brings_what_its_pooled_view_would_whatever_its_results() {
    let pooled = advice(&monitoring(&TWO_ARMS.replace("trial = {", "trial = { view = 'pooled',"), "", 5));
    for responders in [1, 10] {
        assert_eq!(advice(&monitoring(TWO_ARMS, "blinded = true", responders)), pooled);
    }
    assert_ne!(advice(&monitoring(TWO_ARMS, "blinded = false", 10)), pooled);
}
