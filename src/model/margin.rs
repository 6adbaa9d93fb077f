//! A survival score that is taken at a hazard ratio other than 1.
//!
//! While few subjects have had an event, those at risk keep to the allocation. Each event is then on
//! treatment with a chance that follows from the hazard ratio, and the score is that of a binomial count.

use serde::{Deserialize, Serialize};

use super::survival::{LogRank, RiskSets};

/// Treatment's expected events less its observed ones, were this `ratio` true, and the variance of that.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScoreAtRatio {
    pub ratio: f64,
    pub lead: f64,
    pub weight: f64,
    /// Cox's hazard ratio and the information on its log, which a score far from there does not give.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak: Option<[f64; 2]>,
}

impl ScoreAtRatio {
    pub fn new(sets: &RiskSets, ratio: f64) -> Self {
        let LogRank { score, variance } = sets.test_of(ratio);
        let cox = if ratio == 1.0 { None } else { sets.cox() };
        let peak = cox.map(|cox| [cox.hazard_ratio, sets.test_of(cox.hazard_ratio).variance]);
        Self { ratio, lead: score, weight: variance, peak }
    }

    /// Roughly the score at another `ratio`, for when the subjects are no longer at hand.
    pub fn moved_to(self, ratio: f64, allocation: f64) -> Self {
        if ratio == self.ratio {
            return self;
        }
        let [from, to] = [self.ratio, ratio].map(|ratio| treated_share(allocation, ratio));
        let events = self.weight / (from * (1.0 - from));
        Self { ratio, lead: self.lead + events * (to - from), weight: events * to * (1.0 - to), ..self }
    }
}

/// The share of the events that are on treatment.
pub fn treated_share(allocation: f64, ratio: f64) -> f64 {
    allocation * ratio / (allocation * ratio + 1.0 - allocation)
}

/// The hazard ratio at which treatment has this `share` of the events.
pub fn ratio_of_share(allocation: f64, share: f64) -> f64 {
    let share = share.clamp(1e-4, 1.0 - 1e-4);
    share / (1.0 - share) * (1.0 - allocation) / allocation
}
