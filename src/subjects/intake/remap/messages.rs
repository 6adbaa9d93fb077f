//! A queue's messages under a new mapping.

use std::collections::{HashMap, HashSet};

use super::Remap;
use super::rereader::Rereader;
use crate::subjects::claims::{Claim, Rank, Says, Source, Tally, subject_key};
use crate::subjects::intake::best_response::Best;
use crate::subjects::intake::disputes::Disputes;
use crate::subjects::intake::import::Input;
use crate::subjects::intake::series::claim;
use crate::subjects::problems::{Problem, ProblemKind};

impl Remap<'_, '_> {
    pub(super) fn messages(&mut self, reader: &mut dyn Rereader) {
        let (intake, ledger, feed) = (self.intake, self.intake.ledger, self.feed.number);
        let Some((logged, cursor)) = ledger.sources_of(feed).next().zip(ledger.cursor(feed)) else { return };
        let (messages, whole_from) = reader.messages(self.feed);
        let messages =
            &messages[..messages.partition_point(|(sequence, _)| cursor.rank_of(*sequence).is_some())];
        let ranks: HashMap<u64, Rank> =
            messages.iter().filter_map(|(n, _)| Some((*n, cursor.rank_of(*n)?))).collect();
        // One that the stream still holds, but no longer gives us, is on a subject that we have left.
        let is_seen = |sequence: u64| {
            ranks.contains_key(&sequence) || whole_from.is_some_and(|first| sequence >= first)
        };
        let is_reread = |claim: &Claim| {
            claim.source == logged.number
                && is_seen(claim.line)
                && cursor
                    .rank_of(claim.line)
                    .is_some_and(|rank| claim.rank == rank || claim.rank == Rank::OLDEST)
        };
        let is_ours = |claim: &Claim| claim.source == logged.number;

        let says_now: HashSet<_> = (messages.iter())
            .flat_map(|(_, extract)| {
                extract.said().map(|said| (subject_key(said.subject), said.line, said.says, said.followed))
            })
            .collect();
        for id in self.draft.find(|_, claims| claims.iter().any(is_reread)) {
            self.draft.clear_start(feed, &id);
            let is_void = |claim: &Claim| {
                // Whether a failure is no better than what came before it is worked out again.
                let may_be_no_better = self.rules.keeps_best && claim.says.success() == Some(false);
                let followed = claim.says.is_censored().then_some(claim.followed.days);
                is_reread(claim)
                    && (may_be_no_better
                        || !says_now.contains(&(subject_key(&id), claim.line, claim.says, followed)))
            };
            // A message that is gone must not take the place of the one that overruled it.
            let last_void = self
                .draft
                .claims(&id)
                .iter()
                .rfind(|claim| is_void(claim) && claim.is_live())
                .map(Claim::order);
            self.draft.revise(&id, |claim| {
                claim.is_withdrawn |=
                    is_ours(claim) && !is_reread(claim) && claim.is_live() && Some(claim.order()) < last_void;
                !is_void(claim)
            });
        }
        let mut tally = Tally::default();
        for (sequence, extract) in messages {
            let best = Best::new(self.draft, self.rules, logged, extract, |_| true);
            for said in extract.said() {
                let said = best.weigh(self.draft, said, |claim| claim.line < said.line);
                let was_outdated = ledger
                    .claims(said.subject)
                    .iter()
                    .any(|old| is_ours(old) && (old.rank, old.line) == (Rank::OLDEST, said.line));
                let new = claim(logged, if was_outdated { Rank::OLDEST } else { ranks[sequence] }, said);
                match self
                    .draft
                    .claims(said.subject)
                    .iter()
                    .copied()
                    .find(|old| is_reread(old) && old.line == new.line)
                {
                    None => self.draft.add_row(said, new),
                    held => self.draft.redate(self.intake, new.source, held, said, |_| true),
                }
                self.confirm(said.subject, new.rank);
            }
            self.draft.add_starts(feed, extract, |_, _| true);
            if cursor.kept.get(sequence) != extract.cells.as_ref() {
                self.change.claims.kept.push((feed, *sequence, extract.cells.clone()));
            }
            tally += extract.tally;
        }

        let is_ended = |problem: &&Problem| {
            let is_same = |id: &String| {
                let logged = ledger.claims(id);
                logged == self.draft.claims(id)
                    && logged
                        .iter()
                        .any(|claim| Some(claim.line) == problem.line && !claim.says.is_unreadable())
            };
            problem.kind == ProblemKind::Row
                && problem.feed == self.rules.name
                && problem.line.is_some_and(is_seen)
                && !problem.subject.as_ref().is_some_and(is_same)
        };
        self.change.ended.extend(intake.problems.iter().filter(is_ended).cloned());
        let name = &self.rules.name;
        let review = Disputes {
            intake,
            draft: self.draft,
            rules: self.rules,
            source: logged,
            has_news: false,
            old_name: name,
        };
        self.change.found.extend(messages.iter().flat_map(|(_, extract)| review.rejections(extract)));

        // The messages that are gone stay in the account, as far as their claims tell what they were.
        let mut rest = Tally::default();
        for id in self.draft.find(|_, claims| claims.iter().any(|claim| is_ours(claim) && !is_reread(claim)))
        {
            for claim in self.draft.claims(&id).iter().filter(|claim| is_ours(claim) && !is_reread(claim)) {
                *match claim.says {
                    Says::Pending => &mut rest.pending,
                    Says::Unreadable(_) => &mut rest.rejected,
                    _ => &mut rest.outcomes,
                } += 1;
                rest.read += 1;
            }
        }
        let is_whole = whole_from == Some(1) && rest.read == 0;
        let unknown = if is_whole { 0 } else { logged.tally.read.saturating_sub(tally.read + rest.read) };
        rest.nameless = logged.tally.nameless.saturating_sub(tally.nameless).min(unknown);
        rest.filtered_out =
            logged.tally.filtered_out.saturating_sub(tally.filtered_out).min(unknown - rest.nameless);
        (rest.spare, rest.read) = (unknown - rest.nameless - rest.filtered_out, rest.read + unknown);
        if rest.read > 0 && (!self.is_unaffected(logged) || rest.nameless > 0) {
            self.gone.insert(ledger.name_of(logged).into());
        }
        tally += rest;
        let mut source = Source { mapping: self.feed.mapping, tally, ..logged.clone() };
        self.import(&mut source, messages.len(), Input::Queue(cursor.mark.clone()));
        self.draft.put_source(source);
    }
}
