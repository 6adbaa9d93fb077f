//! A subject that the stream does not have, and those that it only seems to lack.

use async_nats::ConnectOptions;
use serde_json::{Value, json};

use super::{edit_stream, running};
use crate::support::broker::{Broker, Server};
use crate::support::smtp::Smtp;
use crate::support::*;

const FAULT: &str = "matches none of the stream's";

fn reading(broker: &Broker, stream: &str, subject: &str) -> Site {
    Site::new(COUNTING, &broker.feed("").replace("OUTCOMES", stream).replace("outcomes.t", subject))
}

fn create(broker: &Broker, name: &str, mut keys: Value) {
    keys["name"] = name.into();
    broker.ask(&format!("STREAM.CREATE.{name}"), keys);
}

fn await_messages(broker: &Broker, stream: &str, messages: u64) {
    await_value(json!(messages), || {
        broker.ask(&format!("STREAM.INFO.{stream}"), json!({}))["state"]["messages"].clone()
    });
}

fn a_mistyped_subject_is_a_fault_until_it_is_corrected(server: Server) {
    let ((broker, site), smtp) = (running(server), Smtp::start());
    let health = format!("[[trial.alert]]\nto = 'a@example.org'\naudience = 'health'\n{}", smtp.config());
    site.configure(&(broker.feed("").replace("outcomes.t", "outcome.t") + &health));
    broker.publish("a1 b0");
    let words = "the subject \"outcome.t\" matches none of the stream's (\"outcomes.>\")";
    for command in ["check", "run --once", "run --once", "check"] {
        site.fails(command, 1, words);
    }
    assert_eq!((site.problems(), broker.consumers()), (vec!["feed".to_owned()], vec![]));
    assert!(matches!(&smtp.mails("")[..], [only] if only.text.contains("outcome.t")));

    site.edit("trialwatch.toml", "outcome.t", "outcomes.t");
    site.ok("check");
    assert_eq!((site.once(), site.problems()), ([1, 1, 0], vec![]));
    let texts: Vec<String> = smtp.mails("").into_iter().map(|mail| mail.text).collect();
    assert!(texts.len() == 2 && texts[1].contains("Nothing is wrong"), "{texts:?}");
}

fn a_running_daemon_notices_that_its_subject_has_left_the_stream_and_come_back(server: Server) {
    let (broker, site) = running(server);
    let _daemon = site.start();
    await_value(1, || broker.consumers().len());
    edit_stream(&broker, json!({ "subjects": ["results.>"] }));
    await_value(true, || site.reasons().iter().any(|reason| reason.contains(FAULT)));
    edit_stream(&broker, json!({ "subjects": ["outcomes.>"] }));
    broker.publish("a1");
    await_value(([1, 0, 0], vec![]), || (site.counts(), site.problems()));
}

fn a_copy_of_a_stream_has_the_subjects_that_it_copies(server: Server) {
    let (broker, _) = running(server);
    broker.publish("a1");
    create(&broker, "MIRROR", json!({ "mirror": { "name": "OUTCOMES" } }));
    create(&broker, "SOURCED", json!({ "subjects": ["own"], "sources": [{ "name": "MIRROR" }] }));
    for stream in ["MIRROR", "SOURCED"] {
        await_messages(&broker, stream, 1);
        assert_eq!(reading(&broker, stream, "outcomes.t").once(), [1, 0, 0]);
        reading(&broker, stream, "outcomes.later").ok("check");
        reading(&broker, stream, "outcome.t").fails("check", 1, FAULT);
    }
    create(&broker, "PART", json!({ "sources": [{ "name": "OUTCOMES", "filter_subject": "outcomes.u" }] }));
    reading(&broker, "PART", "outcomes.t").fails("check", 1, FAULT);
}

fn a_login_that_may_see_only_the_mirror_raises_no_fault(server: Server) {
    let mut broker = Broker::of(server);
    let reader =
        "{ user: reader, password: x, permissions: { publish: { deny: '$JS.API.STREAM.INFO.OUTCOMES' } } }";
    broker.site.write(
        "server.conf",
        format!("authorization {{ users = [{{ user: admin, password: x }}, {reader}] }}"),
    );
    broker.options = Box::new(|_| ConnectOptions::with_user_and_password("admin".into(), "x".into()));
    broker.start("-c server.conf");
    create(&broker, "MIRROR", json!({ "mirror": { "name": "OUTCOMES" } }));
    let feed = broker.feed(", username = 'reader', password_file = 'password'").replace("OUTCOMES", "MIRROR");
    let site = Site::new(COUNTING, &feed);
    site.write("password", "x");
    assert_eq!((site.once(), site.problems()), ([0, 0, 0], vec![]));
}

on_both_servers!(
    a_mistyped_subject_is_a_fault_until_it_is_corrected,
    a_running_daemon_notices_that_its_subject_has_left_the_stream_and_come_back,
    a_copy_of_a_stream_has_the_subjects_that_it_copies,
    a_login_that_may_see_only_the_mirror_raises_no_fault,
);

/// Debian's server has no transforms, and itself refuses a filter that only overlaps.
#[test]
fn wildcards_and_transforms_are_followed() {
    let (broker, _) = running(Server::Current);
    let moved = json!({ "src": "in.*", "dest": "out.{{wildcard(1)}}" });
    let renamed = json!([{ "src": "outcomes.*", "dest": "copy.$1" }]);
    for (stream, keys, right, wrong) in [
        ("WILD", json!({ "subjects": ["site.*.result"] }), "site.a.*", "site.*"),
        ("MOVED", json!({ "subjects": ["in.*"], "subject_transform": moved }), "out.t", "in.t"),
        (
            "COPY",
            json!({ "mirror": { "name": "OUTCOMES", "subject_transforms": renamed } }),
            "copy.t",
            "outcomes.t",
        ),
    ] {
        create(&broker, stream, keys);
        assert_eq!(reading(&broker, stream, right).json("check")["trials"][0]["problems"], json!([]));
        reading(&broker, stream, wrong).fails("check", 1, FAULT);
    }
}

/// Debian's server refuses the consumer.
#[test]
fn messages_on_a_subject_that_the_stream_no_longer_takes_are_read() {
    let (broker, site) = running(Server::Current);
    broker.publish("a1 b0");
    edit_stream(&broker, json!({ "subjects": ["results.>"] }));
    assert_eq!((site.once(), site.problems()), ([1, 1, 0], vec![]));
    broker.ask("STREAM.PURGE.OUTCOMES", json!({}));
    site.fails("run --once", 1, FAULT);
}
