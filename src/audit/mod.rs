//! What each policy would have done on a trial's real history. It reads the log and nothing else.

mod actual_work;
mod amended_costs;
mod forecast_score;
mod forecasts;
mod hindsight;
mod opening;
mod replay;
mod result_dates;
#[cfg(test)]
mod tests;
mod timeline;

use rayon::prelude::*;
use serde::Serialize;

pub use forecast_score::{ForecastScore, PastForecast};
pub use forecasts::{ForecastTarget, Forecasts, TargetKind};
use opening::Opening;
pub use replay::{Course, Departure};
use timeline::Timeline;

use crate::analysis::{BlindPrice, Policy};
use crate::error::Result;
use crate::model::Plan;
use crate::solver::success_probability;
use crate::trial::{Basis, Logged, PlanText, TrialState};

#[derive(Debug, Serialize)]
pub struct Audit {
    pub basis: Basis,
    pub periods: usize,
    /// `None` while the trial runs or awaits approval.
    pub launched: Option<bool>,
    pub launch_probability: f64,
    /// As each period opened, and lastly now.
    pub success_probability: Vec<f64>,
    /// `actual` first, unless the plan replayed lacks a project that the firm worked on.
    pub policies: Vec<Course>,
    pub departures: Vec<Departure>,
    pub approximate: bool,
    /// The plan at the end of the replay.
    #[serde(skip)]
    pub plan: std::sync::Arc<Plan>,
    pub amendments: usize,
    /// Periods of the firm's course that follow from `record progress` alone.
    pub inferred_periods: usize,
    pub other_plan: bool,
    /// Or events.
    pub outcomes: u32,
    /// At the outset, if the policy `blind` is replayed.
    pub price_of_the_blind: Option<BlindPrice>,
    /// `None` if no date was forecast.
    pub forecasts: Option<Forecasts>,
    #[serde(skip)]
    pub state: TrialState,
}

impl Audit {
    pub fn course(&self, name: &str) -> Option<&Course> {
        self.policies.iter().find(|course| course.policy == name)
    }
}

/// An audit's `success_probability` by period, without its solving: at most `most` past periods, and now.
pub fn chances(events: &[Logged], most: usize) -> Result<Vec<(u32, f64)>> {
    let timeline = Timeline::new(events, None)?;
    let closed = timeline.closed();
    let past = (0..).zip(closed).step_by(closed.len().div_ceil(most).max(1));
    let openings = past.chain([(closed.len() as u32, timeline.now())]);
    openings.map(|(period, opening)| Ok((period, opening.chance()?))).collect()
}

/// Replays `policies`, or one of each kind, under the logged plans or under `other`.
pub fn audit(events: &[Logged], policies: &[Policy], other: Option<&PlanText>) -> Result<Audit> {
    let timeline = Timeline::new(events, other)?;
    let (plan, now) = (timeline.now().plan.clone(), &timeline.now().at);
    let policies = if policies.is_empty() { Policy::all(&plan.protocol) } else { policies.to_vec() };
    let launch_probability = success_probability(&plan.protocol, now)? * now.approval;
    let hindsight = replay::hindsight(&timeline)?;
    let course = |policy: &Policy| match policy {
        Policy::Hindsight => Ok(hindsight.clone()),
        _ => replay::policy(&timeline, *policy),
    };
    let (actual, others) = rayon::join(
        || replay::actual(&timeline),
        || policies.par_iter().map(course).collect::<Result<Vec<_>>>(),
    );
    let (actual, departures) = actual?.unzip();
    let mut policies: Vec<Course> = actual.into_iter().chain(others?).collect();
    for course in &mut policies {
        // Equal courses may differ in the order of their sums.
        let regret = course.total() - hindsight.total();
        course.regret = if regret.abs() > 1e-8 * hindsight.total().abs().max(1e-3) { regret } else { 0.0 };
    }
    let price_of_the_blind = replay::price_of_the_blind(&timeline, &policies)?;
    Ok(Audit {
        price_of_the_blind,
        basis: timeline.basis,
        periods: timeline.closed().len(),
        launched: timeline.launched(),
        launch_probability,
        success_probability: timeline.openings.iter().map(Opening::chance).collect::<Result<_>>()?,
        approximate: policies.iter().any(|course| course.approximate),
        policies,
        departures: departures.unwrap_or_default(),
        amendments: timeline.amendments,
        inferred_periods: timeline.actual_periods.iter().flatten().filter(|done| done.is_inferred).count(),
        other_plan: other.is_some(),
        outcomes: now.known(),
        forecasts: Forecasts::new(&timeline, events),
        plan,
        state: timeline.replayed,
    })
}
