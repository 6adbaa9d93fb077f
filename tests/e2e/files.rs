//! The ways in which log shippers have lost or doubled rows, and ours.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, SystemTime};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn watched(keys: &str) -> (Site, Daemon) {
    let site = Site::new(COUNTING, &format!("{FEED}{keys}"));
    let daemon = site.start();
    (site, daemon)
}

fn appending(site: &Site, name: &str) -> File {
    File::options().create(true).append(true).open(site.path(name)).unwrap()
}

fn set_age(site: &Site, name: &str, days: u64) {
    appending(site, name).set_modified(SystemTime::now() - Duration::from_secs(days * 86_400)).unwrap();
}

#[test]
fn a_new_file_that_reuses_a_deleted_ones_inode_is_read() {
    let (site, _daemon) = watched("");
    site.write("in/a.csv", csv("a1 b1"));
    site.await_counts([2, 0, 0]);
    // A link keeps the inode, where a file system might or might not hand it out again.
    fs::hard_link(site.path("in/a.csv"), site.path("inode")).unwrap();
    fs::remove_file(site.path("in/a.csv")).unwrap();
    site.write("inode", csv("c0 d0"));
    site.rename("inode", "in/b.csv");
    site.await_counts([2, 2, 0]);
}

#[test]
fn two_files_that_begin_with_the_same_lines_are_both_read() {
    let (site, _daemon) = watched("");
    site.write("in/a.csv", csv("a1 b1"));
    site.write("in/b.csv", csv("a1 c0"));
    site.await_counts([2, 1, 0]);
}

#[test]
fn a_file_that_is_copied_away_and_truncated_loses_and_doubles_nothing() {
    let (site, _daemon) = watched("");
    site.write("in/log.csv", csv("a1 b1"));
    site.await_counts([2, 0, 0]);
    appending(&site, "in/log.csv").write_all(b"c,1\n").unwrap();
    fs::copy(site.path("in/log.csv"), site.path("in/log.1.csv")).unwrap();
    site.write("in/log.csv", "");
    site.await_counts([3, 0, 0]);
    site.write("in/log.csv", csv("d0"));
    site.await_counts([3, 1, 0]);
    assert_eq!(site.events("--type outcome").len(), 4);
}

#[test]
fn four_rows_rewritten_as_six_are_six_outcomes() {
    let (site, _daemon) = watched("");
    site.write("in/a.csv", csv("a1 b1 c1 d1"));
    site.await_counts([4, 0, 0]);
    site.write("in/a.csv", csv("e0 a1 b1 c1 d1 f0"));
    site.await_counts([4, 2, 0]);
    assert_eq!(site.events("--type outcome --type correction").len(), 6);
}

#[test]
fn last_weeks_export_never_undoes_this_weeks_correction() {
    for mode in ["append", "snapshot"] {
        let site = Site::new(COUNTING, &format!("{FEED}mode = '{mode}'"));
        for (name, rows) in [("in/1.csv", "a1 b1"), ("in/2.csv", "a0 b1 c1")] {
            site.write(name, csv(rows));
            site.ok("run --once");
        }
        let disturbances: [&dyn Fn(); 5] = [
            &|| set_age(&site, "in/1.csv", 0),
            &|| site.rename("in/1.csv", "in/9.csv"),
            &|| site.rename("in/9.csv", "kept"),
            &|| site.write("in/1.csv", csv("a1 b1")),
            &|| {
                fs::remove_file(site.path("in/2.csv")).unwrap();
                site.configure(&format!("{FEED}mode = '{mode}'\npending = 'NE'"));
            },
        ];
        for disturb in disturbances {
            disturb();
            site.ok("run --once");
            assert_eq!(site.counts(), [2, 1, 0], "{mode}");
        }
        assert_eq!(site.events("--type outcome --type correction --type retraction").len(), 4);
    }
}

#[test]
fn a_value_that_goes_a_b_a_counts_each_time() {
    let (site, _daemon) = watched("");
    for (rows, counts) in [("a1", [1, 0, 0]), ("a0", [0, 1, 0]), ("a1", [1, 0, 0])] {
        site.write("in/a.csv", csv(rows));
        site.await_counts(counts);
    }
    assert_eq!(site.events("--type correction")[1]["payload"]["was"]["success"], false);
}

#[test]
fn a_writer_that_pauses_in_a_line_is_waited_for() {
    let site = Site::new(COUNTING, &format!("{FEED}success = 'CR/PR'\nfailure = 'SD/PD'"));
    site.edit("trialwatch.toml", "100ms", "1s");
    let _daemon = site.start();
    let mut writer = appending(&site, "in/log.csv");
    writer.write_all(b"outcome,subject\nCR/PR,s7\nSD/PD,s1").unwrap();
    site.await_counts([1, 0, 0]);
    writer.write_all(b"2\n").unwrap();
    site.await_counts([1, 1, 0]);
    let subjects: Vec<_> = site
        .events("--type outcome --type rejected")
        .iter()
        .map(|event| event["payload"]["subject"].clone())
        .collect();
    assert_eq!(subjects, ["s7", "s12"]);
}

#[test]
fn a_last_row_with_no_newline_is_read() {
    let (site, _daemon) = watched("");
    site.write("in/a.csv", "subject,outcome\na,1\nb,0");
    site.write("in/b.jsonl", "{\"subject\": \"c\", \"outcome\": 1}");
    site.await_counts([2, 1, 0]);
}

#[test]
fn a_utf16_file_that_is_appended_to_is_read() {
    let (site, _daemon) = watched("");
    for (text, counts) in [
        ("\u{feff}subject,outcome\r\na,1\r\n", [1, 0, 0]),
        ("b,0\r\n", [1, 1, 0]),
        ("\u{feff}a,1\r\nc,0\r\n", [1, 2, 0]),
    ] {
        appending(&site, "in/a.csv")
            .write_all(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())
            .unwrap();
        site.await_counts(counts);
    }
}

#[test]
fn a_bad_row_shows_until_it_is_mended_and_only_mapped_columns_are_kept() {
    let (site, daemon) = watched("");
    let export = "name,subject,outcome\nAda Private,a,1\nBob Private,b,perhaps\nCy Private,c,1,2\n";
    site.write("in/1.csv", export);
    site.await_counts([1, 0, 2]);
    assert!(site.ok("status").contains("in/1.csv, line 3: the outcome \"perhaps\" is unknown"));
    site.write("in/2.csv", csv("b0"));
    site.await_counts([1, 1, 1]);
    site.write("in/1.csv", export.replace("perhaps", "0").replace("1,2", "1"));
    site.await_counts([2, 1, 0]);
    site.write("in/3.csv", csv("d?"));
    site.await_counts([2, 1, 1]);
    site.ok("record dismiss --reason test-patient");
    assert_eq!(site.counts(), [2, 1, 0]);
    assert!(!daemon.stop().contains("Private") && !site.read("trialwatch.db").contains("Private"));
}

#[test]
fn lock_files_and_temporary_names_are_passed_over() {
    let site = Site::new(COUNTING, FEED);
    for name in
        ["~$a.xlsx", ".~lock.a.csv#", "a.csv.part", "a.tmp.csv", ".a.csv.Xy12", "a.csv~", "a.csv.crdownload"]
    {
        site.write(&format!("in/{name}"), "junk");
    }
    site.write("in/A.CSV", csv("a1"));
    site.ok("run --once");
    assert_eq!(site.counts(), [1, 0, 0]);
}

#[test]
fn a_missing_folder_is_a_fault_and_a_recreated_one_is_watched_again() {
    let (site, _daemon) = watched("");
    fs::remove_dir(site.path("in")).unwrap();
    await_value("feed".into(), || site.status()["problems"][0]["kind"].clone());
    fs::create_dir(site.path("in")).unwrap();
    site.write("in/a.csv", csv("a1"));
    site.await_counts([1, 0, 0]);
    assert_eq!(site.status()["problems"], serde_json::json!([]));
}

#[test]
fn a_backlog_is_taken_oldest_first_and_a_straggler_overrules_nothing() {
    let site = Site::new(COUNTING, FEED);
    for (name, rows, days) in [("in/a.csv", "a1 b0", 1), ("in/b.csv", "a0 b0", 3), ("in/c.csv", "a0 b1", 2)] {
        site.write(name, csv(rows));
        set_age(&site, name, days);
    }
    site.ok("run --once");
    let sources: Vec<_> = site.events("--type import").iter().map(|event| event["source"].clone()).collect();
    assert_eq!(
        (sources, site.counts()),
        (["in/b.csv", "in/c.csv", "in/a.csv"].map(Into::into).to_vec(), [1, 1, 0])
    );
    site.write("in/d.csv", csv("a0 z1"));
    set_age(&site, "in/d.csv", 9);
    site.ok("run --once");
    assert_eq!(site.counts(), [2, 1, 1]);
}

#[test]
fn a_snapshot_retracts_the_missing_but_an_unusual_one_is_held_until_accepted() {
    let (site, daemon) = watched("mode = 'snapshot'");
    site.ok("record outcome by-hand failure");
    site.deliver("in/1.csv", csv(&subjects(0..40, 1)));
    site.await_counts([40, 1, 0]);
    site.deliver("in/2.csv", csv(&format!("{} s1-?", subjects(2..40, 1))));
    site.await_counts([39, 1, 1]);
    site.deliver("in/3.csv", csv(&(subjects(0..20, 1) + &subjects(20..30, 0))));
    daemon.await_log("would retract or change 20 of 40 subjects");
    daemon.stop();
    site.fails("run --once", 1, "record accept");
    assert_eq!(site.counts(), [39, 1, 1]);
    let _daemon = site.start();
    site.ok("record accept 3.csv --reason site-closed");
    site.await_counts([20, 11, 0]);
}

#[test]
fn half_a_snapshot_changes_nothing_that_the_whole_would_not() {
    let site = Site::new(COUNTING, &format!("{FEED}mode = 'snapshot'"));
    site.edit("trialwatch.toml", "100ms", "1s");
    let _daemon = site.start();
    site.deliver("in/a.csv", csv(&subjects(0..20, 1)));
    site.await_counts([20, 0, 0]);
    let whole = csv(&subjects(0..22, 1));
    let mut writer = File::create(site.path("in/a.csv")).unwrap();
    // It stops in the header, in a row, and after a whole row two short of the last snapshot.
    let ends = [0, 9, 60, csv(&subjects(0..18, 1)).len(), whole.len()];
    for part in ends.windows(2) {
        pause(1300);
        writer.write_all(&whole.as_bytes()[part[0]..part[1]]).unwrap();
    }
    drop(writer);
    site.await_counts([22, 0, 0]);
    assert_eq!(site.events("--type retraction --type rejected").len(), 0);
}

#[test]
fn a_correction_by_hand_outlasts_exports_that_lag_behind_it() {
    let site = Site::new(COUNTING, FEED);
    let export = |rows: &str| {
        site.write("in/a.csv", csv(rows));
        site.ok("run --once");
        site.counts()
    };
    export("a1 b1");
    site.ok("record outcome a failure --reason source-check");
    site.ok("record retract b --reason withdrew");
    assert_eq!(export("a1 b1 c1"), [1, 1, 0]);
    assert_eq!(export("a0 b1 c1"), [1, 1, 0]);
    assert_eq!(export("a1 b1 c1 d1"), [3, 0, 0]);
}

#[test]
fn a_changed_arm_is_a_correction_and_an_unknown_one_is_rejected() {
    let site = Site::new(&reference_plan("two-arm"), FEED);
    for rows in ["a,treatment,1\nb,control,0\n", "a,control,1\nb,control,0\nc,placebo,1\n"] {
        site.write("in/a.csv", format!("subject,arm,outcome\n{rows}"));
        site.ok("run --once");
    }
    assert_eq!(
        (site.counts(), &site.status()["control"]),
        ([0, 0, 1], &serde_json::json!({ "successes": 1, "failures": 1 }))
    );
    assert_eq!(site.events("--type correction")[0]["payload"]["was"]["arm"], "treatment");
    assert!(site.ok("status").contains("Difference"));
}

#[test]
fn writes_rewrites_renames_and_restarts_agree_with_a_plain_map() {
    for seed in 0..6 {
        let (mut rng, is_snapshot) = (ChaCha8Rng::seed_from_u64(seed), seed % 2 == 1);
        let (site, mut daemon) =
            watched(if is_snapshot { "mode = 'snapshot'\nhold_above = 1.0" } else { "hold_above = 1.0" });
        let (mut model, mut names) = (BTreeMap::new(), Vec::<String>::new());
        for step in 0..30 {
            let (fresh, old) = (format!("in/{step}.csv"), rng.random_range(0..names.len().max(1)));
            match rng.random_range(0..8) {
                0 if !names.is_empty() => {
                    site.rename(&std::mem::replace(&mut names[old], fresh.clone()), &fresh)
                }
                1 if !names.is_empty() => set_age(&site, &names[old], 0),
                2 if !names.is_empty() => fs::remove_file(site.path(&names.swap_remove(old))).unwrap(),
                3 => {
                    drop(daemon);
                    daemon = site.start();
                }
                kind => {
                    // A subject of its own makes each export's arrival visible.
                    let mut rows: BTreeMap<String, bool> =
                        (0..6).map(|_| (format!("S{}", rng.random_range(0..12)), rng.random())).collect();
                    rows.insert(format!("N{step}"), true);
                    let text = csv(&rows
                        .iter()
                        .map(|(subject, success)| format!("{subject}{} ", u8::from(*success)))
                        .collect::<String>());
                    if kind % 2 == 0 || names.is_empty() {
                        names.push(fresh);
                    }
                    let name = if kind % 2 == 0 { names.last().unwrap() } else { &names[old] };
                    // The rows that a rewritten file keeps are no news.
                    let kept = fs::read_to_string(site.path(name)).unwrap_or_default();
                    rows.retain(|subject, success| {
                        is_snapshot || !kept.contains(&format!("\n{subject},{}\n", u8::from(*success)))
                    });
                    if kind < 6 {
                        site.write(name, text)
                    } else {
                        site.deliver(name, text)
                    }
                    model.retain(|_, _| !is_snapshot);
                    model.extend(rows);
                }
            }
            await_value(model.clone(), || site.counted());
        }
        daemon.stop();
        site.ok("run --once");
        assert_eq!(site.counted(), model);
        site.ok("verify");
    }
}

#[test]
fn a_file_that_only_looks_like_old_news_is_reported_and_can_be_accepted() {
    for mode in ["append", "snapshot"] {
        let site = Site::new(COUNTING, &format!("{FEED}mode = '{mode}'"));
        let counts = [("in/1.csv", "a1"), ("in/2.csv", "a0"), ("in/3.csv", "a1")]
            .map(|(name, rows)| site.take(name, csv(rows)));
        assert_eq!(counts, [[1, 0, 0], [0, 1, 0], [0, 1, 0]]);
        assert!(site.ok("status").contains("in/3.csv: it is byte for byte an earlier export"));
        site.ok("record accept");
        site.ok("run --once");
        assert_eq!((site.counts(), &site.status()["problems"]), ([1, 0, 0], &serde_json::json!([])));
    }
    let site = Site::new(COUNTING, &format!("{FEED}mode = 'snapshot'"));
    site.take("in/1.csv", csv("a1"));
    site.write("in/2.csv", csv("a1 b1"));
    set_age(&site, "in/2.csv", 3);
    site.ok("run --once");
    assert_eq!((site.counts(), &site.status()["problems"][0]["kind"]), ([1, 0, 0], &"doubtful".into()));
    site.ok("record accept");
    site.ok("run --once");
    assert_eq!(site.counts(), [2, 0, 0]);
}

#[test]
fn the_old_lines_of_a_growing_file_do_not_undo_another_files_correction() {
    let site = Site::new(COUNTING, FEED);
    site.take("in/log.csv", csv("a1"));
    site.take("in/corrections.csv", csv("a0"));
    assert_eq!(["a1 b1", "a1 b1 c1"].map(|rows| site.take("in/log.csv", csv(rows))), [[1, 1, 0], [2, 1, 0]]);
}

#[test]
fn no_feed_brings_back_a_subject_who_was_retracted_by_hand() {
    let site = Site::new(COUNTING, FEED);
    site.take("in/a.csv", csv("a1"));
    site.ok("record retract a --reason withdrew");
    assert_eq!(site.take("in/a.csv", csv("a0")), [0, 0, 1]);
}

#[test]
fn a_mended_mapping_takes_back_what_the_old_one_let_in() {
    let site = Site::new(COUNTING, FEED);
    site.take("in/a.csv", "subject,outcome,set\na,1,x\nb,0,y\n");
    site.configure(&format!("{FEED}where.set = 'x'"));
    site.ok("run --once");
    assert_eq!(site.counts(), [1, 0, 0]);
}

#[test]
fn the_database_is_passed_over_but_not_an_export_named_after_it() {
    let site = Site::new(COUNTING, FEED);
    site.edit("trialwatch.toml", "settle", "database = 'in/onc'\nsettle");
    assert_eq!(site.take("in/onc-week-1.csv", csv("a1")), [1, 0, 0]);
}
