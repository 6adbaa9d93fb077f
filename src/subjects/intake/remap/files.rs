//! A feed's files under a new mapping.

use std::collections::HashMap;

use super::Remap;
use super::rereader::Rereader;
use super::rows::{Again, Unsure};
use crate::subjects::claims::{FileMark, Rank, Source};
use crate::subjects::extract::Extract;
use crate::subjects::intake::disputes::Disputes;
use crate::subjects::intake::import::Input;
use crate::subjects::intake::questions::spared_doubt;
use crate::subjects::intake::series::read_as;
use crate::subjects::problems::{Anomaly, Dispute, Problem, ProblemKind, Reason};

/// What is left to report of a file that was read again, once all have been.
struct Unreported {
    source: Source,
    /// Its rejected rows, and the subjects that it leaves out: only the first, unless it is the newest.
    rest: Extract,
    unsure: Vec<Unsure>,
    is_superseded: bool,
}

impl Remap<'_, '_> {
    /// Returns any reason that their columns give to hold the change.
    pub(super) fn files(&mut self, reader: &mut dyn Rereader) -> Option<Anomaly> {
        let ledger = self.intake.ledger;
        let newest = ledger.newest_file(self.feed.number).map(|source| source.number);
        let (mut reports, mut last_in_series, mut gone) = (Vec::new(), HashMap::new(), Vec::new());
        for logged in ledger.sources_of(self.feed.number) {
            let (mut source, is_unaffected) = (logged.clone(), self.is_unaffected(logged));
            let Some((mark, extract)) = reader.file(logged) else {
                gone.push(logged);
                if self.is_upgrade {
                    self.draft.put_source(Source { mapping: self.feed.mapping, ..source });
                }
                continue;
            };
            // A hash of what is read changes with the mapping.
            let has_its_time = logged.file.as_ref().is_some_and(|old| old.modified == mark.modified);
            let is_edited =
                logged.sha256() != Some(&mark.sha256) && !(self.rules.mapping.is_pooled && has_its_time);
            let is_superseded = self.rules.is_snapshot() && newest != Some(source.number);
            if is_edited && (is_unaffected || is_superseded) {
                // Whatever differs is the edit's doing, and is taken as any edit is. An earlier snapshot's
                // name may by now be the newest export's.
                extract
                    .said()
                    .filter(|_| is_unaffected)
                    .for_each(|said| self.confirm(said.subject, Rank::MAX));
                self.draft.put_source(Source { mapping: self.feed.mapping, ..source });
                continue;
            }
            if !is_edited {
                self.ask_again(logged, &mark);
            }
            if source.partly_known_since.is_some() && self.draft.follower(&source).is_none() {
                source.series = self.draft.series_for(&source, &extract);
                self.draft.put_source(source.clone());
            }
            let before = last_in_series.insert(source.series, source.number);
            let unsure =
                self.rewrite(&Again { source: &source, extract: &extract, before, is_edited, is_superseded });
            self.import(&mut source, extract.rows.len(), Input::File(mark.clone()));
            let source = read_as(&source, self.feed, &mark, &extract, extract.content());
            self.draft.put_source(source.clone());
            self.reread.insert(source.number);
            let Extract { rejected, mut left_out, emptiness, doubts, .. } = extract;
            let is_newest = newest == Some(source.number);
            let emptiness = emptiness.filter(|_| is_newest || !left_out.is_empty());
            left_out.truncate(if is_newest { usize::MAX } else { 1 });
            reports.push(Unreported {
                source,
                rest: Extract { rejected, left_out, emptiness, doubts, ..Extract::default() },
                unsure,
                is_superseded,
            });
        }
        for source in gone {
            let is_followed = last_in_series.get(&source.series).is_some_and(|&last| last > source.number);
            let matters = if self.rules.is_snapshot() { newest == Some(source.number) } else { !is_followed };
            if matters && (!self.is_unaffected(source) || source.tally.nameless + source.tally.rejected > 0) {
                self.gone.insert(ledger.name_of(source).into());
            }
        }
        let snapshot = newest.and_then(|number| self.draft.source(number)).cloned();
        if let Some(snapshot) =
            snapshot.filter(|source| self.rules.is_snapshot() && source.partly_known_since.is_none())
        {
            let spared = self.draft.withdraw_all_but(&snapshot, snapshot.tally.nameless == 0);
            self.change
                .found
                .extend(snapshot.file.iter().filter_map(|mark| spared_doubt(&self.rules.name, mark, spared)));
        }
        // The last export of a series speaks for its columns.
        for report in reports
            .iter_mut()
            .filter(|it| it.is_superseded || last_in_series[&it.source.series] != it.source.number)
        {
            report.rest.doubts.clear();
        }
        let anomaly = reports.iter().find_map(|report| self.intake.column_anomaly(&report.rest.doubts));
        reports.into_iter().for_each(|report| self.report(report));
        anomaly
    }

    /// A doubt names its file by its hash, so it must follow a hash that the mapping has changed.
    fn ask_again(&mut self, logged: &Source, mark: &FileMark) {
        let is_outdated = |problem: &&Problem| {
            matches!(problem.kind, ProblemKind::Doubtful | ProblemKind::Suspect)
                && problem.sha256.as_deref() == logged.sha256()
                && problem.is_about(&self.rules.name, &mark.file)
                && logged.sha256() != Some(&mark.sha256)
        };
        for problem in self.intake.problems.iter().filter(is_outdated) {
            self.change.ended.insert(problem.clone());
            self.change.found.push(problem.clone().acceptable(&mark.sha256));
        }
    }

    fn report(&mut self, Unreported { source, rest, unsure, is_superseded }: Unreported) {
        let (intake, ledger) = (self.intake, self.intake.ledger);
        let old_name = ledger.source(source.number).and_then(Source::file_name).unwrap_or_default();
        let review = Disputes {
            intake,
            draft: self.draft,
            rules: self.rules,
            source: &source,
            has_news: true,
            old_name,
        };
        // A dispute lasts while neither side has changed.
        let is_ended = |problem: &&Problem| {
            let is_unchanged = |id: &String| {
                let (logged, now) = (ledger.claims(id), self.draft.claims(id));
                logged.iter().all(|claim| now.contains(claim))
 // Format 1 kept no claim for a row that it rejected, and a blank alone is no dispute.
 && now.iter().any(|claim| claim.says.is_known())
                    && self.draft.said(now, &source).is_some_and(|held| !held.says.is_unreadable())
            };
            problem.is_about(&self.rules.name, old_name)
                && (matches!(problem.kind, ProblemKind::File | ProblemKind::Unfit | ProblemKind::Empty)
                    || matches!(problem.reason, Reason::Column(_))
                    || (problem.kind == ProblemKind::Row
                        && !problem.subject.as_ref().is_some_and(is_unchanged)))
        };
        self.change.ended.extend(intake.problems.iter().filter(is_ended).cloned());
        let overruled = unsure.into_iter().filter_map(|(id, line, says)| {
            review.standing(&id).filter(|stands| !stands.says.agrees_with(says) && !stands.is_ruling())?;
            Some(review.disputed(line, &id, Dispute::OrderUnclear))
        });
        let is_newest = ledger.newest_file(source.feed).is_some_and(|newest| newest.number == source.number);
        let dropped =
            review.dropped(&rest, std::iter::empty()).filter(|_| is_newest).chain(review.shortfall(&rest));
        let found = review.rejections(&rest).chain(dropped).chain(overruled);
        self.change.found.extend(found.filter(|_| !is_superseded));
        let file = source.file_name().unwrap_or_default();
        self.change.found.extend(intake.column_problems(&self.rules.name, file, &rest.doubts));
    }
}
