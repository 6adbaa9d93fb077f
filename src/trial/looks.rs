//! What the committee has said at its looks.

use super::state::TrialState;
use crate::error::{Result, require};
use crate::model::{Held, Plan, Protocol};

impl TrialState {
    /// For each look up to the last that said to go on: the count at which it did, if that is on record.
    pub(super) fn went_on(&self) -> Vec<Option<u32>> {
        let last = self.looks.last_key_value().map_or(0, |(&number, _)| number);
        (1..=last).map(|number| self.looks.get(&number).map(|look| look.at)).collect()
    }

    /// The looks that are over by a record. Those before the last of them are too, where the plan has them.
    pub(super) fn held(&self, protocol: &Protocol, known: u32) -> Held {
        let counts =
            self.went_on().into_iter().zip(&protocol.design.looks).map(|(at, look)| at.unwrap_or(look.at));
        let held: Held = counts.take_while(|&at| at <= known || !self.is_replaying).collect();
        held.under((1..).map(|number| self.looks.range(number..).next()?.1.of))
    }

    /// A look that was held has spent its share of the error, which another plan must not give back.
    pub fn check_looks(&self, new: &Plan) -> Result<()> {
        let over = self.went_on().len();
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
