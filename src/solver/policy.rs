//! The policies, and what each forces the firm to do.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use super::kernel::Freedom;
use crate::error::{Error, Result};
use crate::model::{Choice, MAX_PROJECTS, Plan};
use crate::text::quoted;

/// A way of deciding. Each binds until the readout; then all but `Hindsight` are `Optimal`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Policy {
    /// Follows the recursion.
    Optimal,
    /// Optimal among those that change their choice only every so many periods.
    Every(u32),
    /// Optimal if each success rate is its prior mean for good.
    NoLearning,
    /// Optimal among those that finish what they start.
    NoPause,
    /// Builds the first project just in time, whatever the outcomes.
    AtRisk,
    /// Does no work before the readout.
    AfterReadout,
    /// Picks at the start the cheapest of `AfterReadout` and `AtRisk` on any one project.
    CommitOnce,
    /// Builds the first project while it has no slack and success is at least this likely.
    Threshold(f64),
    /// Knows from the start whether the product launches: a lower bound.
    Hindsight,
}

const NAMED: [(&str, Policy); 7] = [
    ("optimal", Policy::Optimal),
    ("no-learning", Policy::NoLearning),
    ("no-pause", Policy::NoPause),
    ("at-risk", Policy::AtRisk),
    ("after-readout", Policy::AfterReadout),
    ("commit-once", Policy::CommitOnce),
    ("hindsight", Policy::Hindsight),
];

impl Policy {
    /// One of each kind. Reviews are the plan's own, or else five in the trial.
    pub(crate) fn all(plan: &Plan) -> Vec<Self> {
        let every = match plan.schedule.review_every {
            1 => plan.schedule.periods.div_ceil(5).max(2),
            planned => planned,
        };
        let mut all = NAMED.map(|(_, policy)| policy).to_vec();
        all.insert(1, Self::Every(every));
        all.insert(all.len() - 1, Self::Threshold(0.5));
        all
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let policy = match name.split_once(':') {
            Some(("every", m)) => m.parse().ok().filter(|m| (1..=1_000_000).contains(m)).map(Self::Every),
            Some(("threshold", p)) => p.parse().ok().filter(|p| (0.0..=1.0).contains(p)).map(Self::Threshold),
            _ => NAMED.iter().find(|(known, _)| *known == name).map(|&(_, policy)| policy),
        };
        policy.ok_or_else(|| {
            let names = NAMED.map(|(name, _)| name).join(", ");
            Error::new(format!("no policy is called {}; use {names}, every:6 or threshold:0.5", quoted(name)))
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Every(m) => write!(f, "every:{m}"),
            Self::Threshold(p) => write!(f, "threshold:{p}"),
            _ => f.write_str(NAMED.iter().find(|(_, policy)| policy == self).map_or("", |(name, _)| name)),
        }
    }
}

impl Serialize for Policy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A policy once its opening decision is made. `Every(1)` is the optimal one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Conduct {
    Every(u32),
    NoLearning,
    NoPause,
    JustInTime { project: usize, least_chance: f64 },
    Idle,
}

/// What a rule may look at.
pub struct Situation {
    pub period: u32,
    pub periods_left: u32,
    pub chance: f64,
    pub carrying_on: Choice,
    pub work_left: [u32; MAX_PROJECTS],
}

impl Conduct {
    pub const OPTIMAL: Self = Self::Every(1);

    /// The conduct that the plan advises.
    pub fn advised(plan: &Plan) -> Self {
        Self::Every(plan.schedule.review_every)
    }

    /// The conduct in force `ahead` periods from now.
    pub(super) fn in_force(self, ahead: usize, trial_left: u32) -> Self {
        if ahead < trial_left as usize { self } else { Self::OPTIMAL }
    }

    pub(super) fn freedom(self, period: u32) -> Freedom {
        match self {
            Self::Every(m) if !period.is_multiple_of(m) => Freedom::None,
            Self::NoPause => Freedom::OnlyIfIdle,
            _ => Freedom::Full,
        }
    }

    /// The choice that the rule dictates, or `None` if the firm picks the cheapest.
    #[inline]
    pub(super) fn forced(self, now: &Situation) -> Option<Choice> {
        match self {
            Self::Every(_) | Self::NoLearning | Self::NoPause => match self.freedom(now.period) {
                Freedom::Full => None,
                Freedom::OnlyIfIdle => now.carrying_on.map(Some),
                Freedom::None => Some(now.carrying_on),
            },
            Self::JustInTime { project, least_chance } => {
                let due =
                    now.work_left[project] >= now.periods_left && now.chance >= least_chance * (1.0 - 1e-9);
                Some(due.then_some(project))
            }
            Self::Idle => Some(None),
        }
    }
}

/// A number for waiting, then one for each project.
pub type ByChoice<T> = [T; MAX_PROJECTS + 1];

pub fn slot(choice: Choice) -> usize {
    choice.map_or(0, |project| project + 1)
}

/// Choices within 1e-9 tie. A tie keeps what the firm is doing, else waits.
#[inline]
pub fn cheapest(costs: &ByChoice<f64>, carrying_on: Choice) -> Choice {
    let least = costs.iter().fold(f64::INFINITY, |least, &cost| if cost < least { cost } else { least });
    let limit = least + 1e-9 * least.abs();
    if costs[slot(carrying_on)] <= limit {
        return carrying_on;
    }
    costs.iter().position(|&cost| cost <= limit).and_then(|slot| slot.checked_sub(1))
}
