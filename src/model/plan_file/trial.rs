//! The `[trial]` table, and which of its keys belong to which endpoint.

use serde::Deserialize;

use super::looks::{self, RawLook};
use super::responses::responses;
use super::scored::{RawAccrual, scored};
use super::values::{COUNT, RawArm, RawPrior, RawRule, is_count, needed_count};
use crate::document::{Fault, OneOrMany, check, refuse};
use crate::model::design::{Design, Endpoint};
use crate::model::score::Measure;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawTrial {
    #[serde(default)]
    endpoint: Kind,
    view: Option<View>,
    outcomes: Option<u32>,
    events: Option<u32>,
    allocation: Option<f64>,
    accrual: Option<RawAccrual>,
    better: Option<Better>,
    sd: Option<f64>,
    prior: Option<OneOrMany<RawPrior>>,
    success: RawRule,
    control: Option<RawArm>,
    #[serde(default)]
    looks: Vec<RawLook>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    #[default]
    Binary,
    TimeToEvent,
    Continuous,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum View {
    Unblinded,
    Pooled,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Better {
    Higher,
    Lower,
}

impl RawTrial {
    pub fn check(mut self) -> Result<Design, Fault> {
        self.refuse_other_endpoints()?;
        let (endpoint, sizes) = match self.endpoint {
            Kind::Binary => self.binary()?,
            Kind::TimeToEvent => self.time_to_event()?,
            Kind::Continuous => self.continuous()?,
        };
        self.success.refuse_the_rest().map_err(|fault| fault.within("success"))?;
        let accrual = self.accrual.map(|accrual| accrual.check(sizes[0]));
        let accrual = accrual.transpose().map_err(|fault| fault.within("accrual"))?;
        let is_pooled = self.view == Some(View::Pooled);
        let design = Design { endpoint, sizes, looks: Vec::new(), spending: None, is_pooled, accrual };
        looks::add(design, self.looks, &self.success)
    }

    fn refuse_other_endpoints(&self) -> Result<(), Fault> {
        if self.endpoint == Kind::TimeToEvent {
            let keys = [("outcomes", self.outcomes.is_some()), ("control", self.control.is_some())];
            refuse(&keys, "does not belong to a time-to-event trial; give events and allocation")?;
        } else {
            let keys = [
                ("events", self.events.is_some()),
                ("allocation", self.allocation.is_some()),
                ("accrual", self.accrual.is_some()),
            ];
            refuse(&keys, "needs endpoint = \"time-to-event\"; other trials give each arm's outcomes")?;
        }
        let is_foreign = |is_given: bool| is_given && self.endpoint != Kind::Continuous;
        let keys = [("sd", is_foreign(self.sd.is_some())), ("better", is_foreign(self.better.is_some()))];
        refuse(&keys, "belongs to endpoint = \"continuous\"; set that, or remove it")
    }

    fn treated(&mut self) -> Result<u32, Fault> {
        needed_count(&mut self.outcomes, "outcomes", "the outcomes planned on treatment")
    }

    fn binary(&mut self) -> Result<(Endpoint, [u32; 2]), Fault> {
        let treatment = RawArm { outcomes: self.treated()?, prior: self.prior.take() };
        let (endpoint, sizes) = responses(treatment, self.control.take(), &mut self.success)?;
        Ok((Endpoint::Response(endpoint), sizes))
    }

    fn time_to_event(&mut self) -> Result<(Endpoint, [u32; 2]), Fault> {
        let events = needed_count(&mut self.events, "events", "the events at the final analysis")?;
        let allocation = self.allocation.unwrap_or(0.5);
        let mend = "is the treatment arm's share, from 0.01 to 0.99; write 2:1 as 0.667";
        check((0.01..=0.99).contains(&allocation), "allocation", mend)?;
        let endpoint = scored(Measure::HazardRatio, allocation, self.prior.take(), &mut self.success)?;
        Ok((Endpoint::Score(endpoint), [events, 0]))
    }

    fn continuous(&mut self) -> Result<(Endpoint, [u32; 2]), Fault> {
        let treated = self.treated()?;
        let missing =
            Fault::new("control", "is missing; give the second arm, as control = { outcomes = 300 }");
        let control = self.control.take().ok_or(missing)?;
        check(is_count(control.outcomes), "control.outcomes", COUNT)?;
        check(
            control.prior.is_none(),
            "control.prior",
            "does not belong here; trial.prior is of the difference",
        )?;
        let sd = self.sd.ok_or(Fault::new("sd", "is missing; give the standard deviation of one outcome"))?;
        check((1e-9..=1e9).contains(&sd), "sd", "must be above 0, from 1e-9 to 1e9")?;
        let (sign, all) =
            (if self.better == Some(Better::Lower) { -1.0 } else { 1.0 }, treated + control.outcomes);
        let (measure, allocation) = (Measure::Difference { sign, sd }, f64::from(treated) / f64::from(all));
        let endpoint = scored(measure, allocation, self.prior.take(), &mut self.success)?;
        Ok((Endpoint::Score(endpoint), [all, 0]))
    }
}
