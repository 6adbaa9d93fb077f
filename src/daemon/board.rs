//! What the tasks show each other and the dashboard, without a query.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::model::Counts;
use crate::time::Time;
use crate::trial::Advice;

/// Far longer than the largest solve that is not refused.
const STUCK_AFTER: Duration = Duration::from_secs(900);

/// One trial at a glance.
#[derive(Clone, Debug, Default)]
pub struct Card {
    /// The last event that its worker has seen.
    pub seq: i64,
    pub is_open_label: bool,
    pub advice: Option<Advice>,
    pub counts: [Counts; 2],
    pub planned: u32,
    pub rejected_rows: usize,
    pub last_import: Option<Time>,
    /// In words that give no result away.
    pub faults: Vec<String>,
    /// Inputs that could not be taken, as the log may put it.
    pub refusals: Vec<String>,
    /// Why its last pass failed.
    pub error: Option<String>,
    pub busy_since: Option<Instant>,
}

/// The outbox at a glance.
#[derive(Clone, Debug, Default)]
pub struct Post {
    pub pending: usize,
    pub held: usize,
    pub failed: usize,
    pub undeliverable_for: BTreeSet<String>,
}

#[derive(Default)]
pub struct Board {
    cards: Mutex<BTreeMap<String, Card>>,
    post: Mutex<Post>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn cards(&self) -> BTreeMap<String, Card> {
        lock(&self.cards).clone()
    }

    pub fn with_card<T>(&self, trial: &str, change: impl FnOnce(&mut Card) -> T) -> T {
        change(lock(&self.cards).entry(trial.into()).or_default())
    }

    pub fn post(&self) -> MutexGuard<'_, Post> {
        lock(&self.post)
    }

    pub fn is_stuck(&self) -> bool {
        lock(&self.cards)
            .values()
            .any(|card| card.busy_since.is_some_and(|since| since.elapsed() > STUCK_AFTER))
    }

    /// Whether every worker is moving and can write.
    pub fn is_healthy(&self) -> bool {
        !self.is_stuck() && lock(&self.cards).values().all(|card| card.error.is_none())
    }
}
