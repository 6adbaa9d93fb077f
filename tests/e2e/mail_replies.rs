//! Reading the mail server's replies: a mail is `sent` exactly when the server has accepted it.

use serde_json::Value;

use crate::support::smtp::Smtp;
use crate::support::*;

fn mailing(smtp: &Smtp, mail_keys: &str) -> Site {
    let mail = format!("{}ca_file = 'ca.pem'\ntimeout = '20s'\n{mail_keys}", smtp.config());
    let site = Site::new(PLAN, &format!("{FEED}[[trial.alert]]\nto = 'a@example.org'\n{mail}"));
    site.write("ca.pem", &smtp.certificate);
    site
}

/// The mail's state and note after one more run.
fn try_once(site: &Site) -> (String, String) {
    site.run("run --once");
    let mail: Value = site.json("outbox")[0].take();
    (mail["state"].as_str().unwrap().into(), mail["note"].as_str().unwrap_or_default().into())
}

fn answering(step: &'static str, answer: impl Into<Vec<u8>>) -> (Smtp, Site) {
    let smtp = Smtp::start();
    smtp.state().answers = vec![(step, answer.into())];
    let site = mailing(&smtp, "");
    (smtp, site)
}

#[test]
fn replies_in_clear_text_after_starttls_fail_the_attempt() {
    let smtp = Smtp::down("starttls").listen();
    let forged = "220 secure\r\n250 test\r\n250 ok\r\n250 ok\r\n354 go on\r\n250 taken\r\n221 bye\r\n";
    smtp.state().answers = vec![("STARTTLS", forged.into())];
    smtp.state().refuses = Some(("", "550 no such user"));
    let site = mailing(&smtp, "");
    let (state, note) = try_once(&site);
    assert!(state == "pending" && note.contains("clear text"), "{state}: {note}");
    assert_eq!((smtp.mails("").len(), smtp.state().hellos.len()), (0, 1));

    smtp.state().answers.clear();
    smtp.state().refuses = None;
    assert_eq!(try_once(&site).0, "sent");
}

#[test]
fn an_acceptance_in_any_form_makes_one_copy() {
    for (answer, hangs_up) in [
        (b"250\r\n".to_vec(), false),
        (b"250-queued\r\n250\r\n".into(), false),
        (b"250 ok\n".into(), false),
        (b"\r\n250 ok\r\n".into(), false),
        (b"250 d\xe9pos\xe9 \0\x1b[2J\r\n".into(), false),
        (b"250-queued\nas 7\r\n250 ok\r\n".into(), false),
        (format!("250 {}\r\n", "x".repeat(5000)).into(), false),
        (format!("{}250 ok\r\n", "250-and more\r\n".repeat(20_000)).into(), false),
        (format!("250 {}", "x".repeat(3 << 20)).into(), false),
        (b"250 ok".into(), true),
        (b"250-queued\r\n".into(), true),
    ] {
        let shown = answer[..answer.len().min(40)].escape_ascii().to_string();
        let (smtp, site) = answering(".", answer);
        smtp.state().hangs_up_after = hangs_up.then_some(".");
        let states = [try_once(&site).0, try_once(&site).0];
        assert!(states == ["sent"; 2] && smtp.mails("").len() == 1, "{shown}: {states:?}");
    }
}

#[test]
fn a_bare_code_will_do_at_every_step() {
    for lacks_plain in [false, true] {
        let smtp = Smtp::down("starttls").listen();
        smtp.state().is_terse = true;
        smtp.state().lacks_plain = lacks_plain;
        smtp.state().password = Some("sesame");
        let site = mailing(&smtp, "username = 'user'\npassword_file = 'password'");
        site.write("password", "wrong");
        assert_eq!(try_once(&site), ("failed".into(), "the mail server answered 535".into()));
        site.write("password", "sesame");
        site.ok("outbox resend");
        assert_eq!((try_once(&site).0, smtp.mails("").len()), ("sent".into(), 1));
    }
}

#[test]
fn a_refusal_in_any_form_and_at_any_step_counts_by_its_code_and_keeps_its_words() {
    let long =
        |code: u16, bytes: usize| format!("{code} 5.2.252 SendAsDenied; {}\r\n", "0A:".repeat(bytes / 3));
    for (step, answer, want, words) in [
        (".", long(554, 1500).into_bytes(), "failed", "554 5.2.252 SendAsDenied"),
        (".", long(554, 3 << 20).into(), "failed", "554 5.2.252 SendAsDenied"),
        ("EHLO", long(554, 9000).into(), "failed", "554 5.2.252 SendAsDenied"),
        ("greeting", long(421, 1500).into(), "pending", "421 5.2.252 SendAsDenied"),
        ("greeting", b"432\r\n".into(), "pending", "answered 432"),
        ("MAIL", b"550-not\r\n550-you\r\n550\r\n".into(), "failed", "550 not you"),
        ("RCPT", b"550 ung\xfcltig\x1b[2J\r\n".into(), "failed", "550 ung\u{fffd}ltig\u{fffd}[2J"),
        ("DATA", b"554\r\n".into(), "failed", "answered 554"),
        (".", b"554-spam\r\n250 ok\r\n".into(), "failed", "554 spam"),
        (".", b"250-scanned\r\n451 later\r\n".into(), "pending", "451 scanned later"),
    ] {
        let (state, note) = try_once(&answering(step, answer).1);
        assert!(state == want && note.contains(words) && note.len() < 400, "{step}: {state}: {note}");
    }
}

#[test]
fn nothing_but_an_acceptance_of_the_text_makes_a_mail_sent() {
    for (step, answer, words) in [
        ("DATA", "250 ok\r\n", "out of turn: 250 ok"),
        ("DATA", "354 go on\r\n250 taken\r\n", "out of turn: 250 taken"),
        ("MAIL", "250 ok\r\n250 again\r\n", "out of turn: 250 again"),
        (".", "354 go on\r\n", "out of turn: 354 go on"),
        (".", "2500 bytes\r\n", "not SMTP"),
        ("greeting", "* OK IMAP4\r\n", "check mail.port"),
    ] {
        let (state, note) = try_once(&answering(step, answer).1);
        assert!(state == "pending" && note.contains(words), "{step}: {state}: {note}");
    }
}
