//! What the tasks show each other and the dashboard, without a query.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::outbox::PublicOutbox;
use super::view::Public;

/// Far longer than the largest solve that is not refused.
pub const STUCK_AFTER: Duration = Duration::from_secs(900);

/// One trial at a glance.
#[derive(Clone, Debug, Default)]
pub struct Card {
    /// The last event that its worker has seen.
    pub seq: i64,
    pub public: Public,
    /// Why its last round failed.
    pub error: Option<String>,
    /// When its round, or that round's latest solve, began.
    pub busy_since: Option<Instant>,
}

#[derive(Default)]
pub struct Board {
    cards: Mutex<BTreeMap<String, Card>>,
    outbox: Mutex<PublicOutbox>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn cards(&self) -> BTreeMap<String, Card> {
        lock(&self.cards).clone()
    }

    pub fn with_card<T>(&self, trial: &str, change: impl FnOnce(&mut Card) -> T) -> T {
        change(lock(&self.cards).entry(trial.into()).or_default())
    }

    /// A trial that is no longer configured counts as blinded.
    pub fn is_blind(&self, trial: &str) -> bool {
        lock(&self.cards).get(trial).is_none_or(|card| card.public.results().is_none())
    }

    pub fn outbox(&self) -> MutexGuard<'_, PublicOutbox> {
        lock(&self.outbox)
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
