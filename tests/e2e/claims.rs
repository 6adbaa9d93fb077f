//! Ordinary work that must not change the count, and how the count is shown.

use std::fs;

use serde_json::json;

use crate::support::broker::Broker;
use crate::support::*;

fn snapshots(patterns: [&str; 2]) -> String {
    patterns.map(|pattern| format!("[[trial.feed]]\nfiles = '{pattern}'\nmode = 'snapshot'\n")).concat()
}

fn two_sites() -> Site {
    let site = Site::new(COUNTING, &snapshots(["site1/*.csv", "site2/*.csv"]));
    ["site1", "site2"].iter().for_each(|folder| fs::create_dir(site.path(folder)).unwrap());
    site
}

/// Subjects with two columns of ids, of whom two in three respond.
fn with_two_ids(subjects: std::ops::Range<u32>) -> String {
    let rows: String = subjects.map(|i| format!("{i},ONC-{i},{}\n", u8::from(i % 3 > 0))).collect();
    format!("SUBJID,USUBJID,outcome\n{rows}")
}

#[test]
fn mending_a_typo_in_an_old_file_undoes_no_later_correction() {
    for mended in ["in/week-1.csv", "in/week-1-mended.csv"] {
        let site = Site::new(COUNTING, FEED);
        site.take("in/week-1.csv", csv("a0 b0 c?"));
        assert_eq!(site.take("in/week-2.csv", csv("a1 b1")), [2, 0, 1]);
        fs::remove_file(site.path("in/week-1.csv")).unwrap();
        assert_eq!(site.take(mended, csv("a0 b0 c1")), [3, 0, 0]);
    }
}

#[test]
fn widening_a_pattern_retracts_nobody() {
    let site = two_sites();
    site.write("site2/a.csv", csv("x1 y1 z0"));
    assert_eq!(site.take("site1/a.csv", csv(&subjects(0..40, 1))), [42, 1, 0]);
    site.configure(&snapshots(["site1/*.csv", "site2/*"]));
    assert_eq!(site.take("site1/b.csv", csv(&subjects(0..41, 1))), [43, 1, 0]);
    assert_eq!((site.events("--type retraction").len(), site.problems()), (0, vec![]));
    assert_eq!(site.take("site2/b.txt", csv("x1 y1")), [43, 0, 0]);
}

#[test]
fn a_feed_whose_folder_has_moved_carries_on() {
    let site = two_sites();
    site.write("site2/a.csv", csv("x1 y1 z0"));
    site.take("site1/a.csv", csv("a1"));
    site.rename("site2", "moved");
    site.configure(&snapshots(["moved/*.csv", "site1/*.csv"]));
    assert_eq!((site.once(), site.problems()), ([3, 1, 0], vec![]));
    assert_eq!(site.take("moved/b.csv", csv("x1 y1")), [3, 0, 0]);
}

#[test]
fn another_column_of_ids_counts_nobody_twice_and_closes_no_period() {
    let site = Site::new(COUNTING, &format!("{FEED}columns.subject = 'SUBJID'"));
    site.take("in/1.csv", with_two_ids(0..20));
    site.take("in/2.csv", with_two_ids(0..30));
    site.ok("record outcome 1 failure");
    site.rename("in/1.csv", "archived.csv");
    site.edit("trialwatch.toml", "'SUBJID'", "'USUBJID'");
    assert_eq!((site.once(), site.problems(), &site.status()["elapsed"]), ([19, 11, 0], vec![], &json!(3)));
    assert_eq!(site.json("explain ONC-1")["claims"][1]["kind"], "person");
}

#[test]
fn another_column_of_ids_is_held_while_archived_subjects_could_count_twice() {
    let site = Site::new(COUNTING, &format!("{FEED}columns.subject = 'SUBJID'"));
    site.take("in/1.csv", with_two_ids(0..30));
    site.rename("in/1.csv", "archived.csv");
    site.edit("trialwatch.toml", "'SUBJID'", "'USUBJID'");
    site.write("in/2.csv", "USUBJID,outcome\nONC-1,1\n");
    site.fails("run --once", 1, "30 subjects (such as \"0\") would still count under an old one");
    assert_eq!(site.counts(), [20, 10, 0]);
    assert_eq!(site.take("in/3.csv", with_two_ids(0..33)), [22, 11, 0]);
}

#[test]
fn a_subject_who_moves_between_snapshot_feeds_counts_once() {
    let site = two_sites();
    site.write("site2/a.csv", csv("x0"));
    site.take("site1/a.csv", csv("a1 m1"));
    assert_eq!(
        [("site2/b.csv", "x0 m1"), ("site1/b.csv", "a1")].map(|(name, rows)| site.take(name, csv(rows))),
        [[2, 1, 0]; 2]
    );
    assert_eq!((site.events("--subject m").len(), site.take("site2/c.csv", csv("x0 y0"))), (1, [1, 2, 0]));
}

#[test]
fn a_trial_that_only_the_database_has_gets_a_warning() {
    let site = Site::new(COUNTING, FEED);
    site.take("in/a.csv", csv("a1"));
    site.edit("trialwatch.toml", "id = 't'", "id = 'renamed'");
    for said in [site.ok("check"), site.run("run --once").err, site.ok("status")] {
        assert!(
            said.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .contains("a trial \"t\" that the configuration lacks"),
            "{said}"
        );
    }
}

#[test]
fn a_trial_that_is_over_is_removed_without_a_warning_unless_that_would_unblind_it() {
    let (lost, won) = (subjects(0..6, 0), subjects(0..10, 1));
    for (keys, rows, ruling, is_over) in [
        ("", "a1", "readout failed", true),
        ("", &lost, "", true),
        ("", &won, "approval granted", true),
        ("blinded = true\n", &lost, "", false),
        ("blinded = true\n", &won, "", false),
        ("blinded = true\n", &lost, "readout failed", true),
    ] {
        let site = Site::new(PLAN, &format!("{keys}{FEED}"));
        site.take("in/a.csv", csv(rows));
        if !ruling.is_empty() {
            site.ok(&format!("record {ruling} --reason letter"));
        }
        site.edit("trialwatch.toml", "id = 't'", "id = 'next'");
        let said = [site.ok("check"), site.run("run --once").err, site.ok("status")];
        assert_eq!(
            said.map(|said| said.contains("The database has a trial")),
            [!is_over; 3],
            "{keys}{rows}{ruling}"
        );
    }
}

#[test]
fn check_shows_what_an_edited_mapping_would_do_and_an_unusual_one_is_held() {
    let site = Site::new(COUNTING, FEED);
    let rows = |word: &str, set: &str, from: u32| {
        (from..from + 6).map(|i| format!("s{i},{word},{set}\n")).collect::<String>()
    };
    let export = [
        "subject,outcome,set\n".into(),
        rows("yes", "x", 0),
        rows("no", "x", 6),
        rows("no", "y", 12),
        rows("CR", "x", 18),
    ];
    assert_eq!(site.take("in/a.csv", export.concat()), [6, 12, 6]);
    site.configure(&format!("{FEED}success = ['yes', 'no', 'CR']\nwhere.set = 'x'"));
    let head = site.json("verify")["head"].clone();
    let want = json!({ "changes": { "come": 6, "go": 6, "flip": 6 }, "held": [{ "kind": "held" }], "rows": { "read": 24, "counted": 18, "filtered_out": 6 } });
    assert_agrees(&site.json("check")["trials"][0], &want, "");
    assert!(site.ok("check").contains("would add 6 subjects, remove 6 and change 6"));
    assert_eq!(site.json("verify")["head"], head);

    site.write("in/b.csv", "subject,outcome,set\nnew,yes,x\n");
    site.fails("run --once", 1, "the new mapping would retract or change 12 of 18 subjects");
    assert_eq!(site.counts(), [6, 12, 6]);
    let _daemon = site.start();
    site.ok("record accept --reason amended");
    site.await_counts([19, 0, 0]);
    assert!(site.problems().is_empty());
}

#[test]
fn a_plan_that_gains_a_control_arm_moves_subjects_only_once_accepted() {
    let site = Site::new(COUNTING, FEED);
    let rows: String = (0..20).map(|i| format!("s{i},{},1\n", ["treatment", "control"][i % 2])).collect();
    site.take("in/a.csv", format!("subject,arm,outcome\n{rows}"));
    site.write("plan.toml", reference_plan("two-arm"));
    assert_eq!(site.json("check")["trials"][0]["changes"], json!({ "come": 0, "go": 0, "flip": 10 }));
    site.fails("run --once", 1, "is held");
    site.ok("record accept");
    assert_eq!((site.once(), &site.status()["control"]["successes"]), ([10, 0, 0], &json!(10)));
}

#[test]
fn a_mistyped_column_changes_nothing_and_a_gone_file_is_reported_until_it_is_back() {
    let site = Site::new(COUNTING, FEED);
    site.take("in/1.csv", csv("a1 b?"));
    site.take("in/2.csv", csv("c0"));
    site.configure(&format!("{FEED}columns.outcome = 'outcom'"));
    site.fails("run --once", 1, "no column \"outcom\"");
    assert_eq!(site.counts()[..2], [1, 1]);
    site.rename("in/1.csv", "archived.csv");
    site.configure(&format!("{FEED}success = ['1', '?']"));
    assert_eq!((site.once(), site.problems()), ([1, 1, 0], vec!["gone".to_owned()]));
    site.rename("archived.csv", "in/back.csv");
    assert_eq!((site.once(), site.problems()), ([2, 1, 0], vec![]));
}

#[test]
fn explain_lists_every_claim_and_status_accounts_for_every_row() {
    let mut broker = Broker::down();
    broker.start("");
    let site = Site::new(COUNTING, &format!("{FEED}where.set = 'x'\n{}", broker.feed("")));
    let export = "subject,outcome,set\nb,,x\na,1,x\nc,?,x\nd,1,y\ne,0,x\ne,0,x\n";
    site.take("in/1.csv", export);
    site.take("in/2.csv", format!("{export}f,1,x\n"));
    broker.publish("a0 a1 a0");
    site.once();
    site.ok("record outcome a success --by Ann --reason source-check");
    let want = json!({ "counted": { "success": true }, "claims": [
        { "kind": "file", "source": "in/1.csv", "line": 3, "says": "success", "stands": false, "repeated_in": ["in/2.csv"] },
        { "kind": "message", "line": 2, "stands": false },
        { "kind": "message", "line": 3, "says": "failure", "why": "overruled by a later claim" },
        { "kind": "person", "reason": "source-check", "stands": true },
    ] });
    assert_agrees(&site.json("explain t A"), &want, "");
    assert!(
        ["in/1.csv, line 3", "message 3", "Ann"].iter().all(|words| site.ok("explain a").contains(words))
    );
    assert!(site.ok("explain c").contains("the outcome \"?\" is unknown"));
    site.fails("explain nobody", 1, "nothing that t has read names");

    let rows =
        json!({ "read": 16, "counted": 2, "pending": 2, "filtered_out": 2, "overruled": 8, "rejected": 2 });
    assert_agrees(&site.status(), &json!({ "rows": rows, "counted_by_hand": 1, "rejected_rows": 1 }), "");
    let files = json!([{ "account": { "read": 6, "counted": 0, "overruled": 3 } }, { "account": { "read": 7, "counted": 2, "overruled": 2 } }]);
    assert_agrees(&site.json("check")["trials"][0], &json!({ "rows": rows, "files": files }), "");
}

#[test]
fn cumulative_exports_store_only_what_changed() {
    let site = Site::new(COUNTING, FEED);
    for week in 1..=10 {
        site.write(&format!("in/{week:02}.csv"), csv(&subjects(0..200 + week, 1)));
    }
    assert_eq!(site.once(), [210, 0, 0]);
    let made = "SELECT sum(json_array_length(value -> 'rows')) FROM events, json_each(payload, '$.made') WHERE events.type = 'claims'";
    assert_eq!(site.sql(made), Ok("210".into()));
}

#[test]
fn a_backlog_is_taken_oldest_first_whatever_the_feeds_order_and_names_break_ties() {
    for patterns in [["in/*", "site1/*"], ["site1/*", "in/*"]] {
        let site = two_sites();
        site.configure(&snapshots(patterns).replace("snapshot", "append"));
        for (name, rows, days) in
            [("site1/a.csv", "a0", 3), ("in/week-9.csv", "a1 b0", 1), ("in/week-10.csv", "a1 b1 c1", 1)]
        {
            site.write(name, csv(rows));
            let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_700_000_000 - days * 86_400);
            fs::File::options().append(true).open(site.path(name)).unwrap().set_modified(time).unwrap();
        }
        assert_eq!((site.once(), site.problems()), ([3, 0, 0], vec![]));
    }
}

#[test]
fn two_feeds_that_share_their_files_each_take_their_own_news() {
    for mode in ["append", "snapshot"] {
        let site = Site::new(
            COUNTING,
            &[1, 2].map(|n| format!("{FEED}mode = '{mode}'\nwhere.site = {n}\n")).concat(),
        );
        site.take("in/1.csv", "subject,outcome,site\ns,0,1\nt,0,2\n");
        site.take("in/1.csv", "subject,outcome,site\ns,0,1\nt,1,2\n");
        assert_eq!(site.take("in/2.csv", "subject,outcome,site\ns,0,1\nt,0,2\nu,0,2\n"), [0, 3, 0]);
    }
}

#[test]
fn a_snapshot_feed_in_anothers_place_does_not_retract_its_subjects_unasked() {
    let site = two_sites();
    site.write("site2/a.csv", csv("x1 y1"));
    site.take("site1/a.csv", csv(&subjects(0..80, 0)));
    site.configure(&snapshots(["site1/*.csv", "in/*.csv"]));
    site.write("in/a.csv", csv("z0"));
    site.fails("run --once", 1, "configure the old pattern too");
    site.configure(
        &(snapshots(["site1/*.csv", "in/*.csv"])
            + "[[trial.feed]]\nfiles = 'site2/*.csv'\nmode = 'snapshot'"),
    );
    assert_eq!((site.once(), site.problems()), ([2, 81, 0], vec![]));
}

#[test]
fn a_subject_who_was_added_by_hand_follows_a_new_column_of_ids() {
    let site = Site::new(COUNTING, &format!("{FEED}columns.subject = 'SUBJID'"));
    site.take("in/1.csv", with_two_ids(0..3));
    site.ok("record outcome 4 success");
    site.edit("trialwatch.toml", "'SUBJID'", "'USUBJID'");
    site.fails("run --once", 1, "count twice");
    assert_eq!(site.take("in/2.csv", with_two_ids(0..5)), [3, 2, 0]);
}

#[test]
fn a_counted_subject_whom_a_later_export_filters_out_or_blanks_is_reported() {
    let site = Site::new(COUNTING, &format!("{FEED}where.active = 'Y'"));
    let export = |rows: &str| format!("subject,outcome,active\n{rows}c,0,Y\nd,0,Y\ne,0,Y\nf,0,Y\n");
    site.take("in/1.csv", export("a,1,Y\nb,1,Y\n"));
    assert_eq!(site.take("in/2.csv", export("a,1,N\nb,,Y\n")), [2, 4, 2]);
    // The same if the filter comes after the export.
    let site = Site::new(COUNTING, FEED);
    site.take("in/1.csv", export("a,1,Y\n"));
    site.take("in/2.csv", export("a,1,N\ng,0,Y\n"));
    site.configure(&format!("{FEED}where.active = 'Y'"));
    assert_eq!(site.once(), [1, 5, 1]);
}

#[test]
fn a_backlog_that_was_all_refused_keeps_its_order_once_the_mapping_is_mended() {
    for mode in ["append", "snapshot"] {
        let site = Site::new(COUNTING, &format!("{FEED}mode = '{mode}'\ncolumns.outcome = 'wrong'"));
        for (name, rows) in [("in/1.csv", "a0 b0"), ("in/2.csv", "a1 b0"), ("in/3.csv", "a1 b1 c1")] {
            site.write(name, csv(rows));
        }
        site.fails("run --once", 1, "no column");
        site.edit("trialwatch.toml", "wrong", "outcome");
        assert_eq!((site.once(), site.problems()), ([3, 0, 0], vec![]));
    }
}
