//! When the missing outcomes will have arrived.
//!
//! Arrivals are Poisson. Their rate has a gamma prior centred on the planned rate, and worth a
//! tenth of the planned trial. The wait for R more then follows a scaled beta-prime law.

use super::belief::Belief;

/// Trial periods left, counting the open one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Forecast {
    shape: f64,
    exposure: f64,
    /// The share of the open period that has been counted as exposure.
    spent: f64,
    missing: f64,
    longest: f64,
}

impl Forecast {
    pub fn new(outcomes: u32, periods: u32, known: u32, missing: u32, elapsed: u32) -> Self {
        let (periods, known) = (f64::from(periods), f64::from(known));
        let planned_rate = f64::from(outcomes) / periods;
        let prior_periods = (periods / 10.0).max(1.0);
        // The open period counts as far as the plan explains its outcomes. Without this, each
        // would look like a surge until the period closed.
        let spent = (known / planned_rate - f64::from(elapsed)).clamp(0.0, 1.0);
        Self {
            shape: planned_rate * prior_periods + known,
            exposure: prior_periods + f64::from(elapsed) + spent,
            spent,
            missing: missing.into(),
            longest: 10.0 * periods,
        }
    }

    /// At the posterior mean rate.
    pub fn periods_left(&self) -> u32 {
        self.whole_periods(self.missing / self.shape)
    }

    /// The central 95% of the predictive law.
    pub fn interval(&self) -> [u32; 2] {
        let share = Belief::beta(self.missing.max(1.0), self.shape).estimate();
        [share.low, share.high].map(|share| self.whole_periods(share / (1.0 - share)))
    }

    fn whole_periods(&self, exposures: f64) -> u32 {
        (self.spent + exposures * self.exposure).round().clamp(1.0, self.longest) as u32
    }
}
