use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixDatagram;
use std::process::Stdio;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn a_second_daemon_is_refused_and_the_database_is_its_owners_alone() {
    let site = Site::new(PLAN, FEED);
    let daemon = site.start();
    site.fails("run --once", 1, "another trialwatch daemon is already running");
    for name in ["trialwatch.db", "trialwatch.db-wal", "trialwatch.db-shm"] {
        assert_eq!(site.path(name).metadata().unwrap().permissions().mode() & 0o777, 0o600, "{name}");
    }
    assert!(daemon.stop().ends_with("stopped\n"));
    site.ok("run --once");
}

#[test]
fn a_reload_takes_a_good_configuration_and_keeps_the_old_for_a_bad_one() {
    let site = Site::new(PLAN, FEED);
    let daemon = site.start();
    site.ok("record build plant");
    let (config, plan) = (site.read("trialwatch.toml"), site.read("plan.toml"));
    for (name, text, words) in [
        ("trialwatch.toml", format!("{config}oops"), "line 8"),
        ("plan.toml", plan.replace("'plant'", "'other'"), "must keep a project of that name"),
    ] {
        site.write(name, text);
        daemon.reload();
        daemon.await_log(words);
        site.write("trialwatch.toml", &config);
    }
    site.deliver("in/a.csv", csv("a1 b?"));
    site.write("plan.toml", plan.replace("penalty = 10", "penalty = 1"));
    site.await_counts([1, 0, 1]);
    assert_eq!(site.status()["recommendation"]["action"], "build");

    site.configure(&format!("{FEED}failure = '?'"));
    daemon.reload();
    site.await_counts([1, 1, 0]);
    assert_eq!(
        (site.events("--type plan").len(), &site.status()["recommendation"]["action"]),
        (2, &json!("pause"))
    );
    assert_eq!(daemon.stop().matches("kept the old configuration").count(), 2);
}

#[test]
fn one_trials_faults_hold_up_no_other() {
    let site = Site::new(PLAN, FEED);
    let huge = |name: &str| format!("{{ name = '{name}', periods = 900, cost = 1 }}");
    site.write("huge.toml", format!("trial = {{ outcomes = 900, success.min_successes = 5 }}\ncosts.delay_penalty = 1\nproject = [{}]", ["a", "b", "c"].map(huge).join(",")));
    site.configure(&format!(
        "{FEED}[[trial]]\nid = 'huge'\nplan = 'huge.toml'\n{FEED}[[trial.feed]]\nfiles = 'gone/*'"
    ));
    std::fs::File::create(site.path("in/vast.csv")).unwrap().set_len(1 << 30).unwrap();
    site.write("in/a.csv", csv("a1"));
    let ran = site.run("run --once");
    for words in [
        "t: in/vast.csv: it is over the limit of 256 MiB",
        "huge: the plan: the plan is too large",
        "cannot list the folder",
    ] {
        assert!(ran.code == Some(1) && ran.err.contains(words), "{}", ran.err);
    }
    assert_agrees(
        &site.json("status"),
        &json!([{ "successes": 1, "recommendation": { "action": "build" } }, { "successes": 1, "recommendation": null }]),
        "",
    );
    site.fails("history", 2, "name a trial");
}

#[test]
fn logs_come_as_json_lines() {
    let site = Site::new(PLAN, FEED);
    site.write("in/a.csv", csv("a0"));
    let lines: Vec<Value> = site
        .run("run --once --log-format json")
        .err
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert!(
        lines.iter().any(|line| line["trial"] == "t" && line["message"] == "new advice: wait"),
        "{lines:?}"
    );
}

#[test]
fn systemd_hears_of_readiness_life_reloads_and_the_stop() {
    let site = Site::new(PLAN, FEED);
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    systemd.set_read_timeout(Some(std::time::Duration::from_secs(40))).unwrap();
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", "WATCHDOG_PID=$$ exec \"$0\" run", BINARY])
        .env("NOTIFY_SOCKET", site.path("notify"))
        .env("WATCHDOG_USEC", "300000");
    let daemon = site.spawn(command);
    let hear = |words: &str| {
        let mut message = [0; 200];
        while !systemd
            .recv(&mut message)
            .map(|len| message[..len].starts_with(words.as_bytes()))
            .expect(words)
        {}
    };
    ["READY=1", "WATCHDOG=1", "WATCHDOG=1"].into_iter().for_each(hear);

    // A round that waits on the database holds the reload up, for as long as this shell has the lock.
    await_value(1, || site.events("--type advice").len());
    let mut shell = std::process::Command::new("sqlite3");
    let mut shell =
        shell.arg(site.path("trialwatch.db")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    shell.stdin.as_mut().unwrap().write_all(b".timeout 10000\nBEGIN IMMEDIATE;\nSELECT 1;\n").unwrap();
    shell.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    site.deliver("in/a.csv", csv("a1"));
    ["WATCHDOG=1"; 10].into_iter().for_each(hear);
    daemon.signal(Signal::HUP);
    hear("RELOADING=1");
    ["EXTEND_TIMEOUT_USEC", "WATCHDOG=1"].repeat(5).into_iter().for_each(hear);
    shell.wait().unwrap();
    hear("READY=1");
    daemon.signal(Signal::TERM);
    hear("STOPPING=1");
}

#[test]
fn records_made_while_the_daemon_writes_are_all_kept() {
    let site = Site::new(COUNTING, FEED);
    let daemon = site.start();
    std::thread::scope(|scope| {
        for thread in 0..2 {
            let site = &site;
            scope.spawn(move || {
                (0..15).for_each(|i| drop(site.ok(&format!("record outcome r{thread}-{i} failure"))))
            });
        }
        for i in 0..40 {
            site.deliver(&format!("in/{i}.csv"), csv(&format!("f{i}-1")));
            pause(10);
        }
    });
    site.await_counts([40, 30, 0]);
    daemon.stop();
    assert!(site.ok("verify --advice").contains("differs on 0"));
}
