//! The plan as it is written, and its checks.
//!
//! Logs hold plans as text, so a plan that one release accepts must parse in every later one.

mod looks;
mod trial;

use serde::Deserialize;

use super::calendar::Calendar;
use super::design::Design;
use super::endpoint::keys::{RawAccrual, RawTrial};
use super::endpoint::shared_keys::{COUNT, MAX_COUNT, SHARE, is_count};
use super::plan::{MAX_PROJECTS, Penalty, Plan, Project, Schedule, running_totals};
use crate::error::Result;
use crate::toml_file::{self, BadKey, OneOrMany, check, each};
use crate::{text, time};

const MONEY: &str = "must be a number from 0 to 1e15";

fn is_money(amount: f64) -> bool {
    (0.0..=1e15).contains(&amount)
}

fn is_label(label: &str) -> bool {
    !label.trim().is_empty() && label.chars().count() <= 80 && text::plain(label) == label
}

impl Plan {
    /// Parses and checks a plan. Errors call the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        toml_file::read(name, text, RawPlan::check)
    }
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawCosts {
    discount: Option<f64>,
    delay_penalty: OneOrMany<f64>,
    delay_power: Option<f64>,
    unit: Option<String>,
}

impl RawPlan {
    fn check(self) -> Result<Plan, BadKey> {
        let mut design = self.trial.check().map_err(|bad| bad.within("trial"))?;
        let schedule = self.schedule.check(&mut design).map_err(|bad| bad.within("schedule"))?;
        let mend = "needs a calendar; add schedule.start and schedule.period";
        check(design.accrual.is_none() || schedule.calendar.is_some(), "trial.accrual", mend)?;
        let approval_probability = self.approval.probability.unwrap_or(1.0);
        check((0.0..=1.0).contains(&approval_probability), "approval.probability", SHARE)?;
        check(self.approval.periods <= MAX_COUNT, "approval.periods", "must be from 0 to 1000000")?;

        let RawCosts { discount, delay_penalty, delay_power, unit } = self.costs;
        let discount = discount.unwrap_or(1.0);
        let mend = "must be above 0 and at most 1; interest of 0.5% a period is 0.995";
        check(discount > 0.0 && discount <= 1.0, "costs.discount", mend)?;
        check(unit.as_deref().is_none_or(is_label), "costs.unit", "must be one short line of text")?;
        let penalty = penalty(delay_penalty, delay_power).map_err(|bad| bad.within("costs"))?;

        let count = self.project.len();
        check((1..=MAX_PROJECTS).contains(&count), "project.3", "a plan has one to three projects")?;
        let mut names = Vec::new();
        let projects = each("project", self.project, |project| {
            check(!names.contains(&project.name), "name", "is taken; give each project its own name")?;
            names.push(project.name.clone());
            project.check()
        })?;
        let review_periods = self.approval.periods;
        Ok(Plan { design, schedule, review_periods, approval_probability, discount, penalty, unit, projects })
    }
}

fn penalty(given: OneOrMany<f64>, power: Option<f64>) -> Result<Penalty, BadKey> {
    match given {
        OneOrMany::One(rate) => {
            let power = power.unwrap_or(1.0);
            check(is_money(rate), "delay_penalty", MONEY)?;
            check(power > 0.0 && power <= 10.0, "delay_power", "must be above 0 and at most 10")?;
            Ok(Penalty::Power { rate, power })
        }
        OneOrMany::Many(costs) => {
            let then = *costs.last().ok_or(BadKey::new("delay_penalty", "needs at least one entry"))?;
            check(costs.iter().all(|&cost| is_money(cost)), "delay_penalty", MONEY)?;
            check(
                power.is_none_or(|power| power == 1.0),
                "delay_power",
                "does not apply to a list; remove it",
            )?;
            Ok(Penalty::Listed { totals: running_totals(&costs), then })
        }
    }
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
            let is_wanted = design.is_time_to_event() && design.accrual.is_none();
            check(is_wanted, "accrual", "belongs to a time-to-event trial, and is given once")?;
            design.accrual = Some(accrual.check(design.outcomes()).map_err(|bad| bad.within("accrual"))?);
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
                let written = match start {
                    toml::Value::String(text) => text,
                    toml::Value::Datetime(time) => time.to_string(),
                    other => other.to_string(),
                };
                let start = time::parse(&written).map_err(|error| BadKey::new("start", error))?;
                let mend = "must be \"day\", \"week\", \"month\", \"quarter\" or a duration such as \"10d\"";
                Some(Calendar::new(start, &period).ok_or(BadKey::new("period", mend))?)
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawProject {
    name: String,
    periods: u32,
    cost: OneOrMany<f64>,
    #[serde(default)]
    setup: f64,
    #[serde(default)]
    operating: f64,
    #[serde(default)]
    salvage: f64,
}

impl RawProject {
    fn check(self) -> Result<Project, BadKey> {
        check(is_label(&self.name), "name", "must be one line of 1 to 80 characters")?;
        check(is_count(self.periods), "periods", COUNT)?;
        let costs = match self.cost {
            OneOrMany::One(cost) => vec![cost; self.periods as usize],
            OneOrMany::Many(costs) => costs,
        };
        let mend = format!("lists {} costs for {} periods; give one for each", costs.len(), self.periods);
        check(costs.len() == self.periods as usize, "cost", &mend)?;
        check(costs.iter().all(|&cost| is_money(cost)), "cost", MONEY)?;
        check(is_money(self.setup), "setup", MONEY)?;
        check(is_money(self.operating), "operating", MONEY)?;
        check((0.0..=1.0).contains(&self.salvage), "salvage", SHARE)?;
        Ok(Project::new(self.name, &costs, self.setup, self.operating, self.salvage))
    }
}
