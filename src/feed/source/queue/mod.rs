//! A durable JetStream consumer. The database, not the broker, says where to resume.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use async_nats::ConnectOptions;
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::{self, Message};
use futures_util::StreamExt;

use crate::config::Secret;
use crate::trial::QueueMark;

const MOST_IN_BATCH: usize = 1000;

#[derive(Clone, Debug)]
pub struct Queue {
    pub url: String,
    pub stream: String,
    pub subject: String,
    pub consumer: String,
    pub login: Login,
    pub require_tls: bool,
    pub ca_file: Option<PathBuf>,
    /// A client certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone, Debug)]
pub enum Login {
    None,
    Password(String, Secret),
    Token(Secret),
    Credentials(Secret),
}

/// Messages in the order of the stream, with no gap since the last batch.
pub struct Batch {
    pub mark: QueueMark,
    pub messages: Vec<(u64, Message)>,
}

pub struct Subscription {
    messages: pull::Stream,
    mark: QueueMark,
    /// The consumer's own count of deliveries, which shows a lost or repeated one.
    delivered: u64,
    backlog_ends: u64,
    /// Set once the connection has dropped: the broker may have come back with another stream.
    dropped: tokio::sync::mpsc::Receiver<()>,
}

impl Queue {
    fn options(&self) -> Result<ConnectOptions> {
        let mut options = ConnectOptions::new()
            .name("trialwatch")
            .ignore_discovered_servers()
            .require_tls(self.require_tls);
        options = match &self.login {
            Login::None => options,
            Login::Password(user, password) => {
                options.user_and_password(user.clone(), password.expose().into())
            }
            Login::Token(token) => options.token(token.expose().into()),
            Login::Credentials(file) => options
                .credentials(file.expose())
                .map_err(|_| anyhow!("credentials_file is not a .creds file"))?,
        };
        if let Some(authority) = &self.ca_file {
            options = options.add_root_certificates(authority.clone());
        }
        if let Some((certificate, key)) = &self.identity {
            options = options.add_client_certificate(certificate.clone(), key.clone());
        }
        Ok(options)
    }

    /// Resumes after `cursor`, whatever the broker believes has been delivered.
    pub async fn subscribe(&self, cursor: Option<&QueueMark>) -> Result<Subscription> {
        let (tell, dropped) = tokio::sync::mpsc::channel(1);
        let options = self.options()?.event_callback(move |event| {
            if event == async_nats::Event::Disconnected {
                let _ = tell.try_send(());
            }
            async {}
        });
        let client = options.connect(&self.url).await.context("cannot connect")?;
        let stream =
            jetstream::new(client).get_stream(&self.stream).await.context("cannot open the stream")?;
        let (created, held) =
            (stream.cached_info().created.unix_timestamp_nanos().to_string(), &stream.cached_info().state);
        let sequence = cursor.filter(|cursor| cursor.created == created).map_or(0, |cursor| cursor.sequence);
        ensure!(
            sequence <= held.last_sequence,
            "the stream ends at {}, but {sequence} was already taken, so the broker lost messages; \
             delete the stream, create it again and publish anew",
            held.last_sequence
        );

        let existing = stream.consumer_info(&self.consumer).await.ok();
        let is_in_step = |info: &jetstream::consumer::Info| {
            sequence > 0
                && info.delivered.stream_sequence == sequence
                && info.num_ack_pending == 0
                && info.config.filter_subject == self.subject
        };
        let (consumer, delivered) = match existing {
            Some(info) if is_in_step(&info) => (
                stream.get_consumer(&self.consumer).await.map_err(|error| anyhow!(error))?,
                info.delivered.consumer_sequence,
            ),
            existing => {
                if let Some(info) = existing {
                    if info.ack_floor.stream_sequence > sequence && held.first_sequence > sequence + 1 {
                        tracing::error!(
                            stream = self.stream,
                            "messages after {sequence} have left the stream and are not in this database; publish them again"
                        );
                    }
                    stream.delete_consumer(&self.consumer).await.context("cannot reset the consumer")?;
                }
                let config = pull::Config {
                    durable_name: Some(self.consumer.clone()),
                    filter_subject: self.subject.clone(),
                    ack_policy: AckPolicy::Explicit,
                    ack_wait: Duration::from_secs(120),
                    deliver_policy: match sequence {
                        0 => DeliverPolicy::All,
                        _ => DeliverPolicy::ByStartSequence { start_sequence: sequence + 1 },
                    },
                    max_ack_pending: 4 * MOST_IN_BATCH as i64,
                    ..pull::Config::default()
                };
                (stream.create_consumer(config).await.context("cannot create the consumer")?, 0)
            }
        };
        let waiting = consumer.cached_info().num_pending;
        let messages = consumer
            .stream()
            .max_messages_per_batch(MOST_IN_BATCH)
            .heartbeat(Duration::from_secs(10))
            .messages()
            .await?;
        let mark = QueueMark { stream: self.stream.clone(), created, sequence };
        Ok(Subscription { messages, mark, delivered, dropped, backlog_ends: delivered + waiting })
    }
}

impl Subscription {
    /// Whether some of what was waiting at the start is still to come.
    pub fn has_backlog(&self) -> bool {
        self.delivered < self.backlog_ends
    }

    /// Waits for messages. After an error, subscribe again.
    pub async fn next(&mut self) -> Result<Batch> {
        let mut messages = Vec::new();
        while messages.len() < MOST_IN_BATCH {
            let message = tokio::select! {
                biased;
                _ = self.dropped.recv() => anyhow::bail!("the connection was lost"),
                message = self.messages.next() => message.context("the consumer was closed")??,
                () = tokio::time::sleep(Duration::from_millis(10)), if !messages.is_empty() => break,
            };
            let info = message.info().map_err(|error| anyhow!(error))?;
            ensure!(info.consumer_sequence == self.delivered + 1, "a delivery went missing");
            self.delivered += 1;
            self.mark.sequence = self.mark.sequence.max(info.stream_sequence);
            messages.push((info.stream_sequence, message));
        }
        Ok(Batch { mark: self.mark.clone(), messages })
    }
}

impl Batch {
    /// Call it only after the commit. A lost acknowledgement costs a redelivery and no more.
    pub async fn acknowledge(self) {
        let Some(((_, last), others)) = self.messages.split_last() else { return };
        let all = async {
            for (_, message) in others {
                message.ack().await?;
            }
            last.double_ack().await
        };
        let _ = tokio::time::timeout(Duration::from_secs(5), all).await;
    }
}
