//! Streams that lose messages, or only seem to.

use std::process::Command;
use std::time::Duration;

use async_nats::jetstream::stream::RetentionPolicy;

use super::{running, with_stream};
use crate::support::broker::{Broker, Server};
use crate::support::*;

/// The fault names the gap, outlasts new messages and a dismissal, and ends when it is accepted.
#[track_caller]
pub fn assert_lost(broker: &Broker, site: &Site, words: &str) {
    site.fails("run --once", 1, words);
    broker.publish("later1");
    site.run("record dismiss");
    site.fails("run --once", 1, words);
    assert_eq!(site.problems(), ["lost"]);
    site.ok("record accept --reason sent-again");
    site.once();
    assert!(site.problems().is_empty());
}

fn purge(broker: &Broker, subject: &str) {
    broker
        .with(async |jetstream| Ok(jetstream.get_stream("OUTCOMES").await?.purge().filter(subject).await?))
        .unwrap();
}

fn copy_store(broker: &mut Broker, from: &str, to: &str) {
    broker.stop();
    let _ = std::fs::remove_dir_all(broker.site.path(to));
    assert!(
        Command::new("cp")
            .args(["-a", from, to])
            .current_dir(broker.site.path(""))
            .status()
            .unwrap()
            .success()
    );
    broker.start("");
}

fn editing_the_stream_between_restarts_changes_nothing(server: Server) {
    let (mut broker, site) = running(server);
    broker.publish("a1 b1 c1 d1");
    site.once();
    ["a", "b", "c"].iter().for_each(|id| drop(site.ok(&format!("record outcome {id} failure"))));
    broker.stop();
    broker.start("");
    broker.stream.max_messages = 1000;
    broker.with(async |jetstream| Ok(jetstream.update_stream(&broker.stream).await?)).unwrap();
    broker.stop();
    broker.start("");
    let events = site.events("");
    site.once();
    broker.forget_consumers();
    assert_eq!((site.once(), site.events("")), ([1, 3, 0], events));
}

fn messages_that_a_limit_dropped_while_the_daemon_was_down_are_a_lasting_fault(server: Server) {
    for subject in ["outcomes.>", "outcomes.t"] {
        let (broker, site) =
            with_stream(server, |stream| (stream.max_messages, stream.subjects) = (10, vec![subject.into()]));
        broker.publish(&subjects(0..5, 1));
        site.once();
        broker.publish(&subjects(5..30, 1));
        assert_lost(&broker, &site, "15 messages, from number 6 to 20, left the stream unread");
        assert_eq!(site.counts(), [16, 0, 0]);
    }
}

fn messages_that_grew_too_old_are_a_lasting_fault(server: Server) {
    let (broker, site) = with_stream(server, |stream| stream.max_age = Duration::from_secs(3));
    site.once();
    broker.publish("a1 b1");
    await_value(0, || {
        broker
            .with(async |jetstream| Ok(jetstream.get_stream("OUTCOMES").await?.cached_info().state.messages))
            .unwrap()
    });
    assert_lost(&broker, &site, "2 messages, from number 1 to 2,");
}

fn a_purge_of_our_subject_alone_is_a_lasting_fault_and_of_another_is_none(server: Server) {
    let (broker, site) = running(server);
    broker.publish("a1");
    site.once();
    broker.publish_others(3);
    broker.publish("b1");
    purge(&broker, "outcomes.another");
    broker.publish_raw("outcomes.first", [b"{}".to_vec()]);
    assert_eq!((site.once(), site.problems()), ([2, 0, 0], vec![]));
    broker.publish("c1 d1");
    purge(&broker, "outcomes.t");
    assert_lost(&broker, &site, "2 messages, from number 7 to 8,");
}

fn a_restored_broker_has_all_its_new_messages_counted_and_is_a_lasting_fault(server: Server) {
    for more in [3, 12] {
        let (mut broker, site) = running(server);
        broker.publish(&subjects(0..10, 1));
        site.once();
        copy_store(&mut broker, "store", "copy");
        broker.publish(&subjects(10..20, 1));
        site.once();
        site.ok("record outcome s1- failure");
        copy_store(&mut broker, "copy", "store");
        broker.publish(&subjects(20..20 + more, 0));
        assert_lost(&broker, &site, "has lost its messages from number 11 on");
        assert_eq!(site.counts(), [20, 1 + u64::from(more), 0]);
        site.configure(&format!("{}pending = 'NE'", broker.feed("")));
        assert_eq!((site.once(), site.problems()), ([20, 1 + u64::from(more), 0], vec![]));
    }
}

fn other_subjects_that_pass_through_a_short_stream_raise_nothing(server: Server) {
    for retention in [RetentionPolicy::Limits, RetentionPolicy::Interest] {
        let (broker, site) =
            with_stream(server, |stream| (stream.max_messages, stream.retention) = (10, retention));
        site.once();
        for round in 0..4 {
            broker.publish_others(3);
            broker.publish(&subjects(round..round + 1, 1));
            broker.publish_others(4);
            site.once();
        }
        let daemon = site.start();
        broker.publish("a1");
        site.await_counts([5, 0, 0]);
        broker.publish_others(30);
        broker.publish("b1");
        site.await_counts([6, 0, 0]);
        broker.publish_others(30);
        await_value(Ok("94".into()), || site.sql("SELECT sequence FROM queue_checks"));
        daemon.stop();
        assert_eq!((site.once(), site.problems()), ([6, 0, 0], vec![]), "{retention:?}");
    }
}

fn messages_that_are_purged_while_the_daemon_is_behind_are_noticed(server: Server) {
    let mut broker = Broker::of(server);
    broker.site.write("server.conf", "jetstream { limits { max_ack_pending: 6 } }");
    broker.start("-c server.conf");
    let site = Site::new(COUNTING, &format!("{FEED}{}", broker.feed("")));
    site.take("in/a.csv", csv(&subjects(0..6, 1)));
    broker.publish_others(1);
    // Held messages fill the consumer's window, so it falls behind.
    broker.publish(&subjects(0..6, 0));
    let _daemon = site.start();
    await_value(vec!["held".to_owned()], || site.problems());
    broker.publish(&subjects(6..46, 1));
    purge(&broker, "outcomes.t");
    await_value(vec!["held".to_owned(), "lost".into()], || site.problems());
    site.ok("record accept");
    site.await_counts([0, 6, 0]);
}

fn a_lost_or_restored_database_destroys_no_message_that_waits_on_an_interest_stream(server: Server) {
    for is_restored in [false, true] {
        let (broker, site) = with_stream(server, |stream| stream.retention = RetentionPolicy::Interest);
        site.once();
        broker.publish("a1");
        site.once();
        site.ok("backup backup.db");
        broker.publish("b1");
        site.once();
        broker.publish(&subjects(0..8, 0));
        std::fs::remove_file(site.path("trialwatch.db")).unwrap();
        if is_restored {
            site.rename("backup.db", "trialwatch.db");
        }
        assert_lost(&broker, &site, if is_restored { "message number 2 left" } else { "from number 1 to 2" });
        assert_eq!((site.counts(), broker.consumers().len()), ([1 + u64::from(is_restored), 8, 0], 1));
    }
}

fn it_refuses_to_reset_a_consumer_whose_messages_it_cannot_keep(server: Server) {
    let (broker, site) = with_stream(server, |stream| {
        (stream.retention, stream.max_consumers) = (RetentionPolicy::Interest, 1)
    });
    site.once();
    broker.publish("a1");
    site.once();
    broker.publish("b1 c1");
    site.rename("trialwatch.db", "kept.db");
    site.fails("run --once", 1, "cannot keep the waiting messages");
    site.rename("kept.db", "trialwatch.db");
    assert_eq!(site.once(), [3, 0, 0]);
}

on_both_servers!(
    editing_the_stream_between_restarts_changes_nothing,
    messages_that_a_limit_dropped_while_the_daemon_was_down_are_a_lasting_fault,
    messages_that_grew_too_old_are_a_lasting_fault,
    a_purge_of_our_subject_alone_is_a_lasting_fault_and_of_another_is_none,
    a_restored_broker_has_all_its_new_messages_counted_and_is_a_lasting_fault,
    other_subjects_that_pass_through_a_short_stream_raise_nothing,
    messages_that_are_purged_while_the_daemon_is_behind_are_noticed,
    a_lost_or_restored_database_destroys_no_message_that_waits_on_an_interest_stream,
    it_refuses_to_reset_a_consumer_whose_messages_it_cannot_keep,
);
