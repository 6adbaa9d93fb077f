//! What anyone may know of the outbox.

use std::collections::BTreeSet;

use crate::trial::{Audience, Clearance, Mail};

#[derive(Clone, Debug, Default)]
pub struct PublicOutbox {
    pub pending: usize,
    pub held: usize,
    pub failed: usize,
    undeliverable_for: BTreeSet<String>,
}

/// Whether the mere fact of a mail would tell: a full report is written when the results move.
pub fn is_confidential(mail: &Mail, is_blind: bool) -> bool {
    is_blind
        && Audience::named(&mail.audience).is_none_or(|audience| audience.clearance() == Clearance::Results)
}

impl PublicOutbox {
    /// `is_blind` takes a trial's id.
    pub fn of(unsent: &[Mail], is_blind: impl Fn(&str) -> bool) -> Self {
        let shown: Vec<&Mail> =
            unsent.iter().filter(|mail| !is_confidential(mail, is_blind(&mail.trial))).collect();
        let count = |state: &str| {
            shown
                .iter()
                .filter(|mail| mail.state == state && (state == "pending" || !mail.superseded))
                .count()
        };
        let undeliverable = shown.iter().filter(|mail| mail.is_undeliverable());
        Self {
            pending: count("pending"),
            held: count("held"),
            failed: count("failed"),
            undeliverable_for: undeliverable.map(|mail| mail.trial.clone()).collect(),
        }
    }

    pub(super) fn is_undeliverable(&self, trial: &str) -> bool {
        self.undeliverable_for.contains(trial)
    }
}
