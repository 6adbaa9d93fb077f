use async_nats::ConnectOptions;
use async_nats::jetstream::consumer::pull;
use serde_json::json;

use crate::support::broker::Broker;
use crate::support::*;

fn running() -> (Broker, Site) {
    let mut broker = Broker::down();
    broker.start("");
    let site = Site::new(COUNTING, &broker.feed(""));
    (broker, site)
}

fn unacknowledged(broker: &Broker) -> Option<u64> {
    let info = broker.with(async |jetstream| {
        Ok(jetstream.get_stream("OUTCOMES").await?.consumer_info("trialwatch-t-1").await?)
    });
    info.ok().map(|info| info.num_pending + info.num_ack_pending as u64)
}

#[test]
fn a_broker_that_is_absent_or_restarts_loses_nothing_and_holds_up_no_file() {
    let mut broker = Broker::down();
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

#[test]
fn a_poison_message_is_recorded_and_acknowledged() {
    let (broker, site) = running();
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

#[test]
fn a_redelivered_old_message_never_undoes_a_correction() {
    let (broker, site) = running();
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

#[test]
fn a_restored_database_takes_again_what_it_had_not_seen() {
    let (broker, site) = running();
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

#[test]
fn a_stream_that_was_created_anew_is_read_from_its_start() {
    let (mut broker, site) = running();
    let _daemon = site.start();
    broker.publish("a1 b1 c1");
    site.await_counts([3, 0, 0]);
    broker.stop();
    std::fs::remove_dir_all(broker.site.path("store")).unwrap();
    broker.start("");
    broker.publish("d0");
    site.await_counts([3, 1, 0]);
}

#[test]
fn an_export_that_lags_behind_the_queues_correction_is_reported_and_not_believed() {
    let (broker, site) = running();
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

#[test]
fn tls_and_a_login_work_and_the_password_stays_out_of_the_log() {
    let (mut broker, made) = (Broker::down(), certificate());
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
