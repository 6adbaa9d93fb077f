//! Which outcomes came first, for a look that is judged on those alone.

use super::past_periods::Dated;
use super::state::TrialState;
use crate::model::{Counts, FirstOutcomes};
use crate::subjects::Arm;

impl TrialState {
    /// By their dates if all have one, and else in the order in which they came.
    pub(super) fn first_outcomes(&self, at: u32) -> Option<FirstOutcomes> {
        // A joined trial's past has only the outcomes that were placed in it.
        let mut outcomes = if self.periods.is_in_the_past() { self.outcomes() } else { self.all_outcomes() };
        let is_dated = outcomes.iter().all(|it| it.date.is_some());
        if is_dated {
            outcomes.sort_by_key(|it| it.date);
        }
        let is_success =
            |it: &&Dated| it.value.arm == Arm::Treatment && it.value.observed.success() == Some(true);
        let counts = |tied: &[Dated]| {
            let successes = tied.iter().filter(is_success).count();
            Counts::new(successes as u32, (tied.len() - successes) as u32)
        };
        FirstOutcomes::among(at, outcomes.chunk_by(|a, b| is_dated && a.date == b.date).map(counts))
    }

    pub fn has_dated_outcomes(&self) -> bool {
        self.all_outcomes().iter().all(|it| it.date.is_some())
    }
}
