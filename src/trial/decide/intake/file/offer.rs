//! A file that is being weighed, with all that it is weighed against.

use crate::time::Time;
use crate::trial::claims::{FileMark, Ledger, LoggedFeed, Rank};
use crate::trial::decide::intake::feed_rules::FeedRules;
use crate::trial::decide::intake::series::Named;
use crate::trial::extract::Extract;
use crate::trial::state::TrialState;

pub struct Weighing<'a> {
    pub state: &'a TrialState,
    pub ledger: &'a Ledger,
    pub rules: &'a FeedRules,
    pub feed: &'a LoggedFeed,
    pub mark: &'a FileMark,
    pub extract: &'a Extract,
    pub content: String,
    pub named: Named,
    /// The number of this import.
    pub rank: Rank,
    pub now: Time,
    pub is_accepted: bool,
    /// Its follow-up is mostly longer than what is on record.
    pub is_ahead: bool,
}
