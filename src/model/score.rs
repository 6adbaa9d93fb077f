//! Time-to-event and continuous endpoints, whose evidence is a score.
//!
//! The score S is normal with mean effect × I and variance I, where I is the information, and has
//! independent increments (Jennison and Turnbull, 2000, chapter 11). The effect is measured from the
//! margin, and is positive where treatment does better.
//!
//! Where a hazard ratio must beat 1 by a margin, the mean is slope × I instead. The slope follows treatment's
//! share of the events, so it is bounded, and equals the effect only near the margin.

use std::f64::consts::SQRT_2;

use super::belief::Estimate;
use super::margin::{ratio_of_share, treated_share};
use super::split::{Arms, Split};
use super::totals::{Sample, Totals};
use super::walk::{Normal, below, normalise, span};

/// What an endpoint's effect is quoted as, and how its subjects give a score.
#[derive(Debug)]
pub struct Measure {
    pub name: &'static str,
    /// Then its log is what is normal.
    pub is_ratio: bool,
    /// The audit's words for the test, up to "a margin of".
    pub test: &'static str,
    /// Puts a subject's value on the scale that is analysed. One that has no finite place there is rejected.
    pub scale: fn(f64) -> f64,
    pub totals: fn(Sample) -> Totals,
    /// The score and its information, measured from the plan's margin.
    pub score: fn(&Scored, &Totals) -> Summary,
    /// A better estimate to show than the score's own.
    pub fit: Option<fn(Sample) -> Option<f64>>,
}

impl Measure {
    pub fn takes(&self, value: f64) -> bool {
        (self.scale)(value).is_finite()
    }
}

impl PartialEq for Measure {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scored {
    pub measure: &'static Measure,
    /// -1 where a lower estimate is better, and else 1.
    pub sign: f64,
    /// Of one result, on the effect's scale.
    pub sd: f64,
    /// The treatment arm's share.
    pub allocation: f64,
    pub level: f64,
    /// The ratio that treatment must beat; or for a difference, by how much it must be better.
    pub margin: f64,
    /// Of the effect. Its weights sum to one.
    pub prior: Vec<Normal>,
}

/// The data of a trial that is not counted by arm. The pooled view has only `known`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Summary {
    /// Events, or outcomes in both arms together.
    pub known: u32,
    pub score: f64,
    pub information: f64,
    /// Of one outcome, where the data overrule the plan.
    pub sd: Option<f64>,
    /// The measure's `fit`, such as Cox's, where the subjects' own data give one.
    pub fitted: Option<f64>,
    /// There are results, but nothing to compare them with.
    pub lacks_comparison: bool,
    /// Of a survival trial with a margin. The belief then follows this, and the tests take the score.
    pub split: Option<Split>,
    /// Under a delayed effect, the belief follows this. The tests still take the whole score.
    pub after_delay: Option<AfterDelay>,
}

/// A score whose mean is the slope after the delay, times its information.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AfterDelay {
    pub score: f64,
    pub information: f64,
    /// The events that it is of. `None` if it is inferred from the whole score.
    pub events: Option<u32>,
    pub split: Option<Split>,
}

impl Summary {
    pub fn z(&self) -> Option<f64> {
        (self.information > 0.0).then(|| self.score / self.information.sqrt())
    }

    /// The score, the information and the split that tell of the effect.
    fn on_the_effect(&self) -> ((f64, f64), Option<Split>) {
        let whole = ((self.score, self.information), self.split);
        self.after_delay.map_or(whole, |late| ((late.score, late.information), late.split))
    }
}

impl Scored {
    /// How much better than control treatment must be, on the effect's scale.
    pub fn handicap(&self) -> f64 {
        if self.measure.is_ratio { self.sign * self.margin.ln() } else { self.margin }
    }

    /// The hazard ratio or the difference at the prior's mean, if there treatment does worse than control.
    pub fn expected_harm(&self) -> Option<f64> {
        let effect = moments(&self.prior).0;
        // A prior that is centred on no difference can miss it by rounding.
        (effect + self.handicap() < -1e-9 * self.sd).then(|| self.estimate(effect))
    }

    /// The hazard ratio or the difference at the prior's mean.
    pub fn centre(&self) -> f64 {
        self.estimate(moments(&self.prior).0)
    }

    /// The effect that a hazard ratio or a difference stands for.
    pub fn effect(&self, estimate: f64) -> f64 {
        match self.measure.is_ratio {
            true => -self.sign * (self.margin / estimate).ln(),
            false => self.sign * estimate - self.margin,
        }
    }

    /// The hazard ratio or the difference.
    pub fn estimate(&self, effect: f64) -> f64 {
        match self.measure.is_ratio {
            true => self.margin * (self.sign * effect).exp(),
            false => self.sign * (effect + self.margin),
        }
    }

    /// Treatment's share of the events at the margin, if a hazard ratio must beat 1 by one, as a vaccine's
    /// must. The ratios that matter then all lie beyond the margin, where events split less evenly than
    /// subjects. In any other trial they lie about 1, and the allocation stands for the split.
    pub fn share_at_margin(&self) -> Option<f64> {
        (self.measure.is_ratio && self.handicap() > 0.0).then(|| treated_share(self.allocation, self.margin))
    }

    /// The score for each unit of information, in data that give this hazard ratio or difference.
    pub fn slope_of(&self, estimate: f64) -> f64 {
        self.slope_under(self.effect(estimate))
    }

    /// The mean score for each unit of information, if this `effect` is true.
    pub fn slope_under(&self, effect: f64) -> f64 {
        self.share_at_margin().map_or(effect, |share| {
            self.sign * (self.arms().share_under(effect) - share) / (share * (1.0 - share))
        })
    }

    fn arms(&self) -> Arms {
        Arms { allocation: self.allocation, margin: self.margin, sign: self.sign }
    }

    /// The prior, as a belief in the slope. That is skewed, so it takes several components for each.
    pub fn prior_slope(&self) -> Vec<Normal> {
        if self.share_at_margin().is_none() {
            return self.prior.clone();
        }
        let as_slope = |parts: &[Normal]| {
            let weight: f64 = parts.iter().map(|part| part.weight).sum();
            let point =
                |it: Normal| Normal { weight: it.weight / weight, mean: self.slope_under(it.mean), sd: 0.0 };
            let points: Vec<Normal> = parts.iter().flat_map(|part| part.points(1.0)).map(point).collect();
            let (mean, sd) = moments(&points);
            Normal { weight, mean, sd }
        };
        // Far from the margin the slope hardly moves, so one component serves for each tail.
        let share_a_tail = |a: &Normal, b: &Normal| a.mean > 4.0 || b.mean < -4.0;
        let rows = self.prior.iter().filter(|part| part.weight > 1e-300).map(narrowed);
        rows.flat_map(|row| row.chunk_by(share_a_tail).map(as_slope).collect::<Vec<_>>()).collect()
    }

    /// The inverse of `slope_of`.
    pub fn estimate_at(&self, slope: f64) -> f64 {
        self.share_at_margin().map_or(self.estimate(slope), |share| {
            ratio_of_share(self.allocation, share + self.sign * slope * share * (1.0 - share))
        })
    }

    /// The prior's central hazard ratio, if events split so differently there and at the margin that
    /// the score's variance is not the one that the model takes.
    pub fn far_from_margin(&self) -> Option<f64> {
        let (at_margin, centre) = (self.share_at_margin()?, self.centre());
        let [here, there] = [at_margin, treated_share(self.allocation, centre)].map(|it| it * (1.0 - it));
        ((there / here).ln().abs() > 0.15).then_some(centre)
    }

    /// The hazard ratio or the difference that the data alone give.
    pub fn observed(&self, seen: &Summary) -> Option<f64> {
        (seen.information > 0.0 && !seen.lacks_comparison)
            .then(|| self.estimate_from(seen.score / seen.information, seen.split))
    }

    /// The hazard ratio or the difference of data with this `slope` and `split`.
    pub fn estimate_from(&self, slope: f64, split: Option<Split>) -> f64 {
        split.map_or_else(|| self.estimate_at(slope), |split| split.ratio(self.allocation))
    }

    /// The information that each result adds.
    pub fn unit(&self, seen: &Summary) -> f64 {
        let (sd, share) = (seen.sd.unwrap_or(self.sd), self.share_at_margin().unwrap_or(self.allocation));
        share * (1.0 - share) / (sd * sd)
    }

    /// The belief in the score's slope, which is what the solver follows.
    pub fn posterior(&self, seen: &Summary) -> Vec<Normal> {
        let (score, split) = seen.on_the_effect();
        match (self.share_at_margin(), split) {
            (Some(share), _) => {
                updated(&self.prior_slope(), split.map_or(score, |it| it.score(self.arms(), share)))
            }
            (None, Some(split)) => {
                let [peaks, _] = split.posterior(self.arms(), &self.prior);
                peaks
            }
            (None, None) => updated(&self.prior, score),
        }
    }

    /// The posterior hazard ratio or difference, with its central 95%.
    pub fn summarise(&self, seen: &Summary) -> Estimate {
        let (score, split) = seen.on_the_effect();
        let [centre, belief] = split.map_or_else(
            || [(); 2].map(|()| updated(&self.prior, score)),
            |it| it.posterior(self.arms(), &self.prior),
        );
        let [from, to] = span(&belief, 3.0);
        let effect = Estimate::new(moments(&centre).0, from, to, |effect| below(&belief, effect));
        let [mean, low, high] = [effect.mean, effect.low, effect.high].map(|effect| self.estimate(effect));
        Estimate { mean, low: low.min(high), high: low.max(high) }
    }
}

/// A belief in a score's slope, once that score is seen.
fn updated(belief: &[Normal], (score, information): (f64, f64)) -> Vec<Normal> {
    let with_log_weight = |prior: &Normal| {
        let scale = 1.0 + information * prior.sd * prior.sd;
        let surprise = (score - prior.mean * information).powi(2) / (information * scale).max(1e-300);
        Normal {
            weight: prior.weight.ln() - 0.5 * (scale.ln() + surprise),
            mean: (prior.mean + score * prior.sd * prior.sd) / scale,
            sd: prior.sd / scale.sqrt(),
        }
    };
    normalise(belief.iter().map(with_log_weight).collect())
}

/// Nearly the same law, as a row of narrower ones.
fn narrowed(law: &Normal) -> Vec<Normal> {
    if law.sd < 1e-9 {
        return vec![*law];
    }
    let sd = (law.sd / SQRT_2).min(0.5).max(law.sd / 25.0);
    let (between, spacing) = ((law.sd * law.sd - sd * sd).sqrt(), 1.6 * sd);
    let steps = (3.5 * between / spacing).round() as i32;
    let part = |by: f64| Normal { weight: -0.5 * (by / between).powi(2), mean: law.mean + by, sd };
    let parts = normalise((-steps..=steps).map(|step| part(spacing * f64::from(step))).collect());
    parts.into_iter().map(|part| Normal { weight: law.weight * part.weight, ..part }).collect()
}

/// A mixture's mean and standard deviation.
pub fn moments(belief: &[Normal]) -> (f64, f64) {
    let mean: f64 = belief.iter().map(|part| part.weight * part.mean).sum();
    let spread = |part: &Normal| part.weight * (part.sd * part.sd + (part.mean - mean).powi(2));
    (mean, belief.iter().map(spread).sum::<f64>().sqrt())
}
