//! A file's rows beside what an earlier file says.

use super::offer::Weighing;
use crate::subjects::claims::{Claim, Source};

/// The file's subjects, by what the earlier one says of them.
#[derive(Default)]
pub struct Overlap {
    pub same: usize,
    pub changed: usize,
    /// Its row was rejected there.
    pub fixed: usize,
    pub new: usize,
    /// Of the new ones, those that the feed has had from another file.
    pub known_elsewhere: usize,
    /// Those that have an outcome there.
    pub with_outcome: usize,
}

impl<'a> Weighing<'a> {
    pub(super) fn held_by(&self, source: &Source, id: &str) -> Option<&'a Claim> {
        self.ledger.said(self.ledger.claims(id), source)
    }

    pub(super) fn is_known(&self, id: &str) -> bool {
        let is_ours =
            |claim: &Claim| self.ledger.source(claim.source).is_some_and(|by| by.feed == self.feed.number);
        self.ledger.claims(id).iter().any(is_ours)
    }

    pub(super) fn overlap(&self, source: &Source) -> Overlap {
        let mut overlap = Overlap::default();
        for said in self.extract.said() {
            let held = self.held_by(source, said.subject).map(|held| held.says);
            *match held {
                Some(held) if held == said.says => &mut overlap.same,
                Some(held) if held.is_unreadable() => &mut overlap.fixed,
                Some(_) => &mut overlap.changed,
                None => &mut overlap.new,
            } += 1;
            overlap.known_elsewhere += usize::from(held.is_none() && self.is_known(said.subject));
            overlap.with_outcome += usize::from(held.is_some_and(|held| held.is_known()));
        }
        overlap
    }

    /// Whether it has most of the subjects of `source`, as a file of corrections or another site's has not.
    pub(super) fn lists_most_of(&self, source: &Source) -> bool {
        2 * self.overlap(source).with_outcome > source.tally.outcomes
    }
}
