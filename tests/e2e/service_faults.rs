//! The service's own faults reach `status`, the metrics, `/healthz` and health mail alike.

use rustix::process::{Pid, Resource, getrlimit, prlimit};

use crate::support::smtp::Smtp;
use crate::support::*;

const ATTENTION: &str = "the service needs attention";

fn watched() -> (Smtp, Site) {
    let (smtp, alert) = (Smtp::start(), "alert = [{ to = 'ops@example.org', audience = 'health' }]");
    let site = Site::new(COUNTING, &format!("{alert}\n{FEED}{WEB}{}", smtp.config()));
    site.take("in/a.csv", csv("a1"));
    (smtp, site)
}

fn first_mail(smtp: &Smtp) -> String {
    smtp.await_subjects("ops", &[ATTENTION]);
    smtp.mails("ops")[0].text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_refused_reload_is_a_fault_until_a_good_one() {
    let (smtp, site) = watched();
    let (daemon, config) = (site.start(), site.read("trialwatch.toml"));
    site.write("trialwatch.toml", format!("{config}oops"));
    daemon.reload();
    let mail = first_mail(&smtp);
    assert!(mail.contains("a reload was refused") && mail.contains("trialwatch.toml, line"), "{mail}");
    site.fails("status", 1, "trialwatch.toml, line");

    site.write("trialwatch.toml", config);
    await_faults(&site, &daemon, &["reload"]);
    site.ok("check");
    daemon.reload();
    await_faults(&site, &daemon, &[]);
    smtp.await_subjects("ops", &[ATTENTION, "all clear"]);
}

#[test]
fn a_backup_that_is_restored_under_the_daemon_stops_it_writing() {
    let ways = [
        "mkdir old && mv trialwatch.db trialwatch.db-wal trialwatch.db-shm old && cp backup trialwatch.db",
        "cp backup new && mv new trialwatch.db",
        "cp backup trialwatch.db",
        "sqlite3 -cmd '.timeout 10000' trialwatch.db '.restore backup'",
    ];
    for way in ways {
        let (smtp, site) = watched();
        let daemon = site.start();
        let head = site.json("backup backup")["head"].as_str().unwrap().to_owned();
        site.deliver("in/b.csv", csv("b1"));
        site.await_counts([2, 0, 0]);
        await_value(0, || site.path("trialwatch.db-wal").metadata().unwrap().len());
        let mut restore = std::process::Command::new("sh");
        assert!(restore.args(["-c", way]).current_dir(site.path("")).status().unwrap().success());
        site.deliver("in/c.csv", csv("c0"));

        assert!(first_mail(&smtp).contains("was moved, deleted or replaced"), "{way}: {}", daemon.log());
        await_faults(&site, &daemon, &["moved"]);
        site.fails("record pause", 1, "nothing was recorded");
        assert_eq!(http(daemon.port(), "GET /trials/t", "").0, 503);
        daemon.stop();
        assert_eq!(site.json("verify")["head"], head, "{way}");
        if site.path("old").exists() {
            let old = site.sql(
                "ATTACH 'old/trialwatch.db' AS old; SELECT count(*) FROM old.events WHERE type = 'outcome'"
                    .replace("old/", &format!("{}/", site.path("old").display()))
                    .as_str(),
            );
            assert_eq!(old.unwrap(), "2");
        }

        assert_eq!(site.once(), [2, 1, 0], "{way}");
        smtp.await_subjects("ops", &[ATTENTION, "all clear"]);
    }
}

#[test]
fn no_empty_trial_takes_the_place_of_a_database_that_has_gone() {
    let (smtp, site) = watched();
    let daemon = site.start();
    site.ok("record build plant");
    site.rename("trialwatch.db", "elsewhere");
    first_mail(&smtp);
    site.fails("status", 1, "was moved or deleted under the daemon");
    daemon.stop();
    for args in ["run --once", "status", "verify", "check", "record pause"] {
        site.fails(args, 1, "was moved or deleted under the daemon");
    }
    site.rename("elsewhere", "trialwatch.db");
    assert_eq!((site.once(), site.events("--type construction").len()), ([1, 0, 0], 1));
    smtp.await_subjects("ops", &[ATTENTION, "all clear"]);
}

#[test]
fn deleting_a_file_that_belongs_to_the_database_is_a_move_too() {
    for name in ["trialwatch.db-wal", "trialwatch.db-shm"] {
        let (_smtp, site) = watched();
        let daemon = site.start();
        site.ok("record build plant");
        std::fs::remove_file(site.path(name)).unwrap();
        await_value(Some(vec!["moved".into()]), || daemon.faults());
        site.fails("record pause", 1, "nothing was recorded");
        daemon.stop();
        site.ok("verify");
        assert_eq!(site.events("--type construction").len(), 1, "{name}");
    }
}

#[test]
fn backups_checks_and_records_beside_the_daemon_are_no_move() {
    let (smtp, site) = watched();
    let daemon = site.start();
    for i in 0..3 {
        site.ok(&format!("record outcome r{i} failure"));
        site.sql(&format!("CREATE VIEW v{i} AS SELECT 1; ANALYZE; PRAGMA wal_checkpoint(TRUNCATE)")).unwrap();
        await_value(0, || site.path("trialwatch.db-wal").metadata().unwrap().len());
        for args in [&format!("backup backup-{i}"), "rebuild", "verify", "check"] {
            site.ok(args);
        }
    }
    site.deliver("in/b.csv", csv("b1"));
    site.await_counts([2, 3, 0]);
    assert_eq!((daemon.faults(), smtp.mails("").len()), (Some(vec![]), 0));
}

#[test]
fn on_a_full_disk_all_say_that_an_export_is_waiting() {
    let (smtp, site) = watched();
    // No file may grow past 256 KiB, which SQLite meets as it would a full disk.
    let limited = |args: &str| {
        let mut limited = std::process::Command::new("sh");
        limited.args(["-c", &format!("trap '' XFSZ; ulimit -S -f 512; exec \"$0\" {args}"), BINARY]);
        site.spawn(limited)
    };
    site.deliver("in/b.csv", csv(&subjects(0..5000, 0)));
    assert_eq!(limited("run --once").child.wait().unwrap().code(), Some(1));
    let waits = "an export is waiting, and is not counted yet (\"in/b.csv\")";
    assert!(site.status()["faults"][0]["reason"].as_str().unwrap().contains(waits));
    assert!(first_mail(&smtp).contains(waits));

    let daemon = limited("run");
    await_faults(&site, &daemon, &["write"]);
    assert_eq!(site.counts(), [1, 0, 0]);
    prlimit(Some(Pid::from_child(&daemon.child)), Resource::Fsize, getrlimit(Resource::Fsize)).unwrap();
    site.await_counts([1, 5000, 0]);
    await_faults(&site, &daemon, &[]);
    smtp.await_subjects("ops", &[ATTENTION, "all clear"]);
    assert_eq!(site.events("--type disclosure").len(), 2);
    site.ok("verify");
}

#[test]
fn a_file_of_faults_that_could_not_be_written_is_itself_a_fault() {
    let (_smtp, site) = watched();
    site.write("trialwatch.db.faults", "");
    assert_eq!(site.faults(), ["write"]);
    site.ok("run --once");
    assert!(site.faults().is_empty());
}
