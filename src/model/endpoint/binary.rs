//! Yes/no outcomes in one arm or two, which are counted exactly.

use super::definition::{Endpoint, InferenceAndSizes};
use super::keys::RawTrial;
use super::shared_keys::{MAX_COUNT, RawArm, RawRule, TestName, chance, components, positive};
use crate::model::belief::{Belief, Component};
use crate::model::design::{Data, Inference};
use crate::model::responses::Responses;
use crate::model::rule::Rule;
use crate::toml_file::{BadKey, check};

pub const ENDPOINT: Endpoint = Endpoint {
    name: "binary",
    data: Data::YesNo,
    example: include_str!("../../../config/two-arm.plan.toml"),
    read,
};

fn read(trial: &mut RawTrial) -> Result<InferenceAndSizes, BadKey> {
    let treatment = RawArm { outcomes: trial.treated()?, prior: trial.prior.take() };
    let (control, success) = (trial.control.take(), &mut trial.success);
    let (treated, controls) = (treatment.outcomes, control.as_ref().map(|arm| arm.outcomes));
    let treatment = prior(treatment)?;
    let control = control.map(prior).transpose().map_err(|bad| bad.within("control"))?;
    let rule = rule(success, treated, controls).map_err(|bad| bad.within("success"))?;
    Ok((Inference::Response(Responses::new(treatment, control, rule)), [treated, controls.unwrap_or(0)]))
}

fn prior(arm: RawArm) -> Result<Belief, BadKey> {
    check(arm.outcomes <= MAX_COUNT, "outcomes", "must be from 0 to 1000000")?;
    let Some(prior) = arm.prior else { return Ok(Belief::beta(1.0, 1.0)) };
    let form = "a yes/no trial's prior is { alpha = 1, beta = 1 }, and any other needs trial.endpoint";
    let component = |[alpha, beta]: [f64; 2], weight: f64| {
        Ok(Component { alpha: positive(alpha, "alpha")?, beta: positive(beta, "beta")?, weight })
    };
    components(prior, ["alpha", "beta"], form, component).map(Belief::new)
}

fn rule(raw: &mut RawRule, treated: u32, controls: Option<u32>) -> Result<Rule, BadKey> {
    let margin = |raw: &mut RawRule| {
        let margin = raw.margin.take().unwrap_or(0.0);
        check(margin.abs() < 1.0, "margin", "must lie between -1 and 1; write 10% as 0.1").map(|()| margin)
    };
    let wrong_test = |mend: &str| Err(BadKey::new("test", mend));
    Ok(match (raw.test, controls) {
        (Some(TestName::LogRank), _) => return wrong_test("\"log-rank\" needs endpoint = \"time-to-event\""),
        (None, None) => {
            let missing = BadKey::new("min_successes", "is missing; give it, or name a test");
            let least = raw.min_successes.take().ok_or(missing)?;
            check(least <= treated, "min_successes", "cannot exceed trial.outcomes")?;
            Rule::MinSuccesses(least)
        }
        (Some(TestName::Exact), None) => {
            Rule::Exact { null_rate: chance(&mut raw.null_rate, "null_rate")?, level: raw.level()? }
        }
        (Some(TestName::Posterior), None) => Rule::PosteriorRate {
            null_rate: chance(&mut raw.null_rate, "null_rate")?,
            probability: chance(&mut raw.probability, "probability")?,
        },
        (Some(TestName::Z), Some(1..)) => Rule::Z { level: raw.level()?, margin: margin(raw)? },
        (Some(TestName::Fisher), Some(1..)) => Rule::Fisher { level: raw.level()? },
        (Some(TestName::Posterior), Some(_)) => Rule::PosteriorDifference {
            probability: chance(&mut raw.probability, "probability")?,
            margin: margin(raw)?,
        },
        (Some(TestName::Z | TestName::Fisher), _) => {
            return wrong_test("compares two arms; give trial.control its outcomes");
        }
        (None | Some(TestName::Exact), Some(_)) => {
            return wrong_test("must be \"z\", \"fisher\" or \"posterior\" with a control arm");
        }
    })
}
