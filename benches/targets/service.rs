use std::time::{Duration, Instant};

use crate::support::smtp::Smtp;
use crate::support::{Site, csv, eventually, pause, reference_plan};
use crate::{megabytes, quantile};

const TRIALS: usize = 100;

fn processor_seconds(pid: u32) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    stat.split_whitespace().skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum()
}

pub fn service() {
    let (smtp, site) = (Smtp::start(), Site::new(&reference_plan("base"), ""));
    let trial = |i: usize| {
        std::fs::create_dir(site.path(&format!("in/{i}"))).unwrap();
        format!(
            "[[trial]]\nid = 't{i}'\nplan = 'plan.toml'\nfeed = [{{ files = 'in/{i}/*.csv', hold_above = 1.0 }}]\nalert = [{{ to = 't{i}@example.org' }}]\n"
        )
    };
    site.write(
        "trialwatch.toml",
        format!(
            "{}{}[web]\nlisten = '127.0.0.1:0'",
            (0..TRIALS).map(trial).collect::<String>(),
            smtp.config()
        ),
    );
    let daemon = site.start();
    let pid = daemon.child.id();
    let collect = || {
        assert!(eventually(|| smtp.state().mails.len() == TRIALS));
        std::mem::take(&mut smtp.state().mails)
    };
    collect();

    // Each export turns its trial's advice, and so must cause a mail.
    let mut rounds = 0;
    let mut round = |gap: u64| -> Vec<f64> {
        rounds += 1;
        let export = csv(&(0..20)
            .map(|i| format!("s{i}-{} ", u8::from(rounds % 2 == 0 || i < 12)))
            .collect::<String>());
        let deliver = |i: usize| {
            pause(gap);
            let at = Instant::now();
            site.deliver(&format!("in/{i}/export.csv"), &export);
            at
        };
        let delivered: Vec<Instant> = (0..TRIALS).map(deliver).collect();
        let trial_of = |subject: &str| subject[2..subject.find(']').unwrap()].parse::<usize>().unwrap();
        collect().iter().map(|mail| (mail.at - delivered[trial_of(&mail.subject)]).as_secs_f64()).collect()
    };
    for (label, gap) in [("50 files a second", 20), ("all 100 at once", 0)] {
        let latencies: Vec<f64> = (0..10).flat_map(|_| round(gap)).collect();
        let [middle, tail] = [0.5, 0.99].map(|share| 1e3 * quantile(latencies.clone(), share));
        println!(
            "file to mail, {label}: median {middle:.0} ms, 99th percentile {tail:.0} ms, of {}",
            latencies.len()
        );
    }

    let idle = |label: &str| {
        pause(12_000);
        let before = processor_seconds(pid);
        pause(30_000);
        println!(
            "idle {label}: {:.2}% of a core, {:.0} MB",
            (processor_seconds(pid) - before) / 0.3,
            megabytes(pid, "VmRSS").unwrap()
        );
    };
    idle("after that");
    let mut mails = 0;
    for _ in 0..6 {
        let until = Instant::now() + Duration::from_secs(60);
        while Instant::now() < until {
            mails += round(5).len();
        }
        println!("soak, {mails} exports and mails so far: {:.0} MB", megabytes(pid, "VmRSS").unwrap());
    }
    idle("after the soak");
}
