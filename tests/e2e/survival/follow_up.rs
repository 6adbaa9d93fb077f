//! News and corrections, from one export to the next.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use super::{UNTIMED, take, untimed};
use crate::support::broker::Broker;
use crate::support::patients::*;
use crate::support::*;

/// "a5 b7+" as an export of one arm: a has an event at 5, and b is censored at 7.
fn rows(rows: &str) -> String {
    let row = |row: &str| {
        format!(
            "{},treatment,{},{}\n",
            &row[..1],
            row[1..].trim_end_matches('+'),
            u8::from(!row.ends_with('+'))
        )
    };
    rows.split_whitespace().map(row).fold("subject,arm,time,event\n".into(), |all, row| all + &row)
}

/// What a subject counts as, in the same notation.
fn counted(site: &Site, id: &str) -> String {
    let value = &site.json(&format!("explain {id}"))["counted"];
    if value["followed"].is_null() {
        value["observed"]["event"][0].to_string()
    } else {
        format!("{}+", value["followed"])
    }
}

fn corrections(site: &Site) -> Vec<String> {
    site.events("--type correction")
        .iter()
        .map(|event| event["payload"]["subject"].as_str().unwrap().into())
        .collect()
}

#[test]
fn longer_follow_up_and_an_event_are_news_and_the_rest_are_corrections() {
    for mode in ["append", "snapshot"] {
        let site = untimed(&format!("mode = '{mode}'"));
        take(&site, "in/1.csv", rows("a10+ b10+ c10+ d5 e5 f10+ g10+"));
        take(&site, "in/2.csv", rows("a20+ b15 c8 d20+ e6 f9+ g20+"));
        assert_eq!(
            ["a", "b", "c", "d", "e", "f"].map(|id| counted(&site, id)),
            ["20+", "15", "8", "20+", "6", "9+"]
        );
        assert_eq!((corrections(&site), site.reasons()), (["d", "e", "f"].map(String::from).into(), vec![]));
        assert_eq!(
            (site.events("--subject a").len(), &site.json("explain a")["claims"][0]["followed_in"]),
            (1, &json!("in/2.csv"))
        );
    }
}

#[test]
fn a_ruling_stands_until_the_feed_says_something_new() {
    let broker = &mut Broker::down();
    broker.start("");
    for is_queue in [false, true] {
        let site = if is_queue { Site::new(UNTIMED, &broker.feed("")) } else { untimed("") };
        let mut week = 0;
        let mut give = |text: &str| {
            week += 1;
            if !is_queue {
                return drop(take(&site, &format!("in/{week}.csv"), rows(text)));
            }
            let message = |row: &str| json!({ "subject": &row[..1], "arm": "treatment", "time": row[1..].trim_end_matches('+'), "event": !row.ends_with('+') });
            broker.publish_raw(
                "outcomes.t",
                text.split(' ').map(|row| message(row).to_string().into_bytes()).collect::<Vec<_>>(),
            );
            site.ok("run --once");
        };
        let all = || ["a", "b", "c", "d"].map(|id| counted(&site, id)).join(" ");
        give("a10+ b10+ c10+ d5");
        for ruling in
            ["a censored --days 4", "b event --days 8", "c censored --days 15", "d censored --days 10"]
        {
            site.ok(&format!("record outcome {ruling}"));
        }
        give("a20+ b20+ c20+ d5");
        assert_eq!(all(), "4+ 8 20+ 10+");
        give("a25+ b25+ c25+ d5");
        give("a4+ b9 c30+ d30+");
        assert_eq!(all(), "4+ 9 30+ 30+");
        give("a40+ b9 c35 d40+");
        assert_eq!((all(), site.reasons()), ("40+ 9 35 40+".into(), vec![]));
        site.ok("verify");
    }
}

#[test]
fn a_ruling_outlives_the_news_that_follows_or_is_asked_about() {
    let site = untimed("");
    let give = |week: u32, cells: [&str; 4]| {
        let rows: String = ["a", "b", "c", "d"]
            .iter()
            .zip(cells)
            .map(|(id, cells)| format!("{id},treatment,2020-01-11,{cells}\n"))
            .collect();
        take(&site, &format!("in/{week}.csv"), format!("subject,arm,start,time,event\n{rows}"));
        ["a", "b", "c", "d"].map(|id| counted(&site, id)).join(" ")
    };
    give(1, ["100,0"; 4]);
    for ruling in [
        "a censored --days 100 --arm control",
        "b censored --days 110 --start 2020-01-01",
        "c censored --days 50",
        "d censored --days 130",
    ] {
        site.ok(&format!("record outcome {ruling}"));
    }
    assert_eq!((give(2, ["120,0"; 4]), site.reasons()), ("120+ 130+ 50+ 130+".into(), vec![]));
    assert!(site.ok("explain a").contains("gives the latest follow-up"));
    [3, 4].into_iter().for_each(|week| {
        drop(give(week, ["140,1", "140,1", "140,1", ["140,0", "150,1"][week as usize - 3]]))
    });
    assert!(
        site.reasons().len() == 3
            && site.reasons().iter().all(|reason| reason.contains("undoes what a person")),
        "{:?}",
        site.reasons()
    );
    site.ok("record outcome a event --days 140 --arm control");
    give(5, ["140,1", "140,1", "140,1", "151,1"]);
    assert_eq!((site.reasons().len(), &site.json("explain a")["counted"]["arm"]), (2, &json!("control")));
}

#[test]
fn a_feeds_new_arm_does_not_bring_back_what_was_overruled() {
    let site = untimed("");
    take(&site, "in/1.csv", rows("a10+ b5 c10+"));
    site.ok("record outcome a event --days 8");
    site.ok("record outcome b censored --days 9");
    take(&site, "in/2.csv", rows("a20+ b5 c20+").replacen("treatment", "control", 2));
    assert_eq!(
        ([counted(&site, "a"), counted(&site, "b")].join(" "), site.problems()),
        ("8 9+".into(), vec!["row".into(); 2])
    );
}

#[test]
fn a_feed_that_lags_never_erases_anothers_event() {
    let site = untimed("[[trial.feed]]\nfiles = 'deaths.csv'");
    take(&site, "deaths.csv", rows("a15"));
    take(&site, "in/1.csv", rows("a12+ b12+"));
    assert_eq!((counted(&site, "a"), site.reasons()), ("15".into(), vec![]));
    take(&site, "in/2.csv", rows("a19+ b19+"));
    assert_eq!((counted(&site, "a"), site.problems()), ("15".into(), vec!["row".into()]));
}

#[test]
fn a_feed_that_lags_shortens_no_follow_up() {
    let site = untimed("[[trial.feed]]\nfiles = 'other.csv'");
    take(&site, "in/1.csv", rows("a30+ b30+"));
    for (other, a) in [("a10+", "30+"), ("a20+", "30+"), ("a40+", "40+"), ("a35+", "35+")] {
        take(&site, "other.csv", rows(other));
        assert_eq!(counted(&site, "a"), a);
    }
}

#[test]
fn a_withdrawal_outlasts_a_trim_and_a_new_arm_and_mended_labels_name_the_ruled() {
    let site = untimed("");
    take(&site, "in/1.csv", rows("a30+ b30+ c30+"));
    ["a", "b"].iter().for_each(|id| drop(site.ok(&format!("record outcome {id} censored --days 5"))));
    take(&site, "in/2.csv", rows("a40+ b29+ c40+").replacen("treatment", "control", 1));
    assert_eq!(["a", "b"].map(|id| counted(&site, id)), ["5+"; 2]);
    assert_eq!(site.json("explain a")["counted"]["arm"], "control");
    site.edit(
        "trialwatch.toml",
        "in/*'",
        "in/*'\ntreatment = 'control'\ncontrol = 'treatment'\nhold_above = 1",
    );
    site.run("run --once");
    site.run("record accept");
    site.ok("run --once");
    assert!(site.status()["notes"].to_string().contains("in another arm, start or stratum"));
}

#[test]
fn a_mass_of_events_from_long_ago_is_held() {
    let (site, trial) = (untimed(""), patients(1, 40, 1, [1e5; 2]));
    take(&site, "in/1.csv", export(&as_of(&trial, 300)));
    take(
        &site,
        "in/2.csv",
        export(&trial.into_iter().map(|it| Patient { days: 20, has_event: true, ..it }).collect::<Vec<_>>()),
    );
    assert!(site.reasons()[0].contains("months before they were last seen"));
}

#[test]
fn events_that_go_or_move_are_held_however_many_subjects_are_censored() {
    let (site, trial) = (untimed(""), patients(1, 400, 10, [2000.0; 2]));
    let first = as_of(&trial, 100);
    take(&site, "in/1.csv", export(&first));
    let without: Vec<Patient> =
        as_of(&trial, 107).into_iter().map(|it| Patient { has_event: false, ..it }).collect();
    assert!(agrees(&take(&site, "in/2.csv", export(&without)), &first));
    assert!(site.reasons()[0].contains("events") && site.problems() == ["held"]);
}

#[test]
fn an_export_that_is_older_by_its_time_and_further_on_is_asked_about() {
    let (site, trial) = (untimed(""), patients(1, 40, 10, [200.0; 2]));
    take(&site, "in/a.csv", export(&as_of(&trial, 50)));
    site.write("in/b.csv", export(&as_of(&trial, 90)));
    std::fs::File::open(site.path("in/b.csv")).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    site.ok("run --once");
    assert_eq!(site.problems(), ["doubtful"]);
    site.ok("record accept");
    site.ok("run --once");
    assert!(agrees(&site.status(), &as_of(&trial, 90)) && site.problems().is_empty());
}

#[test]
fn a_weeks_follow_up_takes_a_few_bytes_for_each_subject() {
    let (site, trial) = (untimed(""), patients(1, 1000, 1, [1e6; 2]));
    let size = || site.sql("SELECT sum(length(payload)) FROM events").unwrap().parse::<u32>().unwrap();
    take(&site, "in/1.csv", export(&as_of(&trial, 1000)));
    let before = size();
    assert!(agrees(&take(&site, "in/2.csv", export(&as_of(&trial, 1007))), &as_of(&trial, 1007)));
    assert!(size() - before < 14 * 1000, "{}", size() - before);
}

fn miscounted(site: &Site, seen: &[Patient]) -> String {
    let is_wrong = |it: &&Patient| {
        counted(site, &it.id) != format!("{}{}", it.days, if it.has_event { "" } else { "+" })
    };
    let explained =
        seen.iter().find(is_wrong).map(|it| format!("{it:?}\n{}", site.ok(&format!("explain {}", it.id))));
    format!("{:?}\n{}", site.reasons(), explained.unwrap_or_default())
}

/// Whatever the files are called and whatever else befalls them, the data are those of the latest
/// export; and every earlier state can be had again.
#[test]
fn the_latest_export_stands_through_random_histories() {
    let seeds = std::env::var("TRIALWATCH_SEEDS").map_or(8, |seeds| seeds.parse().unwrap());
    for seed in 0..seeds {
        let (mut rng, mode) = (ChaCha8Rng::seed_from_u64(seed), ["append", "snapshot"][seed as usize % 2]);
        let (site, mut trial) =
            (untimed(&format!("mode = '{mode}'\n")), patients(seed, 40, 60, [150.0, 100.0]));
        let names = [100, 1, 2, 3][seed as usize / 2 % 4];
        let (mut past, mut story) = (Vec::new(), Vec::new());
        for week in 1..=12 {
            let (day, name) = (14 * week, format!("in/{}.csv", week % names));
            let corrected = &mut trial[rng.random_range(0..40)];
            (corrected.days, corrected.has_event) = (rng.random_range(0..200), rng.random());
            let seen = as_of(&trial, day);
            let mut status = take(&site, &name, export(&seen));
            let (other, mishap) =
                (format!("in/{}.csv", rng.random_range(1..=week) % names), rng.random_range(0..7));
            story.push((week, mishap, other.clone()));
            match mishap {
                0 if site.path(&other).exists() => {
                    status =
                        take(&site, &other, site.read(&other).replace('\n', "\r\n").replace("\r\r", "\r"))
                }
                1 if site.path(&other).exists() => {
                    status = take(&site, &format!("in/copy-{week}.csv"), site.read(&other))
                }
                2 if other != name => drop(std::fs::remove_file(site.path(&other))),
                3 => {
                    let late = format!("in/late-{week}.csv");
                    site.write(&late, export(&as_of(&trial, day - 5)));
                    std::fs::File::open(site.path(&late))
                        .unwrap()
                        .set_modified(std::time::UNIX_EPOCH)
                        .unwrap();
                    status = take(&site, &name, export(&seen));
                }
                4 => {
                    site.configure(&format!(
                        "blinded = false\n{FEED}mode = '{mode}'\nmissing = 'unknown-{week}'"
                    ));
                    site.edit("trialwatch.toml", "100ms", "0s");
                    status = take(&site, &name, export(&seen));
                }
                _ => {}
            }
            assert!(agrees(&status, &seen), "seed {seed}, {story:?}: {}", miscounted(&site, &seen));
            past.push((site.sql("SELECT max(seq) FROM events").unwrap(), seen));
        }
        for (event, seen) in past.iter().step_by(3) {
            assert!(
                agrees(&site.json(&format!("status --as-of {event}")), seen),
                "seed {seed}, event {event}"
            );
        }
        site.ok("verify");
    }
}

#[test]
fn a_new_time_unit_reads_every_export_again() {
    let (site, trial) = (untimed("columns.start = ''\n"), patients(1, 40, 10, [200.0; 2]));
    [30, 60]
        .into_iter()
        .for_each(|day| drop(take(&site, &format!("in/{day}.csv"), export(&as_of(&trial, day)))));
    site.edit("trialwatch.toml", "columns", "time_unit = 'week'\ncolumns");
    site.run("run --once");
    site.ok("record accept");
    site.ok("run --once");
    let in_weeks: Vec<Patient> =
        as_of(&trial, 60).into_iter().map(|it| Patient { days: 7 * it.days, ..it }).collect();
    let censored = in_weeks.iter().find(|it| !it.has_event).unwrap();
    assert!(
        agrees(&site.status(), &in_weeks) && counted(&site, &censored.id) == format!("{}+", censored.days)
    );
}
