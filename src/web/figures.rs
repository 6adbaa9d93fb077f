//! What a trial's page needs a solve for.

use std::sync::Arc;

use crate::config::Trial;
use crate::model::{Plan, Position};
use crate::report::{Chart, Outlook};
use crate::subjects::Rank;
use crate::trial::TrialState;
use crate::{analysis, current, report, solver};

/// What takes solving, kept until the trial moves on.
pub struct Figures {
    /// With the last import or ruling, since follow-up can move a curve and nothing else.
    pub of: (Position, Arc<Plan>, Option<Rank>),
    pub outlook: Option<Outlook>,
    pub charts: Vec<Chart>,
}

pub fn last_word(trial: &Trial, state: &TrialState) -> Option<Rank> {
    trial.plan_of(state).protocol.design.is_time_to_event().then_some(state.ledger.last_rank)
}

pub fn analyse(trial: &Trial, state: &TrialState) -> Figures {
    let plan = trial.plan_of(state);
    let at = state.position(plan);
    let mut charts = vec![report::probability_chart(
        &plan.protocol,
        &report::trend(plan, state, 300),
        at.elapsed + at.trial_left,
    )];
    charts.extend(report::curves::charts(plan, state));
    charts.extend(
        analysis::map(plan, &state.waypoints(plan), &at, None, solver::Precision::Auto)
            .ok()
            .filter(|map| !map.periods.is_empty())
            .map(|map| report::map::chart(plan, &map)),
    );
    Figures {
        of: (at, plan.clone(), last_word(trial, state)),
        outlook: current::trial_outlook(trial, state),
        charts,
    }
}
