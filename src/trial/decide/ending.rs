//! What a person reports of a trial's end: its readout, its review and the regulator's decision.

use super::Pass;
use crate::error::{Result, require};
use crate::time::Time;
use crate::trial::event::Ruling;
use crate::trial::phase::Phase;

impl Pass<'_> {
    /// `period` is the one that was open in the log `when` it came, or now.
    pub(super) fn readout(
        &self,
        passed: Option<bool>,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
    ) -> Result<Ruling> {
        require!(reason.is_some(), "a readout overrules the model, so it needs a --reason");
        require!(
            self.state.approval.is_none(),
            "the regulator's decision is on record, which settles the readout; `trialwatch record reopen` withdraws it"
        );
        let positive = passed.unwrap_or_else(|| self.plan.design.passes(self.state.counts));
        // Without a date, review began when the trial ended, even if the result is recorded later.
        let ended = self.state.readout_period(&self.plan).map_or(period, |ended| ended.min(period));
        let period = when.and_then(|when| self.period_by_calendar(when)).unwrap_or(ended);
        Ok(Ruling { positive, period, reason })
    }

    pub(super) fn approval(
        &mut self,
        positive: bool,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
    ) -> Result<Ruling> {
        let (at, readout) = (self.state.position(&self.plan), self.state.readout.as_ref());
        require!(reason.is_some(), "an approval overrules the model, so it needs a --reason");
        require!(
            at.trial_left == 0 || readout.is_some(),
            "the trial has not ended; use `trialwatch record readout` first"
        );
        require!(
            !positive || readout.is_none_or(|readout| readout.positive),
            "the readout is recorded as failed; if that is wrong, record it again first"
        );
        let by_calendar = self.period_by_calendar(when.unwrap_or(self.now));
        let ended = readout.map_or(at.elapsed.min(1), |readout| readout.period);
        require!(by_calendar.unwrap_or(period) >= ended, "that date is before the trial ended; check --date");
        // Only a calendar can tell that the review was shorter or longer than planned.
        let period = by_calendar.unwrap_or(at.elapsed + at.planned_left());
        // The clock may have stopped at the planned launch, while the firm went on until the real one.
        while self.state.elapsed() < period && (positive || self.state.phase(&self.plan) != Phase::Ended) {
            self.close_as("clock");
        }
        Ok(Ruling { positive, period: period.min(self.state.elapsed()), reason })
    }

    fn period_by_calendar(&self, time: Time) -> Option<u32> {
        Some(self.plan.schedule.calendar?.period_at(time).min(self.state.elapsed() + self.patience()))
    }

    pub(super) fn close_review_period(&mut self, actor: &str) -> Result<()> {
        require!(self.plan.schedule.calendar.is_none(), "this trial's periods close on the calendar");
        require!(
            self.state.position(&self.plan).trial_left == 0,
            "until the readout, periods close as outcomes arrive"
        );
        require!(!self.state.phase(&self.plan).is_last(), "no period of review is left");
        self.close_as(actor);
        Ok(())
    }
}
