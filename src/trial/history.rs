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

/// Adds the log's next event to a trial's history.
pub fn extend_history(history: &mut Vec<Logged>, next: Logged) -> Result<()> {
    if let Some(new) = next.entry.event.new_history() {
        let damaged = || Error::new(format!("event {} does not fit the events before it", next.seq));
        let rest = redone(history, new).ok_or_else(damaged)?;
        history.truncate(new.unchanged);
        history.extend(rest);
    }
    if next.entry.event.bears_on_the_state() {
        history.push(next);
    }
    Ok(())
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
