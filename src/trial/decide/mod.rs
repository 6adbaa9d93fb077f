//! One round of decisions about a trial: its plan, its clock and its advice.
//!
//! Each event is folded in as it is made, and the store commits them all or none.

pub(super) mod intake;

pub(super) mod record;

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::{Result, require};
use crate::model::Plan;
use crate::solver::{self, Precision};
use crate::text::quoted;
use crate::time::Time;
use crate::trial::construction::Work;
use crate::trial::event::{Advice, Entry, Event, PeriodClosed, PlanText};
use crate::trial::joining::by_dates;
use crate::trial::problem::{Problem, ProblemKind};
use crate::trial::state::TrialState;

pub struct Pass<'a> {
    state: &'a mut TrialState,
    pub(super) plan: Arc<Plan>,
    pub(super) follows_advice: bool,
    pub now: Time,
    /// Whether periods close. A rehearsal of the intake has no use for that, or for its solves.
    has_clock: bool,
    entries: Vec<Entry>,
}

impl<'a> Pass<'a> {
    /// Starts under the logged plan. A trial that has none adopts `plan`.
    pub fn new(state: &'a mut TrialState, plan: &PlanText, follows_advice: bool, now: Time) -> Self {
        let logged = state.plan.as_ref().map(|logged| logged.plan.clone());
        let is_first = logged.is_none();
        let mut pass = Self {
            state,
            plan: logged.unwrap_or(plan.plan.clone()),
            follows_advice,
            now,
            has_clock: true,
            entries: Vec::new(),
        };
        if is_first {
            pass.emit(Event::Plan(plan.clone().into()), "plan file");
        }
        pass
    }

    pub fn without_clock(self) -> Self {
        Self { has_clock: false, ..self }
    }

    pub fn state(&self) -> &TrialState {
        self.state
    }

    pub fn finish(self) -> Vec<Entry> {
        self.entries
    }

    pub fn emit(&mut self, event: Event, source: &str) {
        self.push(Entry { event, happened: self.now, source: source.into() });
    }

    pub fn push(&mut self, entry: Entry) {
        self.state.apply(&entry, self.now);
        self.entries.push(entry);
    }

    /// Adopts `new` if it differs from the logged plan, and can follow on from the history.
    pub fn amend(&mut self, new: &PlanText) -> Result<()> {
        if new.plan == self.plan {
            return Ok(());
        }
        self.state.check_amendment(&new.plan)?;
        self.plan = new.plan.clone();
        self.emit(Event::Plan(new.clone().into()), "plan file");
        Ok(())
    }

    /// Takes in whatever `inputs` finds, closes the periods that are due, and advises.
    pub fn run(&mut self, inputs: impl FnOnce(&mut Pass)) {
        let passed = self.plan.schedule.calendar.map_or(0, |calendar| calendar.period_at(self.now));
        if self.state.is_new() && passed > 0 {
            // Joined midway: outcomes go in among the past periods, where they belong.
            let mut scratch = self.state.clone();
            let mut rehearsal = Pass {
                state: &mut scratch,
                plan: self.plan.clone(),
                entries: Vec::new(),
                follows_advice: false,
                now: self.now,
                has_clock: true,
            };
            inputs(&mut rehearsal);
            for (period, entry) in by_dates(&self.plan.clone(), rehearsal.entries, passed).0 {
                self.close_until(period);
                self.push(entry);
            }
        } else {
            // Periods that were missed close on what was known in them.
            self.tick();
            inputs(self);
        }
        self.tick();
        self.advise();
    }

    /// Closes every period that the clock has passed.
    pub fn tick(&mut self) {
        if !self.has_clock {
            return;
        }
        self.close_until(match self.plan.schedule.calendar {
            Some(calendar) => calendar.period_at(self.now),
            None if self.state.is_read_out() => 0,
            None => self.plan.outcome_clock(self.state.known()),
        });
    }

    pub(super) fn close_until(&mut self, until: u32) {
        // A mistyped start must not fill the log.
        let until = until.min(10 * self.plan.schedule.periods + self.plan.review_periods + 1000);
        self.open();
        while self.state.elapsed() < until && self.has_open_period() {
            self.close_as("clock");
        }
    }

    pub(super) fn close_as(&mut self, source: &str) {
        let period = self.state.elapsed();
        let followed = self.follows_advice.then(|| {
            let project =
                self.state.opening.as_ref().and_then(|advice| advice.solution.recommendation.project.clone());
            project.map_or(Work::Pause, |project| Work::Build { project })
        });
        let happened = self.plan.schedule.calendar.map_or(self.now, |calendar| calendar.opens(period + 1));
        self.push(Entry {
            event: Event::PeriodClosed(PeriodClosed { period, followed }),
            happened,
            source: source.into(),
        });
        self.open();
    }

    fn has_open_period(&self) -> bool {
        let (at, is_over) = (self.state.position(&self.plan), self.state.is_over(&self.plan));
        if at.left > 0 {
            // A trial that only the model has given up on keeps its clock: going quiet would tell.
            return !(is_over && self.state.is_read_out());
        }
        // A regulator may take longer than planned, and building goes on meanwhile.
        self.plan.schedule.calendar.is_some() && at.trial_left == 0 && !is_over
    }

    /// A choice that binds a whole period, or a whole review, is made before its outcomes are seen.
    fn open(&mut self) {
        let every = self.plan.schedule.review_every;
        let is_review = every > 1 && self.state.elapsed().is_multiple_of(every);
        if self.state.opening.is_none() && (self.follows_advice || is_review) {
            self.advise();
        }
    }

    pub(super) fn advise(&mut self) {
        let unsolvable = |problem: &Problem| problem.kind == ProblemKind::Solver;
        let tried = self.entries.is_empty() && self.state.problems.iter().any(unsolvable);
        if self.state.advice_is_current || tried {
            return;
        }
        let at = self.state.position(&self.plan);
        match solver::advise(&self.plan, &at, Precision::Auto) {
            Ok(solved) => {
                let advice = Advice {
                    period: at.elapsed,
                    counts: at.counts,
                    solution: solved.solution,
                    solver: solver::VERSION,
                };
                self.emit(Event::Advice(advice.into()), "solver");
                self.replace_problems(unsolvable, []);
            }
            Err(error) => {
                self.replace_problems(unsolvable, [Problem::new(ProblemKind::Solver, "", "the plan", error)])
            }
        }
    }

    /// Makes `current` the problems `in_scope`, with events for the difference alone.
    pub fn replace_problems(
        &mut self,
        in_scope: impl Fn(&Problem) -> bool,
        current: impl IntoIterator<Item = Problem>,
    ) {
        let current: BTreeSet<Problem> = current.into_iter().collect();
        let mended = self.state.problems.iter().filter(|old| in_scope(old) && !current.contains(old));
        let mended = mended.map(|old| (Event::Mended(old.clone().into()), old.file.clone()));
        let found = current
            .difference(&self.state.problems)
            .map(|new| (Event::Rejected(new.clone().into()), new.file.clone()));
        for (event, source) in mended.chain(found).collect::<Vec<_>>() {
            self.emit(event, &source);
        }
    }
}

impl TrialState {
    /// Fails if `new` cannot follow on from what has happened.
    pub fn check_amendment(&self, new: &Plan) -> Result<()> {
        for project in self.construction.reports().iter().filter_map(|report| report.work.project()) {
            require!(
                new.project_index(project).is_some(),
                "work is on record for {}, so the plan must keep a project of that name",
                quoted(project)
            );
        }
        require!(
            self.closes.is_empty()
                || self.plan().is_none_or(|old| old.schedule.calendar == new.schedule.calendar),
            "periods have closed, so schedule.start and schedule.period cannot change; \
             restore them, or give the trial a new id"
        );
        require!(
            self.known() == 0
                || new.design.is_randomised()
                || self.plan().is_none_or(|old| !old.design.is_randomised()),
            "outcomes are counted in two arms, so the plan must keep trial.control; restore it, or give the trial a new id"
        );
        Ok(())
    }
}
