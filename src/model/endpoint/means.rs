//! What endpoints share if they compare two arms' means, on whatever scale.

use super::keys::{Better, RawTrial};
use super::scored::level;
use super::shared_keys::{COUNT, TestName, is_count};
use crate::model::ancova::Ancova;
use crate::model::score::{Measure, Scored, Summary};
use crate::model::totals::{Sample, Totals};
use crate::toml_file::{BadKey, check};

/// The plan's variance weighs as much as an estimate with so many degrees of freedom.
const PRIOR_FREEDOM: f64 = 10.0;

pub fn score(scored: &Scored, totals: &Totals) -> Summary {
    let (&Scored { sign, sd, .. }, margin) = (scored, scored.handicap());
    let &Totals { lead, weight, squares, freedom, .. } = totals;
    let variance = (squares + PRIOR_FREEDOM * sd * sd) / (f64::from(freedom) + PRIOR_FREEDOM);
    let (score, information) = ((sign * lead - margin * weight) / variance, weight / variance);
    Summary { score, information, sd: Some(variance.sqrt()), ..Summary::default() }
}

pub fn totals(sample: Sample) -> Totals {
    Ancova::fit(&sample).map_or_else(|_| Totals::of_measurements(sample.measurements()), |fit| fit.totals)
}

/// Reads all but the margin and the prior, and gives the sizes too.
pub fn two_arms(trial: &mut RawTrial, measure: &'static Measure) -> Result<(Scored, [u32; 2]), BadKey> {
    let treated = trial.treated()?;
    let missing = BadKey::new("control", "is missing; give the second arm, as control = { outcomes = 300 }");
    let control = trial.control.take().ok_or(missing)?;
    check(is_count(control.outcomes), "control.outcomes", COUNT)?;
    check(
        control.prior.is_none(),
        "control.prior",
        &format!("does not belong here; trial.prior is of the {}", measure.name),
    )?;
    let sd = trial.sd.ok_or(BadKey::new("sd", "is missing; give the standard deviation of one outcome"))?;
    check((1e-9..=1e9).contains(&sd), "sd", "must be above 0, from 1e-9 to 1e9")?;
    let level = level(&mut trial.success, TestName::Z, "must be \"z\" for a continuous trial")?;
    let (sign, all) = (trial.better.unwrap_or(Better::Higher).sign(), treated + control.outcomes);
    let allocation = f64::from(treated) / f64::from(all);
    let margin = f64::from(measure.is_ratio);
    Ok((Scored { measure, sign, sd, allocation, level, margin, prior: Vec::new() }, [all, 0]))
}
