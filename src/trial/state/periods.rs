//! The periods that have closed, and what was known in each.

use serde::{Deserialize, Serialize};

use crate::model::{Design, Known};
use crate::time::Time;
use crate::trial::joined_history::Joined;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ClosedPeriods {
    pub closes: Vec<Close>,
    /// How many have closed once the period with the last planned outcome has.
    pub completed: Option<u32>,
    /// When the plan got its present calendar, and how the periods before then were filled.
    pub calendar_since: Option<Time>,
    pub joined: Option<Joined>,
    /// From the `joined` event to the next `phase`, what is known is what it placed.
    pub is_replaying: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Close {
    pub at: Time,
    pub data: Known,
}

impl Close {
    pub fn known(&self) -> u32 {
        self.data.results()
    }
}

impl ClosedPeriods {
    /// Whether none has closed, and none has been filled.
    pub fn is_blank(&self) -> bool {
        self.closes.is_empty() && self.joined.is_none()
    }

    /// Whether a joined trial's past periods are closing, so that today's data are yet to come.
    pub fn is_in_the_past(&self) -> bool {
        self.is_replaying && self.closes.len() <= self.joined.as_ref().map_or(0, |joined| joined.counts.len())
    }

    /// What was known as such a period opened.
    pub fn past_data(&self) -> Option<Known> {
        self.is_in_the_past().then(|| self.closes.last().map(|close| close.data).unwrap_or_default())
    }

    /// What joining placed in the open period.
    pub(super) fn placed(&self) -> Option<Known> {
        self.joined.as_ref()?.known(self.closes.len())
    }

    pub(super) fn join(&mut self, joined: &Joined, today: Known, design: Option<&Design>) {
        let is_complete = |known: &Known| design.is_some_and(|design| known.is_complete(design));
        let known = joined.past().chain([today]);
        self.completed = (1..).zip(known).find(|(_, known)| is_complete(known)).map(|(closed, _)| closed);
        (self.joined, self.is_replaying) = (Some(joined.clone()), true);
    }
}
