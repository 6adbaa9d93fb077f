//! One trial's loop: decide off the async threads, then commit it all or nothing.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::sync::{Notify, mpsc, watch};

use super::inputs::{Arrival, Inputs, Offered, QueueNews, QueueState, Scan, Surroundings};
use super::shared::Shared;
use crate::alert::{self, Scene};
use crate::config::Trial;
use crate::public::Public;
use crate::store::Loaded;
use crate::time::Time;
use crate::trial::{Entry, Event, Round, TrialState};

pub struct Worker {
    pub shared: Arc<Shared>,
    pub trial: Arc<Trial>,
    /// `None` after a failed commit, when it would be ahead of the log.
    pub loaded: Option<Loaded>,
    inputs: Inputs,
    is_single_run: bool,
}

impl Worker {
    /// Fails if the configured plan cannot follow on from the logged history.
    pub async fn load(shared: &Arc<Shared>, trial: &Arc<Trial>, is_single_run: bool) -> Result<Self> {
        let loaded = shared.store.load(&trial.id).await?;
        trial.check_plan(&loaded.state, (shared.clock)())?;
        let worker = Self {
            shared: shared.clone(),
            trial: trial.clone(),
            loaded: Some(loaded),
            inputs: Inputs::default(),
            is_single_run,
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
        (state.plan()?.protocol.schedule.calendar?.opens(state.elapsed() + 1) - (self.shared.clock)())
            .to_std()
            .ok()
            .map(|wait| wait + Duration::from_millis(1))
    }

    /// One round over everything that is waiting. It says how soon a file that is not ready may be.
    pub async fn round(&mut self, offered: Option<Offered>) -> Result<Option<Duration>> {
        let id = self.trial.id.clone();
        self.shared.board.with_card(&id, |card| card.busy_since = Some(Instant::now()));
        let (arrival, answer) = offered.map(|(arrival, answer)| (Arc::new(arrival), answer)).unzip();
        let result = self.try_round(arrival.clone()).await;
        let error = result.as_ref().err().map(|error| format!("{error:#}"));
        let before = self.shared.board.with_card(&id, |card| {
            card.busy_since = None;
            std::mem::replace(&mut card.error, error.clone())
        });
        match (before, error) {
            (before, Some(error)) if before.as_ref() != Some(&error) => {
                tracing::error!(trial = id, "{error}")
            }
            (Some(_), None) => tracing::info!(trial = id, "working again"),
            _ => {}
        }
        if let Some((arrival, answer)) = arrival.zip(answer) {
            let loaded = self.loaded.as_ref().filter(|_| result.is_ok());
            let _ = answer.send(
                loaded.and_then(|loaded| QueueState::of(&self.trial.feeds[arrival.feed], &loaded.state)),
            );
        }
        result
    }

    async fn try_round(&mut self, arrival: Option<Arc<Arrival>>) -> Result<Option<Duration>> {
        loop {
            let mut loaded = self.current().await?;
            let turn = self.shared.turns.acquire().await?;
            let (shared, trial, now) = (self.shared.clone(), self.trial.clone(), (self.shared.clock)());
            let (mut inputs, arrival, is_single_run) =
                (std::mem::take(&mut self.inputs), arrival.clone(), self.is_single_run);
            let decided = tokio::task::spawn_blocking(move || {
                let (database, settle) = (&shared.config.database, shared.config.settle.std());
                let around = Surroundings { database, settle, writers: &shared.writers, is_single_run };
                let decided = decide_round(
                    &shared,
                    &around,
                    &trial,
                    &mut loaded.state,
                    &mut inputs,
                    arrival.as_deref(),
                    now,
                );
                (loaded, inputs, decided)
            });
            let (mut loaded, inputs, decided) =
                decided.await.context("a round failed unexpectedly; please report this")?;
            drop(turn);
            self.inputs = inputs;
            let (entries, come_back) = decided?;
            if self.shared.store.commit(&mut loaded, &entries, now).await? {
                self.inputs.committed(&self.trial, &loaded.state.ledger);
                self.loaded = Some(loaded);
                self.publish(Some(&entries));
                if entries.iter().any(|entry| matches!(entry.event, Event::Disclosure(_))) {
                    self.shared.mail_waiting.notify_one();
                }
                return Ok(come_back);
            }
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
        let public = public(&self.shared, &self.trial, state, (self.shared.clock)());
        let before = self.shared.board.with_card(id, |card| {
            card.seq = card.seq.max(*seq);
            std::mem::replace(&mut card.public, public.clone())
        });
        if let Some(entries) = entries {
            public.log(id, &before, entries);
        }
    }
}

fn public(shared: &Shared, trial: &Trial, state: &TrialState, now: Time) -> Public {
    let outbox = shared.board.outbox().clone();
    Public::of(trial, state, &outbox, now)
}

fn decide_round(
    shared: &Shared,
    around: &Surroundings,
    trial: &Trial,
    state: &mut TrialState,
    inputs: &mut Inputs,
    arrival: Option<&Arrival>,
    now: Time,
) -> Result<(Vec<Entry>, Option<Duration>)> {
    // A new trial starts only with all of its backlog, which it places among its past periods.
    let fresh = state.is_new().then(|| state.clone());
    let pulse = || shared.board.with_card(&trial.id, |card| card.busy_since = Some(Instant::now()));
    let mut round = Round::new(state, &trial.plan, trial.follows_advice, now).with_pulse(&pulse);
    let mut scan = Scan::default();
    round.amend(&trial.plan)?;
    round.declare(&trial.readership);
    let can_wait = arrival.is_none_or(|arrival| matches!(arrival.news, QueueNews::Nothing));
    round.run(|round| {
        scan = inputs.offer(around, trial, round, arrival);
        !scan.awaits_file && !scan.awaits_queue
    });
    // What an input is about to overturn is not worth a mail.
    let state_now = round.state();
    let awaits_backlog = scan.awaits_queue && state_now.is_joining(&trial.plan_of(state_now).protocol, now);
    if !scan.awaits_file && !awaits_backlog {
        let (public, has_mail_server) =
            (&public(shared, trial, state_now, now), shared.config.mail.is_some());
        for disclosure in alert::due(&Scene { trial, state: state_now, public, now, has_mail_server }) {
            round.emit(Event::Disclosure(disclosure.into()), "alerts");
        }
    }
    let mut entries = round.finish();
    if let Some(fresh) = fresh.filter(|_| scan.awaits_file && can_wait) {
        (*state, entries) = (fresh, Vec::new());
        inputs.forget();
    }
    Ok((entries, scan.come_back))
}
