//! A portfolio in a state: all that lies between today and the horizon.

use super::definition::Portfolio;
use super::drugs::{DrugToday, Pipeline};
use super::plants::{Network, Supply};
use super::policies::Method;
use super::state::PortfolioState;
use crate::error::{Result, require};
use crate::solver::Precision;

pub struct Planning<'a> {
    pub(super) portfolio: &'a Portfolio,
    pub(super) state: &'a PortfolioState,
    pub(super) drugs: Vec<DrugToday>,
    pub(super) pipeline: Pipeline,
    pub(super) network: Network,
}

impl<'a> Planning<'a> {
    pub fn new(portfolio: &'a Portfolio, state: &'a PortfolioState) -> Result<Self> {
        let (elapsed, horizon) = (state.elapsed, portfolio.periods.count);
        require!(
            elapsed < horizon,
            "{elapsed} periods have closed, and the horizon is at {horizon}; raise schedule.periods"
        );
        let (periods, drugs) = ((horizon - elapsed) as usize, state.drugs(portfolio)?);
        let network = Network {
            plants: portfolio.plants.clone(),
            supply: Supply::new(&portfolio.penalties, &portfolio.plants),
            discount: portfolio.discount,
            budget: portfolio.budget,
            today: state.site(portfolio)?,
            periods,
        };
        Ok(Self {
            portfolio,
            state,
            pipeline: Pipeline::new(&drugs, elapsed.into(), periods)?,
            drugs,
            network,
        })
    }

    /// Fails if it is too large to solve by any method.
    pub fn check_size(&self) -> Result<()> {
        Method::new(&self.pipeline, &self.network, Precision::Auto).map(drop)
    }
}
