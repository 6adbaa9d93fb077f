//! Carrying subjects from one column of ids to another.

use std::collections::{HashMap, HashSet};

use super::rereader::Rereader;
use crate::subjects::claims::{Claim, Draft, FeedId, Ledger, LoggedFeed, SubjectKey, standing, subject_key};
use crate::text::without_zeros;

#[derive(Default)]
pub struct Renames {
    /// The feeds whose column of ids has changed, or may have.
    pub feeds: HashSet<FeedId>,
    /// The keys that are known to be ids of the new columns.
    pub current: HashSet<SubjectKey>,
}

/// The pairs in which one old id and one new id go together.
fn one_to_one(pairs: &[(String, String)]) -> Vec<(String, String)> {
    let (mut forth, mut back) = (HashMap::<_, HashSet<_>>::new(), HashMap::<_, HashSet<_>>::new());
    let mut unique = Vec::new();
    for pair @ (old, new) in pairs {
        back.entry(subject_key(new)).or_default().insert(subject_key(old));
        if forth.entry(subject_key(old)).or_default().insert(subject_key(new)) {
            unique.push(pair.clone());
        }
    }
    unique.retain(|(old, new)| forth[&subject_key(old)].len() == 1 && back[&subject_key(new)].len() == 1);
    unique
}

impl Ledger {
    /// The column of ids that a feed's claims were made with, if it is not the one that it now has.
    pub fn former_subject_column(&self, feed: &LoggedFeed) -> Option<&str> {
        let (old, new) = (self.mapping(feed.claims_mapping)?, self.mapping(feed.mapping)?);
        (old.subject != new.subject).then_some(&old.subject)
    }
}

impl Renames {
    /// Moves these feeds' claims, and the rulings, to the id that is on the same row.
    pub fn apply<'f>(
        draft: &mut Draft,
        stale: impl Iterator<Item = &'f LoggedFeed>,
        reader: &mut dyn Rereader,
    ) -> Self {
        let (ledger, mut renames, mut pairs) = (draft.ledger, Self::default(), Vec::new());
        for feed in stale {
            if let Some(former) = ledger.former_subject_column(feed) {
                pairs.extend(reader.both_ids(feed, former));
                renames.feeds.insert(feed.number);
                // Dropping zeros needs no file to tell the new id.
                if ledger
                    .mapping(feed.mapping)
                    .is_some_and(|new| new.ignores_zeros && new.subject.trim_end() == former)
                {
                    pairs.extend(ledger.subjects().map(|(id, _)| (id.into(), without_zeros(id).into())));
                }
            }
        }
        // An id that nothing has been claimed under has nothing to carry, and is no rival to one that has.
        renames.current.extend(
            pairs
                .iter()
                .filter(|(old, new)| old == new && ledger.claims(old).is_empty())
                .map(|(_, new)| subject_key(new)),
        );
        pairs.retain(|(old, new)| old != new || !ledger.claims(old).is_empty());
        let mut pairs = one_to_one(&pairs);
        renames.current.extend(pairs.iter().map(|(_, new)| subject_key(new)));
        pairs.retain(|(old, new)| subject_key(old) != subject_key(new) && renames.is_ours(ledger, old));
        draft.rename(&pairs, |claim| claim.is_ruling() || renames.is_by_ours(ledger, claim));
        renames
    }

    fn is_by_ours(&self, ledger: &Ledger, claim: &Claim) -> bool {
        ledger.source(claim.source).is_some_and(|source| self.feeds.contains(&source.feed))
    }

    /// Whether the id came from one of these feeds, or from a person alone.
    fn is_ours(&self, ledger: &Ledger, id: &str) -> bool {
        let claims = ledger.claims(id);
        claims.iter().any(|claim| self.is_by_ours(ledger, claim))
            || (!claims.is_empty() && claims.iter().all(Claim::is_ruling))
    }

    /// The subjects who still count or stay retracted under an old id, and so may come again under a new one.
    pub fn left_behind(&self, draft: &Draft) -> Vec<String> {
        let is_left = |key: &str, claims: &[Claim]| {
            standing(claims).is_some_and(|stands| stands.says.is_known() || stands.is_ruling())
                && !self.current.contains(key)
                && self.is_ours(draft.ledger, key)
        };
        if self.feeds.is_empty() { Vec::new() } else { draft.find(is_left) }
    }
}
