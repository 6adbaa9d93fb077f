//! Results that come at an even pace, with no wait: a Poisson stream, whose count is negative binomial.
//!
//! The rate has a gamma prior that is centred on the plan and worth a tenth of it.

use statrs::function::beta::beta_reg;

/// The posterior of the rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steady {
    shape: f64,
    exposure: f64,
    /// The share of the open period that counts as exposure.
    spent: f64,
}

impl Steady {
    /// Of the results `known`, so many are `fresh`: they came in the open period.
    pub fn new(planned: u32, periods: u32, known: u32, fresh: u32, elapsed: u32) -> Self {
        let [planned, periods, known, fresh, elapsed] =
            [planned, periods, known, fresh, elapsed].map(f64::from);
        let prior_periods = (periods / 10.0).max(1.0);
        let shape = planned / periods * prior_periods + known;
        // The open period counts as far as the pace before it explains its outcomes. Without
        // this, each would look like a surge until the period closed.
        let spent = (fresh * (prior_periods + elapsed) / (shape - fresh)).min(1.0);
        Self { shape, exposure: prior_periods + elapsed + spent, spent }
    }

    pub fn short_of(&self, count: u32, periods: f64) -> f64 {
        beta_reg(self.shape, count.into(), self.exposure / (self.exposure + self.time_in(periods)))
    }

    /// The sum of k P(k) over k below `count`. Weighing by k shifts the law to another of its kind.
    pub fn expected_below(&self, count: u32, periods: f64) -> f64 {
        if count <= 1 {
            return 0.0;
        }
        let shifted = Self { shape: self.shape + 1.0, ..*self };
        self.shape * self.time_in(periods) / self.exposure * shifted.short_of(count - 1, periods)
    }

    /// At the mean rate.
    pub fn time_until(&self, count: u32) -> f64 {
        self.spent + f64::from(count) / self.shape * self.exposure
    }

    fn time_in(&self, periods: f64) -> f64 {
        (periods - self.spent).max(0.0)
    }
}
