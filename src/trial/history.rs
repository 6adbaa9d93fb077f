//! A trial's history: the events that bear on its state, with every correction of the clock applied.

use super::clock_correction::{NewHistory, RedoneStep};
use super::log_events::{Entry, Event, Logged};
use crate::error::{Error, Result};
use crate::time::Time;

impl Logged {
    /// The same, had it been recorded `at` another time. A date that came with it stays.
    pub(super) fn redated(&self, at: Time) -> Self {
        let happened = if self.entry.happened == self.recorded { at } else { self.entry.happened };
        Self { seq: self.seq, recorded: at, entry: Entry { happened, ..self.entry.clone() } }
    }
}

/// `log` is all of one trial's events.
pub fn history_of(log: Vec<Logged>) -> Result<Vec<Logged>> {
    history_without(log, i64::MAX)
}

/// The same, as if no correction had been made from event `since` on.
pub(super) fn history_without(log: Vec<Logged>, mut since: i64) -> Result<Vec<Logged>> {
    let mut in_force = Vec::new();
    for Logged { seq, entry, .. } in log.iter().rev() {
        if let Some(new) = entry.event.new_history().filter(|_| *seq < since) {
            in_force.push(*seq);
            since = new.replaces_since.unwrap_or(since);
        }
    }
    let mut history = Vec::with_capacity(log.len());
    for next in log.into_iter().filter(|logged| logged.entry.event.bears_on_the_state()) {
        if let Some(new) = next.entry.event.new_history().filter(|_| in_force.contains(&next.seq)) {
            let damaged = || Error::new(format!("event {} does not fit the events before it", next.seq));
            let rest = redone(&history, new).ok_or_else(damaged)?;
            history.truncate(new.unchanged);
            history.extend(rest);
        }
        history.push(next);
    }
    Ok(history)
}

/// Where the log must be taken up again to give event `from` another time: before any correction that has moved it.
pub(super) fn start_of_corrections(log: &[Logged], from: i64) -> i64 {
    log.iter().rev().fold(from, |since, Logged { seq, entry, .. }| {
        let new = entry.event.new_history().filter(|_| *seq >= since);
        let start = new.and_then(|new| new.replaces_since.or(new.rounds.first().map(|round| round.event)));
        since.min(start.unwrap_or(since))
    })
}

fn redone(old: &[Logged], new: &NewHistory) -> Option<Vec<Logged>> {
    let mut events = Vec::new();
    for round in &new.rounds {
        for step in &round.steps {
            match step {
                RedoneStep::Kept(places) => {
                    events.extend(old.get(places.clone())?.iter().map(|kept| kept.redated(round.at)));
                }
                RedoneStep::Made { kind, happened, source, payload } => {
                    let event = Event::parse(kind, &payload.to_string()).ok()?;
                    let entry = Entry { event, happened: *happened, source: source.as_str().into() };
                    events.push(Logged { seq: round.event, recorded: round.at, entry });
                }
            }
        }
    }
    Some(events)
}
