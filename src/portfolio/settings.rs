//! How a question about a portfolio is to be answered.

use super::drugs::{Histories, Pipeline};
use crate::solver::Precision;

/// How to solve a portfolio. The same settings give the same answer on any number of threads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortfolioSettings {
    /// By default it is exact where that takes a few seconds, and else approximate.
    pub precision: Precision,
    /// Of whatever is simulated.
    pub seed: u64,
}

impl Default for PortfolioSettings {
    fn default() -> Self {
        Self { precision: Precision::Auto, seed: 1 }
    }
}

/// Each purpose has its own histories, so that no policy is priced on those that shaped it.
#[derive(Clone, Copy)]
pub enum Draw {
    Lattice,
    Pricing,
    Simulation,
}

#[derive(Clone, Copy)]
pub struct SolveContext<'a> {
    pub settings: PortfolioSettings,
    /// Hears what is being done, and how many of its steps are.
    pub progress: &'a (dyn Fn(&str, usize, usize) + Sync),
}

impl SolveContext<'_> {
    pub fn quiet(settings: PortfolioSettings) -> Self {
        Self { settings, progress: &|_, _, _| {} }
    }

    pub(super) fn sample<'a>(&self, pipeline: &'a Pipeline, count: usize, draw: Draw) -> Histories<'a> {
        Histories::sample(pipeline, count, self.settings.seed, draw as u64)
    }
}
