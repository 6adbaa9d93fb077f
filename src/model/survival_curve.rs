//! The time to an event as a plan states it, with both arms together. Times are in periods.
//!
//! A share of each arm is cured. The other controls have a constant hazard. The other treated subjects
//! have the same until the effect's delay is over, and a multiple of it from then on.

use super::walk::turning_point;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SurvivalCurve {
    /// Of all subjects, cured or not.
    pub median: f64,
    pub cured: f64,
    treatment: Treatment,
    /// That of the controls who are not cured.
    hazard: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Treatment {
    pub share: f64,
    pub hazard_ratio: f64,
    pub delay: f64,
}

impl SurvivalCurve {
    /// Under half must be `cured`, or there is no median.
    pub fn new(median: f64, cured: f64, treatment: Treatment) -> Self {
        let with = |log_hazard: f64| Self { median, cured, treatment, hazard: log_hazard.exp() };
        with(turning_point(-median.ln(), 1.0, 40, |log_hazard| with(log_hazard).surviving(median) <= 0.5))
    }

    /// The share without an event at some `age` on study.
    pub fn surviving(&self, age: f64) -> f64 {
        1.0 - self.events_by(age, 0.0)
    }

    /// The cumulative hazard of those who are not cured.
    pub fn hazard_by(&self, age: f64) -> f64 {
        let Treatment { share, hazard_ratio, delay } = self.treatment;
        let [control, treated] =
            [age, age.min(delay) + hazard_ratio * (age - delay).max(0.0)].map(|it| self.hazard * it);
        // Taking out the lesser keeps the sum from underflowing.
        let least = control.min(treated);
        least - ((1.0 - share) * (least - control).exp() + share * (least - treated).exp()).ln()
    }

    /// The share who have an event by some `age`, and do not drop out first.
    pub fn events_by(&self, age: f64, dropout_hazard: f64) -> f64 {
        let Treatment { share, hazard_ratio, delay } = self.treatment;
        let within = |hazard: f64, time: f64| {
            hazard / (hazard + dropout_hazard) * -(-(hazard + dropout_hazard) * time.max(0.0)).exp_m1()
        };
        let staying = (-(self.hazard + dropout_hazard) * delay).exp();
        let treated =
            within(self.hazard, age.min(delay)) + staying * within(self.hazard * hazard_ratio, age - delay);
        (1.0 - self.cured) * ((1.0 - share) * within(self.hazard, age) + share * treated)
    }
}
