//! Measurements, compared by the difference in their means.

use super::definition::{Endpoint, InferenceAndSizes};
use super::keys::RawTrial;
use super::means;
use super::scored::with_prior;
use crate::model::design::Data;
use crate::model::score::{Measure, Scored};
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
    scale: |value| value,
    totals: means::totals,
    score: means::score,
    fit: None,
};

const OUT_OF_SCALE: &str = "must be within 100 times trial.sd; give both in the outcome's own unit";

fn read(trial: &mut RawTrial) -> Result<InferenceAndSizes, BadKey> {
    let (scored, sizes) = means::two_arms(trial, &DIFFERENCE)?;
    let sd = scored.sd;
    let margin = trial.success.margin.take().unwrap_or(0.0);
    check(margin.abs() <= 100.0 * sd, "success.margin", OUT_OF_SCALE)?;

    let form = "a continuous trial's prior is { difference = 2, sd = 1.5 }, of treatment less control";
    let inference =
        with_prior(Scored { margin, ..scored }, trial, ["difference", form], |difference, spread| {
            check(difference.abs() <= 100.0 * sd, "difference", OUT_OF_SCALE)?;
            check(spread >= 0.0, "sd", "cannot be negative")?;
            check(spread <= 100.0 * sd, "sd", OUT_OF_SCALE)
        })?;
    Ok((inference, sizes))
}
