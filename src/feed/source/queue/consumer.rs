//! Our consumer: placing it without destroying a message, and pulling within the server's limits.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::{AckPolicy, Consumer, DeliverPolicy, Info, pull};
use async_nats::jetstream::stream::RetentionPolicy;
use futures_util::StreamExt;

use super::link::StreamLink;
use crate::subjects::Stamp;

const MOST_IN_BATCH: usize = 1000;
/// A pause this long ends a batch.
const LULL: Duration = Duration::from_millis(10);
/// The shortest `Nats-TTL` is a second, so nothing can come and expire within this time.
const BRIEF: Duration = Duration::from_millis(900);

pub struct Delivered {
    pub stamp: Stamp,
    /// How many more were waiting when it was sent.
    pub waiting: u64,
    pub message: Message,
}

impl Delivered {
    /// Whether the server wrote it, to say that a subject's last message has expired.
    pub fn is_marker(&self) -> bool {
        let has_reason =
            self.message.headers.as_ref().is_some_and(|it| it.get("Nats-Marker-Reason").is_some());
        has_reason && self.message.payload.is_empty()
    }
}

pub struct Subscription {
    consumer: Consumer<pull::Config>,
    messages: pull::Stream,
    /// The consumer's own count of deliveries, which shows a lost one.
    delivered: u64,
    backlog_ends: u64,
    /// The highest number delivered. A lower one comes again only because its acknowledgement is late.
    highest: u64,
    /// With this many unacknowledged, the server may be waiting for us.
    pub window: usize,
    /// When a pull was last known to be open. Only waiting for a message renews one.
    pulled: Instant,
    has_lapsed: bool,
}

impl StreamLink {
    /// The durable consumer as the broker has it, if it does.
    pub async fn consumer(&mut self, name: &str) -> Result<Option<Info>> {
        let info = async { anyhow::Ok(self.stream.consumer_info(name).await.ok()) };
        self.trouble.unless(info).await.context("cannot look up the consumer")
    }

    /// Whether a consumer has stopped right after what the database has, which lies in `range`.
    pub fn is_in_step(&self, info: &Info, range: std::ops::RangeInclusive<u64>) -> bool {
        let is_placed = match info.delivered.consumer_sequence {
            0 => *range.start() == 0 && info.config.deliver_policy == DeliverPolicy::All,
            _ => *range.start() > 0 && range.contains(&info.delivered.stream_sequence),
        };
        is_placed
            && info.num_ack_pending == 0
            && info.config.filter_subject == self.subject
            && info.config.ack_policy == AckPolicy::Explicit
    }

    pub async fn resume(&mut self, name: &str) -> Result<Subscription> {
        let consumer =
            self.trouble.unless(self.stream.get_consumer(name)).await.context("cannot open the consumer")?;
        self.pull(consumer).await
    }

    /// Starts at message `from`, or earlier. With no name, the consumer is a passing one.
    pub async fn restart(&mut self, name: Option<&str>, from: u64) -> Result<Subscription> {
        let Some(name) = name else {
            let consumer = self.create(None, from).await?;
            return self.pull(consumer).await;
        };
        let has_interest = self.stream.cached_info().config.retention == RetentionPolicy::Interest;
        let keeper = format!("{name}-keeper");
        if let Some(old) = self.consumer(name).await? {
            // Such a stream drops what no consumer waits for, so another must wait while ours is replaced.
            if has_interest {
                ensure!(
                    old.config.filter_subject == self.subject
                        || old.num_pending + old.num_ack_pending as u64 == 0,
                    "the consumer {name} has messages waiting on another subject, which resetting it would destroy; set nats.consumer to a new name"
                );
                self.create(Some(&keeper), 0)
                    .await
                    .context("cannot keep the waiting messages, so the consumer is left as it is")?;
            }
            self.trouble
                .unless(self.stream.delete_consumer(name))
                .await
                .context("cannot reset the consumer")?;
        }
        let consumer = self.create(Some(name), from).await?;
        if has_interest && self.survey(false).await?.consumers > 1 && self.consumer(&keeper).await?.is_some()
        {
            self.trouble
                .unless(self.stream.delete_consumer(&keeper))
                .await
                .context("cannot remove the spare consumer")?;
        }
        self.pull(consumer).await
    }

    /// Every limit is left for the server to fill in with its own.
    async fn create(&mut self, name: Option<&str>, from: u64) -> Result<Consumer<pull::Config>> {
        let config = pull::Config {
            durable_name: name.map(String::from),
            filter_subject: self.subject.clone(),
            ack_policy: AckPolicy::Explicit,
            ack_wait: Duration::from_secs(120),
            deliver_policy: match from > 1 && self.keeps_messages() {
                true => DeliverPolicy::ByStartSequence { start_sequence: from },
                false => DeliverPolicy::All,
            },
            ..pull::Config::default()
        };
        self.trouble.unless(self.stream.create_consumer(config)).await.context("cannot create the consumer")
    }

    async fn pull(&mut self, consumer: Consumer<pull::Config>) -> Result<Subscription> {
        let Info { config, delivered, num_pending, .. } = consumer.cached_info().clone();
        let within = |most: i64| {
            usize::try_from(most)
                .ok()
                .filter(|&most| most > 0)
                .map_or(MOST_IN_BATCH, |most| most.min(MOST_IN_BATCH))
        };
        let expires = Some(config.max_expires)
            .filter(|most| !most.is_zero())
            .unwrap_or(Duration::MAX)
            .min(Duration::from_secs(30));
        let request = consumer
            .stream()
            .max_messages_per_batch(within(config.max_batch))
            .expires(expires)
            .heartbeat(expires / 3);
        let messages = self.trouble.unless(request.messages()).await.context("cannot pull messages")?;
        let (delivered, window) = (delivered.consumer_sequence, within(config.max_ack_pending));
        Ok(Subscription {
            consumer,
            messages,
            delivered,
            backlog_ends: delivered + num_pending,
            highest: 0,
            window,
            pulled: Instant::now(),
            has_lapsed: false,
        })
    }

    /// The next messages in the order of the stream, or none if `patience` runs out first.
    pub async fn next(&mut self, from: &mut Subscription, patience: Duration) -> Result<Vec<Delivered>> {
        if from.pulled.elapsed() > BRIEF {
            let info =
                self.trouble.unless(from.consumer.get_info()).await.context("cannot look up the consumer")?;
            from.has_lapsed |= info.num_waiting == 0;
            from.pulled = Instant::now();
        }
        self.trouble.unless(from.next(patience)).await.context("cannot pull messages")
    }

    /// Whether every message that was in the stream before this call has been delivered.
    pub async fn is_caught_up(&mut self, from: &Subscription) -> Result<bool> {
        let info =
            self.trouble.unless(from.consumer.get_info()).await.context("cannot look up the consumer")?;
        ensure!(info.created == from.consumer.cached_info().created, "someone replaced the consumer");
        Ok(info.num_pending == 0 && info.delivered.consumer_sequence == from.delivered)
    }

    /// Call it only for what is committed. A lost acknowledgement costs a redelivery and no more.
    pub async fn acknowledge(&mut self, messages: &[Delivered]) -> Result<()> {
        let Some((last, others)) = messages.split_last() else { return Ok(()) };
        let all = async {
            for other in others {
                other.message.ack().await?;
            }
            tokio::time::timeout(Duration::from_secs(10), last.message.double_ack()).await?
        };
        self.trouble.unless(all).await.context("cannot acknowledge messages")
    }
}

impl Subscription {
    /// How many of the messages that were waiting at the start are still to come.
    pub fn backlog(&self) -> u64 {
        self.backlog_ends.saturating_sub(self.delivered)
    }

    /// Whether, since the last call, a message may have come and expired with no pull open for it.
    pub fn take_lapse(&mut self) -> bool {
        std::mem::take(&mut self.has_lapsed)
    }

    async fn next(&mut self, patience: Duration) -> Result<Vec<Delivered>> {
        let mut batch = Vec::new();
        while batch.len() < MOST_IN_BATCH {
            let wait = if batch.is_empty() { patience } else { LULL };
            let waited = tokio::time::timeout(wait, self.messages.next()).await;
            // The process may have been frozen.
            self.has_lapsed |= self.pulled.elapsed() > wait + BRIEF;
            self.pulled = Instant::now();
            let Ok(message) = waited else { break };
            let message = message.context("the consumer was closed")??;
            let info = message.info().map_err(|error| anyhow!(error))?;
            ensure!(info.consumer_sequence == self.delivered + 1, "a delivery went missing");
            self.delivered += 1;
            let stamp = Stamp {
                sequence: info.stream_sequence,
                published: info.published.unix_timestamp_nanos() as i64,
            };
            if stamp.sequence > self.highest {
                self.highest = stamp.sequence;
                batch.push(Delivered { stamp, waiting: info.pending, message });
            }
        }
        Ok(batch)
    }
}
