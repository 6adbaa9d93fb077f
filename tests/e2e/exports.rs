//! What can only be seen from one export to the next, and files that are damaged or too large.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::broker::Broker;
use crate::support::*;

#[test]
fn ids_in_another_form_are_held_and_never_counted_twice() {
    for (before, after, words) in [
        ("01-0011 01-0021", "1-11", "leading zeros"),
        ("P71 P80", "P0071 P80 P91", "leading zeros"),
        ("10011 10021 10030", "X-01-10011 X-01-10021 X-01-10030 X-01-10041", "under new ids"),
        ("1011 1021 1030", "101-AB1 102-CD1 103-EF0", "under new ids"),
        ("1.091 1.101", "1.091 1.11", "how a number is written"),
        ("A11 A21 A31 A41 A51 B11 B21", "A11 A21 A31 A41 A51 BX11 BX21", "under new ids"),
        ("P0011 P0021 P0030", "11 21 30", "under new ids"),
        ("01-0011 01-0021 02-0010", "010011 010021 020010", "under new ids"),
    ] {
        let site = Site::new(COUNTING, FEED);
        let counts = site.take("in/1.csv", csv(before));
        site.write("in/2.csv", csv(after));
        site.fails("run --once", 1, words);
        assert_eq!((site.counts(), site.problems()), (counts, vec!["held".to_owned()]), "{after}");
        site.ok("record accept in/2.csv");
        assert!(site.once()[0] > counts[0]);
    }
    let site = Site::new(COUNTING, FEED);
    assert_eq!(site.take("in/1.csv", csv("A-11 A-21 A-31 0071 70")), [4, 1, 0]);
    assert_eq!(site.take("in/2.csv", csv("B-11 B-21 B-31 70")), [7, 1, 0]);
    assert!(matches!(&site.reasons()[..], [only] if only.contains("the ids \"007\" and \"7\"")));
    site.configure(&format!("{FEED}ignore_zeros = true\nrepeats = 'last'\n"));
    assert_eq!((site.once(), site.problems()), ([6, 1, 0], vec![]));
    let site = Site::new(COUNTING, FEED);
    site.take("in/1.csv", csv("1-111 1-121 1-131 41 51 61"));
    assert_eq!(site.take("in/2.csv", csv("11-11 11-21 11-31")), [9, 0, 0]);
    assert_eq!(site.take("in/3.csv", csv("27-40 27-50 27-60")), [9, 3, 0]);
}

#[test]
fn a_retraction_outlasts_a_change_of_ids_or_holds_it() {
    for (keys, is_held) in [("ignore_zeros = true", false), ("columns.subject = 'long'", true)] {
        let export = |ids: &str| {
            ids.chars().fold("subject,long,outcome\n".to_owned(), |all, id| format!("{all}00{id},X{id},1\n"))
        };
        let site = Site::new(COUNTING, &format!("{FEED}mode = 'snapshot'\n"));
        site.take("in/1.csv", export("123"));
        site.ok("record retract 001 --reason x");
        site.take("in/2.csv", export("23"));
        std::fs::remove_file(site.path("in/1.csv")).unwrap();
        site.configure(&format!("{FEED}mode = 'snapshot'\n{keys}\n"));
        assert_eq!(site.run("run --once").err.contains("or come back"), is_held);
        site.write("in/3.csv", export("1234"));
        assert_eq!((site.once(), site.problems()), ([3, 0, 0], vec![]));
    }
}

#[test]
fn ignoring_zeros_joins_the_two_forms_and_keeps_the_rulings() {
    let mut broker = Broker::down();
    broker.start("");
    let feeds = |keys: &str| format!("{FEED}{keys}\n{}{keys}\n", broker.feed(""));
    let site = Site::new(COUNTING, &feeds(""));
    site.take("in/1.csv", csv("0011 0021 0031 0041 0051 0061"));
    site.fails("record outcome 6 failure --reason x", 1, "is known as \"006\"");
    site.ok("record outcome 006 failure --reason x");
    site.write("in/2.csv", csv("11 21 31 41 51 61 70"));
    broker.publish("021 80");
    site.fails("run --once", 1, "leading zeros");
    assert_eq!((site.counts(), site.problems().len()), ([5, 1, 0], 2));
    site.configure(&feeds("ignore_zeros = true"));
    assert_eq!((site.once(), site.problems()), ([5, 3, 0], vec![]));
    site.ok("record outcome 009 success --reason x");
    assert_eq!(site.take("in/3.csv", csv("0091")), [6, 3, 0]);
    assert!(site.ok("explain 009").contains("It counts"));
}

/// "a1@3" is a success in March, and "a1" one with no date.
fn visits(rows: &str) -> String {
    let row = |row: &str| {
        let date = row.get(3..).map_or(String::new(), |month| format!("2026-0{month}-01"));
        format!("{},{},{date}\n", &row[..1], &row[1..2])
    };
    rows.split_whitespace().map(row).fold("subject,outcome,date\n".to_owned(), |all, row| all + &row)
}

/// However visits and their corrections are cut into files, a subject counts by its best, or is asked about.
#[test]
fn the_best_response_is_right_or_reported_on_random_histories() {
    let (mut rng, mut right) = (ChaCha8Rng::seed_from_u64(3), 0);
    for history in 0..10 {
        let site = Site::new(COUNTING, &format!("{FEED}repeats = 'best'\nhold_above = 1\n"));
        let mut truth = BTreeMap::new();
        for (month, newcomer) in (1..10).zip('e'..) {
            let mut news = BTreeMap::from([((newcomer, month), false)]);
            for id in 'a'..'e' {
                let visit = if rng.random_bool(0.7) { month } else { rng.random_range(1..=month) };
                news.insert((id, visit), rng.random_bool(0.25));
            }
            truth.extend(&news);
            let rows = if rng.random_bool(f64::from(history % 3) / 2.0) { &truth } else { &news };
            let rows: String =
                rows.iter().map(|((id, visit), &is)| format!("{id}{}@{visit} ", u8::from(is))).collect();
            site.take(&format!("in/{month}.csv"), visits(&rows));
            // A short file may look like an edited copy of an earlier one.
            if site.problems().contains(&"doubtful".into()) {
                site.ok("record accept");
                site.once();
            }
            let reasons = site.reasons();
            for (id, counted) in site.counted() {
                let best = truth.iter().any(|((other, _), &is)| is && id.starts_with(*other));
                let is_asked = reasons.iter().any(|reason| reason.starts_with(&format!("\"{id}\"")));
                assert!(
                    counted == best || (is_asked && history % 3 < 2),
                    "history {history}, month {month}, {id}: {reasons:?} {truth:?}"
                );
                right += usize::from(!is_asked);
            }
        }
    }
    assert!(right > 700, "{right} of 810 needed no question");
}

#[test]
fn the_best_response_stands_across_exports_until_its_own_visit_is_corrected() {
    let site = Site::new(COUNTING, &format!("{FEED}repeats = 'best'\n"));
    assert_eq!(site.take("in/1.csv", visits("a1@2 b0@1 c1@1 c1@3 d1 e1@1")), [4, 1, 0]);
    assert_eq!(site.take("in/2.csv", visits("a.@1 a0@3 b1@2 e1@2")), [5, 0, 0]);
    // These may correct a success, but c and e have two, and d's has no date.
    assert_eq!(site.take("in/3.csv", visits("b0@3 c0@1 d0 e0@2")), [5, 0, 3]);
    assert!(site.reasons()[0].contains("\"c\" has an earlier success"));
    // A cumulative export has all of a subject's visits.
    assert_eq!(site.take("in/4.csv", visits("a0@2 a0@3 b0@1 b1@2 b0@3 c0@1 c1@3 d1 e1@1 f1@1")), [5, 1, 0]);
    assert_eq!(site.take("in/5.csv", visits("g1@1 h1@1")), [7, 1, 0]);
    assert_eq!(site.take("in/5.csv", visits("g0@1 h0@2")), [6, 2, 1]);
    site.configure(&format!("{FEED}repeats = 'best'\nmissing = 'UNK'\n"));
    assert_eq!(site.once(), [6, 2, 1]);
    site.configure(FEED);
    assert_eq!(site.once()[..2], [4, 4]);

    let site = Site::new(COUNTING, &format!("{FEED}repeats = 'best'\n"));
    site.take("in/1.csv", visits("a1@1 b1@1"));
    site.take("in/2.csv", visits("a1@2"));
    assert_eq!(site.take("in/2.csv", visits("a0@2")), [2, 0, 1]);
    site.ok("record outcome b failure --reason x");
    assert_eq!(site.take("in/3.csv", visits("b1@3")), [1, 1, 2]);

    let mut broker = Broker::down();
    broker.start("");
    let feed = |keys: &str| format!("{}{keys}\n", broker.feed(""));
    let site = Site::new(COUNTING, &feed(""));
    broker.publish("a1 a0 b0 b1 c0");
    assert_eq!(site.once(), [1, 2, 0]);
    site.configure(&feed("repeats = 'best'"));
    broker.publish("b0");
    assert_eq!(site.once(), [2, 1, 1]);
}

#[test]
fn rows_without_ids_count_once_in_any_order() {
    let feed = |name: &str| {
        format!(
            "[[trial.feed]]\nname = '{name}'\nfiles = 'in/{name}*'\nmode = 'snapshot'\ncolumns.subject = ''\n"
        )
    };
    let rows =
        |rows: &str| rows.chars().fold("outcome,ward\n".to_owned(), |all, row| format!("{all}{row},x\n"));
    let site = Site::new(COUNTING, &(feed("north") + &feed("south")));
    site.write("in/south1.csv", rows("10"));
    assert_eq!(site.take("in/north1.csv", rows("111111000000 ")), [7, 7, 0]);
    assert_eq!(site.take("in/north2.csv", rows("0000001111111")), [8, 7, 0]);
    assert_eq!(site.take("in/north3.csv", rows("01010101010100")), [7, 9, 0]);
    site.fails("record retract north-success-1 --reason x", 1, "correct it in its file");
    site.edit("trialwatch.toml", "mode = 'snapshot'", "");
    site.fails("check", 1, "only with mode = \"snapshot\"");
}

#[test]
fn a_file_with_nothing_to_use_is_reported_until_that_is_over() {
    let site = Site::new(COUNTING, &format!("{FEED}where.visit = 12\n"));
    let take = |name: &str, rows: &str| {
        (site.take(name, format!("subject,outcome,visit\n{rows}")), site.problems().join(" "))
    };
    assert_eq!(take("in/1.csv", ""), ([0, 0, 0], "empty".into()));
    assert_eq!(take("in/2.csv", "a,0,4\n"), ([0, 0, 0], "empty empty".into()));
    assert_eq!(take("in/3.csv", "a,0,4\na,1,12\n"), ([1, 0, 0], "".into()));
    site.edit("trialwatch.toml", "= 12", "= 12\nmissing = 'UNK'");
    assert_eq!((site.once(), site.problems()), ([1, 0, 0], vec![]));

    let whole = site.read("in/3.csv");
    assert_eq!((site.take("in/3.csv", ""), site.problems()), ([1, 0, 0], vec!["empty".into()]));
    assert_eq!((site.take("in/3.csv", whole), site.problems()), ([1, 0, 0], vec![]));

    assert_eq!(take("in/4.csv", "b,0,WK12\n"), ([1, 0, 0], "empty".into()));
    site.edit("trialwatch.toml", "= 12", "= [12, 'WK12']");
    assert_eq!((site.once(), site.problems()), ([1, 1, 0], vec![]));

    site.write("in/5.csv", "subject,outcome,visit\nc,x,12\nd,x,12\ne,x,12\n");
    site.fails("run --once", 1, "most of its rows");
    assert_eq!(take("in/6.csv", "c,1,12\nd,1,12\ne,1,12\n"), ([4, 1, 0], "".into()));
}

#[test]
fn a_feed_keeps_its_claims_when_it_gets_a_name() {
    let site = Site::new(COUNTING, &format!("{FEED}mode = 'snapshot'\n"));
    site.take("in/1.csv", csv("a1 b1 c0"));
    for (name, rows, counts) in [("EDC", "a1 b1", [2, 0, 0]), ("Rave", "a1 d0", [1, 1, 0])] {
        site.configure(&format!("{FEED}mode = 'snapshot'\nname = '{name}'\n"));
        assert_eq!(site.take(&format!("in/{name}.csv"), csv(rows)), counts);
        let feeds = site.status()["feeds"].clone();
        assert_eq!((feeds.as_array().unwrap().len(), feeds[0]["feed"].as_str()), (1, Some(name)));
    }
}

#[test]
fn a_wrong_key_names_its_mend() {
    for (keys, words) in [
        ("success = { below = 3 }", "expected `at_least` or `at_most`"),
        ("success = { at_least = 3, at_most = 2 }", "has `at_least` above"),
        ("success = {}", "needs a number"),
        ("otherwise = 'pending'", "expected `success` or `failure`"),
        ("failure = 'UNK'\nmissing = 'unk'", "another meaning"),
        ("gives = 'arm'\nsuccess = 'CR'", "move it to the feed of outcomes"),
        ("columns.subject = []", "must name a column"),
        ("member = '['", "member"),
        ("name = 'a'\n[[trial.feed]]\nfiles = 'x'\nname = 'a'", "another feed's too"),
    ] {
        Site::new(COUNTING, &format!("{FEED}{keys}\n")).fails("check", 1, words);
    }
}

#[test]
fn damaged_and_oversized_files_are_refused_under_a_cap_on_memory() {
    let site = Site::new(COUNTING, FEED);
    let gzip = |bytes: &[u8]| {
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(bytes).unwrap();
        packed.finish().unwrap()
    };
    let sample = |name: &str| std::fs::read(format!("{ROOT}/tests/{name}")).unwrap();
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("a.csv", zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
    (0..257).for_each(|_| zip.write_all(&[b' '; 1 << 20]).unwrap());
    let mut pages = sample("samples/plain.sas7bdat");
    pages[204..208].copy_from_slice(&(1_u32 << 24).to_le_bytes());
    let mut files = vec![
        ("bomb.dsjc".to_owned(), gzip(&[b' '; 1 << 20]).repeat(4096), "over the limit of 256 MiB"),
        ("bomb.zip".into(), zip.finish().unwrap().into_inner(), "over the limit of 256 MiB"),
        (
            "rows.gz".into(),
            [gzip(b"subject,outcome\n"), gzip(&b"a,1\n".repeat(1 << 20)).repeat(6)].concat(),
            "rows, the limit",
        ),
        (
            "commas.gz".into(),
            [gzip(b"subject,outcome\na,1"), gzip(&[b','; 1 << 20]).repeat(30)].concat(),
            "over the limit of 1 MiB",
        ),
        ("vast.xls".into(), sample("samples/vast.xls"), "over the limit of 8 million"),
        ("pages.sas7bdat".into(), pages, "not a whole SAS dataset"),
    ];
    let wholes = [
        "samples/compressed.sas7bdat",
        "samples/version-9.xpt",
        "samples/by-hand.xls",
        "cases/zip/incoming/a.zip",
        "cases/binary-formats-unnamed/incoming/a.dsjc",
    ];
    for (i, mut bytes) in wholes.map(sample).into_iter().enumerate() {
        let len = bytes.len();
        files.push((format!("cut{i}"), bytes[..len / 2].into(), "wait for the whole file"));
        bytes[len / 4..].fill(0xFF);
        files.push((format!("damaged{i}"), bytes, "wait for the whole file"));
        files.push((format!("large{i}"), sample(wholes[i]), "over the limit of 256 MiB"));
    }
    for (name, bytes, _) in &files {
        site.write(&format!("in/{name}"), bytes);
        let file = std::fs::File::options().write(true).open(site.path(&format!("in/{name}"))).unwrap();
        file.set_len(if name.starts_with("large") { 1 << 30 } else { bytes.len() as u64 }).unwrap();
    }
    site.write("in/good.csv", csv("a1"));
    let mut capped = Command::new("bash");
    capped.args(["-c", "ulimit -d 200000 && exec \"$0\" run", BINARY]).env_remove("TRIALWATCH_CONFIG");
    // Each thread's stack counts toward the cap.
    capped.envs([("TOKIO_WORKER_THREADS", "2"), ("RAYON_NUM_THREADS", "2")]);
    let daemon = site.spawn(capped);
    daemon.await_log("watching");
    await_value((files.len(), [1, 0, 0]), || (site.problems().len(), site.counts()));
    assert!(!daemon.stop().contains("panicked"));
    for problem in site.status()["problems"].as_array().unwrap() {
        let (.., words) = files.iter().find(|(name, ..)| problem["file"] == format!("in/{name}")).unwrap();
        assert!(problem["reason"].as_str().unwrap().contains(words), "{problem}");
    }
}

#[test]
fn status_and_solve_show_the_posterior() {
    let plan = "[trial]\noutcomes = 10\nsuccess.min_successes = 5\n\
                prior = [{ alpha = 1, beta = 1, weight = 0.5 }, { alpha = 3, beta = 1, weight = 0.5 }]\n";
    let site = Site::new(&format!("{}\n{plan}", PLAN.split_once('\n').unwrap().1), FEED);
    site.take("in/1.csv", csv("a1"));
    // A success has the chances 1/2 and 3/4 under the two.
    let want = serde_json::json!([{ "alpha": 2, "beta": 1, "weight": 0.4 }, { "alpha": 4, "beta": 1, "weight": 0.6 }]);
    for command in ["status t", "solve plan.toml --successes 1"] {
        assert_agrees(&site.json(command)["posterior"], &want, command);
        assert!(site.ok(command).contains("Beta(2, 1) with weight 40"), "{}", site.ok(command));
    }
}
