//! The claims that a log of format 1 implies.
//!
//! That format recorded only what changed a count. Each such event becomes a claim, and that claim
//! must be the one that stands, whatever today's rules would have made of it.

use chrono::NaiveDate;

use super::claim::{Claim, Says};
use super::ledger::{Ledger, insert};
use super::numbers::{FeedId, Rank};
use super::source::{FileMark, LoggedFeed, QueueMark, Source};
use super::standing::standing;
use crate::time::Time;

impl Ledger {
    fn implied_feed(&mut self, name: &str, stream: Option<&str>) -> FeedId {
        if let Some(feed) = self.feed_named(name) {
            return feed.number;
        }
        let (number, stream) = (FeedId::at(self.feeds.len()), stream.map(String::from));
        self.feeds.push(LoggedFeed {
            number,
            name: name.into(),
            stream,
            is_configured: true,
            ..LoggedFeed::default()
        });
        number
    }

    fn implied_source(&self, feed: FeedId, file: Option<&str>, rank: Rank) -> Source {
        let number = self.next_source();
        let known = self.sources_of(feed).find(|source| source.file_name() == file).cloned();
        Source {
            import: self.last_rank,
            ..known.unwrap_or(Source { number, feed, series: number, rank, ..Source::default() })
        }
    }

    pub fn imply_file(&mut self, feed: &str, mark: &FileMark, rank: Rank, recorded: Time) {
        if self.is_past_format1 {
            return;
        }
        let feed = self.implied_feed(feed, None);
        // Known bytes under a new name were a renaming, or a copy that the next scan finds again.
        let renamed = self
            .sources_of(feed)
            .find(|source| source.sha256() == Some(&mark.sha256) && rank < self.last_rank);
        let name = renamed.filter(|_| self.file(feed, &mark.file).is_none()).and_then(Source::file_name);
        let mut source = self.implied_source(feed, name.or(Some(&mark.file)), rank);
        if self.newest_file(feed).and_then(|newest| newest.newest).is_none_or(|(newest, _)| rank > newest) {
            source.newest = Some((rank, mark.modified.min(recorded)));
        }
        (source.file, source.partly_known_since) = (Some(mark.clone()), Some(rank));
        self.format1.insert(self.last_rank, (source.number, rank));
        self.put_source(source);
    }

    pub fn imply_messages(&mut self, feed: &str, mark: &QueueMark) {
        if self.is_past_format1 {
            return;
        }
        let feed = self.implied_feed(feed, Some(&mark.stream));
        // It began again whenever the stream's time of creation moved.
        if let Some(cursor) = self.cursors.get_mut(&feed).filter(|cursor| cursor.mark.created != mark.created)
        {
            cursor.rewind(0);
            cursor.mark.sequence = 0;
        }
        let source = self.implied_source(feed, None, self.last_rank);
        self.format1.insert(self.last_rank, (source.number, self.last_rank));
        self.put_source(source);
    }

    pub fn imply_claim(&mut self, id: &str, import: Rank, says: Says, line: u64, date: Option<NaiveDate>) {
        let Some(&(source, rank)) = self.format1.get(&import) else { return };
        let Some(Source { feed, tally, .. }) = source.index().map(|i| &mut self.sources[i]) else { return };
        let claim = Claim {
            rank,
            source,
            line,
            feed: *feed,
            says,
            date,
            is_withdrawn: false,
            followed: Default::default(),
        };
        let gives = usize::from(says.is_known());
        tally.read += gives;
        tally.outcomes += gives;
        let claims = &mut self.subject(id).2;
        insert(claims, claim);
        if standing(claims).and_then(Claim::value) != claim.value() {
            let others = claims.iter_mut().filter(|other| **other != claim);
            others.for_each(|other| other.is_withdrawn = true);
        }
        claims.retain(|other| other.says != Says::Absent);
    }
}
