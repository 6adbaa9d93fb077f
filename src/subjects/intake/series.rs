//! Writing a file's rows as claims: only where it differs from the file before it in its series.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::context::Intake;
use crate::subjects::claims::{
    Claim, Draft, FeedId, FileMark, Followed, LoggedFeed, Rank, Says, Source, SourceId, SubjectKey,
    standing_on, subject_key,
};
use crate::subjects::extract::{Extract, Said};
use crate::time::Time;

/// So many of an export's last subjects are kept, to tell whether the next one has lost its end.
pub const LAST_SUBJECTS: usize = 8;

/// The keys of the subjects that an extract speaks of.
pub type Named = HashSet<SubjectKey>;

pub fn named(extract: &Extract) -> Named {
    let mut named = Named::with_capacity_and_hasher(extract.rows.len(), Default::default());
    named.extend(extract.said().map(|said| subject_key(said.subject)));
    named
}

pub fn absent(subject: &str) -> Said<'_> {
    Said { subject, says: Says::Absent, line: 0, date: None, span: None, followed: None }
}

pub fn claim(source: &Source, rank: Rank, said: Said) -> Claim {
    let Said { says, line, date, .. } = said;
    let followed = said.followed.map(|days| Followed { days, rank }).unwrap_or_default();
    Claim { rank, source: source.number, line, feed: source.feed, says, date, is_withdrawn: false, followed }
}

/// A source once its file has been read in full.
pub fn read_as(
    source: &Source,
    feed: &LoggedFeed,
    mark: &FileMark,
    extract: &Extract,
    content: String,
) -> Source {
    let last_rows = &extract.rows[extract.rows.len().saturating_sub(LAST_SUBJECTS)..];
    Source {
        mapping: feed.mapping,
        file: Some(mark.clone()),
        content,
        tally: extract.tally,
        partly_known_since: None,
        first_subject: extract.rows.first().map(|row| subject_key(&row.subject)),
        last_subjects: last_rows.iter().map(|row| subject_key(&row.subject)).collect(),
        has_set_aside: false,
        ..source.clone()
    }
}

impl Draft<'_> {
    /// The series that `source` would most cheaply follow on from, or else its own.
    pub(super) fn series_for(&self, source: &Source, extract: &Extract) -> SourceId {
        const SAMPLE: usize = 500;
        let mut votes = BTreeMap::<SourceId, usize>::new();
        let sample: Vec<Said> = extract.said().step_by(1 + extract.rows.len() / SAMPLE).collect();
        for said in &sample {
            let latest = self.claims(said.subject).iter().rfind(|claim| self.is_of(source.feed, claim));
            let holders =
                self.claims(said.subject).iter().filter(|claim| claim.says == said.says).chain(latest);
            let series: HashSet<SourceId> =
                holders.filter_map(|claim| Some(self.source(claim.source)?.series)).collect();
            series.into_iter().for_each(|series| *votes.entry(series).or_default() += 1);
        }
        let saving = |(series, votes): (SourceId, usize)| {
            let last = self.sources_from(series).filter(|other| other.series == series).last()?;
            // Each row that it shares is saved, and each that it lacks must be marked absent.
            let shared = votes * extract.rows.len() / sample.len();
            let lacked = (last.tally.outcomes + last.tally.pending).saturating_sub(shared);
            let can_follow = last.number < source.number && last.feed == source.feed && last.file.is_some();
            (can_follow && last.partly_known_since.is_none())
                .then_some((shared.checked_sub(lacked + 1)?, series))
        };
        votes.into_iter().filter_map(saving).max().map_or(source.number, |(_, series)| series)
    }

    /// What a feed last said of a subject up to `rank`, and has not withdrawn.
    pub(super) fn last_word<'c>(&self, claims: &'c [Claim], feed: FeedId, rank: Rank) -> Option<&'c Claim> {
        let speaks = |claim: &&Claim| claim.rank <= rank && claim.says != Says::Absent && !claim.is_withdrawn;
        claims.iter().filter(speaks).rfind(|claim| self.is_of(feed, claim))
    }

    /// Whether `held`, which a source says or takes over, is also the last word of its feed up to `rank`.
    pub(super) fn is_last_word(&self, claims: &[Claim], feed: FeedId, held: &Claim, rank: Rank) -> bool {
        let last = self.last_word(claims, feed, rank);
        !held.is_withdrawn
            && held.rank > Rank::OLDEST
            && self.is_of(feed, held)
            && last.is_some_and(|last| last.says == held.says)
    }

    /// Whether a feed's first word on a subject, written at `time`, is older than another feed's file
    /// that says otherwise. The order in which feeds are read must not decide between them.
    pub(super) fn is_overtaken(&self, feed: FeedId, said: Said, time: Time) -> bool {
        let claims = self.claims(said.subject);
        let rival = standing_on(said.says.fact(), claims)
            .filter(|stands| said.says.is_known() && !stands.says.agrees_with(said.says));
        let rival = rival.and_then(|stands| self.source(stands.source));
        // A time in the future was cut to the time of reading, and says nothing.
        let is_newer = |rival: &Source| {
            rival
                .newest
                .zip(rival.file.as_ref())
                .is_some_and(|((_, then), mark)| then == mark.modified && then > time)
        };
        rival.is_some_and(is_newer)
            && !claims.iter().any(|claim| claim.says.is_known() && self.is_of(feed, claim))
    }

    /// Lets `change` alter what `source` says of a subject, while the files after it say what they did.
    pub(super) fn alter(&mut self, id: &str, follower: Option<&Source>, change: impl FnOnce(&mut Self)) {
        let Some(follower) = follower else { return change(self) };
        let before = self.said(self.claims(id), follower);
        change(self);
        if self.said(self.claims(id), follower).map(|claim| claim.says) != before.map(|claim| claim.says) {
            let own = before.unwrap_or(claim(follower, follower.rank, absent(id)));
            self.add(id, Claim { source: follower.number, line: 0, ..own });
        }
    }

    /// Gives a claim its row's date as it now reads. `source` has that row, and may have taken the claim over.
    pub(super) fn redate(
        &mut self,
        intake: Intake,
        source: SourceId,
        held: Option<Claim>,
        said: Said,
        is_latest: impl FnOnce(&Self) -> bool,
    ) {
        let is_off = |held: &Claim| held.says == said.says && held.says.is_known() && held.date != said.date;
        let is_followed = |held: &Claim| match intake.orders_outcomes && said.date.is_some() {
            true => is_latest(self) || held.date.is_none(),
            false => intake.follows_dates && held.source == source,
        };
        if let Some(held) = held.filter(is_off).filter(is_followed) {
            self.revise(said.subject, |claim| {
                claim.date = if *claim == held { said.date } else { claim.date };
                true
            });
        }
    }

    /// Drops a source's word that it gives no outcome, which holds only while the file says so.
    pub(super) fn drop_blank(&mut self, id: &str, source: &Source) {
        let is_blank = |claim: &Claim| claim.source == source.number && !claim.says.is_known();
        if self.claims(id).iter().any(is_blank) {
            self.revise(id, |claim| !is_blank(claim));
        }
    }

    /// The subjects that `source` is on record as listing, but that are not `named`.
    pub(super) fn unlisted(&self, source: &Source, named: &Named) -> Vec<String> {
        self.find(|key, claims| {
            !named.contains(key) && self.said(claims, source).is_some_and(|claim| claim.says != Says::Absent)
        })
    }

    /// Makes `snapshot` its feed's whole truth. A row that cannot be read leaves its subject as it
    /// was. Unless `is_whole`, so does a missing one, and the number of those is returned.
    pub(super) fn withdraw_all_but(&mut self, snapshot: &Source, is_whole: bool) -> usize {
        let is_ours = |draft: &Self, claim: &Claim| claim.is_live() && draft.is_of(snapshot.feed, claim);
        let contradicts = |draft: &Self, claim: &Claim, held: &Claim| {
            claim.order() > held.order() && claim.says != held.says && is_ours(draft, claim)
        };
        let is_out_of_step = |_: &str, claims: &[Claim]| match self.said(claims, snapshot) {
            Some(held) if held.says.is_known() => {
                held.is_withdrawn || claims.iter().any(|claim| contradicts(self, claim, &held))
            }
            Some(held) if held.says.is_unreadable() => false,
            _ => claims.iter().any(|claim| is_ours(self, claim)),
        };
        let mut spared = 0;
        for id in self.find(is_out_of_step) {
            let held = self.said(self.claims(&id), snapshot);
            if !is_whole && held.is_none_or(|held| held.says == Says::Absent) {
                spared += 1;
                continue;
            }
            let affected: Vec<Claim> = match held.filter(|held| held.says.is_known()) {
                Some(held) => {
                    let later =
                        self.claims(&id).iter().copied().filter(|claim| contradicts(self, claim, &held));
                    later.chain(held.is_withdrawn.then_some(held)).collect()
                }
                None => self.claims(&id).iter().copied().filter(|claim| is_ours(self, claim)).collect(),
            };
            self.revise(&id, |claim| {
                claim.is_withdrawn ^= affected.contains(claim);
                true
            });
        }
        spared
    }
}
