//! Tells a drug maker when to build, pause or switch plants as a clinical trial's outcomes arrive.
//!
//! The `trialwatch` binary is the product. The library offers its solver:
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
mod model;
mod public;
mod report;
mod secret;
mod solver;
mod store;
mod text;
mod time;
mod toml_file;
mod trial;
mod web;

pub use analysis::{Policy, ProjectUse, Sampling, Simulation};
pub use cli::main;
pub use error::Error;
#[cfg(fuzzing)]
pub use feed::exercise;
pub use model::{Counts, Plan, State};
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
