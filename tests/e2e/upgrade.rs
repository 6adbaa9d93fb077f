//! A database that 0.1.0 wrote, with the files and the stream that it had read.
//!
//! `in/0.csv` was read and archived. Then came `in/1.csv` and `in/2.csv`, rulings on d and e,
//! `in/3.csv`, two snapshots, four messages of which one was rejected, and a ruling on p.

use std::os::unix::fs::PermissionsExt;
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

const FORMAT: &str = "SELECT max(version) FROM _sqlx_migrations";

fn in_format_2() -> Site {
    let site = Site::empty();
    site.copy_in("tests/formats/2/.");
    site
}

/// Backups, whole or not.
fn copies(site: &Site) -> Vec<String> {
    let names =
        site.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut copies: Vec<_> =
        names.filter(|name| name.ends_with(".bak") || name.starts_with(".tmp")).collect();
    copies.sort();
    copies
}

#[test]
fn a_command_keeps_a_backup_and_says_so_before_it_migrates() {
    let site = in_format_2();
    // This change is only in the write-ahead log, which a copy of the file would miss.
    let mut shell = Command::new("sqlite3");
    shell.args(["-cmd", ".dbconfig no_ckpt_on_close on"]).arg(site.path("trialwatch.db"));
    let change = "PRAGMA journal_mode = WAL; INSERT INTO queue_checks VALUES ('late', 1, 7)";
    assert!(shell.arg(change).output().unwrap().status.success());
    assert!(site.path("trialwatch.db-wal").metadata().unwrap().len() > 0);
    site.write("trialwatch.db.format-2.bak", "an earlier one");

    let (ran, backup) = (site.run("status --json"), "trialwatch.db.format-2.2.bak");
    serde_json::from_str::<serde_json::Value>(&ran.out).unwrap();
    assert!(["from format 2", "will refuse it", backup].iter().all(|it| ran.err.contains(it)), "{}", ran.err);
    assert_eq!(site.path(backup).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(site.read("trialwatch.db.format-2.bak"), "an earlier one");
    assert!(!site.run("verify").err.contains("Upgrading") && copies(&site).len() == 2);

    let restored = in_format_2();
    std::fs::copy(site.path(backup), restored.path("trialwatch.db")).unwrap();
    assert_eq!(restored.sql(FORMAT).unwrap(), "2");
    assert_eq!(restored.sql("SELECT sequence FROM queue_checks WHERE trial = 'late'").unwrap(), "7");
    assert_eq!(restored.json("verify")["head"], site.json("verify")["head"]);
}

#[test]
fn the_daemon_says_so_in_its_json_log_and_no_feed_reads_the_backup() {
    let site = Site::empty();
    site.copy_in("tests/formats/1-rejected-null/.");
    site.write("trialwatch.toml", site.read("trialwatch.toml") + "\n[[trial.feed]]\nfiles = '*.bak'\n");
    let ran = site.run("run --once --log-format json");
    let lines: Vec<serde_json::Value> =
        ran.err.lines().map(|line| serde_json::from_str(line).expect(line)).collect();
    assert!(lines[0]["message"].as_str().unwrap().contains("trialwatch.db.format-1.bak"), "{}", ran.err);
    assert_eq!((ran.code, site.problems()), (Some(0), vec!["row".to_owned()]));
}

#[test]
fn commands_that_meet_it_together_make_one_backup() {
    let site = in_format_2();
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| site.ok("verify")))));
    assert_eq!(copies(&site), ["trialwatch.db.format-2.bak"]);
}

#[test]
fn it_is_not_migrated_without_a_backup() {
    // The backup's name is then longer than a file's can be.
    let (site, long) = (in_format_2(), "x".repeat(245));
    site.rename("trialwatch.db", &long);
    site.write("trialwatch.toml", format!("database = '{long}'\n{}", site.read("trialwatch.toml")));
    site.fails("status", 1, "is not upgraded without a backup");
    site.rename(&long, "trialwatch.db");
    assert_eq!((site.sql(FORMAT).unwrap().as_str(), copies(&site)), ("2", vec![]));
}

#[test]
fn an_upgrade_that_fails_and_changes_nothing_leaves_no_copy() {
    let site = in_format_2();
    site.sql("UPDATE _sqlx_migrations SET checksum = x'00'").unwrap();
    site.fails("status", 1, "the upgrade failed and changed nothing");
    assert_eq!((site.sql(FORMAT).unwrap().as_str(), copies(&site)), ("2", vec![]));
}

#[test]
fn it_is_not_migrated_under_an_older_daemon() {
    let site = in_format_2();
    let lock = std::fs::File::create(site.path("trialwatch.db.lock")).unwrap();
    lock.lock().unwrap();
    for command in ["status", "check", "record t pause", "run --once"] {
        site.fails(command, 1, "an older trialwatch daemon is still running on it");
    }
    assert_eq!((site.sql(FORMAT).unwrap().as_str(), copies(&site)), ("2", vec![]));
    lock.unlock().unwrap();
    site.ok("status");
    assert_eq!(copies(&site).len(), 1);
}
