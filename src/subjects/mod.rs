//! Who counts, and as what. It knows nothing of periods, advice or the log.
//!
//! A feed gives an `Extract`. The `intake` weighs that against the `claims` on record, and raises
//! `problems` for a person. Nothing here does I/O or reads a clock.

mod claims;
mod cluster;
mod extract;
mod intake;
mod problems;

pub use claims::{
    Account, Arm, AtStart, Baseline, Claim, Claims, CountsAs, Effect, Fact, FeedId, FeedsChanged, FileMark,
    FirstDay, Ledger, LoggedFeed, MappingMark, Mode, Number, Objection, Observation, QueueMark, Rank,
    Recount, Says, Source, SourceId, Stamp, StoredValue, SubjectKey, Tally, Value, latest_follow_up,
    objection, standing_on, subject_key,
};
pub use cluster::{Share, SiteCluster, site_clusters, site_of};
pub use extract::{Extract, Finding, Rejection, Row, stratum_of};
pub use intake::{
    Change, FeedRules, Import, Input, Intake, PARTIAL, Profile, Reread, Rereader, TakenAs, lookalike,
};
pub use problems::{
    ColumnDoubt, Emptiness, Flaw, Problem, ProblemKind, Problems, Reason, RowFault, UnitEvidence, UnmetFilter,
};
