//! What a trial's clock shows. It closes nothing.

use crate::model::Plan;
use crate::time::Time;
use crate::trial::joining::MOST_OVERRUN;
use crate::trial::state::TrialState;

pub(super) struct ClockReading<'a> {
    pub state: &'a TrialState,
    pub plan: &'a Plan,
    pub now: Time,
}

impl ClockReading<'_> {
    pub fn periods_passed(&self) -> u32 {
        match self.plan.protocol.schedule.calendar {
            Some(calendar) => calendar.period_at(self.now),
            None if self.state.is_read_out() => 0,
            None => self.plan.protocol.outcome_clock(self.state.known()),
        }
    }

    pub fn longest_trial(&self) -> u32 {
        10 * self.plan.protocol.schedule.periods + MOST_OVERRUN
    }

    /// How long a decision may be overdue before the clock stops, so that a forgotten trial fills no log.
    fn patience(&self) -> u32 {
        self.plan.protocol.horizon().clamp(100, MOST_OVERRUN)
    }

    /// The period of a time on the calendar, as far as the clock would ever run.
    pub fn period_by_calendar(&self, time: Time) -> Option<u32> {
        Some(
            self.plan.protocol.schedule.calendar?.period_at(time).min(self.state.elapsed() + self.patience()),
        )
    }

    pub fn is_going(&self) -> bool {
        let readout = self.state.readout_period(&self.plan.protocol);
        let last = readout
            .map_or(self.longest_trial(), |it| it + self.plan.protocol.review_periods + self.patience());
        self.state.elapsed() < last && !self.state.phase(self.plan).is_last()
    }
}
