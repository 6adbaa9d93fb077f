//! What files, messages and edits of the configuration would do to the claims.
//!
//! Each is weighed into a `Change`, which the trial then records, or holds for a person.

mod best_response;
mod change;
mod context;
mod disputes;
mod feed_rules;
mod feeds;
mod file;
mod follow_up;
mod id_forms;
mod import;
mod limits;
mod messages;
mod profile;
mod questions;
mod remap;
mod series;
mod similar_ids;
mod starts;

pub use change::Change;
pub use context::Intake;
pub use feed_rules::FeedRules;
pub use file::{PARTIAL, Reread};
pub use import::{Import, Input};
pub use profile::{Profile, TakenAs};
pub use remap::Rereader;
pub use similar_ids::lookalike;
