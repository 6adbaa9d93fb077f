//! The phase that a trial is in. It moves on with the data and the clock, and back only by a person.

use serde::{Deserialize, Serialize};

use super::state::TrialState;
use crate::model::{Plan, Position};

/// In the order that a trial meets them. They are stored by name, so a phase can be put between two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    #[default]
    Running,
    /// The count has reached a look whose verdict is not on record.
    LookDue,
    /// Its outcomes or its planned periods are complete, but it is not known to have passed.
    AwaitingReadout,
    InReview,
    Launched,
    /// It failed, or approval was refused.
    Ended,
}

impl Phase {
    /// Whether nothing is left to decide, so that the clock stops.
    pub fn is_last(self) -> bool {
        self >= Self::Launched
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::LookDue => "look due",
            Self::AwaitingReadout => "awaiting readout",
            Self::InReview => "in review",
            Self::Launched => "launched",
            Self::Ended => "ended",
        }
    }
}

/// How far a trial has come. Once it is an event, no change of the data can take it back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    pub phase: Phase,
    /// The periods that had closed when its outcomes were complete and due. Review counts from there.
    pub readout: Option<u32>,
}

impl TrialState {
    pub fn phase(&self, plan: &Plan) -> Phase {
        self.phase_at(plan, &self.planned_position(plan))
    }

    pub(super) fn phase_at(&self, plan: &Plan, at: &Position) -> Phase {
        // A look that was due leaves the trial running.
        let logged = Some(self.stage.phase).filter(|&phase| phase != Phase::LookDue).unwrap_or_default();
        if logged.is_last() { logged } else { logged.max(self.phase_shown_by(plan, at)) }
    }

    /// Whether today's data alone would not have brought the trial as far as it has come.
    pub fn is_ahead_of_its_data(&self, plan: &Plan) -> bool {
        let at = self.planned_position(plan);
        // The pooled view has no result of its own, even with all its data.
        let is_open = if plan.design.is_pooled { !at.is_complete(plan) } else { at.result(plan).is_none() };
        let is_unsettled = self.stage.readout.is_some() && is_open;
        is_unsettled || self.phase_at(plan, &at) != self.phase_shown_by(plan, &at)
    }

    pub(super) fn stage_now(&self, plan: &Plan) -> Stage {
        let by_data = self.readout_by_data(plan).filter(|&period| period <= self.elapsed());
        Stage { phase: self.phase(plan), readout: self.stage.readout.or(by_data) }
    }

    fn phase_shown_by(&self, plan: &Plan, at: &Position) -> Phase {
        // A trial that runs to a count of events is not over by the calendar.
        let is_late =
            at.elapsed >= plan.schedule.periods && !(plan.design.is_time_to_event() && at.forecast.is_some());
        let is_due = at.trial_left == 0 || is_late || at.is_complete(plan);
        // A blinded trial's phase must not follow its outcomes, and a short arm's may be still to come.
        let needs_a_person = !self.is_read_out() && (self.is_blind() || plan.design.has_short_arm(at.counts));
        match at.launched(plan) {
            _ if self.approval.as_ref().is_some_and(|approval| !approval.positive) => Phase::Ended,
            _ if !is_due && at.look_due(plan).is_some() => Phase::LookDue,
            _ if !is_due => Phase::Running,
            _ if needs_a_person => Phase::AwaitingReadout,
            Some(true) => Phase::Launched,
            // Data that fail may yet be corrected, for as long as the review would have lasted.
            Some(false) if at.left == 0 || self.is_read_out() => Phase::Ended,
            _ if at.result(plan) == Some(true) => Phase::InReview,
            _ => Phase::AwaitingReadout,
        }
    }
}
