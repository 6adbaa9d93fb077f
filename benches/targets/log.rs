use std::process::Command;

use crate::support::patients::{self, SURVIVAL, as_of, patients};
use crate::support::{FEED, Site, pause, reference_plan};
use crate::{median, medians, peak_megabytes, seconds};

/// Ids come in no order, as sites' do, and two in three respond.
fn export(rows: u64) -> String {
    let row =
        |i: u64| format!("{:03}-{:07},{}\n", i % 200, i * 7919 % 1_000_003, u8::from(!i.is_multiple_of(3)));
    (0..rows).map(row).fold("subject,outcome\n".into(), |all, row| all + &row)
}

fn plan(outcomes: u64) -> String {
    reference_plan("phase-3").replace("3000", &outcomes.to_string())
}

pub fn import() {
    for rows in [10_000, 100_000] {
        let round = |_| {
            let site = Site::new(&plan(rows), FEED);
            site.write("in/a.csv", export(rows));
            let durable = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (subject TEXT PRIMARY KEY, outcome)";
            let mut shell = Command::new("sqlite3");
            shell.args(["peer.db", durable, ".import --csv --skip 1 in/a.csv t"]).current_dir(site.path(""));
            pause(200);
            let theirs = seconds(|| assert!(shell.output().unwrap().status.success()));
            let first = seconds(|| drop(site.ok("run --once")));
            site.write("in/a.csv", export(rows + 1));
            pause(200);
            let again = seconds(|| drop(site.ok("run --once")));
            assert_eq!(
                site.sql("SELECT count(*) FROM events WHERE type = 'outcome'").unwrap(),
                (rows + 1).to_string()
            );
            [theirs, first, again]
        };
        let [theirs, first, again] = medians((0..9).map(round)).map(|seconds| 1e3 * seconds);
        println!(
            "{rows} rows: {first:.0} ms; sqlite3 {theirs:.0} ms ({:.1}x); again with one new row {again:.0} ms",
            first / theirs
        );
    }
}

/// Each export lists all 5,000 subjects, with 25 more outcomes than the last and two corrections.
pub fn exports() {
    for mode in ["append", "snapshot"] {
        let (site, mut sizes, mut exported) =
            (Site::new(&plan(5000), &format!("{FEED}mode = '{mode}'")), Vec::new(), 0);
        site.edit("trialwatch.toml", "100ms", "0s");
        let mut last = 0.0;
        for week in 1..=200 {
            let outcome = |i: u64| match i < 25 * week {
                true => ["1", "0"][usize::from(i.is_multiple_of(3) != (i % 25 < 2 && i / 25 + 1 < week))],
                false => "",
            };
            let rows: String = (0..5000).map(|i| format!("{:03}-{i:05},{}\n", i % 200, outcome(i))).collect();
            exported += rows.len();
            site.write(&format!("in/{week:03}.csv"), format!("subject,outcome\n{rows}"));
            last = seconds(|| drop(site.ok("run --once")));
            sizes.push(site.path("trialwatch.db").metadata().unwrap().len() as f64 / 1e6);
        }
        assert_eq!(site.counts()[..2].iter().sum::<u64>(), 5000);
        let [status, explain] =
            ["status", "explain 007-00007"].map(|args| 1e3 * median(5, || seconds(|| drop(site.ok(args)))));
        site.configure(&format!("{FEED}mode = '{mode}'\npending = 'NE'"));
        let remap = seconds(|| drop(site.ok("run --once")));
        println!(
            "{mode}: {:.1} MB of exports; the database is {:.1}, {:.1} and {:.1} MB after 1, 100 and 200, and {:.1} MB after a new \
             mapping, which takes {remap:.1} s; the last export takes {:.0} ms, status {status:.0} ms, explain {explain:.0} ms",
            exported as f64 / 1e6,
            sizes[0],
            sizes[99],
            sizes[199],
            site.path("trialwatch.db").metadata().unwrap().len() as f64 / 1e6,
            1e3 * last,
        );
    }
}

/// Each weekly export lists all 5,000 subjects, and lengthens the follow-up of nine in ten.
pub fn survival() {
    let plan = (SURVIVAL.replace("events = 120", "events = 900").replace("at = 70", "at = 850"))
        .replace("subjects = 200, periods = 10, median = 14", "subjects = 5000, periods = 1, median = 800")
        .replace("periods = 24", "periods = 230")
        .replace("periods = 22", "periods = 200");
    let trial = patients(1, 5000, 1, [6000.0, 5200.0]);
    for (name, plan) in [("unblinded", plan.clone()), ("pooled", patients::pooled(&plan))] {
        let (site, mut last, mut exported) = (Site::new(&plan, &format!("{FEED}mode = 'snapshot'")), 0.0, 0);
        site.edit("trialwatch.toml", "100ms", "0s");
        for week in 0..200 {
            let export = patients::export(&as_of(&trial, 7 * week + 3));
            exported += export.len();
            site.set_day(7 * week + 3);
            site.write(&format!("in/{week:03}.csv"), export);
            last = seconds(|| drop(site.ok("run --once")));
            std::fs::remove_file(site.path(&format!("in/{week:03}.csv"))).unwrap();
        }
        let then = format!("status --as-of {}", crate::support::date(7 * 150 + 3));
        assert!(name == "pooled" || patients::agrees(&site.json(&then), &as_of(&trial, 7 * 150 + 3)));
        let [status, then, explain] = ["status", &then, "explain STUDY-301-007-00007"]
            .map(|args| median(5, || seconds(|| drop(site.ok(args)))));
        println!(
            "{name}: {:.0} MB of exports, a database of {:.1} MB; the last export takes {last:.2} s, status {status:.2} s, \
             as of week 150 {then:.2} s, explain {explain:.2} s, the audit {:.1} s",
            exported as f64 / 1e6,
            site.path("trialwatch.db").metadata().unwrap().len() as f64 / 1e6,
            seconds(|| drop(site.ok("audit"))),
        );
    }
}

pub fn audit() {
    for name in ["base", "setup-convex"] {
        let site = Site::new(&reference_plan(name), FEED);
        // Four in five respond, so the trial stays open to its end: the slowest case.
        site.write(
            "in/a.csv",
            (0..250).fold("subject,outcome\n".to_owned(), |all, i| {
                all + &format!("s{i},{}\n", u8::from(i % 5 > 0))
            }),
        );
        site.ok("run --once");
        println!(
            "{name}, every policy over 250 periods: {:.2} s",
            median(7, || seconds(|| drop(site.ok("audit --html audit.html"))))
        );
    }
}

pub fn million() {
    let trials: String =
        (1..100).map(|i| format!("[[trial]]\nid = 't{i}'\nplan = 'plan.toml'\n{FEED}")).collect();
    let site = Site::new(&plan(10_400), &format!("{FEED}{trials}"));
    // The last export leaves each trial nearly as many events past its snapshot as it can have.
    for rows in [2500, 5000, 7500, 9600, 10_080] {
        site.write("in/a.csv", export(rows));
        site.ok("run --once");
    }
    let beyond_solve = median(11, || {
        let mut solving = 0.0;
        seconds(|| solving = site.json("status t50")["solve_seconds"].as_f64().unwrap()) - solving
    });
    let (mut events, peak) = (0, peak_megabytes(site.command("verify")));
    let verify = seconds(|| events = site.json("verify")["events"].as_u64().unwrap());
    let size = site.path("trialwatch.db").metadata().unwrap().len() / 1_000_000;
    println!(
        "{events} events over 100 trials, {size} MB: status {:.0} ms beyond its solves; verify {verify:.1} s in {peak:.0} MB",
        1e3 * beyond_solve
    );
}
