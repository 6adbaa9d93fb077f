//! `repeats = "best"` and `"first-event"` from one file or message to the next.
//!
//! Rows without a success may correct the visit that gave one, or only add the visits after it.
//! Their dates tell which, and where they do not, the success stands and a person is asked.
//! So does an event, against a later interval or a recurrence in a file that does not repeat the earlier ones.

use super::feed_rules::FeedRules;
use crate::subjects::claims::{Claim, Draft, Observation, Says, Source};
use crate::subjects::extract::{Extract, Said};

/// How one extract's failures bear on its feed's successes.
#[derive(Clone, Copy)]
pub struct Best<'a> {
    source: &'a Source,
    applies: bool,
    keeps_first_event: bool,
    /// It repeats a dated row, so it has each subject's earlier visits too.
    is_cumulative: bool,
    rows: usize,
}

impl<'a> Best<'a> {
    /// Only the claims that pass `is_earlier` came before the extract.
    pub fn new(
        draft: &Draft,
        rules: &FeedRules,
        source: &'a Source,
        extract: &Extract,
        is_earlier: impl Fn(&Claim) -> bool,
    ) -> Self {
        let applies = rules.keeps_best && !rules.is_snapshot();
        let keeps_first_event = rules.keeps_first_event && !rules.is_snapshot();
        let repeats = |said: Said| {
            let mut ours = draft
                .claims(said.subject)
                .iter()
                .filter(|claim| draft.is_of(source.feed, claim) && is_earlier(claim));
            (said.date.is_some() || said.says.observed().is_some_and(Observation::is_event))
                && ours.any(|claim| claim.is_live() && (claim.says, claim.date) == (said.says, said.date))
        };
        Self {
            source,
            applies,
            keeps_first_event,
            rows: extract.tally.read,
            is_cumulative: (applies || keeps_first_event)
                && source.file.is_some()
                && extract.said().any(repeats),
        }
    }

    /// Whether a success that is on record must be claimed again, for its date.
    pub fn renews(self, held: &Claim, said: &Said) -> bool {
        self.applies && said.says.success() == Some(true) && said.date.is_some() && held.date != said.date
    }

    /// Whether it runs past an event that came from another file or message, and does not plainly correct that.
    fn comes_after_an_event(self, draft: &Draft, said: Said, is_earlier: impl Fn(&Claim) -> bool) -> bool {
        let days = |says: Says| {
            if let Observation::Event(days, _) = says.observed()? { Some(days.get()) } else { None }
        };
        let mut words = draft.claims(said.subject).iter();
        let last =
            words.rfind(|claim| claim.is_live() && draft.is_of(self.source.feed, claim) && is_earlier(claim));
        last.is_some_and(|last| {
            let is_own = last.source == self.source.number && self.source.file.is_some();
            let until = days(said.says).or(said.followed.map(|days| days.get()));
            !is_own && !self.is_cumulative && days(last.says).is_some_and(|event| until > Some(event))
        })
    }

    /// What `said` comes to, beside those of its feed's claims that pass `is_earlier`.
    pub fn weigh<'s>(self, draft: &Draft, said: Said<'s>, is_earlier: impl Fn(&Claim) -> bool) -> Said<'s> {
        if self.keeps_first_event && self.comes_after_an_event(draft, said, &is_earlier) {
            return Said { says: Says::MayCorrect, followed: None, ..said };
        }
        if !self.applies || said.says.success() != Some(false) {
            return said;
        }
        let words = draft.claims(said.subject).iter().rev();
        let words = words
            .filter(|claim| claim.is_live() && draft.is_of(self.source.feed, claim) && is_earlier(claim));
        let successes: Vec<&Claim> = words.take_while(|claim| claim.says.success() == Some(true)).collect();
        let Some(last) = successes.first() else { return said };
        let is_own = |success: &Claim| success.source == self.source.number && self.source.file.is_some();
        let carries_on = |success: &Claim| {
            self.is_cumulative && draft.source(success.source).is_some_and(|by| by.tally.read <= self.rows)
        };
        let corrects = |success: &&Claim| match said.span.zip(success.date) {
            Some(([first, end], date)) => {
                (first..=end).contains(&date) && (carries_on(success) || is_own(success))
            }
            None => is_own(success),
        };
        let is_passed =
            |success: &&Claim| said.span.zip(success.date).is_some_and(|([first, _], date)| date < first);
        // A question stays open through the visits after it.
        let is_asked = |claim: &Claim| {
            claim.says == Says::MayCorrect && claim.order() > last.order() && is_earlier(claim)
        };
        let only_adds = successes.iter().all(is_passed)
            && !draft.claims(said.subject).iter().any(is_asked)
            && !self.is_cumulative
            && !is_own(last)
            && last.says.arm() == said.says.arm();
        match (successes.iter().all(corrects), only_adds) {
            (true, _) => said,
            (_, true) => Said { says: Says::NoBetter, ..said },
            _ => Said { says: Says::MayCorrect, ..said },
        }
    }
}
