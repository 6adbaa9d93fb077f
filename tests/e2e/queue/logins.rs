//! Each way of logging in, against the real server.

use async_nats::ConnectOptions;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::support::broker::{Broker, Server};
use crate::support::*;

fn tls_and_a_login_work_and_the_password_stays_out_of_the_log(server: Server) {
    let (mut broker, made) = (Broker::of(server), certificate());
    broker.site.write("cert.pem", made.cert.pem());
    broker.site.write("key.pem", made.signing_key.serialize_pem());
    broker.options = Box::new(|site| {
        ConnectOptions::with_user_and_password("user".into(), "sesame".into())
            .add_root_certificates(site.path("cert.pem"))
    });
    broker.start("--tls --tlscert cert.pem --tlskey key.pem --user user --pass sesame");
    broker.publish("a1");
    let site = Site::new(
        COUNTING,
        &broker.feed(", username = 'user', password_file = 'password', ca_file = 'ca.pem'"),
    );
    for (authority, password, works) in [
        (certificate().cert.pem(), "sesame", false),
        (made.cert.pem(), "sesame-not", false),
        (made.cert.pem(), "sesame\n", true),
    ] {
        site.write("ca.pem", authority);
        site.write("password", password);
        let ran = site.run("run --once");
        assert!((ran.code == Some(0)) == works && !ran.err.contains("sesame"), "{}", ran.err);
        assert_eq!(site.counts(), [works.into(), 0, 0]);
    }
    assert!(!site.read("trialwatch.db").contains("sesame"));
}

/// With the `wrong` files the run fails and counts nothing, and with the `right` ones it counts.
fn check_login(broker: &Broker, keys: &str, wrong: &[(&str, String)], right: &[(&str, String)]) -> Site {
    broker.publish("a1");
    let site = Site::new(COUNTING, &broker.feed(keys));
    wrong.iter().for_each(|(name, text)| site.write(name, text));
    site.fails("run --once", 1, "cannot connect");
    assert_eq!(site.counts(), [0, 0, 0]);
    right.iter().for_each(|(name, text)| site.write(name, text));
    assert_eq!((site.once(), site.problems()), ([1, 0, 0], vec![]));
    site
}

fn a_token_logs_in(server: Server) {
    let mut broker = Broker::of(server);
    broker.options = Box::new(|_| ConnectOptions::with_token("sesame".into()));
    broker.start("--auth sesame");
    let site = check_login(
        &broker,
        ", token_file = 'token'",
        &[("token", "sesame-not".into())],
        &[("token", "sesame\r\n".into())],
    );
    assert!(!site.read("trialwatch.db").contains("sesame"));
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut nats: Value) -> String {
    nats["version"] = 2.into();
    let claims = json!({ "jti": "1", "iat": 1, "name": "test", "iss": issuer.public_key(), "sub": subject.public_key(), "nats": nats });
    let signed = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), claims]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

fn credentials(account: &KeyPair) -> String {
    let user = KeyPair::new_user();
    let jwt = jwt(account, &user, json!({ "type": "user", "subs": -1, "data": -1, "payload": -1 }));
    let block =
        |name: &str, text: &str| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n");
    block("NATS USER JWT", &jwt) + &block("USER NKEY SEED", &user.seed().unwrap())
}

fn a_creds_file_logs_in(server: Server) {
    let (operator, system, account) =
        (KeyPair::new_operator(), KeyPair::new_account(), KeyPair::new_account());
    let keys = [
        "subs",
        "conn",
        "data",
        "payload",
        "imports",
        "exports",
        "mem_storage",
        "disk_storage",
        "streams",
        "consumer",
    ];
    let limits: Value = keys.into_iter().map(|key| (key, -1)).collect();
    let mut broker = Broker::of(server);
    let config = format!(
        "operator: {}\nsystem_account: {}\nresolver: MEMORY\nresolver_preload: {{\n{}: {}\n{}: {}\n}}\n",
        jwt(&operator, &operator, json!({ "type": "operator" })),
        system.public_key(),
        system.public_key(),
        jwt(&operator, &system, json!({ "type": "account" })),
        account.public_key(),
        jwt(&operator, &account, json!({ "type": "account", "limits": limits })),
    );
    broker.site.write("server.conf", config);
    let ours = credentials(&account);
    broker.options = Box::new(move |_| ConnectOptions::with_credentials(&ours).unwrap());
    broker.start("-c server.conf");
    let (wrong, right) = (credentials(&KeyPair::new_account()), credentials(&account));
    check_login(
        &broker,
        ", credentials_file = 'nats.creds'",
        &[("nats.creds", wrong)],
        &[("nats.creds", right.replace('\n', "\r\n"))],
    );
}

fn a_client_certificate_logs_in(server: Server) {
    let (mut broker, its_own) = (Broker::of(server), certificate());
    let files = |made: rcgen::CertifiedKey<rcgen::KeyPair>| {
        [
            ("ca.pem", its_own.cert.pem()),
            ("client.pem", made.cert.pem()),
            ("client.key", made.signing_key.serialize_pem()),
        ]
    };
    let (wrong, right) = (files(certificate()), files(certificate()));
    right.iter().for_each(|(name, text)| broker.site.write(name, text));
    broker.site.write("key.pem", its_own.signing_key.serialize_pem());
    broker.options = Box::new(|site| {
        ConnectOptions::new()
            .add_root_certificates(site.path("ca.pem"))
            .add_client_certificate(site.path("client.pem"), site.path("client.key"))
    });
    broker.start("--tlsverify --tlscert ca.pem --tlskey key.pem --tlscacert client.pem");
    check_login(
        &broker,
        ", ca_file = 'ca.pem', certificate_file = 'client.pem', key_file = 'client.key'",
        &wrong,
        &right,
    );
}

fn a_missing_permission_is_a_lasting_fault_that_names_it(server: Server) {
    for (denied, rows) in [
        ("$JS.API.CONSUMER.MSG.NEXT", "a1"),
        ("$JS.API.CONSUMER.MSG.NEXT", ""),
        ("$JS.ACK", "a1"),
        ("$JS.API.STREAM.INFO", ""),
    ] {
        let mut broker = Broker::of(server);
        let users = format!(
            "{{ user: admin, password: x }}, {{ user: reader, password: x, permissions: {{ publish: {{ deny: '{denied}.>' }} }} }}"
        );
        broker.site.write("server.conf", format!("authorization {{ users = [{users}] }}"));
        broker.options = Box::new(|_| ConnectOptions::with_user_and_password("admin".into(), "x".into()));
        broker.start("-c server.conf");
        broker.publish(rows);
        let site = Site::new(COUNTING, &broker.feed(", username = 'reader', password_file = 'password'"));
        site.write("password", "x");
        site.fails("run --once", 1, "the login lacks a permission");
        let daemon = site.start();
        pause(700);
        daemon.stop();
        assert!(site.ok("status").contains(denied) && site.problems() == ["feed"], "{denied}");
        // An acknowledgement's subject differs with each delivery, but the fault must not come and go.
        assert_eq!(site.events("--type mended").len(), 0, "{denied}");
    }
}

on_both_servers!(
    tls_and_a_login_work_and_the_password_stays_out_of_the_log,
    a_token_logs_in,
    a_creds_file_logs_in,
    a_client_certificate_logs_in,
    a_missing_permission_is_a_lasting_fault_that_names_it,
);
