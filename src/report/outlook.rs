//! A solution with what a planner reads beside it: rates, progress and dates.

use serde::Serialize;

use super::evidence::{EvidenceReport, Rates};
use super::milestones::{Milestone, milestones};
use crate::analysis::Tipping;
use crate::model::{Plan, Position};
use crate::solver::Solution;
use crate::time::Time;

#[derive(Clone, Debug, Serialize)]
pub struct Outlook {
    #[serde(flatten)]
    pub solution: Solution,
    /// Of every solve behind these figures, those for the tipping points included.
    pub solve_seconds: f64,
    #[serde(flatten)]
    pub evidence: EvidenceReport,
    #[serde(flatten)]
    pub rates: Rates,
    pub periods_to_readout: u32,
    pub periods_to_horizon: u32,
    pub next_review: Option<u32>,
    pub projects: Vec<Progress>,
    pub dates: Option<KeyDates>,
    pub forecast: Vec<Milestone>,
    pub tipping: Option<TippingPoints>,
    /// The mean time from an event to its report, if the plan states one or the data show one.
    pub reporting_lag_days: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct TippingPoints {
    pub successes: Option<Tipping>,
    pub failures: Option<Tipping>,
}

/// A project, if work on it went on unbroken from the earliest period allowed.
#[derive(Clone, Debug, Serialize)]
pub struct Progress {
    pub project: String,
    pub work_left: u32,
    pub finish: u32,
    pub launch_delay: u32,
    /// The last period in which to start it without delaying a launch.
    pub last_start: Option<u32>,
}

#[derive(Clone, Debug, Serialize)]
pub struct KeyDates {
    pub period_from: Time,
    pub period_to: Time,
    pub next_review: Option<Time>,
    /// Until it has come.
    pub readout: Option<Time>,
    /// The central 95%, where the readout is forecast.
    pub readout_interval: Option<[Time; 2]>,
    pub horizon: Time,
    /// Of the advised project.
    pub finish: Option<Time>,
    /// While no work is advised: the latest of the projects' last starts.
    pub last_start: Option<Time>,
}

impl Outlook {
    pub fn new(plan: &Plan, at: &Position, solution: Solution) -> Self {
        let Plan { protocol, firm } = plan;
        let advised = solution.recommendation.project.as_deref().and_then(|name| firm.project_index(name));
        let (readout, horizon) = (at.elapsed + at.trial_left, at.elapsed + at.left);
        let next_review =
            Position { elapsed: at.elapsed + 1, trial_left: at.trial_left.saturating_sub(1), ..*at }
                .next_review(protocol);
        let progress = |i: usize| {
            let work_left = at.site.work_left(firm, i);
            let start = if advised == Some(i) { at.elapsed } else { at.next_review(protocol) };
            let at_a_review = |period: u32| {
                if period < readout { period - period % protocol.schedule.review_every } else { period }
            };
            Progress {
                project: firm.projects[i].name.clone(),
                work_left,
                finish: start + work_left,
                launch_delay: (start + work_left).saturating_sub(horizon),
                last_start: horizon
                    .checked_sub(work_left)
                    .map(at_a_review)
                    .filter(|&last| last >= start && work_left > 0),
            }
        };
        let projects: Vec<Progress> = (0..firm.projects.len()).map(progress).collect();
        let next_review = (at.left > 0).then_some(next_review);
        let dates = protocol.schedule.calendar.map(|calendar| KeyDates {
            period_from: calendar.opens(at.elapsed),
            period_to: calendar.opens(at.elapsed + 1),
            next_review: next_review.map(|period| calendar.opens(period)),
            readout: (at.trial_left > 0).then(|| calendar.opens(readout)),
            readout_interval: at
                .forecast
                .filter(|_| at.trial_left > 0)
                .map(|forecast| forecast.interval().map(|left| calendar.opens(at.elapsed + left))),
            horizon: calendar.opens(horizon),
            finish: advised.map(|i| calendar.opens(projects[i].finish)),
            last_start: projects
                .iter()
                .filter_map(|project| project.last_start)
                .max()
                .filter(|_| advised.is_none())
                .map(|last| calendar.opens(last)),
        });
        Self {
            solution,
            solve_seconds: 0.0,
            evidence: EvidenceReport::new(protocol, at),
            rates: Rates::new(protocol, at),
            periods_to_readout: at.trial_left,
            periods_to_horizon: at.left,
            next_review,
            projects,
            dates,
            forecast: milestones(protocol, at),
            tipping: None,
            reporting_lag_days: at.forecast.and_then(|forecast| forecast.reporting_lag_days),
        }
    }
}
