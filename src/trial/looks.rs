//! What an amendment must keep of the looks that have been held.

use super::state::TrialState;
use crate::error::{Result, require};
use crate::model::Plan;

impl TrialState {
    /// A look that was held has spent its share of the error, which another plan must not give back.
    pub fn check_looks(&self, new: &Plan) -> Result<()> {
        let over = self.progress.went_on().len();
        let counts = |plan: &Plan| {
            plan.protocol.design.looks.iter().take(over).map(|look| look.at.to_string()).collect::<Vec<_>>()
        };
        let kept = self.plan().map(counts).unwrap_or_default();
        require!(
            counts(new) == kept,
            "a verdict is on record for look {over}, so trial.looks must still begin with those at {}; restore them, \
             or undo a mistaken verdict with `trialwatch record look withdraw`",
            kept.join(", ")
        );
        let spending = |plan: &Plan| {
            let spends: Vec<bool> =
                plan.protocol.design.looks.iter().take(over).map(|look| look.spends).collect();
            spends
                .contains(&true)
                .then(|| (spends, plan.protocol.design.spending, plan.protocol.design.level()))
        };
        require!(
            self.plan().is_none_or(|old| spending(old) == spending(new)),
            "a verdict is on record for look {over}, so the level, the spending function and which of the looks \
             so far spend cannot change; restore them"
        );
        Ok(())
    }
}
