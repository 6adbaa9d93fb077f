//! A trial's events, the state folded from them, and the decisions that make new ones.
//!
//! Nothing here does I/O or reads a clock.

mod audience;
mod claims;
mod cluster;
mod construction;
mod data;
mod decide;
mod explain;
mod extract;
#[path = "decide/intake/mod.rs"]
mod intake;
mod joined_history;
mod joining;
mod log_events;
mod looks;
mod mail;
mod past_periods;
mod phase;
mod position;
mod problems;
mod state;
#[cfg(test)]
mod tests;

pub use audience::{Audience, Clearance, Readers, Readership};
pub use claims::{
    Account, Arm, Baseline, CountsAs, Effect, Fact, FeedId, FileMark, FirstDay, Ledger, LoggedFeed,
    MappingMark, Mode, Number, Objection, Observation, QueueMark, Rank, Says, Source, SourceId, Stamp,
    SubjectKey, Tally, Value, subject_key,
};
pub use cluster::{Share, SiteCluster, site_clusters, site_of};
pub use construction::Work;
pub use decide::Round;
pub use decide::look::LookReport;
pub use decide::record::Record;
pub use decide::ruling::{Given, OutcomeReport};
pub use explain::{Explained, Explainer, Explanation, Fate};
pub use extract::{Extract, Finding, Rejection, Row, stratum_of};
pub use intake::{FeedRules, Import, Input, PARTIAL, Rereader};
pub use joined_history::Basis;
pub use log_events::*;
pub use mail::{Delivery, Disclosure, Mail, MailState, Told};
pub use phase::{Phase, Stage};
pub use problems::{ColumnDoubt, Emptiness, Flaw, Problem, ProblemKind, Reason, RowFault, UnmetFilter};
pub use state::TrialState;
