//! The portfolio's recursion.
//!
//! ```text
//! V_t(drugs, site) = min over choices of [ outlay + supply(drugs, plants in use) + discount * E V_t+1 ]
//! ```
//!
//! A period's values form a matrix, as in a plan's solver. Its rows are every scenario (`scenarios`), or
//! clusters of like ones (`lattice`). Its columns are every site that can be reached (`grid`), or those
//! near where a good policy goes (`corridor`). `sweep` takes any rows with any columns.

mod clusters;
mod corridor;
mod graph;
mod grid;
mod lattice;
mod scenarios;
mod strategy;
mod sweep;

pub use corridor::search;
pub use grid::Reachable;
pub use lattice::NodeLattice;
pub use scenarios::{Scenarios, exact_size};
pub use strategy::{ChoiceValues, Courses, Strategy};
pub use sweep::{Stratum, sweep_effort, values_today};
