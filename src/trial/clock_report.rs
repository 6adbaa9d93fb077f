//! What a person says of a wrong clock.

use std::ops::RangeInclusive;

use chrono::TimeDelta;

use super::clock_correction::Leap;
use super::log_events::Logged;
use crate::error::{Result, require};
use crate::time::{Time, show};

/// A person says that the clock is right now, and what they know of how it was wrong.
#[derive(Clone, Debug, Default)]
pub struct ClockReport {
    pub error: Option<ClockError>,
    /// The numbers of the events that it stamped.
    pub events: Option<RangeInclusive<i64>>,
    /// The leap that a daemon holds.
    pub leap: Option<Leap>,
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug)]
pub enum ClockError {
    Fast(TimeDelta),
    Slow(TimeDelta),
}

impl ClockReport {
    pub(super) fn fast_by(&self) -> Option<TimeDelta> {
        self.error.map(|error| match error {
            ClockError::Fast(by) => by,
            ClockError::Slow(by) => -by,
        })
    }

    /// The events of a trial's `log` that it names, in whole rounds.
    pub(super) fn rounds_in(&self, log: &[Logged]) -> Option<RangeInclusive<i64>> {
        let is_named =
            |logged: &Logged| self.events.as_ref().is_some_and(|named| named.contains(&logged.seq));
        let events: Vec<&Logged> =
            log.iter().filter(|logged| logged.entry.event.bears_on_the_state()).collect();
        let rounds = events.chunk_by(|a, b| a.recorded == b.recorded);
        let mut named = rounds.filter(|round| round.iter().any(|logged| is_named(logged))).flatten();
        let first = named.next()?;
        Some(first.seq..=named.last().unwrap_or(first).seq)
    }

    /// Refuses a report that says that the clock is still wrong.
    pub(super) fn check(&self, is_behind_the_log: bool, now: Time) -> Result<()> {
        let leap = self.leap.map_or(TimeDelta::zero(), Leap::size);
        let is_still_wrong = match self.error {
            Some(ClockError::Fast(_)) => leap > TimeDelta::zero(),
            Some(ClockError::Slow(_)) => {
                leap < TimeDelta::zero() || (is_behind_the_log && self.events.is_none())
            }
            None => false,
        };
        require!(
            !is_still_wrong,
            "the clock reads {}, and seems still to be wrong that way; put it right first, or if it is \
             right, see whether it was wrong the other way",
            show(now)
        );
        Ok(())
    }
}
