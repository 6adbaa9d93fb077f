//! The law of the difference between two arms' rates.
//!
//! P(X > Y + margin) is an integral over Y's density. On the logit scale of the interval where
//! Y + margin lies in (0, 1), the integrand is analytic and dies off at both ends, so the
//! trapezoid rule converges geometrically, whether the laws are U-shaped or needle-thin.

use statrs::function::beta::ln_beta;

use super::belief::{Belief, Component, Estimate};

/// P(treatment rate > control rate + margin).
pub(super) fn exceeds(treatment: &Belief, control: &Belief, margin: f64) -> f64 {
    let pairs = treatment.components().iter().flat_map(|t| control.components().iter().map(move |c| (t, c)));
    let chance = |(t, c): (&Component, &Component)| match t.weight * c.weight {
        ..1e-14 => 0.0,
        // The narrower law sets the step, and the wider one's tail is then smooth.
        weight if c.variance() <= t.variance() => weight * integrate(t, c, margin),
        weight => weight * (1.0 - integrate(c, t, -margin)),
    };
    pairs.map(chance).sum()
}

/// The treatment rate less the control rate.
pub fn difference(treatment: &Belief, control: &Belief) -> Estimate {
    let cdf = |margin: f64| 1.0 - exceeds(treatment, control, margin);
    Estimate::new(treatment.mean() - control.mean(), -1.0, 1.0, cdf)
}

fn integrate(x: &Component, y: &Component, margin: f64) -> f64 {
    const NEGLIGIBLE: f64 = 1e-14;
    const FARTHEST: f64 = 200.0;
    let (low, high) = ((-margin).max(0.0), (1.0 - margin).min(1.0));
    let (width, spread) = (high - low, y.variance().sqrt());
    let inset = spread.min(width / 4.0);
    let share = (y.mean().clamp(low + inset, high - inset) - low) / width;
    let centre = (share / (1.0 - share)).ln();
    let step = (0.5 * spread / (width * share * (1.0 - share))).min(0.2);
    let (ln_norm, x_mirrored) = (ln_beta(y.alpha, y.beta), Component { alpha: x.beta, beta: x.alpha, ..*x });
    // Distances from both ends are kept apart, since 1 - u loses the digits that matter near 1.
    let node = |t: f64| {
        let (below, above) = (width / (1.0 + (-t).exp()), width / (1.0 + t.exp()));
        let ln_density =
            (y.alpha - 1.0) * (low + below).ln() + (y.beta - 1.0) * (1.0 - high + above).ln() - ln_norm;
        let (from_zero, from_one) = (margin.max(0.0) + below, (-margin).max(0.0) + above);
        let beaten = if from_zero < from_one { 1.0 - x.cdf(from_zero) } else { x_mirrored.cdf(from_one) };
        (step * ln_density.exp() * below * above / width, beaten)
    };
    let mut sum = y.cdf(low);
    for (mut t, step) in [(centre, step), (centre - step, -step)] {
        let mut last = f64::INFINITY;
        loop {
            let (mass, beaten) = node(t);
            sum += mass * beaten;
            if mass < NEGLIGIBLE && mass <= last {
                break;
            }
            if t.abs() > FARTHEST {
                // What is left falls off geometrically.
                sum += beaten * mass * mass / (last - mass).max(f64::MIN_POSITIVE);
                break;
            }
            (last, t) = (mass, t + step);
        }
    }
    sum.clamp(0.0, 1.0)
}
