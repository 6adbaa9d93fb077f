//! A change of claims that is being worked out. It knows its effect before anything is recorded.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::CompactString;

use super::claim::{Claim, Claims, Listed, Listing, Moves, SubjectKey, subject_key};
use super::effect::{Effect, SubjectChange};
use super::ledger::{ByKey, ClaimList, Ledger, Subject, insert, said};
use super::numbers::{FeedId, Rank, SourceId};
use super::source::Source;
use super::standing::{CountsAs, Objection, objection, standing, value_among};
use super::starts::AtStart;
use super::value::{Arm, Number, Value};

pub struct Draft<'a> {
    pub ledger: &'a Ledger,
    /// Those that are new or have changed.
    sources: BTreeMap<SourceId, Source>,
    subjects: ByKey<Edited<'a>>,
    /// Those that have been set. They are in order, so that the log does not show the order of the rows.
    starts: BTreeMap<(FeedId, SubjectKey), AtStart>,
}

struct Edited<'a> {
    /// Its id, if that differs from its key.
    spelling: Option<CompactString>,
    logged: &'a [Claim],
    counted: Option<Value>,
    /// What the same patient was counted as, which differs from `counted` under a new id.
    was: Option<Value>,
    claims: ClaimList,
}

/// A subject whose count changes, and the claim that then stands.
pub struct Recount {
    pub subject: String,
    pub was: Option<Value>,
    pub now: Option<Value>,
    pub stands: Option<Claim>,
}

impl Recount {
    pub fn is_reversal(&self) -> bool {
        SubjectChange { was: self.was, now: self.now }.is_reversal()
    }
}

impl Edited<'_> {
    fn value(&self) -> Option<Value> {
        CountsAs::of(&self.claims).value()
    }

    /// An outcome that waits for its arm can go or change too, since it would have counted.
    fn change(&self) -> SubjectChange {
        let waiting =
            |claims: &[Claim]| Some(value_among(claims, standing(claims)?.says.observed()?, Arm::Treatment));
        let is_waiting = self.was.is_none() && CountsAs::of(self.logged) == CountsAs::Waits;
        let of_outcome =
            is_waiting.then(|| SubjectChange { was: waiting(self.logged), now: waiting(&self.claims) });
        of_outcome
            .filter(|change| change.is_reversal())
            .unwrap_or_else(|| SubjectChange { was: self.was, now: self.value() })
    }
}

impl<'a> Draft<'a> {
    pub fn new(ledger: &'a Ledger) -> Self {
        Self { ledger, sources: BTreeMap::new(), subjects: ByKey::default(), starts: BTreeMap::new() }
    }

    /// Makes room for so many subjects.
    pub fn reserve(&mut self, subjects: usize) {
        self.subjects.reserve(subjects);
    }

    pub fn source(&self, number: SourceId) -> Option<&Source> {
        self.sources.get(&number).or_else(|| self.ledger.source(number))
    }

    pub fn put_source(&mut self, source: Source) {
        self.sources.insert(source.number, source);
    }

    pub fn next_source(&self) -> SourceId {
        self.sources.keys().map(|number| number.next()).fold(self.ledger.next_source(), SourceId::max)
    }

    /// The file after `source` in its series.
    pub fn follower(&self, source: &Source) -> Option<&Source> {
        self.sources_from(source.number.next()).find(|other| other.series == source.series)
    }

    pub fn sources_from(&self, first: SourceId) -> impl Iterator<Item = &Source> {
        std::iter::successors(self.source(first), |source| self.source(source.number.next()))
    }

    /// Whether a claim's source now belongs to `feed`.
    pub fn is_of(&self, feed: FeedId, claim: &Claim) -> bool {
        self.source(claim.source).is_some_and(|source| source.feed == feed)
    }

    pub fn claims(&self, id: &str) -> &[Claim] {
        let key = subject_key(id);
        let logged = || self.ledger.subjects.get(&*key).map_or(&[][..], |subject| &subject.2);
        self.subjects.get(&*key).map_or_else(logged, |edited| &edited.claims)
    }

    /// What `source` now says, among one subject's claims.
    pub fn said(&self, claims: &[Claim], source: &Source) -> Option<Claim> {
        said(claims, source, |number| self.source(number).map(|other| other.series)).copied()
    }

    /// The ids of the subjects whose claims pass `test`, in order.
    pub fn find(&self, test: impl Fn(&str, &[Claim]) -> bool) -> Vec<String> {
        let logged = self.ledger.subjects.iter().filter(|(key, _)| !self.subjects.contains_key(*key));
        let all = (logged.map(|(key, Subject(_, spelling, claims))| (key, spelling, claims)))
            .chain(self.subjects.iter().map(|(key, edited)| (key, &edited.spelling, &edited.claims)));
        let found = all.filter(|(key, _, claims)| test(key, claims));
        let mut ids: Vec<String> = found.map(|(key, id, _)| id.as_deref().unwrap_or(key).into()).collect();
        ids.sort_unstable();
        ids
    }

    /// The start and the baseline that a feed gives a subject.
    pub fn start(&self, feed: FeedId, id: &str) -> AtStart {
        let place = (feed, subject_key(id));
        self.starts.get(&place).copied().unwrap_or_else(|| self.ledger.starts.get(feed, &place.1))
    }

    pub fn set_start(&mut self, feed: FeedId, id: &str, start: AtStart) {
        if self.start(feed, id) != start {
            self.starts.insert((feed, subject_key(id)), start);
        }
    }

    pub fn clear_start(&mut self, feed: FeedId, id: &str) {
        self.set_start(feed, id, AtStart::default());
    }

    /// The keys of all the subjects to whom a feed may give a start.
    pub fn with_starts(&self, feed: FeedId) -> Vec<SubjectKey> {
        let set = self.starts.keys().filter(|place| place.0 == feed).map(|place| &place.1);
        self.ledger.starts.subjects(feed).chain(set).cloned().collect()
    }

    fn edited(&mut self, id: &str) -> &mut Edited<'a> {
        let (key, ledger) = (subject_key(id), self.ledger);
        self.subjects.entry(key.clone()).or_insert_with(|| {
            let subject = ledger.subjects.get(&*key);
            let (counted, logged) = subject.map_or((None, &[][..]), |known| (known.counted(), &known.2));
            let spelling = subject.map_or_else(|| (key != id).then(|| id.into()), |known| known.1.clone());
            Edited { spelling, logged, counted, was: counted, claims: logged.into() }
        })
    }

    /// Adds a claim, and forgets any that it makes idle.
    pub fn add(&mut self, id: &str, claim: Claim) {
        let claims = &mut self.edited(id).claims;
        if !claims.contains(&claim) {
            insert(claims, claim);
        }
        for i in (0..claims.len()).rev() {
            if claims[i].says == claim.says && is_idle(claims, i) {
                claims.remove(i);
            }
        }
    }

    /// Changes a subject's claims where they are, and drops those for which `keep` says no.
    pub fn revise(&mut self, id: &str, mut keep: impl FnMut(&mut Claim) -> bool) {
        let claims = &mut self.edited(id).claims;
        claims.retain(|claim| keep(claim));
        claims.sort_by_key(Claim::order);
    }

    /// Moves the claims that pass `test` from each old id to its new one, all at once.
    pub fn rename(&mut self, renames: &[(String, String)], test: impl Fn(&Claim) -> bool) {
        self.rename_starts(renames, &test);
        let take = |(old, _): &(String, String)| {
            let edited = self.edited(old);
            let (moved, left): (ClaimList, ClaimList) =
                edited.claims.iter().copied().partition(|claim| test(claim));
            edited.claims = left;
            (moved, edited.was.take())
        };
        let taken: Vec<_> = renames.iter().map(take).collect();
        for ((old, new), (moved, was)) in renames.iter().zip(taken) {
            let edited = self.edited(new);
            moved.into_iter().for_each(|claim| insert(&mut edited.claims, claim));
            // Two subjects that become one are a subject fewer.
            let heir = if edited.was.is_none() { edited } else { self.edited(old) };
            heir.was = heir.was.or(was);
        }
    }

    /// A feed's start goes where its claims go.
    fn rename_starts(&mut self, renames: &[(String, String)], test: impl Fn(&Claim) -> bool) {
        let mut moves = Vec::new();
        for (old, new) in renames {
            let claims = self.claims(old).iter().filter(|claim| test(claim));
            let feeds = claims.map(|claim| self.source(claim.source).map_or(FeedId::NONE, |it| it.feed));
            moves.extend(feeds.map(|feed| (feed, old, new, self.start(feed, old))));
        }
        moves.iter().for_each(|&(feed, old, ..)| self.clear_start(feed, old));
        for (feed, _, new, start) in moves {
            self.set_start(feed, new, start.or(self.start(feed, new)));
        }
    }

    /// Each edited subject's key, with its claims as logged and as they now are.
    pub fn edits(&self) -> impl Iterator<Item = (&str, &[Claim], &[Claim])> {
        self.subjects.iter().map(|(key, edited)| (&**key, edited.logged, &*edited.claims))
    }

    /// The subjects that would go or flip, with what they would become.
    pub fn reversals(&self) -> impl Iterator<Item = (&str, Option<Value>)> {
        let all = self.subjects.iter().map(|(key, edited)| (&**key, edited.was, edited.value()));
        all.filter(|&(_, was, now)| SubjectChange { was, now }.is_reversal()).map(|(key, _, now)| (key, now))
    }

    /// Each edited subject's key, with what it would become.
    pub fn changes(&self) -> impl Iterator<Item = (&str, SubjectChange)> {
        self.subjects.iter().map(|(key, edited)| (&**key, edited.change()))
    }

    pub fn counts(&self, id: &str) -> bool {
        CountsAs::of(self.claims(id)).value().is_some()
    }

    /// Leaves the subjects whose keys pass `test` as they are on record.
    pub fn undo(&mut self, test: impl Fn(&str) -> bool) {
        self.subjects.retain(|key, _| !test(key));
        self.starts.retain(|(_, key), _| !test(key));
    }

    /// What it would do to the count that `other` leaves.
    pub fn effect_beyond(&self, other: &Self) -> Effect {
        let keys =
            self.subjects.keys().chain(other.subjects.keys().filter(|key| !self.subjects.contains_key(*key)));
        let value = |draft: &Self, key: &str| CountsAs::of(draft.claims(key)).value();
        let effect: Effect =
            keys.map(|key| SubjectChange { was: value(other, key), now: value(self, key) }).collect();
        Effect { flip: effect.flip + self.rebased_beyond(other).len(), ..effect }
    }

    /// The subjects who count as they did, but whose baselines it replaces or removes.
    pub fn rebased(&self) -> BTreeSet<SubjectKey> {
        self.rebased_beyond(&Self::new(self.ledger))
    }

    fn rebased_beyond(&self, other: &Self) -> BTreeSet<SubjectKey> {
        let is_rebased = |(feed, key): &&(FeedId, SubjectKey)| {
            let value = |draft: &Self| CountsAs::of(draft.claims(key)).value();
            other.start(*feed, key).baseline.is_some_and(|was| Some(was) != self.start(*feed, key).baseline)
                && value(other).is_some_and(|was| Some(was) == value(self))
        };
        self.starts.keys().chain(other.starts.keys()).filter(is_rebased).map(|(_, key)| key.clone()).collect()
    }

    /// The change in a subject's count since its last step, if there is one.
    pub fn recount(&mut self, id: &str) -> Option<Recount> {
        let (_, key, edited) = self.subjects.get_full_mut(&*subject_key(id))?;
        recount(key, edited)
    }

    /// The event that records it, and the changes of count that have had no step yet.
    pub fn finish(mut self) -> (Claims, Vec<Recount>) {
        let (mut made, mut dropped) = (Listings::default(), Listings::default());
        let mut moves = BTreeMap::<Rank, Vec<(u32, u32, Number)>>::new();
        for (key, Edited { spelling, logged, claims, .. }) in &self.subjects {
            let id = spelling.as_deref().unwrap_or(key);
            let mut logged = ClaimList::from_slice(logged);
            for claim in claims.iter().filter(|claim| claim.says.is_censored()) {
                let is_it = |old: &Claim| {
                    old != claim
                        && *old == Claim { followed: old.followed, ..*claim }
                        && !claims.contains(old)
                };
                if let Some((subject, place)) =
                    self.ledger.subjects.get_index_of(key).zip(logged.iter().position(is_it))
                {
                    moves.entry(claim.followed.rank).or_default().push((
                        subject as u32,
                        place as u32,
                        claim.followed.days,
                    ));
                    logged[place] = *claim;
                }
            }
            claims.iter().filter(|claim| !logged.contains(claim)).for_each(|claim| made.add(id, claim));
            logged.iter().filter(|claim| !claims.contains(claim)).for_each(|claim| dropped.add(id, claim));
        }
        let recounts = self.subjects.iter_mut().filter_map(|(key, edited)| recount(key, edited)).collect();
        let sources =
            self.sources.into_values().filter(|source| self.ledger.source(source.number) != Some(source));
        let (mut starts, mut baselines) = (Vec::new(), Vec::new());
        for ((feed, key), now) in self.starts {
            let was = self.ledger.starts.get(feed, &key);
            starts.extend((now.date != was.date).then(|| (feed, key.clone(), now.date)));
            baselines.extend((now.baseline != was.baseline).then_some((feed, key, now.baseline)));
        }
        (
            Claims {
                sources: sources.collect(),
                followed: moves.into_iter().map(by_gaps).collect(),
                dropped: dropped.finish(),
                made: made.finish(),
                starts,
                baselines,
                ..Claims::default()
            },
            recounts,
        )
    }
}

fn by_gaps((rank, mut rows): (Rank, Vec<(u32, u32, Number)>)) -> Moves {
    rows.sort_by_key(|row| row.0);
    let mut before = 0;
    rows.iter_mut().for_each(|row| row.0 -= std::mem::replace(&mut before, row.0));
    Moves { rank, rows }
}

/// Longer follow-up is no step, since the claims alone record it.
fn recount(key: &str, edited: &mut Edited) -> Option<Recount> {
    let now = edited.value();
    let was = std::mem::replace(&mut edited.counted, now);
    let subject = || edited.spelling.as_deref().unwrap_or(key).into();
    let is_longer = was.zip(now).is_some_and(|(was, now)| now.observed.is_censored() && now.follows_on(was));
    (was != now && !is_longer).then(|| Recount {
        subject: subject(),
        was,
        now,
        stands: standing(&edited.claims).copied(),
    })
}

/// Whether a claim can never matter again, since its source has said the same since. Forgetting
/// these keeps memory flat while a value goes back and forth. The log still has them.
fn is_idle(claims: &[Claim], i: usize) -> bool {
    let claim = &claims[i];
    let mut later =
        claims[i + 1..].iter().filter(|other| other.source == claim.source && other.feed == claim.feed);
    let is_first_of_its_run = claim.is_live()
        && objection(claims, i) != Some(Objection::Repeat)
        && !later.clone().any(|other| other.is_live() && other.says != claim.says);
    // What was said before a ruling, and what was first said after it, decide whether it stands.
    let is_said_since = |ruling: usize| {
        let mut since = claims.get(ruling..i).unwrap_or_default().iter();
        since.any(|other| (other.feed, other.says) == (claim.feed, claim.says))
    };
    later.any(|other| other.says == claim.says && (claim.is_withdrawn || !other.is_withdrawn))
        && !is_first_of_its_run
        && claims.iter().rposition(Claim::is_ruling).is_none_or(is_said_since)
}

/// Rows by rank, source, feed and whether they are withdrawn.
#[derive(Default)]
struct Listings(BTreeMap<(Rank, SourceId, FeedId, bool), Vec<Listed>>);

impl Listings {
    fn add(&mut self, id: &str, claim: &Claim) {
        let rows = self.0.entry((claim.rank, claim.source, claim.feed, claim.is_withdrawn)).or_default();
        rows.push(Listed(id.into(), claim.line, claim.says, claim.date, claim.followed));
    }

    fn finish(self) -> Vec<Listing> {
        let listing =
            |((rank, source, feed, withdrawn), rows)| Listing { source, feed, rank, withdrawn, rows };
        self.0.into_iter().map(listing).collect()
    }
}
