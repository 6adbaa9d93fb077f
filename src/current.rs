//! Reading a trial for a person: the same for the command line and the dashboard.

use std::time::Instant;

use anyhow::Result;

use crate::analysis;
use crate::config::Trial;
use crate::model::{Plan, Position};
use crate::report::{Outlook, TippingPoints};
use crate::solver::{self, EndDates, Precision, VerdictsAhead};
use crate::time::Time;
use crate::trial::{Logged, TrialState};

pub struct CaughtUp {
    pub state: TrialState,
    /// Why the daemon has not come so far, if it holds back on purpose.
    pub note: Option<String>,
}

/// The state as the daemon would have it now. Nothing is stored, so it works with none running.
pub fn caught_up(trial: &Trial, mut state: TrialState, now: Time) -> Result<CaughtUp> {
    let waits_for = state.join_waits_for(&trial.plan_of(&state).protocol, now);
    trial.round(&mut state, now)?.foresee();
    let note = waits_for.map(|what| format!("This is provisional: {what}."));
    Ok(CaughtUp { state, note })
}

/// The events that `caught_up` would add to a log that ends at number `seq`.
pub fn foreseen(trial: &Trial, state: &mut TrialState, seq: i64, now: Time) -> Result<Vec<Logged>> {
    let mut round = trial.round(state, now)?;
    round.foresee();
    Ok(round.finish().into_iter().map(|entry| Logged { seq, recorded: now, entry }).collect())
}

/// All that a portfolio may know of a trial.
pub fn verdicts_ahead(trial: &Trial, state: &TrialState) -> Result<VerdictsAhead> {
    let plan = trial.plan_of(state);
    let ahead = if trial.is_blind(state) { VerdictsAhead::blinded } else { VerdictsAhead::open_label };
    let dates = EndDates {
        readout: state.readout_period(&plan.protocol),
        decision: state.progress.approval.as_ref().map(|approval| approval.period),
    };
    Ok(ahead(&plan.protocol, &state.position(plan), dates)?)
}

/// Solves, and finds what would change the advice. It takes time, so keep it off async threads.
pub fn outlook(plan: &Plan, at: &Position, follows_advice: bool, precision: Precision) -> Result<Outlook> {
    let started = Instant::now();
    let solved = solver::advise(plan, at, precision)?;
    let is_open = at.trial_left > 0
        && plan.protocol.design.counted().is_some()
        && at.missing(&plan.protocol)[0] > 0
        && solved.solution.recommendation.action != solver::Action::Abandon;
    let meanwhile = if follows_advice { solved.choice } else { at.site.active };
    // Between reviews no outcome can change the advice.
    let tipping = (is_open && solved.allows_a_search() && at.next_review(&plan.protocol) == at.elapsed)
        .then(|| analysis::tipping_points(plan, at, &solved, meanwhile));
    let tipping = tipping.transpose()?.map(|[successes, failures]| TippingPoints { successes, failures });
    let solve_seconds = started.elapsed().as_secs_f64();
    Ok(Outlook { tipping, solve_seconds, ..Outlook::new(plan, at, solved.solution) })
}

/// `None` if the plan is too large, which the daemon reports as a problem of its own.
pub fn trial_outlook(trial: &Trial, state: &TrialState) -> Option<Outlook> {
    let plan = trial.plan_of(state);
    outlook(plan, &state.position(plan), trial.follows_advice, Precision::Auto).ok()
}
