//! A trial's state: the fold of its events, and nothing else. Each part folds its own.

mod access;
mod advice;
mod cache;
mod cut_offs;
mod fold;
mod periods;
mod progress;
mod stamps;

use serde::{Deserialize, Serialize};

use super::construction::Construction;
use super::log_events::{Logged, PlanText};
use crate::model::{Known, Plan, Waypoint};
use crate::subjects::{Ledger, Problems};
use crate::time::Time;
use access::AccessRecord;
use advice::AdviceRecord;
use cache::Cache;
use cut_offs::CutOffs;
pub(super) use periods::Close;
use periods::ClosedPeriods;
use progress::TrialProgress;
pub use stamps::{ClockDoubt, Stamps};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrialState {
    pub plan: Option<PlanText>,
    pub activity: Activity,
    pub stamps: Stamps,
    pub ledger: Ledger,
    pub(super) cut_offs: CutOffs,
    pub problems: Problems,
    pub periods: ClosedPeriods,
    pub progress: TrialProgress,
    pub construction: Construction,
    pub advice: AdviceRecord,
    pub access: AccessRecord,
    #[serde(skip)]
    pub(super) cache: Cache,
}

/// When things were recorded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Activity {
    pub started: Option<Time>,
    pub(super) first_outcome: Option<Time>,
    pub last_outcome: Option<Time>,
    pub last_import: Option<Time>,
}

impl TrialState {
    pub fn of(history: &[Logged]) -> Self {
        let mut state = Self::default();
        history.iter().for_each(|logged| state.apply(&logged.entry, logged.recorded));
        state
    }

    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref().map(|stored| &*stored.plan)
    }

    pub fn elapsed(&self) -> u32 {
        self.periods.closes.len() as u32
    }

    /// The events, or the outcomes.
    pub fn known(&self) -> u32 {
        self.ledger.headcount.known()
    }

    /// Whether neither an outcome nor the close of a period has been seen.
    pub fn is_new(&self) -> bool {
        self.activity.first_outcome.is_none() && self.periods.closes.is_empty()
    }

    /// Whether the real result is out, which lifts a blind.
    pub fn is_read_out(&self) -> bool {
        self.progress.readout.is_some() || self.progress.approval.is_some()
    }

    /// Whether the log has the trial as blinded.
    pub fn is_blind(&self) -> bool {
        self.access.readership.as_ref().is_some_and(|readership| readership.blinded) && !self.is_read_out()
    }

    /// What was known and built as each closed period opened.
    pub fn waypoints(&self, plan: &Plan) -> Vec<Waypoint> {
        let data =
            std::iter::once(Known::default()).chain(self.periods.closes.iter().map(|close| close.data));
        let waypoint = |(period, data): (u32, Known)| Waypoint {
            counts: data.counts,
            summary: data.summary(&plan.protocol.design),
            site: self.construction.opening(&plan.firm, period),
        };
        (0..self.elapsed()).zip(data).map(waypoint).collect()
    }
}
