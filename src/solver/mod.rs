//! The recursion of Kaminsky and Yuen (2013), the policies, and what follows from them.
//!
//! ```text
//! V_t = min( discount * E[V_t+1 after waiting],
//!            next period's cost_i + setup_i [active != i] + discount * E[V_t+1 after work on i] )
//! ```
//!
//! A period's values form a matrix. Its rows are what may be known of the trial (`lattice`), and
//! its columns are what may have been built (`work`). The expectation mixes rows, the minimum
//! compares columns (`kernel`), and `sweep` applies both from the horizon back to today.

mod advice;
mod evaluate;
mod exact;
mod grid;
mod horizon;
mod kernel;
mod lattice;
mod leakage;
mod ledger;
pub mod limits;
mod map;
mod policy;
mod problem;
mod sensitivity;
mod simulate;
mod sweep;
#[cfg(test)]
pub mod tests;
mod tipping;
mod work;

pub use advice::{Action, Alternative, Recommendation, Solution, advise, choose, success_probability};
pub use evaluate::{Measures, conduct, foresight, measure, measure_conduct};
pub use lattice::Precision;
pub use leakage::{Review, leakage};
pub use ledger::Ledger;
pub use map::{Map, MapPeriod, Waypoint, Zone, map};
pub use policy::{Conduct, Policy};
pub use sensitivity::{Sensitivity, sensitivity};
pub use simulate::{ProjectUse, Sampling, Simulation, simulate};
pub use tipping::{Tipping, tipping_points};

/// Recorded with each advice. Raise it when a change can alter a result.
pub const VERSION: u32 = 2;
