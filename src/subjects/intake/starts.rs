//! Subjects' starts and baselines, as files and messages give them. The latest word stands.

use super::series::Named;
use crate::subjects::claims::{Draft, FeedId, Rank, Says, Source, subject_key};
use crate::subjects::extract::Extract;

impl Draft<'_> {
    /// Takes the starts that are new to a feed, and corrects those of the subjects who pass `is_latest`.
    /// A blank says nothing.
    pub(super) fn add_starts(
        &mut self,
        feed: FeedId,
        extract: &Extract,
        is_latest: impl Fn(&Self, &str) -> bool,
    ) {
        for row in extract.rows.iter().filter(|row| !row.start.is_blank()) {
            let known = self.start(feed, &row.subject);
            let (filled, corrected) = (known.or(row.start), row.start.or(known));
            let corrects = filled != corrected && is_latest(self, &row.subject);
            self.set_start(feed, &row.subject, if corrects { corrected } else { filled });
        }
    }

    /// Makes a snapshot's starts its feed's only ones. A row that cannot be read leaves its subject as it
    /// was. Unless `is_whole`, so does a missing one.
    pub(super) fn replace_starts(&mut self, feed: FeedId, extract: &Extract, named: &Named, is_whole: bool) {
        let lacked = self.with_starts(feed).into_iter().filter(|key| is_whole && !named.contains(key));
        lacked.for_each(|key| self.clear_start(feed, &key));
        extract.rows.iter().for_each(|row| self.set_start(feed, &row.subject, row.start));
    }

    /// Ends the enrolment of the pending subjects among `unlisted` whose rows `where` now leaves out.
    pub(super) fn drop_starts(
        &mut self,
        source: &Source,
        since: Rank,
        extract: &Extract,
        unlisted: &[String],
    ) {
        let left_out: Named = extract.left_out.iter().map(|id| subject_key(id)).collect();
        for id in unlisted.iter().filter(|id| left_out.contains(&subject_key(id))) {
            if !self.counts(id) && self.is_last_to_list(source, since, id) {
                self.clear_start(source.feed, id);
            }
        }
    }

    /// Whether no other file that has been its feed's newest since import `since` lists the subject.
    pub(super) fn is_last_to_list(&self, source: &Source, since: Rank, id: &str) -> bool {
        let is_later =
            |other: &&Source| other.number != source.number && other.newest.is_some_and(|it| it.0 > since);
        let mut later = self.ledger.sources_of(source.feed).rev().filter(is_later);
        !later.any(|other| self.said(self.claims(id), other).is_some_and(|held| held.says != Says::Absent))
    }
}
