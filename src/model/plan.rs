//! The plan: the science and the money.

use std::sync::Arc;

use super::calendar::Calendar;
use super::design::Design;
use super::event_projection::{Projection, Today};
use super::survival::FollowUp;
use crate::error::{Error, Result};
use crate::text::quoted;
use crate::time::day_number;

pub const MAX_PROJECTS: usize = 3;

/// A checked plan file: the trial, its schedule, the costs and the projects.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) design: Design,
    pub(crate) schedule: Schedule,
    pub(crate) review_periods: u32,
    pub(crate) approval_probability: f64,
    pub(crate) discount: f64,
    pub(crate) penalty: Penalty,
    pub(crate) unit: Option<String>,
    pub(crate) projects: Vec<Project>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    pub periods: u32,
    pub calendar: Option<Calendar>,
    pub review_every: u32,
    pub forecast: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Penalty {
    Power {
        rate: f64,
        power: f64,
    },
    /// Running totals for delays of 0, 1, ... periods, and the cost of each period beyond them.
    Listed {
        totals: Vec<f64>,
        then: f64,
    },
}

impl Penalty {
    pub fn of(&self, delay: u32) -> f64 {
        match self {
            Self::Power { rate, power: 1.0 } => rate * f64::from(delay),
            Self::Power { rate, power } => rate * f64::from(delay).powf(*power),
            Self::Listed { totals, then } => {
                let listed = (delay as usize).min(totals.len() - 1);
                totals[listed] + then * (delay as usize - listed) as f64
            }
        }
    }

    pub fn times(&self, factor: f64) -> Self {
        match self {
            Self::Power { rate, power } => Self::Power { rate: rate * factor, power: *power },
            Self::Listed { totals, then } => Self::Listed {
                totals: totals.iter().map(|total| total * factor).collect(),
                then: then * factor,
            },
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Project {
    pub name: String,
    pub setup: f64,
    pub operating: f64,
    pub salvage: f64,
    /// The cost of the first 0, 1, ... periods of work.
    spent: Arc<[f64]>,
}

pub(super) fn running_totals(costs: &[f64]) -> Vec<f64> {
    let totals = costs.iter().scan(0.0, |total, cost| {
        *total += cost;
        Some(*total)
    });
    std::iter::once(0.0).chain(totals).collect()
}

impl Project {
    pub(super) fn new(name: String, costs: &[f64], setup: f64, operating: f64, salvage: f64) -> Self {
        Self { name, setup, operating, salvage, spent: running_totals(costs).into() }
    }

    pub fn periods(&self) -> u32 {
        self.spent.len() as u32 - 1
    }

    /// What the first `built` periods of work cost.
    pub fn spent(&self, built: u32) -> f64 {
        self.spent[built.min(self.periods()) as usize]
    }

    /// The cost of the next period of work: infinite once none is left.
    pub fn next_cost(&self, built: u32) -> f64 {
        if built < self.periods() { self.spent(built + 1) - self.spent(built) } else { f64::INFINITY }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self { spent: self.spent.iter().map(|spent| spent * factor).collect(), ..self.clone() }
    }
}

impl Plan {
    pub(crate) fn project_index(&self, name: &str) -> Option<usize> {
        self.projects.iter().position(|project| project.name == name)
    }

    /// The project that a user named, or an error that lists the names.
    pub(crate) fn project_named(&self, name: &str) -> Result<usize> {
        self.project_index(name).ok_or_else(|| {
            let names: Vec<String> = self.projects.iter().map(|project| quoted(&project.name)).collect();
            Error::new(format!("the plan has no project {}; it has {}", quoted(name), names.join(", ")))
        })
    }

    pub(crate) fn name_of(&self, project: Option<usize>) -> Option<String> {
        project.map(|project| self.projects[project].name.clone())
    }

    /// The planned periods of the trial and of its review.
    pub(crate) fn horizon(&self) -> u32 {
        self.schedule.periods + self.review_periods
    }

    /// What `subjects` say of the events to come, once `elapsed` periods have closed. It takes an
    /// `accrual`, and periods long enough for dates to mean something.
    pub(crate) fn project_events(&self, subjects: &[FollowUp], elapsed: u32) -> Option<Projection> {
        let calendar = self.schedule.calendar.filter(|calendar| calendar.days() >= 1.0)?;
        let today = Today { opens: day_number(calendar.opens(elapsed)), period: calendar.days() };
        Projection::new(self.design.accrual?, subjects, today, 10 * self.schedule.periods)
    }

    /// The outcome clock: the largest t <= T with floor(t N / T) <= `known`.
    pub(crate) fn outcome_clock(&self, known: u32) -> u32 {
        let periods = u64::from(self.schedule.periods);
        (((u64::from(known) + 1) * periods - 1) / u64::from(self.design.outcomes())).min(periods) as u32
    }
}
