//! Results that are not counted by arm: the subjects' own, and the sums that the log keeps of them.

use serde::{Deserialize, Serialize};

use super::margin::ScoreAtRatio;
use super::survival::FollowUp;

/// The subjects who count. One of the two is empty, by the endpoint's `Data`.
#[derive(Default)]
pub struct Sample {
    pub times: Vec<FollowUp>,
    /// Treatment, then control, on the `Measure`'s scale.
    pub values: [Vec<f64>; 2],
    /// One for each of those.
    pub baselines: [Vec<Option<f64>>; 2],
}

impl Sample {
    pub fn measurements(&self) -> [Measurements; 2] {
        self.values.each_ref().map(|values| Measurements::of(values.iter().copied()))
    }
}

/// Of results that are not counted by arm. The pooled view has only `results`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Totals {
    /// Events, or outcomes.
    pub results: u32,
    /// The log-rank score and its variance. Or the difference in means times `weight`, which is
    /// one over that difference's variance at a deviation of 1.
    pub lead: f64,
    pub weight: f64,
    /// Squares about each arm's mean, or about its line on the baseline, and their degrees of freedom.
    pub squares: f64,
    pub freedom: u32,
    /// Of times to an event, if the plan of the day had a margin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_margin: Option<ScoreAtRatio>,
    /// Likewise, if it had a delayed effect.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub late: Option<LateEvents>,
}

/// The events that fell after so many `days` on study, and their score at the margin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LateEvents {
    pub days: f64,
    pub events: u32,
    pub score: ScoreAtRatio,
}

/// One arm's measurements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measurements {
    pub count: u32,
    pub mean: f64,
    pub squares: f64,
}

impl Measurements {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut all = Self::default();
        values.for_each(|value| all.add(value));
        all
    }

    /// Welford's update, which loses no digits to a large mean.
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        let gap = value - self.mean;
        self.mean += gap / f64::from(self.count);
        self.squares += gap * (value - self.mean);
    }

    pub fn sd(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / f64::from(self.count - 1)).sqrt())
    }
}

impl Totals {
    pub fn of_measurements([treated, controls]: [Measurements; 2]) -> Self {
        let results = treated.count + controls.count;
        let weight = f64::from(treated.count) * f64::from(controls.count) / f64::from(results.max(1));
        Self {
            results,
            lead: (treated.mean - controls.mean) * weight,
            weight,
            squares: treated.squares + controls.squares,
            freedom: treated.count.saturating_sub(1) + controls.count.saturating_sub(1),
            ..Self::default()
        }
    }

    /// Of one outcome, from the data alone.
    pub fn sd(&self) -> Option<f64> {
        (self.freedom > 0).then(|| (self.squares / f64::from(self.freedom)).sqrt())
    }
}
