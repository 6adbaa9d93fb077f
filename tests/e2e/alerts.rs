//! What is worth a mail.

use crate::support::smtp::Smtp;
use crate::support::*;

fn alerting(keys: &str) -> (Smtp, Site) {
    let smtp = Smtp::start();
    let site =
        Site::new(PLAN, &format!("{FEED}[[trial.alert]]\nto = 'a@example.org'\n{keys}\n{}", smtp.config()));
    (smtp, site)
}

/// Makes the one subject a success or a failure, which turns the advice.
fn turn(site: &Site, success: bool) {
    site.deliver("in/a.csv", csv(if success { "a1" } else { "a0" }));
    site.await_counts([success.into(), (!success).into(), 0]);
}

#[test]
fn fire_clear_fire_are_all_sent() {
    let (smtp, site) = alerting("");
    let _daemon = site.start();
    smtp.await_subjects("", &["build plant"]);
    [false, true, false].into_iter().for_each(|success| turn(&site, success));
    smtp.await_subjects("", &["build plant", "wait", "build plant", "wait"]);
}

#[test]
fn no_reload_restart_rebuild_or_audit_sends_anything_again() {
    let (smtp, site) = alerting("");
    let daemon = site.start();
    smtp.await_subjects("", &["build plant"]);
    daemon.reload();
    site.edit("trialwatch.toml", "'a@example.org'", "['new@example.org', 'a@example.org']");
    daemon.reload();
    smtp.await_subjects("new", &["build plant"]);
    daemon.stop();
    for args in ["rebuild", "audit", "run --once", "verify"] {
        site.ok(args);
    }
    assert_eq!(smtp.mails("").len(), 2);
}

#[test]
fn flapping_advice_makes_one_mail_an_interval_and_the_last_is_current() {
    let (smtp, site) = alerting("min_interval = '1h'");
    let daemon = site.start();
    smtp.await_subjects("", &["build plant"]);
    (0..9).for_each(|i| turn(&site, i % 2 == 1));
    assert_eq!(site.events("--type disclosure").len(), 1);
    site.edit("trialwatch.toml", "'1h'", "'2s'");
    daemon.reload();
    smtp.await_subjects("", &["build plant", "wait"]);
    turn(&site, true);
    smtp.await_subjects("", &["build plant", "wait", "build plant"]);
}

#[test]
fn a_close_call_must_stand_before_it_is_sent_but_a_clear_one_goes_at_once() {
    let (smtp, site) = alerting("close_call = 0.2\nclose_call_wait = '1h'");
    site.ok("run --once");
    let take = |rows: &str| {
        site.write("in/a.csv", csv(rows));
        site.ok("run --once");
        smtp.subjects("")
    };
    assert_eq!(take("a0"), ["build plant"]);
    assert_eq!(take("a0 b0 c0"), ["build plant", "wait"]);
    assert_eq!(take("a1 b1 c0"), ["build plant", "wait"]);
    site.edit("trialwatch.toml", "'1h'", "'1ms'");
    assert_eq!(take("a1 b1 c0"), ["build plant", "wait", "build plant"]);
}

#[test]
fn a_level_is_reported_when_crossed_and_crossing_back_takes_a_margin() {
    let (smtp, site) = alerting("probability = [0.85]\nhysteresis = 0.06");
    // The chance goes 55%, 94%, 80%, 98% and 61%, and the advice is to build throughout.
    for rows in ["", "a1 b1", "a1 b1 c0", "a1 b1 c1", "a1 b1 c0 d0"] {
        site.write("in/a.csv", csv(rows));
        site.ok("run --once");
    }
    let moves =
        ["rose above", "fell below"].map(|way| format!("chance of success {way} 85.0%; still build plant"));
    assert_eq!(smtp.subjects("")[1..], moves);
}

#[test]
fn a_backlog_makes_one_summary() {
    let (smtp, site) = alerting("probability = [0.2, 0.4, 0.6, 0.8]");
    site.ok("run --once");
    for (i, rows) in ["a0", "b1 c1", "d0 e0", "f1 g1", "h0 i0 j0"].iter().enumerate() {
        site.write(&format!("in/{i}.csv"), csv(rows));
    }
    site.ok("run --once");
    assert_eq!(smtp.subjects(""), ["build plant", "abandon"]);
}

#[test]
fn advice_that_is_not_followed_brings_reminders_until_it_is() {
    let (smtp, site) = alerting("remind_after = '1ms'");
    site.ok("run --once");
    site.ok("run --once");
    site.ok("record build plant");
    site.ok("run --once");
    assert_eq!(smtp.subjects(""), ["build plant", "reminder: build plant"]);
}

#[test]
fn what_record_changes_is_mailed_by_a_running_daemon() {
    let (smtp, site) = alerting("audience = 'action'");
    let _daemon = site.start();
    smtp.await_subjects("", &["capacity advice"]);
    site.ok("record readout failed --reason futility");
    smtp.await_subjects("", &["capacity advice"; 2]);
    assert_eq!(smtp.mails("")[1].text.trim(), "The advice for t is: abandon.\r\n\r\nPhase: ended.");
}

#[test]
fn health_hears_of_a_refused_file_and_a_stale_feed_and_of_nothing_else() {
    let (smtp, site) = alerting("audience = 'health'");
    site.write("in/a.csv", csv("a0 b?"));
    site.ok("run --once");
    site.write("in/b.csv", "no,header\n");
    site.fails("run --once", 1, "in/b.csv: it has no column");
    site.write("in/b.csv", csv("b1"));
    site.ok("run --once");
    site.edit("trialwatch.toml", "plan.toml'", "plan.toml'\nstale_after = '1ms'");
    site.ok("run --once");
    let texts: Vec<String> = smtp.mails("").into_iter().map(|mail| mail.text).collect();
    assert!(
        texts.len() == 3
            && texts[0].contains("in/b.csv was refused")
            && texts[1].contains("Nothing is wrong")
            && texts[2].contains("stale"),
        "{texts:?}"
    );
}

#[test]
fn a_reviews_advice_stands_until_the_firm_answers_it() {
    let (smtp, site) = alerting("");
    site.write("plan.toml", format!("{PLAN}schedule.review_every = 4"));
    for rows in ["a1", "a1 b1 c1 d1 e1", "a1 b1 c1 d1 e1 f1"] {
        site.write("in/a.csv", csv(rows));
        site.ok("run --once");
        assert_eq!(smtp.subjects(""), ["build plant"]);
    }
    site.ok("record pause --reason no-permit");
    assert!(site.ok("status").contains("The choice is fixed until the next review, at period 8"));
    assert_eq!(site.status()["recommendation"]["action"], "wait");
}
