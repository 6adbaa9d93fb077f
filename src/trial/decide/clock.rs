//! Closing periods, and moving the phase on.

use super::Round;
use super::clock_reading::ClockReading;
use crate::subjects::Recount;
use crate::time::Time;
use crate::trial::construction::Work;
use crate::trial::joining::is_too_partial;
use crate::trial::log_events::{Entry, Event, PeriodClosed};

impl Round<'_> {
    pub(super) fn clock(&self) -> ClockReading<'_> {
        ClockReading { state: self.state, plan: &self.plan, now: self.now }
    }

    /// Brings the periods and the phase up to date, as if a trial that is being joined had all its data.
    pub fn foresee(&mut self) {
        if self.state.is_joining(&self.plan.protocol, self.now) {
            self.join(None);
        }
        self.catch_up();
    }

    /// Places the outcomes among the periods that have passed, which are then free to close.
    pub(super) fn join(&mut self, actor: Option<&str>) {
        self.is_joining = false;
        if self.state.ledger.headcount.subjects() > 0 || actor.is_some() {
            let joined = self
                .state
                .place(&self.plan.protocol, self.clock().periods_passed().min(self.clock().longest_trial()));
            self.emit(Event::Joined(joined.into()), actor.unwrap_or("clock"));
        }
    }

    /// On the outcome clock, periods would close while a first input is counted, before its faults are.
    /// And those that its events close must see each subject only as far as it was followed then.
    pub(super) fn join_first_rows(&mut self, steps: &[Recount], rejected: usize) {
        let is_blank = self.state.periods.is_blank();
        let events =
            steps.iter().filter(|step| step.now.is_some_and(|now| now.observed.is_event())).count() as u32;
        let has_a_past = events > 0
            && self.state.ledger.headcount.subjects() == 0
            && self.plan.protocol.outcome_clock(events) > 0;
        self.is_joining |= is_blank
            && self.plan.protocol.schedule.calendar.is_none()
            && (has_a_past
                || is_too_partial(
                    &self.plan.protocol,
                    self.state.ledger.headcount.subjects() as usize + steps.len(),
                    rejected,
                ));
    }

    /// The phase goes on record only between inputs, since half of one may seem to complete the trial.
    pub(super) fn catch_up(&mut self) {
        self.tick();
        // The event ends the replay, and must be of today's counts.
        let was_replaying = std::mem::take(&mut self.state.periods.is_replaying);
        let stage = self.state.stage_now(&self.plan);
        self.state.periods.is_replaying = was_replaying;
        if stage != self.state.progress.stage || was_replaying {
            self.emit(Event::Phase(stage), "clock");
        }
    }

    /// Closes every period that the clock has passed.
    pub(super) fn tick(&mut self) {
        if self.has_clock && !self.is_joining {
            self.close_until(self.clock().periods_passed());
        }
    }

    /// Moves a clock that stopped at the trial's end on to `time`, of which there is something to tell.
    pub(super) fn resume_until(&mut self, time: Time) {
        let until = self.clock().period_by_calendar(time).unwrap_or(0);
        while self.state.elapsed() < until {
            self.close_as("clock");
        }
    }

    /// Before a trial is taken back: the firm followed the advice that it had since the end.
    pub(super) fn keep_following(&mut self) {
        if self.follows_advice && self.state.progress.stage.phase.is_last() {
            self.resume_until(self.now);
        }
    }

    fn close_until(&mut self, until: u32) {
        self.open(until);
        while self.state.elapsed() < until && self.clock().is_going() {
            self.close_as("clock");
            self.open(until);
        }
    }

    pub(super) fn close_as(&mut self, source: &str) {
        let period = self.state.elapsed();
        if self.follows_advice && self.state.advice.opening.is_none() {
            self.advise();
        }
        let followed = self.follows_advice.then(|| {
            let project = self
                .state
                .advice
                .opening
                .as_ref()
                .and_then(|advice| advice.solution.recommendation.project.clone());
            project.map_or(Work::Pause, |project| Work::Build { project })
        });
        let happened =
            self.plan.protocol.schedule.calendar.map_or(self.now, |calendar| calendar.opens(period + 1));
        self.push(Entry {
            event: Event::PeriodClosed(PeriodClosed { period, followed }),
            happened,
            source: source.into(),
        });
    }

    /// A choice that binds a whole period, or a whole review, is made before its outcomes are seen.
    /// A review that another will have replaced by period `until` binds nobody.
    fn open(&mut self, until: u32) {
        let (every, period) = (self.plan.protocol.schedule.review_every, self.state.elapsed());
        let is_review = every > 1 && period.is_multiple_of(every) && period + every > until;
        if self.state.advice.opening.is_none() && (self.follows_advice || is_review) {
            self.advise();
        }
    }
}
