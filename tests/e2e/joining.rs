//! Joining a trial that is under way.

use serde_json::{Value, json};

use crate::support::broker::Broker;
use crate::support::smtp::Smtp;
use crate::support::*;

/// The prior says to build, and the first period's outcomes say to stop.
const FAILING: &str = "trial = { outcomes = 4000, success.min_successes = 1900 }\nschedule.periods = 20\n\
    costs.delay_penalty = 12\nproject = [{ name = 'plant', periods = 20, cost = 10 }]";

fn late(feed: &str, smtp: &Smtp) -> Site {
    let alert =
        "[[trial.alert]]\nto = 'a@example.org'\n[[trial.alert]]\nto = 'ops@example.org'\naudience = 'health'";
    let site = Site::new(
        &daily(FAILING),
        &format!("construction = 'follows-advice'\n{feed}\n{alert}\n{}", smtp.config()),
    );
    site.set_day(10);
    site
}

fn rows() -> String {
    (0..2000).map(|i| format!("s{i}-{} ", u8::from(i % 5 == 0))).collect()
}

fn history(site: &Site, smtp: &Smtp) -> (Vec<Value>, Value, Vec<String>) {
    let events = site.events("--type joined --type period_closed --type advice --type phase");
    let policies = site.json("audit --policy optimal")["policies"].clone();
    (events.iter().map(|event| event["payload"].clone()).collect(), policies, smtp.subjects("a@"))
}

#[test]
fn history_is_the_same_however_many_tries_it_took() {
    let smtp = Smtp::start();
    let clean = late(FEED, &smtp);
    clean.take("in/a.csv", csv(&rows()));
    assert_agrees(&clean.status(), &json!({ "elapsed": 10, "built": { "plant": 1 } }), "");
    let want = history(&clean, &smtp);

    for wrong in [
        "columns.outcome = 'AVALC'",
        "success = ['CR']",
        "where.subject = 'nobody'",
        "columns.outcome = 'subject'",
    ] {
        let smtp = Smtp::start();
        let site = late(&format!("{FEED}{wrong}"), &smtp);
        site.ok("run --once");
        site.write("in/a.csv", csv(&rows()));
        assert!(site.run("check").out.replace('\n', " ").contains("is being joined"), "{wrong}");
        site.run("run --once");
        assert!(site.events("--type period_closed --type advice").is_empty(), "{wrong}");
        assert!(
            smtp.mails("ops")[0].text.contains("record join") && site.ok("status").contains("provisional")
        );
        site.edit("trialwatch.toml", wrong, "");
        site.once();
        assert_eq!(history(&site, &smtp), want, "{wrong}");
    }

    // A queue's backlog comes in many batches, from a broker that is down at first.
    let (smtp, mut broker) = (Smtp::start(), Broker::down());
    let site = late(&broker.feed(""), &smtp);
    site.fails("run --once", 1, "check the broker");
    broker.start("");
    broker.publish(&rows());
    site.once();
    assert!(site.events("--type import").len() > 1);
    assert_eq!(history(&site, &smtp), want);
}

#[test]
fn a_trial_with_no_outcome_yet_goes_on_when_a_person_says_so() {
    let smtp = Smtp::start();
    let site = late(FEED, &smtp);
    site.once();
    site.ok("record join");
    assert_eq!(site.events("--type period_closed").len(), 10);
    site.fails("record join", 1, "does not wait to be joined");
    site.once();
    assert_eq!(
        (smtp.subjects("a@"), smtp.subjects("ops").pop().unwrap()),
        (vec!["build plant".into()], "all clear".into())
    );
}

#[test]
fn a_period_of_minutes_that_was_meant_as_months_is_refused_before_anything_is_stored() {
    let site = Site::new(&daily(PLAN).replace("'day'", "'1m'"), FEED);
    site.write("in/a.csv", csv("a1"));
    // Before its start too, since the periods would close once that came.
    for clock in ["2059-12-01 00:00:00", "2060-03-01 00:00:00"] {
        site.write("clock", clock);
        for args in ["check", "run --once", "run", "status"] {
            site.fails(args, 1, "write \"month\" or \"quarter\", or \"1min\"");
        }
    }
    site.edit("plan.toml", "'1m'", "'1h'");
    site.fails("run --once", 1, "1440 periods would have passed");
    assert!(!site.path("trialwatch.db").exists());
    site.fails("record pause", 1, "1440 periods would have passed");
    site.edit("plan.toml", "'1h'", "'month'");
    site.once();
    assert_eq!((site.events("--type plan").len(), &site.status()["elapsed"]), (1, &json!(2)));
}

#[test]
fn a_start_in_the_wrong_decade_is_questioned_and_can_still_be_mended() {
    let site = Site::new(&daily(PLAN).replace("2060", "2050"), FEED);
    site.set_day(2);
    site.take("in/a.csv", csv("a1 b1"));
    assert!(site.status()["notes"].to_string().contains("readout at 2050-01-11"));
    site.edit("plan.toml", "2050", "2060");
    site.once();
    assert_eq!(site.events("--type period_closed").len(), 2);
}

#[test]
fn on_the_outcome_clock_a_label_that_is_missing_at_first_leaves_no_mark() {
    let joined = |wrong: &str| {
        let smtp = Smtp::start();
        let site = late(&format!("{FEED}{wrong}"), &smtp);
        site.write("plan.toml", FAILING);
        site.write("in/a.csv", csv(&(rows() + "x1 y0")));
        site.run("run --once");
        site.edit("trialwatch.toml", &format!("{FEED}{wrong}"), FEED);
        site.once();
        assert_agrees(&site.status(), &json!({ "elapsed": 10, "built": { "plant": 1 } }), wrong);
        let mut advice: Vec<_> =
            site.events("--type advice").iter().map(|event| event["payload"].clone()).collect();
        advice.dedup();
        (advice, site.json("audit")["policies"].clone(), smtp.subjects("a@"))
    };
    assert_eq!(joined("failure = ['PD']"), joined(""));
}

#[test]
fn a_second_feed_is_waited_for_and_work_is_filed_again_under_a_mended_calendar() {
    let site = Site::new(&daily(PLAN), &format!("{FEED}[[trial.feed]]\nfiles = 'other-*.csv'"));
    site.set_day(7);
    site.take("in/a.csv", csv("a1"));
    site.ok("record progress plant=3");
    site.ok("record build plant");
    assert!(site.status()["notes"].to_string().contains("a first file of"));
    site.edit("plan.toml", "'day'", "'3d'");
    site.take("other-1.csv", csv("b1"));
    site.set_day(9);
    assert_agrees(&site.status(), &json!({ "elapsed": 3, "built": { "plant": 4 }, "notes": [] }), "");
}

#[test]
fn a_calendar_that_the_outcomes_dates_contradict_is_questioned() {
    let site = Site::new(&daily(PLAN).replace("2060-01", "2059-12"), FEED);
    site.set_day(5);
    site.take("in/a.csv", format!("subject,outcome,date\na,1,{}\nb,1,{}\n", date(1), date(3)));
    assert!(site.status()["notes"].to_string().contains("before most outcomes' dates"));
    assert!(site.events("--type period_closed").is_empty());
}

#[test]
fn dates_and_arms_that_come_on_a_later_try_place_the_outcomes() {
    let plan = "trial = { outcomes = 20, control.outcomes = 20, success = { test = 'z', level = 0.1 } }\n\
                schedule.periods = 10\ncosts.delay_penalty = 1\nproject = [{ name = 'plant', periods = 2, cost = 1 }]";
    let export = |day: &dyn Fn(u32) -> u32| {
        (0..12)
            .map(|i| format!("s{i},{},{START},{}\n", i % 2, date(day(i))))
            .fold("subject,outcome,enrolled,seen\n".to_owned(), |all, row| all + &row)
    };
    let list = |rows: u32| {
        (0..rows).fold("subject,arm\n".to_owned(), |all, i| {
            all + &format!("s{i},{}\n", ["treatment", "control"][i as usize / 6])
        })
    };
    let joined = |first_column: &str, first_days: &dyn Fn(u32) -> u32, first_rows: u32| {
        let feeds = format!(
            "{FEED}columns.date = '{first_column}'\n[[trial.feed]]\nfiles = 'list.csv'\ngives = 'arm'"
        );
        let site = Site::new(&daily(plan), &feeds);
        site.set_day(6);
        site.write("list.csv", list(first_rows));
        site.take("in/a.csv", export(first_days));
        site.edit("trialwatch.toml", first_column, "seen");
        site.take("in/a.csv", export(&|i| i / 2));
        site.take("list.csv", list(12));
        site.events("--type joined")[0]["payload"].clone()
    };
    let clean = joined("seen", &|i| i / 2, 12);
    assert_eq!([joined("enrolled", &|i| i / 2, 4), joined("seen", &|_| 5, 4)], [clean.clone(), clean]);
}
