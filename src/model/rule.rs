//! The final test that a trial must pass. All are one-sided, on raw counts.

use statrs::function::beta::beta_reg;
use statrs::function::factorial::ln_binomial;

use super::belief::{Belief, Counts};
use super::normal::normal_cdf;
use super::rate_difference::exceeds;

/// A statistic this close to its limit equals it, whatever rounding says.
pub(super) const TIE: f64 = 1e-10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    MinSuccesses(u32),
    Exact { null_rate: f64, level: f64 },
    PosteriorRate { null_rate: f64, probability: f64 },
    Z { level: f64, margin: f64 },
    Fisher { level: f64 },
    PosteriorDifference { probability: f64, margin: f64 },
}

impl Rule {
    pub(super) fn passes(self, priors: [&Belief; 2], [treatment, control]: [Counts; 2]) -> bool {
        let within = |p_value: f64, level: f64| p_value <= level * (1.0 + TIE);
        match self {
            Self::MinSuccesses(least) => treatment.successes >= least,
            Self::Exact { null_rate, level } => within(binomial_p(treatment, null_rate), level),
            Self::Z { level, margin } => {
                score_z(treatment, control, margin).is_some_and(|z| within(normal_cdf(-z), level))
            }
            Self::Fisher { level } => within(fisher_p(treatment, control), level),
            Self::PosteriorRate { null_rate, probability } => {
                1.0 - priors[0].after(treatment).cdf(null_rate) > probability + TIE
            }
            Self::PosteriorDifference { probability, margin } => {
                exceeds(&priors[0].after(treatment), &priors[1].after(control), margin) > probability + TIE
            }
        }
    }
}

fn binomial_p(counts: Counts, rate: f64) -> f64 {
    match counts.successes {
        0 => 1.0,
        successes => beta_reg(f64::from(successes), f64::from(counts.failures) + 1.0, rate),
    }
}

/// The statistic of Farrington and Manning (1990), which is the pooled z at margin 0. There is none
/// without a variance.
pub(super) fn score_z(treatment: Counts, control: Counts, margin: f64) -> Option<f64> {
    if treatment.total() == 0 || control.total() == 0 {
        return None;
    }
    let (n, m) = (f64::from(treatment.total()), f64::from(control.total()));
    let (p, q) = (f64::from(treatment.successes) / n, f64::from(control.successes) / m);
    let null = if margin == 0.0 {
        f64::from(treatment.successes + control.successes) / (n + m)
    } else {
        restricted_rate(p, q, m / n, margin)
    };
    let variance = null * (1.0 - null) / n + (null - margin) * (1.0 - null + margin) / m;
    (variance > 0.0).then(|| (p - q - margin) / variance.sqrt())
}

/// The likeliest treatment rate when the rates differ by exactly `margin`: a root of a cubic.
fn restricted_rate(p: f64, q: f64, ratio: f64, margin: f64) -> f64 {
    let a = 1.0 + ratio;
    let b = -(1.0 + ratio + p + ratio * q + margin * (ratio + 2.0)) / a;
    let c = (margin * margin + margin * (2.0 * p + ratio + 1.0) + p + ratio * q) / a;
    let d = -p * margin * (1.0 + margin) / a;
    let v = b.powi(3) / 27.0 - b * c / 6.0 + d / 2.0;
    let u = (b * b / 9.0 - c / 3.0).sqrt();
    let angle = (std::f64::consts::PI + (v / u.powi(3)).clamp(-1.0, 1.0).acos()) / 3.0;
    (2.0 * u * angle.cos() - b / 3.0).clamp(margin.max(0.0), 1.0 + margin.min(0.0))
}

pub(super) fn fisher_p(treatment: Counts, control: Counts) -> f64 {
    let (n, m) = (u64::from(treatment.total()), u64::from(control.total()));
    let (x, y) = (u64::from(treatment.successes), u64::from(control.successes));
    // Terms are summed on the side where they fall.
    match (x, m - y) {
        (0, _) | (_, 0) => 1.0,
        _ if x * m >= y * n => hypergeometric_tail(x, n, y, m),
        _ => 1.0 - hypergeometric_tail(y + 1, m, x - 1, n),
    }
}

/// The chance, given the margins of the table, of at least `x` successes among the `n`.
fn hypergeometric_tail(x: u64, n: u64, y: u64, m: u64) -> f64 {
    let mut term = (ln_binomial(n, x) + ln_binomial(m, y) - ln_binomial(n + m, x + y)).exp();
    let mut sum = term;
    for k in 0..(n - x).min(y) {
        term *= ((n - x - k) * (y - k)) as f64 / ((x + k + 1) * (m - y + k + 1)) as f64;
        sum += term;
        if term <= sum * 1e-15 {
            break;
        }
    }
    sum
}
