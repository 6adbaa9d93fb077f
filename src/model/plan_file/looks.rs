//! Looks and spending as they are written.

use crate::model::design::Design;
use crate::model::endpoint::keys::RawLook;
use crate::model::endpoint::shared_keys::{RawRule, SpendingName};
use crate::model::looks::{Bound, Held, Look, MAX_LOOKS, Spending};
use crate::model::rule::Rule;
use crate::toml_file::{BadKey, check, each, refuse};

/// Adds the looks to a design that has none yet.
pub fn add(mut design: Design, looks: Vec<RawLook>, success: &RawRule) -> Result<Design, BadKey> {
    let has_z = design.responses().is_none_or(|responses| matches!(responses.rule, Rule::Z { .. }));
    design.spending = spending(success, has_z).map_err(|bad| bad.within("success"))?;
    check(looks.len() <= MAX_LOOKS, "looks", &format!("has room for at most {MAX_LOOKS} looks"))?;
    let mend = "must be \"z\" for two arms with looks";
    check(looks.is_empty() || has_z || !design.is_randomised(), "success.test", mend)?;
    let mut before = 0;
    design.looks = each("looks", looks, |look| {
        let (planned, noun) = (design.outcomes(), design.noun());
        let mend = format!(
            "must be a whole number of {noun}s above 0, not a share: half of this trial is {}",
            planned.div_ceil(2)
        );
        check(look.at >= 1.0 && look.at.fract() == 0.0, "at", &mend)?;
        let at = look.at as u32;
        let mend = format!("must come after the look at {before}; list the looks in order, each once");
        check(at > std::mem::replace(&mut before, at), "at", &mend)?;
        let mend = format!("must be below the trial's {planned} {noun}s; the final analysis is not listed");
        check(at < planned, "at", &mend)?;
        look.check(at, has_z, design.spending.is_some())
    })?;
    let tests = design.tests(&Held::default(), 0, design.outcomes());
    each("looks", tests, |look| match (look.futility, look.efficacy) {
        (Some(Bound::Z(low)), Some(Bound::Z(high))) => check(
            low < high,
            "futility_z",
            &format!(
                "must be below this look's efficacy bound, {high:.4}; z is positive where treatment does better"
            ),
        ),
        (Some(Bound::Successes(low)), Some(Bound::Successes(high))) => {
            check(low < high, "futility_successes", "must be below efficacy_successes")
        }
        _ => Ok(()),
    })?;
    Ok(design)
}

fn spending(rule: &RawRule, has_z: bool) -> Result<Option<Spending>, BadKey> {
    let mend =
        "needs test = \"z\" or \"log-rank\"; one arm's looks take efficacy_successes and futility_successes";
    check(rule.spending.is_none() || has_z, "spending", mend)?;
    let wrong_shape = |mend: &str| Err(BadKey::new("shape", mend));
    Ok(Some(match (rule.spending, rule.shape) {
        (None, None) => return Ok(None),
        (Some(SpendingName::ObrienFleming), None) => Spending::ObrienFleming,
        (Some(SpendingName::Pocock), None) => Spending::Pocock,
        (Some(SpendingName::Power), Some(shape @ 0.01..=50.0)) => Spending::Power(shape),
        (Some(SpendingName::HwangShihDecani), Some(shape @ -40.0..=10.0)) => Spending::HwangShihDecani(shape),
        (Some(SpendingName::Power), _) => {
            return wrong_shape("must be given, from 0.01 to 50: the power, such as 3");
        }
        (Some(SpendingName::HwangShihDecani), _) => {
            return wrong_shape("must be given, from -40 to 10: gamma, such as -4");
        }
        _ => return wrong_shape("belongs to spending = \"power\" or \"hwang-shih-decani\"; remove it"),
    }))
}

impl RawLook {
    fn check(self, at: u32, has_z: bool, has_spending: bool) -> Result<Look, BadKey> {
        let in_z = [("efficacy_z", self.efficacy_z), ("futility_z", self.futility_z)];
        let in_successes = [
            ("efficacy_successes", self.efficacy_successes),
            ("futility_successes", self.futility_successes),
        ];
        if has_z {
            let mend = "is for one arm of yes/no outcomes; use efficacy_z or futility_z";
            refuse(&in_successes.map(|(key, bound)| (key, bound.is_some())), mend)?;
        } else {
            let mend = "needs two arms; use efficacy_successes or futility_successes";
            refuse(&in_z.map(|(key, bound)| (key, bound.is_some())), mend)?;
        }
        let is_z = |z: f64| z.abs() <= 40.0;
        refuse(
            &in_z.map(|(key, z)| (key, !z.is_none_or(is_z))),
            "must be from -40 to 40; leave it out for no bound",
        )?;
        let mend = "must be above 0; z is positive where treatment does better";
        check(self.efficacy_z.is_none_or(|z| z > 0.0), "efficacy_z", mend)?;
        let mend = format!("must be from 1 to the look's {} outcomes", at);
        check(self.efficacy_successes.is_none_or(|it| (1..=at).contains(&it)), "efficacy_successes", &mend)?;
        let mend = format!("must be below the look's {} outcomes", at);
        check(self.futility_successes.is_none_or(|it| it < at), "futility_successes", &mend)?;

        let efficacy = self.efficacy_z.map(Bound::Z).or(self.efficacy_successes.map(Bound::Successes));
        let futility = self.futility_z.map(Bound::Z).or(self.futility_successes.map(Bound::Successes));
        check(
            !has_spending || efficacy.is_none(),
            "efficacy_z",
            "is set by success.spending; remove one of the two",
        )?;
        match self.efficacy {
            Some(false) => check(
                efficacy.is_none(),
                "efficacy",
                "is false, yet the look has an efficacy bound; remove one",
            )?,
            Some(true) => check(
                has_spending || efficacy.is_some(),
                "efficacy",
                "needs success.spending, or a bound of its own",
            )?,
            None => {}
        }
        Ok(Look { at, efficacy, futility, spends: has_spending && self.efficacy != Some(false) })
    }
}
