//! Tells a drug maker when to build, pause or switch plants as a clinical trial's outcomes arrive.
//!
//! The `trialwatch` binary is the product. The library offers its solvers, for a [`Portfolio`] and for
//! one trial's [`Plan`]:
//!
//! ```
//! use trialwatch::{Action, Plan, Precision, State};
//!
//! let plan = Plan::parse("plan.toml", r#"
//!     trial = { outcomes = 48, success = { min_successes = 24 } }
//!     costs = { discount = 0.99, delay_penalty = 100 }
//!     project = [{ name = "plant", periods = 48, cost = 10 }]
//! "#)?;
//! let mut state = State::default();
//! state.treatment.failures = 8;
//! let solution = trialwatch::solve(&plan, &state, Precision::Auto)?;
//! assert_eq!(solution.recommendation.action, Action::Wait);
//! # Ok::<(), trialwatch::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod alert;
mod analysis;
mod audit;
mod cli;
mod config;
mod current;
mod daemon;
mod error;
mod feed;
mod health;
mod model;
mod portfolio;
mod public;
mod report;
mod secret;
mod solver;
mod store;
mod subjects;
mod text;
mod time;
mod toml_file;
mod trial;
mod web;

#[cfg(fuzzing)]
pub use alert::Reply;
pub use analysis::{Policy, ProjectUse, Sampling, Simulation};
pub use cli::main;
pub use error::Error;
#[cfg(fuzzing)]
pub use feed::exercise;
pub use model::{Counts, Plan, State};
pub use portfolio::{
    ChoiceCosts, CostSpread, DrugOutlook, GateOutlook, GateVerdict, PlantAction, PlantChoice, PolicyCost,
    Portfolio, PortfolioAdvice, PortfolioComparison, PortfolioPolicy, PortfolioSettings, PortfolioState,
    ProjectAdvice, UsualPractice,
};
pub use solver::{Action, Alternative, Measures, Precision, Prospect, Recommendation, Solution};

/// The advice for a state. Fails if the state does not fit the plan, or the plan is too large.
pub fn solve(plan: &Plan, state: &State, precision: Precision) -> Result<Solution, Error> {
    Ok(solver::advise(plan, &state.position(plan)?, precision)?.solution)
}

/// A policy's expected costs from a state, by recursion.
pub fn measure(plan: &Plan, state: &State, policy: Policy, precision: Precision) -> Result<Measures, Error> {
    let solve = |at: &_| analysis::measure(plan, at, policy, precision);
    let (measures, is_simplified) = solver::limits::simplifying_dates(&state.position(plan)?, solve)?;
    Ok(Measures { approximate: measures.approximate || is_simplified, ..measures })
}

/// The spread of a policy's results from a state, by seeded simulation.
pub fn simulate(plan: &Plan, state: &State, policy: Policy, sampling: Sampling) -> Result<Simulation, Error> {
    let solve = |at: &_| analysis::simulate(plan, at, policy, sampling, Precision::Auto);
    Ok(solver::limits::simplifying_dates(&state.position(plan)?, solve)?.0)
}

impl Portfolio {
    /// Parses and checks a portfolio whose gates name no other file. Errors call it `name`.
    ///
    /// ```
    /// use trialwatch::{PlantAction, Portfolio, PortfolioSettings, PortfolioState};
    ///
    /// let portfolio = Portfolio::parse("portfolio.toml", r#"
    ///     schedule.periods = 40
    ///     drug = [
    ///       { name = "lung", delay_penalty = 30, gates = [{ probability = 0.5, periods = 12 }] },
    ///       { name = "lupus", delay_penalty = 20, gates = [{ probability = 0.4, periods = 12 }] },
    ///     ]
    ///     project = [{ name = "plant", periods = 12, cost = 10 }]
    /// "#)?;
    /// let advice = portfolio.solve(&PortfolioState::default(), PortfolioSettings::default())?;
    /// assert_eq!(advice.projects[0].action, PlantAction::Build);
    /// # Ok::<(), trialwatch::Error>(())
    /// ```
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        Self::read(name, text, &|_| {
            Err(Error::new("names what this text lacks; use Portfolio::load, or the command"))
        })
    }

    /// Reads a portfolio's file, and the plans that its gates name. Only the command reads monitored trials.
    pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self, Error> {
        let (path, trial) =
            (path.as_ref(), |_: &str| anyhow::bail!("only the command can read a monitored trial"));
        let loaded = config::read_text(path).and_then(|text| config::parse_portfolio(path, &text, trial));
        loaded.map_err(|error| Error::new(format!("{error:#}")))
    }

    /// The advice for a state. Fails if the state does not fit the portfolio, or the portfolio is too large.
    pub fn solve(
        &self,
        state: &PortfolioState,
        settings: PortfolioSettings,
    ) -> Result<PortfolioAdvice, Error> {
        portfolio::advise(&portfolio::Planning::new(self, state)?, portfolio::SolveContext::quiet(settings))
    }

    /// The expected costs of some `policies`, or with none, of one of each kind. Each is also played through so
    /// many `simulated` histories.
    pub fn compare(
        &self,
        state: &PortfolioState,
        policies: &[PortfolioPolicy],
        simulated: Option<u32>,
        settings: PortfolioSettings,
    ) -> Result<PortfolioComparison, Error> {
        portfolio::compare(
            &portfolio::Planning::new(self, state)?,
            policies,
            simulated,
            portfolio::SolveContext::quiet(settings),
        )
    }
}
