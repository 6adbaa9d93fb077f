//! Which part of a trial's state each event goes to, and what it outdates in the others.

use super::{Close, TrialState};
use crate::subjects::{Claims, Import, Input, Ledger, Rank, Says, SubjectKey, Value, subject_key};
use crate::time::{Time, midnight};
use crate::trial::construction::{Report, Work};
use crate::trial::log_events::{
    Accepted, Confirmation, Entry, Event, Exclusion, Outcome, PeriodClosed, PlanText, Retraction,
};

impl TrialState {
    pub fn apply(&mut self, entry: &Entry, recorded: Time) {
        self.activity.started.get_or_insert(recorded);
        let protocol = self.plan.as_ref().map(|logged| &logged.plan.protocol);
        if entry.event.bears_on_the_state() {
            self.stamps.note(&entry.event, recorded, protocol.and_then(|it| it.schedule.calendar));
        }
        match &entry.event {
            Event::Plan(plan) => self.note_plan(plan, recorded),
            Event::Access(readership) => {
                // A blind keeps the trial from ending by itself, which bears on the advice.
                if readership.blinded != self.is_blind() && self.progress.stage.readout.is_some() {
                    self.outdate();
                }
                self.access.declare(readership);
            }
            Event::Disclosure(disclosure) => self.access.disclose(disclosure, recorded),

            Event::Feeds(change) => self.edit_ledger(
                |ledger| (ledger.starts(), ledger.baseline_values().map(|it| it.1).collect::<Vec<_>>()),
                |ledger| ledger.change_feeds(change),
            ),
            Event::Import(import) => self.note_import(import, recorded),
            Event::Claims(change) => self.note_claims(change, recorded),
            Event::Outcome(outcome) | Event::Correction(outcome) => self.note_outcome(outcome, recorded),
            Event::Retraction(retraction) => self.note_retraction(retraction),
            Event::Exclusion(Exclusion { subject, .. }) => self.edit_ledger(
                |ledger| ledger.enrolled(&subject_key(subject)),
                |ledger| ledger.rule(subject, None, None),
            ),
            Event::Upheld(outcome) => self.note_ruling(outcome),
            Event::Confirmation(Confirmation { subject, import }) => self.note_confirmation(subject, *import),

            Event::Rejected(problem) => self.problems.raise(problem, self.ledger.last_rank),
            Event::Mended(problem) => self.problems.end(problem),
            Event::Dismissed(_) => self.problems.dismiss(),
            Event::Accepted(Accepted { file, sha256, same_subjects, .. }) => {
                self.problems.accept(file, sha256, *same_subjects)
            }

            Event::Joined(joined) => {
                let joined = self.rescored(joined);
                self.periods.join(&joined, self.ledger.headcount.as_data(), protocol.map(|it| &it.design));
            }
            Event::PeriodClosed(closed) => self.note_close(closed, entry.happened),
            Event::Construction(report) => {
                self.construction.add(report.clone());
                if self.periods.closes.is_empty() {
                    self.construction.note_date(report, entry.happened);
                }
                self.outdate();
            }
            Event::Look(look) => {
                self.progress.note_look(look, protocol.map(|it| it.design.outcomes()));
                self.outdate();
            }
            Event::Readout(ruling) => self.progress.note_readout(ruling),
            Event::Approval(ruling) => self.progress.note_approval(ruling),
            Event::Reopened(_) => self.progress.reopen(),
            Event::Phase(stage) => {
                self.progress.stage = *stage;
                if std::mem::take(&mut self.periods.is_replaying) {
                    self.outdate();
                }
            }
            Event::Advice(advice) => {
                self.advice.note(advice, recorded);
                if protocol.is_some_and(|it| advice.period.is_multiple_of(it.schedule.review_every)) {
                    self.advice.note_review(advice, &self.construction);
                }
            }
            Event::Clock(correction) => self.access.owe_a_correction(correction.reopened),
            Event::Delivery(_) | Event::Viewed(_) => {}
        }
        if entry.event.reopens_the_period() {
            self.advice.reopen_period();
        }
    }

    fn outdate(&mut self) {
        self.advice.is_current = false;
        // Until the trial gets going, its first period's choice is still open.
        if self.is_new() {
            self.advice.reopen_period();
        }
    }

    fn outdate_data(&mut self) {
        self.cache.clear();
        self.outdate();
    }

    /// Outdates the data if `edit` alters what `watched` gives. No outcome need change with that.
    fn edit_ledger<T: PartialEq>(&mut self, watched: impl Fn(&Ledger) -> T, edit: impl FnOnce(&mut Ledger)) {
        let before = watched(&self.ledger);
        edit(&mut self.ledger);
        if watched(&self.ledger) != before {
            self.outdate_data();
        }
    }

    fn note_import(&mut self, import: &Import, recorded: Time) {
        let has_events = self.plan().is_some_and(|plan| plan.protocol.design.is_time_to_event());
        if has_events && self.cut_offs.note(&self.ledger, &import.input, recorded) {
            self.cache.clear();
        }
        self.ledger.last_rank = import.number;
        match &import.input {
            Input::File(mark) => {
                self.problems.note_taken(&mark.file, import.rank);
                self.ledger.imply_file(&import.feed, mark, import.rank, recorded);
            }
            Input::Queue(mark) => {
                self.ledger.imply_messages(&import.feed, mark);
                self.ledger.note_messages(&import.feed, mark, recorded);
            }
        }
        if import.rank == import.number {
            self.activity.last_import = Some(recorded);
        }
    }

    fn note_claims(&mut self, change: &Claims, recorded: Time) {
        let made =
            change.made.iter().flat_map(|listing| listing.claims()).filter(|_| change.remapped.is_empty());
        made.filter(|(_, claim)| claim.says.is_known())
            .for_each(|(id, _)| self.problems.forget_dismissals(id));
        if !change.remapped.is_empty() {
            self.cut_offs.forget();
            self.cache.clear();
        }
        let has_follow_up = change.has_follow_up();
        let is_watched = !has_follow_up && self.ledger.may_enrol(change);
        let watched: Vec<SubjectKey> = change.subjects().take_while(|_| is_watched).collect();
        self.edit_ledger(
            |ledger| watched.iter().map(|key| beside_outcome(ledger, key)).collect::<Vec<_>>(),
            |ledger| ledger.change_claims(change, recorded),
        );
        if has_follow_up || (!change.made.is_empty() && self.reads_outcome_dates()) {
            self.outdate_data();
        }
    }

    /// A ruling may change only a baseline or a date.
    fn note_ruling(&mut self, outcome @ Outcome { subject, date, baseline, .. }: &Outcome) {
        self.edit_ledger(
            |ledger| ledger.baseline_value(subject),
            |ledger| {
                ledger.rule(subject, Some(outcome.value()), *date);
                if baseline.is_some() {
                    ledger.rule_baseline(subject, *baseline);
                }
            },
        );
        if self.reads_outcome_dates() {
            self.outdate_data();
        }
    }

    /// A new date changes no count, but may change the forecast's cut-off, or which outcomes came first.
    fn reads_outcome_dates(&self) -> bool {
        let accrual = self.plan().and_then(|plan| plan.protocol.design.accrual.as_ref());
        accrual.is_some_and(|accrual| accrual.curve().is_none())
            || self
                .looks_to_judge()
                .first()
                .is_some_and(|look| look.is_in_successes() && look.at < self.known())
    }

    /// A person's event is itself a claim. A feed's follows from claims, except in format 1.
    fn note_outcome(&mut self, outcome @ Outcome { subject, date, .. }: &Outcome, recorded: Time) {
        let is_first_import = *self.activity.first_outcome.get_or_insert(recorded) == recorded;
        self.activity.last_outcome = Some(recorded);
        let (value, line) = (outcome.value(), outcome.line.unwrap_or(0));
        match outcome.import {
            None => self.note_ruling(outcome),
            Some(import) => self.ledger.imply_claim(subject, import, value.into(), line, *date),
        }
        self.recount(subject, Some(value));
        self.note_completion(date.filter(|_| is_first_import).map(midnight));
    }

    fn note_retraction(&mut self, Retraction { subject, import, .. }: &Retraction) {
        match *import {
            None => self.ledger.rule(subject, None, None),
            Some(import) => self.ledger.imply_claim(subject, import, Says::Absent, 0, None),
        }
        self.recount(subject, None);
        self.note_completion(None);
    }

    fn note_confirmation(&mut self, subject: &str, import: Rank) {
        if let Some(value) = self.ledger.counted(subject) {
            self.ledger.imply_claim(subject, import, value.into(), 0, None);
        }
    }

    fn recount(&mut self, id: &str, value: Option<Value>) {
        self.ledger.count(id, value);
        self.problems.forget_dismissals(id);
        self.outdate_data();
    }

    /// In format 1, a trial that was imported whole ended on its own `date`.
    fn note_completion(&mut self, date: Option<Time>) {
        let known = self.ledger.headcount.as_data();
        let complete = self.plan().filter(|plan| known.is_complete(&plan.protocol.design));
        self.periods.completed = complete.and_then(|plan| plan.protocol.schedule.calendar).map(|calendar| {
            let by_date = date.map_or(u32::MAX, |date| calendar.period_at(date));
            self.periods.completed.unwrap_or(self.elapsed().min(by_date) + 1)
        });
    }

    fn note_plan(&mut self, plan: &PlanText, recorded: Time) {
        let (old, new) = (self.plan.replace(plan.clone()).map(|old| old.plan), &plan.plan.protocol);
        if old.as_ref().is_none_or(|old| old.protocol.schedule.calendar != new.schedule.calendar) {
            self.periods.calendar_since = Some(recorded);
            self.construction.redate(|time| new.schedule.calendar.map_or(0, |it| it.period_at(time)));
        }
        if let Some(old) = old {
            self.construction.seal(&old.firm, self.elapsed());
            self.progress.amend(&old.protocol, new, self.ledger.headcount.as_data());
        }
        self.note_completion(None);
        self.outdate_data();
    }

    fn note_close(&mut self, closed: &PeriodClosed, at: Time) {
        let latest = self.construction.reports().last().map_or(&Work::Pause, |report| &report.work);
        if let Some(work) = closed.followed.clone().filter(|work| work != latest) {
            self.construction.add(Report { period: closed.period, work, reason: None });
            // It follows the period's first advice, so it is no answer to the last.
            self.advice.early_reports += 1;
        }
        let data = self.periods.placed().unwrap_or_else(|| self.data());
        self.periods.closes.push(Close { at, data });
        self.construction.fix_dates();
    }
}

/// What the advice takes from a subject besides its outcome.
fn beside_outcome(ledger: &Ledger, key: &str) -> impl PartialEq + use<> {
    (ledger.enrolled(key), ledger.counted_as(key).and_then(|_| ledger.baseline_value(key)))
}

impl Event {
    /// Whether the open period's choice is then to be made afresh.
    fn reopens_the_period(&self) -> bool {
        matches!(
            self,
            Self::Joined(_)
                | Self::PeriodClosed(_)
                | Self::Readout(_)
                | Self::Approval(_)
                | Self::Reopened(_)
        )
    }
}
