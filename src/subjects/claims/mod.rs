//! What files, messages and people say about subjects, and which of it counts.
//!
//! `standing` holds the rules. The `Ledger` is the fold of the claims that the log records, and a
//! `Draft` is a change to it that has not been recorded yet.

mod account;
mod baselines;
mod claim;
mod draft;
mod effect;
mod enrolment;
mod format1;
mod headcount;
mod ledger;
mod numbers;
mod source;
mod standing;
mod starts;
mod tally;
mod value;

pub use account::Account;
pub use claim::{Claim, Claims, Followed, Says, SubjectKey, subject_key};
pub use draft::{Draft, Recount};
pub use effect::{Effect, SubjectChange};
pub use ledger::{FeedsChanged, Ledger};
pub use numbers::{FeedId, Rank, SourceId};
pub use source::{Fact, FileMark, LoggedFeed, MappingMark, Mode, QueueMark, Source, Stamp};
pub use standing::{CountsAs, Objection, latest_follow_up, objection, standing, standing_on};
pub use starts::AtStart;
pub use tally::Tally;
pub use value::{Arm, Baseline, FirstDay, Number, Observation, StoredValue, Value};
