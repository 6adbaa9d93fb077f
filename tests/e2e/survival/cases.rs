//! The folders of tests/survival-cases, each with its right result.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

/// Their dates lead up to this day.
const TODAY: &str = "2026-12-21";

enum Right {
    /// So many events, with this log-rank z.
    Events(u64, &'static str),
    Z(&'static str),
    /// So many values, with this t.
    Values(u64, &'static str),
    MedianDays(f64),
    CutOff,
    /// The cut-off is not in the future, and a problem has these words.
    Reported(&'static str),
    /// Nothing counts, and a problem has these words.
    Held(&'static str),
}
use Right::*;

/// Each folder, its result, and the keys that `init` cannot be sure of.
const CASES: [(&str, Right, &[&str]); 13] = [
    ("below-limit", Values(60, "-2.24"), &["below_limit"]),
    ("carried-forward", Held("LOCF"), &["where.AVISIT", "columns.value"]),
    ("cnsr-8-codes", Events(48, "3.497"), &[]),
    ("cut-off-day-late", CutOff, &[]),
    ("dates-only", Events(48, "3.497"), &["control"]),
    ("good-event", Z("3.42"), &["trial.better"]),
    ("hash-header", Events(48, "3.497"), &[]),
    ("months-avalu-mixed", MedianDays(347.0), &["where.PARAMCD"]),
    ("partial-starts", Reported("partial dates"), &[]),
    ("recurrent-events", Events(40, "2.896"), &[]),
    ("start-stop", Events(48, "3.497"), &[]),
    ("status-1-dead-2-alive", Events(48, "3.523"), &[]),
    ("two-time-columns", Events(48, "3.497"), &[]),
];

fn case(name: &str) -> Site {
    let site = Site::empty();
    site.copy_in(&format!("tests/survival-cases/{name}/."));
    site.write("clock", format!("{TODAY} 23:00:00"));
    site
}

/// Puts a draft in the place of any configuration, keeps the folder's plan, and gives the guesses.
fn draft(site: &Site) -> Value {
    let export = fs::read_dir(site.path("incoming")).unwrap().next().unwrap().unwrap().file_name();
    let endpoint = if site.read("plan.toml").contains("continuous") { "--endpoint continuous" } else { "" };
    let _ = fs::remove_file(site.path("trialwatch.toml"));
    site.rename("plan.toml", "own.toml");
    let drafted = site.json(&format!("init --from incoming/{} {endpoint}", export.display()));
    site.rename("own.toml", "plan.toml");
    drafted["unconfirmed"].clone()
}

/// Does as the draft's comment asks.
pub fn confirm(site: &Site) {
    let config = site.read("trialwatch.toml");
    let kept: Vec<&str> = config.lines().filter(|line| !line.starts_with("unconfirmed =")).collect();
    site.write("trialwatch.toml", kept.join("\n"));
}

/// Runs once with no wait for files to settle, and gives the exit code and the status.
pub fn run(site: &Site) -> (Option<i32>, Value) {
    site.write(
        "trialwatch.toml",
        format!("settle = '0s'\n{}", site.read("trialwatch.toml").replace("settle = '0s'", "")),
    );
    let code = site.run("run --once").code;
    let status = site.json("status");
    (code, status)
}

#[track_caller]
fn check(name: &str, site: &Site, right: &Right) {
    let (code, status) = run(site);
    let (survival, problems) = (&status["survival"], &status["problems"]);
    let rounds_to = |got: &Value, want: &str| {
        let digits = want.len() - want.find('.').unwrap() - 1;
        got.as_f64().is_some_and(|got| format!("{got:.digits$}") == want)
    };
    let is_right = match *right {
        Events(events, z) => survival["events"] == events && rounds_to(&status["evidence"]["z"], z),
        Z(z) => rounds_to(&status["evidence"]["z"], z),
        Values(values, t) => {
            status["evidence"]["known"] == values && rounds_to(&status["continuous"]["t"], t)
        }
        MedianDays(days) => survival["median_days"].as_f64().map(f64::round) == Some(days),
        CutOff => survival["cut_off"] == TODAY,
        Reported(words) => {
            survival["cut_off"].as_str() <= Some(TODAY) && problems.to_string().contains(words)
        }
        Held(words) => status["evidence"]["known"] == 0 && problems.to_string().contains(words),
    };
    assert!(is_right, "{name}: {status:#}");
    assert_eq!(code, Some(matches!(right, Held(_)).into()), "{name}");
    assert!(matches!(right, Reported(_) | Held(_)) || *problems == json!([]), "{name}: {problems:#}");
}

#[test]
fn every_folder_has_a_row() {
    assert_eq!(fs::read_dir(format!("{ROOT}/tests/survival-cases")).unwrap().count(), CASES.len());
}

#[test]
fn each_folders_own_feed_gives_its_right_result() {
    for (name, right, _) in &CASES {
        let site = case(name);
        if site.path("trialwatch.toml").exists() {
            check(name, &site, right);
        }
    }
}

#[test]
fn each_folders_draft_gives_its_right_result() {
    for (name, right, guesses) in &CASES {
        let site = case(name);
        assert_eq!(draft(&site), json!(guesses), "{name}: {}", site.read("trialwatch.toml"));
        confirm(&site);
        match *name {
            // The draft leaves the imputed rows out.
            "carried-forward" => assert_eq!(run(&site).1["evidence"]["known"], 20),
            // Its arms are 1 and 2, and the guess at the control is the wrong one.
            "dates-only" => check(name, &site, &Events(48, "-3.497")),
            _ => check(name, &site, right),
        }
    }
}

#[test]
fn a_guess_is_a_problem_until_its_line_is_deleted() {
    let site = case("months-avalu-mixed");
    draft(&site);
    let (code, status) = run(&site);
    assert_eq!((code, &status["problems"][0]["kind"]), (Some(0), &json!("unconfirmed")));
    confirm(&site);
    assert_eq!(run(&site).1["problems"], json!([]));
}
