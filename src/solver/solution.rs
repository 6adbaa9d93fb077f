//! The advice, as callers and the log hold it.

use serde::{Deserialize, Serialize};

use crate::model::{Choice, Firm, Site};

/// What to do, in the words of the advice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Action {
    /// Start, resume or go on with a project.
    Build,
    /// Work on a project other than the one last worked on.
    Switch,
    /// Stop the work under way.
    Pause,
    /// No work is under way, and none is advised.
    Wait,
    /// A project is finished, and no more work is advised.
    Ready,
    /// A launch is no longer possible.
    Abandon,
}

impl Action {
    pub(crate) fn of(firm: &Firm, site: &Site, choice: Choice) -> Self {
        match choice {
            Some(project) if site.last.is_some_and(|last| last != project) => Self::Switch,
            Some(_) => Self::Build,
            None if site.carrying_on(firm).is_some() => Self::Pause,
            None if (0..firm.projects.len()).any(|project| site.work_left(firm, project) == 0) => Self::Ready,
            None => Self::Wait,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Build => "build",
            Self::Switch => "switch",
            Self::Pause => "pause",
            Self::Wait => "wait",
            Self::Ready => "ready",
            Self::Abandon => "abandon",
        }
    }
}

/// The advice itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recommendation {
    /// What to do.
    pub action: Action,
    /// The project to work on, if any.
    pub project: Option<String>,
}

impl Recommendation {
    /// Whether a firm that acted on one need do nothing about the other: "pause", then "wait".
    pub(crate) fn says_the_same_as(&self, other: &Self) -> bool {
        let ending = |action: Action| matches!(action, Action::Ready | Action::Abandon).then_some(action);
        self.project == other.project && ending(self.action) == ending(other.action)
    }
}

/// One feasible choice for this period.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alternative {
    /// The project to work on, or `None` for no work.
    pub project: Option<String>,
    /// The expected cost of this choice, with the advice followed afterwards.
    pub expected_cost: f64,
}

/// A look to come, or the final test.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prospect {
    /// The outcomes in both arms, or the events, at which it falls.
    pub at: u32,
    /// The period in which it is expected.
    pub period: u32,
    /// The z at or above which it passes the trial, if it has one.
    pub efficacy_z: Option<f64>,
    /// The chance that the trial ends here, as passed.
    pub passes: f64,
    /// The chance that it ends here, as failed.
    pub fails: f64,
}

/// The advice for one state, and the figures behind it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// The predictive probability that the trial passes, at any look or at its end.
    pub success_probability: f64,
    /// The expected discounted cost from now on, in this period's money.
    pub expected_cost: f64,
    /// What to do in this period.
    pub recommendation: Recommendation,
    /// Every feasible choice; none at the horizon.
    pub options: Vec<Alternative>,
    /// Whether the costs come from a grid and not from the exact recursion.
    pub approximate: bool,
    /// Whether the readout's date was taken as less uncertain than it is, since the plan is so large.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub simplified_dates: bool,
    /// The looks to come, and lastly the final test. None once a readout is on record.
    #[serde(default)]
    pub looks: Vec<Prospect>,
}
