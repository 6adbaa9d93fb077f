//! The commands on a portfolio.

mod bad_files;
mod trials;

use serde_json::{Value, json};

use crate::support::*;

const PLANT: &str = "[[project]]\nname = 'plant'\nperiods = 10\ncost = 2\nsetup = 1\n";

/// With the shipped example, and the reference's files in portfolio/.
fn with_portfolios() -> Site {
    let site = Site::empty();
    site.copy_in("config/.");
    site.copy_in("tests/reference/portfolio");
    site
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn notes(site: &Site, args: &str) -> String {
    site.json(args)["notes"].as_array().unwrap().iter().map(|note| note.as_str().unwrap()).collect()
}

#[test]
fn every_reference_case_is_reproduced() {
    let (site, cases) = (with_portfolios(), cases_in(include_str!("../../reference/portfolio/cases.jsonl")));
    assert_eq!(cases.len(), 10);
    for (command, want) in cases {
        assert_agrees(&site.json(&command), &want, &command);
    }
}

#[test]
fn each_project_gets_a_choice_an_action_and_its_share_of_the_spend() {
    let (site, file) = (with_portfolios(), "solve portfolio/three-drugs.toml");
    let said = |flags: &str| {
        let advice = site.json(&format!("{file} {flags}"));
        let words =
            |it: &Value| format!("{} {} {}", it["choice"], it["action"], it["spend"]).replace('"', "");
        advice["projects"].as_array().unwrap().iter().map(words).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(said(""), "hold ready 0.0, work build 20.0, hold wait 0.0");
    assert_eq!(
        said("--built stainless=9 --built contract=7 --active stainless --given-up old-site --failed lung"),
        "hold given-up 0.0, hold pause 0.0, give-up give-up 20.0"
    );
    let failed = "--failed lung --failed asthma:1.2 --failed lupus:2=3 --elapsed 3";
    assert_eq!(
        said(&format!(
            "{failed} --built stainless=3 --built contract=3 --active stainless --active contract"
        )),
        "hold ready 0.0, give-up give-up -6.0, hold pause 0.0"
    );
    site.fails(&format!("{file} --elapsed 12 --passed lung:review"), 1, "add --demand");
    let launched = site.json(&format!("{file} --elapsed 12 --passed lung:review --demand lung=45"));
    assert_agrees(&launched["drugs"][0], &json!({ "launched": true, "launch_probability": 1.0 }), "");
}

#[test]
fn a_seed_gives_the_same_approximate_answer_on_any_number_of_threads() {
    let site = with_portfolios();
    let answer = |threads: &str, seed: u32| {
        let mut command =
            site.command(&format!("solve portfolio/three-drugs.toml --approximate --json --seed {seed}"));
        let mut answer: Value =
            serde_json::from_slice(&command.env("RAYON_NUM_THREADS", threads).output().unwrap().stdout)
                .unwrap();
        answer["solve_seconds"].take();
        answer
    };
    let one = answer("1", 7);
    assert_eq!(one, answer("5", 7));
    assert_ne!(one["expected_cost"], answer("2", 8)["expected_cost"]);
    let (cost, error) = (number(&one["expected_cost"]), number(&one["standard_error"]));
    assert!(one["approximate"] == true && error > 0.0 && (cost - 475.36).abs() < 0.5 + 4.0 * error, "{one}");
}

#[test]
fn thirty_drugs_are_advised_as_well_as_the_published_lattice_and_six_projects_better_than_a_schedule() {
    let site = with_portfolios();
    let costs = |name: &str| {
        let policies = site.json(&format!("compare portfolio/{name}.toml"))["policies"].clone();
        assert_eq!(policies[0]["approximate"], true);
        [0, 1, 2, 3].map(|i| number(&policies[i]["expected_cost"]))
    };
    let [pipeline, network] = ["pipeline", "network"].map(costs);
    assert!(pipeline[0] < 1.005 * 961.6, "{pipeline:?}");
    for [optimal, commit_once, replan, hindsight] in [pipeline, network] {
        assert!(hindsight < optimal && optimal < replan && optimal < 0.95 * commit_once);
    }
}

#[test]
fn what_is_too_large_is_refused_with_the_way_round() {
    let site = with_portfolios();
    site.fails("solve portfolio/pipeline.toml --exact", 1, "Leave out --exact");
    site.fails("compare portfolio/pipeline.toml --simulate 2000000", 1, "or fewer");
    let long = |name: &str| format!("[[project]]\nname = '{name}'\nperiods = 1500\ncost = 1\n");
    let drug = "schedule.periods = 2000\n[[drug]]\nname = 'd'\ndelay_penalty = 5\n";
    site.write("long.toml", format!("{drug}{}{}", long("a"), long("b")));
    ["solve", "check"].iter().for_each(|it| site.fails(&format!("{it} long.toml"), 1, "Use longer periods"));
}

#[test]
fn a_near_horizon_and_a_budget_that_starts_nothing_are_noted() {
    let (site, file) = (with_portfolios(), "portfolio/three-drugs.toml");
    assert_eq!(notes(&site, &format!("solve {file}")), "");
    site.edit(file, "periods = 48", "periods = 24");
    assert!(notes(&site, &format!("solve {file}")).contains("With 48 periods it would be: build stainless"));
    site.edit(file, "[costs]", "[costs]\nbudget = 19");
    assert!(notes(&site, &format!("solve {file}")).contains("can never start \"stainless\": that takes 20"));
    site.edit(file, "budget = 19", "budget = 35");
    assert!(notes(&site, &format!("compare {file}")).contains("can never finish \"stainless\""));
}

#[test]
fn the_advice_changes_just_past_each_edge_of_a_range() {
    let (site, file) = (with_portfolios(), "portfolio/three-drugs.toml");
    let (text, ranges) = (site.read(file), site.json(&format!("sensitivity {file}"))["ranges"].clone());
    for (input, written) in
        [("penalty of lung", "delay_penalty = 3"), ("mean demand of asthma", "demand = 30")]
    {
        let low = &ranges.as_array().unwrap().iter().find(|range| range["input"] == input).unwrap()["low"];
        assert_eq!(low["beyond"], json!([{ "project": "stainless", "action": "wait" }]));
        for (factor, action) in [(1.0, "build"), (0.998, "wait")] {
            let key = written.split(' ').next().unwrap();
            site.write(file, text.replace(written, &format!("{key} = {}", factor * number(&low["value"]))));
            assert_eq!(site.json(&format!("solve {file}"))["projects"][1]["action"], action, "{input}");
        }
    }
}

#[test]
fn flags_of_the_other_kind_of_file_are_refused() {
    let site = with_portfolios();
    site.fails("solve portfolio.toml --events 100", 2, "--passed or --failed");
    site.fails("compare portfolio.toml --policy at-risk", 2, "replan:4");
    site.fails("compare portfolio.toml --true-rate 0.4", 2, "one trial's plan");
    site.fails("solve portfolio.toml --passed lungs", 1, "it has \"lung\", \"asthma\"");
    site.fails("solve portfolio.toml --demand lung=20 --demand lung=45", 2, "given twice");
    site.fails("map portfolio.toml", 1, "is a portfolio");
    site.fails("solve survival.plan.toml --failed lung", 2, "for a portfolio");
    site.fails("solve two-arm.plan.toml --active a --active b", 2, "--active once");
    site.fails("check survival.plan.toml", 2, "no [[drug]]");
}
