//! What only a running daemon can know to be wrong.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::fault::ServiceFault;
use super::timekeeper::uptime;
use crate::time::{Time, is_near, is_well_after};
use crate::trial::{Disclosure, Leap, Stamps};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KnownFaults {
    pub leap: Option<Leap>,
    /// When the machine started, by the time before that leap.
    pub(super) booted: Option<Time>,
    pub refused_reload: Option<String>,
    pub moved: Option<String>,
    /// The last daemon ended with its database moved, and none has opened one since.
    pub(super) was_moved: bool,
    /// By trial. Under no name, it is every trial's.
    failed_writes: BTreeMap<String, FailedWrite>,
    /// By trial, oldest first. It goes on record once the log can be written.
    unlogged_mail: BTreeMap<String, Vec<UnloggedMail>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct FailedWrite {
    why: String,
    /// The files and queues that could not be taken.
    waiting: BTreeSet<String>,
}

/// Health mail that was sent while the log could not be written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnloggedMail {
    pub sent: Time,
    pub disclosure: Disclosure,
}

impl KnownFaults {
    /// Every fault of the service that bears on a trial.
    pub fn of(&self, trial: &str, stamps: &Stamps, now: Time) -> Vec<ServiceFault> {
        let write =
            self.failed_writes.get(trial).or(self.failed_writes.get("")).filter(|_| self.moved.is_none());
        let faults = [
            self.moved.as_deref().map(ServiceFault::moved),
            write.map(|write| ServiceFault::write(&write.why, &write.waiting)),
            self.leap.map(ServiceFault::leap),
            stamps.doubt(now).map(ServiceFault::doubt),
            self.refused_reload.as_deref().map(ServiceFault::reload),
        ];
        faults.into_iter().flatten().collect()
    }

    /// The time that a command should go by, when the clock is `shown`. It is never the later of two.
    pub fn trusted(&self, shown: Time) -> Time {
        self.leap.map_or(shown, |leap| shown.min(shown - leap.size()))
    }

    /// It keeps its first reason and all that has waited, so that each new try does not make it news.
    pub fn note_failed_write(&mut self, trial: &str, why: String, waiting: impl IntoIterator<Item = String>) {
        let first = FailedWrite { why, waiting: BTreeSet::new() };
        self.failed_writes.entry(trial.into()).or_insert(first).waiting.extend(waiting);
    }

    pub fn has_failed_write(&self, trial: &str) -> bool {
        self.failed_writes.contains_key(trial)
    }

    pub fn end_failed_write(&mut self, trial: &str) {
        self.failed_writes.remove(trial);
    }

    pub fn stops_any_log(&self) -> bool {
        self.moved.is_some() || !self.failed_writes.is_empty()
    }

    pub fn unlogged_mail(&self, trial: &str) -> &[UnloggedMail] {
        self.unlogged_mail.get(trial).map_or(&[], Vec::as_slice)
    }

    pub fn note_unlogged(&mut self, trial: &str, mail: UnloggedMail) {
        self.unlogged_mail.entry(trial.into()).or_default().push(mail);
    }

    /// The oldest `mails` are on record now.
    pub fn note_logged(&mut self, trial: &str, mails: usize) {
        self.unlogged_mail.get_mut(trial).into_iter().for_each(|all| drop(all.drain(..mails.min(all.len()))));
        self.unlogged_mail.retain(|_, all| !all.is_empty());
    }

    /// Forgets a leap, if the clock has been put back since.
    pub(super) fn update(&mut self, shown: Time) {
        let is_back = self.booted.is_some_and(|booted| is_near(booted, shown - uptime()));
        self.leap.take_if(|leap| is_back || (leap.to > leap.from && is_well_after(leap.to, shown)));
    }

    /// Forgets what ends with the daemon. A leap ahead does not, since the next one would take it for an outage.
    pub fn end_with_the_daemon(&mut self) {
        self.leap.take_if(|leap| leap.to < leap.from);
        self.was_moved |= self.moved.take().is_some();
        self.refused_reload = None;
        self.end_failed_write("");
    }
}
