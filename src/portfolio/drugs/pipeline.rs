//! All the drugs' futures. They are independent of each other.

use rayon::prelude::*;

use super::chain::Chain;
use super::progress::DrugToday;
use crate::error::{Result, require};

/// Of all the drugs together: transitions, and the numbers in their tables of expected demand.
const MOST_TRANSITIONS: usize = 20_000_000;
const MOST_KEPT: usize = 50_000_000;

pub struct Pipeline {
    pub chains: Vec<Chain>,
    /// From today to the horizon.
    pub periods: usize,
}

impl Pipeline {
    pub fn new(drugs: &[DrugToday], today: i64, periods: usize) -> Result<Self> {
        let chains: Vec<Result<Chain>> = drugs
            .par_iter()
            .map(|drug| Chain::new(drug, today, periods, MOST_TRANSITIONS / drugs.len()))
            .collect();
        let chains = chains.into_iter().collect::<Result<Vec<_>>>()?;
        require!(
            chains.iter().map(Chain::expectations_kept).sum::<usize>() <= MOST_KEPT,
            "the drugs have too many states over {periods} periods. Use longer periods, or give the gates fewer dates"
        );
        Ok(Self { chains, periods })
    }

    /// From this period on, no drug's state changes.
    pub fn settled(&self) -> usize {
        self.chains.iter().map(|chain| chain.settled).max().unwrap_or(0)
    }

    /// How many combinations of the drugs' states a period has.
    pub fn scenarios(&self, period: usize) -> f64 {
        self.chains.iter().map(|chain| chain.periods[period].demands.len() as f64).product()
    }

    /// Of any one drug.
    pub fn largest_demand(&self) -> f64 {
        self.chains
            .iter()
            .flat_map(|chain| &chain.periods[chain.settled].demands)
            .copied()
            .fold(0.0, f64::max)
    }

    /// For each drug: the demands that it may have in `period`, with their chances.
    pub fn demands(&self, period: usize) -> Vec<Vec<(f64, f64)>> {
        let periods = self.chains.iter().map(|chain| &chain.periods[period]);
        periods.map(|it| it.demands.iter().copied().zip(it.chances.iter().copied()).collect()).collect()
    }
}
