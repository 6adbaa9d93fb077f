//! What a trial's page needs a solve for.

use std::sync::Arc;

use anyhow::Result;

use crate::config::Trial;
use crate::model::{Plan, Position};
use crate::report::{Chart, Outlook};
use crate::store::Store;
use crate::subjects::Rank;
use crate::time::Time;
use crate::trial::TrialState;
use crate::{analysis, audit, current, report, solver};

/// What takes solving, kept until the trial moves on.
pub struct Figures {
    /// With the last import or ruling, since follow-up can move a curve and nothing else.
    /// And with the corrections of the clock, which move only the past.
    pub of: (Position, Arc<Plan>, Option<Rank>, u32),
    pub outlook: Option<Outlook>,
    pub charts: Vec<Chart>,
}

pub fn last_word(trial: &Trial, state: &TrialState) -> Option<Rank> {
    trial.plan_of(state).protocol.design.is_time_to_event().then_some(state.ledger.last_rank)
}

/// The audit's chance of success in each period. It blocks, and reads the trial's log up to event `seq`.
pub fn chances(store: &Store, trial: &Trial, seq: i64, now: Time) -> Result<Vec<(u32, f64)>> {
    let (mut events, loaded) = tokio::runtime::Handle::current().block_on(async {
        tokio::try_join!(store.history(&trial.id, seq), store.load_through(&trial.id, seq))
    })?;
    events.extend(current::foreseen(trial, &mut { loaded.state }, seq, now)?);
    // A plan that is too large has a problem of its own on the page.
    Ok(audit::chances(&events, 300).unwrap_or_default())
}

pub fn analyse(trial: &Trial, state: &TrialState, chances: &[(u32, f64)]) -> Figures {
    let plan = trial.plan_of(state);
    let at = state.position(plan);
    let until = chances.last().map_or(at.elapsed, |&(now, _)| now) + at.trial_left;
    let mut charts = vec![report::probability_chart(&plan.protocol, chances, until)];
    charts.extend(report::curves::charts(plan, state));
    charts.extend(
        analysis::map(plan, &state.waypoints(plan), &at, None, solver::Precision::Auto)
            .ok()
            .filter(|map| !map.periods.is_empty())
            .map(|map| report::map::chart(plan, &map)),
    );
    Figures {
        of: (at, plan.clone(), last_word(trial, state), state.stamps.corrections),
        outlook: current::trial_outlook(trial, state),
        charts,
    }
}
