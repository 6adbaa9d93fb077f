//! Joining a trial that has already begun.
//!
//! A closed period keeps its data, so none closes until the data look whole. They are then placed
//! among the past periods from what counts, and not from how it came, so wrong tries leave no mark.

use chrono::TimeDelta;

use super::past_periods::Dated;
use super::state::TrialState;
use crate::error::{Result, require};
use crate::model::{Protocol, Wait};
use crate::solver::limits;
use crate::subjects::{CountsAs, LoggedFeed};
use crate::text::{count, quoted};
use crate::time::{Time, day_number, midnight, roughly, show};

/// Periods past the horizon that a calendar may close by itself.
pub(super) const MOST_OVERRUN: u32 = 1000;

/// Whether so many rows are left out that the rest may be one-sided. Every trial on the outcome
/// clock starts by this test, and not only a late one, so it takes more there.
pub(super) fn is_too_partial(protocol: &Protocol, known: usize, left_out: usize) -> bool {
    left_out >= if protocol.schedule.calendar.is_some() { 3 } else { 10 } && 20 * left_out > known + left_out
}

impl TrialState {
    /// Whether periods may have passed in which the log has nothing.
    pub fn is_joining(&self, protocol: &Protocol, now: Time) -> bool {
        let is_blank = self.periods.is_blank() && !self.is_read_out();
        match protocol.schedule.calendar.map(|calendar| calendar.opens(1)) {
            Some(second) => {
                is_blank && second <= now && self.activity.first_outcome.is_none_or(|first| first >= second)
            }
            None => {
                is_blank
                    && is_too_partial(
                        protocol,
                        self.ledger.headcount.subjects() as usize,
                        self.problems.rejected_rows(),
                    )
            }
        }
    }

    /// Whether the log missed the first period. A daemon started with its trial may need a moment.
    pub(super) fn is_late(&self, protocol: &Protocol) -> bool {
        let late_by = protocol
            .schedule
            .calendar
            .zip(self.periods.calendar_since)
            .map(|(it, since)| since - it.opens(1));
        late_by.is_some_and(|late_by| late_by > TimeDelta::seconds(2))
    }

    /// Why a trial's past periods do not close yet, in words that give no result away.
    pub fn join_waits_for(&self, protocol: &Protocol, now: Time) -> Option<String> {
        let what = self.is_joining(protocol, now).then(|| self.lack(protocol, now))??;
        Some(format!(
            "no period has closed and no advice is sent, since the trial is being joined and waits for {what}; \
             to go on with the data as they are, run `trialwatch record join`"
        ))
    }

    fn lack(&self, protocol: &Protocol, now: Time) -> Option<String> {
        if self.problems.iter().any(|problem| problem.kind.is_refusal())
            || is_too_partial(
                protocol,
                self.ledger.headcount.subjects() as usize,
                self.problems.rejected_rows(),
            )
        {
            return Some("what is refused, held or rejected to be mended".into());
        }
        let calendar = protocol.schedule.calendar.filter(|_| self.is_late(protocol))?;
        let [start, readout, horizon] =
            [0, protocol.schedule.periods, protocol.horizon()].map(|at| calendar.opens(at));
        let feeds = || self.ledger.feeds().iter().filter(|feed| feed.is_configured);
        let is_silent = |feed: &&LoggedFeed| {
            feed.stream.is_none() && self.ledger.sources_of(feed.number).next().is_none()
        };
        let is_long_past = now - horizon > (horizon - start).max(TimeDelta::days(365));
        let is_overdue = |known: &&Dated| known.date.is_some_and(|date| midnight(date) >= readout);
        let schedule =
            format!("schedule.start and schedule.period, which put the readout at {}", show(readout));
        if let Some(silent) = feeds().find(is_silent) {
            Some(format!("a first file of {}", quoted(&silent.name)))
        } else if is_too_partial(
            protocol,
            self.ledger.headcount.subjects() as usize,
            self.ledger.without_arm(CountsAs::Waits).count(),
        ) {
            Some("the arms of subjects who have an outcome".into())
        } else if self.ledger.headcount.subjects() == 0
            && feeds().next().is_some()
            && !self.is_too_soon_for_outcomes(protocol, now)
        {
            Some("its first outcomes".into())
        } else if 2 * self.outcomes().iter().filter(is_overdue).count() > self.known() as usize {
            Some(format!("a check of {schedule}, before most outcomes' dates"))
        } else {
            (is_long_past && !self.ledger.headcount.as_data().is_complete(&protocol.design))
                .then(|| format!("the rest of its outcomes, or a check of {schedule}"))
        }
    }

    /// Whether subjects have started, and the plan's follow-up is over for too few of them to expect an outcome.
    fn is_too_soon_for_outcomes(&self, protocol: &Protocol, now: Time) -> bool {
        let wait = protocol.design.accrual.as_ref().map(|accrual| accrual.wait);
        let Some((Wait::FollowUp(periods), calendar)) = wait.zip(protocol.schedule.calendar) else {
            return false;
        };
        let (starts, last_due) = (self.ledger.pending_starts(), day_number(now) - periods * calendar.days());
        20 * starts.iter().filter(|&&start| start < last_due).count() < starts.len()
    }

    /// Refuses a calendar that looks mistyped, while it can still be changed.
    pub fn check_calendar(&self, protocol: &Protocol, follows_advice: bool, now: Time) -> Result<()> {
        let Some(calendar) = protocol.schedule.calendar.filter(|_| self.periods.closes.is_empty()) else {
            return Ok(());
        };
        let (start, passed) = (calendar.opens(0), calendar.period_at(now));
        let (length, is_a_date) = (calendar.opens(1) - start, start == midnight(start.date_naive()));
        require!(
            !calendar.period.is_ambiguous || !(is_a_date || passed > protocol.horizon()),
            "schedule.period: \"m\" is minutes; write \"month\" or \"quarter\", or \"{}min\" if minutes are meant",
            length.num_minutes()
        );
        require!(
            length >= TimeDelta::days(1) || passed <= protocol.horizon() + MOST_OVERRUN,
            "schedule.period: {} would have passed since {}, over {MOST_OVERRUN} more than the {} that the trial \
             and its review last; mend schedule.start, or a period of {}",
            count(passed, "period"),
            show(start),
            protocol.horizon(),
            if length.num_seconds() > 0 { roughly(length) } else { "under a second".into() }
        );
        limits::check_backlog(protocol, passed.min(protocol.horizon() + MOST_OVERRUN), follows_advice)
    }
}
