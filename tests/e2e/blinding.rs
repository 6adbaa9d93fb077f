//! What a blinded trial must not give away.

use serde_json::json;

use crate::support::smtp::Smtp;
use crate::support::*;

const REVIEWED: &str = "trial = { outcomes = 12, control.outcomes = 12, success = { test = 'z', level = 0.1 } }\n\
                        schedule = { periods = 12, review_every = 4 }\ncosts.delay_penalty = 10\n\
                        project = [{ name = 'plant', periods = 12, cost = 10 }]\n";

/// Pairs of outcomes, treatment then control: "10 11" is four subjects.
fn pairs(outcomes: &str) -> String {
    let rows = outcomes
        .split_whitespace()
        .enumerate()
        .map(|(i, pair)| format!("t{i},treatment,{}\nc{i},control,{}\n", &pair[..1], &pair[1..]));
    rows.fold("subject,arm,outcome\n".into(), |all, rows| all + &rows)
}

fn blinded(smtp: &Smtp, alerts: &str) -> Site {
    Site::new(REVIEWED, &format!("{FEED}{alerts}\n{}", smtp.config()))
}

const ACTION: &str = "[[trial.alert]]\nto = 'planner@example.org'\naudience = 'action'\n";

#[test]
fn each_alert_must_name_its_audience() {
    let smtp = Smtp::start();
    blinded(&smtp, "[[trial.alert]]\nto = 'a@example.org'").fails(
        "check",
        1,
        "audience: must be named in a blinded trial",
    );
    blinded(&smtp, &format!("{ACTION}probability = 0.5")).fails("check", 1, "gives results away");
}

#[test]
fn action_mail_goes_out_at_each_review_and_at_no_other_time() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("{ACTION}remind_after = '1ms'"));
    let outcomes = "10 10 10 10 01 01 01 01 01 01 01";
    let mut sent = Vec::new();
    for periods in 0..=11_usize {
        site.write("in/a.csv", pairs(&outcomes[..(3 * periods).saturating_sub(1)]));
        site.ok("run --once");
        sent.push(smtp.mails("").len());
    }
    assert_eq!(sent, [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]);
    let advice: Vec<String> =
        smtp.mails("").iter().map(|mail| mail.text.lines().nth(2).unwrap().into()).collect();
    assert_eq!(advice, ["Do not build.", "Build plant.", "Do not build."]);
}

#[test]
fn a_review_that_an_export_runs_past_is_still_reported_as_it_stood() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, ACTION);
    site.write("in/a.csv", pairs("10 10 10 10 01 01"));
    site.ok("run --once");
    let [mail] = &smtp.mails("")[..] else { panic!("{:?}", smtp.subjects("")) };
    assert!(mail.text.contains("period 4") && mail.text.contains("Build plant."), "{}", mail.text);
}

#[test]
fn different_results_with_the_same_advice_give_the_same_mail_log_and_metrics() {
    let observe = |outcomes: &str, action: &str, bad_value: &str| {
        let smtp = Smtp::start();
        let site = blinded(
            &smtp,
            &format!(
                "{ACTION}[[trial.alert]]\nto = 'ops@example.org'\naudience = 'health'\n[web]\nlisten = '127.0.0.1:0'"
            ),
        );
        site.write("in/a.csv", format!("{}x,{bad_value},1\n", pairs(outcomes)));
        site.write(
            "in/b.csv",
            format!("subject,arm,outcome,date\ny,control,1,0{}/04/2026\n", bad_value.len()),
        );
        let mut log: Vec<String> =
            site.run("run --once").err.lines().map(|line| line.split_once(' ').unwrap().1.into()).collect();
        log.sort();
        assert_eq!(site.status()["recommendation"]["action"], action);
        let mails = [smtp.mails("planner"), smtp.mails("ops")].concat();
        let is_timeless = |line: &&str| {
            !["Date:", "Message-ID:", "trialwatch_last_import", "date:"]
                .iter()
                .any(|start| line.starts_with(start))
        };
        let daemon = site.start();
        let texts = mails.into_iter().map(|mail| mail.raw).chain([http(daemon.port(), "GET /metrics", "").1]);
        (
            log,
            texts
                .map(|text| text.lines().filter(is_timeless).collect::<Vec<_>>().join("\n"))
                .collect::<Vec<_>>(),
        )
    };
    let hopeless = observe("01 01 01 01 01 01 01 01", "abandon", "placebo");
    assert_eq!(hopeless, observe("11 11 00 10 01 11 00 00", "wait", "dru"));
    assert_eq!(hopeless.1.len(), 3);
}

#[test]
fn held_mail_needs_its_named_releaser_and_every_disclosure_is_on_record() {
    let smtp = Smtp::start();
    let site = blinded(
        &smtp,
        &format!("{ACTION}release_by = 'chair'\n[[trial.alert]]\nto = 'stat@example.org'\naudience = 'full'"),
    );
    site.ok("run --once");
    assert_eq!(
        (smtp.subjects("planner").len(), smtp.subjects("stat")),
        (0, vec!["confidential interim report".into()])
    );
    assert!(site.json("check")["warnings"][0].as_str().unwrap().contains("has no key"));
    site.fails("outbox resend 5", 1, "no mail of that number");
    site.fails("outbox release 5 --by someone", 1, "chair may");
    site.ok("outbox release 5 --by chair");
    site.ok("run --once");
    assert_eq!(smtp.subjects("planner"), ["capacity review"]);
    let all = site.json("disclosures");
    let want = json!([{ "to": "planner@example.org", "audience": "action", "state": "sent", "blinded": true, "release_verified": false }, { "audience": "full", "released_by": null }]);
    assert_agrees(&all, &want, "");
    assert!(
        all[0]["released_by"].as_str().unwrap().starts_with("chair") && all[0]["delivered_at"].is_string()
    );
    assert!(site.ok("disclosures --csv").contains("Do not build."));
}

#[test]
fn only_a_recorded_readout_lifts_the_blind() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("{ACTION}[web]\nlisten = '127.0.0.1:0'"));
    site.write("in/a.csv", pairs(&"01 ".repeat(12)));
    let daemon = site.start();
    smtp.await_subjects("", &["capacity review"]);
    assert!(!site.ok("record pause").contains("advice"));
    assert_eq!(http(daemon.port(), "GET /api/trials/t", "").0, 401);
    site.ok("record readout --reason database-lock");
    smtp.await_subjects("", &["capacity review", "capacity advice"]);
    assert!(smtp.mails("")[1].text.contains("abandon"));
    assert_eq!(http(daemon.port(), "GET /api/trials/t", "").0, 200);
}

#[test]
fn an_amendment_cannot_drop_the_control_arm_and_with_it_the_blind() {
    let site = Site::new(REVIEWED, FEED);
    site.write("in/a.csv", pairs("10"));
    site.ok("run --once");
    site.write("plan.toml", PLAN);
    site.fails("run --once", 1, "must keep trial.control");
}

#[test]
fn a_releaser_with_a_key_must_show_it_and_another_configuration_is_no_way_round() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("{ACTION}release_by = 'Dr Chair'"));
    let keyless = site.read("trialwatch.toml");
    let make = |file: &str| {
        let printed = site.command("outbox key").args(["Dr Chair", file]).output().unwrap().stdout;
        keyless.clone() + &String::from_utf8(printed).unwrap()
    };
    let release = |more: &str| {
        let ran = site.command(&format!("outbox release 4 {more} --by")).arg("Dr Chair").output().unwrap();
        String::from_utf8(ran.stderr).unwrap()
    };
    let (real, forged) = (make("real.key"), make("forged.key"));
    site.write("trialwatch.toml", real.replace("\"Dr Chair\" =", "chair ="));
    site.fails("check", 1, "is in no alert's release_by");
    site.write("trialwatch.toml", &real);
    site.edit("trialwatch.toml", FEED, "");
    site.ok("run --once");
    for (config, more, words) in [
        (&real, "", "give it with --key-file"),
        (&keyless, "", "give it with --key-file"),
        (&real, "--key-file forged.key", "not the key on record"),
        (&forged, "--key-file forged.key", "not the key on record"),
        (&real, "--key-file trialwatch.toml", "not the key on record"),
    ] {
        site.write("trialwatch.toml", config);
        assert!(release(more).contains(words), "{more}: {}", release(more));
    }
    assert_eq!(release("--key-file real.key"), "");
    site.ok("run --once");
    assert_eq!((smtp.mails("").len(), &site.json("disclosures")[0]["release_verified"]), (1, &json!(true)));
    assert!(!site.read("trialwatch.db").contains(site.read("real.key").trim()));
    site.fails("outbox key chair real.key", 1, "does not exist yet");
}

#[test]
fn a_held_report_does_not_show_in_the_metrics_when_the_chance_crosses_a_level() {
    let observe = |outcomes: &str, mails: usize| {
        let (smtp, alert) =
            (Smtp::start(), "to = 'stat@example.org'\naudience = 'full'\nprobability = [0.9]");
        let site = blinded(
            &smtp,
            &format!("[[trial.alert]]\n{alert}\nrelease_by = 'chair'\n[web]\nlisten = '127.0.0.1:0'"),
        );
        site.edit("plan.toml", "penalty = 10", "penalty = 0");
        site.ok("run --once");
        site.ok("outbox release 5 --by chair");
        site.take("in/a.csv", pairs(outcomes));
        assert_eq!(site.json("outbox").as_array().unwrap().len(), mails);
        let daemon = site.start();
        let metrics = http(daemon.port(), "GET /metrics", "").1;
        metrics.lines().filter(|line| line.starts_with("trialwatch_outbox")).collect::<String>()
    };
    let crossed = observe("10 10 10 10 10 10", 2);
    assert!(crossed.contains("\"held\"} 0") && crossed == observe("10 01 11 00 10 01", 1), "{crossed}");
}

#[test]
fn lifting_the_blind_by_the_configuration_is_on_record_and_so_is_who_then_looked() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("{ACTION}[web]\nlisten = '127.0.0.1:0'"));
    let daemon = site.start();
    let port = daemon.port();
    for (from, to, code) in [
        ("plan.toml'", "plan.toml'\nblinded = false", 200),
        ("blinded = false", "blinded = true", 401),
        ("audience = 'action'", "audience = 'full'", 401),
    ] {
        let before = site.events("--type access").len().max(1);
        site.edit("trialwatch.toml", from, to);
        await_value(before, || site.events("--type access").len());
        daemon.reload();
        await_value(before + 1, || site.events("--type access").len());
        assert_eq!(http(port, "GET /api/trials/t", "").0, code);
    }
    let all = site.json("disclosures");
    let states = all.as_array().unwrap().iter().filter(|sight| !sight["to"].as_str().unwrap().contains('@'));
    assert_eq!(
        states.map(|sight| sight["state"].as_str().unwrap()).collect::<Vec<_>>(),
        ["unblinded", "viewed", "blinded"]
    );
    assert!(site.ok("history --type access").contains("blinded; full mail to planner@example.org"));
}

#[test]
fn a_label_that_the_mapping_lacks_does_not_count_the_responders_in_public() {
    let observe = |outcomes: &str| {
        let smtp = Smtp::start();
        let site = blinded(&smtp, "[[trial.alert]]\nto = 'ops@example.org'\naudience = 'health'");
        site.set_day(0);
        site.take(
            "in/0.csv",
            "subject,arm,outcome\nt90,treatment,1\nc90,control,0\nt91,treatment,1\nc91,control,0\n",
        );
        site.write("in/a.csv", pairs(outcomes));
        let ran = site.run("run --once");
        (ran.code, ran.err, smtp.mails("")[0].raw.clone())
    };
    let few = observe("R0 00 00 00 00");
    assert!(few.2.contains("some rows are rejected") && few == observe("RR RR RR RR R0"), "{few:?}");
}

#[test]
fn a_releaser_who_has_left_releases_nothing_and_a_key_cannot_be_dropped() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("{ACTION}release_by = ['chair', 'vice']"));
    let keyless = site.read("trialwatch.toml");
    site.write("trialwatch.toml", keyless.clone() + &site.ok("outbox key vice vice.key"));
    site.once();
    site.write("trialwatch.toml", keyless.replace("'chair', ", ""));
    site.once();
    site.fails("outbox release 5 --by chair", 1, "vice may");
    site.fails("outbox release 5 --by vice", 1, "give it with --key-file");
    site.ok("outbox release 5 --by vice --key-file vice.key");
}

#[test]
fn mail_that_waits_is_withdrawn_when_its_reader_loses_the_right_to_it() {
    let smtp = Smtp::start();
    let full = "[[trial.alert]]\nto = 'stat@example.org'\naudience = 'full'";
    let site = blinded(&smtp, &format!("{ACTION}{full}"));
    site.edit("trialwatch.toml", "plan.toml'", "plan.toml'\nblinded = false");
    smtp.state().refuses = Some(("", "421 closing down"));
    site.once();
    site.edit("trialwatch.toml", "blinded = false", "");
    site.edit("trialwatch.toml", "'full'", "'health'");
    smtp.state().refuses = None;
    site.once();
    assert_eq!(smtp.subjects(""), ["capacity review"]);
    assert_eq!(site.ok("outbox").matches("withdrawn").count(), 2);
    site.ok("verify");

    site.edit("trialwatch.toml", "'health'", "'full'");
    site.once();
    assert_eq!(smtp.subjects("stat"), ["confidential interim report"]);
}

#[test]
fn a_wait_for_a_full_reports_slow_server_leaves_no_line_in_the_log() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, "[[trial.alert]]\nto = 'stat@example.org'\naudience = 'full'");
    site.set_day(0);
    site.once();
    site.write("in/a.csv", pairs("10 10 10 10"));
    smtp.state().stalls_at = Some(".");
    let mut run = site.spawn(site.command("run --once"));
    await_value(2, || smtp.mails("").len());
    // Longer than any other command waits to say that it is still at work.
    pause(5500);
    smtp.state().stalls_at = None;
    run.child.wait().unwrap();
    assert!(run.log().trim_end().ends_with("take minutes"), "{}", run.log());
}

#[test]
fn a_clock_that_would_count_the_responders_is_warned_of() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, &format!("assessed = {{ column = 'days', at_least = 84 }}\n{ACTION}"));
    assert!(site.json("check")["warnings"][0].as_str().unwrap().contains("Put its plan on a calendar"));
}

#[test]
fn mail_that_waits_needs_a_release_that_is_asked_for_later_and_a_trial_that_is_still_configured() {
    let smtp = Smtp::start();
    let site = blinded(&smtp, ACTION);
    smtp.state().refuses = Some(("", "421 closing down"));
    site.once();
    smtp.state().refuses = None;
    site.edit("trialwatch.toml", "'action'", "'action'\nrelease_by = 'chair'");
    for (from, to) in [("id = 't'", "id = 'u'"), ("id = 'u'", "id = 't'")] {
        site.edit("trialwatch.toml", from, to);
        site.ok("run --once");
        assert_eq!(smtp.mails("").len(), 0);
    }
    site.ok("outbox release 5 --by chair");
    site.once();
    assert_eq!(smtp.subjects(""), ["capacity review"]);
}
