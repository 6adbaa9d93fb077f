//! How a change would move one subject, and the count.

use serde::{Deserialize, Serialize};

use super::ledger::Ledger;
use super::value::Value;

/// An event is overdue if its subject was still taken to be free of it so many days later.
const OVERDUE_DAYS: f64 = 90.0;

/// What a subject counted as, and would count as.
#[derive(Clone, Copy, Debug)]
pub struct SubjectChange {
    pub was: Option<Value>,
    pub now: Option<Value>,
}

impl SubjectChange {
    fn both(self, test: impl FnOnce(Value, Value) -> bool) -> bool {
        self.was.zip(self.now).is_some_and(|(was, now)| test(was, now))
    }

    /// Whether a subject who counted goes or is corrected. Longer follow-up and a first event are news.
    pub fn is_reversal(self) -> bool {
        self.was.is_some_and(|was| self.now.is_none_or(|now| now != was && !now.follows_on(was)))
    }

    pub fn loses_follow_up(self) -> bool {
        self.both(|was, now| {
            was.observed.is_censored() && now.observed.is_censored() && now.days() < was.days()
        })
    }

    pub fn reverses_an_event(self) -> bool {
        self.was != self.now && self.was.is_some_and(|was| was.observed.is_event())
    }

    pub fn moves_an_event_later(self) -> bool {
        self.both(|was, now| was.observed.is_event() && now.observed.is_event() && now.days() > was.days())
    }

    pub fn is_a_new_event(self) -> bool {
        let is_event = |value: Option<Value>| value.is_some_and(|value| value.observed.is_event());
        is_event(self.now) && !is_event(self.was)
    }

    pub fn swaps_its_flag(self) -> bool {
        self.both(|was, now| was.observed.is_event() != now.observed.is_event())
    }

    pub fn is_an_overdue_event(self) -> bool {
        self.both(|was, now| now.follows_on(was) && now.days() + OVERDUE_DAYS < was.days())
    }

    /// Whether its time changes fourfold, as it does in another unit. Follow-up may grow that much by itself.
    pub fn is_rescaled(self) -> bool {
        self.both(|was, now| {
            let has_grown = was.observed.is_event() && now.days() > 4.0 * was.days();
            was.observed.is_event() == now.observed.is_event() && (has_grown || 4.0 * now.days() < was.days())
        })
    }
}

/// Subjects who are added, removed and changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effect {
    pub come: usize,
    pub go: usize,
    /// To another outcome, or another arm.
    pub flip: usize,
    /// Censored subjects who are followed further, or to their event.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub followed: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl FromIterator<SubjectChange> for Effect {
    fn from_iter<I: IntoIterator<Item = SubjectChange>>(changes: I) -> Self {
        let mut effect = Self::default();
        changes.into_iter().for_each(|change| effect.add(change));
        effect
    }
}

impl Effect {
    pub fn add(&mut self, change: SubjectChange) {
        *match (change.was, change.now) {
            (was, now) if was == now => return,
            (None, _) => &mut self.come,
            (_, None) => &mut self.go,
            _ if change.is_reversal() => &mut self.flip,
            _ => &mut self.followed,
        } += 1;
    }

    pub fn between(before: &Ledger, after: &Ledger) -> Self {
        after.subjects().map(|(id, now)| SubjectChange { was: before.counted(id), now }).collect()
    }

    pub fn reversals(self) -> usize {
        self.go + self.flip
    }

    pub fn is_none(self) -> bool {
        self == Self::default()
    }
}
