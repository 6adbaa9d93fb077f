//! One trial's status: the memo, and how far its data can be trusted.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::accounts::Accounts;
use super::notes::notes;
use super::outlook::Outlook;
use super::page::Page;
use super::{memo, words};
use crate::config::Trial;
use crate::model::{Counts, Plan, Position};
use crate::solver::success_probability;
use crate::store::Mail;
use crate::text::count;
use crate::time::{Time, roughly, show};
use crate::trial::{Phase, Problem, TrialState};

const PROBLEMS_SHOWN: usize = 10;

#[derive(Debug, Serialize)]
pub struct Status {
    pub trial: String,
    pub phase: Phase,
    /// `None` if the plan cannot be solved, which is then among the problems.
    #[serde(flatten)]
    pub outlook: Option<Outlook>,
    pub successes: u32,
    pub failures: u32,
    pub control: Option<Counts>,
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
    #[serde(skip)]
    pub plan: Arc<Plan>,
    #[serde(skip)]
    pub at: Position,
    #[serde(skip)]
    now: Time,
}

impl Status {
    pub fn new(trial: &Trial, state: &TrialState, outlook: Option<Outlook>, now: Time) -> Self {
        let plan = trial.plan_of(state).clone();
        let at = state.position(&plan);
        Self {
            trial: trial.id.clone(),
            phase: state.phase(&plan),
            successes: at.counts[0].successes,
            failures: at.counts[0].failures,
            control: plan.design.has_control().then_some(at.counts[1]),
            elapsed: at.elapsed,
            built: plan.projects.iter().map(|project| project.name.clone()).zip(at.site.built).collect(),
            active: plan.name_of(at.site.active),
            rejected_rows: state.rejected_rows(),
            accounts: Accounts::new(&state.ledger),
            blinded: trial.is_blind(state),
            launched: at.launched(&plan),
            last_outcome_at: state.last_outcome,
            last_import_at: state.last_import,
            stale: trial.is_stale(state, now),
            problems: state.problems.iter().cloned().collect(),
            notes: notes(trial, state, &at, outlook.as_ref()),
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
                count(self.at.known(), "outcome"),
                self.phase.words()
            ))),
        }
        page.list(self.notes.iter().cloned());
    }

    pub fn write_data(&self, page: &mut Page) {
        let ago = |time: Time| format!("{} ago, at {}", roughly(self.now - time), show(time));
        let mut freshness = self.last_outcome_at.map_or("No outcome has arrived yet.".into(), |time| {
            format!("The last outcome arrived {}.", ago(time))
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

/// The chance of success as each of at most `most` past periods opened, and now.
pub fn trend(plan: &Plan, state: &TrialState, most: usize) -> Vec<(u32, f64)> {
    let past = (0..).zip(state.waypoints(plan)).step_by(state.closes.len().div_ceil(most).max(1));
    let positions = past.map(|(period, point)| Position::new(plan, point.counts, period, point.site));
    let chance = |at: Position| Some((at.elapsed, success_probability(plan, &at).ok()?));
    positions.chain([state.position(plan)]).filter_map(chance).collect()
}
