//! A time-to-event or continuous endpoint as it is written.

use serde::Deserialize;

use super::values::{COUNT, RawPrior, RawRule, Test, components, is_count};
use crate::document::{Fault, OneOrMany, check};
use crate::model::accrual::Accrual;
use crate::model::score::{Measure, Scored};
use crate::model::walk::Normal;

pub fn scored(
    measure: Measure,
    allocation: f64,
    prior: Option<OneOrMany<RawPrior>>,
    success: &mut RawRule,
) -> Result<Scored, Fault> {
    let (level, margin) = rule(measure, success).map_err(|fault| fault.within("success"))?;
    let endpoint = Scored { measure, allocation, level, margin, prior: Vec::new() };
    let (key, form) = match measure {
        Measure::HazardRatio => (
            "hazard_ratio",
            "a time-to-event trial's prior is { hazard_ratio = 0.8, sd = 0.2 }, with the sd of its log",
        ),
        Measure::Difference { .. } => (
            "difference",
            "a continuous trial's prior is { difference = 2, sd = 1.5 }, of treatment less control",
        ),
    };
    let component = |[estimate, sd]: [f64; 2], weight: f64| {
        match measure {
            Measure::HazardRatio => {
                let mend = "must be from 0.01 to 100; give the ratio of treatment to control, not its log";
                check((0.01..=100.0).contains(&estimate), key, mend)?;
                check(
                    (0.0..=10.0).contains(&sd),
                    "sd",
                    "is of the log hazard ratio, and must be from 0 to 10",
                )?;
            }
            Measure::Difference { sd: scale, .. } => {
                check(estimate.abs() <= 100.0 * scale, key, OUT_OF_SCALE)?;
                check(sd >= 0.0, "sd", "cannot be negative")?;
                check(sd <= 100.0 * scale, "sd", OUT_OF_SCALE)?;
            }
        }
        Ok(Normal { weight, mean: endpoint.effect(estimate), sd })
    };
    let prior = prior.ok_or_else(|| Fault::new("prior", format!("is missing; {form}")))?;
    let mut prior = components(prior, [key, "sd"], form, component)?;
    let total: f64 = prior.iter().map(|part| part.weight).sum();
    prior.iter_mut().for_each(|part| part.weight /= total);
    Ok(Scored { prior, ..endpoint })
}

const OUT_OF_SCALE: &str = "must be within 100 times trial.sd; give both in the outcome's own unit";

/// The level and the margin.
fn rule(measure: Measure, raw: &mut RawRule) -> Result<(f64, f64), Fault> {
    let margin = match measure {
        Measure::HazardRatio => {
            check(raw.test == Some(Test::LogRank), "test", "must be \"log-rank\" for a time-to-event trial")?;
            let margin = raw.margin.take().unwrap_or(1.0);
            let mend = "is a hazard ratio from 0.25 to 4, not a difference: 1 for superiority, or say 1.3 for non-inferiority";
            check((0.25..=4.0).contains(&margin), "margin", mend).map(|()| margin)?
        }
        Measure::Difference { sd, .. } => {
            check(raw.test == Some(Test::Z), "test", "must be \"z\" for a continuous trial")?;
            let margin = raw.margin.take().unwrap_or(0.0);
            check(margin.abs() <= 100.0 * sd, "margin", OUT_OF_SCALE).map(|()| margin)?
        }
    };
    let level = raw.level()?;
    check(level >= 1e-12, "level", "must be at least 1e-12").map(|()| (level, margin))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { subjects = 700, periods = 20, median = 18 }")]
pub struct RawAccrual {
    subjects: u32,
    periods: f64,
    median: f64,
    #[serde(default)]
    dropout: f64,
}

impl RawAccrual {
    pub fn check(self, events: u32) -> Result<Accrual, Fault> {
        let Self { subjects, periods, median, dropout } = self;
        check(is_count(subjects), "subjects", COUNT)?;
        check(subjects >= events, "subjects", "cannot be fewer than trial.events; count both arms")?;
        for (key, value) in [("periods", periods), ("median", median)] {
            check((0.001..=1e6).contains(&value), key, "must be a number of periods above 0")?;
        }
        let mend = "is the share lost in each period, from 0 to 0.5; write 0.2% as 0.002";
        check((0.0..=0.5).contains(&dropout), "dropout", mend)?;
        Ok(Accrual { subjects, periods, median, dropout })
    }
}
