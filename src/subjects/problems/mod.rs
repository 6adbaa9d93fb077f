//! What keeps data out or puts them in doubt, and stays on show until it is fixed or answered.
//!
//! A `Reason` is a type with its facts. Only `words` turns one into English, and nothing reads that back.

mod anomaly;
mod column_doubt;
mod emptiness;
mod open;
mod problem;
mod reason;
mod released;
mod row_fault;
mod stored;
mod words;

pub use anomaly::{Anomaly, Damage, HeldInput, IdChange, NewIds, SiteHarm};
pub use column_doubt::{ColumnDoubt, UnitEvidence};
pub use emptiness::{Emptiness, UnmetFilter};
pub use open::{Acceptance, Problems};
pub use problem::{Problem, ProblemKind};
pub use reason::{Dispute, OlderSign, Reason};
pub use row_fault::{Flaw, RowFault};
