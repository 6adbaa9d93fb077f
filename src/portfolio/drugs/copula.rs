//! How the verdicts of a group hang together: a Gaussian copula with one correlation.
//!
//! Member i passes if `sqrt(r) Z + sqrt(1 - r) E_i < quantile(p_i)`, where Z is shared. Given Z the
//! members are independent, so each joint chance is one integral over Z.

use crate::model::{Chance, normal_cdf, normal_quantile};

/// For each set of members that pass, as bits: its chance, over what that would be under independence.
pub fn dependence(chances: &[Chance], correlation: f64) -> Vec<f64> {
    let sets = 1 << chances.len();
    if correlation == 0.0 {
        return vec![1.0; sets];
    }
    let (shared, own) = (correlation.sqrt(), (1.0 - correlation).sqrt());
    let bounds: Vec<f64> = chances.iter().map(|chance| normal_quantile(chance.pass.min(1.0))).collect();
    // The trapezoid rule is exact to rounding once its step resolves the steepest factor.
    let step = (0.2 * own).max(1e-4);
    let (reach, mut sums, mut total) = ((9.0 / step) as i32, vec![0.0; sets], 0.0);
    for z in (-reach..=reach).map(|i| f64::from(i) * step) {
        let weight = (-0.5 * z * z).exp();
        let mut products = vec![weight];
        for (bound, chance) in bounds.iter().zip(chances) {
            let margin = (bound - shared * z) / own;
            let ratio = |given: f64, alone: f64| if alone > 1e-30 { given / alone } else { 1.0 };
            let ratios = [ratio(normal_cdf(-margin), chance.fail), ratio(normal_cdf(margin), chance.pass)];
            products = ratios.iter().flat_map(|ratio| products.iter().map(move |it| it * ratio)).collect();
        }
        sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += product);
        total += weight;
    }
    // However unlikely a pair of verdicts, a user may report it.
    sums.iter().map(|sum| (sum / total).max(1e-100)).collect()
}
