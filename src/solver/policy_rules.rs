//! What a rule forces the firm to do.

use super::kernel::Freedom;
use crate::model::{Choice, MAX_PROJECTS, Protocol};

/// A policy once its opening decision is made. `Every(1)` is the optimal one.
#[derive(Clone, Copy, Debug)]
pub enum Conduct {
    Every(u32),
    NoLearning,
    NoPause,
    /// From now on it learns only whether each look stopped the trial.
    Blind,
    /// It has never learned more than that.
    NeverUnblinded,
    JustInTime {
        project: usize,
        least_chance: f64,
    },
    /// Any rule that needs no costs. To choose a project that is finished is to wait.
    Dictated(fn(&Situation) -> Choice),
}

/// What a rule may look at.
pub struct Situation {
    pub period: u32,
    pub periods_left: u32,
    /// Of success.
    pub chance: f64,
    /// The project at work, unless it is finished.
    pub carrying_on: Choice,
    pub work_left: [u32; MAX_PROJECTS],
}

impl Conduct {
    pub const OPTIMAL: Self = Self::Every(1);

    /// The conduct that the plan advises.
    pub fn advised(protocol: &Protocol) -> Self {
        Self::Every(protocol.schedule.review_every)
    }

    /// The conduct in force `ahead` periods from now, if the trial runs for `periods`.
    pub fn in_force(self, ahead: usize, periods: usize) -> Self {
        if ahead < periods { self } else { Self::OPTIMAL }
    }

    pub fn freedom(self, period: u32) -> Freedom {
        match self {
            Self::Every(m) if !period.is_multiple_of(m) => Freedom::None,
            Self::NoPause => Freedom::OnlyIfIdle,
            _ => Freedom::Full,
        }
    }

    /// The choice that the rule dictates, or `None` if the firm picks the cheapest.
    #[inline]
    pub fn forced(self, now: &Situation) -> Option<Choice> {
        match self {
            Self::Every(_) | Self::NoLearning | Self::NoPause | Self::Blind | Self::NeverUnblinded => {
                match self.freedom(now.period) {
                    Freedom::Full => None,
                    Freedom::OnlyIfIdle => now.carrying_on.map(Some),
                    Freedom::None => Some(now.carrying_on),
                }
            }
            Self::JustInTime { project, least_chance } => {
                let due =
                    now.work_left[project] >= now.periods_left && now.chance >= least_chance * (1.0 - 1e-9);
                Some(due.then_some(project))
            }
            Self::Dictated(rule) => {
                Some(rule(now).filter(|&project| now.work_left.get(project).is_some_and(|&left| left > 0)))
            }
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
