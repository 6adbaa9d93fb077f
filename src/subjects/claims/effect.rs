//! How a change would move the count.

use super::ledger::Ledger;
use super::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Effect {
    pub come: usize,
    pub go: usize,
    /// To another outcome, or another arm.
    pub flip: usize,
    /// Censored subjects who are followed further, or to their event.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub followed: usize,
    /// Those who go or flip and had an event; and of these, those whose event only moves later.
    #[serde(skip)]
    pub events: usize,
    #[serde(skip)]
    pub later_events: usize,
    /// New events that fell months before their subjects were last seen without one.
    #[serde(skip)]
    pub backdated: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// Whether a subject who counted would go or flip.
pub(super) fn is_reversal(was: Option<Value>, now: Option<Value>) -> bool {
    was.is_some_and(|was| now.is_none_or(|now| now != was && !now.follows_on(was)))
}

impl Effect {
    pub fn of(changes: impl Iterator<Item = (Option<Value>, Option<Value>)>) -> Self {
        let mut effect = Self::default();
        for (was, now) in changes.filter(|(was, now)| was != now) {
            *match (was, now) {
                (None, _) => &mut effect.come,
                (_, None) => &mut effect.go,
                _ if is_reversal(was, now) => &mut effect.flip,
                _ => &mut effect.followed,
            } += 1;
            let is_backdated =
                |(was, now): (Value, Value)| now.follows_on(was) && now.days() + 90.0 < was.days();
            effect.backdated += usize::from(was.zip(now).is_some_and(is_backdated));
            if let Some(was) = was.filter(|was| was.observed.is_event()) {
                effect.events += 1;
                effect.later_events +=
                    usize::from(now.is_some_and(|it| it.observed.is_event() && it.days() > was.days()));
            }
        }
        effect
    }

    pub fn between(before: &Ledger, after: &Ledger) -> Self {
        Self::of(after.subjects().map(|(id, now)| (before.counted(id), now)))
    }

    pub fn reversals(self) -> usize {
        self.go + self.flip
    }

    pub fn is_none(self) -> bool {
        self == Self::default()
    }
}
