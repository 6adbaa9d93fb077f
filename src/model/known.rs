//! What a trial's subjects come to at one time, whatever the plan makes of it.

use serde::{Deserialize, Serialize};

use super::belief::Counts;
use super::design::Design;
use super::score::{Measure, Summary};
use super::survival::LogRank;

/// The plan's variance weighs as much as an estimate with so many degrees of freedom.
const PRIOR_FREEDOM: f64 = 10.0;

/// One of the two is empty, by the endpoint and the view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Known {
    /// Treatment, then control.
    pub counts: [Counts; 2],
    pub totals: Totals,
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
    /// Squares about each arm's mean, and their degrees of freedom.
    pub squares: f64,
    pub freedom: u32,
}

/// One arm's measurements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measurements {
    pub count: u32,
    pub mean: f64,
    pub squares: f64,
}

impl Measurements {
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
    pub fn of_events(results: u32, LogRank { score, variance }: LogRank) -> Self {
        Self { results, lead: score, weight: variance, ..Self::default() }
    }

    pub fn of_measurements([treated, controls]: [Measurements; 2]) -> Self {
        let results = treated.count + controls.count;
        let weight = f64::from(treated.count) * f64::from(controls.count) / f64::from(results.max(1));
        Self {
            results,
            lead: (treated.mean - controls.mean) * weight,
            weight,
            squares: treated.squares + controls.squares,
            freedom: treated.count.saturating_sub(1) + controls.count.saturating_sub(1),
        }
    }

    /// Of one outcome, from the data alone.
    pub fn sd(&self) -> Option<f64> {
        (self.freedom > 0).then(|| (self.squares / f64::from(self.freedom)).sqrt())
    }
}

impl Known {
    pub fn results(&self) -> u32 {
        self.counts[0].total() + self.counts[1].total() + self.totals.results
    }

    pub fn is_complete(&self, design: &Design) -> bool {
        match design.counted() {
            Some(_) => design.is_complete(self.counts),
            None => self.totals.results >= design.outcomes(),
        }
    }

    pub fn summary(&self, design: &Design) -> Summary {
        let Totals { results: known, lead, weight, squares, freedom } = self.totals;
        let seen = Summary { known, ..Summary::default() };
        let Some(scored) = design.scored().filter(|_| !design.is_pooled && known > 0) else { return seen };
        let (seen, score, information) = match scored.measure {
            Measure::HazardRatio => (seen, lead + weight * scored.margin.ln(), weight),
            Measure::Difference { sign, sd } => {
                let variance = (squares + PRIOR_FREEDOM * sd * sd) / (f64::from(freedom) + PRIOR_FREEDOM);
                let score = (sign * lead - scored.margin * weight) / variance;
                (Summary { sd: Some(variance.sqrt()), ..seen }, score, weight / variance)
            }
        };
        // Results from one arm alone tell nothing, and must meet a bound at z = 0 and not at 0 / 0.
        let information = information.max(1e-12 * scored.unit(&seen));
        // As for a state that is typed in, beyond which the grid has no room.
        let most = 100.0 * information / scored.unit(&seen).sqrt();
        Summary { score: score.clamp(-most, most), information, lacks_comparison: weight == 0.0, ..seen }
    }
}
