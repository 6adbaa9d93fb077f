//! A trial's state: the fold of its events, and nothing else.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::claims::rows::subject_key;
use super::construction::{Construction, Report, Work};
use super::event::{
    Advice, Audience, Entry, Event, FileMark, Import, Input, PlanText, QueueMark, Ruling, Told, Value,
};
use super::problem::{Problem, ProblemKind};
use crate::model::{Choice, Counts, Plan, Position};
use crate::solver::Waypoint;
use crate::time::{Time, midnight};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrialState {
    pub plan: Option<PlanText>,
    pub started: Option<Time>,
    pub counts: [Counts; 2],
    pub(super) subjects: HashMap<String, Subject>,
    /// One for each closed period.
    pub closes: Vec<Close>,
    pub construction: Construction,
    /// The periods closed once the period with the last planned outcome has.
    completed: Option<u32>,
    pub readout: Option<Ruling>,
    pub approval: Option<Ruling>,

    first_outcome: Option<Time>,
    pub last_outcome: Option<Time>,
    pub last_import: Option<Time>,
    /// One for each import, and for each value recorded by hand; number n is at n - 1.
    pub(super) origins: Vec<Origin>,
    pub feeds: BTreeMap<String, Cursor>,
    /// Each content ever taken, by its hash: its rank, and the file that it came in.
    pub(super) contents: BTreeMap<String, (u32, String)>,
    pub(super) accepted: BTreeSet<(String, String)>,
    pub problems: BTreeSet<Problem>,

    pub advice: Option<Advice>,
    /// Nothing that bears on the advice has happened since.
    pub advice_is_current: bool,
    /// Since when its gist has stood.
    pub advice_since: Option<Time>,
    /// The first advice of the open period, and of the latest planned review.
    pub(super) opening: Option<Advice>,
    pub review: Option<Advice>,
    told: BTreeMap<String, (Time, Told)>,
}

/// Stored as a bare array, since a snapshot holds one for each subject.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "[u32; 3]", into = "[u32; 3]")]
pub(super) struct Subject {
    /// None once retracted.
    pub value: Option<Value>,
    pub origin: u32,
    /// The value that the last change replaced, until another feed agrees with the change.
    pub replaced: Option<Value>,
}

impl From<Subject> for [u32; 3] {
    fn from(subject: Subject) -> Self {
        let code = |value: Option<Value>| value.map_or(0, |v| 1 + u32::from(v.success) + 2 * v.arm as u32);
        [code(subject.value), subject.origin, code(subject.replaced)]
    }
}

impl From<[u32; 3]> for Subject {
    fn from([value, origin, replaced]: [u32; 3]) -> Self {
        let arm = |code: u32| if code > 2 { super::Arm::Control } else { super::Arm::Treatment };
        let decode =
            |code: u32| (code > 0).then(|| Value { success: code.is_multiple_of(2), arm: arm(code) });
        Self { value: decode(value), origin, replaced: decode(replaced) }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Origin {
    /// None for a person.
    pub feed: Option<String>,
    pub file: Option<String>,
    pub rank: u32,
}

/// How far a feed has been read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cursor {
    pub(super) files: BTreeMap<String, FileMark>,
    /// The rank and the time of change of its newest file.
    pub(super) newest: Option<(u32, Time)>,
    pub queue: Option<QueueMark>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Close {
    pub at: Time,
    pub counts: [Counts; 2],
}

impl TrialState {
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref().map(|stored| &*stored.plan)
    }

    pub fn elapsed(&self) -> u32 {
        self.closes.len() as u32
    }

    pub fn known(&self) -> u32 {
        self.counts[0].total() + self.counts[1].total()
    }

    /// Whether neither an outcome nor the close of a period has been seen.
    pub fn is_new(&self) -> bool {
        self.first_outcome.is_none() && self.closes.is_empty()
    }

    pub fn rejected_rows(&self) -> usize {
        self.problems.iter().filter(|problem| problem.kind == ProblemKind::Row).count()
    }

    /// The advice, unless it is out of date.
    pub fn current_advice(&self) -> Option<&Advice> {
        self.advice.as_ref().filter(|_| self.advice_is_current)
    }

    /// What a reader last heard, and when.
    pub fn told(&self, audience: Audience, address: &str) -> Option<&(Time, Told)> {
        self.told.get(&reader(audience, address))
    }

    /// Whether the real result is out, which lifts a blind.
    pub fn is_read_out(&self) -> bool {
        self.readout.is_some() || self.approval.as_ref().is_some_and(|approval| approval.positive)
    }

    pub fn position(&self, plan: &Plan) -> Position {
        let elapsed = self.elapsed();
        let mut at = Position::new(plan, self.counts, elapsed, self.construction.during(plan, elapsed));
        if let Some(readout) = &self.readout {
            at = Position { passed: Some(readout.positive), ..at }.reading_out(plan, readout.period);
        } else if let Some(completed) = self.completed {
            let planned = if plan.schedule.forecast { 0 } else { plan.schedule.periods };
            at = at.reading_out(plan, completed.max(planned));
        }
        if let Some(approval) = &self.approval {
            let passed = if approval.positive { Some(true) } else { at.passed };
            at = Position { passed, approval: approval.positive.into(), trial_left: 0, left: 0, ..at };
        }
        Position { standing: self.standing_advice(plan, &at), ..at }
    }

    /// A review's advice would otherwise lapse in the next period, before anyone could act on it.
    fn standing_advice(&self, plan: &Plan, at: &Position) -> Option<Choice> {
        let is_latest = |review: &&Advice| at.elapsed - review.period < plan.schedule.review_every;
        let review =
            self.review.as_ref().filter(|review| at.next_review(plan) > at.elapsed && is_latest(review))?;
        let answers =
            |report: &Report| report.period >= review.period && !matches!(report.work, Work::Progress { .. });
        let project =
            review.solution.recommendation.project.as_deref().and_then(|name| plan.project_index(name));
        (!self.construction.reports().iter().any(answers))
            .then_some(project.filter(|&i| at.site.work_left(plan, i) > 0))
    }

    /// Whether the product has launched or been given up, so that nothing more will be said.
    pub fn is_over(&self, plan: &Plan) -> bool {
        self.approval.is_some() || self.position(plan).launched(plan).is_some()
    }

    /// What was known and built as each closed period opened.
    pub fn waypoints(&self, plan: &Plan) -> Vec<Waypoint> {
        let counts = std::iter::once(Default::default()).chain(self.closes.iter().map(|close| close.counts));
        let waypoint = |(period, counts)| Waypoint { counts, site: self.construction.opening(plan, period) };
        (0..self.elapsed()).zip(counts).map(waypoint).collect()
    }

    pub(super) fn origin(&self, number: u32) -> Option<&Origin> {
        self.origins.get((number as usize).checked_sub(1)?)
    }

    pub fn apply(&mut self, entry: &Entry, recorded: Time) {
        self.started.get_or_insert(recorded);
        match &entry.event {
            Event::Plan(plan) => {
                if let Some(old) = self.plan.replace((**plan).clone()) {
                    self.construction.seal(&old.plan, self.closes.len() as u32);
                }
                self.note_completion(None);
                self.outdate();
            }
            Event::Import(import) => self.note_import(import, recorded),
            Event::Outcome(outcome) | Event::Correction(outcome) => {
                let imported = *self.first_outcome.get_or_insert(recorded) == recorded;
                self.last_outcome = Some(recorded);
                self.set(&outcome.subject, Some(outcome.value()), outcome.import);
                self.note_completion(outcome.date.filter(|_| imported).map(midnight));
            }
            Event::Retraction(retraction) => {
                self.set(&retraction.subject, None, retraction.import);
                self.note_completion(None);
            }
            Event::Confirmation(confirmation) => {
                if let Some(subject) = self.subjects.get_mut(&*subject_key(&confirmation.subject)) {
                    (subject.origin, subject.replaced) = (confirmation.import, None);
                }
            }
            Event::Rejected(problem) => drop(self.problems.insert((**problem).clone())),
            Event::Mended(problem) => drop(self.problems.remove(problem)),
            Event::Dismissed(_) => self.problems.retain(|problem| !problem.kind.can_be_dismissed()),
            Event::Accepted(accepted) => {
                self.accepted.insert((accepted.file.clone(), accepted.sha256.clone()));
            }
            Event::PeriodClosed(closed) => {
                let latest = self.construction.reports().last().map_or(&Work::Pause, |report| &report.work);
                if let Some(work) = closed.followed.clone().filter(|work| work != latest) {
                    self.construction.add(Report { period: closed.period, work, reason: None });
                }
                self.closes.push(Close { at: entry.happened, counts: self.counts });
                self.opening = None;
                self.outdate();
            }
            Event::Construction(report) => {
                self.construction.add(report.clone());
                self.outdate();
            }
            Event::Readout(ruling) | Event::Approval(ruling) => {
                let is_readout = matches!(entry.event, Event::Readout(_));
                *(if is_readout { &mut self.readout } else { &mut self.approval }) = Some(ruling.clone());
                self.opening = None;
                self.outdate();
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

    fn set(&mut self, id: &str, value: Option<Value>, import: Option<u32>) {
        let origin = import.unwrap_or_else(|| {
            self.origins.push(Origin { feed: None, file: None, rank: self.origins.len() as u32 + 1 });
            self.origins.len() as u32
        });
        let blank = Subject { value: None, origin, replaced: None };
        let subject = self.subjects.entry(subject_key(id).into_owned()).or_insert(blank);
        for (value, change) in [(subject.value, -1), (value, 1)] {
            if let Some(Value { success, arm }) = value {
                let counts = &mut self.counts[arm as usize];
                let count = if success { &mut counts.successes } else { &mut counts.failures };
                *count = count.saturating_add_signed(change);
            }
        }
        *subject = Subject { value, origin, replaced: subject.value };
        self.outdate();
    }

    /// A trial that was imported whole ended on its own `date`, not on the day of the import.
    fn note_completion(&mut self, date: Option<Time>) {
        let complete = self.plan().filter(|plan| plan.design.missing(self.counts) == [0, 0]);
        self.completed = complete.and_then(|plan| plan.schedule.calendar).map(|calendar| {
            let by_date = date.map_or(u32::MAX, |date| calendar.period_at(date));
            self.completed.unwrap_or(self.elapsed().min(by_date) + 1)
        });
    }

    fn note_import(&mut self, import: &Import, recorded: Time) {
        let file = if let Input::File(mark) = &import.input { Some(mark.file.clone()) } else { None };
        self.origins.push(Origin { feed: Some(import.feed.clone()), file, rank: import.rank });
        let cursor = self.feeds.entry(import.feed.clone()).or_default();
        match &import.input {
            Input::Queue(mark) => cursor.queue = Some(mark.clone()),
            Input::File(mark) => {
                cursor.files.insert(mark.file.clone(), mark.clone());
                if cursor.newest.is_none_or(|(rank, _)| import.rank > rank) {
                    cursor.newest = Some((import.rank, mark.modified.min(recorded)));
                }
                let content = self.contents.entry(mark.sha256.clone()).or_default();
                if content.1.is_empty() || import.rank > content.0 {
                    *content = (import.rank, mark.file.clone());
                }
                self.accepted.remove(&(mark.file.clone(), mark.sha256.clone()));
            }
        }
        if import.rank == import.number {
            self.last_import = Some(recorded);
        }
    }

    fn note_advice(&mut self, advice: &Advice, recorded: Time) {
        let before = self.advice.replace(advice.clone());
        // Only a trial that passed has periods beyond its horizon, so a review in one would tell.
        let is_overrun = before.as_ref().is_some_and(|before| before.solution.options.is_empty());
        if before.is_none_or(|before| {
            !before.solution.recommendation.says_the_same_as(&advice.solution.recommendation)
        }) {
            self.advice_since = Some(recorded);
        }
        self.advice_is_current = true;
        if self.opening.is_none() {
            self.opening = Some(advice.clone());
            if !is_overrun
                && self.plan().is_some_and(|plan| advice.period.is_multiple_of(plan.schedule.review_every))
            {
                self.review = Some(advice.clone());
            }
        }
    }
}

fn reader(audience: Audience, address: &str) -> String {
    format!("{}:{}", audience.name(), address.to_lowercase())
}
