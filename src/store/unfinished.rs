//! The trials that still need watching, by the log alone.

use anyhow::Result;

use super::pools::Store;
use crate::solver::Action;
use crate::trial::TrialState;

/// Under a blind the answer is always no, since an early end is a result.
fn is_over(state: &TrialState) -> bool {
    let is_abandoned =
        state.advice.current().is_some_and(|advice| advice.solution.recommendation.action == Action::Abandon);
    !state.is_blind() && (is_abandoned || state.plan().is_some_and(|plan| state.phase(plan).is_last()))
}

impl Store {
    /// Of the trials that `is_asked` picks, those not known to have failed or launched.
    pub async fn unfinished(&self, is_asked: impl Fn(&str) -> bool) -> Result<Vec<String>> {
        let mut unfinished = Vec::new();
        for id in self.trials().await? {
            // A log that cannot be read must not stop the other trials.
            if is_asked(&id) && !self.load(&id).await.is_ok_and(|loaded| is_over(&loaded.state)) {
                unfinished.push(id);
            }
        }
        Ok(unfinished)
    }
}
