//! What only a current server does: messages that expire by `Nats-TTL`, and the markers that they leave.

use async_nats::HeaderMap;
use async_nats::jetstream::stream::RetentionPolicy;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::losses::assert_lost;
use super::{edit_stream, running, with_stream};
use crate::support::broker::{Broker, Server};
use crate::support::*;

fn allowing_ttl(retention: RetentionPolicy) -> (Broker, Site) {
    let (broker, site) = with_stream(Server::Current, |stream| stream.retention = retention);
    edit_stream(
        &broker,
        json!({ "subjects": ["outcomes.>"], "retention": retention, "allow_msg_ttl": true }),
    );
    (broker, site)
}

/// A success for each of `ids`.
fn publish_with(broker: &Broker, subject: &'static str, (header, value): (&'static str, &str), ids: &str) {
    let publish = async |jetstream: async_nats::jetstream::Context| {
        for id in ids.split_whitespace() {
            let (mut headers, body) = (HeaderMap::new(), json!({ "subject": id, "outcome": 1 }).to_string());
            headers.insert(header, value);
            jetstream.publish_with_headers(subject, headers, body.into()).await?.await?;
        }
        Ok(())
    };
    broker.with(publish).unwrap();
}

const BRIEFLY: (&str, &str) = ("Nats-TTL", "1s");

fn state(broker: &Broker) -> Value {
    broker.ask("STREAM.INFO.OUTCOMES", json!({}))["state"].clone()
}

fn await_left(broker: &Broker, messages: u64) {
    await_value(json!(messages), || state(broker)["messages"].clone());
}

#[test]
fn messages_that_expire_while_the_daemon_is_down_are_a_lasting_fault() {
    for (retention, left) in [(RetentionPolicy::Limits, 4), (RetentionPolicy::Interest, 2)] {
        let (broker, site) = allowing_ttl(retention);
        site.once();
        broker.publish("a1 b1");
        site.once();
        publish_with(&broker, "outcomes.t", BRIEFLY, "c d e f g");
        broker.publish("h1 i1");
        await_left(&broker, left);
        let words =
            "5 messages, from number 3 to 7, left the stream unread (the stream can hold other subjects";
        assert_lost(&broker, &site, words);
        assert_eq!(site.counts(), [5, 0, 0]);
    }
}

#[test]
fn messages_that_expire_after_they_were_read_or_passed_raise_nothing() {
    let (broker, site) = allowing_ttl(RetentionPolicy::Limits);
    let daemon = site.start();
    broker.publish("a1");
    site.await_counts([1, 0, 0]);
    publish_with(&broker, "outcomes.t", ("Nats-TTL", "4s"), "b c");
    publish_with(&broker, "outcomes.another", ("Nats-TTL", "4s"), "x y");
    await_value(Ok("5".into()), || site.sql("SELECT sequence FROM queue_checks"));
    await_left(&broker, 1);
    daemon.stop();
    broker.forget_consumers();
    broker.publish("d0");
    assert_eq!((site.once(), site.problems()), ([3, 1, 0], vec![]));
}

#[test]
fn a_message_that_expires_while_a_connected_daemon_is_frozen_is_a_fault() {
    let (broker, site) = allowing_ttl(RetentionPolicy::Limits);
    let daemon = site.start();
    broker.publish("a1");
    site.await_counts([1, 0, 0]);
    // Its pulls are made brief, so that the open one soon runs out.
    daemon.stop();
    let consumer = || broker.ask("CONSUMER.INFO.OUTCOMES.trialwatch-t-1", json!({}));
    let mut config = consumer()["config"].clone();
    config["max_expires"] = 2_000_000_000_u64.into();
    broker.ask(
        "CONSUMER.DURABLE.CREATE.OUTCOMES.trialwatch-t-1",
        json!({ "stream_name": "OUTCOMES", "config": config }),
    );
    let daemon = site.start();
    broker.publish_others(1);
    await_value(Ok("2".into()), || site.sql("SELECT sequence FROM queue_checks"));
    daemon.signal(Signal::STOP);
    await_value(json!(0), || consumer()["num_waiting"].clone());
    publish_with(&broker, "outcomes.t", BRIEFLY, "b");
    await_left(&broker, 2);
    broker.publish("c0");
    daemon.signal(Signal::CONT);
    site.await_counts([1, 1, 0]);
    assert!(
        matches!(&site.reasons()[..], [only] if only.contains("message number 3 left")),
        "{:?}",
        site.reasons()
    );
}

#[test]
fn the_marker_of_an_expired_message_is_no_rejected_row() {
    let (broker, site) = running(Server::Current);
    // With one message to a subject, the server leaves a short `Nats-TTL` as it is.
    let keys = json!({ "subjects": ["outcomes.>"], "allow_msg_ttl": true, "max_msgs_per_subject": 1,
                       "subject_delete_marker_ttl": 600_000_000_000_u64 });
    edit_stream(&broker, keys);
    let daemon = site.start();
    await_value(json!(1), || state(&broker)["consumer_count"].clone());
    publish_with(&broker, "outcomes.t", ("Nats-TTL", "2s"), "a");
    await_value(json!(2), || state(&broker)["last_seq"].clone());
    daemon.stop();
    assert_eq!((site.once(), site.problems()), ([1, 0, 0], vec![]));
    site.configure(&format!("{}pending = 'NE'", broker.feed("")));
    assert_eq!((site.once(), site.problems()), ([1, 0, 0], vec![]));
}

#[test]
fn a_marker_that_expires_unread_is_a_loss_that_says_what_it_may_be() {
    let (broker, site) = running(Server::Current);
    let keys = json!({ "subjects": ["outcomes.t"], "allow_msg_ttl": true, "max_msgs_per_subject": 1,
                       "subject_delete_marker_ttl": 1_000_000_000_u64 });
    edit_stream(&broker, keys);
    site.ok("run --once");
    publish_with(&broker, "outcomes.t", ("Nats-TTL", "1s"), "a");
    await_value(json!(3), || state(&broker)["first_seq"].clone());
    site.fails("run --once", 1, "may be only the server's own delete markers");
}

#[test]
fn a_stream_that_starts_at_a_later_number_has_lost_nothing() {
    let (broker, site) = running(Server::Current);
    broker.with(async |jetstream| Ok(jetstream.delete_stream("OUTCOMES").await?)).unwrap();
    broker.ask(
        "STREAM.CREATE.OUTCOMES",
        json!({ "name": "OUTCOMES", "subjects": ["outcomes.>"], "first_seq": 1000 }),
    );
    broker.publish("a1");
    assert_eq!((site.once(), site.problems()), ([1, 0, 0], vec![]));
}

#[test]
fn a_rollup_that_replaces_unread_messages_is_a_lasting_fault() {
    let (broker, site) = with_stream(Server::Current, |stream| stream.allow_rollup = true);
    broker.publish_others(1);
    broker.publish("a1");
    site.once();
    broker.publish("b1 c1");
    publish_with(&broker, "outcomes.t", ("Nats-Rollup", "sub"), "d");
    assert_lost(&broker, &site, "2 messages, from number 3 to 4,");
}
