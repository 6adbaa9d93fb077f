//! The values that several endpoints share, as they are written.
//!
//! Each endpoint takes its own keys out, and whatever is left does not belong to it.

use serde::Deserialize;

use crate::toml_file::{BadKey, OneOrMany, check, each, refuse};

pub const MAX_COUNT: u32 = 1_000_000;
pub const COUNT: &str = "must be a whole number from 1 to 1000000";

pub fn is_count(n: u32) -> bool {
    (1..=MAX_COUNT).contains(&n)
}

/// Takes out a count that the plan cannot do without.
pub fn needed_count(value: &mut Option<u32>, key: &str, meaning: &str) -> Result<u32, BadKey> {
    let value = value.take().ok_or_else(|| BadKey::new(key, format!("is missing; give {meaning}")))?;
    check(is_count(value), key, COUNT).map(|()| value)
}

pub fn chance(value: &mut Option<f64>, key: &str) -> Result<f64, BadKey> {
    let value = value.take().ok_or(BadKey::new(key, "is missing; this test needs it"))?;
    check(value > 0.0 && value < 1.0, key, "must be above 0 and below 1; write 20% as 0.2").map(|()| value)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawArm {
    pub outcomes: u32,
    pub prior: Option<OneOrMany<RawPrior>>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a prior such as { alpha = 1, beta = 1 } or { hazard_ratio = 0.8, sd = 0.2 }"
)]
pub struct RawPrior {
    alpha: Option<f64>,
    beta: Option<f64>,
    hazard_ratio: Option<f64>,
    difference: Option<f64>,
    sd: Option<f64>,
    weight: Option<f64>,
}

/// Makes each component of a prior from its two `keys` and its weight. `form` says how one is written.
pub fn components<T>(
    prior: OneOrMany<RawPrior>,
    keys: [&str; 2],
    form: &str,
    make: impl Fn([f64; 2], f64) -> Result<T, BadKey>,
) -> Result<Vec<T>, BadKey> {
    let prior = prior.into_vec();
    check((1..=10).contains(&prior.len()), "prior", "needs one to ten components")?;
    each("prior", prior, |RawPrior { alpha, beta, hazard_ratio, difference, sd, weight }| {
        let given = [
            ("alpha", alpha),
            ("beta", beta),
            ("hazard_ratio", hazard_ratio),
            ("difference", difference),
            ("sd", sd),
        ];
        let foreign = given.map(|(key, value)| (key, value.is_some() && !keys.contains(&key)));
        refuse(&foreign, &format!("belongs to another endpoint; {form}"))?;
        let value = |key: &str| {
            let value = given.iter().find(|(name, _)| *name == key).and_then(|&(_, value)| value);
            value.ok_or_else(|| BadKey::new(key, format!("is missing; {form}")))
        };
        make([value(keys[0])?, value(keys[1])?], positive(weight.unwrap_or(1.0), "weight")?)
    })
}

pub fn positive(value: f64, key: &str) -> Result<f64, BadKey> {
    check((1e-6..=1e7).contains(&value), key, "must be above 0, from 1e-6 to 1e7").map(|()| value)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rule such as { min_successes = 200 }")]
pub struct RawRule {
    pub test: Option<TestName>,
    pub min_successes: Option<u32>,
    pub null_rate: Option<f64>,
    pub level: Option<f64>,
    pub probability: Option<f64>,
    pub margin: Option<f64>,
    pub spending: Option<SpendingName>,
    pub shape: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TestName {
    Exact,
    Posterior,
    Z,
    Fisher,
    LogRank,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SpendingName {
    ObrienFleming,
    Pocock,
    Power,
    HwangShihDecani,
}

impl RawRule {
    pub fn level(&mut self) -> Result<f64, BadKey> {
        let level = chance(&mut self.level, "level")?;
        check(level < 0.5, "level", "is one-sided and must be below 0.5; 0.025 is usual").map(|()| level)
    }

    pub fn refuse_the_rest(&self) -> Result<(), BadKey> {
        let left_over = [
            ("min_successes", self.min_successes.is_some()),
            ("null_rate", self.null_rate.is_some()),
            ("level", self.level.is_some()),
            ("probability", self.probability.is_some()),
            ("margin", self.margin.is_some()),
        ];
        refuse(&left_over, "does not belong to this rule; remove it")
    }
}
