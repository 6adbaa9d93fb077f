//! A drafted file's profile, and what is held or set aside because of it.

use super::damage::ExportComparison;
use super::kind::FileKind;
use super::offer::Weighing;
use super::precedence::Drafted;
use crate::subjects::claims::{Source, SubjectKey, subject_key};
use crate::subjects::intake::limits::Response;
use crate::subjects::intake::profile::Profile;
use crate::subjects::intake::series::Named;
use crate::subjects::intake::similar_ids::{FileIds, IdSearch};
use crate::subjects::problems::{Anomaly, Damage, NewIds, Reason};

pub struct Reviewed<'a> {
    pub drafted: Drafted<'a>,
    pub profile: Profile,
    pub response: Response,
    /// The subjects whose rows now have other ids.
    pub replaced: Vec<String>,
}

impl<'a> Weighing<'a> {
    /// The export that it takes the place of, if it is a newer one of the same subjects.
    fn previous(&self, Drafted { kind, source, unlisted, .. }: &Drafted<'a>) -> Option<&'a Source> {
        let in_series = || self.ledger.sources_of(source.feed).rfind(|other| other.series == source.series);
        let previous = kind.own().or_else(in_series).or_else(|| self.newest())?;
        if self.rules.is_snapshot() {
            return self.leads(*kind).then_some(previous);
        }
        // A file of new rows, of corrections or of one site lacks nobody. One that is cut still starts as the last did.
        let has_its_start = previous.first_subject.as_ref().is_some_and(|id| self.named.contains(id));
        let is_cumulative = || {
            let listed = previous.tally.outcomes + previous.tally.pending;
            let lists_most = match previous.series == source.series {
                true => 2 * unlisted.len() < listed,
                false => self.lists_most_of(previous),
            };
            lists_most || (has_its_start && 2 * self.overlap(previous).same > self.named.len())
        };
        ((self.leads(*kind) || kind.own().is_some()) && is_cumulative()).then_some(previous)
    }

    /// The subjects whom the export before it listed, and it does not.
    fn missing(&self, drafted: &Drafted, previous: &Source) -> Named {
        let is_in_series = previous.series == drafted.source.series;
        let unlisted =
            if is_in_series { &drafted.unlisted } else { &drafted.draft.unlisted(previous, &self.named) };
        // An export that may have been cut short has spared some.
        let withdrawn =
            drafted.draft.edits().filter(|(.., claims)| claims.last().is_some_and(|last| !last.is_live()));
        let removed = withdrawn.map(|(id, ..)| id).filter(|id| !self.named.contains(*id));
        unlisted.iter().map(String::as_str).chain(removed).map(subject_key).collect()
    }

    pub(super) fn review(&self, mut drafted: Drafted<'a>) -> Reviewed<'a> {
        let previous = self.previous(&drafted);
        let mut missing = previous.map(|previous| self.missing(&drafted, previous)).unwrap_or_default();
        let is_edited_in_place = !self.rules.is_snapshot()
            && drafted.kind.own().is_some_and(|own| own.tally.read == self.extract.tally.read)
            && 2 * drafted.renewed.len().saturating_sub(missing.len()) < self.named.len();
        let file =
            FileIds { extract: self.extract, named: &self.named, missing: &missing, is_edited_in_place };
        let ids = IdSearch::in_file(&drafted.draft, self.rules, &file);
        let (renames, new_ids) = (ids.renames(), ids.doubt(self.rules));
        // Until a person has answered, the rest of the file is measured as if they were the same.
        let are_same =
            |ids: &NewIds| self.acceptance.is_none_or(|it| it.same_subjects || ids.follow_if_accepted);
        let renamed = if new_ids.as_ref().is_some_and(are_same) { renames.len() } else { 0 };
        if renamed > 0 {
            drafted = self.draft(FileKind::Newest(drafted.kind.own()), &renames);
            renames.iter().for_each(|(known, _)| _ = missing.remove(known.as_str()));
        }
        let mut last_before = previous.map(|previous| previous.last_subjects.clone()).unwrap_or_default();
        last_before.retain(|id| !renames[..renamed].iter().any(|(known, _)| known == id.as_str()));
        let (profile, response) = self.judge(&mut drafted, &missing, &last_before, new_ids);
        let unlisted = missing.iter().filter(|id| drafted.draft.counts(id)).count();
        let replaced =
            renames.into_iter().map(|(known, _)| known).filter(|_| self.acceptance.is_none()).collect();
        Reviewed { drafted, profile: Profile { renamed, unlisted, ..profile }, response, replaced }
    }

    /// Sets aside the subjects that are to be reported.
    fn judge(
        &self,
        drafted: &mut Drafted,
        missing: &Named,
        last_before: &[SubjectKey],
        new_ids: Option<NewIds>,
    ) -> (Profile, Response) {
        let hold_above = self.rules.hold_above;
        let mut profile = Profile::of(&drafted.draft, drafted.kind.into());
        let mut comparison = ExportComparison::new(&drafted.draft, self.extract, &self.named);
        // Those who are spared have a question of their own.
        if drafted.spared == 0 {
            comparison.note_missing(missing, last_before);
        }
        let has_ids = !self.rules.mapping.subject.is_empty();
        // Saying that a file is the newest does not say that it is sound.
        let is_vouched_for =
            self.acceptance.is_some_and(|it| !matches!(it.problem.reason, Reason::MayBeNewest { .. }));
        if !is_vouched_for && hold_above < 1.0 && has_ids {
            profile.damage = comparison.damage(hold_above);
        }
        profile.reversals.swaps_flag = comparison.swaps_flag();
        profile.reversals.empties_feed = self.named.is_empty();
        profile.anomaly = new_ids.map(Anomaly::NewIds).or_else(|| self.anomaly(&profile));
        let response = profile.response(hold_above);
        let is_cut =
            drafted.spared > 0 || profile.damage.iter().any(|it| matches!(it, Damage::CutShort { .. }));
        if matches!(response, Response::Report) {
            let struck = comparison.struck(&profile.damage);
            drafted.draft.undo(|id| struck.contains(id));
            drafted.source.has_set_aside = true;
            let rest = Profile::of(&drafted.draft, profile.taken_as);
            profile = Profile { damage: profile.damage, set_aside: struck.len(), ..rest };
        }
        // The next export must be measured against the last whole one.
        if is_cut && !is_vouched_for {
            drafted.source.last_subjects = last_before.into();
        }
        drafted.draft.put_source(drafted.source.clone());
        (profile, response)
    }

    fn anomaly(&self, profile: &Profile) -> Option<Anomaly> {
        let imputed = self.intake.column_anomaly(&self.extract.doubts).filter(|_| !profile.changes.is_none());
        // The feed was taken to have moved, but it may be another one in the old one's place.
        let has_other_subjects = profile.changes.go > 0
            && self.rules.hold_above < 1.0
            && self.newest().is_some_and(|newest| newest.import <= self.feed.named_after)
            && !self.named.is_empty()
            && !self.named.iter().any(|id| self.is_known(id));
        let other_subjects =
            has_other_subjects.then_some(Anomaly::OtherSubjects { removed: profile.changes.go });
        imputed.or(other_subjects)
    }
}
