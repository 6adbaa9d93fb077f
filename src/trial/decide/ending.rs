//! What a person reports of a trial's end: its readout, its review and the regulator's decision.

use super::Round;
use crate::error::{Error, Result, require};
use crate::time::Time;
use crate::trial::log_events::{Reopened, Ruling};
use crate::trial::phase::Phase;

impl Round<'_> {
    /// `period` is the one that was open in the log `when` it came, or now.
    pub(super) fn readout(
        &mut self,
        passed: Option<bool>,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
    ) -> Result<Ruling> {
        require!(reason.is_some(), "a readout overrules the model, so it needs a --reason");
        require!(
            self.state.progress.approval.is_none(),
            "the regulator's decision is on record, which settles the readout; `trialwatch record reopen` withdraws it"
        );
        require!(
            passed.is_some() || !self.plan.protocol.design.is_pooled,
            "the pooled view cannot tell the result; record it as `readout passed` or `readout failed`"
        );
        let positive =
            passed.or_else(|| self.state.position(&self.plan).passes(&self.plan.protocol)) == Some(true);
        // Without a date, review began when the trial ended, even if the result is recorded later.
        let ended = self.state.readout_period(&self.plan.protocol).map_or(period, |ended| ended.min(period));
        let period = when.and_then(|when| self.clock().period_by_calendar(when)).unwrap_or(ended);
        if positive && self.state.progress.stage.phase == Phase::Ended {
            self.keep_following();
        }
        Ok(Ruling { positive, period, reason })
    }

    pub(super) fn approval(
        &mut self,
        positive: bool,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
    ) -> Result<Ruling> {
        let (at, readout) = (self.state.position(&self.plan), self.state.progress.readout.as_ref());
        require!(reason.is_some(), "an approval overrules the model, so it needs a --reason");
        require!(
            at.trial_left == 0 || readout.is_some(),
            "the trial has not ended; use `trialwatch record readout` first"
        );
        require!(
            !positive || readout.is_none_or(|readout| readout.positive),
            "the readout is recorded as failed; if that is wrong, record it again first"
        );
        let by_calendar = self.clock().period_by_calendar(when.unwrap_or(self.now));
        let ended =
            by_calendar.and(self.state.readout_period(&self.plan.protocol)).or(readout.map(|it| it.period));
        require!(
            by_calendar.unwrap_or(period) >= ended.unwrap_or(1).min(at.elapsed),
            "that date is before the trial ended; check --date, or record the readout with its date first"
        );
        // Only a calendar can tell that the review was shorter or longer than planned.
        let period = by_calendar.unwrap_or(at.elapsed + at.planned_left());
        // The clock may have stopped at the planned launch, while the firm went on until the real one.
        while self.state.elapsed() < period && (positive || self.state.phase(&self.plan) != Phase::Ended) {
            self.close_as("clock");
        }
        Ok(Ruling { positive, period: period.min(self.state.elapsed()), reason })
    }

    pub(super) fn reopened(&mut self, reason: Option<String>) -> Result<Reopened> {
        require!(
            self.state.is_read_out() || self.state.is_ahead_of_its_data(&self.plan),
            "no readout is on record, and the phase follows from the data and the plan; correct those, \
             or state the result with `trialwatch record readout`"
        );
        let reason = reason.ok_or(Error::new("it overrules what is on record, so it needs a --reason"))?;
        self.keep_following();
        Ok(Reopened { reason })
    }

    pub(super) fn close_review_period(&mut self, actor: &str) -> Result<()> {
        require!(
            self.plan.protocol.schedule.calendar.is_none(),
            "this trial's periods close on the calendar"
        );
        require!(
            self.state.position(&self.plan).trial_left == 0,
            "until the readout, periods close as outcomes arrive"
        );
        require!(!self.state.phase(&self.plan).is_last(), "no period of review is left");
        self.close_as(actor);
        Ok(())
    }
}
