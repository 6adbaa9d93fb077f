//! The claims on record, and what each subject is counted as.

use std::collections::BTreeMap;

use compact_str::CompactString;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::account::Account;
use super::claim::{Claim, Claims, Followed, Moves, Says, subject_key};
use super::headcount::Headcount;
use super::numbers::{FeedId, Rank, SourceId};
use super::source::{Fact, LoggedFeed, MappingMark, QueueMark, Source};
use super::standing::{CountsAs, standing, standing_on, value_among};
use super::starts::Starts;
use super::tally::Tally;
use super::value::{Number, Value};
use crate::text::without_zeros;
use crate::time::{Time, is_well_after};

/// In the order that subjects first came, so that reading an export again walks memory in order.
pub(super) type ByKey<T> = IndexMap<CompactString, T, RandomState>;
/// Oldest first. Most subjects have one, which takes no allocation.
pub(super) type ClaimList = SmallVec<[Claim; 1]>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ledger {
    #[serde(with = "pairs")]
    pub(super) subjects: ByKey<Subject>,
    pub headcount: Headcount,
    pub(super) starts: Starts,
    pub(super) sources: Vec<Source>,
    pub(super) feeds: Vec<LoggedFeed>,
    mappings: Vec<MappingMark>,
    /// By the feed's number.
    pub(super) cursors: BTreeMap<FeedId, Cursor>,
    /// Fingerprints of what files held before they were rewritten, each with its source.
    former: BTreeMap<u64, SourceId>,
    /// The number of the last import or ruling.
    pub last_rank: Rank,
    /// While the log is all of format 1: the source and the rank of each import, by its number.
    pub(super) format1: BTreeMap<Rank, (SourceId, Rank)>,
    pub(super) is_past_format1: bool,
}

/// What it is counted as, its id if that differs from its key, and its claims. A snapshot holds many.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Subject(pub Option<Says>, pub Option<CompactString>, pub ClaimList);

impl Subject {
    pub(super) fn counted(&self) -> Option<Value> {
        Some(value_among(&self.2, self.0?.observed()?, self.0?.arm()?))
    }
}

/// How far a queue has been read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub mark: QueueMark,
    /// When that was recorded.
    pub recorded: Time,
    /// The last message and the rank of each import, so that messages can be read again in their ranks.
    imports: Vec<(u64, Rank)>,
    /// The mapped cells of rejected messages.
    pub kept: BTreeMap<u64, String>,
}

impl Cursor {
    pub fn rank_of(&self, sequence: u64) -> Option<Rank> {
        self.imports.get(self.imports.partition_point(|&(last, _)| last < sequence)).map(|&(_, rank)| rank)
    }

    /// Forgets the messages after `sequence`, whose numbers the broker gives out again.
    pub(super) fn rewind(&mut self, sequence: u64) {
        let rank = self.rank_of(sequence);
        self.imports.retain(|&(last, _)| last < sequence);
        self.imports.extend(rank.map(|rank| (sequence, rank)));
        self.kept.retain(|&kept, _| kept <= sequence);
    }
}

/// The event that records an edit of the configured feeds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FeedsChanged {
    /// All that there have ever been.
    pub feeds: Vec<LoggedFeed>,
    /// Those that are new to the log. They are numbered on from the earlier ones, from 0.
    pub mappings: Vec<MappingMark>,
    /// Each source that another feed's pattern now covers, with that feed.
    pub moved: Vec<(SourceId, FeedId)>,
}

/// A list and not a map, so that its length is known before anything is hashed.
mod pairs {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{ByKey, CompactString, Subject};

    pub fn serialize<S: Serializer>(subjects: &ByKey<Subject>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(subjects)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<ByKey<Subject>, D::Error> {
        Vec::<(CompactString, Subject)>::deserialize(from).map(ByKey::from_iter)
    }
}

fn short(fingerprint: &str) -> Option<u64> {
    u64::from_str_radix(fingerprint.get(..16)?, 16).ok()
}

pub(super) fn insert(claims: &mut ClaimList, claim: Claim) {
    claims.insert(claims.partition_point(|other| other.order() <= claim.order()), claim);
}

/// What `source` now says, given each source's series: its own claim, or else the one that it
/// takes over from the files before it.
pub(super) fn said<'c>(
    claims: &'c [Claim],
    source: &Source,
    series: impl Fn(SourceId) -> Option<SourceId>,
) -> Option<&'c Claim> {
    let is_ours = |claim: &&Claim| {
        claim.source == source.number
            || (claim.source < source.number && series(claim.source) == Some(source.series))
    };
    // A file keeps its past outcomes, but a claim that gives none only while that is what it says.
    claims.iter().filter(is_ours).max_by_key(|claim| (claim.source, !claim.says.is_known()))
}

impl Ledger {
    pub fn claims(&self, id: &str) -> &[Claim] {
        self.subjects.get(&*subject_key(id)).map_or(&[], |subject| &subject.2)
    }

    /// An id that a person gave, as the feeds would have read it.
    pub fn spelling(&self, id: &str) -> String {
        let mut mappings =
            self.feeds.iter().filter(|feed| feed.is_configured).filter_map(|feed| self.mapping(feed.mapping));
        let is_stripped = self.claims(id).is_empty() && mappings.any(|mapping| mapping.ignores_zeros);
        if is_stripped { without_zeros(id).into() } else { id.into() }
    }

    /// The same as `counted` without the follow-up, which takes more finding.
    pub fn counted_as(&self, id: &str) -> Option<Says> {
        self.subjects.get(&*subject_key(id))?.0
    }

    pub fn counted(&self, id: &str) -> Option<Value> {
        self.subjects.get(&*subject_key(id))?.counted()
    }

    /// Each subject's id and what it is counted as, in the order that they came.
    pub fn subjects(&self) -> impl Iterator<Item = (&str, Option<Value>)> {
        self.subjects.iter().map(|(key, subject)| (subject.1.as_deref().unwrap_or(key), subject.counted()))
    }

    /// Whether an id was once a subject's, and has no claim left.
    pub fn is_former_id(&self, id: &str) -> bool {
        self.subjects.get(&*subject_key(id)).is_some_and(|subject| subject.2.is_empty())
    }

    /// The key and the claims of each subject who has any.
    pub fn claimed(&self) -> impl Iterator<Item = (&str, &[Claim])> {
        self.subjects
            .iter()
            .filter(|(_, subject)| !subject.2.is_empty())
            .map(|(key, subject)| (&**key, &*subject.2))
    }

    /// Whether anyone has given an outcome or an arm, counted or not.
    pub fn has_data(&self) -> bool {
        self.subjects.values().flat_map(|subject| &subject.2).any(|claim| claim.says.is_known())
    }

    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    pub fn source(&self, number: SourceId) -> Option<&Source> {
        self.sources.get(number.index()?)
    }

    pub fn next_source(&self) -> SourceId {
        SourceId::at(self.sources.len())
    }

    pub fn sources_of(&self, feed: FeedId) -> impl DoubleEndedIterator<Item = &Source> + Clone {
        self.sources.iter().filter(move |source| source.feed == feed)
    }

    /// The source that was last read under this name.
    pub fn file(&self, feed: FeedId, name: &str) -> Option<&Source> {
        self.sources_of(feed)
            .filter(|source| source.file_name() == Some(name))
            .max_by_key(|source| source.import)
    }

    pub fn newest_file(&self, feed: FeedId) -> Option<&Source> {
        self.sources_of(feed).filter(|source| source.newest.is_some()).max_by_key(|source| source.newest)
    }

    /// The source that held this content, or these bytes, before it was rewritten.
    pub fn former_holder(&self, fingerprint: &str) -> Option<&Source> {
        self.source(*self.former.get(&short(fingerprint)?)?)
    }

    pub fn was_rewritten(&self, source: &Source) -> bool {
        self.former.values().any(|&number| number == source.number)
    }

    pub fn feeds(&self) -> &[LoggedFeed] {
        &self.feeds
    }

    pub fn feed(&self, number: FeedId) -> Option<&LoggedFeed> {
        self.feeds.get(number.index())
    }

    pub fn feed_named(&self, name: &str) -> Option<&LoggedFeed> {
        self.feeds.iter().find(|feed| feed.is_configured && feed.name == name)
    }

    pub fn mappings(&self) -> &[MappingMark] {
        &self.mappings
    }

    pub fn mapping(&self, number: Option<usize>) -> Option<&MappingMark> {
        self.mappings.get(number?)
    }

    pub fn cursor(&self, feed: FeedId) -> Option<&Cursor> {
        self.cursors.get(&feed)
    }

    /// What people call a source: its file, or its queue.
    pub fn name_of<'a>(&'a self, source: &'a Source) -> &'a str {
        source.file_name().or(self.feed(source.feed).map(|feed| feed.name.as_str())).unwrap_or_default()
    }

    pub fn said<'c>(&self, claims: &'c [Claim], source: &Source) -> Option<&'c Claim> {
        said(claims, source, |number| self.source(number).map(|other| other.series))
    }

    pub fn gives(&self, feed: &LoggedFeed) -> Fact {
        self.mapping(feed.mapping).map_or(Fact::Outcome, |mapping| mapping.gives)
    }

    /// Each feed's rows: those of its files as last read, and all its messages.
    pub fn accounts(&self) -> Vec<(&LoggedFeed, Account)> {
        let mut totals = vec![(Tally::default(), Account::default()); self.feeds.len()];
        for source in &self.sources {
            totals.get_mut(source.feed.index()).into_iter().for_each(|total| total.0 += source.tally);
        }
        let facts = &[Fact::Outcome, Fact::Arm][..1 + usize::from(self.has_had_a_list())];
        for (Subject(_, _, claims), &fact) in
            self.subjects.values().flat_map(|one| std::iter::repeat(one).zip(facts))
        {
            let stands = standing_on(fact, claims).filter(|claim| claim.says != Says::OtherArm);
            let Some((claim, source)) = stands.and_then(|claim| Some((claim, self.source(claim.source)?)))
            else {
                continue;
            };
            // A row that still counts after it has left its file is one more row that was read.
            let lists = |by: &Source| {
                self.said(claims, by).is_some_and(|now| by.file.is_none() || now.says == claim.says)
            };
            let mut holders = claims.iter().filter_map(|other| self.source(other.source));
            let gone = usize::from(!lists(source) && !holders.any(|by| by.feed == source.feed && lists(by)));
            if let Some((tally, stand)) = totals.get_mut(source.feed.index()) {
                *tally += Tally { read: gone, outcomes: gone, ..Tally::default() };
                stand.add(fact, CountsAs::of(claims));
            }
        }
        self.feeds.iter().zip(&totals).map(|(feed, (tally, stand))| (feed, tally.account(*stand))).collect()
    }

    fn has_had_a_list(&self) -> bool {
        self.mappings.iter().any(|mapping| mapping.gives == Fact::Arm)
    }

    /// The ids of the subjects with a verdict that only a randomisation list can bring about.
    pub fn without_arm(&self, verdict: CountsAs) -> impl Iterator<Item = &str> {
        let all = self.subjects.iter().take(if self.has_had_a_list() { usize::MAX } else { 0 });
        all.filter(move |(_, Subject(counted, _, claims))| {
            counted.is_none() && CountsAs::of(claims) == verdict
        })
        .map(|(key, Subject(_, id, _))| id.as_deref().unwrap_or(key))
    }

    /// What a feed's claim says of a subject, if it is the one that stands.
    pub fn standing_of(&self, feed: &LoggedFeed, id: &str) -> Option<Says> {
        let stands = standing_on(self.gives(feed), self.claims(id))?;
        (self.source(stands.source)?.feed == feed.number).then_some(stands.says)
    }

    pub fn counted_by_hand(&self) -> usize {
        let stand = self.subjects.values().filter_map(|Subject(_, _, claims)| standing(claims));
        stand.filter(|claim| claim.is_ruling() && claim.says.is_known()).count()
    }

    pub(super) fn subject(&mut self, id: &str) -> &mut Subject {
        let key = subject_key(id);
        let spelling = || (key != id).then(|| id.into());
        self.subjects.entry(key.clone()).or_insert_with(|| Subject(None, spelling(), ClaimList::new()))
    }

    pub fn count(&mut self, id: &str, value: Option<Value>) {
        let now = value.map(Says::from);
        let was = std::mem::replace(&mut self.subject(id).0, now);
        self.headcount.replace(was, now);
    }

    /// `None` retracts the subject.
    pub fn rule(&mut self, id: &str, value: Option<Value>, date: Option<chrono::NaiveDate>) {
        self.last_rank = self.last_rank.plus(1);
        let ruling = Claim::ruling(self.last_rank, value, date);
        insert(&mut self.subject(id).2, ruling);
        if value.is_none() {
            self.rule_baseline(id, None);
        }
    }

    pub fn rule_baseline(&mut self, id: &str, baseline: Option<Number>) {
        self.starts.edit(FeedId::NONE, &subject_key(id), |it| it.baseline = baseline);
    }

    /// The date of a subject's outcome. A correction that gives none leaves it as it was.
    pub fn outcome_date(&self, id: &str) -> Option<chrono::NaiveDate> {
        let claims = self.claims(id);
        let ruled = claims.iter().rev().filter(|claim| claim.is_ruling());
        standing(claims).into_iter().chain(ruled).chain(self.first_result(id)).find_map(|claim| claim.date)
    }

    /// The claim with which a subject's outcome came, though its row may have been rejected.
    pub fn first_result(&self, id: &str) -> Option<&Claim> {
        self.claims(id).iter().find(|claim| claim.says.observed().is_some() || claim.says.is_unreadable())
    }

    pub fn note_messages(&mut self, feed: &str, mark: &QueueMark, recorded: Time) {
        let Some(feed) = self.feed_named(feed).map(|feed| feed.number) else { return };
        let cursor = self.cursors.entry(feed).or_default();
        if mark.sequence <= cursor.mark.sequence {
            cursor.rewind(mark.sequence);
        } else {
            cursor.imports.push((mark.sequence, self.last_rank));
        }
        (cursor.mark, cursor.recorded) = (mark.clone(), recorded);
    }

    pub fn change_feeds(&mut self, change: &FeedsChanged) {
        (self.format1, self.is_past_format1) = (BTreeMap::new(), true);
        self.feeds.clone_from(&change.feeds);
        self.mappings.extend_from_slice(&change.mappings);
        self.move_starts(&change.moved);
        for source in &mut self.sources {
            let moved = change.moved.binary_search_by_key(&source.number, |&(source, _)| source);
            source.feed = moved.map_or(source.feed, |i| change.moved[i].1);
        }
    }

    pub(super) fn put_source(&mut self, source: Source) {
        let Some(old) = source.number.index().and_then(|i| self.sources.get_mut(i)) else {
            return self.sources.push(source);
        };
        if old.sha256() != source.sha256() {
            let fingerprints = old.sha256().into_iter().chain([old.content.as_str()]);
            self.former.extend(fingerprints.filter_map(short).map(|held| (held, source.number)));
        }
        *old = source;
    }

    pub fn change_claims(&mut self, change: &Claims, recorded: Time) {
        for mut source in change.sources.iter().cloned() {
            // A clock that was fast gave it this time, which would make every later export look older.
            if let Some((_, time)) = source.newest.as_mut().filter(|(_, time)| is_well_after(*time, recorded))
            {
                let before = self.newest_file(source.feed).and_then(|newest| newest.newest);
                *time = before.map_or(Time::UNIX_EPOCH, |(_, time)| time);
            }
            self.put_source(source);
        }
        for &Moves { rank, ref rows } in &change.followed {
            let mut subject = 0;
            for &(gap, place, days) in rows {
                subject += gap as usize;
                let claim =
                    self.subjects.get_index_mut(subject).and_then(|(_, it)| it.2.get_mut(place as usize));
                debug_assert!(claim.is_some(), "a move is of a claim on record");
                claim.into_iter().for_each(|claim| claim.followed = Followed { days, rank });
            }
        }
        for (id, claim) in change.dropped.iter().flat_map(|listing| listing.claims()) {
            self.subject(id).2.retain(|other| *other != claim);
        }
        self.subjects.reserve(change.sizes()[0].saturating_sub(self.subjects.len()));
        for (id, claim) in change.made.iter().flat_map(|listing| listing.claims()) {
            insert(&mut self.subject(id).2, claim);
        }
        for (feed, key, date) in &change.starts {
            self.starts.edit(*feed, key, |it| it.date = *date);
        }
        for (feed, key, baseline) in &change.baselines {
            self.starts.edit(*feed, key, |it| it.baseline = *baseline);
        }
        for feed in self.feeds.iter_mut().filter(|feed| change.remapped.contains(&feed.number)) {
            feed.claims_mapping = feed.mapping;
        }
        for (feed, sequence, cells) in &change.kept {
            let kept = &mut self.cursors.entry(*feed).or_default().kept;
            match cells {
                Some(cells) => kept.insert(*sequence, cells.clone()),
                None => kept.remove(sequence),
            };
        }
    }
}
