//! How many subjects count, kept up as each one changes.

use serde::{Deserialize, Serialize};

use super::claim::Says;
use super::value::Observation;
use crate::model::{Counts, Known, Totals};

/// Each subject who counts is in one of its three parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Headcount {
    /// Yes/no outcomes: treatment, then control.
    pub counts: [Counts; 2],
    /// Events, and outcomes of any other kind.
    pub results: u32,
    censored: u32,
}

impl Headcount {
    pub(super) fn replace(&mut self, was: Option<Says>, now: Option<Says>) {
        for (says, change) in [(was, -1), (now, 1)] {
            let Some((observed, arm)) = says.and_then(|says| says.observed().zip(says.arm())) else {
                continue;
            };
            let count = match observed {
                Observation::Success => &mut self.counts[arm.place()].successes,
                Observation::Failure => &mut self.counts[arm.place()].failures,
                Observation::Censored(_) => &mut self.censored,
                _ => &mut self.results,
            };
            *count = count.saturating_add_signed(change);
        }
    }

    /// The events, or the outcomes.
    pub fn known(self) -> u32 {
        self.as_data().results()
    }

    /// Censored ones included.
    pub fn subjects(self) -> u32 {
        self.known() + self.censored
    }

    /// The data as far as their count, which takes no work.
    pub fn as_data(self) -> Known {
        Known { counts: self.counts, totals: Totals { results: self.results, ..Totals::default() } }
    }
}
