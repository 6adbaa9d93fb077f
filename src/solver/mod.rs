//! The recursion of Kaminsky and Yuen (2013).
//!
//! ```text
//! V_t = min( discount * E[V_t+1 after waiting],
//!            next period's cost_i + setup_i [active != i] + discount * E[V_t+1 after work on i] )
//! ```
//!
//! A period's values form a matrix. Its rows are what may be known of the trial (`lattice`), and
//! its columns are what may have been built (`built_states`). The expectation mixes rows, the minimum
//! compares columns (`kernel`), and `sweep` applies both from the horizon back to today.
//!
//! The sweep knows two things of the evidence: how it moves, and the chance that the trial ends
//! there. `trial_ahead` says what is to come, its `timetable` when, and `evidence` makes a lattice of both.

mod advice;
mod arrivals;
mod built_states;
mod choice_table;
mod evaluate;
mod evidence;
mod horizon;
mod kernel;
mod laid_out;
mod lattice;
pub mod limits;
mod policy_costs;
mod policy_rules;
mod precision;
mod size_meter;
mod solution;
mod sweep;
#[cfg(test)]
pub mod tests;
mod timetable;
mod trial_ahead;
mod verdicts;

pub use advice::{Solved, advise, choose, success_probability};
pub use built_states::LANES;
pub use choice_table::ChoiceTable;
pub use evaluate::launch_chances;
pub use evidence::blind::hazards;
pub use horizon::{Launch, salvage};
pub use kernel::{Term, mix, vectorised};
pub use laid_out::Results;
pub use policy_costs::{Measures, Outlay, cost_if_unblinded, foresight, measure_conduct, with_foresight};
pub use policy_rules::Conduct;
pub use precision::{Care, Precision};
pub use solution::{Action, Alternative, Prospect, Recommendation, Solution};
pub use timetable::{Station, timetable};
pub use trial_ahead::{Evidence, Fixed, TrialAhead};
pub use verdicts::{EndDates, VerdictsAhead};

/// Recorded with each advice. Raise it when a change can alter a result.
pub const VERSION: u32 = 4;
