//! One trial's status: the memo, and how far its data can be trusted.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::notes::notes;
use super::outlook::Outlook;
use super::page::Page;
use super::row_counts::Accounts;
use super::subjects::Subjects;
use super::{memo, words};
use crate::config::Trial;
use crate::health::ServiceFault;
use crate::model::{Counts, Plan, Position};
use crate::solver::success_probability;
use crate::subjects::Problem;
use crate::text::count;
use crate::time::{Time, roughly, show};
use crate::trial::{Mail, Phase, TrialState};

const PROBLEMS_SHOWN: usize = 10;

#[derive(Debug, Serialize)]
pub struct Status {
    pub trial: String,
    pub phase: Phase,
    /// `None` if the plan cannot be solved, which is then among the problems.
    #[serde(flatten)]
    pub outlook: Option<Outlook>,
    pub successes: Option<u32>,
    pub failures: Option<u32>,
    pub control: Option<Counts>,
    #[serde(flatten)]
    pub subjects: Subjects,
    pub elapsed: u32,
    pub built: BTreeMap<String, u32>,
    pub active: Option<String>,
    pub rejected_rows: usize,
    #[serde(flatten)]
    pub accounts: Accounts,
    pub blinded: bool,
    pub launched: Option<bool>,
    pub last_outcome_at: Option<Time>,
    pub last_import_at: Option<Time>,
    pub stale: bool,
    pub problems: Vec<Problem>,
    pub notes: Vec<String>,
    pub faults: Vec<ServiceFault>,
    #[serde(skip)]
    pub plan: Arc<Plan>,
    #[serde(skip)]
    pub at: Position,
    #[serde(skip)]
    now: Time,
}

impl Status {
    pub fn new(trial: &Trial, state: &TrialState, mut outlook: Option<Outlook>, now: Time) -> Self {
        let plan = trial.plan_of(state).clone();
        let at = state.position(&plan);
        let (counts, subjects) =
            (plan.protocol.design.counted().map(|_| at.counts), Subjects::new(&plan.protocol, state, now));
        outlook.iter_mut().flat_map(|it| &mut it.forecast).for_each(|test| test.not_before(now.date_naive()));
        Self {
            trial: trial.id.clone(),
            phase: state.phase(&plan),
            successes: counts.map(|counts| counts[0].successes),
            failures: counts.map(|counts| counts[0].failures),
            control: counts.filter(|_| plan.protocol.design.has_control()).map(|counts| counts[1]),
            elapsed: at.elapsed,
            built: plan.firm.projects.iter().map(|project| project.name.clone()).zip(at.site.built).collect(),
            active: plan.firm.name_of(at.site.active),
            rejected_rows: state.problems.rejected_rows(),
            accounts: Accounts::new(&state.ledger),
            blinded: trial.is_blind(state),
            launched: at.launched(&plan.protocol),
            last_outcome_at: state.activity.last_outcome,
            last_import_at: state.activity.last_import,
            stale: trial.is_stale(state, now),
            problems: state.problems.iter().cloned().collect(),
            notes: [notes(trial, state, &at, outlook.as_ref()), subjects.cautions.clone()].concat(),
            faults: Vec::new(),
            subjects,
            outlook,
            plan,
            at,
            now,
        }
    }

    /// Under a blind, this is the only place but the outbox where a full report's failure shows.
    pub fn note_mail(&mut self, unsent: &[Mail]) {
        let stuck = unsent.iter().filter(|mail| mail.trial == self.trial && mail.is_undeliverable());
        self.notes.extend(stuck.map(|mail| {
            format!("Mail {} to {} is undeliverable; `trialwatch outbox` gives the reason.", mail.id, mail.to)
        }));
    }

    pub fn write_advice(&self, page: &mut Page) {
        if self.blinded {
            page.paragraph(words::CONFIDENTIAL);
        }
        match &self.outlook {
            Some(outlook) => memo::write(page, &self.plan, &self.at, outlook, Some(self.phase)),
            None => drop(page.lead(format!(
                "No advice: the plan cannot be solved. {} counted. Phase: {}.",
                count(self.at.known(), self.plan.protocol.design.noun()),
                self.phase.words()
            ))),
        }
        page.list(self.notes.iter().cloned());
        self.subjects.write(page, &self.plan.protocol);
    }

    pub fn write_data(&self, page: &mut Page) {
        let ago = |time: Time| format!("{} ago, at {}", roughly(self.now - time), show(time));
        // Follow-up grows with no new outcome.
        let (what, last) = match self.plan.protocol.design.is_time_to_event() {
            true => ("update", self.last_import_at.max(self.last_outcome_at)),
            false => ("outcome", self.last_outcome_at),
        };
        let mut freshness = last.map_or(format!("No {what} has arrived yet."), |time| {
            format!("The last {what} arrived {}.", ago(time))
        });
        if self.stale {
            freshness += " The feed is stale.";
        }
        if self.rejected_rows > 0 {
            freshness += &format!(" Rejected or disputed: {}.", count(self.rejected_rows, "row"));
        }
        page.paragraph(freshness);
        self.accounts.write(page);
        let more = self.problems.len().checked_sub(PROBLEMS_SHOWN).filter(|&more| more > 0);
        let more = more.map(|more| format!("and {more} more, which `trialwatch status --json` lists"));
        page.list(self.problems.iter().take(PROBLEMS_SHOWN).map(Problem::to_string).chain(more));
    }

    pub fn text(&self) -> String {
        let mut page = Page::default();
        page.heading(&self.trial);
        for fault in &self.faults {
            page.lead(format!("Fault: {}.", fault.reason));
        }
        self.write_advice(&mut page);
        self.write_data(&mut page);
        page.text()
    }

    pub fn headline(&self) -> String {
        self.outlook
            .as_ref()
            .map_or("no advice".into(), |outlook| words::recommendation(&outlook.solution.recommendation))
    }
}

/// The chance of success as each of at most `most` past periods opened, and now. It is for mail, which
/// is written without the log, so it prices the past by today's plan. A page uses `audit::chances`.
pub fn trend(plan: &Plan, state: &TrialState, most: usize) -> Vec<(u32, f64)> {
    let today = state.position(plan);
    let past = (0..).zip(state.waypoints(plan)).step_by(state.periods.closes.len().div_ceil(most).max(1));
    let positions = past.map(|(period, point)| {
        let held = today.held.counts().iter().copied().take_while(|&at| at <= point.known());
        let at = Position { held: held.collect(), ..Position::untimed(&plan.protocol, point, period) };
        let at = Position { first_outcomes: today.first_outcomes, ..at };
        let end = state.progress.readout.as_ref().or(state.progress.approval.as_ref());
        // Once the end is on record, the counts no longer say how the trial stands.
        if end.is_some_and(|end| end.period <= period) { Position { elapsed: period, ..today } } else { at }
    });
    let chance = |at: Position| Some((at.elapsed, success_probability(&plan.protocol, &at).ok()?));
    positions.chain([today]).filter_map(chance).collect()
}
