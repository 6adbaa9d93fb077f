//! A file that is being weighed, with all that it is weighed against.

use crate::time::Time;
use crate::trial::claims::{Feed, FileMark, Ledger, Reading};
use crate::trial::decide::intake::FeedRules;
use crate::trial::decide::intake::series::Named;
use crate::trial::state::TrialState;

pub struct Offer<'a> {
    pub state: &'a TrialState,
    pub ledger: &'a Ledger,
    pub rules: &'a FeedRules,
    pub feed: &'a Feed,
    pub mark: &'a FileMark,
    pub reading: &'a Reading,
    pub content: String,
    pub named: Named,
    /// The number of this import.
    pub rank: u32,
    pub now: Time,
    pub is_accepted: bool,
    /// Its follow-up is mostly longer than what is on record.
    pub is_ahead: bool,
}
