//! A file that is being weighed, with all that it is weighed against.

use crate::time::Time;
use crate::trial::claims::{FileMark, Ledger, LoggedFeed, Rank};
use crate::trial::extract::Extract;
use crate::trial::intake::context::Intake;
use crate::trial::intake::feed_rules::FeedRules;
use crate::trial::intake::series::Named;

pub struct Weighing<'a> {
    pub intake: Intake<'a>,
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
