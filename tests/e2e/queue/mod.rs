/// Makes two tests of each function. One that is left off a list is dead code, which CI refuses.
macro_rules! on_both_servers {
    ($($test:ident),+ $(,)?) => {
        mod debian {
            $(#[test] fn $test() { super::$test(super::Server::Debian) })+
        }
        mod current {
            $(#[test] fn $test() { super::$test(super::Server::Current) })+
        }
    };
}

mod expiry;
mod logins;
mod losses;
mod subject;

use async_nats::jetstream::consumer::pull;
use async_nats::jetstream::stream::{Config, RetentionPolicy};
use serde_json::{Value, json};

use crate::support::broker::{Broker, Server};
use crate::support::*;

fn running(server: Server) -> (Broker, Site) {
    with_stream(server, |_| {})
}

fn with_stream(server: Server, edit: impl FnOnce(&mut Config)) -> (Broker, Site) {
    let mut broker = Broker::of(server);
    edit(&mut broker.stream);
    broker.start("");
    let site = Site::new(COUNTING, &broker.feed(""));
    (broker, site)
}

/// Replaces the stream's configuration by these keys.
fn edit_stream(broker: &Broker, mut keys: Value) {
    keys["name"] = "OUTCOMES".into();
    broker.ask("STREAM.UPDATE.OUTCOMES", keys);
}

fn unacknowledged(broker: &Broker) -> Option<u64> {
    let info = broker.with(async |jetstream| {
        Ok(jetstream.get_stream("OUTCOMES").await?.consumer_info("trialwatch-t-1").await?)
    });
    info.ok().map(|info| info.num_pending + info.num_ack_pending as u64)
}

fn a_broker_that_is_absent_or_restarts_loses_nothing_and_holds_up_no_file(server: Server) {
    let mut broker = Broker::of(server);
    let site = Site::new(COUNTING, &format!("{}{FEED}", broker.feed("")));
    site.fails("run --once", 1, "cannot connect");
    let _daemon = site.start();
    site.deliver("in/a.csv", csv("f1"));
    site.await_counts([1, 0, 0]);
    for (rows, counts) in [("a1 b0", [2, 1, 0]), ("c0", [2, 2, 0])] {
        await_value(json!("feed"), || site.status()["problems"][0]["kind"].clone());
        broker.start("");
        broker.publish(rows);
        site.await_counts(counts);
        assert_eq!(site.status()["problems"], json!([]));
        broker.stop();
    }
}

fn a_poison_message_is_recorded_and_acknowledged(server: Server) {
    let (broker, site) = running(server);
    let poison = [
        b"\xff\xfe\x00".to_vec(),
        Vec::new(),
        b"{\"subject\": \"b\", \"outcome\": 7}".to_vec(),
        vec![b'x'; 300_000],
    ];
    broker.publish_raw("outcomes.t", poison);
    broker.publish_raw("outcomes.another", [b"{\"subject\": \"z\", \"outcome\": 1}".to_vec()]);
    broker.publish("a1");
    site.ok("run --once");
    assert_eq!((site.counts(), unacknowledged(&broker)), ([1, 0, 4], Some(0)));
    assert_eq!(site.events("--subject a")[0]["line"], 6);
    broker.publish("b0");
    site.ok("run --once");
    assert_eq!(site.counts(), [1, 1, 3]);
}

fn a_redelivered_old_message_never_undoes_a_correction(server: Server) {
    let (broker, site) = running(server);
    broker.publish("a1 b1 a0");
    site.ok("run --once");
    site.ok("record outcome b failure");
    // The broker forgets every acknowledgement, and would deliver from the start.
    let rewind = async |jetstream: async_nats::jetstream::Context| {
        let stream = jetstream.get_stream("OUTCOMES").await?;
        stream.delete_consumer("trialwatch-t-1").await?;
        stream
            .create_consumer(pull::Config {
                durable_name: Some("trialwatch-t-1".into()),
                ..Default::default()
            })
            .await?;
        Ok(())
    };
    let _daemon = site.start();
    broker.publish("c1");
    site.await_counts([1, 2, 0]);
    broker.with(rewind).unwrap();
    broker.publish("d1");
    site.await_counts([2, 2, 0]);
    assert_eq!(site.events("--type correction").len(), 2);
}

fn a_restored_database_takes_again_what_it_had_not_seen(server: Server) {
    let (broker, site) = running(server);
    broker.publish("a1");
    site.ok("run --once");
    site.ok("backup backup.db");
    broker.publish("b1 a0");
    site.ok("run --once");
    site.rename("backup.db", "trialwatch.db");
    assert_eq!(site.counts(), [1, 0, 0]);
    site.ok("run --once");
    assert_eq!((site.counts(), unacknowledged(&broker)), ([1, 1, 0], Some(0)));
}

fn a_stream_that_was_created_anew_is_read_from_its_start(server: Server) {
    let (mut broker, site) = running(server);
    let _daemon = site.start();
    broker.publish("a1 b1 c1");
    site.await_counts([3, 0, 0]);
    broker.stop();
    std::fs::remove_dir_all(broker.site.path("store")).unwrap();
    broker.start("");
    broker.publish("d0");
    site.await_counts([3, 1, 0]);
}

fn an_export_that_lags_behind_the_queues_correction_is_reported_and_not_believed(server: Server) {
    let (broker, site) = running(server);
    site.configure(&format!("{}{FEED}", broker.feed("")));
    site.write("in/a.csv", csv("a1"));
    broker.publish("a0");
    site.ok("run --once");
    for (rows, counts) in [("a1 b1", [1, 1, 1]), ("a0 b1", [1, 1, 0])] {
        site.write("in/a.csv", csv(rows));
        site.ok("run --once");
        assert_eq!(site.counts(), counts);
    }
}

fn worded(subjects: std::ops::Range<u32>, word: &str) -> Vec<Vec<u8>> {
    subjects
        .map(|i| {
            json!({ "subject": format!("s{i}"), "id": format!("T-{i}"), "result": word })
                .to_string()
                .into_bytes()
        })
        .collect()
}

fn rejected_messages_count_once_the_mapping_is_mended(server: Server) {
    for retention in [RetentionPolicy::Limits, RetentionPolicy::Interest, RetentionPolicy::WorkQueue] {
        let (broker, site) = with_stream(server, |stream| stream.retention = retention);
        site.configure(&format!("{}columns.outcome = 'result'", broker.feed("")));
        site.once();
        broker.publish_raw("outcomes.t", worded(0..20, "CR").into_iter().chain(worded(19..21, "no")));
        assert_eq!(site.once(), [0, 2, 19]);
        site.configure(&format!(
            "{}columns.outcome = 'result'\nsuccess = [1, true, 'yes', 'y', 'success', 'CR']",
            broker.feed("")
        ));
        assert_eq!((site.once(), site.problems()), ([19, 2, 0], vec![]), "{retention:?}");
        assert_agrees(
            &site.status()["rows"],
            &json!({ "read": 22, "counted": 21, "overruled": 1, "rejected": 0 }),
            "",
        );
    }
}

fn a_mended_column_has_the_stream_read_again_and_check_foresees_it(server: Server) {
    let (broker, site) = running(server);
    broker.publish_raw("outcomes.t", worded(0..20, "yes"));
    assert_eq!(site.once(), [0, 0, 20]);
    let daemon = site.start();
    site.configure(&format!("{}columns.outcome = 'result'", broker.feed("")));
    assert_agrees(
        &site.json("check")["trials"][0],
        &json!({ "changes": { "come": 20 }, "rows": { "counted": 20 } }),
        "",
    );
    assert_eq!(site.counts(), [0, 0, 20]);
    daemon.reload();
    site.await_counts([20, 0, 0]);
    site.ok("record outcome s3 failure");
    site.configure(&format!("{}columns = {{ subject = 'id', outcome = 'result' }}", broker.feed("")));
    daemon.reload();
    await_value(Some(false), || site.counted().get("T-3").copied());
    assert_eq!((site.counts(), site.problems()), ([19, 1, 0], vec![]));
}

fn messages_that_would_flip_an_unusual_share_wait_until_accepted(server: Server) {
    let (broker, site) = running(server);
    broker.publish(&subjects(0..30, 1));
    site.once();
    broker.publish(&subjects(0..12, 0));
    site.fails("run --once", 1, "would retract or change 12 of 30 subjects");
    assert_eq!((site.counts(), unacknowledged(&broker)), ([30, 0, 0], Some(12)));
    let _daemon = site.start();
    broker.publish("new1");
    site.ok("record accept --reason central-review");
    site.await_counts([19, 12, 0]);
    await_value((Some(0), vec![]), || (unacknowledged(&broker), site.problems()));
}

fn it_works_within_the_servers_limits(server: Server) {
    for limit in
        ["max_request_batch: 500", "max_ack_pending: 1000", "max_request_batch: 7, max_ack_pending: 40"]
    {
        let mut broker = Broker::of(server);
        broker.site.write("server.conf", format!("jetstream {{ limits {{ {limit} }} }}"));
        broker.start("-c server.conf");
        broker.publish(&subjects(0..1200, 1));
        let site = Site::new(COUNTING, &broker.feed(""));
        assert_eq!((site.once(), site.problems()), ([1200, 0, 0], vec![]), "{limit}");
    }
}

fn the_feeds_order_does_not_change_a_consumer(server: Server) {
    let (broker, site) = with_stream(server, |stream| stream.retention = RetentionPolicy::WorkQueue);
    broker.publish("a1");
    site.once();
    site.configure(&format!("{FEED}{}", broker.feed("")));
    broker.publish("b0");
    assert_eq!((site.once(), broker.consumers()), ([1, 1, 0], vec!["trialwatch-t-1".to_owned()]));
}

fn a_trickle_of_flips_is_held_too(server: Server) {
    let (broker, site) = running(server);
    let _daemon = site.start();
    broker.publish(&subjects(0..30, 1));
    site.await_counts([30, 0, 0]);
    for i in 0..4 {
        broker.publish(&subjects(i..i + 1, 0));
        site.await_counts([29 - u64::from(i), 1 + u64::from(i), 0]);
    }
    broker.publish(&subjects(4..5, 0));
    await_value(vec!["held".to_owned()], || site.problems());
    site.ok("record accept nats:OUTCOMES/outcomes.t");
    site.await_counts([25, 5, 0]);
}

fn a_message_does_not_overrule_a_newer_export_that_was_read_first(server: Server) {
    let (broker, site) = running(server);
    site.configure(&format!("{FEED}{}", broker.feed("")));
    broker.publish("a0");
    pause(50);
    assert_eq!(site.take("in/a.csv", csv("a1")), [1, 0, 1]);
}

fn a_wider_or_narrower_subject_counts_as_if_it_had_always_been_so(server: Server) {
    for retention in [RetentionPolicy::Limits, RetentionPolicy::WorkQueue] {
        let (broker, site) = with_stream(server, |stream| stream.retention = retention);
        broker.publish(&subjects(0..6, 0));
        broker.publish_raw(
            "outcomes.more",
            (0..9).map(|i| json!({ "subject": format!("s{i}-"), "outcome": 1 }).to_string().into_bytes()),
        );
        broker.publish("z0");
        assert_eq!(site.once(), [0, 7, 0]);
        for (from, to, counts) in
            [("outcomes.t", "outcomes.*", [9, 1, 0]), ("outcomes.*", "outcomes.t", [0, 7, 0])]
        {
            site.edit("trialwatch.toml", from, to);
            site.fails("run --once", 1, "held");
            site.ok("record accept");
            assert_eq!(site.once(), counts, "{retention:?}");
            if retention == RetentionPolicy::WorkQueue {
                break;
            }
        }
    }
}

on_both_servers!(
    a_broker_that_is_absent_or_restarts_loses_nothing_and_holds_up_no_file,
    a_poison_message_is_recorded_and_acknowledged,
    a_redelivered_old_message_never_undoes_a_correction,
    a_restored_database_takes_again_what_it_had_not_seen,
    a_stream_that_was_created_anew_is_read_from_its_start,
    an_export_that_lags_behind_the_queues_correction_is_reported_and_not_believed,
    rejected_messages_count_once_the_mapping_is_mended,
    a_mended_column_has_the_stream_read_again_and_check_foresees_it,
    messages_that_would_flip_an_unusual_share_wait_until_accepted,
    it_works_within_the_servers_limits,
    the_feeds_order_does_not_change_a_consumer,
    a_trickle_of_flips_is_held_too,
    a_message_does_not_overrule_a_newer_export_that_was_read_first,
    a_wider_or_narrower_subject_counts_as_if_it_had_always_been_so,
);
