//! A clock that is wrong, and the way back.

use serde_json::{Value, json};

use crate::support::smtp::Smtp;
use crate::support::*;

/// It says to wait at first, and to build a year on.
const LONG: &str = "trial = { outcomes = 36, prior = { alpha = 7, beta = 3 }, success.min_successes = 18 }\n\
                    costs.delay_penalty = 30\nproject = [{ name = 'plant', periods = 14, cost = 5 }]\n";
const READERS: &str = "alert = [{ to = 'full@example.org' }, { to = 'action@example.org', audience = 'action' }, \
                       { to = 'ops@example.org', audience = 'health' }]\n";
const ATTENTION: &str = "the service needs attention";

fn monthly(start: impl std::fmt::Display, keys: &str) -> Site {
    let plan = format!("{LONG}schedule = {{ start = {start}, period = 'month', periods = 24 }}");
    Site::new(&plan, &format!("stale_after = '0s'\n{keys}"))
}

/// Its calendar began today, and its clock can be moved under a daemon.
fn watched(smtp: &Smtp) -> Site {
    let site = monthly(chrono::Utc::now().date_naive(), &format!("{READERS}{FEED}{WEB}{}", smtp.config()));
    site.set_offset(0);
    site
}

fn audit(site: &Site) -> Value {
    let audit = site.json("audit");
    json!(["periods", "success_probability", "policies", "departures"].map(|key| &audit[key]))
}

#[test]
fn one_run_a_year_fast_is_a_fault_until_the_way_back_is_taken() {
    let (smtp, follows) = (Smtp::start(), "construction = 'follows-advice'\n");
    let site = monthly(START, &format!("{follows}{READERS}{FEED}{}", smtp.config()));
    let twin = monthly(START, &format!("{follows}{FEED}"));
    for (site, day) in [(&site, 368), (&twin, 2)] {
        site.set_day(1);
        site.take("in/1.csv", csv("a1 b1"));
        site.set_day(day);
        site.take("in/2.csv", csv("c1"));
        site.set_day(3);
    }
    assert_agrees(&site.status(), &json!({ "elapsed": 12, "built": { "plant": 2 } }), "fast");
    assert_eq!((site.advice(), site.faults()), ("build plant".into(), vec!["clock".into()]));
    for command in ["check", "run --once"] {
        site.fails(command, 1, "the clock is behind the log");
    }
    assert!(site.ok("verify").contains("the clock is behind the log"));
    assert!(site.run("audit").err.contains("the clock is behind the log"));

    assert!(site.ok("record clock --reason battery").contains("12 periods reopened"));
    site.ok("run --once");
    assert_agrees(
        &site.status(),
        &json!({ "elapsed": 0, "built": { "plant": 0 }, "faults": [] }),
        "corrected",
    );
    assert_eq!((site.advice(), audit(&site)), ("wait".into(), audit(&twin)));
    smtp.await_subjects("full", &["wait", "build plant", "corrected: wait"]);
    smtp.await_subjects("ops", &[ATTENTION, "all clear"]);
    let told = smtp.mails("action").pop().unwrap().text.replace(['\r', '\n'], " ");
    assert!(told.contains("reopened 12 periods") && told.contains("is: wait"), "{told}");
    site.fails("record clock", 1, "the log shows no wrong clock");

    for site in [&site, &twin] {
        site.set_day(400);
        site.take("in/3.csv", csv("d0"));
        site.ok("check");
    }
    assert_eq!(audit(&site), audit(&twin));
    site.ok("rebuild");
    assert!(site.ok("verify --advice").contains("differs on 0"));
    assert_eq!((site.events("--type period_closed").len(), audit(&site)), (12 + 13, audit(&twin)));
}

#[test]
fn advice_that_waits_for_a_release_is_withdrawn_with_its_periods() {
    let alert = "alert = [{ to = 'a@example.org', release_by = 'ann' }]";
    let site = monthly(START, &format!("{alert}\n{FEED}{}", Smtp::start().config()));
    for (day, subject) in [(1, "a1"), (368, "b1")] {
        site.set_day(day);
        site.take(&format!("in/{day}.csv"), csv(subject));
    }
    site.set_day(3);
    site.ok("record clock");
    let mails = site.events("--type disclosure");
    site.fails(&format!("outbox release {} --by ann", mails[1]["seq"]), 1, "is not held");
    assert_eq!(site.sql("SELECT state FROM outbox ORDER BY disclosure").unwrap(), "held\nwithdrawn");
}

#[test]
fn advice_that_waits_for_the_server_is_withdrawn_too() {
    let smtp = Smtp::start();
    let site = monthly(chrono::Utc::now().date_naive(), &format!("{READERS}{FEED}{}", smtp.config()));
    site.take("in/a.csv", csv("a1 b1"));
    smtp.state().stalls_at = Some("DATA");
    let connections = smtp.state().connections;
    site.set_offset(370);
    let _daemon = site.start();
    await_value(connections + 2, || smtp.state().connections);
    site.set_offset(0);
    site.ok("record clock");
    smtp.state().stalls_at = None;
    smtp.await_subjects("full", &["wait", "corrected: wait"]);
}

#[test]
fn a_running_daemon_holds_a_leap_even_through_a_restart() {
    let smtp = Smtp::start();
    let site = watched(&smtp);
    let daemon = site.start();
    smtp.await_subjects("full", &["wait"]);
    for days in [365, -365] {
        site.set_offset(days);
        await_value(Some(vec!["clock".into()]), || daemon.faults());
        site.fails("record build plant", 1, "the clock leapt");
        await_value(1, || smtp.mails("ops").len() % 2);
        site.set_offset(0);
        await_faults(&site, &daemon, &[]);
        await_value(0, || smtp.mails("ops").len() % 2);
    }
    smtp.await_subjects("ops", &[ATTENTION, "all clear", ATTENTION, "all clear"]);

    site.set_offset(100);
    await_faults(&site, &daemon, &["clock"]);
    daemon.stop();
    let daemon = site.start();
    site.deliver("in/a.csv", csv("a1"));
    site.await_counts([1, 0, 0]);
    await_faults(&site, &daemon, &["clock"]);
    assert_eq!((&site.status()["elapsed"], site.events("--type period_closed").len()), (&json!(0), 0));

    site.fails("record clock --fast-by 100d", 1, "put it right first");

    // The leap was right after all.
    site.ok("record clock");
    await_faults(&site, &daemon, &[]);
    assert_eq!(site.events("--type period_closed").len(), 3);
}

#[test]
fn a_daemon_that_started_fast_is_put_right_while_it_runs() {
    let smtp = Smtp::start();
    let site = watched(&smtp);
    site.take("in/a.csv", csv("a1 b1"));
    site.set_offset(370);
    let daemon = site.start();
    smtp.await_subjects("full", &["wait", "build plant"]);
    site.set_offset(0);
    await_value(Some(vec!["clock".into()]), || daemon.faults());
    assert!(site.ok("record clock").contains("The clock was 3"));
    await_faults(&site, &daemon, &[]);
    smtp.await_subjects("full", &["wait", "build plant", "corrected: wait"]);
    assert_eq!(site.status()["elapsed"], 0);
}

#[test]
fn an_amount_must_fit_the_log_and_a_new_one_replaces_the_old() {
    let site = monthly(START, FEED);
    for (day, subject) in [(40, "a1"), (100 + 365, "b1"), (135 + 365, "c1")] {
        site.set_day(day);
        site.take(&format!("in/{day}.csv"), csv(subject));
    }
    site.set_day(140);
    for amount in ["3650d", "1d", "0s"] {
        site.fails(&format!("record clock --fast-by {amount}"), 1, "between 360 days fast and 425 days fast");
    }
    let came =
        || ["b", "c"].map(|id| site.json(&format!("explain {id}"))["claims"][0]["recorded_at"].clone());
    let days = |days: [u32; 2]| days.map(|day| json!(format!("{}T12:00:00Z", date(day))));
    site.ok("record clock");
    assert_eq!(came(), days([105, 140]));
    let run = &site.events("--type clock")[0]["payload"]["redated"][0];
    let again = format!("record clock --from {} --to {} --fast-by 365d", run["from"], run["to"]);
    site.ok(&again);
    site.fails(&again, 1, "have their times already");
    site.ok("rebuild");
    assert_eq!(came(), days([100, 135]));

    // A flat battery puts all of a sound log in the future.
    site.set_day(0);
    site.fails("record clock", 1, "check that it is really");
}

#[test]
fn correcting_an_old_error_again_moves_no_other_event_and_no_other_trial() {
    let site = monthly(START, FEED);
    let take = |day: u32, subject: &str| {
        site.set_day(day);
        site.take(&format!("in/{subject}.csv"), csv(&format!("{subject}1")));
    };
    take(10, "a");
    take(20 + 100, "b");
    site.set_day(40);
    site.ok("record clock");
    site.write(
        "trialwatch.toml",
        site.read("trialwatch.toml") + "[[trial]]\nid = 'u'\nplan = 'plan.toml'\n" + FEED,
    );
    take(70, "c");
    take(80 + 365, "d");
    site.set_day(90);
    site.ok("record clock --fast-by 365d");
    let run = &site.events("--type clock")[0]["payload"]["redated"][0];
    site.ok(&format!("record clock --from {} --to {} --fast-by 100d", run["from"], run["to"]));
    for (trial, subject, day) in
        [("t", "a", 10), ("t", "b", 20), ("t", "c", 70), ("t", "d", 80), ("u", "c", 70), ("u", "d", 80)]
    {
        let came = &site.json(&format!("explain {trial} {subject}"))["claims"][0]["recorded_at"];
        assert_eq!(*came, format!("{}T12:00:00Z", date(day)), "{trial} {subject}");
    }
    site.ok("verify");
}

#[test]
fn a_period_that_closed_early_is_still_a_fault_once_its_time_has_come() {
    let site = monthly(START, FEED);
    for (day, subject) in [(20, "a1"), (65, "b1"), (28, "c1"), (70, "d1")] {
        site.set_day(day);
        site.write(&format!("in/{subject}.csv"), csv(subject));
        site.run("run --once");
    }
    assert_eq!(site.faults(), ["clock"]);
    site.fails("record clock", 1, "say which");
    let wrong = site.events(&format!("--since {} --until {}", date(65), date(65)));
    let [from, to] = [&wrong[0], wrong.last().unwrap()].map(|event| event["seq"].as_i64().unwrap());
    site.fails("record clock --from 999 --to 999 --fast-by 40d", 1, "nothing was changed");
    site.fails(&format!("record clock --from {} --to {to} --fast-by 400d", from + 3), 1, "cannot have been");
    assert_eq!(site.faults(), ["clock"]);
    site.ok("record clock --fast-by 40d");
    site.fails("record clock --fast-by 40d", 1, "nothing was changed");
    assert_eq!((site.once(), site.faults()), ([4, 0, 0], vec![]));
}

#[test]
fn a_leap_that_is_undone_while_the_daemon_is_down_is_over() {
    let site = watched(&Smtp::start());
    let daemon = site.start();
    site.set_offset(-1);
    await_value(Some(vec!["clock".into()]), || daemon.faults());
    drop(daemon);
    site.set_offset(0);
    assert!(site.faults().is_empty());
}

#[test]
fn a_real_outage_of_months_catches_up_by_itself() {
    let site = monthly(START, FEED);
    site.set_day(1);
    site.take("in/a.csv", csv("a1"));
    site.set_day(300);
    site.ok("run --once");
    assert_eq!((site.events("--type period_closed").len(), site.faults()), (9, vec![]));
}

#[test]
fn a_slow_clock_loses_nothing_and_needs_a_person_only_if_a_period_has_passed() {
    for (right_again, faults) in [(75, vec![]), (100, vec!["clock".to_owned()])] {
        let site = monthly(START, FEED);
        for (day, subject) in [(1, "a1"), (40, "b1"), (65, "c1")] {
            site.set_day(day);
            site.take(&format!("in/{day}.csv"), csv(subject));
        }
        site.set_day(2);
        site.write("in/late.csv", csv("d0"));
        site.fails("run --once", 1, "the clock is behind the log");
        // Taking this clock's word would undo two months of a sound log.
        site.fails("record clock", 1, "check that it is really");
        site.fails("record clock --slow-by 68d", 1, "put it right first");
        assert_eq!((site.counts(), &site.status()["elapsed"]), ([3, 1, 0], &json!(2)));

        site.set_day(right_again);
        site.run("run --once");
        site.set_day(130);
        assert_eq!(site.faults(), faults);
        if !faults.is_empty() {
            site.ok("record clock --slow-by 95d");
            assert_eq!(site.json("explain d")["claims"][0]["recorded_at"], format!("{}T12:00:00Z", date(97)));
        }
        assert_eq!((site.once(), site.faults()), ([3, 1, 0], vec![]));
    }
}

#[test]
fn a_record_that_its_true_time_rules_out_is_named() {
    let site = monthly(START, FEED);
    site.set_day(1);
    site.take("in/a.csv", csv("a1"));
    site.set_day(2);
    site.ok("record progress plant=12");
    site.ok("record build plant");
    site.set_day(3);
    site.ok("record build plant");
    let last = site.events("--type construction")[2]["seq"].clone();
    site.set_day(200);
    let said = site.ok(&format!("record clock --from {last} --to {last} --slow-by 150d"));
    let undone = site.ok(&format!("record clock --from {last} --to {last} --slow-by 0s"));
    assert!(!undone.contains("no longer counts"), "{undone}");
    assert!(said.contains(&format!("Event {last} no longer counts: \"plant\" is finished")), "{said}");
}
