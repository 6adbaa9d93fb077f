//! The log as an inspector meets it.

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::support::*;

const UNGUARD: &str = "DROP TRIGGER events_are_never_changed; DROP TRIGGER events_are_never_deleted;";

fn with_history() -> Site {
    let site = Site::new(PLAN, &format!("{FEED}[[trial.alert]]\nto = 'a@example.org'"));
    for (name, rows) in [("in/1.csv", "a1 b1"), ("in/2.csv", "a0 b0 c0")] {
        site.write(name, csv(rows));
        site.ok("run --once");
    }
    site
}

#[test]
fn the_log_is_append_only_and_its_chain_can_be_checked_with_sqlite_alone() {
    let site = with_history();
    for sql in
        ["UPDATE events SET source = ''", "DELETE FROM events", "REPLACE INTO events SELECT * FROM events"]
    {
        assert!(site.sql(sql).unwrap_err().contains("append-only"), "{sql}");
    }
    assert_eq!(
        site.sql("SELECT group_concat(payload ->> 'subject') FROM events WHERE type = 'outcome'").unwrap(),
        "a,b,c"
    );
    let columns = ["seq", "trial", "type", "version", "happened_at", "recorded_at", "source", "payload"]
        .join(" || char(10) || ");
    let linked = site.sql(&format!("SELECT (SELECT hash FROM events WHERE seq = 3) || char(10) || {columns} FROM events WHERE seq = 4")).unwrap();
    assert_eq!(hex::encode(Sha256::digest(linked)), site.events("")[3]["hash"]);
}

#[test]
fn an_edited_removed_or_reordered_event_is_named() {
    let tamperings = [
        (
            "UPDATE events SET payload = replace(payload, 'true', 'false') WHERE seq = 6",
            "event 6 does not match",
        ),
        (
            "UPDATE events SET recorded_at = '2020-01-01T00:00:00.000Z' WHERE seq = 5",
            "event 5 does not match",
        ),
        ("DELETE FROM events WHERE seq = 4", "event 4 is missing"),
        ("DELETE FROM events WHERE seq = 1", "event 1 is missing"),
        (
            "UPDATE events SET seq = -seq WHERE seq IN (3, 5); UPDATE events SET seq = 8 + seq WHERE seq < 0",
            "event 3 does not match",
        ),
    ];
    for (sql, words) in tamperings {
        let site = with_history();
        site.sql(&format!("{UNGUARD} {sql}")).unwrap();
        site.fails("verify", 1, words);
    }
}

#[test]
fn a_head_kept_elsewhere_exposes_a_log_cut_short_or_rewritten() {
    let (site, rewritten) = (with_history(), with_history());
    let verify = format!("verify --head {}", site.json("verify")["head"].as_str().unwrap());
    site.ok("record pause");
    site.ok(&verify);
    rewritten.fails(&verify, 1, "cut short or rewritten");
    site.sql(&format!("{UNGUARD} DELETE FROM events WHERE seq > 8")).unwrap();
    site.ok("rebuild");
    site.ok("verify");
    site.fails(&verify, 1, "cut short or rewritten");
}

#[test]
fn derived_state_that_has_drifted_is_caught_and_rebuilt() {
    for sql in [
        "UPDATE snapshots SET state = json_set(state, '$.ledger.headcount.counts[0].successes', 9)",
        "UPDATE outbox SET state = 'pending'",
    ] {
        let site = with_history();
        site.sql(sql).unwrap();
        site.fails("verify", 1, "trialwatch rebuild");
        site.ok("rebuild");
        site.ok("verify");
        assert_eq!(site.counts(), [0, 3, 0]);
    }
}

#[test]
fn past_advice_that_todays_solver_would_not_give_is_listed_and_still_shown_as_it_was() {
    let site = with_history();
    let mut last = site.events("").pop().unwrap();
    let mut advice = site.events("--type advice").pop().unwrap()["payload"].clone();
    (advice["expected_cost"], last["seq"]) = (json!(12.5), json!(last["seq"].as_i64().unwrap() + 1));
    let row = [
        last["seq"].to_string().as_str(),
        "t",
        "advice",
        "1",
        "2026-01-01T00:00:00.000Z",
        "2026-01-01T00:00:00.000Z",
        "solver",
        &advice.to_string(),
    ]
    .map(String::from);
    let hash = hex::encode(Sha256::digest(format!("{}\n{}", last["hash"].as_str().unwrap(), row.join("\n"))));
    site.sql(&format!("INSERT INTO events VALUES ('{}', '{hash}')", row.join("', '"))).unwrap();
    assert_agrees(
        &site.json("verify --advice"),
        &json!({ "recomputed": 3, "differences": [{ "event": last["seq"] }] }),
        "",
    );
    assert_eq!(site.json(&format!("status --as-of {}", last["seq"]))["expected_cost"], 12.5);
}

#[test]
fn status_travels_back_and_history_traces_an_outcome_to_its_file_and_line() {
    let site = with_history();
    let first = &site.events("--type advice")[0];
    let (seq, time) = (first["seq"].to_string(), first["recorded_at"].as_str().unwrap());
    for as_of in [&seq, time] {
        assert_agrees(
            &site.json(&format!("status --as-of {as_of}")),
            &json!({ "successes": 2, "failures": 0, "recommendation": { "action": "build" } }),
            as_of,
        );
    }
    site.fails("status --as-of 2001-01-01", 1, "holds nothing of t by 2001-01-01");
    let hash = hex::encode(Sha256::digest(site.read("in/2.csv")));
    let want = json!([{ "type": "outcome", "source": "in/1.csv" }, { "type": "correction", "source": "in/2.csv", "line": 3, "file_sha256": hash }]);
    assert_agrees(&json!(site.events("--subject B")), &want, "");
    assert!(site.ok("history --subject b").contains(&hash));
    assert_eq!(
        [format!("--until {time}"), "--since 2999-01-01".into()]
            .map(|filter| site.events(&format!("--type outcome {filter}")).len()),
        [2, 0]
    );
}

#[test]
fn users_text_stays_text_in_a_terminal_a_spreadsheet_and_a_report() {
    let site = Site::new(&PLAN.replace("plant", "=cmd|<b>"), FEED);
    site.write(
        "in/a.csv",
        "subject,outcome\n=2+5,1\n\u{1b}[2Jx,0\nb,\u{1b}]0;title\u{7}\n'); DROP TABLE events;--,1\n",
    );
    assert!(
        site.command("record pause --reason").arg("<script>\u{1b}[31m").output().unwrap().status.success()
    );
    let shown = site.run("run --once").err
        + &["status", "check", "history", "audit --html r.html"].map(|args| site.ok(args)).concat();
    assert!(!shown.contains(['\u{1b}', '\u{7}']) && site.counts() == [2, 1, 1]);
    assert!(site.ok("history --csv").contains(",'=2+5,") && site.ok("map --csv").contains(",'=cmd|<b>,"));
    let report = site.read("r.html");
    assert!(report.contains("&lt;script&gt;") && !report.contains("<script") && !report.contains("<b>"));
}

#[test]
fn an_audit_changes_nothing_and_can_replay_another_plan() {
    let site = with_history();
    site.write("in/3.csv", csv("d1 e1 f1 g1 h1 i1 j1"));
    site.ok("run --once");
    let head = site.json("verify")["head"].clone();
    // Nothing was built, so ten periods of work and ten of delay are left.
    let want = json!({ "basis": "as-recorded", "launched": true, "policies": [{ "policy": "actual", "cost": 200, "regret": 100, "delay": 10 }, { "policy": "at-risk", "cost": 100, "regret": 0 }] });
    assert_agrees(&site.json("audit --policy at-risk"), &want, "");
    site.write("other.toml", PLAN.replace("penalty = 10", "penalty = 50"));
    assert!(site.ok("audit --plan other.toml --csv").contains("\nactual,600,500,"));
    site.write("other.toml", PLAN.replace("outcomes = 10", "outcomes = 20"));
    site.fails("audit --plan other.toml", 1, "must keep the trial's arms and schedule");
    assert_eq!(site.json("verify")["head"], head);
}

#[test]
fn a_backup_taken_while_the_daemon_writes_is_whole_and_restores() {
    let site = Site::new(COUNTING, FEED);
    let daemon = site.start();
    for i in 0..8 {
        site.deliver(
            &format!("in/{i}.csv"),
            csv(&(0..1000).map(|j| format!("s{i}-{j}-1 ")).collect::<String>()),
        );
        site.ok(&format!("backup {i}.db"));
    }
    site.fails("backup 0.db", 1, "exists");
    daemon.stop();
    for i in (0..8).rev() {
        site.rename(&format!("{i}.db"), "trialwatch.db");
        site.ok("verify");
        assert_eq!(site.counts()[0] % 1000, 0);
    }
    site.ok("run --once");
    assert_eq!(site.counts(), [8000, 0, 0]);
}

#[test]
fn a_database_of_a_newer_version_or_another_program_is_refused_untouched() {
    let changes = [
        (
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) VALUES (99, '', 1, x'', 0)",
            "a newer Trialwatch wrote it",
        ),
        ("PRAGMA application_id = 7; PRAGMA journal_mode = delete", "belongs to another program"),
    ];
    for (sql, words) in changes {
        let site = with_history();
        site.sql(sql).unwrap();
        let before = std::fs::read(site.path("trialwatch.db")).unwrap();
        ["run --once", "status", "record pause", "rebuild", "verify"]
            .iter()
            .for_each(|args| site.fails(args, 1, words));
        assert!(before == std::fs::read(site.path("trialwatch.db")).unwrap());
    }
}

/// Each stored format has databases in tests/formats, with every kind of event that it can hold.
#[test]
fn a_database_of_every_stored_format_opens_whole() {
    let formats = std::fs::read_dir(format!("{ROOT}/migrations")).unwrap().count();
    for format in (1..=formats)
        .map(|format| format.to_string())
        .chain(["2-with-list", "2-with-phases", "2-with-looks", "2-with-survival"].map(String::from))
    {
        let site = Site::empty();
        site.copy_in(&format!("tests/formats/{format}/."));
        let mut want: serde_json::Value = serde_json::from_str(&site.read("expected.json")).unwrap();
        if let Some(audit) = want.get_mut("audit t --policy optimal") {
            // These expect the two periods of work in a `record progress` to show as idle, with no setup,
            // and to be paid for when they were reported. They were done in periods 1 and 2.
            let actual = &mut audit["policies"][0];
            let more = (3.0 + 1.0) * 0.99 + 3.0 * 0.99_f64.powi(2) - 6.0 * 0.99_f64.powi(3);
            let cost = actual["cost"].as_f64().unwrap() + more;
            *actual =
                json!({ "policy": "actual", "cost": cost, "choices": [null, "plant", "plant", null, null] });
        }
        for _ in 0..2 {
            for (args, want) in want.as_object().unwrap() {
                assert_agrees(&site.json(args), want, args);
            }
            site.ok("rebuild");
        }
        site.ok("record t progress plant=1");
        site.ok("verify");
    }
}
