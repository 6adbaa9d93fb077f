//! What a trial that was joined midway is taken to have known in its past periods. It is stored.

use serde::{Deserialize, Serialize};

use crate::model::{Counts, Known, Totals};

/// What decides when each outcome became known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    AsRecorded,
    OutcomeDates,
    RowOrder,
    /// Events whose subjects have no start come in the order of their times.
    TimeOnStudy,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Joined {
    pub basis: Basis,
    /// What was known as each past period closed, up to the one that completed the trial.
    pub counts: Vec<[Counts; 2]>,
    /// Likewise, for results that are not counted by arm.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub totals: Vec<Totals>,
}

impl Joined {
    pub fn known(&self, period: usize) -> Option<Known> {
        Some(Known {
            counts: *self.counts.get(period)?,
            totals: self.totals.get(period).copied().unwrap_or_default(),
        })
    }

    /// What was known as each placed period closed.
    pub fn past(&self) -> impl Iterator<Item = Known> {
        (0..).map_while(|period| self.known(period))
    }
}
