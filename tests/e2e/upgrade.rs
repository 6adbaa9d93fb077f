//! A database that 0.1.0 wrote, with the files and the stream that it had read.
//!
//! `in/0.csv` was read and archived. Then came `in/1.csv` and `in/2.csv`, rulings on d and e,
//! `in/3.csv`, two snapshots, four messages of which one was rejected, and a ruling on p.

use std::process::Command;

use serde_json::json;

use crate::support::broker::Broker;
use crate::support::*;

const HEAD: &str = "40da2188aee2f77a2e3fdce11b71b6eac26b5dcc0c94aa2e277d1034fb0324e0";

fn as_left() -> (Broker, Site) {
    let (mut broker, site) = (Broker::down(), Site::empty());
    let copy = |from: &str, to: std::path::PathBuf| {
        std::fs::create_dir_all(&to).unwrap();
        let from = format!("{ROOT}/tests/formats/1-with-sources/{from}/.");
        assert!(Command::new("cp").arg("-r").arg(from).arg(to).status().unwrap().success());
    };
    copy("", site.path(""));
    copy("stream", broker.site.path("store/jetstream/$G/streams/OUTCOMES"));
    broker.start("");
    site.edit("trialwatch.toml", "14222", &broker.port.to_string());
    (broker, site)
}

#[test]
fn its_counts_rulings_and_advice_stay_and_nothing_is_counted_anew() {
    for has_moved_created in [false, true] {
        let (mut broker, site) = as_left();
        if has_moved_created {
            broker.stream.max_messages = 1000;
            broker.with(async |jetstream| Ok(jetstream.update_stream(&broker.stream).await?)).unwrap();
            broker.stop();
            broker.start("");
        }
        let kinds = "--type outcome --type correction --type retraction --type import --type rejected";
        let (before, want) = (
            site.events(kinds),
            json!({ "successes": 5, "failures": 6, "rejected_rows": 2, "expected_cost": 40.413779678391336 }),
        );
        assert_agrees(&site.status(), &want, "opened");
        assert_eq!(site.json("check")["trials"][0]["changes"], json!({ "come": 0, "go": 0, "flip": 0 }));
        for _ in 0..2 {
            site.once();
            assert_agrees(&site.status(), &want, "run");
            site.ok(&format!("verify --advice --head {HEAD}"));
            site.ok("rebuild");
        }
        assert_eq!(site.events(kinds), before);
        let claims = site.json("explain d")["claims"].as_array().unwrap().clone();
        assert_eq!(claims.iter().find(|claim| claim["stands"] == true).unwrap()["reason"], "source-check");
    }
}

#[test]
fn it_is_rid_of_the_faults_of_its_version() {
    for is_edited_first in [false, true] {
        let (broker, site) = as_left();
        if !is_edited_first {
            site.once();
        }
        site.edit("in/1.csv", "c,?", "c,1");
        assert_eq!(site.once(), [6, 6, 1]);
        broker.publish("p1");
        assert_eq!(site.take("in/4.csv", csv("a1 b1 d1 e1 f0 g1 h0")), [6, 7, 1]);
        site.edit("trialwatch.toml", "site/*.csv", "site/*");
        assert_eq!(site.take("site/3.csv", csv("s1 v0")), [6, 6, 1]);
        site.write("trialwatch.toml", site.read("trialwatch.toml") + "success = [1, 'CR']\n");
        assert_eq!((site.once(), site.problems()), ([7, 6, 0], vec![]));
    }
}

/// 0.1.0 took 2/1 from a file with a stray quote, and 4/2 from one whose ids are mostly error values.
#[test]
fn what_it_misread_is_held_or_refused_until_it_is_mended() {
    let site = Site::empty();
    site.copy_in("tests/formats/1-misread/.");
    site.fails("run --once", 1, "held");
    assert_eq!(site.arms(), "6/3");
    site.ok("record accept in/*");
    for _ in 0..2 {
        site.fails("run --once", 1, "swallows the rows");
        assert_eq!(site.arms(), "3/2");
    }
    site.edit("in/a.tsv", "\"feels", "feels");
    site.run("run --once");
    assert_eq!((site.arms().as_str(), site.problems().contains(&"file".into())), ("5/3", false));
}

/// 0.1.0 advised building for an overdue approval that is 5% likely.
#[test]
fn advice_that_it_gave_by_a_fixed_rule_is_priced_and_corrected_to_its_readers() {
    let site = Site::empty();
    site.copy_in("tests/formats/1-overdue/.");
    (0..2).for_each(|_| drop(site.ok("run --once")));
    let subjects: Vec<_> =
        site.events("--type disclosure").iter().map(|told| told["payload"]["subject"].clone()).collect();
    assert_eq!(
        (subjects, &site.status()["phase"]),
        (vec![json!("[t] build plant"), json!("[t] wait")], &json!("in-review"))
    );
    assert!(site.ok("verify --advice").contains("differs on 1 "));
}

/// 0.1.0 rejected `NULL`, which is now blank, and `maybe`, which is still unknown.
#[test]
fn a_row_that_it_rejected_and_that_now_reads_as_blank_is_no_longer_a_problem() {
    let site = Site::empty();
    site.copy_in("tests/formats/1-rejected-null/.");
    assert_eq!(site.counts(), [3, 1, 2]);
    assert_eq!(site.once(), [3, 1, 1]);
    assert!(site.reasons()[0].contains("maybe"));
}

/// In format 2 each reason was only its words. `t` had bad rows of six kinds and a dispute, all dismissed, and
/// a bad row that a ruling had answered. `p` is a pooled trial with a bad row, and `a` one that reads AVAL.
#[test]
fn dismissals_and_hashes_outlast_the_rewording_of_every_reason() {
    let site = Site::empty();
    site.copy_in("tests/formats/2-with-dismissals/.");
    let news =
        |trial: &str| site.ok(&format!("history {trial} --json --type import --type rejected --type mended"));
    let before = ["t", "p"].map(news);
    site.ok("run --once");
    assert_eq!(["t", "p"].map(news), before);
    let adam = site.json("status a");
    assert_agrees(
        &adam,
        &json!({ "survival": { "events": 2, "cut_off": "2020-04-09" }, "problems": [] }),
        "",
    );
    assert_eq!(site.ok("history a --json --type correction"), "");

    let next = site.read("t/2.csv") + "n1,1,\n";
    assert_eq!((site.take("t/3.csv", &next)[2], site.reasons()), (0, vec![]));
    site.take("t/4.csv", next.replace("maybe", "perhaps"));
    assert!(matches!(&site.reasons()[..], [only] if only.contains("\"perhaps\" is unknown; fix it")));
    site.ok("verify");
}
