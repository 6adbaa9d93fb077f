//! What a statistician expects to see of a time-to-event or continuous trial.

mod bounds;
mod events;
mod kaplan_meier;

use super::chart::Chart;
use crate::model::Plan;
use crate::trial::TrialState;

/// None for a yes/no trial that is counted by arm.
pub fn charts(plan: &Plan, state: &TrialState) -> Vec<Chart> {
    let protocol = &plan.protocol;
    if protocol.design.counted().is_some() {
        return Vec::new();
    }
    let (past, at) = (state.waypoints(plan), state.position(plan));
    let survival = kaplan_meier::chart(&state.ledger.follow_ups(), &protocol.design);
    [survival, bounds::chart(protocol, &past, &at), Some(events::chart(protocol, &past, &at))]
        .into_iter()
        .flatten()
        .collect()
}
