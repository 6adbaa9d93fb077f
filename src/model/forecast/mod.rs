//! When the missing results will have come. Times are in periods.
//!
//! There is one model. Subjects are enrolled, each waits for its result, and an event then takes a
//! while to be reported. The plan is the prior of all three, and whatever is known updates it.
//!
//! `observed` reduces what is known to a few counts. `scenario` says what one set of rates expects of
//! those counts and of the future, `posterior` finds the rates that fit, and `dates` tabulates their futures.
//! A plan with no `accrual` has an even pace and no wait, for which `steady` is the closed form.

mod bends;
mod cohort;
mod curves;
mod dates;
mod delays;
mod enrolment;
mod future;
mod lag;
mod observed;
mod posterior;
mod reach;
mod roster;
mod scenario;
mod steady;
mod visits;
mod wait;

use dates::DateTable;
use observed::{DataSeen, StartsSeen, Today};
pub use reach::NEARLY_FULL;
pub use roster::{Roster, Sighting};
use scenario::Prior;
use steady::Steady;
pub use visits::{cut_off, lost};

use super::protocol::Protocol;

#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a position is `Copy`")]
enum Law {
    Steady(Steady),
    Table(DateTable),
}

/// Periods are counted from the opening of the present one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forecast {
    law: Law,
    pub missing: u32,
    /// The most periods that are looked ahead.
    pub longest: u32,
    /// The mean time from an event to its report, if the plan states that or the data show it.
    pub reporting_lag_days: Option<f64>,
    /// The subjects enrolled, if that is known and their starts are not.
    pub enrolled: Option<u32>,
    /// With a fixed follow-up, the outcomes still expected of all the subjects. They may be too few.
    pub outcomes_to_come: Option<f64>,
}

/// How far a trial has come.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pace {
    pub known: u32,
    /// Those of them that came in the open period.
    pub fresh: u32,
    pub missing: u32,
    pub elapsed: u32,
}

impl Forecast {
    pub fn new(protocol: &Protocol, pace: Pace, roster: &Roster) -> Self {
        let (design, schedule) = (&protocol.design, &protocol.schedule);
        let (missing, longest) = (pace.missing, 10 * schedule.periods);
        let Some((accrual, calendar)) = design.accrual.as_ref().zip(schedule.calendar) else {
            let steady =
                Steady::new(design.outcomes(), schedule.periods, pace.known, pace.fresh, pace.elapsed);
            return Self {
                law: Law::Steady(steady),
                missing,
                longest,
                reporting_lag_days: None,
                enrolled: None,
                outcomes_to_come: None,
            };
        };
        let planned = accrual.time_of(design.outcomes().into(), longest.into());
        let observed =
            DataSeen::new(accrual, planned, pace.known, roster, Today::new(calendar, pace.elapsed));
        let table = DateTable::new(&Prior::new(accrual, &observed), missing, longest.into());
        Self {
            law: Law::Table(table),
            missing,
            longest,
            reporting_lag_days: observed.lag.evident,
            enrolled: roster.enrolled.filter(|_| matches!(observed.starts, StartsSeen::Counted { .. })),
            outcomes_to_come: accrual.curve().is_none().then_some(table.in_all),
        }
    }

    /// The chance that fewer than `count` results come in the next `periods`.
    pub fn short_of(&self, count: u32, periods: f64) -> f64 {
        match &self.law {
            _ if count == 0 => 0.0,
            Law::Steady(steady) => steady.short_of(count, periods),
            Law::Table(table) => table.short_of(count, periods),
        }
    }

    /// The results expected in the next `periods` if they are at least `least` and fewer than `count`,
    /// times the chance of that.
    pub fn expected_between(&self, least: u32, count: u32, periods: f64) -> f64 {
        match &self.law {
            Law::Steady(steady) => {
                steady.expected_below(count, periods) - steady.expected_below(least, periods)
            }
            Law::Table(table) => {
                let [from, to] = [least, count].map(|count| self.short_of(count, periods));
                (to - from) * table.mean_count([from, to], periods).max(least.into())
            }
        }
    }

    /// The periods until `count` more results have come: at the mean rate, or under `accrual` the median.
    pub fn periods_until(&self, count: u32) -> u32 {
        match &self.law {
            Law::Steady(steady) => (steady.time_until(count).round() as u32).clamp(1, self.longest),
            Law::Table(_) => self.quantile(count, 0.5),
        }
    }

    /// The fewest periods in which `count` results come with this `chance`.
    pub fn quantile(&self, count: u32, chance: f64) -> u32 {
        let (mut low, mut high) = (1, self.longest);
        while low < high {
            match low.midpoint(high) {
                middle if 1.0 - self.short_of(count, middle.into()) >= chance => high = middle,
                middle => low = middle + 1,
            }
        }
        low
    }

    /// The same in fractions of a period. `None` if that is beyond what is looked at.
    pub fn time_until(&self, count: u32, chance: f64) -> Option<f64> {
        let is_enough = |periods: f64| 1.0 - self.short_of(count, periods) >= chance;
        let mut high = Some(f64::from(self.quantile(count, chance))).filter(|&periods| is_enough(periods))?;
        for halvings in 1..=10 {
            let lower = high - 0.5_f64.powi(halvings);
            high = if is_enough(lower) { lower } else { high };
        }
        Some(high)
    }

    /// The central 95% of the periods until the readout.
    pub fn interval(&self) -> [u32; 2] {
        [0.025, 0.975].map(|chance| self.quantile(self.missing, chance))
    }

    /// The same, but looking no further ahead than the readout comes with this `chance`.
    pub fn cut_at(self, chance: f64) -> Self {
        Self { longest: self.quantile(self.missing, chance).max(self.periods_until(self.missing)), ..self }
    }

    /// The last period in which the solver lets the readout fall. Under `accrual` some chance of never is
    /// always left, and following it would slow every solve.
    pub fn last_period(&self) -> u32 {
        match self.law {
            Law::Steady(_) => self.longest,
            Law::Table(_) => self.longest.min(2 * self.quantile(self.missing, 0.95)),
        }
    }

    /// The chance that the readout does not come as far ahead as is looked.
    pub fn chance_of_no_readout(&self) -> f64 {
        self.short_of(self.missing, self.longest.into())
    }
}
