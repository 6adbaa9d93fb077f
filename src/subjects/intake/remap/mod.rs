//! Making a feed's claims again under a new mapping, in their old ranks.
//!
//! All the feeds whose mapping has changed are weighed as one, so that a subject whom two of them
//! rename never counts twice in between. A log of format 1 learns its files' rows the same way.

mod files;
mod holds;
mod messages;
mod renames;
mod rereader;
mod rows;

use std::collections::{BTreeSet, HashMap, HashSet};

use super::change::Change;
use super::feed_rules::FeedRules;
use crate::subjects::claims::{
    Claim, Draft, Ledger, LoggedFeed, Rank, Source, SourceId, SubjectKey, standing, subject_key,
};
use crate::subjects::intake::context::Intake;
use crate::subjects::intake::import::{Import, Input};
use crate::subjects::problems::{Problem, ProblemKind, Reason};
use holds::Circumstances;
use renames::Renames;
pub use rereader::Rereader;

/// One feed's part in the change.
struct Remap<'a, 'd> {
    intake: Intake<'a>,
    draft: &'d mut Draft<'a>,
    change: &'d mut Change,
    rules: &'a FeedRules,
    feed: &'a LoggedFeed,
    /// It is a log of format 1 that meets the mapping that it already had.
    is_upgrade: bool,
    /// The sources that were read again.
    reread: HashSet<SourceId>,
    /// The key of each subject that they speak of, with the highest rank at which one does.
    confirmed: HashMap<SubjectKey, Rank>,
    /// Sources that are gone, and whose rows might now be read otherwise.
    gone: BTreeSet<String>,
    /// The subjects whose starts under the old mapping have been forgotten.
    restarted: HashSet<SubjectKey>,
}

impl Remap<'_, '_> {
    /// Whether every row of `source` that could be read means what it did.
    fn is_unaffected(&self, source: &Source) -> bool {
        let old = self.intake.ledger.mapping(source.mapping);
        old.map_or(self.is_upgrade, |old| self.rules.mapping.extends(old))
    }

    fn confirm(&mut self, id: &str, rank: Rank) {
        let highest = self.confirmed.entry(subject_key(id)).or_default();
        *highest = rank.max(*highest);
    }

    fn import(&mut self, source: &mut Source, rows: usize, input: Input) {
        if !self.is_upgrade {
            source.import = self.intake.ledger.last_rank.plus(self.change.imports.len() + 1);
            let (number, feed) = (source.import, self.rules.name.clone());
            self.change.imports.push(Import { number, feed, rank: source.rank, rows, input, profile: None });
        }
    }

    /// The feed's last word on a subject, if no source that was read again bears it out.
    fn unconfirmed(&self, key: &str, claims: &[Claim]) -> Option<Claim> {
        let last = self.draft.last_word(claims, self.feed.number, Rank::MAX)?;
        self.confirmed.get(key).is_none_or(|&rank| rank < last.rank).then_some(*last)
    }

    /// Why the counts may not be those of a fresh database.
    fn gone_problem(&mut self) -> Option<Problem> {
        let ledger = self.intake.ledger;
        let source_of = |key: &str, claims: &[Claim]| {
            let claim = self.unconfirmed(key, claims)?;
            ledger
                .source(claim.source)
                .filter(|source| claim.says.is_unreadable() || !self.is_unaffected(source))
        };
        let doubted = self.draft.find(|key, claims| source_of(key, claims).is_some());
        let sources = doubted.iter().filter_map(|id| source_of(&subject_key(id), self.draft.claims(id)));
        let names: BTreeSet<String> =
            sources.map(|source| ledger.name_of(source).into()).chain(self.gone.clone()).collect();
        let first = names.first().filter(|_| !self.is_upgrade)?;
        let (name, reason) =
            (&self.rules.name, Reason::SourcesGone { first: first.clone(), others: names.len() - 1 });
        Some(Problem::new(ProblemKind::Gone, name, name, reason).acceptable_as_it_is())
    }
}

/// Whether a feed's claims are of format 1, and if so whether it still has the mapping that made them.
fn format1_mapping_is_same(ledger: &Ledger, rules: &FeedRules, feed: &LoggedFeed) -> Option<bool> {
    let sources = ledger.sources_of(feed.number);
    let is_format1 = feed.claims_mapping.is_none() && sources.clone().any(|source| source.mapping.is_none());
    let last = sources.max_by_key(|source| source.import).and_then(|last| last.file.as_ref());
    is_format1.then(|| last.is_none_or(|mark| mark.mapping.starts_with(&rules.mapping.fingerprint)))
}

/// Where format 1 chose between two feeds, its choice stands: what it passed over ranks below that.
fn keep_format1_values(draft: &mut Draft) {
    let flipped: Vec<String> =
        draft.reversals().filter(|(_, now)| now.is_some()).map(|(key, _)| key.into()).collect();
    for id in flipped {
        let logged = draft.ledger.claims(&id);
        let Some(stands) = standing(logged).filter(|stands| draft.claims(&id).contains(stands)) else {
            continue;
        };
        let ledger = draft.ledger;
        draft.revise(&id, |claim| {
            if claim.is_live()
                && claim.says != stands.says
                && claim.order() > stands.order()
                && !logged.contains(claim)
            {
                match ledger.source(claim.source).is_some_and(|source| source.file.is_some()) {
                    true => claim.rank = stands.rank.previous(),
                    false => claim.is_withdrawn = true,
                }
            }
            true
        });
    }
}

impl Intake<'_> {
    pub fn weigh_remap(self, stale: &[&FeedRules], reader: &mut dyn Rereader) -> Change {
        let (intake, ledger) = (self, self.ledger);
        let feeds = stale.iter().filter_map(|rules| Some((*rules, ledger.feed_named(&rules.name)?)));
        let (mut draft, mut change, mut is_upgrade) = (Draft::new(ledger), Change::default(), true);
        let mut renames = Renames::apply(&mut draft, feeds.clone().map(|(_, feed)| feed), reader);
        let (ruled, mut of_columns) = (holds::ruled(&draft), None);
        for (rules, feed) in feeds {
            let is_same = format1_mapping_is_same(ledger, rules, feed);
            let (draft, change, (reread, confirmed, gone, restarted)) =
                (&mut draft, &mut change, Default::default());
            let mut remap = Remap {
                intake,
                draft,
                change,
                rules,
                feed,
                is_upgrade: is_same == Some(true),
                reread,
                confirmed,
                gone,
                restarted,
            };
            match feed.stream {
                Some(_) => remap.messages(reader),
                None => of_columns = remap.files(reader).or(of_columns),
            }
            let gone = remap.gone_problem();
            // Format 1 did not record which column the ids were in.
            renames.feeds.extend((is_same == Some(false)).then_some(feed.number));
            if renames.feeds.contains(&feed.number) {
                renames.current.extend(remap.confirmed.into_keys());
            }
            let is_ended = |problem: &&Problem| {
                (matches!(problem.kind, ProblemKind::Held | ProblemKind::Gone)
                    || (problem.kind == ProblemKind::Alike && rules.mapping.ignores_zeros))
                    && problem.is_about(&rules.name, &rules.name)
            };
            change.ended.extend(intake.problems.iter().filter(is_ended).cloned());
            change.found.extend(gone);
            change.claims.remapped.push(feed.number);
            is_upgrade &= is_same == Some(true);
        }
        if is_upgrade {
            keep_format1_values(&mut draft);
        }
        let circumstances = Circumstances { renames: &renames, ruled: &ruled, is_upgrade, of_columns };
        let (profile, holds) = circumstances.judge(&draft, stale);
        if let Some(last) = change.imports.last_mut() {
            last.profile = Some(profile);
        }
        let Change { mut claims, recounts, .. } = Change::from_draft(draft);
        (claims.remapped, claims.kept) =
            (std::mem::take(&mut change.claims.remapped), std::mem::take(&mut change.claims.kept));
        Change { claims, recounts, holds, ..change }
    }
}
