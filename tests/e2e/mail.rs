//! Getting mail through.

use serde_json::json;

use crate::support::smtp::Smtp;
use crate::support::*;

fn mailing(smtp: &Smtp, to: &str, mail_keys: &str) -> Site {
    Site::new(PLAN, &format!("{FEED}[[trial.alert]]\nto = {to}\n{}{mail_keys}", smtp.config()))
}

#[test]
fn a_full_report_has_the_numbers_a_chart_and_a_head_hash_in_text_and_html() {
    let smtp = Smtp::start();
    let site = mailing(&smtp, "'Ann Planner <ann@example.org>'", "");
    site.write("in/a.csv", csv("a0"));
    site.ok("run --once");
    let [mail] = &smtp.mails("ann")[..] else { panic!("{:?}", smtp.subjects("")) };
    let (html, hash) = (mail.html.as_ref().unwrap(), mail.text.split_whitespace().last().unwrap());
    for words in ["Advice: wait", "27.3%", "Chance of success so far", hash] {
        assert!(mail.text.contains(words) && html.contains(words), "no {words} in {}", mail.text);
    }
    assert!(html.contains("role=\"img\"") && mail.raw.contains("multipart/alternative"));
    // Outlook takes a bar's size from a cell's attribute alone.
    assert!(
        html.contains("<td height=\"28\" bgcolor=")
            && !html.contains("<div style")
            && mail.text.contains("running")
    );
    site.ok(&format!("verify --head {hash}"));
}

#[test]
fn starttls_and_tls_carry_a_login_whose_password_is_never_logged_or_stored() {
    for security in ["starttls", "tls"] {
        let smtp = Smtp::down(security).listen();
        smtp.state().password = Some("sesame");
        let site = mailing(
            &smtp,
            "'a@example.org'",
            "username = 'user'\npassword_file = 'password'\nca_file = 'ca.pem'",
        );
        site.write("password", "sesame-not");
        site.write("ca.pem", certificate().cert.pem());
        site.fails("outbox test a@example.org", 1, "certificate");
        site.write("ca.pem", &smtp.certificate);
        let refused = site.run("run --once").err;
        assert!(refused.contains("wrong password") && !refused.contains("sesame"), "{refused}");
        assert_eq!(site.json("outbox")[0]["state"], "failed");

        // A systemd credential of the same name comes first.
        std::fs::create_dir(site.path("credentials")).unwrap();
        site.write("credentials/password", "sesame\n");
        site.ok("outbox resend");
        for args in ["run --once", "outbox test a@example.org"] {
            assert!(
                site.command(args)
                    .env("CREDENTIALS_DIRECTORY", site.path("credentials"))
                    .output()
                    .unwrap()
                    .status
                    .success()
            );
        }
        assert_eq!(smtp.subjects(""), ["build plant", "Trialwatch test"]);
        assert!(
            smtp.mails("").iter().all(|mail| mail.was_encrypted)
                && !site.read("trialwatch.db").contains("sesame")
        );
    }
}

#[test]
fn starttls_is_never_given_up_for_plain_text() {
    let smtp = Smtp::start();
    let site = mailing(&smtp, "'a@example.org'", "");
    site.edit("trialwatch.toml", "security = 'none'\n", "");
    site.fails("outbox test a@example.org", 1, "STARTTLS");
    assert!(smtp.mails("").is_empty());
}

#[test]
fn mail_waits_in_order_for_a_server_that_is_down_and_outlives_a_kill() {
    let smtp = Smtp::down("none");
    let site = mailing(&smtp, "'a@example.org'", "");
    let daemon = site.start();
    daemon.await_log("mail will be tried again");
    site.deliver("in/a.csv", csv("a0"));
    site.await_counts([0, 1, 0]);
    drop(daemon);
    let daemon = site.start();
    daemon.await_log("mail will be tried again");
    let smtp = smtp.listen();
    smtp.await_subjects("", &["build plant", "wait"]);
    daemon.stop();
    site.ok("run --once");
    assert_eq!(smtp.mails("").len(), 2);
}

#[test]
fn a_server_that_hangs_holds_up_no_outcome_and_is_given_up_on_for_a_retry() {
    let smtp = Smtp::start();
    smtp.state().hangs = true;
    let site = mailing(&smtp, "'a@example.org'", "timeout = '2s'");
    let daemon = site.start();
    assert!(eventually(|| smtp.state().connections > 0));
    site.deliver("in/a.csv", csv("a1"));
    site.await_counts([1, 0, 0]);
    daemon.await_log("did not answer within 2s");
    smtp.state().hangs = false;
    smtp.await_subjects("", &["build plant"]);
}

#[test]
fn one_refused_recipient_costs_the_others_nothing_and_can_be_sent_to_again() {
    let smtp = Smtp::start();
    smtp.state().refuses = Some(("gone", "550 no such user"));
    let site = mailing(
        &smtp,
        "['gone@example.org', 'here@example.org']\n[[trial.alert]]\nto = 'ops@example.org'\naudience = 'health'",
        "",
    );
    let _daemon = site.start();
    smtp.await_subjects("ops", &["the service needs attention"]);
    assert!(
        smtp.mails("ops")[0].text.contains("undeliverable") && site.ok("outbox").contains("no such user")
    );
    smtp.state().refuses = None;
    assert_eq!(site.json("outbox resend"), json!({ "queued": 1 }));
    smtp.await_subjects("ops", &["the service needs attention", "all clear"]);
    // The fault ends when the mail is queued again, which may be before it is sent.
    smtp.await_subjects("gone", &["build plant"]);
    assert_eq!([smtp.subjects("gone"), smtp.subjects("here")], [["build plant"]; 2]);

    site.ok("outbox resend 5");
    smtp.await_subjects("here", &["build plant"; 2]);
    // Exchange and Gmail would drop it under the first one's id.
    assert_ne!(smtp.mails("here")[0].id, smtp.mails("here")[1].id);
    site.deliver("in/a.csv", csv("a0"));
    site.await_counts([0, 1, 0]);
    site.fails("outbox resend 5", 1, "superseded");
}

#[test]
fn a_passing_refusal_is_retried() {
    let smtp = Smtp::start();
    smtp.state().refuses = Some(("", "451 greylisted"));
    let site = mailing(&smtp, "'a@example.org'", "");
    site.ok("run --once");
    assert_agrees(&site.json("outbox"), &json!([{ "state": "pending", "attempts": 1 }]), "");
    smtp.state().refuses = None;
    site.ok("run --once");
    assert_eq!(smtp.subjects(""), ["build plant"]);
}

#[test]
fn a_server_that_is_slow_after_the_dot_gets_one_copy_even_through_a_reload() {
    let smtp = Smtp::start();
    smtp.state().stalls_at = Some(".");
    let site = mailing(&smtp, "'a@example.org'", "timeout = '1s'");
    let daemon = site.start();
    smtp.await_subjects("", &["build plant"]);
    daemon.reload();
    // Longer than the timeout, and than a send that has not begun may outlast a reload.
    pause(6500);
    smtp.state().stalls_at = None;
    await_value(json!("sent"), || site.json("outbox")[0]["state"].clone());
    assert_eq!(smtp.state().connections, 1);
}

#[test]
fn a_mail_that_was_taken_is_sent_though_quit_gets_no_answer() {
    let smtp = Smtp::start();
    smtp.state().stalls_at = Some("QUIT");
    let site = mailing(&smtp, "'a@example.org'", "");
    (0..2).for_each(|_| drop(site.ok("run --once")));
    assert_eq!((smtp.mails("").len(), &site.json("outbox")[0]["state"]), (1, &json!("sent")));
    smtp.state().stalls_at = None;
}

#[test]
fn a_mail_that_a_crash_sends_twice_has_the_same_id() {
    let smtp = Smtp::start();
    smtp.state().stalls_at = Some(".");
    let site = mailing(&smtp, "'a@example.org'", "");
    let daemon = site.start();
    smtp.await_subjects("", &["build plant"]);
    drop(daemon);
    smtp.state().stalls_at = None;
    site.ok("run --once");
    assert_eq!(smtp.mails("")[0].id, smtp.mails("")[1].id);
}

#[test]
fn ehlo_gives_a_full_name_or_an_address_literal() {
    let smtp = Smtp::start();
    for hello in ["", "hello = 'trials.example.org'", "hello = '192.0.2.7'", "hello = '[IPv6:2001:db8::7]'"] {
        mailing(&smtp, "'a@example.org'", hello).ok("outbox test a@example.org");
    }
    let hellos = smtp.state().hellos.clone();
    assert!(hellos[0].contains('.'), "{hellos:?}");
    assert_eq!(hellos[1..], ["trials.example.org", "[192.0.2.7]", "[IPv6:2001:db8::7]"]);
    mailing(&smtp, "'a@example.org'", r#"hello = "a\r\nRSET""#).fails("check", 1, "mail.hello: must be");
}

#[test]
fn every_mail_declares_mime_once_and_its_accents_and_dots_arrive_whole() {
    let smtp = Smtp::start();
    let to = "'full@example.org'\n[[trial.alert]]\nto = 'action@example.org'\naudience = 'action'";
    let site = mailing(&smtp, to, "");
    // Quoted-printable wraps these, so that some line starts with a dot.
    let name = format!("Süd{}x", ".".repeat(75));
    site.edit("plan.toml", "'plant'", &format!("'{name}'"));
    site.ok("run --once");
    for (to, has_html) in [("action", false), ("full", true)] {
        let mail = &smtp.mails(to)[0];
        let (head, body) = mail.raw.split_once("\r\n\r\n").unwrap();
        assert_eq!((head.matches("MIME-Version: 1.0").count(), mail.html.is_some()), (1, has_html), "{head}");
        assert!(body.contains("\r\n.") && mail.text.replace(['\r', '\n'], "").contains(&name), "{body}");
    }
}

/// A server that allows three connections, and a site with twelve readers.
fn crowded(stalls_at: &'static str) -> (Smtp, Site) {
    let smtp = Smtp::start();
    smtp.state().allows = Some(3);
    smtp.state().stalls_at = Some(stalls_at);
    let readers: Vec<String> = ('a'..='l').map(|name| format!("{name}@example.org")).collect();
    let site = mailing(&smtp, &format!("{readers:?}"), "");
    (smtp, site)
}

fn mails_in(site: &Site, state: &str) -> usize {
    site.json("outbox").as_array().unwrap().iter().filter(|mail| mail["state"] == state).count()
}

#[test]
fn a_single_run_reaches_twelve_readers_over_three_connections() {
    let (smtp, site) = crowded(".");
    let _run = site.spawn(site.command("run --once"));
    await_value(3, || smtp.mails("").len());
    smtp.state().stalls_at = None;
    await_value(12, || mails_in(&site, "sent"));
    assert_eq!((smtp.mails("").len(), smtp.state().most_open), (12, 3));
}

#[test]
fn a_slow_reader_takes_one_of_the_three_connections_and_each_reader_keeps_their_order() {
    let (smtp, site) = crowded("RCPT TO:<a@example.org>");
    let _daemon = site.start();
    site.deliver("in/a.csv", csv("a0"));
    await_value(22, || smtp.mails("").len());
    smtp.state().stalls_at = None;
    for name in 'a'..='l' {
        smtp.await_subjects(&format!("<{name}@"), &["build plant", "wait"]);
    }
    assert!(smtp.state().most_open <= 3);
}

#[test]
fn a_reload_opens_no_fourth_connection_and_decides_afresh_on_the_mail_that_waits_for_one() {
    let (smtp, site) = crowded(".");
    let daemon = site.start();
    await_value(3, || smtp.mails("").len());
    let waiting = ('a'..='l').find(|name| smtp.mails(&format!("<{name}@")).is_empty()).unwrap();
    site.edit("trialwatch.toml", &format!("\"{waiting}@"), "\"new@");
    daemon.reload();
    await_value((1, 12), || (mails_in(&site, "withdrawn"), mails_in(&site, "pending")));
    assert_eq!(smtp.state().connections, 3);

    // Another server need not wait for this one.
    let other = Smtp::start();
    site.edit("trialwatch.toml", &smtp.config(), &other.config());
    daemon.reload();
    await_value(9, || other.mails("").len());
    smtp.state().stalls_at = None;
    await_value(12, || mails_in(&site, "sent"));
    assert_eq!((smtp.state().connections, other.mails("").len()), (3, 9));
}
