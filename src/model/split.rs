//! What survival data say of the hazard ratio, in a plan with a margin.
//!
//! A score at the margin is linear in treatment's share of the events, and not in the log of the ratio.
//! So the prior, which is of that log, is weighed by the binomial likelihood of the share.

use super::margin::{ScoreAtRatio, ratio_of_share, treated_share};
use super::walk::{Normal, normalise, turning_point};

/// What ties an effect to the split of the events.
#[derive(Clone, Copy)]
pub struct Arms {
    pub allocation: f64,
    pub margin: f64,
    /// -1 where a lower hazard ratio is better, and else 1.
    pub sign: f64,
}

impl Arms {
    /// Treatment's share of the events. Whatever the `effect`, rounding does not take it to 0 or 1.
    pub fn share_under(self, effect: f64) -> f64 {
        treated_share(self.allocation, self.margin * (self.sign * effect.clamp(-25.0, 25.0)).exp())
    }
}

/// The split of events between the arms that tells as much as the data do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Split {
    pub events: f64,
    /// Treatment's.
    pub share: f64,
    /// The share of the events that fell once the drug acts. The others split as the subjects do.
    pub late: f64,
}

impl Split {
    /// Of subjects' data. Until Cox's ratio exists, it is the one that would give their `score`.
    pub fn of(score: &ScoreAtRatio, allocation: f64) -> Option<Self> {
        if let Some([ratio, information]) = score.peak {
            return Some(Self::around(allocation, ratio, information));
        }
        let expected = treated_share(allocation, score.ratio);
        let events = score.weight / (expected * (1.0 - expected));
        (events > 0.0).then(|| Self {
            events,
            share: (expected - score.lead / events).clamp(0.0, 1.0),
            late: 1.0,
        })
    }

    /// The one whose likelihood peaks at this hazard `ratio`, with this `information` on its log.
    pub fn around(allocation: f64, ratio: f64, information: f64) -> Self {
        let share = treated_share(allocation, ratio).clamp(1e-12, 1.0 - 1e-12);
        Self { events: information / (share * (1.0 - share)), share, late: 1.0 }
    }

    /// The hazard ratio over all its events.
    pub fn ratio(&self, allocation: f64) -> f64 {
        ratio_of_share(allocation, self.share)
    }

    /// The score and its information, at a margin that gives treatment the share `at_margin`.
    pub fn score(&self, arms: Arms, at_margin: f64) -> (f64, f64) {
        let expected = self.late * at_margin + (1.0 - self.late) * arms.allocation;
        let events = self.late * self.events;
        (arms.sign * events * (self.share - expected), self.late * events * at_margin * (1.0 - at_margin))
    }

    /// Under an `effect`: the log likelihood, its derivative, and Fisher's information.
    fn likelihood(&self, arms: Arms, effect: f64) -> [f64; 3] {
        let acting = arms.share_under(effect);
        let share = self.late * acting + (1.0 - self.late) * arms.allocation;
        let (rise, variance) = (arms.sign * self.late * acting * (1.0 - acting), share * (1.0 - share));
        let log = self.share * share.ln() + (1.0 - self.share) * (1.0 - share).ln();
        [log, (self.share - share) * rise / variance, rise * rise / variance].map(|it| self.events * it)
    }

    /// The posterior effect twice over: as a normal law at each component's peak, and in slices that keep its skew.
    pub fn posterior(&self, arms: Arms, priors: &[Normal]) -> [Vec<Normal>; 2] {
        let (mut peaks, mut slices) = (Vec::new(), Vec::new());
        for prior in priors {
            let (peak, own) = self.update(arms, prior);
            let most = own.iter().map(|slice| slice.weight).fold(f64::MIN, f64::max);
            let weight = most + own.iter().map(|slice| (slice.weight - most).exp()).sum::<f64>().ln();
            peaks.push(Normal { weight, ..peak });
            slices.extend(own);
        }
        [peaks, slices].map(normalise)
    }

    /// One component's peak and its slices, whose weights are logs.
    fn update(&self, arms: Arms, prior: &Normal) -> (Normal, Vec<Normal>) {
        const STEP: f64 = 0.05;
        let log_weight = |effect: f64| prior.weight.ln() + self.likelihood(arms, effect)[0];
        if prior.sd < 1e-9 {
            return (*prior, vec![Normal { weight: log_weight(prior.mean), ..*prior }]);
        }
        let variance = prior.sd * prior.sd;
        let is_past = |effect: f64| effect - prior.mean > variance * self.likelihood(arms, effect)[1];
        let mean = turning_point(prior.mean, prior.sd.min(1.0), 40, is_past);
        let sd = prior.sd / (1.0 + variance * self.likelihood(arms, mean)[2]).sqrt();
        // They widen away from the peak, since one side may be as flat as the prior.
        let slice = |step: i32| {
            let place = STEP * f64::from(step);
            let (effect, width) = (mean + sd * place.sinh(), sd * STEP * place.cosh());
            let z = (effect - prior.mean) / prior.sd;
            let mass = (width / prior.sd / std::f64::consts::TAU.sqrt()).ln() - 0.5 * z * z;
            Normal { weight: log_weight(effect) + mass, mean: effect, sd: width / 2.0 }
        };
        (Normal { mean, sd, ..*prior }, (-120..=120).map(slice).collect())
    }
}
