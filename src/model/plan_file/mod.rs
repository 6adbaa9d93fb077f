//! The plan as it is written, and its checks.
//!
//! Logs hold plans as text, so a plan that one release accepts must parse in every later one.

mod accrual;
mod effect_delay;
mod firm;
mod looks;
mod trial;

use serde::Deserialize;
use serde::de::IgnoredAny;

use self::firm::{RawCosts, RawProject, check_firm};
use super::calendar::Calendar;
use super::design::Design;
use super::endpoint::keys::{RawAccrual, RawTrial};
use super::endpoint::shared_keys::{COUNT, MAX_COUNT, is_count};
use super::key_checks::{self, SHARE};
use super::plan::Plan;
use super::protocol::{Protocol, Schedule};
use crate::error::Result;
use crate::toml_file::{self, BadKey, check};

impl Plan {
    /// Parses and checks a plan. Errors call the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        toml_file::read(name, text, RawPlan::check)
    }
}

impl Protocol {
    /// Parses a plan for its trial alone, so that it needs no costs or projects.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        toml_file::read(name, text, |raw: RawProtocol| check_protocol(raw.trial, raw.schedule, raw.approval))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawProtocol {
    trial: RawTrial,
    #[serde(default)]
    schedule: RawSchedule,
    #[serde(default)]
    approval: RawApproval,
    #[serde(rename = "costs")]
    _costs: Option<IgnoredAny>,
    #[serde(rename = "project")]
    _projects: Option<IgnoredAny>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPlan {
    trial: RawTrial,
    #[serde(default)]
    schedule: RawSchedule,
    #[serde(default)]
    approval: RawApproval,
    costs: RawCosts,
    project: Vec<RawProject>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawApproval {
    #[serde(default)]
    periods: u32,
    probability: Option<f64>,
}

impl RawPlan {
    fn check(self) -> Result<Plan, BadKey> {
        let protocol = check_protocol(self.trial, self.schedule, self.approval)?;
        Ok(Plan { protocol, firm: check_firm(self.costs, self.project)? })
    }
}

fn check_protocol(trial: RawTrial, schedule: RawSchedule, approval: RawApproval) -> Result<Protocol, BadKey> {
    let delay = trial.effect_delay;
    let mut design = trial.check().map_err(|bad| bad.within("trial"))?;
    let schedule = schedule.check(&mut design).map_err(|bad| bad.within("schedule"))?;
    let mend = "needs a calendar; add schedule.start and schedule.period";
    check(design.accrual.is_none() || schedule.calendar.is_some(), "trial.accrual", mend)?;
    delay.map(|periods| effect_delay::add(&mut design, periods, schedule.calendar)).transpose()?;
    let approval_probability = approval.probability.unwrap_or(1.0);
    check((0.0..=1.0).contains(&approval_probability), "approval.probability", SHARE)?;
    check(approval.periods <= MAX_COUNT, "approval.periods", "must be from 0 to 1000000")?;
    Ok(Protocol { design, schedule, review_periods: approval.periods, approval_probability })
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawSchedule {
    periods: Option<u32>,
    start: Option<toml::Value>,
    period: Option<String>,
    review_every: Option<u32>,
    forecast: Option<bool>,
    /// It belongs to the trial, but people look for it here too.
    accrual: Option<RawAccrual>,
}

impl RawSchedule {
    fn check(self, design: &mut Design) -> Result<Schedule, BadKey> {
        if let Some(accrual) = self.accrual {
            check(design.accrual.is_none(), "accrual", "is given under [trial] too; keep one of the two")?;
            design.accrual = Some(accrual.check(design).map_err(|bad| bad.within("accrual"))?);
        }
        check(self.periods.is_none_or(is_count), "periods", COUNT)?;
        check(self.review_every.is_none_or(is_count), "review_every", COUNT)?;
        let calendar = match (self.start, self.period) {
            (None, None) => None,
            (Some(_), None) => {
                return Err(BadKey::new("start", "needs a period, such as period = \"month\""));
            }
            (None, Some(_)) => {
                return Err(BadKey::new("period", "needs a start, such as start = 2026-01-05"));
            }
            (Some(start), Some(period)) => {
                let start = key_checks::time("start", &start)?;
                Some(Calendar::new(start, key_checks::period_length(&period)?))
            }
        };
        let mend = "cannot be false with accrual, which is a forecast; remove one of the two";
        check(self.forecast != Some(false) || design.accrual.is_none(), "forecast", mend)?;
        let forecast = self.forecast.unwrap_or(design.accrual.is_some() && calendar.is_some());
        check(calendar.is_some() || !forecast, "forecast", "needs a calendar; add start and period")?;
        let (periods, review_every) =
            (self.periods.unwrap_or(design.outcomes()), self.review_every.unwrap_or(1));
        Ok(Schedule { periods, calendar, review_every, forecast })
    }
}
