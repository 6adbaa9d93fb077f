//! The keys that every endpoint with a score has.

use super::keys::RawTrial;
use super::shared_keys::{RawRule, TestName, components};
use crate::model::design::Inference;
use crate::model::score::Scored;
use crate::model::walk::Normal;
use crate::toml_file::{BadKey, check};

/// The level of a rule that must name `test`. `mend` says so.
pub fn level(rule: &mut RawRule, test: TestName, mend: &str) -> Result<f64, BadKey> {
    check(rule.test == Some(test), "success.test", mend)?;
    let level = rule.level().map_err(|bad| bad.within("success"))?;
    check(level >= 1e-12, "success.level", "must be at least 1e-12").map(|()| level)
}

/// Gives `scored` its prior, whose components have an estimate under `key` and an `sd`.
/// `form` says how one is written, and `is_sound` checks the two.
pub fn with_prior(
    scored: Scored,
    trial: &mut RawTrial,
    [key, form]: [&str; 2],
    is_sound: impl Fn(f64, f64) -> Result<(), BadKey>,
) -> Result<Inference, BadKey> {
    let component = |[estimate, sd]: [f64; 2], weight: f64| {
        is_sound(estimate, sd).map(|()| Normal { weight, mean: scored.effect(estimate), sd })
    };
    let prior = trial.prior.take().ok_or_else(|| BadKey::new("prior", format!("is missing; {form}")))?;
    let mut prior = components(prior, [key, "sd"], form, component)?;
    let total: f64 = prior.iter().map(|part| part.weight).sum();
    prior.iter_mut().for_each(|part| part.weight /= total);
    Ok(Inference::Score(Scored { prior, ..scored }))
}
