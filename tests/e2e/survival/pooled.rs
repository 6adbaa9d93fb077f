//! The sponsor's view holds nothing that depends on the arms.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::inputs::CONTINUOUS;
use super::take;
use crate::support::patients::*;
use crate::support::*;

const ALERT: &str = "[[trial.alert]]\nto = 'a@example.org'\n";
const RESPONSES: &str = "[trial]\noutcomes = 2\ncontrol.outcomes = 2\nsuccess = { test = 'z', level = 0.2 }\nview = 'pooled'\n\
    [costs]\ndelay_penalty = 10\n[[project]]\nname = 'plant'\nperiods = 4\ncost = 5\n";
const COMMANDS: [&str; 10] = [
    "status",
    "status --json",
    "check --json",
    "history --json",
    "disclosures --csv",
    "explain STUDY-301-001-00001 --json",
    "compare --policy blind",
    "map --csv",
    "audit --policy optimal --policy blind --html audit.html",
    "verify",
];

/// With the clock stopped and the files' times fixed, even the hashes must agree.
fn everything(seed: u64, labels: [&str; 2], keys: &str) -> Vec<String> {
    let (site, mut rng) =
        (Site::new(&pooled(SURVIVAL), &format!("{FEED}{keys}{ALERT}")), ChaCha8Rng::seed_from_u64(seed));
    let mut trial: Vec<Patient> = patients(1, 200, 70, [90.0; 2])
        .into_iter()
        .map(|it| Patient { is_control: rng.random(), ..it })
        .collect();
    trial.sort_by_key(|it| it.is_control);
    for day in [3, 50, 100] {
        site.set_day(day);
        let name = format!("in/{day}.csv");
        let rows = export(&as_of(&trial, day))
            + "bad-1,control,2060-01-01,-4,1\nbad-2,treatment,2060-01-01,4,1,shifted\nbad-3,2060-01-01,control,4,1\n";
        site.write(&name, rows.replace("treatment", labels[0]).replace("control", labels[1]));
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(day.into());
        std::fs::File::open(site.path(&name)).unwrap().set_modified(time).unwrap();
        site.ok("run --once");
    }
    site.ok("record look continue");
    site.ok("run --once");
    let bytes = (site.read("trialwatch.db") + &site.read("trialwatch.db.lock")).to_lowercase();
    assert!(!site.path("trialwatch.db-wal").exists() && bytes.contains("study-301"));
    assert!(labels.iter().all(|label| !bytes.contains(&label.to_lowercase())));
    let timeless = |args: &&str| {
        site.ok(args).lines().filter(|line| !line.contains("solve_seconds")).collect::<String>()
    };
    let mut all: Vec<String> = COMMANDS.iter().map(timeless).collect();
    all.push(site.read("audit.html"));
    all
}

#[test]
fn exports_that_differ_only_in_their_arms_give_the_same_output_everywhere() {
    let mapped = "columns = { arm = 'arm', stratum = 'arm' }\ntreatment = 'Zorbamab'\ncontrol = 'Placebo'\n";
    let [ours, theirs] =
        [everything(1, ["treatment", "control"], ""), everything(2, ["Zorbamab", "Placebo"], mapped)];
    ours.iter().zip(&theirs).for_each(|(ours, theirs)| assert_eq!(ours, theirs));
}

#[test]
fn only_a_verdict_moves_the_belief_and_a_due_look_is_mailed_once() {
    let (site, trial) = (
        Site::new(&pooled(SURVIVAL), &format!("{FEED}{ALERT}remind_after = '0s'")),
        patients(1, 200, 70, [200.0, 50.0]),
    );
    let mut chances = Vec::new();
    for day in [3, 60, 110, 111] {
        site.set_day(day);
        chances.push(
            take(&site, &format!("in/{day}.csv"), export(&as_of(&trial, day)))["success_probability"]
                .as_f64()
                .unwrap(),
        );
    }
    assert!(chances.iter().all(|chance| (chance - chances[0]).abs() < 0.005), "{chances:?}");
    site.ok("record look continue");
    site.ok("run --once");
    let status = site.status();
    let state = format!("solve plan.toml --events {} --elapsed 15 --look {0}", status["evidence"]["known"]);
    assert_agrees(&status["success_probability"], &site.json(&state)["success_probability"], "");
    assert_eq!((status["evidence"].as_object().unwrap().len(), &status["blinded"]), (1, &json!(false)));
    let reasons: Vec<_> =
        site.events("--type disclosure").iter().map(|event| event["payload"]["reason"].clone()).collect();
    assert_eq!(
        reasons.iter().filter(|reason| *reason != "changed").collect::<Vec<_>>(),
        ["first", "look-due", "look-over"]
    );
    site.fails("record readout --reason done", 1, "cannot tell the result");
    site.fails("record outcome x event --days 1 --start 2060-01-01 --arm control", 1, "keeps no arm");
}

#[test]
fn of_other_endpoints_it_keeps_only_that_there_is_an_outcome() {
    let values = pooled(CONTINUOUS).replace("400", "2");
    for (plan, column, cells) in [(RESPONSES, "outcome", ["1", "0"]), (&values, "value", ["71.25", "-3"])] {
        let [ours, theirs] = cells.map(|cell| {
            let site = Site::new(plan, FEED);
            site.write("in/a.csv", format!("subject,{column}\na,{cell}\nb,{cell}\nc,{cell}\nd,\n"));
            std::fs::File::open(site.path("in/a.csv")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
            site.ok("run --once");
            let status = site.status();
            assert_eq!((&status["evidence"], &status["successes"]), (&json!({ "known": 3 }), &json!(null)));
            site.ok(&format!("record outcome d {cell}"));
            assert_eq!(site.status()["phase"], "awaiting-readout");
            site.ok("record readout passed --reason topline");
            assert_no_negative_regret(&site.json("audit"));
            site.events("--type outcome --type advice --type phase --type import --type claims")
                .iter()
                .map(|event| event["payload"].clone())
                .collect::<Vec<_>>()
        });
        assert_eq!(ours, theirs);
    }
}

#[test]
fn neither_the_best_visit_nor_an_early_response_tells_who_responded() {
    let [ours, theirs] = [0, 1].map(|responds| {
        let site = Site::new(RESPONSES, &format!("{FEED}repeats = 'best'\nassessed.column = 'seen'"));
        let rows = format!(
            "a,0,2020-01-01,y\na,{responds},2020-02-01,y\na,0,2020-03-01,y\nb,{responds},2020-01-01,\n"
        );
        take(&site, "in/a.csv", format!("subject,outcome,date,seen\n{rows}"));
        site.events("--type outcome").iter().map(|event| event["payload"].clone()).collect::<Vec<_>>()
    });
    assert!(ours == theirs && ours.len() == 1);
}

#[test]
fn a_doubt_that_a_new_mapping_overtakes_can_still_be_accepted() {
    let (site, trial) = (
        Site::new(&pooled(SURVIVAL), &format!("{FEED}mode = 'snapshot'\nhold_above = 1")),
        patients(1, 30, 3, [90.0; 2]),
    );
    site.set_day(6);
    for (name, day) in [("a", 4), ("b", 6), ("copy", 4)] {
        take(&site, &format!("in/{name}.csv"), export(&as_of(&trial, day)));
    }
    site.edit("trialwatch.toml", "hold_above", "columns.start = ''\nhold_above");
    site.ok("run --once");
    assert_eq!(site.problems(), ["doubtful"]);
    site.ok("record accept");
    site.ok("run --once");
    assert!(site.problems().is_empty());
}

#[test]
fn a_feed_that_would_read_the_arms_is_refused() {
    let refused = [
        ("gives = 'arm'", "remove this feed"),
        ("where.Group = 'T'", "would read the arms"),
        ("control = 'Placebo'\nwhere.x = 'placebo'", "would read the arms"),
        ("where.TRT01P = 'Drug'", "would read the arms"),
        ("columns.arm = 'g'\nwhere.G = 1", "would read the arms"),
    ];
    for (keys, words) in refused {
        Site::new(&pooled(SURVIVAL), &format!("{FEED}{keys}")).fails("check", 1, words);
    }
}
