//! What a worker decides in one turn. It runs on a blocking thread, and stores nothing.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::inputs::{Arrival, Inputs, QueueNews, Scan, Surroundings};
use super::shared::Shared;
use crate::alert::{self, Scene};
use crate::config::Trial;
use crate::health::{FaultKind, UnloggedMail};
use crate::public::Public;
use crate::time::Time;
use crate::trial::{Clearance, Entry, Event, Round, TrialState};

pub struct WorkerTurn<'a> {
    pub shared: &'a Shared,
    pub trial: &'a Trial,
    pub arrival: Option<&'a Arrival>,
    pub is_single_run: bool,
    /// Whether committing it shows that writes work. It does not while a queue's messages are still to be tried.
    pub proves_writing: bool,
    pub now: Time,
}

pub struct Decided {
    pub entries: Vec<Entry>,
    /// How soon a file that is not ready may be.
    pub come_back: Option<Duration>,
    /// How many mails it puts on record that were sent without the log.
    pub mails_logged: usize,
}

impl WorkerTurn<'_> {
    pub fn decide(&self, state: &mut TrialState, inputs: &mut Inputs) -> Result<Decided> {
        let &Self { shared, trial, arrival, is_single_run, now, .. } = self;
        let (database, settle) = (&shared.config.database, shared.config.settle.std());
        let around = Surroundings { database, settle, writers: &shared.writers, is_single_run };
        // A new trial starts only with all of its backlog, which it places among its past periods.
        let fresh = state.is_new().then(|| state.clone());
        let pulse = || shared.board.with_card(&trial.id, |card| card.busy_since = Some(Instant::now()));
        let round = Round::new(state, &trial.plan, trial.follows_advice, now).with_pulse(&pulse);
        let mut round = round.with_clock_showing(shared.health.shown());
        let mut scan = Scan::default();
        round.amend(&trial.plan)?;
        round.declare(&trial.readership);
        let mut mails_logged = if self.proves_writing { self.log_sent_mail(&mut round) } else { 0 };
        round.run(|round| {
            scan = inputs.offer(&around, trial, round, arrival);
            !scan.awaits_file && !scan.awaits_queue
        });
        // What an input is about to overturn is not worth a mail.
        let is_joining = round.state().is_joining(&trial.plan_of(round.state()).protocol, now);
        if !(scan.awaits_file || scan.awaits_queue && is_joining) {
            self.tell(&mut round);
        }
        let mut entries = round.finish();
        let can_wait = arrival.is_none_or(|arrival| matches!(arrival.news, QueueNews::Nothing));
        if let Some(fresh) = fresh.filter(|_| scan.awaits_file && can_wait) {
            (*state, entries, mails_logged) = (fresh, Vec::new(), 0);
            inputs.forget();
        }
        Ok(Decided { entries, come_back: scan.come_back, mails_logged })
    }

    fn log_sent_mail(&self, round: &mut Round) -> usize {
        let mails = self.shared.health.known(|known| known.unlogged_mail(&self.trial.id).to_vec());
        for UnloggedMail { sent, disclosure } in mails.clone() {
            let event = Event::Disclosure(disclosure.into());
            round.push(Entry { event, happened: sent.min(self.now), source: "alerts".into() });
        }
        mails.len()
    }

    fn tell(&self, round: &mut Round) {
        let (&Self { shared, trial, now, .. }, state) = (self, round.state());
        let mut public = public(shared, trial, state, now);
        // This mail exists only if the round is committed, and that ends the fault.
        public.service_faults.retain(|fault| !(self.proves_writing && fault.kind == FaultKind::Write));
        let has_mail_server = shared.config.mail.is_some();
        let mut due = alert::due(&Scene { trial, state, public: &public, now, has_mail_server });
        // Until then health mail goes without the log.
        due.retain(|mail| !(public.is_log_stopped() && mail.audience.clearance() == Clearance::Public));
        due.into_iter().for_each(|mail| round.emit(Event::Disclosure(mail.into()), "alerts"));
    }
}

pub fn public(shared: &Shared, trial: &Trial, state: &TrialState, now: Time) -> Public {
    let outbox = shared.board.outbox().clone();
    Public::of(
        trial,
        state,
        &outbox,
        shared.health.known(|known| known.of(&trial.id, &state.stamps, now)),
        now,
    )
}
