//! How each event changes a trial's state.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::{Close, TrialState, Waiting, WentOn, reader, row_of};
use crate::model::{Known, Plan};
use crate::time::{Time, midnight};
use crate::trial::audience::Readership;
use crate::trial::claims::{Observation, Rank, Says, Value, subject_key};
use crate::trial::construction::{Report, Work};
use crate::trial::log_events::{
    Accepted, Advice, Confirmation, Entry, Event, Import, Input, LookVerdict, PeriodClosed, PlanText,
    Retraction,
};
use crate::trial::phase::Phase;
use crate::trial::problems::{Problem, ProblemKind};

impl TrialState {
    pub fn apply(&mut self, entry: &Entry, recorded: Time) {
        self.started.get_or_insert(recorded);
        match &entry.event {
            Event::Plan(plan) => self.note_plan(plan, recorded),
            Event::Access(readership) => self.note_access(readership),
            Event::Feeds(change) => self.ledger.change_feeds(change),
            Event::Import(import) => self.note_import(import, recorded),
            Event::Claims(change) => {
                let made = change
                    .made
                    .iter()
                    .flat_map(|listing| listing.claims())
                    .filter(|_| change.remapped.is_empty());
                made.filter(|(_, claim)| claim.says.is_known())
                    .for_each(|(id, _)| self.forget_dismissals(id));
                self.ledger.change_claims(change);
                if change.has_follow_up() {
                    self.outdate_data();
                }
            }
            Event::Outcome(outcome) | Event::Correction(outcome) => {
                let imported = *self.first_outcome.get_or_insert(recorded) == recorded;
                self.last_outcome = Some(recorded);
                self.note_claim(
                    &outcome.subject,
                    Some(outcome.value()),
                    outcome.import,
                    outcome.line,
                    outcome.date,
                );
                self.recount(&outcome.subject, Some(outcome.value()));
                self.note_completion(outcome.date.filter(|_| imported).map(midnight));
            }
            Event::Retraction(Retraction { subject, import, .. }) => {
                self.note_claim(subject, None, *import, None, None);
                self.recount(subject, None);
                self.note_completion(None);
            }
            Event::Exclusion(exclusion) => self.ledger.rule(&exclusion.subject, None, None),
            Event::Upheld(outcome) => self.ledger.rule(&outcome.subject, Some(outcome.value()), outcome.date),
            Event::Confirmation(Confirmation { subject, import }) => {
                if let Some(value) = self.ledger.counted(subject) {
                    self.note_claim(subject, Some(value), Some(*import), None, None);
                }
            }
            Event::Rejected(problem) => {
                let is_kept_out = matches!(problem.kind, ProblemKind::File | ProblemKind::Held);
                if is_kept_out && problem.file != problem.feed && self.waiting_since(&problem.file).is_none()
                {
                    let (feed, file) = (problem.feed.clone(), problem.file.clone());
                    self.waiting.push(Waiting { feed, file, since: self.ledger.last_rank });
                }
                self.problems.insert((**problem).clone());
            }
            Event::Mended(problem) => {
                self.problems.remove(problem);
                self.accepted.remove(problem);
            }
            Event::Dismissed(_) => {
                let rows = self.problems.iter().filter(|problem| problem.kind == ProblemKind::Row);
                self.dismissed.extend(rows.map(row_of));
                self.problems.retain(|problem| !problem.kind.can_be_dismissed());
                self.accepted.retain(|problem| !problem.kind.can_be_dismissed());
            }
            Event::Accepted(Accepted { file, sha256, .. }) => {
                let is_it =
                    |problem: &Problem| problem.file == *file && problem.sha256.as_ref() == Some(sha256);
                // Accepting a loss leaves nothing to be done.
                self.problems.retain(|problem| !is_it(problem) || problem.kind.is_about_a_file());
                self.accepted.extend(self.problems.iter().filter(|problem| is_it(problem)).cloned());
            }
            Event::Joined(joined) => {
                let design = self.plan().map(|plan| &plan.protocol.design);
                let is_complete = |known: &Known| design.is_some_and(|design| known.is_complete(design));
                let known = joined.past().chain([self.count()]);
                self.completed =
                    (1..).zip(known).find(|(_, known)| is_complete(known)).map(|(closed, _)| closed);
                (self.joined, self.is_replaying) = (Some((**joined).clone()), true);
                self.reopen_period();
            }
            Event::PeriodClosed(closed) => self.note_close(closed, entry.happened),
            Event::Construction(report) => {
                self.construction.add(report.clone());
                if self.closes.is_empty() {
                    self.construction.note_date(report, entry.happened);
                }
                self.outdate();
            }
            Event::Look(look) => {
                let planned = self.plan().map(|plan| plan.protocol.design.outcomes());
                let of = self.looks.remove(&look.number).map_or(planned, |before| before.of);
                if look.verdict == LookVerdict::Continue {
                    self.looks.insert(look.number, WentOn { at: look.at, of });
                }
                self.outdate();
            }
            Event::Readout(ruling) | Event::Approval(ruling) => {
                let is_readout = matches!(entry.event, Event::Readout(_));
                *(if is_readout { &mut self.readout } else { &mut self.approval }) = Some(ruling.clone());
                self.stage.phase = Phase::Running;
                self.reopen_period();
            }
            Event::Reopened(_) => {
                (self.readout, self.approval, self.stage, self.undone) = Default::default();
                self.reopen_period();
            }
            Event::Phase(stage) => {
                self.stage = *stage;
                if std::mem::take(&mut self.is_replaying) {
                    self.outdate();
                }
            }
            Event::Advice(advice) => self.note_advice(advice, recorded),
            Event::Disclosure(disclosure) => {
                for address in &disclosure.to {
                    self.told
                        .insert(reader(disclosure.audience, address), (recorded, disclosure.told.clone()));
                }
            }
            // The store relies on these two changing nothing.
            Event::Delivery(_) | Event::Viewed(_) => {}
        }
    }

    fn outdate(&mut self) {
        self.advice_is_current = false;
        // Until the trial gets going, its first period's choice is still open.
        if self.is_new() {
            self.opening = None;
        }
    }

    fn outdate_data(&mut self) {
        self.cache.clear();
        self.outdate();
    }

    /// A person's event is itself a claim. A feed's follows from claims, except in format 1.
    fn note_claim(
        &mut self,
        id: &str,
        value: Option<Value>,
        import: Option<Rank>,
        line: Option<u64>,
        date: Option<NaiveDate>,
    ) {
        match import {
            None => self.ledger.rule(id, value, date),
            Some(import) => self.ledger.imply_claim(
                id,
                import,
                value.map_or(Says::Absent, Says::from),
                line.unwrap_or(0),
                date,
            ),
        }
    }

    fn recount(&mut self, id: &str, value: Option<Value>) {
        for (says, change) in [(self.ledger.count(id, value), -1), (value.map(Says::from), 1)] {
            let Some((observed, arm)) = says.and_then(|says| says.observed().zip(says.arm())) else {
                continue;
            };
            let count = match observed {
                Observation::Success => &mut self.counts[arm.place()].successes,
                Observation::Failure => &mut self.counts[arm.place()].failures,
                Observation::Censored(_) => &mut self.censored,
                _ => &mut self.results,
            };
            *count = count.saturating_add_signed(change);
        }
        self.forget_dismissals(id);
        self.outdate_data();
    }

    /// In format 1, a trial that was imported whole ended on its own `date`.
    fn note_completion(&mut self, date: Option<Time>) {
        let complete = self.plan().filter(|plan| self.count().is_complete(&plan.protocol.design));
        self.completed = complete.and_then(|plan| plan.protocol.schedule.calendar).map(|calendar| {
            let by_date = date.map_or(u32::MAX, |date| calendar.period_at(date));
            self.completed.unwrap_or(self.elapsed().min(by_date) + 1)
        });
    }

    fn note_import(&mut self, import: &Import, recorded: Time) {
        self.ledger.last_rank = import.number;
        match &import.input {
            Input::File(mark) => {
                if let Some(i) = self.waiting.iter().position(|waiting| waiting.file == mark.file) {
                    // It has not overtaken the files that were waiting behind it.
                    let taken = self.waiting.remove(i);
                    let behind = self.waiting[i..].iter_mut().filter(|waiting| waiting.feed == taken.feed);
                    behind.for_each(|waiting| waiting.since = waiting.since.max(import.rank));
                }
                self.ledger.imply_file(&import.feed, mark, import.rank, recorded);
            }
            Input::Queue(mark) => {
                self.ledger.imply_messages(&import.feed, mark);
                self.ledger.note_messages(&import.feed, mark, recorded);
            }
        }
        if import.rank == import.number {
            self.last_import = Some(recorded);
        }
    }

    fn note_plan(&mut self, plan: &PlanText, recorded: Time) {
        let (old, new) = (self.plan.replace(plan.clone()).map(|old| old.plan), &plan.plan);
        if old.as_ref().is_none_or(|old| old.protocol.schedule.calendar != new.protocol.schedule.calendar) {
            self.calendar_since = Some(recorded);
            self.construction
                .redate(|time| new.protocol.schedule.calendar.map_or(0, |it| it.period_at(time)));
        }
        if let Some(old) = old {
            self.construction.seal(&old.firm, self.elapsed());
            let size = |plan: &Plan| [plan.protocol.design.outcomes(), plan.protocol.schedule.periods];
            let awaits_more = new.protocol.design.outcomes() > old.protocol.design.outcomes()
                && !self.count().is_complete(&new.protocol.design);
            let has_more_review = new.protocol.review_periods > old.protocol.review_periods
                || new.protocol.approval_probability < old.protocol.approval_probability;
            // A person who makes the trial or its review longer has said that it is not over.
            if let Some((stage, _)) = self.undone.take_if(|(_, then)| *then == size(new)) {
                self.stage = stage;
            } else if awaits_more || new.protocol.schedule.periods > old.protocol.schedule.periods {
                // It may be a typo, and putting that right must not move the readout.
                let stage = std::mem::take(&mut self.stage);
                self.undone = self.undone.or(stage.readout.map(|_| (stage, size(&old))));
            } else if has_more_review && self.stage.phase == Phase::Launched {
                self.stage.phase = Phase::InReview;
            }
        }
        self.note_completion(None);
        self.outdate();
    }

    fn note_access(&mut self, readership: &Readership) {
        // A blind keeps the trial from ending by itself, which bears on the advice.
        if readership.blinded != self.is_blind() && self.stage.readout.is_some() {
            self.outdate();
        }
        // Mail to a reader who has left is withdrawn, so one who comes back starts afresh.
        let readers = readership.alerts.iter().flat_map(|it| it.to.iter().map(|to| reader(it.audience, to)));
        let readers: BTreeSet<String> = readers.collect();
        self.told.retain(|reader, _| readers.contains(reader));
        self.was_blinded |= readership.blinded;
        self.keys.extend(readership.keys.clone());
        self.readership = Some(readership.clone());
    }

    fn note_close(&mut self, closed: &PeriodClosed, at: Time) {
        let latest = self.construction.reports().last().map_or(&Work::Pause, |report| &report.work);
        if let Some(work) = closed.followed.clone().filter(|work| work != latest) {
            self.construction.add(Report { period: closed.period, work, reason: None });
            // It follows the period's first advice, so it is no answer to the last.
            self.early_reports += 1;
        }
        let placed = self.joined.as_ref().and_then(|joined| joined.known(self.closes.len()));
        self.closes.push(Close { at, data: placed.unwrap_or_else(|| self.data()) });
        self.construction.fix_dates();
        self.reopen_period();
    }

    /// The open period's choice is to be made afresh.
    fn reopen_period(&mut self) {
        self.opening = None;
        self.outdate();
    }

    fn note_advice(&mut self, advice: &Advice, recorded: Time) {
        let (before, now) = (self.advice.replace(advice.clone()), &advice.solution.recommendation);
        if before.is_none_or(|before| !before.solution.recommendation.says_the_same_as(now)) {
            self.advice_since = Some(recorded);
        }
        self.advice_is_current = true;
        self.opening.get_or_insert_with(|| advice.clone());
        if self.plan().is_some_and(|plan| advice.period.is_multiple_of(plan.protocol.schedule.review_every)) {
            self.early_reports = match self.review.replace(advice.clone()) {
                Some(earlier) if earlier.period != advice.period => 0,
                Some(earlier) if earlier.solution.recommendation.project != now.project => self
                    .construction
                    .choices_from(advice.period)
                    .filter(|&from| from == advice.period)
                    .count(),
                Some(_) => self.early_reports,
                None => 0,
            };
        }
    }

    /// A dismissal covers a row as it was, and not whatever goes wrong once it has been mended.
    fn forget_dismissals(&mut self, id: &str) {
        if !self.dismissed.is_empty() {
            let key = subject_key(id);
            self.dismissed.retain(|(subject, _)| *subject != key);
        }
    }
}
