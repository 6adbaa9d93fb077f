//! What the tasks show each other and the dashboard, without a query.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::outbox::PublicOutbox;
use super::view::Public;
use crate::health::Health;

/// Far longer than the largest solve that is not refused.
pub const STUCK_AFTER: Duration = Duration::from_secs(900);

/// One trial at a glance.
#[derive(Clone, Debug, Default)]
pub struct Card {
    /// The last event that its worker has seen.
    pub seq: i64,
    pub public: Public,
    /// When its round, or that round's latest solve, began.
    pub busy_since: Option<Instant>,
}

pub struct Board {
    health: Arc<Health>,
    cards: Mutex<BTreeMap<String, Card>>,
    outbox: Mutex<PublicOutbox>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Board {
    pub fn new(health: Arc<Health>) -> Self {
        Self { health, cards: Mutex::default(), outbox: Mutex::default() }
    }

    /// With the service's faults as they are now, since a worker may be unable to say.
    pub fn cards(&self) -> BTreeMap<String, Card> {
        let mut cards = lock(&self.cards).clone();
        for (id, Card { public, .. }) in &mut cards {
            public.service_faults = self.health.faults(id, &public.stamps);
        }
        cards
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
}
