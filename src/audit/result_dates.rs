//! The day on which each result happened, by today's data.

use chrono::NaiveDate;
use foldhash::HashMap;

use crate::subjects::subject_key;
use crate::trial::{Event, Logged, TrialState};

pub struct ResultDates {
    /// In order.
    days: Vec<NaiveDate>,
    /// How many have no date of their own, and stand at the day on which they were recorded.
    pub undated: usize,
}

impl ResultDates {
    /// `state` is the fold of `events`.
    pub fn new(events: &[Logged], state: &TrialState) -> Self {
        let mut recorded = HashMap::default();
        for logged in events {
            match &logged.entry.event {
                Event::Outcome(it) | Event::Correction(it) if it.value().observed.is_censored() => {
                    recorded.remove(&subject_key(&it.subject));
                }
                // A correction of a result leaves it where it first came.
                Event::Outcome(it) | Event::Correction(it) => {
                    recorded.entry(subject_key(&it.subject)).or_insert(logged.recorded.date_naive());
                }
                Event::Retraction(it) => _ = recorded.remove(&subject_key(&it.subject)),
                _ => {}
            }
        }
        let results = state.all_outcomes();
        let mut days: Vec<NaiveDate> = results
            .iter()
            .filter_map(|it| it.date.or_else(|| recorded.get(&subject_key(it.id)).copied()))
            .collect();
        days.sort_unstable();
        Self { days, undated: results.iter().filter(|it| it.date.is_none()).count() }
    }

    pub fn known(&self) -> u32 {
        self.days.len() as u32
    }

    /// The day on which there were first `count` of them.
    pub fn reached(&self, count: u32) -> Option<NaiveDate> {
        self.days.get((count as usize).checked_sub(1)?).copied()
    }
}
