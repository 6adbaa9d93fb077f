//! Where a trial stands: what the solver is told of it, and the phase that it is in.

use super::phase::{Phase, Stage};
use super::state::{Close, TrialState};
use crate::model::{Choice, Plan, Position, Protocol, Waypoint};

impl TrialState {
    /// In every phase but the last, a period is left to price.
    pub fn position(&self, plan: &Plan) -> Position {
        let at = self.planned_position(plan);
        let at =
            if at.left > 0 || self.phase_at(&plan.protocol, &at).is_last() { at } else { at.undecided() };
        let overrun = at.seen_by_due_look(&plan.protocol);
        let first_outcomes = overrun.and_then(|(look, _)| self.first_outcomes(look));
        Position { standing: self.standing_advice(plan, &at), first_outcomes, ..at }
    }

    pub(super) fn planned_position(&self, plan: &Plan) -> Position {
        let Plan { protocol, firm } = plan;
        let (elapsed, site) = (self.elapsed(), self.construction.during(firm, self.elapsed()));
        let data = self.periods.past_data().unwrap_or_else(|| self.data());
        let mut summary = data.summary(&protocol.design);
        if !self.periods.is_in_the_past() {
            summary.fitted = self.fitted(protocol);
        }
        let mut at = Position::untimed(protocol, Waypoint { counts: data.counts, summary, site }, elapsed);
        let before = self.periods.closes.last().map_or(0, Close::known);
        let reached = if self.periods.is_replaying { at.known() } else { u32::MAX };
        at = Position { held: self.progress.held(protocol, reached), ..at };
        let readout = self.readout_period(protocol);
        if readout.is_none() {
            at = at.timed(protocol, at.known().saturating_sub(before), |pace| self.forecast(protocol, pace));
        }
        at.passed = self.progress.readout.as_ref().map(|readout| readout.positive);
        match readout {
            Some(readout) => at = at.reading_out(protocol, readout),
            // The outcome clock has run out ahead of one arm, or of an amendment.
            None if at.trial_left == 0 && elapsed == protocol.schedule.periods => {
                at = at.reading_out(protocol, elapsed + 1)
            }
            None => {}
        }
        // A look's stop dates the readout at this period's end, but frees the firm at once.
        if at.passed.is_some() {
            at.trial_left = 0;
        }
        if let Some(approval) = &self.progress.approval {
            let passed = if approval.positive { Some(true) } else { at.passed };
            at = Position {
                passed,
                approval: approval.positive.into(),
                trial_left: 0,
                left: 0,
                forecast: None,
                ..at
            };
        }
        at
    }

    /// The periods closed at the readout, once nothing but a person can move it.
    pub fn readout_period(&self, protocol: &Protocol) -> Option<u32> {
        let recorded = self.progress.readout.as_ref().map(|readout| readout.period);
        recorded.or(self.progress.stage.readout).or_else(|| self.readout_by_data(protocol))
    }

    pub(super) fn readout_by_data(&self, protocol: &Protocol) -> Option<u32> {
        let planned = if protocol.schedule.forecast { 0 } else { protocol.schedule.periods };
        let completed = self
            .periods
            .completed
            .filter(|_| protocol.schedule.calendar.is_some())
            .unwrap_or(protocol.schedule.periods);
        self.periods
            .past_data()
            .unwrap_or(self.ledger.headcount.as_data())
            .is_complete(&protocol.design)
            .then_some(completed.max(planned))
    }

    /// A review's advice would otherwise lapse in the next period, before anyone could act on it.
    fn standing_advice(&self, plan: &Plan, at: &Position) -> Option<Choice> {
        let Plan { protocol, firm } = plan;
        let review = self.advice.review.as_ref().filter(|review| {
            at.next_review(protocol) > at.elapsed
                && at.elapsed - review.period < protocol.schedule.review_every
        })?;
        let reports = || self.construction.choices_from(review.period);
        let is_answered =
            reports().count() > self.advice.early_reports || reports().any(|from| from > review.period);
        let project =
            review.solution.recommendation.project.as_deref().and_then(|name| firm.project_index(name));
        (!is_answered).then_some(project.filter(|&i| at.site.work_left(firm, i) > 0))
    }

    pub fn phase(&self, plan: &Plan) -> Phase {
        self.phase_at(&plan.protocol, &self.planned_position(plan))
    }

    pub(super) fn phase_at(&self, protocol: &Protocol, at: &Position) -> Phase {
        // A look that was due leaves the trial running.
        let logged =
            Some(self.progress.stage.phase).filter(|&phase| phase != Phase::LookDue).unwrap_or_default();
        if logged.is_last() { logged } else { logged.max(self.phase_shown_by(protocol, at)) }
    }

    /// Whether today's data alone would not have brought the trial as far as it has come.
    pub fn is_ahead_of_its_data(&self, plan: &Plan) -> bool {
        let protocol = &plan.protocol;
        let at = self.planned_position(plan);
        // The pooled view has no result of its own, even with all its data.
        let is_open =
            if protocol.design.is_pooled { !at.is_complete(protocol) } else { at.result(protocol).is_none() };
        let is_unsettled = self.progress.stage.readout.is_some() && is_open;
        is_unsettled || self.phase_at(protocol, &at) != self.phase_shown_by(protocol, &at)
    }

    pub(super) fn stage_now(&self, plan: &Plan) -> Stage {
        let by_data = self.readout_by_data(&plan.protocol).filter(|&period| period <= self.elapsed());
        Stage { phase: self.phase(plan), readout: self.progress.stage.readout.or(by_data) }
    }

    fn phase_shown_by(&self, protocol: &Protocol, at: &Position) -> Phase {
        // A trial that runs to a count of events is not over by the calendar.
        let is_late = at.elapsed >= protocol.schedule.periods
            && !(protocol.design.is_time_to_event() && at.forecast.is_some());
        let is_due = at.trial_left == 0 || is_late || at.is_complete(protocol);
        // A blinded trial's phase must not follow its outcomes, and a short arm's may be still to come.
        let needs_a_person =
            !self.is_read_out() && (self.is_blind() || protocol.design.has_short_arm(at.counts));
        match at.launched(protocol) {
            _ if self.progress.approval.as_ref().is_some_and(|approval| !approval.positive) => Phase::Ended,
            _ if !is_due && at.look_due(protocol).is_some() => Phase::LookDue,
            _ if !is_due => Phase::Running,
            _ if needs_a_person => Phase::AwaitingReadout,
            Some(true) => Phase::Launched,
            // Data that fail may yet be corrected, for as long as the review would have lasted.
            Some(false) if at.left == 0 || self.is_read_out() => Phase::Ended,
            _ if at.result(protocol) == Some(true) => Phase::InReview,
            _ => Phase::AwaitingReadout,
        }
    }
}
