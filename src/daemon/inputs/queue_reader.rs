//! Carrying a queue's messages to their trial's worker. It acknowledges only what was committed.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::sync::{mpsc, oneshot, watch};

use super::queue_losses::LossWatch;
use super::queue_news::{Arrival, History, Offered, QueueNews, QueueState, Stale};
use super::queue_resume::{self, DELIVERY_TIME, Loss, POLL, Resumption};
use crate::config::{Origin, Trial};
use crate::feed::{self, Delivered, NoSuchSubject, Queue, StreamLink};
use crate::store::Store;
use crate::subjects::{Extract, FeedId, QueueMark};

#[derive(Clone, Copy, PartialEq)]
pub enum RunMode {
    Forever,
    /// Takes what is waiting now, and no more.
    Once,
    /// The same, but leaves no trace in the broker or the database.
    Dry,
}

pub struct QueueReader {
    trial: Arc<Trial>,
    feed: usize,
    queue: Queue,
    store: Option<Store>,
    worker: mpsc::Sender<Offered>,
    run: RunMode,
    /// It has pulled and acknowledged since it last connected.
    is_working: bool,
}

/// The worker could not commit, which it reports itself.
#[derive(Debug)]
struct NotTaken;

impl std::fmt::Display for NotTaken {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the messages could not be stored")
    }
}

impl QueueReader {
    /// One for each of a trial's queues.
    pub fn all(
        trial: &Arc<Trial>,
        store: Option<&Store>,
        worker: &mpsc::Sender<Offered>,
        run: RunMode,
    ) -> Vec<Self> {
        let reader = |(feed, config): (usize, &crate::config::Feed)| {
            let Origin::Queue(queue) = &config.origin else { return None };
            let (trial, queue, store, worker) =
                (trial.clone(), queue.clone(), store.cloned(), worker.clone());
            Some(Self { trial, feed, queue, store, worker, run, is_working: false })
        };
        trial.feeds.iter().enumerate().filter_map(reader).collect()
    }

    /// Makes one attempt on each of a trial's queues. The arrivals end when all are done.
    pub fn attempt_all(trial: &Arc<Trial>, store: Option<&Store>, run: RunMode) -> mpsc::Receiver<Offered> {
        let (offer, arrivals) = mpsc::channel(1);
        for mut reader in Self::all(trial, store, &offer, run) {
            tokio::spawn(async move { reader.attempt().await });
        }
        arrivals
    }

    /// Carries until it is stopped. A check that is cut off halfway is only done again.
    pub async fn run(mut self, mut stop: watch::Receiver<bool>) {
        let forever = async {
            let mut failures = 0;
            loop {
                self.attempt().await;
                failures = if self.is_working { 0 } else { (failures + 1).min(5) };
                tokio::time::sleep(Duration::from_millis(100 << failures)).await;
            }
        };
        // The worker does the committing, so this is safe to cancel.
        tokio::select! {
            _ = stop.wait_for(|&stop| stop) => {}
            () = forever => {}
        }
    }

    /// Carries until something fails, or a single run is done.
    async fn attempt(&mut self) {
        self.is_working = false;
        let Err(error) = self.carry().await else { return };
        // What worked until now gets another try before anyone is told.
        let is_retried = self.is_working && self.run == RunMode::Forever;
        if is_retried || error.is::<NotTaken>() {
            return;
        }
        let (what, cause) = (error.to_string(), error.root_cause().to_string());
        let news = if error.is::<NoSuchSubject>() {
            QueueNews::Misconfigured(what)
        } else {
            let words = if what == cause { what } else { format!("{what} ({cause})") };
            QueueNews::Fault(Some(format!("{words}; check the broker and the feed's `nats` keys")))
        };
        let _ = self.offer(news).await;
    }

    async fn offer(&self, news: QueueNews) -> Result<QueueState> {
        let (taken, answer) = oneshot::channel();
        let _ = self.worker.send((Arrival { feed: self.feed, news }, taken)).await;
        answer.await.ok().flatten().context(NotTaken)
    }

    async fn note_check(&self, feed: FeedId, sequence: u64) -> Result<()> {
        match self.store.as_ref().filter(|_| self.run != RunMode::Dry) {
            Some(store) => store.note_queue_check(&self.trial.id, feed, sequence).await.context(NotTaken),
            None => Ok(()),
        }
    }

    async fn carry(&mut self) -> Result<()> {
        let mut link = self.queue.connect().await?;
        self.queue.check_subject(&mut link).await?;
        let mut queue_state = self.offer(QueueNews::Nothing).await?;
        let default = || format!("trialwatch-{}-{}", self.trial.id.replace('.', "_dot_"), queue_state.place);
        let consumer =
            (self.run != RunMode::Dry).then(|| self.queue.consumer.clone().unwrap_or_else(default));
        ensure!(
            consumer.is_some() || link.keeps_messages(),
            "its stream drops messages once they are read, so only the daemon reads it"
        );
        let checked = match &self.store {
            Some(store) => store.queue_check(&self.trial.id, queue_state.number).await.context(NotTaken)?,
            None => 0,
        };
        let mut at =
            queue_resume::find(&mut link, consumer.as_deref(), &self.queue.subject, &queue_state, checked)
                .await?;
        if let Some(loss) = at.loss.take() {
            queue_state = self.report(loss, &queue_state, &mut at).await?;
        }
        if let Some(stale) = &queue_state.stale {
            let whole_from = at.survey.whole_from().filter(|_| link.keeps_messages());
            let history = History { whole_from, ..self.history(std::mem::take(&mut at.past), stale) };
            queue_state = self.offer(QueueNews::History(history)).await?;
        }
        let mut waited = Duration::ZERO;
        while queue_state.stale.is_some() {
            if !std::mem::replace(&mut self.is_working, true) {
                self.offer(QueueNews::Fault(None)).await?;
            }
            // It waits for a person, or for another feed's sources.
            if self.run != RunMode::Forever && (queue_state.is_held || waited >= DELIVERY_TIME) {
                return Ok(());
            }
            tokio::time::sleep(POLL).await;
            (queue_state, waited) = (self.offer(QueueNews::Nothing).await?, waited + POLL);
        }
        link.acknowledge(&std::mem::take(&mut at.unacknowledged)).await?;
        self.follow(&mut link, at, queue_state).await
    }

    async fn report(&self, loss: Loss, queue_state: &QueueState, at: &mut Resumption) -> Result<QueueState> {
        let news = match loss {
            Loss::Gap(gap) => {
                at.passed = at.passed.max(at.survey.first.saturating_sub(1));
                QueueNews::Lost(gap.to_string(), None)
            }
            Loss::Rewound(resume) => {
                let what = format!(
                    "the stream was restored or made anew, and has lost its messages from number {} on; \
                     those up to {} had been read and still count, but any later ones are gone",
                    at.passed + 1,
                    queue_state.mark.sequence
                );
                QueueNews::Lost(what, Some(resume))
            }
        };
        let queue_state = self.offer(news).await?;
        self.note_check(queue_state.number, at.passed).await.map(|()| queue_state)
    }

    fn history(&self, mut past: Vec<(u64, Vec<u8>)>, stale: &Stale) -> History {
        let (mapping, in_stream) = (&self.trial.feeds[self.feed].mapping, past.len());
        for (sequence, cells) in &stale.kept {
            if past[..in_stream].binary_search_by_key(sequence, |(sequence, _)| *sequence).is_err() {
                past.push((*sequence, cells.clone().into_bytes()));
            }
        }
        past.sort_by_key(|(sequence, _)| *sequence);
        let ids = |former: &String| {
            past.iter().flat_map(|(_, bytes)| feed::both_ids(None, bytes, mapping, former)).collect()
        };
        History {
            whole_from: None,
            both_ids: stale.former_subject_column.as_ref().map(ids).unwrap_or_default(),
            messages: past
                .iter()
                .map(|(sequence, bytes)| (*sequence, feed::read_message(*sequence, bytes, mapping)))
                .collect(),
        }
    }

    fn messages(&self, created: &str, unread: &[Delivered]) -> QueueNews {
        let (mapping, last) =
            (&self.trial.feeds[self.feed].mapping, unread.last().map(|message| message.stamp));
        let read = |delivered @ Delivered { stamp, message, .. }: &Delivered| match delivered.is_marker() {
            true => (*stamp, Extract::default()),
            false => (*stamp, feed::read_message(stamp.sequence, &message.payload, mapping)),
        };
        let sequence = last.map_or(0, |last| last.sequence);
        let mark = QueueMark { stream: self.queue.stream.clone(), created: created.into(), sequence, last };
        QueueNews::Messages(mark, unread.iter().map(read).collect())
    }

    /// Takes new messages as they come. Those that are held stay unacknowledged, and later ones join them.
    async fn follow(
        &mut self,
        link: &mut StreamLink,
        at: Resumption,
        mut queue_state: QueueState,
    ) -> Result<()> {
        let Resumption { mut subscription, survey, unread: mut fresh, passed, .. } = at;
        let owed = subscription.backlog() + fresh.len() as u64;
        let mut losses = LossWatch::new(survey, passed, owed);
        let (mut unread, mut checked, mut waited) = (Vec::<Delivered>::new(), passed, Duration::ZERO);
        let mut was_done = false;
        // Part of the backlog may have expired between the survey and the first pull.
        if link.keeps_messages() {
            losses.lapsed();
        }
        loop {
            let patience = if self.is_working || subscription.backlog() > 0 { POLL } else { POLL / 10 };
            if fresh.is_empty() {
                fresh = link.next(&mut subscription, patience).await?;
            }
            if subscription.take_lapse() {
                losses.lapsed();
            }
            let is_idle = fresh.is_empty();
            fresh.iter().for_each(|message| losses.delivered(message));
            unread.append(&mut fresh);

            let now = link.survey(false).await?;
            // The stream may be edited at any time, even to allow `Nats-TTL`.
            link.recheck_subject(&now).await?;
            ensure!(now.allows_ttl() == losses.known.allows_ttl(), "the stream was edited");
            let is_caught_up = link.is_caught_up(&subscription).await?;
            let is_full = 2 * unread.len() >= subscription.window;
            // A loss is on record before the place moves past it.
            if let Some(gap) = losses.gap(link, is_caught_up.then_some(now.last), is_full).await? {
                self.offer(QueueNews::Lost(gap.to_string(), None)).await?;
            }
            if !unread.is_empty() || queue_state.is_held {
                queue_state = self.offer(self.messages(&losses.known.created, &unread)).await?;
            }
            if !queue_state.is_held {
                if losses.passed > checked.max(queue_state.mark.sequence) {
                    checked = losses.passed;
                    self.note_check(queue_state.number, checked).await?;
                }
                link.acknowledge(&std::mem::take(&mut unread)).await?;
            }
            waited = if is_idle && !is_caught_up && !queue_state.is_held {
                waited + patience
            } else {
                Duration::ZERO
            };
            ensure!(waited < DELIVERY_TIME, "the broker has messages waiting, but sends none");
            if waited.is_zero() && !std::mem::replace(&mut self.is_working, true) {
                self.offer(QueueNews::Fault(None)).await?;
            }
            let is_done =
                is_caught_up || (!is_idle && subscription.backlog() == 0) || (is_idle && queue_state.is_held);
            if is_done && !std::mem::replace(&mut was_done, true) {
                self.offer(QueueNews::CaughtUp).await?;
            }
            if self.run != RunMode::Forever && is_done {
                return Ok(());
            }
        }
    }
}
