//! A file that is being weighed, with all that it is weighed against.

use crate::subjects::claims::{FileMark, Ledger, LoggedFeed, Rank};
use crate::subjects::extract::Extract;
use crate::subjects::intake::context::Intake;
use crate::subjects::intake::feed_rules::FeedRules;
use crate::subjects::intake::series::Named;
use crate::subjects::problems::Acceptance;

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
    pub acceptance: Option<&'a Acceptance>,
    /// Its follow-up is mostly longer than what is on record.
    pub is_ahead: bool,
}
