//! What keeps data out or puts them in doubt, and stays on show until it is fixed or answered.
//!
//! A `Reason` is a type with its facts. Only `words` turns one into English, and nothing reads that back.

mod column_doubt;
mod open;
mod problem;
mod reason;
mod released;
mod row_fault;
mod stored;
mod words;

pub use column_doubt::ColumnDoubt;
pub use open::Problems;
pub use problem::{Problem, ProblemKind};
pub use reason::{Anomaly, Dispute, Emptiness, HeldInput, IdChange, OlderSign, Reason, UnmetFilter};
pub use row_fault::{Flaw, RowFault};
