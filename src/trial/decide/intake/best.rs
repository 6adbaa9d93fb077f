//! `repeats = "best"` from one file or message to the next.
//!
//! A later export may correct the visit that gave a success, or only add the visits after it. Its
//! dates tell which.

use chrono::NaiveDate;

use super::FeedRules;
use crate::trial::claims::{Claim, Draft, Said, Says, Source};

/// Whether rows with this span of dates all come after a success.
pub fn follows(span: Option<[NaiveDate; 2]>, success: &Claim) -> bool {
    span.zip(success.date).is_some_and(|([first, _], date)| date < first)
}

impl Draft<'_> {
    /// What `said` comes to, beside those of its feed's claims that pass `is_earlier`.
    pub(super) fn under_best<'s>(
        &self,
        rules: &FeedRules,
        source: &Source,
        said: Said<'s>,
        is_earlier: impl Fn(&Claim) -> bool,
    ) -> Said<'s> {
        if !rules.keeps_best || rules.is_snapshot() || said.says.success() != Some(false) {
            return said;
        }
        let is_word = |claim: &&Claim| claim.is_live() && self.is_of(source.feed, claim) && is_earlier(claim);
        let is_corrected = |success: &Claim| match said.span.zip(success.date) {
            Some(([first, last], date)) => (first..=last).contains(&date),
            None => success.source == source.number && source.file.is_some(),
        };
        match self.claims(said.subject).iter().rfind(is_word) {
            Some(word) if word.says.success() == Some(true) && !is_corrected(word) => {
                Said { says: Says::NoBetter, ..said }
            }
            _ => said,
        }
    }
}
