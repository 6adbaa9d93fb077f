use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::broker::Broker;
use crate::support::*;

/// `TRIALWATCH_KILLS=500` makes the long run.
#[test]
fn every_subject_counts_once_however_often_the_daemon_is_killed() {
    let kills = std::env::var("TRIALWATCH_KILLS").map_or(25, |kills| kills.parse().unwrap());
    let mut broker = Broker::down();
    broker.start("");
    let site = Site::new(
        &COUNTING.replace("120", "12000"),
        &format!("construction = 'follows-advice'\n{FEED}{}", broker.feed("")),
    );
    let rows = |subjects: &mut dyn Iterator<Item = u64>| {
        subjects.map(|i| format!("s{i}-{} ", u8::from(i % 3 == 0))).collect::<String>()
    };
    let is_killing = AtomicBool::new(true);
    // A third of the subjects come by file, a third by queue, and a third by both.
    let deliver = || {
        let mut sent = 0;
        while is_killing.load(Ordering::Relaxed) && sent < 90_000 {
            let file = sent / 600;
            sent += 30;
            site.deliver(
                &format!("in/{file}.csv"),
                csv(&rows(&mut (file * 600..sent).filter(|i| i / 10 % 3 != 0))),
            );
            broker.publish(&rows(&mut (sent - 30..sent).filter(|i| i / 10 % 3 != 1)));
            pause(20);
        }
        sent
    };
    let sent = std::thread::scope(|scope| {
        let (delivering, mut rng) = (scope.spawn(deliver), ChaCha8Rng::seed_from_u64(1));
        for _ in 0..kills {
            let mut daemon = site.spawn(site.command("run"));
            pause(rng.random_range(0..250));
            assert!(daemon.child.try_wait().unwrap().is_none(), "{}", daemon.log());
        }
        is_killing.store(false, Ordering::Relaxed);
        delivering.join().unwrap()
    });
    let before_the_last_run = site.counts()[0] + site.counts()[1];
    site.ok("run --once");

    assert_eq!(site.counts(), [sent / 3, sent - sent / 3, 0]);
    let events = site.events("--type outcome --type correction --type retraction");
    let subjects: BTreeSet<&str> =
        events.iter().map(|event| event["payload"]["subject"].as_str().unwrap()).collect();
    assert_eq!((events.len(), subjects.len()), (sent as usize, sent as usize));
    assert!(before_the_last_run > 0, "the killed daemons never got to work");
    site.ok("verify");
    println!(
        "{kills} kills; {sent} subjects, each counted once; {before_the_last_run} of them by daemons that were killed"
    );
}

#[test]
fn a_full_disk_stops_ingestion_with_a_clear_error_and_loses_nothing() {
    let mut broker = Broker::down();
    broker.start("");
    let site = Site::new(COUNTING, &format!("{FEED}{}[web]\nlisten = '127.0.0.1:0'", broker.feed("")));
    site.write("in/a.csv", csv("a1"));
    site.ok("run --once");
    // No file may grow past 256 KiB, which SQLite meets as it would a full disk.
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -S -f 512; exec \"$0\" run", BINARY]);
    let daemon = site.spawn(limited);
    site.deliver("in/b.csv", csv(&(0..5000).map(|i| format!("s{i}-0 ")).collect::<String>()));
    daemon.await_log("check that its disk is not full");
    broker.publish("q1");
    assert_eq!((http(daemon.port(), "GET /healthz", "").0, site.counts()), (503, [1, 0, 0]));

    let room = rustix::process::getrlimit(rustix::process::Resource::Fsize);
    rustix::process::prlimit(
        Some(rustix::process::Pid::from_child(&daemon.child)),
        rustix::process::Resource::Fsize,
        room,
    )
    .unwrap();
    site.await_counts([2, 5000, 0]);
    await_value(200, || http(daemon.port(), "GET /healthz", "").0);
    site.ok("verify");
}
