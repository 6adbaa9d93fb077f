//! The standard normal law.

use std::f64::consts::SQRT_2;

use statrs::function::erf::{erfc, erfc_inv};

pub fn normal_cdf(z: f64) -> f64 {
    0.5 * erfc(-z / SQRT_2)
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}
