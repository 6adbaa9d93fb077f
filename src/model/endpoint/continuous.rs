//! Measurements, compared by the difference in their means.

use super::definition::{Endpoint, InferenceAndSizes};
use super::keys::{Better, RawTrial};
use super::scored::{level, with_prior};
use super::shared_keys::{COUNT, TestName, is_count};
use crate::model::design::Data;
use crate::model::score::{Measure, Scored, Summary};
use crate::model::totals::Totals;
use crate::toml_file::{BadKey, check};

pub const ENDPOINT: Endpoint = Endpoint {
    name: "continuous",
    data: Data::Values,
    example: include_str!("../../../config/continuous.plan.toml"),
    read,
};

const DIFFERENCE: Measure = Measure {
    name: "difference",
    is_ratio: false,
    test: "a z test with",
    totals: |sample| Totals::of_measurements(sample.measurements()),
    score,
    fit: None,
};

/// The plan's variance weighs as much as an estimate with so many degrees of freedom.
const PRIOR_FREEDOM: f64 = 10.0;
const OUT_OF_SCALE: &str = "must be within 100 times trial.sd; give both in the outcome's own unit";

fn score(&Scored { sign, sd, margin, .. }: &Scored, totals: &Totals) -> Summary {
    let &Totals { lead, weight, squares, freedom, .. } = totals;
    let variance = (squares + PRIOR_FREEDOM * sd * sd) / (f64::from(freedom) + PRIOR_FREEDOM);
    let (score, information) = ((sign * lead - margin * weight) / variance, weight / variance);
    Summary { score, information, sd: Some(variance.sqrt()), ..Summary::default() }
}

fn read(trial: &mut RawTrial) -> Result<InferenceAndSizes, BadKey> {
    let treated = trial.treated()?;
    let missing = BadKey::new("control", "is missing; give the second arm, as control = { outcomes = 300 }");
    let control = trial.control.take().ok_or(missing)?;
    check(is_count(control.outcomes), "control.outcomes", COUNT)?;
    check(
        control.prior.is_none(),
        "control.prior",
        "does not belong here; trial.prior is of the difference",
    )?;
    let sd = trial.sd.ok_or(BadKey::new("sd", "is missing; give the standard deviation of one outcome"))?;
    check((1e-9..=1e9).contains(&sd), "sd", "must be above 0, from 1e-9 to 1e9")?;
    let level = level(&mut trial.success, TestName::Z, "must be \"z\" for a continuous trial")?;
    let margin = trial.success.margin.take().unwrap_or(0.0);
    check(margin.abs() <= 100.0 * sd, "success.margin", OUT_OF_SCALE)?;

    let (sign, all) =
        (if trial.better == Some(Better::Lower) { -1.0 } else { 1.0 }, treated + control.outcomes);
    let allocation = f64::from(treated) / f64::from(all);
    let scored = Scored { measure: &DIFFERENCE, sign, sd, allocation, level, margin, prior: Vec::new() };
    let form = "a continuous trial's prior is { difference = 2, sd = 1.5 }, of treatment less control";
    let inference = with_prior(scored, trial, ["difference", form], |difference, spread| {
        check(difference.abs() <= 100.0 * sd, "difference", OUT_OF_SCALE)?;
        check(spread >= 0.0, "sd", "cannot be negative")?;
        check(spread <= 100.0 * sd, "sd", OUT_OF_SCALE)
    })?;
    Ok((inference, [all, 0]))
}
