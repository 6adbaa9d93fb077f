//! Arms that come from a randomisation list.

use std::collections::BTreeMap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::broker::Broker;
use crate::support::*;

const PLAN: &str = "trial = { outcomes = 20, control.outcomes = 20, success = { test = 'z', level = 0.025 } }\n\
                    schedule.periods = 10\ncosts.delay_penalty = 10\nproject = [{ name = 'plant', periods = 4, cost = 5 }]\n";
const OUTCOMES: &str = "[[trial.feed]]\nfiles = 'in/out*'\n";
const LIST: &str = "[[trial.feed]]\nfiles = 'in/list*'\ngives = 'arm'\ntreatment = 'T'\ncontrol = 'C'\nwhere.arm = ['T', 'C', '?']\n";

/// "aT bC" as a list.
fn list(rows: &str) -> String {
    csv(rows).replace("outcome", "arm")
}

/// The counts by arm, how many wait, and the kinds of problem.
fn seen(site: &Site) -> String {
    format!("{}, {} wait {}", site.arms(), site.status()["waiting"], site.problems().join(" ")).trim().into()
}

#[track_caller]
fn take(site: &Site, name: &str, text: String) -> String {
    site.take(name, text);
    seen(site)
}

#[test]
fn either_file_may_come_first_and_the_history_is_the_same() {
    let files =
        [("in/out.csv", csv("a1 b0 c1 d0 e1 f1 g0 h1")), ("in/list.csv", list("gC fX eT dT cC bC aT zT"))];
    let history = |first: usize, between: &str| {
        let site = Site::new(PLAN, &format!("{OUTCOMES}{LIST}"));
        assert_eq!(take(&site, files[first].0, files[first].1.clone()), between);
        assert_eq!(take(&site, files[1 - first].0, files[1 - first].1.clone()), "2/1 1/2, 1 wait");
        assert!(site.ok("status").contains("Waiting for an arm from the randomisation list: 1 subject"));
        assert!(site.ok("explain h").contains("It waits for its arm"));
        let rows =
            serde_json::json!({ "read": 8, "counted": 6, "pending": 1, "filtered_out": 1, "overruled": 0 });
        assert_agrees(&site.status()["rows"], &rows, "status");
        assert_agrees(&site.json("check")["trials"][0]["files"][0]["account"], &rows, "check");
        let events = site.events("--type outcome --type period_closed");
        events.iter().map(|event| event["payload"]["subject"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(history(0, "0/0 0/0, 8 wait"), history(1, "0/0 0/0, 0 wait"));
}

#[test]
fn a_ruling_on_one_fact_leaves_the_other_to_its_feed() {
    let site = Site::new(PLAN, &format!("{OUTCOMES}{LIST}"));
    site.write("in/list1.csv", list("aT bT cT"));
    assert_eq!(take(&site, "in/out1.csv", csv("a1 b1")), "2/0 0/0, 0 wait");
    site.ok("record outcome a failure --reason x");
    site.ok("record outcome b success --arm control --reason x");
    site.ok("record outcome c success --reason x");
    assert_eq!(take(&site, "in/list2.csv", list("aC bT cT dT")), "1/0 1/1, 0 wait");
    assert_eq!(take(&site, "in/out2.csv", csv("a1 b0 d1")), "2/0 0/2, 0 wait");
    site.ok("verify");
}

#[test]
fn a_bad_row_of_the_list_is_not_answered_by_an_outcome() {
    let site = Site::new(PLAN, &format!("{OUTCOMES}{LIST}"));
    assert_eq!(take(&site, "in/list1.csv", list("a? bC")), "0/0 0/0, 0 wait row");
    assert_eq!(take(&site, "in/out1.csv", csv("a1 b?")), "0/0 0/0, 1 wait row row");
    assert_eq!(take(&site, "in/list2.csv", list("aT bC")), "1/0 0/0, 0 wait row");
}

#[test]
fn an_arm_beside_an_outcome_must_agree_with_the_list() {
    let site = Site::new(PLAN, &format!("{OUTCOMES}{LIST}"));
    let export = "subject,outcome,arm\na,1,treatment\nb,1,treatment\nc,0,BLINDED\n";
    assert_eq!(take(&site, "in/out.csv", export.into()), "2/0 0/0, 1 wait");
    assert_eq!(take(&site, "in/list.csv", list("aT bC cC")), "1/0 0/1, 0 wait conflict");
    site.fails("record outcome b success --reason x", 1, "add --arm");
    site.ok("record outcome b success --arm treatment --reason x");
    assert_eq!(take(&site, "in/out2.csv", csv("d1")), "2/0 0/1, 1 wait");
    site.ok("record outcome a failure --reason x");
    assert_eq!(
        take(&site, "in/out3.csv", "subject,outcome,arm\na,1,control\n".into()),
        "1/0 0/1, 1 wait conflict"
    );
}

#[test]
fn a_list_can_be_added_later_gives_arms_to_a_queue_and_cannot_swap_them_unasked() {
    let mut broker = Broker::down();
    broker.start("");
    let site = Site::new(PLAN, &broker.feed(""));
    broker.publish("a1 b1 c1 d0 e0");
    assert_eq!(site.once(), [0, 0, 5]);
    site.configure(&format!("{}{LIST}", broker.feed("")));
    assert_eq!(take(&site, "in/list1.csv", list("aT bT cT dC eC")), "3/0 0/2, 0 wait");
    site.write("in/list2.csv", list("aC bC cC dT eT"));
    site.fails("run --once", 1, "held");
    assert_eq!(seen(&site), "3/0 0/2, 0 wait held");
}

#[test]
fn outcomes_that_wait_are_guarded_and_can_be_retracted_as_those_that_count() {
    let site = Site::new(PLAN, &format!("{OUTCOMES}mode = 'snapshot'\n{LIST}"));
    site.take("in/out1.csv", csv("a1 b1 c1 d1 e1 f1 g0"));
    site.write("in/out2.csv", csv("a1"));
    site.fails("run --once", 1, "held");
    std::fs::remove_file(site.path("in/out2.csv")).unwrap();
    site.ok("record retract b --reason consent");
    assert_eq!(take(&site, "in/list.csv", list("aT bT gC")), "1/0 0/1, 4 wait");
    assert!(site.ok("explain b").contains("consent"));
}

/// Whatever the order of lists and exports, the count is the join of the last word of each.
#[test]
fn the_count_is_the_join_of_the_two_feeds_on_random_histories() {
    for seed in 0..8 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let snapshots = [seed & 1 > 0, seed & 2 > 0];
        let keys = snapshots.map(|is_snapshot| {
            format!("hold_above = 1\nmode = '{}'\n", if is_snapshot { "snapshot" } else { "append" })
        });
        let site = Site::new(PLAN, &format!("{OUTCOMES}{}{LIST}{}", keys[0], keys[1]));
        let mut words = [BTreeMap::new(), BTreeMap::new()];
        for step in 0..12 {
            let feed = rng.random_range(0..2);
            let (said, signs) = (&mut words[feed], [&["0", "1"][..], &["T", "C", "T", "C", "X"]][feed]);
            said.retain(|_, _| !snapshots[feed] || rng.random_bool(0.9));
            let mut news: BTreeMap<_, _> =
                (0..3).map(|_| (rng.random_range(0..8), signs[rng.random_range(0..signs.len())])).collect();
            // New subjects, so that no file looks like an earlier one.
            news.extend([(100 + step, signs[0]), (200 + step, signs[0])]);
            said.extend(&news);
            let rows = if snapshots[feed] || rng.random() { &*said } else { &news };
            let rows: String = rows.iter().map(|(id, sign)| format!("s{id}x{sign} ")).collect();
            site.take(&format!("in/{}{step}.csv", ["out", "list"][feed]), [csv, list][feed](&rows));
            // A new mapping that means the same has both feeds read again.
            if step % 5 == 4 {
                let keys = keys.clone().map(|keys| format!("{keys}missing = 'code {step}'\n"));
                site.configure(&format!("{OUTCOMES}{}{LIST}{}", keys[0], keys[1]));
                site.once();
            }

            let count = |sign: &str, arm: Option<&str>| {
                words[0].iter().filter(|(id, is)| **is == sign && words[1].get(id).copied() == arm).count()
            };
            let [treatment, control] =
                ["T", "C"].map(|arm| format!("{}/{}", count("1", Some(arm)), count("0", Some(arm))));
            let want = format!("{treatment} {control}, {} wait", count("0", None) + count("1", None));
            assert_eq!(seen(&site), want, "seed {seed}, step {step}: {:?}", site.reasons());
        }
    }
}
