//! Subjects by what they count as, in their endpoint's words.

use serde::Serialize;

use crate::model::{Counts, Design, Measurements};
use crate::subjects::Observation;
use crate::text::count;

#[derive(Clone, Copy, Default, Serialize)]
pub struct SubjectCounts {
    #[serde(skip)]
    pub counts: Counts,
    /// All that have a result, or are censored.
    subjects: u32,
    events: u32,
    #[serde(skip)]
    measurements: Measurements,
}

impl SubjectCounts {
    pub fn add(&mut self, observed: Observation) {
        self.subjects += 1;
        match observed {
            Observation::Success => self.counts.successes += 1,
            Observation::Failure => self.counts.failures += 1,
            Observation::Event(..) => self.events += 1,
            Observation::Measured(value) => self.measurements.add(value.get()),
            Observation::Censored(_) | Observation::Undisclosed => {}
        }
    }

    pub fn in_words(&self, design: &Design) -> String {
        let Counts { successes, failures } = self.counts;
        match self.measurements {
            _ if design.counted().is_some() => {
                format!("{}, {}", count(successes, "success"), count(failures, "failure"))
            }
            _ if design.is_time_to_event() => {
                format!("{}, {} censored", count(self.events, "event"), self.subjects - self.events)
            }
            Measurements { count: 1.., mean, .. } => {
                format!("{} with a mean of {mean:.4}", count(self.subjects, "outcome"))
            }
            _ => count(self.subjects, "outcome"),
        }
    }
}
