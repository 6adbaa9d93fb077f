//! The money: a firm's costs and the projects that it could build. It knows no trial.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::text::quoted;

pub const MAX_PROJECTS: usize = 3;

/// The half of a plan that says what building and delay cost.
#[derive(Clone, Debug, PartialEq)]
pub struct Firm {
    pub discount: f64,
    pub penalty: Penalty,
    pub unit: Option<String>,
    pub projects: Vec<Project>,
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

pub fn running_totals(costs: &[f64]) -> Vec<f64> {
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

impl Firm {
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    pub fn project_index(&self, name: &str) -> Option<usize> {
        self.projects.iter().position(|project| project.name == name)
    }

    /// The project that a user named, or an error that lists the names.
    pub fn project_named(&self, name: &str) -> Result<usize> {
        self.project_index(name).ok_or_else(|| {
            let names: Vec<String> = self.projects.iter().map(|project| quoted(&project.name)).collect();
            Error::new(format!("the plan has no project {}; it has {}", quoted(name), names.join(", ")))
        })
    }

    pub fn name_of(&self, project: Option<usize>) -> Option<String> {
        project.map(|project| self.projects[project].name.clone())
    }
}
