//! The claims that a file of some kind makes, and the rank of each.

use super::kind::FileKind;
use super::offer::Weighing;
use crate::subjects::claims::{Claim, Draft, Rank, Says, Source, subject_key};
use crate::subjects::extract::Said;
use crate::subjects::intake::best_response::Best;
use crate::subjects::intake::series::{Named, absent, claim, read_as};

pub struct Drafted<'a> {
    pub kind: FileKind<'a>,
    pub draft: Draft<'a>,
    pub source: Source,
    /// The subjects on whom a file that is not wholly new says something new. A fixed row is not new.
    pub renewed: Named,
    /// Those whose rows are back as they were, and those whose rows have gone.
    pub restored: Named,
    pub unlisted: Vec<String>,
    /// Subjects that it lacks, but does not withdraw, since one of its rows may be anyone's.
    pub spared: usize,
}

impl<'a> Weighing<'a> {
    /// `renames` carries known subjects over to the file's ids first.
    pub(super) fn draft(&self, kind: FileKind<'a>, renames: &[(String, String)]) -> Drafted<'a> {
        let mut draft = Draft::new(self.ledger);
        draft.rename(renames, |_| true);
        let source = kind.own().cloned().unwrap_or_else(|| self.new_source(&draft, kind));
        draft.put_source(source.clone());
        let (renewed, restored, unlisted) = Default::default();
        let mut drafted = Drafted { kind, draft, source, renewed, restored, unlisted, spared: 0 };
        self.write_rows(&mut drafted);
        let is_whole = self.extract.tally.nameless == 0 || self.acceptance.is_some();
        self.write_starts(&mut drafted, is_whole);
        if self.rules.is_snapshot() && self.leads(kind) {
            drafted.spared = drafted.draft.withdraw_all_but(&drafted.source, is_whole);
        }
        drafted.source = self.as_read(&drafted);
        drafted.draft.put_source(drafted.source.clone());
        drafted
    }

    fn write_rows(&self, Drafted { kind, draft, source, renewed, restored, unlisted, .. }: &mut Drafted<'a>) {
        let (kind, source) = (*kind, &*source);
        let follower = draft.follower(source).cloned();
        let is_superseded = self.rules.is_snapshot() && !self.leads(kind);
        let must_be_last_word = !is_superseded
            && (self.rules.is_snapshot() || matches!(kind, FileKind::Newest(_) | FileKind::Shared(_)));
        // A new source has no file yet.
        let of_file = Source { file: Some(self.mark.clone()), ..source.clone() };
        let best = Best::new(draft, self.rules, &of_file, self.extract, |_| true);
        // Whether the source needs no claim of its own to say this.
        let has_said = |draft: &Draft, said: &Said| {
            let claims = draft.claims(said.subject);
            draft.said(claims, source).map_or(said.says == Says::Absent, |held| {
                let needs_more = must_be_last_word && said.says != Says::Absent;
                held.says == said.says
                    && !best.renews(&held, said)
                    && (!needs_more || draft.is_last_word(claims, source.feed, &held, self.rank))
            })
        };
        let follow = |draft: &mut Draft, said: Said| {
            draft.follow(source, said, self.rank, |draft| self.has_the_latest_word(draft, source, kind, said))
        };
        let (is_blank, is_all_new) =
            (kind.own().is_none() && source.series == source.number, matches!(kind, FileKind::Newest(None)));
        match is_blank {
            true => draft.reserve(self.named.len()),
            false => *unlisted = draft.unlisted(source, &self.named),
        }
        // A save that was read halfway, or an edit that was undone, leaves its rows the claims that they had.
        let is_restored = self.former_holders().any(|holder| holder.number == source.number);
        let has_fixed_ids = self.has_fixed_ids(draft, kind);
        for said in self.extract.said().chain(unlisted.iter().map(|id| absent(id))) {
            let said = best.weigh(draft, said, |_| true);
            let mut is_renewed = false;
            if !is_blank && (has_said(draft, &said) || self.is_settled_since(kind, said)) {
                let held = draft.said(draft.claims(said.subject), source);
                draft.redate(self.intake, source.number, held, said, |draft| {
                    self.has_the_latest_word(draft, source, kind, said)
                });
                is_renewed = follow(draft, said);
            } else {
                let rank = self.rank_of(draft, source, kind, said, has_fixed_ids);
                let is_withdrawn = said.says.is_known()
                    && (is_superseded || (rank == Rank::OLDEST && self.has_a_later_rival(draft, said)));
                let may_be_back = !is_blank && (is_restored || rank != self.rank || !said.says.is_known());
                draft.alter(said.subject, follower.as_ref(), |draft| {
                    if !is_blank {
                        draft.drop_blank(said.subject, source);
                    }
                    if may_be_back && has_said(draft, &said) {
                        restored.insert(subject_key(said.subject));
                        follow(draft, said);
                    } else {
                        draft.add_row(said, Claim { is_withdrawn, ..claim(source, rank, said) });
                        is_renewed = rank == self.rank;
                    }
                });
            }
            renewed.extend((is_renewed && !is_all_new).then(|| subject_key(said.subject)));
        }
    }

    fn write_starts(&self, Drafted { kind, draft, source, unlisted, .. }: &mut Drafted<'a>, is_whole: bool) {
        // An export of times that only corrects pending subjects' starts is taken for a copy.
        let is_old_copy = matches!(kind, FileKind::Copy(_))
            && (self.is_older()
                || self.ledger.sources().iter().any(|it| it.sha256() == Some(&self.mark.sha256)));
        if self.rules.is_snapshot() {
            if self.leads(*kind) && !is_old_copy {
                draft.replace_starts(source.feed, self.extract, &self.named, is_whole);
            }
            return;
        }
        let since = match *kind {
            FileKind::Known(file) | FileKind::Copy(file) => file.newest.map_or(file.rank, |newest| newest.0),
            FileKind::Newest(_) => self.rank,
            FileKind::Shared(_) | FileKind::Delayed(_) | FileKind::Old => source.rank,
        };
        draft.add_starts(source.feed, self.extract, |draft, id| {
            !is_old_copy && draft.is_last_to_list(source, since, id)
        });
        draft.drop_starts(source, since, self.extract, unlisted);
    }

    /// Its source, as this reading leaves it.
    fn as_read(&self, Drafted { kind, source, renewed, .. }: &Drafted) -> Source {
        let (leads, now) = (self.leads(*kind), (self.rank, self.mark.modified.min(self.intake.now)));
        let newest = match kind {
            FileKind::Known(_) if self.is_ahead && !renewed.is_empty() && !self.rules.is_snapshot() => {
                Some(now)
            }
            // Saving a file again, or copying it, does not make other files late.
            FileKind::Known(_) if !leads || renewed.is_empty() => source.newest,
            FileKind::Copy(original) => original.newest.filter(|_| leads).map(|(_, time)| (self.rank, time)),
            _ => leads.then_some(now),
        };
        Source {
            import: self.rank,
            newest,
            // A copy has the claims of its original, and lacks the same ones.
            has_set_aside: matches!(kind, FileKind::Copy(original) if original.has_set_aside),
            ..read_as(source, self.feed, self.mark, self.extract, self.content.clone())
        }
    }

    /// No earlier follow-up or date is kept, so whether a row's has changed is told from the files around it.
    fn has_the_latest_word(&self, draft: &Draft, source: &Source, kind: FileKind, said: Said) -> bool {
        let is_last_since = |since: Rank| !draft.is_listed_since(source, since, said.subject);
        match kind {
            FileKind::Newest(_) => !self.is_settled_since(kind, said),
            FileKind::Known(own) if self.is_same_as(own) => false,
            FileKind::Known(_) if self.rules.is_snapshot() => self.leads(kind),
            FileKind::Known(own) => {
                self.is_ahead || is_last_since(own.newest.map_or(own.rank, |newest| newest.0))
            }
            FileKind::Delayed(since) => !self.rules.is_snapshot() && is_last_since(since),
            FileKind::Old => !self.rules.is_snapshot() && self.is_ahead && is_last_since(Rank::OLDEST),
            FileKind::Shared(_) => self.leads(kind),
            FileKind::Copy(_) => false,
        }
    }

    /// The feed's files that have been its newest since an import.
    fn newest_since(&self, since: Rank) -> impl Iterator<Item = &'a Source> {
        let files = self.ledger.sources_of(self.feed.number);
        files.filter(move |file| file.newest.is_some_and(|(import, _)| import > since))
    }

    /// Whether a later file has spoken of a subject while this one was in doubt.
    fn is_settled_since(&self, kind: FileKind, said: Said) -> bool {
        let FileKind::Newest(Some(own)) = kind else { return false };
        let speaks = |other: &Source| {
            self.ledger.said(self.ledger.claims(said.subject), other).is_some_and(Claim::is_live)
        };
        !self.rules.is_snapshot() && self.is_same_as(own) && self.newest_since(own.import).any(speaks)
    }

    fn new_source(&self, draft: &Draft, kind: FileKind) -> Source {
        let rank = match kind {
            FileKind::Copy(original) | FileKind::Shared(original) => original.rank,
            FileKind::Delayed(since) => since,
            FileKind::Old => Rank::OLDEST,
            FileKind::Newest(_) | FileKind::Known(_) => self.rank,
        };
        let source =
            Source { number: draft.next_source(), feed: self.feed.number, rank, ..Source::default() };
        Source { series: draft.series_for(&source, self.extract), ..source }
    }

    /// Whether every subject that it gains can be a row whose id could not be read before.
    fn has_fixed_ids(&self, draft: &Draft, kind: FileKind) -> bool {
        let FileKind::Known(old) = kind else { return false };
        let fixed = old.tally.nameless.saturating_sub(self.extract.tally.nameless);
        let gained = self.extract.said().filter(|said| draft.said(draft.claims(said.subject), old).is_none());
        fixed > 0 && gained.count() <= fixed
    }

    /// Older exports all have one rank, so among them the files' times decide.
    fn has_a_later_rival(&self, draft: &Draft, said: Said) -> bool {
        let is_newer = |claim: &Claim| {
            draft
                .source(claim.source)
                .and_then(|by| by.file.as_ref())
                .is_some_and(|by| by.modified > self.mark.modified)
        };
        draft.claims(said.subject).iter().any(|claim| {
            claim.rank == Rank::OLDEST && claim.is_live() && claim.says != said.says && is_newer(claim)
        })
    }

    fn rank_of(
        &self,
        draft: &Draft,
        source: &Source,
        kind: FileKind,
        said: Said,
        has_fixed_ids: bool,
    ) -> Rank {
        let claims = draft.claims(said.subject);
        match kind {
            _ if draft.is_behind(source.feed, said) => Rank::OLDEST,
            FileKind::Newest(_)
                if self.acceptance.is_none() && draft.is_overtaken(source.feed, said, self.mark.modified) =>
            {
                Rank::OLDEST
            }
            FileKind::Newest(_) => self.rank,
            FileKind::Old => Rank::OLDEST,
            FileKind::Copy(original) | FileKind::Shared(original) => match draft.said(claims, original) {
                Some(held) if held.says == said.says => held.rank,
                // An edit in a copy overrules nothing until someone says which file is right.
                Some(held) if held.says.is_known() && matches!(kind, FileKind::Copy(_)) => Rank::OLDEST,
                held => held.map_or(Rank::OLDEST, |held| held.rank).max(original.rank),
            },
            FileKind::Delayed(since) => {
                // A later file that only repeats an older one has no claim of its own to outrank this with.
                let repeats = |other: &Source| {
                    draft.said(claims, other).is_some_and(|held| held.is_live() && held.rank <= since)
                };
                if self.newest_since(since).any(repeats) { Rank::OLDEST } else { since }
            }
            FileKind::Known(_) if said.says == Says::Absent => self.rank,
            FileKind::Known(old) => match draft.said(claims, old) {
                // Fixing a row says what it was meant to say at the time.
                Some(held) if held.says.is_unreadable() => held.rank.max(old.rank),
                None if has_fixed_ids => old.rank,
                // Format 1 kept no record of a row that was pending, or only repeated the count.
                None if old.partly_known_since.is_some() => {
                    let then = claims.iter().rfind(|claim| claim.rank <= old.import && claim.says.is_known());
                    let has_been_so = |claim: &Claim| claim.rank <= old.import && claim.says == said.says;
                    let is_ruled = then.is_some_and(Claim::is_ruling) && claims.iter().any(has_been_so);
                    if !said.says.is_known() || is_ruled || then.is_some_and(has_been_so) {
                        old.rank
                    } else {
                        self.rank
                    }
                }
                _ => self.rank,
            },
        }
    }
}
