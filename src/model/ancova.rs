//! Least squares of an outcome on arm and baseline: the analysis of covariance.
//!
//! With sums of squares and products taken about each arm's means, the slope is b = Sxy / Sxx. The estimate is
//! the difference in the outcomes' means less b times that in the baselines' means, d. At a deviation of 1 its
//! variance is 1/n₁ + 1/n₀ + d² / Sxx.
//!
//! A missing baseline is given the mean of the others, over both arms. Under randomisation that biases
//! nothing, and it keeps the subject's outcome (White and Thompson, Statistics in Medicine 24, 2005).

use super::totals::{Measurements, Sample, Totals};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ancova {
    /// Of the adjusted difference, and of the residuals.
    pub totals: Totals,
    pub slope: f64,
}

/// Why the outcomes are compared as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unadjusted {
    /// No more than half of the subjects have a baseline.
    FewBaselines,
    /// It does not vary within an arm, so it has no slope.
    ConstantBaseline,
}

impl Ancova {
    pub fn fit(sample: &Sample) -> Result<Self, Unadjusted> {
        let outcomes = sample.measurements();
        let plain = Totals::of_measurements(outcomes);
        let known = Measurements::of(sample.baselines.iter().flatten().flatten().copied());
        if known.count <= plain.results / 2 {
            return Err(Unadjusted::FewBaselines);
        }
        let filled = |arm: usize| sample.baselines[arm].iter().map(|it| it.unwrap_or(known.mean));
        let baselines = [0, 1].map(|arm| Measurements::of(filled(arm)));
        let spread = baselines[0].squares + baselines[1].squares;
        let products = |arm: usize| {
            let pairs = filled(arm).zip(&sample.values[arm]);
            pairs.map(|(x, y)| (x - baselines[arm].mean) * (y - outcomes[arm].mean)).sum::<f64>()
        };
        let products = products(0) + products(1);
        let slope = products / spread;
        if !slope.is_finite() {
            return Err(Unadjusted::ConstantBaseline);
        }
        let gap = baselines[0].mean - baselines[1].mean;
        let weight = plain.weight / (1.0 + plain.weight * gap * gap / spread);
        let totals = Totals {
            lead: (outcomes[0].mean - outcomes[1].mean - slope * gap) * weight,
            weight,
            // A perfect fit can fall below zero by rounding.
            squares: (plain.squares - slope * products).max(0.0),
            freedom: plain.freedom.saturating_sub(1),
            ..plain
        };
        Ok(Self { totals, slope })
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    /// The solution of the normal equations for rows of (1, arm, baseline, outcome), by Gauss-Jordan
    /// elimination: the three coefficients, and the arm's entry of the inverse of X'X.
    fn least_squares(rows: &[[f64; 4]]) -> ([f64; 3], f64) {
        let mut system = [0, 1, 2].map(|i| {
            let sum = |j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<f64>();
            [sum(0), sum(1), sum(2), sum(3), f64::from(i == 1)]
        });
        for i in 0..3 {
            let pivot = system[i].map(|entry| entry / system[i][i]);
            system = system.map(|row| std::array::from_fn(|j| row[j] - row[i] * pivot[j]));
            system[i] = pivot;
        }
        (system.map(|row| row[3]), system[1][4])
    }

    #[test]
    fn it_is_least_squares_on_arm_and_baseline() {
        let mut rng = ChaCha8Rng::seed_from_u64(26);
        for case in 0..500 {
            let (slope, imbalance) = (rng.random_range(-2.0..2.0), rng.random_range(-5.0..5.0));
            let mut sample = Sample::default();
            for arm in 0..2 {
                for i in 0..rng.random_range(2..40) {
                    let baseline = rng.random_range(0.0..10.0) + imbalance * arm as f64;
                    sample.values[arm].push(slope * baseline + arm as f64 + rng.random_range(-3.0..3.0));
                    sample.baselines[arm].push((case % 2 == 0 || i % 4 != 3).then_some(baseline));
                }
            }
            let known: Vec<f64> = sample.baselines.iter().flatten().flatten().copied().collect();
            let mean = known.iter().sum::<f64>() / known.len() as f64;
            let of_arm = |arm: usize| {
                let pairs = sample.baselines[arm].iter().zip(&sample.values[arm]);
                pairs.map(move |(x, &y)| [1.0, f64::from(arm == 0), x.unwrap_or(mean), y])
            };
            let rows: Vec<[f64; 4]> = of_arm(0).chain(of_arm(1)).collect();
            let ([level, effect, slope], variance) = least_squares(&rows);
            let squares =
                rows.iter().map(|[_, arm, x, y]| (y - level - effect * arm - slope * x).powi(2)).sum();

            let fit = Ancova::fit(&sample).unwrap();
            let Totals { lead, weight, freedom, results, .. } = fit.totals;
            let pairs = [
                (lead / weight, effect),
                (1.0 / weight, variance),
                (fit.totals.squares, squares),
                (fit.slope, slope),
            ];
            assert!(
                pairs.iter().all(|(got, want)| (got - want).abs() < 1e-8 * (1.0 + want.abs())),
                "{pairs:?}"
            );
            assert_eq!([results, freedom + 3], [rows.len() as u32; 2]);
        }
    }

    #[test]
    fn it_needs_baselines_that_vary_for_most_subjects() {
        let fit = |baselines: [[Option<f64>; 2]; 2]| {
            let values = [vec![1.0, 2.0], vec![4.0, 7.0]];
            Ancova::fit(&Sample { values, baselines: baselines.map(Vec::from), ..Sample::default() }).err()
        };
        let (low, high) = (Some(0.1), Some(0.7));
        assert_eq!(fit([[low, high], [None, None]]), Some(Unadjusted::FewBaselines));
        assert_eq!(fit([[low, low], [low, None]]), Some(Unadjusted::ConstantBaseline));
        assert_eq!(fit([[low, low], [high, high]]), Some(Unadjusted::ConstantBaseline));
        assert_eq!(fit([[low, high], [low, None]]), None);
    }
}
