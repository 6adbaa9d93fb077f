//! What a file is to the files that came before it. Names and times mislead, so its rows decide too.

use std::path::Path;

use super::offer::Weighing;
use super::overlap::Overlap;
use crate::subjects::claims::{Rank, Source};
use crate::subjects::extract::Said;
use crate::subjects::intake::profile::TakenAs;
use crate::subjects::problems::OlderSign;
use crate::text::numbered;
use crate::time::is_well_after;

#[derive(Clone, Copy)]
pub enum FileKind<'a> {
    /// All its rows are the feed's latest word. It may be a known file that a person has put first.
    Newest(Option<&'a Source>),
    /// A known file, perhaps under a new name. Only the rows that changed are new.
    Known(&'a Source),
    /// A copy of one of the feed's files, perhaps edited. Its rows take the ranks that they have there.
    Copy(&'a Source),
    /// Another feed has read this very file with the same mapping, and its ranks hold here too.
    Shared(&'a Source),
    /// It was refused or held after the import with this number, and takes its place there.
    Delayed(Rank),
    /// An older export, which can add subjects but overrule nothing.
    Old,
}

impl From<FileKind<'_>> for TakenAs {
    fn from(kind: FileKind) -> Self {
        match kind {
            FileKind::Newest(_) => Self::Newest,
            FileKind::Known(_) => Self::Known,
            FileKind::Copy(_) => Self::Copy,
            FileKind::Shared(_) => Self::Shared,
            FileKind::Delayed(_) | FileKind::Old => Self::Older,
        }
    }
}

impl<'a> FileKind<'a> {
    /// The source that it is, unless it is a new one.
    pub fn own(self) -> Option<&'a Source> {
        match self {
            Self::Newest(own) => own,
            Self::Known(own) => Some(own),
            Self::Copy(_) | Self::Shared(_) | Self::Delayed(_) | Self::Old => None,
        }
    }
}

impl<'a> Weighing<'a> {
    pub(super) fn newest(&self) -> Option<&'a Source> {
        self.ledger.newest_file(self.feed.number)
    }

    /// While the clock is behind the newest file's time, one of the two is wrong and says nothing.
    pub(super) fn is_older(&self) -> bool {
        let newest = self.newest().and_then(|source| source.newest);
        newest.is_some_and(|(_, time)| self.mark.modified < time && !is_well_after(time, self.intake.now))
    }

    pub(super) fn has_time_of(&self, source: &Source) -> bool {
        source.file.as_ref().is_some_and(|mark| mark.modified == self.mark.modified)
    }

    pub(super) fn is_same_as(&self, source: &Source) -> bool {
        source.sha256() == Some(&self.mark.sha256) || source.content == self.content
    }

    /// The feed's sources that once held what it holds.
    pub(super) fn former_holders(&self) -> impl Iterator<Item = &'a Source> {
        let holders = [&self.mark.sha256, &self.content].map(|held| self.ledger.former_holder(held));
        holders.into_iter().flatten().filter(|source| source.feed == self.feed.number)
    }

    /// Whether it is `source` with a few of its rejected rows fixed.
    fn fixes(&self, source: &Source) -> bool {
        let (then, now) = (source.tally, self.extract.tally);
        then.rejected + then.nameless > 0 && then.read == now.read && {
            let Overlap { changed, fixed, new, .. } = self.overlap(source);
            changed == 0
                && (new == 0 || then.nameless > now.nameless)
                && (1..self.named.len().div_ceil(2)).contains(&(fixed + new))
        }
    }

    /// Whether it is `source` with one row's outcome changed, and so an edit whatever else it resembles.
    fn changes_one_row_of(&self, source: &Source) -> bool {
        source.tally.read == self.extract.tally.read && self.named.len() > 2 && {
            let Overlap { changed, fixed, new, .. } = self.overlap(source);
            (changed + fixed, new) == (1, 0)
        }
    }

    /// The earlier export that it is an edited copy of, if it would bring back a value from there.
    fn edited_from(&self) -> Option<&'a Source> {
        let newest = self.newest()?;
        let agrees = |source: &Source, said: &Said| {
            self.held_by(source, said.subject).is_some_and(|held| held.says == said.says)
        };
        let is_contradicted = |said: &Said| {
            let mut claims =
                self.ledger.claims(said.subject).iter().filter(|claim| claim.feed == self.feed.number);
            said.says.is_known()
                && claims.rfind(|claim| claim.is_live()).is_some_and(|word| word.says != said.says)
        };
        let contradicted: Vec<Said> = self.extract.said().filter(is_contradicted).collect();
        let likeness = |source: &'a Source| {
            let Overlap { same, known_elsewhere, .. } = self.overlap(source);
            let most = self.named.len().max(source.tally.outcomes + source.tally.pending);
            // A copy knows nothing of the subjects who came after its original.
            (same >= 2 && 3 * same >= 2 * most && known_elsewhere == 0).then_some((most - same, source))
        };
        let earlier =
            self.ledger.sources_of(self.feed.number).filter(|source| source.number != newest.number);
        let alike = earlier
            .filter(|source| contradicted.iter().any(|said| agrees(source, said)))
            .filter_map(likeness);
        alike.min_by_key(|&(differences, _)| differences).map(|(_, source)| source)
    }

    /// Whether its name is the newest file's with a lower number, and it has no new subject.
    fn is_numbered_earlier(&self) -> bool {
        let ((stem, numbers), newest) =
            (numbered(&self.mark.file), self.newest().and_then(Source::file_name));
        newest.map(numbered).is_some_and(|newest| stem == newest.0 && numbers < newest.1)
            && self.extract.said().all(|said| self.is_known(said.subject))
    }

    /// `waited_since` is the last import before a file of its name was refused or held.
    pub(super) fn kind(&self, is_listed: &dyn Fn(&str) -> bool, waited_since: Option<Rank>) -> FileKind<'a> {
        let (ledger, feed) = (self.ledger, self.feed.number);
        let (own, ours) = (ledger.file(feed, &self.mark.file), ledger.sources_of(feed).rev());
        // A file that goes from A to B and back to A counts each time.
        let goes_back = |own: &Source| {
            !self.is_older() && self.former_holders().any(|holder| holder.number == own.number)
        };
        if let Some(own) = own.filter(|own| {
            self.is_same_as(own) || goes_back(own) || (!self.is_older() && self.changes_one_row_of(own))
        }) {
            return FileKind::Known(own);
        }
        let mut originals: Vec<&Source> = ours.clone().filter(|source| self.is_same_as(source)).collect();
        let is_overtaken = |since: &Rank| {
            self.newest().and_then(|newest| newest.newest).is_some_and(|(import, _)| import > *since)
        };
        let delayed = waited_since.filter(is_overtaken);
        let is_behind = originals.is_empty()
            && own.is_none()
            && delayed.is_none()
            && !self.is_older()
            && !self.is_ahead
            && self.newest().is_some_and(|newest| self.extract.tally.outcomes < newest.tally.outcomes);
        if originals.is_empty() && own.is_none() && !self.is_ahead {
            originals.extend(ours.filter(|source| self.fixes(source)));
        }
        if originals.is_empty() && is_behind {
            originals.extend(self.edited_from());
        }
        let has_left = |source: &&Source| {
            let name = source.file_name().unwrap_or_default();
            let is_replaced = ledger.file(feed, name).is_some_and(|now| now.number != source.number);
            (!is_listed(name) || is_replaced) && source.tally.read == self.extract.tally.read
        };
        let renamed =
            originals.iter().copied().filter(has_left).max_by_key(|source| self.has_time_of(source));
        let copied = originals.into_iter().max_by_key(|source| source.newest);
        let is_this_file =
            |source: &&Source| {
                source.file.as_ref().is_some_and(|mark| {
                    (&mark.sha256, &mark.mapping) == (&self.mark.sha256, &self.mark.mapping)
                }) && (source.file_name() == Some(&self.mark.file) || self.has_time_of(source))
            };
        let shared = ledger.sources().iter().find(is_this_file).filter(|_| own.is_none());
        (renamed.map(FileKind::Known))
            .or(copied.map(FileKind::Copy))
            .or(shared.map(FileKind::Shared))
            .or(self.former_holders().next().map(|_| FileKind::Old))
            .or(own.map(FileKind::Known))
            .or(delayed.map(FileKind::Delayed))
            .unwrap_or(match self.is_older() || (is_behind && self.is_numbered_earlier()) {
                true => FileKind::Old,
                false => FileKind::Newest(None),
            })
    }

    /// Whether it is plainly `source` in another format, or in the folder that its feed has moved to.
    fn is_same_export(&self, source: &Source) -> bool {
        let (old, new) = (Path::new(source.file_name().unwrap_or_default()), Path::new(&self.mark.file));
        let has_moved = source.import <= self.feed.named_after;
        self.is_same_as(source)
            && old.file_stem() == new.file_stem()
            && (old.parent() == new.parent() || has_moved)
    }

    /// Whether it is a whole new export under the name of an earlier one.
    pub(super) fn reuses_a_name(&self, kind: FileKind) -> bool {
        let (FileKind::Known(own), Some(newest)) = (kind, self.newest()) else { return false };
        // Neither a file of corrections nor another site's is such a rival.
        let is_rival = || 2 * newest.tally.outcomes > own.tally.outcomes && self.lists_most_of(newest);
        let is_rewritten = !self.is_same_as(own) && !self.is_older();
        self.is_ahead
            && is_rewritten
            && newest.number != own.number
            && (self.rules.is_snapshot() || is_rival())
    }

    /// Whether a file of this kind is its feed's newest.
    pub(super) fn leads(&self, kind: FileKind) -> bool {
        match kind {
            FileKind::Newest(_) => true,
            FileKind::Known(source) | FileKind::Copy(source) => {
                self.newest().is_none_or(|newest| newest.number == source.number)
            }
            FileKind::Shared(_) => !self.is_older(),
            FileKind::Delayed(_) | FileKind::Old => false,
        }
    }

    /// Why a file of this kind might yet be meant as the newest.
    pub(super) fn doubt(&self, kind: FileKind, has_changed_rows: bool) -> Option<OlderSign> {
        let likeness = |original: &Source| {
            let sign = match original.sha256() == Some(&self.mark.sha256) && !self.rules.mapping.is_pooled {
                true => OlderSign::SameBytes,
                false => OlderSign::SameRows,
            };
            (!self.has_time_of(original) && !self.is_older()).then_some(sign)
        };
        let is_snapshot = self.rules.is_snapshot();
        match kind {
            FileKind::Newest(_) | FileKind::Shared(_) => None,
            FileKind::Known(_) if is_snapshot && !self.leads(kind) && has_changed_rows => {
                Some(OlderSign::EditedSnapshot)
            }
            FileKind::Known(own) if own.file_name() == Some(&self.mark.file) || self.is_same_export(own) => {
                None
            }
            FileKind::Known(original) | FileKind::Copy(original) => likeness(original),
            FileKind::Delayed(_) => (!self.is_older()).then_some(OlderSign::CameEarlier),
            FileKind::Old if !self.is_older() => Some(OlderSign::SameRows),
            FileKind::Old if self.is_ahead => Some(OlderSign::OlderTimeButFurtherOn),
            FileKind::Old => is_snapshot.then_some(OlderSign::OlderTime),
        }
    }
}
