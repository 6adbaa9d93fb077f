//! A yes/no trial that is too large to count, as a score.
//!
//! The margin is the final treatment successes less those needed to pass. Its prediction is a
//! martingale, and in a large trial nearly a Gaussian one. So is the predicted end of a score with a
//! normal prior, and the two agree if each count of outcomes stands for the information that leaves
//! the same share of the variance unresolved.

use super::counts_ahead::{CountsAhead, count_variance};
use crate::model::walk::{self, Bounds, Strand};
use crate::model::{Belief, Chance, Counts, normal_quantile};

#[derive(Clone)]
pub struct Margin {
    unseen: [u32; 2],
    /// Each arm's weight in the margin, and a single Beta law for its rate.
    weights: [f64; 2],
    beliefs: [Belief; 2],
    /// The prior variance of the score's drift. Its final information is 1.
    spread: f64,
    /// The score that passes at the end, as if there were no looks.
    threshold: f64,
}

/// The normal quantile of the chance of passing.
fn probit(Chance { pass, fail }: Chance) -> f64 {
    if pass < fail { normal_quantile(pass.max(1e-100)) } else { -normal_quantile(fail.max(1e-100)) }
}

impl Margin {
    pub fn new(counts_ahead: &CountsAhead) -> Self {
        let ((chance, density), unseen) =
            (counts_ahead.chance_of_clearing(counts_ahead.last(), 1), counts_ahead.unseen());
        let (control, n, z) = (&counts_ahead.beliefs[1], f64::from(unseen[1]), probit(chance));
        // A flat stretch of the boundary must not leave the margin without variance.
        let weights =
            [1.0, -counts_ahead.boundary_near(n * control.mean(), count_variance(control, n)).1.max(1e-3)];
        // A mixture's variance comes mostly from its wide part, but decisions are made near the
        // boundary. So it stands in as the one Beta law that is as dense there as it is.
        let with_strength = |factor: f64| {
            let beliefs = counts_ahead.beliefs.each_ref().map(|belief| {
                let strength = belief.strength() * if belief.components().len() > 1 { factor } else { 1.0 };
                Belief::beta(belief.mean() * strength, (1.0 - belief.mean()) * strength)
            });
            Self { unseen, weights, beliefs, spread: 0.0, threshold: 0.0 }
        };
        let wanted = (-z * z).exp() / std::f64::consts::TAU / density.powi(2);
        let halve = |(low, high): (f64, f64), _| match (low * high).sqrt() {
            middle if with_strength(middle).unresolved([0, 0]) > wanted => (middle, high),
            middle => (low, middle),
        };
        let margin = with_strength((0..16).fold((0.01, 100.0), halve).0);
        let noise = |arm: usize| {
            let (mean, strength) = (margin.beliefs[arm].mean(), margin.beliefs[arm].strength());
            weights[arm].powi(2) * f64::from(unseen[arm]) * mean * (1.0 - mean) * strength / (strength + 1.0)
        };
        let spread = (margin.unresolved([0, 0]) / (noise(0) + noise(1)) - 1.0).max(0.0);
        Self { spread, threshold: -z * (1.0 + spread).sqrt(), ..margin }
    }

    /// The expected variance that is left once `known` outcomes are in, by the law of total variance.
    fn unresolved(&self, known: [u32; 2]) -> f64 {
        let of = |arm: usize| {
            let (mean, strength) = (self.beliefs[arm].mean(), self.beliefs[arm].strength());
            let (left, then) = (f64::from(self.unseen[arm] - known[arm]), strength + f64::from(known[arm]));
            self.weights[arm].powi(2) * mean * (1.0 - mean) * left * (then + left) * strength
                / ((strength + 1.0) * then)
        };
        of(0) + of(1)
    }

    fn information(&self, known: [u32; 2]) -> f64 {
        let share = self.unresolved(known) / self.unresolved([0, 0]);
        ((1.0 - share) / (1.0 + share * self.spread)).max(0.0)
    }

    pub fn strands(&self, known: [u32; 2]) -> Vec<Strand> {
        let noise = self.information(known);
        vec![Strand { weight: 1.0, mean: 0.0, noise, drift: [self.spread.sqrt() * noise, 0.0] }]
    }

    /// The chance that each test ends the trial, if each bound is crossed as often as the counts
    /// cross it when there are no others.
    pub fn stops(&self, counts_ahead: &CountsAhead) -> Vec<Chance> {
        let bounds = |test: usize| {
            let deviation = self.strands(counts_ahead.tests[test])[0].normal().sd.max(1e-9);
            [0, 1].map(|side| match counts_ahead.stops(test)[side] {
                true => -deviation * probit(counts_ahead.chance_of_clearing(test, side).0),
                false => [f64::NEG_INFINITY, f64::INFINITY][side],
            })
        };
        let bounds: Vec<Bounds> = (0..counts_ahead.tests.len()).map(bounds).collect();
        walk::stops(&points(&counts_ahead.tests, &|known| self.strands(known)), &bounds)
    }

    /// The score from which the final test is as likely passed as from these further successes.
    pub fn score_of(&self, counts_ahead: &CountsAhead, known: [u32; 2], successes: [u32; 2]) -> f64 {
        if known == self.unseen {
            return if i64::from(successes[0]) >= counts_ahead.needed_at_end(successes[1]) {
                f64::MAX
            } else {
                f64::MIN
            };
        } else if known == [0, 0] {
            return 0.0;
        }
        let [(x, x_variance), (y, y_variance)] = [0, 1].map(|arm| {
            let belief =
                counts_ahead.beliefs[arm].after(Counts::new(successes[arm], known[arm] - successes[arm]));
            let left = f64::from(self.unseen[arm] - known[arm]);
            (f64::from(successes[arm]) + left * belief.mean(), count_variance(&belief, left))
        });
        let (needed, slope) = counts_ahead.boundary_near(y, y_variance);
        let z = (x - needed + 0.5) / (x_variance + slope * slope * y_variance).sqrt().max(1e-9);
        let information = self.information(known);
        let growth = (1.0 + self.spread) / (1.0 + self.spread * information);
        (self.threshold + z * ((1.0 - information) * growth).sqrt()) / growth
    }
}

fn points(tests: &[[u32; 2]], walk: &dyn Fn([u32; 2]) -> Vec<Strand>) -> Vec<Vec<Strand>> {
    [[0, 0]].iter().chain(tests).map(|&known| walk(known)).collect()
}

/// The bounds at which a walk that stands in for the counts ends at each test as often as they do.
pub fn fitted_bounds(
    tests: &[[u32; 2]],
    walk: &dyn Fn([u32; 2]) -> Vec<Strand>,
    stops: &[Chance],
) -> Vec<Bounds> {
    let (mut wanted, last) = (stops.to_vec(), stops.len() - 1);
    // The final test has one bound, which its less likely side fixes best.
    let side = usize::from(stops[last].pass < stops[last].fail);
    wanted[last] = Chance::certain(side == 1).times(stops[last].pass.min(stops[last].fail).max(1e-100));
    let mut bounds = walk::bounds_for(&points(tests, walk), &wanted);
    bounds[last] = [bounds[last][side]; 2];
    bounds.into_iter().map(|[low, high]| [low.min(high), high]).collect()
}
