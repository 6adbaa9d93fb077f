//! A trial's state: the fold of its events, and nothing else.

mod cache;
mod fold;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::audience::{Audience, Readership};
use super::claims::{Ledger, Rank, subject_key};
use super::construction::Construction;
use super::joined_history::Joined;
use super::log_events::{Advice, PlanText, Ruling};
use super::mail::Told;
use super::phase::Stage;
use super::problems::{Problem, ProblemKind};
use crate::model::{Counts, Known, Plan, Waypoint};
use crate::time::Time;
use cache::Cache;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrialState {
    pub plan: Option<PlanText>,
    pub started: Option<Time>,
    /// Each subject who counts is in one of these three: yes/no by arm, other results, or censored.
    pub counts: [Counts; 2],
    pub(super) results: u32,
    pub(super) censored: u32,
    #[serde(skip)]
    pub(super) cache: Cache,
    pub ledger: Ledger,
    /// One for each closed period.
    pub closes: Vec<Close>,
    pub construction: Construction,
    /// The periods closed once the period with the last planned outcome has.
    pub(super) completed: Option<u32>,
    /// How far the trial has come by the log, whatever the data say since.
    pub(super) stage: Stage,
    /// The stage that an amendment last took it back from, with the outcomes and periods planned then.
    undone: Option<(Stage, [u32; 2])>,
    /// When the plan got its present calendar, and how the periods before then were filled.
    pub(super) calendar_since: Option<Time>,
    pub joined: Option<Joined>,
    /// From the `joined` event to the next `phase`, what is known is what it placed.
    pub(super) is_replaying: bool,
    /// By number, the looks that said to go on.
    pub(super) looks: BTreeMap<usize, WentOn>,
    pub readout: Option<Ruling>,
    pub approval: Option<Ruling>,

    pub(super) first_outcome: Option<Time>,
    pub last_outcome: Option<Time>,
    pub last_import: Option<Time>,
    /// Open problems that a person has accepted, and that the next round acts on.
    accepted: BTreeSet<Problem>,
    /// The subject or the place, and the reason, of each row that a person has dismissed.
    dismissed: BTreeSet<(String, String)>,
    /// Files that were refused or held and have not been taken since, in the order that they came.
    waiting: Vec<Waiting>,
    pub problems: BTreeSet<Problem>,

    pub advice: Option<Advice>,
    /// Nothing that bears on the advice has happened since.
    pub advice_is_current: bool,
    /// Since when its gist has stood.
    pub advice_since: Option<Time>,
    /// The first advice of the open period.
    pub(super) opening: Option<Advice>,
    /// The last advice of the latest planned review, and how many reports of its period came before it.
    pub review: Option<Advice>,
    pub(super) early_reports: usize,

    pub readership: Option<Readership>,
    pub was_blinded: bool,
    /// Each releaser's latest key. A name that has had one never does without.
    pub keys: BTreeMap<String, String>,
    told: BTreeMap<String, (Time, Told)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Waiting {
    feed: String,
    file: String,
    /// The last import or ruling that came before it.
    since: Rank,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct WentOn {
    pub at: u32,
    /// The outcomes that were planned in all when it was first recorded.
    pub of: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Close {
    pub at: Time,
    pub data: Known,
}

impl Close {
    pub fn known(&self) -> u32 {
        self.data.results()
    }
}

impl TrialState {
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref().map(|stored| &*stored.plan)
    }

    pub fn elapsed(&self) -> u32 {
        self.closes.len() as u32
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
        self.readout.is_some() || self.approval.is_some()
    }

    /// Whether the log has the trial as blinded.
    pub fn is_blind(&self) -> bool {
        self.readership.as_ref().is_some_and(|readership| readership.blinded) && !self.is_read_out()
    }

    /// What was known and built as each closed period opened.
    pub fn waypoints(&self, plan: &Plan) -> Vec<Waypoint> {
        let data = std::iter::once(Known::default()).chain(self.closes.iter().map(|close| close.data));
        let waypoint = |(period, data): (u32, Known)| Waypoint {
            counts: data.counts,
            summary: data.summary(&plan.protocol.design),
            site: self.construction.opening(&plan.firm, period),
        };
        (0..self.elapsed()).zip(data).map(waypoint).collect()
    }

    /// The kind of problem that a person accepted for this very file or change.
    pub(super) fn acceptance(&self, feed: &str, file: &str, sha256: Option<&str>) -> Option<ProblemKind> {
        let is_it = |problem: &&Problem| problem.is_about(feed, file) && problem.sha256.as_deref() == sha256;
        self.accepted.iter().find(is_it).map(|problem| problem.kind)
    }

    pub(super) fn waiting_since(&self, file: &str) -> Option<Rank> {
        self.waiting.iter().find(|waiting| waiting.file == file).map(|waiting| waiting.since)
    }

    pub(super) fn was_dismissed(&self, problem: &Problem) -> bool {
        problem.kind == ProblemKind::Row && self.dismissed.contains(&row_of(problem))
    }
}

fn reader(audience: Audience, address: &str) -> String {
    format!("{}:{}", audience.name(), address.to_lowercase())
}

fn row_of(problem: &Problem) -> (String, String) {
    let place = || format!("{}:{}", problem.file, problem.line.unwrap_or(0));
    (problem.subject.as_ref().map_or_else(place, |id| subject_key(id).into()), problem.reason.identity())
}
