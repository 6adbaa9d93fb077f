//! One trial's loop: decide off the async threads, then commit it all or nothing.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::{Notify, mpsc, watch};

use super::inputs::{Arrival, Inputs, Offered, QueueNews, QueueState};
use super::shared::Shared;
use super::turn::{Decided, WorkerTurn, public};
use crate::config::Trial;
use crate::health::ServiceFault;
use crate::store::Loaded;
use crate::trial::{ClockDoubt, Entry, Event};

pub struct Worker {
    pub shared: Arc<Shared>,
    pub trial: Arc<Trial>,
    /// `None` after a failed commit, when it would be ahead of the log.
    pub loaded: Option<Loaded>,
    inputs: Inputs,
    is_single_run: bool,
    /// A queue's messages could not be stored, and have not been tried again.
    owes_messages: bool,
    /// The last that was logged.
    doubt: Option<ClockDoubt>,
}

impl Worker {
    /// Fails if the configured plan cannot follow on from the logged history.
    pub async fn load(shared: &Arc<Shared>, trial: &Arc<Trial>, is_single_run: bool) -> Result<Self> {
        let loaded = shared.store.load(&trial.id).await?;
        trial.check_plan(&loaded.state, shared.health.now())?;
        let worker = Self {
            shared: shared.clone(),
            trial: trial.clone(),
            loaded: Some(loaded),
            inputs: Inputs::default(),
            is_single_run,
            owes_messages: false,
            doubt: None,
        };
        worker.publish(None);
        Ok(worker)
    }

    pub async fn run(
        mut self,
        wake: Arc<Notify>,
        mut arrivals: mpsc::Receiver<Offered>,
        mut stop: watch::Receiver<bool>,
    ) {
        let mut offered = None::<Offered>;
        loop {
            let wait = match self.round(offered.take()).await {
                Ok(come_back) => come_back.into_iter().chain(self.until_next_close()).min(),
                Err(_) => None,
            };
            tokio::select! {
                _ = stop.wait_for(|&stop| stop) => return,
                // A copy makes a burst of events, and one round serves them all.
                () = async { wake.notified().await; tokio::time::sleep(Duration::from_millis(2)).await } => {}
                () = tokio::time::sleep(wait.unwrap_or_default().min(Duration::from_secs(3600))), if wait.is_some() => {}
                Some(next) = arrivals.recv() => offered = Some(next),
            }
        }
    }

    fn until_next_close(&self) -> Option<Duration> {
        let state = &self.loaded.as_ref()?.state;
        (state.plan()?.protocol.schedule.calendar?.opens(state.elapsed() + 1) - self.shared.health.now())
            .to_std()
            .ok()
            .map(|wait| wait + Duration::from_millis(1))
    }

    /// One round over everything that is waiting. It says how soon a file that is not ready may be.
    pub async fn round(&mut self, offered: Option<Offered>) -> Result<Option<Duration>> {
        let id = self.trial.id.clone();
        self.shared.board.with_card(&id, |card| card.busy_since = Some(Instant::now()));
        let (arrival, answer) = offered.map(|(arrival, answer)| (Arc::new(arrival), answer)).unzip();
        let mut waiting = Vec::new();
        let result = self.try_round(arrival.clone(), &mut waiting).await;
        self.shared.board.with_card(&id, |card| card.busy_since = None);
        if let Err(error) = &result
            && !self.shared.store.has_moved().await
        {
            if !self.has_failed_write() {
                tracing::error!(trial = id, "{error:#}");
            }
            self.shared.health.change(|known| known.note_failed_write(&id, format!("{error:#}"), waiting));
            self.owes_messages |=
                arrival.as_ref().is_some_and(|it| matches!(it.news, QueueNews::Messages(..)));
        }
        if let Some((arrival, answer)) = arrival.zip(answer) {
            let loaded = self.loaded.as_ref().filter(|_| result.is_ok());
            let _ = answer.send(
                loaded.and_then(|loaded| QueueState::of(&self.trial.feeds[arrival.feed], &loaded.state)),
            );
        }
        result
    }

    fn has_failed_write(&self) -> bool {
        self.shared.health.known(|known| known.has_failed_write(&self.trial.id))
    }

    /// `waiting` gets the inputs that it tries to store.
    async fn try_round(
        &mut self,
        arrival: Option<Arc<Arrival>>,
        waiting: &mut Vec<String>,
    ) -> Result<Option<Duration>> {
        let retries = |it: &Arc<Arrival>| matches!(it.news, QueueNews::Messages(..) | QueueNews::CaughtUp);
        let proves_writing = !self.owes_messages || arrival.as_ref().is_some_and(retries);
        loop {
            let mut loaded = self.current().await?;
            let permit = self.shared.turns.acquire().await?;
            let (shared, trial, arrival) = (self.shared.clone(), self.trial.clone(), arrival.clone());
            let (mut inputs, is_single_run) = (std::mem::take(&mut self.inputs), self.is_single_run);
            let now = shared.health.now_given(&loaded.state.stamps);
            let decided = tokio::task::spawn_blocking(move || {
                let (shared, trial, arrival) = (&*shared, &*trial, arrival.as_deref());
                let turn = WorkerTurn { shared, trial, arrival, is_single_run, proves_writing, now };
                (turn.decide(&mut loaded.state, &mut inputs), loaded, inputs)
            });
            let (decided, mut loaded, inputs) =
                decided.await.context("a round failed unexpectedly; please report this")?;
            drop(permit);
            self.inputs = inputs;
            let Decided { entries, come_back, mails_logged } = decided?;
            *waiting = inputs_of(&entries);
            if !self.shared.store.commit(&mut loaded, &entries, now).await? {
                continue;
            }
            self.inputs.committed(&self.trial, &loaded.state.ledger);
            self.log_doubt(loaded.state.stamps.doubt(now));
            self.loaded = Some(loaded);
            self.publish(Some(&entries));
            if entries.iter().any(|entry| matches!(entry.event, Event::Disclosure(_))) {
                self.shared.mail_waiting.notify_one();
            }
            if mails_logged > 0 {
                self.shared.health.change(|known| known.note_logged(&self.trial.id, mails_logged));
            }
            if proves_writing && self.has_failed_write() {
                self.end_failed_write(entries.is_empty()).await?;
            }
            return Ok(come_back);
        }
    }

    async fn end_failed_write(&mut self, has_written_nothing: bool) -> Result<()> {
        if has_written_nothing {
            self.shared.store.try_a_write().await?;
        }
        self.owes_messages = false;
        self.shared.health.change(|known| known.end_failed_write(&self.trial.id));
        tracing::info!(trial = self.trial.id, "working again");
        Ok(())
    }

    fn log_doubt(&mut self, doubt: Option<ClockDoubt>) {
        match (std::mem::replace(&mut self.doubt, doubt), doubt) {
            (before, Some(doubt)) if before != Some(doubt) => {
                tracing::error!(trial = self.trial.id, "{}", ServiceFault::doubt(doubt).reason);
            }
            (Some(_), None) => tracing::info!(trial = self.trial.id, "the clock agrees with the log again"),
            _ => {}
        }
    }

    /// The state, with whatever `record` has added since the last round.
    async fn current(&mut self) -> Result<Loaded> {
        let Some(mut loaded) = self.loaded.take() else {
            self.inputs.forget();
            return self.shared.store.load(&self.trial.id).await;
        };
        let is_behind = self.shared.board.with_card(&loaded.id, |card| card.seq) > loaded.seq;
        // It may be the acceptance of a change that was held.
        if is_behind
            && self.shared.store.catch_up(&mut loaded).await?
            && loaded.state.problems.iter().any(|problem| problem.sha256.is_some())
        {
            self.inputs.forget();
        }
        Ok(loaded)
    }

    /// Shows the state to everyone, and logs what the round that made `entries` has changed.
    pub fn publish(&self, entries: Option<&[Entry]>) {
        let Some(Loaded { state, seq, id, .. }) = &self.loaded else { return };
        let public = public(&self.shared, &self.trial, state, self.shared.health.now());
        let before = self.shared.board.with_card(id, |card| {
            card.seq = card.seq.max(*seq);
            std::mem::replace(&mut card.public, public.clone())
        });
        if let Some(entries) = entries {
            public.log(id, &before, entries);
        }
    }
}

/// The files and queues that a round took from.
fn inputs_of(entries: &[Entry]) -> Vec<String> {
    let is_input = |entry: &&Entry| match &entry.event {
        Event::Rejected(problem) => problem.sha256.is_some(),
        event => matches!(event, Event::Import(_)),
    };
    entries.iter().filter(is_input).map(|entry| entry.source.to_string()).collect()
}
