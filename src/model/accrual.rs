//! How a plan expects its results to come: subjects are enrolled, and then each waits. Times are in periods.

use super::survival_curve::SurvivalCurve;
use super::walk::turning_point;

#[derive(Clone, Debug, PartialEq)]
pub struct Accrual {
    pub enrolment: Enrolment,
    pub wait: Wait,
    /// The share lost in each period.
    pub dropout: f64,
}

/// From a subject's start to its result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    FollowUp(f64),
    /// An event then takes `reporting_lag`, on average, to reach the export.
    Event {
        curve: SurvivalCurve,
        reporting_lag: Option<f64>,
        /// Whether the plan gives `cured`, be it 0.
        states_cured: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Enrolment {
    pub subjects: u32,
    pub periods: f64,
    /// The relative pace in each period. The last repeats, and none means an even pace.
    pub rates: Vec<f64>,
}

impl Enrolment {
    /// The sum of the relative pace up to `time`.
    pub fn effort(&self, time: f64) -> f64 {
        let listed = (time as usize).min(self.rates.len().saturating_sub(1));
        let pace = self.rates.get(listed).unwrap_or(&1.0);
        self.rates[..listed].iter().sum::<f64>() + pace * (time - listed as f64)
    }

    /// The subjects planned by `time`.
    pub fn by(&self, time: f64) -> f64 {
        f64::from(self.subjects) * self.effort(time.clamp(0.0, self.periods)) / self.effort(self.periods)
    }
}

impl Accrual {
    pub fn curve(&self) -> Option<&SurvivalCurve> {
        if let Wait::Event { curve, .. } = &self.wait { Some(curve) } else { None }
    }

    pub fn dropout_hazard(&self) -> f64 {
        -(-self.dropout).ln_1p()
    }

    /// The results that the plan expects to have happened by `time`, of those that come after more than
    /// `beyond` periods on study.
    pub fn expected(&self, time: f64, beyond: f64) -> f64 {
        const SLICES: u32 = 128;
        let curve = match self.wait {
            Wait::FollowUp(periods) if periods < beyond => return 0.0,
            Wait::FollowUp(periods) => {
                return self.enrolment.by(time - periods) * (1.0 - self.dropout).powf(periods);
            }
            Wait::Event { curve, .. } => curve,
        };
        let events_by = |age: f64| curve.events_by(age, self.dropout_hazard());
        let (width, early) =
            ((time - beyond).clamp(0.0, self.enrolment.periods) / f64::from(SLICES), events_by(beyond));
        let slice = |start: f64| {
            let entered = self.enrolment.by(start + width) - self.enrolment.by(start);
            entered * (events_by(time - start - width / 2.0) - early)
        };
        (0..SLICES).map(|i| slice(f64::from(i) * width)).sum()
    }

    /// When the plan expects so many `results`, or `latest` if that is sooner. A trial with a fixed follow-up
    /// ends with its last subject's.
    pub fn time_of(&self, results: f64, latest: f64) -> f64 {
        let latest = if let Wait::FollowUp(periods) = self.wait {
            latest.min(self.enrolment.periods + periods)
        } else {
            latest
        };
        if self.expected(latest, 0.0) < results {
            return latest;
        }
        let has_come = |time: f64| time >= latest || (time >= 0.0 && self.expected(time, 0.0) >= results);
        turning_point(0.0, self.enrolment.periods, 24, has_come).clamp(0.0, latest)
    }
}
