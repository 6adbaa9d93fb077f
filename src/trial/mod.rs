//! A trial's events, the state folded from them, and the decisions that make new ones.
//!
//! Nothing here does I/O or reads a clock.

mod construction;
mod event;
mod history;
mod intake;
mod judge;
mod pass;
mod problem;
mod reading;
mod record;
mod state;
mod taking;

pub use construction::Work;
pub use event::*;
pub use history::Basis;
pub use intake::{Intake, Mode, PARTIAL, Standing};
pub use pass::Pass;
pub use problem::{Problem, ProblemKind};
pub use reading::{Finding, Reading, Rejection, Row, subject_key};
pub use record::Record;
pub use state::TrialState;
