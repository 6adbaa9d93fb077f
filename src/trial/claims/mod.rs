//! What files, messages and people say about subjects, and which of it counts.
//!
//! `standing` holds the rules. The `Ledger` is the fold of the claims that the log records, and a
//! `Draft` is a change to it that has not been recorded yet.

mod account;
mod claim;
mod draft;
mod format1;
mod ledger;
mod rows;
mod source;
mod standing;

pub use account::{Account, Tally};
pub use claim::{Arm, Claim, Claims, Fact, Key, Says, Value, subject_key};
pub use draft::{Draft, Effect, Step};
pub use ledger::{FeedsChanged, Ledger};
pub use rows::{Finding, Reading, Rejection, Row, Said};
pub use source::{Feed, FileMark, MappingMark, Mode, QueueMark, Source, Stamp};
pub use standing::{Objection, Verdict, objection, standing, standing_on};
