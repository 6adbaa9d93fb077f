//! Which outcomes came first, for a look that is judged on those alone.

use super::past_periods::Dated;
use super::state::TrialState;
use crate::model::{Counts, FirstOutcomes, Look};
use crate::subjects::Arm;

fn counts(outcomes: &[Dated]) -> Counts {
    let is_success =
        |it: &&Dated| it.value.arm == Arm::Treatment && it.value.observed.success() == Some(true);
    let successes = outcomes.iter().filter(is_success).count();
    Counts::new(successes as u32, (outcomes.len() - successes) as u32)
}

fn is_mostly_dated(outcomes: &[Dated]) -> bool {
    2 * outcomes.iter().filter(|it| it.date.is_some()).count() >= outcomes.len()
}

impl TrialState {
    /// By their dates, and one that has none may fall anywhere. If most have none, in the order in which they came.
    pub(super) fn first_outcomes(&self, look: &Look) -> Option<FirstOutcomes> {
        // A joined trial's past has only the outcomes that were placed in it.
        let mut outcomes = if self.periods.is_in_the_past() { self.outcomes() } else { self.all_outcomes() };
        if !is_mostly_dated(&outcomes) {
            outcomes.iter_mut().for_each(|it| it.date = None);
        }
        outcomes.sort_by_key(|it| it.date);
        let (undated, ordered) =
            outcomes.split_at(outcomes.iter().position(|it| it.date.is_some()).unwrap_or(0));
        let groups: Vec<Counts> =
            ordered.chunk_by(|a, b| a.date.is_some() && a.date == b.date).map(counts).collect();
        FirstOutcomes::among(look, &groups, counts(undated))
    }

    /// The subjects whose outcomes have no date, unless that is most of them.
    pub fn undated_outcomes(&self) -> Option<Vec<&str>> {
        let all = self.all_outcomes();
        is_mostly_dated(&all).then(|| all.iter().filter(|it| it.date.is_none()).map(|it| it.id).collect())
    }

    /// The looks that may yet be judged here, from any that is due. The pooled view judges none.
    pub(super) fn looks_to_judge(&self) -> &[Look] {
        let protocol = self.plan().map(|plan| &plan.protocol);
        let Some(protocol) = protocol.filter(|it| !it.design.is_pooled && !self.is_read_out()) else {
            return &[];
        };
        let over = protocol.design.looks_over(&self.progress.held(protocol, u32::MAX), self.known());
        protocol.design.looks.get(over..).unwrap_or_default()
    }
}
