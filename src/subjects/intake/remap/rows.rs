//! One file's rows under a new mapping.

use std::collections::HashSet;

use super::Remap;
use crate::subjects::claims::{Claim, Draft, Mode, Rank, Says, Source, SourceId, SubjectKey, subject_key};
use crate::subjects::extract::{Extract, Said};
use crate::subjects::intake::best_response::Best;
use crate::subjects::intake::series::{absent, claim, named};

/// A file that has been read again.
#[derive(Clone, Copy)]
pub struct Again<'a> {
    pub source: &'a Source,
    pub extract: &'a Extract,
    /// The last source of its series that has been read again before it.
    pub before: Option<SourceId>,
    /// Its bytes have changed too.
    pub is_edited: bool,
    /// It is a snapshot, and not the newest.
    pub is_superseded: bool,
}

/// A subject, a line and an outcome that keeps its old rank, though an edit may have made it news.
pub type Unsure = (String, u64, Says);

/// What to do so that a file says what its row now means.
enum Repair {
    Nothing,
    /// The claim is this very row's, and only its meaning has changed.
    Replace(Claim),
    Add,
}

impl Remap<'_, '_> {
    pub(super) fn rewrite(&mut self, file: &Again) -> Vec<Unsure> {
        let (Again { source, extract, .. }, ledger) = (*file, self.intake.ledger);
        let left_out: HashSet<SubjectKey> = extract.left_out.iter().map(|id| subject_key(id)).collect();
        let (unlisted, mut unsure) = (self.draft.unlisted(source, &named(extract)), Vec::new());
        let was_rewritten = !self.is_upgrade && ledger.was_rewritten(source);
        let was_snapshot = ledger.mapping(source.mapping).is_some_and(|old| old.mode == Mode::Snapshot);
        let is_earlier = |claim: &Claim| claim.source < source.number;
        let best = Best::new(self.draft, self.rules, source, extract, is_earlier);
        for said in extract.said().chain(unlisted.iter().map(|id| absent(id))) {
            let id = said.subject;
            if was_snapshot && !self.rules.is_snapshot() {
                self.revive(source, id);
            }
            let held = self.draft.said(self.draft.claims(id), source);
            // A rewritten file's own past success counts only if it has stood against this row before.
            let has_stood = held.is_some_and(|held| matches!(held.says, Says::NoBetter | Says::MayCorrect));
            let said = best.weigh(self.draft, said, |claim| {
                is_earlier(claim) || (has_stood && claim.source == source.number)
            });
            let rank = held.map_or(source.rank, |held| held.rank.max(source.rank));
            let is_removed =
                said.says == Says::Absent && file.is_edited && !left_out.contains(&subject_key(id));
            match held.filter(|_| !is_removed).map_or(Repair::Add, |held| self.repair(file, held, said, rank))
            {
                Repair::Nothing => {
                    self.draft.redate(self.intake, source.number, held, said, |_| !file.is_superseded)
                }
                Repair::Replace(held) => self.replace(source, held, said, file.is_superseded),
                Repair::Add => {
                    self.draft.drop_blank(id, source);
                    let is_withdrawn = file.is_superseded && said.says.is_known();
                    self.draft.add(id, Claim { is_withdrawn, ..claim(source, rank, said) });
                }
            }
            let since = source.newest.map_or(source.rank, |newest| newest.0);
            let is_last = |draft: &Draft| !file.is_superseded && !draft.is_listed_since(source, since, id);
            self.draft.follow(source, said, rank, is_last);
            let is_undated =
                file.is_edited || (was_rewritten && held.is_none_or(|held| held.says == Says::Absent));
            if is_undated && said.says.is_known() && held.is_none_or(|held| held.says != said.says) {
                unsure.push((id.to_owned(), said.line, said.says));
            }
            if said.says != Says::Absent {
                self.confirm(id, rank);
            }
        }
        self.rewrite_starts(file, &unlisted);
        unsure
    }

    fn rewrite_starts(&mut self, &Again { source, extract, is_superseded, .. }: &Again, unlisted: &[String]) {
        if !self.rules.is_snapshot() {
            for id in extract.rows.iter().map(|row| &row.subject).chain(&extract.left_out).chain(unlisted) {
                if self.restarted.insert(subject_key(id)) {
                    self.draft.clear_start(source.feed, id);
                }
            }
            let since = source.newest.map_or(source.rank, |newest| newest.0);
            self.draft.add_starts(source.feed, extract, |draft, id| draft.is_last_to_list(source, since, id));
        } else if !is_superseded {
            self.draft.replace_starts(source.feed, extract, &named(extract), extract.tally.nameless == 0);
        }
    }

    /// `held` is what the file is on record as saying, by itself or after an earlier one.
    fn repair(&self, file: &Again, held: Claim, said: Said, rank: Rank) -> Repair {
        let (source, is_own) = (file.source, held.source == file.source.number);
        if held.says == said.says {
            // What it takes over from an earlier file must still be a mere repeat, if it can count at all.
            let is_inert = file.is_superseded
                || source.rank == Rank::OLDEST
                || (held.is_withdrawn && self.rules.is_snapshot());
            let is_repeat =
                || self.draft.is_last_word(self.draft.claims(said.subject), source.feed, &held, rank);
            return if is_own || is_inert || is_repeat() { Repair::Nothing } else { Repair::Add };
        }
        let is_this_row = match is_own {
            true => source.partly_known_since.is_none_or(|since| held.rank >= since),
            // It carries on a row of a file that is gone, and is the first to be read again that does.
            false => Some(held.source) > file.before && held.says != Says::Absent,
        };
        if is_this_row { Repair::Replace(held) } else { Repair::Add }
    }

    /// In append mode, what a snapshot withdrew counts again.
    fn revive(&mut self, source: &Source, id: &str) {
        if let Some(held) = self.draft.said(self.draft.claims(id), source).filter(|held| held.is_withdrawn) {
            self.draft.revise(id, |claim| {
                claim.is_withdrawn &= *claim != held;
                true
            });
        }
    }

    /// Gives a claim its new meaning where it stands, for the files that repeat it too.
    fn replace(&mut self, source: &Source, held: Claim, said: Said, is_superseded: bool) {
        let (draft, is_lost) = (&*self.draft, held.says.is_known() && !said.says.is_known());
        // What the feed said before, and cannot be asked again, must not take the row's place.
        let is_unvouched = |claim: &&Claim| {
            let is_current = || {
                draft
                    .source(claim.source)
                    .is_some_and(|by| draft.said(draft.claims(said.subject), by) == Some(**claim))
            };
            is_lost
                && claim.is_live()
                && claim.order() < held.order()
                && draft.is_of(source.feed, claim)
                && !(self.reread.contains(&claim.source) && is_current())
        };
        let unvouched: Vec<Claim> = draft.claims(said.subject).iter().filter(is_unvouched).copied().collect();
        let line = if held.source == source.number { said.line } else { held.line };
        // A later file may have moved its follow-up, and may be gone.
        let is_still_censored = held.says.is_censored() && said.says.is_censored();
        let followed =
            if is_still_censored { held.followed } else { claim(source, held.rank, said).followed };
        let is_withdrawn =
            said.says.is_known() && if held.says.is_known() { held.is_withdrawn } else { is_superseded };
        self.draft.revise(said.subject, |claim| {
            if *claim == held {
                *claim = Claim { says: said.says, date: said.date, line, is_withdrawn, followed, ..held };
            }
            claim.is_withdrawn |= unvouched.contains(claim);
            true
        });
    }
}
