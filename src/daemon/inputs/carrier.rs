//! Carrying a queue's messages to their trial's worker. It acknowledges only what was committed.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::{mpsc, oneshot, watch};

use crate::config::{Source, Trial};
use crate::daemon::worker::Worker;
use crate::feed::{self, Batch, Queue};
use crate::trial::{QueueMark, Reading};

type Messages = (QueueMark, Vec<(u64, Reading)>);

#[derive(Clone)]
pub struct Arrival {
    pub feed: usize,
    /// Messages, or only word that the broker answers, or why it does not.
    pub content: Result<Option<Messages>, String>,
}

/// An arrival, and where to say whether it was committed.
pub type Offered = (Arrival, oneshot::Sender<bool>);

pub struct Carrier {
    trial: Arc<Trial>,
    feed: usize,
    queue: Queue,
    cursor: Option<QueueMark>,
}

impl Carrier {
    /// One for each of a worker's queues.
    pub fn all(worker: &Worker) -> Vec<Self> {
        let carrier = |(feed, config): (usize, &crate::config::Feed)| {
            let Source::Queue(queue) = &config.source else { return None };
            let cursor =
                worker.loaded.as_ref().and_then(|loaded| loaded.state.feeds.get(&config.key)?.queue.clone());
            Some(Self { trial: worker.trial.clone(), feed, queue: queue.clone(), cursor })
        };
        worker.trial.feeds.iter().enumerate().filter_map(carrier).collect()
    }

    fn arrival(&self, content: Result<Option<&Batch>, &anyhow::Error>) -> Arrival {
        let mapping = &self.trial.feeds[self.feed].mapping;
        let read = |batch: &Batch| {
            let messages = batch.messages.iter().map(|(sequence, message)| {
                (*sequence, feed::read_message(*sequence, &message.payload, mapping))
            });
            (batch.mark.clone(), messages.collect())
        };
        let fault = |error: &anyhow::Error| {
            format!("{error} ({}); check the broker and the feed's `nats` keys", error.root_cause())
        };
        Arrival { feed: self.feed, content: content.map(|batch| batch.map(read)).map_err(fault) }
    }

    /// Takes what is waiting now, and no more.
    pub async fn drain(self, worker: &mut Worker) -> Result<()> {
        let mut subscription = match self.queue.subscribe(self.cursor.as_ref()).await {
            Ok(subscription) => subscription,
            Err(error) => return worker.pass(Some(self.arrival(Err(&error)))).await.map(drop),
        };
        worker.pass(Some(self.arrival(Ok(None)))).await?;
        while subscription.has_backlog() {
            // Messages may expire between being counted and being fetched.
            let Ok(next) = tokio::time::timeout(Duration::from_secs(10), subscription.next()).await else {
                break;
            };
            worker.pass(Some(self.arrival(next.as_ref().map(Some)))).await?;
            let Ok(batch) = next else { break };
            batch.acknowledge().await;
        }
        Ok(())
    }

    pub async fn run(mut self, worker: mpsc::Sender<Offered>, mut stop: watch::Receiver<bool>) {
        let forever = async {
            let mut failures = 0;
            loop {
                failures = if self.consume(&worker).await { 0 } else { (failures + 1).min(5) };
                tokio::time::sleep(Duration::from_millis(100 << failures)).await;
            }
        };
        // The worker does the writing, so this is safe to cancel.
        tokio::select! {
            _ = stop.wait_for(|&stop| stop) => {}
            () = forever => {}
        }
    }

    /// Consumes until something fails, and says whether any message was taken first.
    async fn consume(&mut self, worker: &mpsc::Sender<Offered>) -> bool {
        let offer = async |arrival: Arrival| {
            let (taken, answer) = oneshot::channel();
            worker.send((arrival, taken)).await.is_ok() && answer.await.unwrap_or(false)
        };
        let subscribed = self.queue.subscribe(self.cursor.as_ref()).await;
        offer(self.arrival(subscribed.as_ref().map(|_| None))).await;
        let (Ok(mut subscription), mut took_some) = (subscribed, false) else { return false };
        while let Ok(batch) = subscription.next().await {
            if !offer(self.arrival(Ok(Some(&batch)))).await {
                return false;
            }
            (self.cursor, took_some) = (Some(batch.mark.clone()), true);
            batch.acknowledge().await;
        }
        took_some
    }
}
