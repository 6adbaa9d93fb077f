//! One round of decisions about a trial: its plan, its clock and its advice.
//!
//! Each event is folded in as it is made, and the store commits them all or none.

mod clock;
mod clock_reading;
mod ending;
mod inputs;
pub(super) mod look;
pub(super) mod record;
pub(super) mod redo;
pub(super) mod ruling;

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::error::{Result, require};
use crate::model::{Plan, Protocol};
use crate::solver::{self, Precision};
use crate::subjects::{Problem, ProblemKind};
use crate::text::quoted;
use crate::time::Time;
use crate::trial::audience::Readership;
use crate::trial::log_events::{Advice, Entry, Event, PlanText};
use crate::trial::state::TrialState;

pub struct Round<'a> {
    state: &'a mut TrialState,
    pub(super) plan: Arc<Plan>,
    pub(super) follows_advice: bool,
    pub now: Time,
    /// The machine's clock, which dates the files. It differs from `now` while a leap is held.
    shown: Time,
    /// Whether periods close. A dry run of the intake has no use for that, or for its solves.
    has_clock: bool,
    /// No period closes while this is set.
    is_joining: bool,
    /// Told of each solve, so that a long run of them is not taken for a hang.
    pulse: &'a dyn Fn(),
    entries: Vec<Entry>,
}

impl<'a> Round<'a> {
    /// Starts under the logged plan. A trial that has none adopts `plan`.
    pub fn new(state: &'a mut TrialState, plan: &PlanText, follows_advice: bool, now: Time) -> Self {
        let logged = state.plan.as_ref().map(|logged| logged.plan.clone());
        let is_first = logged.is_none();
        let mut round = Self {
            state,
            plan: logged.unwrap_or(plan.plan.clone()),
            follows_advice,
            now,
            shown: now,
            has_clock: true,
            is_joining: false,
            pulse: &|| {},
            entries: Vec::new(),
        };
        if is_first {
            round.emit(Event::Plan(plan.clone().into()), "plan file");
        }
        round
    }

    pub fn without_clock(self) -> Self {
        Self { has_clock: false, ..self }
    }

    pub fn with_clock_showing(self, shown: Time) -> Self {
        Self { shown, ..self }
    }

    pub fn with_pulse(self, pulse: &'a dyn Fn()) -> Self {
        Self { pulse, ..self }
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
        self.state.check_plan(&new.plan, self.follows_advice, self.now)?;
        self.keep_following();
        self.plan = new.plan.clone();
        self.emit(Event::Plan(new.clone().into()), "plan file");
        Ok(())
    }

    /// Puts on record who may know what, if that has changed.
    pub fn declare(&mut self, readership: &Readership) {
        if self.state.access.readership.as_ref() != Some(readership) {
            self.emit(Event::Access(readership.clone().into()), "configuration");
        }
    }

    /// Takes in whatever `inputs` finds, closes the periods that are due, and advises.
    /// `inputs` says whether it has seen all that is waiting.
    pub fn run(&mut self, inputs: impl FnOnce(&mut Round) -> bool) {
        if self.state.stamps.would_be_cleared(self.now) {
            self.emit(Event::Clock(Box::default()), "clock");
        }
        self.is_joining = self.state.is_joining(&self.plan.protocol, self.now);
        if !self.is_joining {
            // Periods that were missed close on what was known in them.
            self.catch_up();
        }
        let has_all = inputs(self);
        if self.is_joining || self.state.is_joining(&self.plan.protocol, self.now) {
            let is_partial = !has_all && self.state.is_late(&self.plan.protocol);
            if is_partial || self.state.join_waits_for(&self.plan.protocol, self.now).is_some() {
                return;
            }
            self.join(None);
        }
        self.catch_up();
        self.advise();
    }

    pub(super) fn advise(&mut self) {
        let unsolvable = |problem: &Problem| problem.kind == ProblemKind::Solver;
        let tried = self.entries.is_empty() && self.state.problems.iter().any(unsolvable);
        let is_ours = |advice: &Advice| advice.solver == solver::VERSION;
        if self.state.advice.current().is_some_and(is_ours) || tried {
            return;
        }
        (self.pulse)();
        let at = self.state.position(&self.plan);
        match solver::advise(&self.plan, &at, Precision::Auto) {
            Ok(solved) => {
                let advice = Advice {
                    period: at.elapsed,
                    counts: at.counts,
                    results: self.plan.protocol.design.counted().is_none().then_some(at.known()),
                    solution: solved.solution,
                    solver: solver::VERSION,
                };
                self.emit(Event::Advice(advice.into()), "solver");
                self.replace_problems(unsolvable, []);
            }
            Err(error) => self.replace_problems(
                unsolvable,
                [Problem::new(ProblemKind::Solver, "", "the plan", error.into())],
            ),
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
            .iter()
            .filter(|new| !self.state.problems.contains(new))
            .map(|new| (Event::Rejected(new.clone().into()), new.file.clone()));
        for (event, source) in mended.chain(found).collect::<Vec<_>>() {
            self.emit(event, &source);
        }
    }
}

impl TrialState {
    /// Fails if `new` cannot follow on from what has happened, or its calendar cannot be meant.
    pub fn check_plan(&self, new: &Plan, follows_advice: bool, now: Time) -> Result<()> {
        self.check_calendar(&new.protocol, follows_advice, now)?;
        self.check_looks(new)?;
        for project in self.construction.reports().iter().filter_map(|report| report.work.project()) {
            require!(
                new.firm.project_index(project).is_some(),
                "work is on record for {}, so the plan must keep a project of that name",
                quoted(project)
            );
        }
        require!(
            self.periods.closes.is_empty()
                || self
                    .plan()
                    .is_none_or(|old| old.protocol.schedule.calendar == new.protocol.schedule.calendar),
            "periods have closed, so schedule.start and schedule.period cannot change; \
             restore them, or give the trial a new id"
        );
        let kind = |Protocol { design, .. }: &Protocol| (design.endpoint, design.is_pooled);
        require!(
            self.plan().is_none_or(|old| kind(&old.protocol) == kind(&new.protocol))
                || !self.ledger.has_data(),
            "subjects are on record, so trial.endpoint and trial.view cannot change; restore them, or give the \
             trial a new id, and for the pooled view a new database"
        );
        require!(
            self.known() == 0
                || new.protocol.design.is_randomised()
                || self.plan().is_none_or(|old| !old.protocol.design.is_randomised()),
            "outcomes are counted in two arms, so the plan must keep trial.control; restore it, or give the trial a new id"
        );
        Ok(())
    }
}
