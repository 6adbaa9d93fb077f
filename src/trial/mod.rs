//! A trial's events, the state folded from them, and the decisions that make new ones.
//!
//! Nothing here does I/O or reads a clock.

mod claims;
mod construction;
mod decide;
mod event;
mod intake;
mod judge;
mod problem;
mod state;
mod taking;

pub use claims::rows::{Finding, Reading, Rejection, Row, subject_key};
pub use construction::Work;
pub use decide::Pass;
pub use decide::joining::Basis;
pub use decide::record::Record;
pub use event::*;
pub use intake::{Intake, Mode, PARTIAL, Standing};
pub use problem::{Problem, ProblemKind};
pub use state::TrialState;
