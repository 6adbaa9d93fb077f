//! The science: a trial's design, its schedule and its review. It knows no costs and no projects.

use super::calendar::Calendar;
use super::design::Design;

/// The half of a plan that says how and when the trial and its review may end.
#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    pub design: Design,
    pub schedule: Schedule,
    pub review_periods: u32,
    pub approval_probability: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    pub periods: u32,
    pub calendar: Option<Calendar>,
    pub review_every: u32,
    pub forecast: bool,
}

impl Protocol {
    /// The planned periods of the trial and of its review.
    pub fn horizon(&self) -> u32 {
        self.schedule.periods + self.review_periods
    }

    /// The outcome clock: the largest t <= T with floor(t N / T) <= `known`.
    pub fn outcome_clock(&self, known: u32) -> u32 {
        let periods = u64::from(self.schedule.periods);
        (((u64::from(known) + 1) * periods - 1) / u64::from(self.design.outcomes())).min(periods) as u32
    }
}
