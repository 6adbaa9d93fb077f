//! Signing in to the mail server with a token.

use crate::support::smtp::Smtp;
use crate::support::tokens::Tokens;
use crate::support::*;

fn signing_in(scheme: &'static str) -> (Smtp, Tokens, Site) {
    let smtp = Smtp::down("starttls").listen();
    let tokens = Tokens::start(scheme, &smtp);
    let keys = format!(
        "username = 'user'\nca_file = 'ca.pem'\noauth = {{ token_url = '{}', client_id = 'app', \
         client_secret_file = 'secret', scope = 'https://mail.example.org/.default' }}",
        tokens.url
    );
    let alert = "[[trial.alert]]\nto = ['a@example.org', 'b@example.org', 'c@example.org']";
    let site = Site::new(PLAN, &format!("{FEED}{alert}\n{}{keys}", smtp.config()));
    site.write("ca.pem", &smtp.certificate);
    site.write("secret", "s3same~+&x\n");
    (smtp, tokens, site)
}

#[track_caller]
fn assert_nothing_leaks(site: &Site, log: &str) {
    // The last is how every XOAUTH2 login of this user starts, in base64.
    for secret in ["s3same", "t0ken", "dXNlcj11c2Vy"] {
        let places = [log, &site.read("trialwatch.db"), &site.ok("outbox")];
        assert!(places.iter().all(|text| !text.contains(secret)), "{secret} in {log}");
    }
}

#[test]
fn one_token_serves_many_mails_and_is_replaced_when_the_server_finds_it_expired() {
    for scheme in ["http", "https"] {
        let (smtp, tokens, site) = signing_in(scheme);
        let daemon = site.start();
        await_value(3, || smtp.mails("").len());
        site.deliver("in/a.csv", csv("a0"));
        await_value(6, || smtp.mails("").len());
        let form = "grant_type=client_credentials&client_id=app&client_secret=s3same~%2B%26x&\
                    scope=https%3A%2F%2Fmail.example.org%2F.default";
        assert_eq!(tokens.state().requests.join("\n").replace("%7E", "~"), form);

        smtp.state().tokens = Some(Vec::new());
        site.deliver("in/b.csv", csv("b1 c1 d1"));
        await_value(9, || smtp.mails("").len());
        assert_eq!(tokens.state().requests.len(), 2);
        assert_nothing_leaks(&site, &daemon.stop());
    }
}

#[test]
fn a_token_is_renewed_before_it_runs_out() {
    let (smtp, tokens, site) = signing_in("http");
    tokens.state().expires_in = 1;
    let _daemon = site.start();
    await_value(3, || smtp.mails("").len());
    pause(1000);
    let before = tokens.state().requests.len();
    site.deliver("in/a.csv", csv("a0"));
    await_value(6, || smtp.mails("").len());
    assert!(tokens.state().requests.len() > before && smtp.state().connections == 6);
}

#[test]
fn a_refusal_by_either_server_is_shown_and_can_be_sent_again_while_an_outage_is_waited_out() {
    let (smtp, tokens, site) = signing_in("http");
    let redirect = format!("307 Moved\r\nLocation: {}", tokens.url);
    for (fails, words, state) in [
        (Some("503 Busy"), "answered 503", "pending"),
        (Some("401 Unauthorized"), "invalid_client", "failed"),
        (Some(&*redirect), "answered 307", "failed"),
        (None, "5.7.3 no good", "failed"),
    ] {
        tokens.state().fails = fails.map(String::from);
        tokens.state().lacks_permission = true;
        let log = site.run("run --once").err;
        assert!(log.contains(words) && site.json("outbox")[0]["state"] == state, "{log}");
        assert_nothing_leaks(&site, &log);
        site.ok("outbox resend");
    }
    tokens.state().lacks_permission = false;
    assert_eq!(smtp.mails("").len(), 0);
    site.ok("run --once");
    assert_eq!(smtp.subjects(""), ["build plant"; 3]);
}

#[test]
fn a_secret_never_goes_out_in_the_clear_or_to_a_stranger() {
    let (_smtp, tokens, site) = signing_in("https");
    let config = site.read("trialwatch.toml");
    for (from, to, words) in [
        ("https://127.0.0.1", "http://login.example.org", "mail.oauth.token_url: must start with https://"),
        ("https://127.0.0.1", "http://127.0.0.1@login.example.org", "mail.oauth.token_url"),
        ("username = 'user'", "", "needs a username"),
        ("username", "password_file = 'secret'\nusername", "does not go with oauth"),
    ] {
        site.write("trialwatch.toml", config.replace(from, to));
        site.fails("check", 1, words);
    }
    site.write(
        "trialwatch.toml",
        config.replace("'127.0.0.1'", "'mail.example.org'").replace("starttls", "none"),
    );
    site.fails("check", 1, "would send the token in the clear");
    site.write("trialwatch.toml", config);
    site.write("ca.pem", certificate().cert.pem());
    site.fails("outbox test a@example.org", 1, "certificate");
    assert_eq!(tokens.state().requests.len(), 0);
}

#[test]
fn a_token_server_may_take_only_http_basic_or_only_the_form() {
    let (smtp, tokens, site) = signing_in("http");
    site.edit("trialwatch.toml", "'app'", "'urn:my app'");
    site.write("secret", "s3same:+ü");
    tokens.state().basic = Some("urn%3Amy+app:s3same%3A%2B%C3%BC");
    let daemon = site.start();
    await_value(3, || smtp.mails("").len());
    assert_eq!(tokens.state().requests.len(), 2);

    // What worked is tried first.
    smtp.state().tokens = Some(Vec::new());
    site.deliver("in/a.csv", csv("a0"));
    await_value(6, || smtp.mails("").len());
    let form = "grant_type=client_credentials&scope=https%3A%2F%2Fmail.example.org%2F.default";
    assert_eq!(tokens.state().requests[1..], [form; 2]);

    tokens.state().basic = None;
    smtp.state().tokens = Some(Vec::new());
    site.deliver("in/b.csv", csv("b1 c1 d1"));
    await_value(9, || smtp.mails("").len());
    assert_nothing_leaks(&site, &daemon.stop());
}

#[test]
fn a_secret_that_is_refused_both_ways_fails_with_both_answers_and_is_in_neither() {
    let (_smtp, tokens, site) = signing_in("http");
    tokens.state().basic = Some("app:another");
    let log = site.run("run --once").err;
    assert!(log.contains("client_secret=(secret)") && log.contains("Basic (secret)"), "{log}");
    assert_eq!(site.json("outbox")[0]["state"], "failed");
    assert_nothing_leaks(&site, &log);
}
