//! The portfolio as it is written, and its checks.

mod drug;
mod gate;
mod project;
mod reading;
mod trial_gate;

use serde::Deserialize;

use super::definition::Portfolio;
use super::periods::Periods;
use super::plants::MAX_PLANTS;
use crate::error::Result;
use crate::model::Calendar;
use crate::model::key_checks::{self, MONEY, is_money};
use crate::toml_file::{self, BadKey, check, each};
use drug::RawDrug;
use project::{MAX_PERIODS, RawPlant};
pub use reading::GateSource;
use reading::{Reading, Sources};

/// Each drug takes one dimension of the Sobol sequence, which has 256.
const MAX_DRUGS: usize = 200;

/// Whether a file is meant as a portfolio, and not as a plan.
pub fn is_portfolio(text: &str) -> bool {
    text.parse::<toml::Table>().is_ok_and(|file| ["drug", "drugs"].iter().any(|key| file.contains_key(*key)))
}

impl Portfolio {
    /// `sources` gives the verdicts ahead of each plan and trial that a gate names.
    pub(crate) fn read(name: &str, text: &str, sources: Sources) -> Result<Self> {
        toml_file::read(name, text, |raw: RawPortfolio| raw.check(sources))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPortfolio {
    schedule: RawPeriods,
    #[serde(default)]
    costs: RawPortfolioCosts,
    drug: Vec<RawDrug>,
    project: Vec<RawPlant>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPeriods {
    periods: u32,
    period: Option<String>,
    start: Option<toml::Value>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPortfolioCosts {
    discount: Option<f64>,
    budget: Option<f64>,
    unit: Option<String>,
}

impl RawPortfolio {
    fn check(self, sources: Sources) -> Result<Portfolio, BadKey> {
        let periods = self.schedule.check().map_err(|bad| bad.within("schedule"))?;
        let RawPortfolioCosts { discount, budget, unit } = self.costs;
        let discount = key_checks::discount_and_unit(discount, unit.as_deref())?;
        check(budget.is_none_or(is_money), "costs.budget", MONEY)?;
        let fix = format!("a portfolio has 1 to {MAX_DRUGS} drugs");
        check((1..=MAX_DRUGS).contains(&self.drug.len()), &format!("drug.{MAX_DRUGS}"), &fix)?;
        let fix = format!("a portfolio has 1 to {MAX_PLANTS} projects");
        check((1..=MAX_PLANTS).contains(&self.project.len()), &format!("project.{MAX_PLANTS}"), &fix)?;
        distinct("drug", self.drug.iter().map(|drug| &drug.name))?;
        distinct("project", self.project.iter().map(|project| &project.name))?;

        let mut reading = Reading::new(periods, sources);
        reading.notes.extend(steep_discount(discount, &periods));
        reading.notes.extend(mixed_units(&self.drug, &self.project));
        let (drugs, penalties) =
            each("drug", self.drug, |drug| drug.check(&mut reading))?.into_iter().unzip();
        let plants = each("project", self.project, |project| project.check(&mut reading.notes))?;
        let budget = budget.unwrap_or(f64::INFINITY);
        Ok(Portfolio { periods, unit, discount, budget, drugs, penalties, plants, notes: reading.notes })
    }
}

fn distinct<'a>(table: &str, names: impl Iterator<Item = &'a String>) -> Result<(), BadKey> {
    let mut seen = Vec::new();
    let is_new = |name: &'a String| {
        key_checks::name(name)?;
        check(!seen.contains(&name), "name", &format!("is taken; give each {table} its own name"))?;
        seen.push(name);
        Ok(())
    };
    each(table, names.collect(), is_new).map(drop)
}

/// A yearly figure, or a rate of interest, in place of the factor for one period.
fn steep_discount(discount: f64, periods: &Periods) -> Option<String> {
    let yearly = discount.powf(periods.length.map_or(1.0, |length| 365.25 / length.days()));
    let note = format!(
        "A discount of {discount} a {} means interest of over 30% a year. It is what money is worth one period later: \
         9% a year is 0.979 a quarter, or 0.993 a month.",
        periods.noun()
    );
    (yearly < 1.0 / 1.3).then_some(note)
}

/// Demand and capacity are both 1 by default, which is wrong beside amounts in litres or kilograms.
fn mixed_units(drugs: &[RawDrug], plants: &[RawPlant]) -> Option<String> {
    let amounts = drugs.iter().map(|it| (&it.name, "demand", it.largest_demand()));
    let amounts: Vec<_> =
        amounts.chain(plants.iter().map(|it| (&it.name, "capacity", it.capacity))).collect();
    let (name, key, _) = amounts.iter().find(|amount| amount.2.is_none())?;
    let note = format!(
        "{} has no {key}, so it is taken as 1. Is that in the same unit as the others?",
        crate::text::quoted(name)
    );
    amounts.iter().any(|amount| amount.2.is_some_and(|it| it > 3.0)).then_some(note)
}

impl RawPeriods {
    fn check(self) -> Result<Periods, BadKey> {
        let fix = format!("must be from 1 to {MAX_PERIODS}; use longer periods for a far horizon");
        check((1..=MAX_PERIODS).contains(&self.periods), "periods", &fix)?;
        let length = self.period.as_deref().map(key_checks::period_length).transpose()?;
        let fix = "is read as minutes; write \"month\" or \"quarter\", or \"min\" if you mean minutes";
        check(!length.is_some_and(|length| length.is_ambiguous), "period", fix)?;
        check(
            self.start.is_none() || length.is_some(),
            "start",
            "needs a period, such as period = \"quarter\"",
        )?;
        let start = self.start.map(|start| key_checks::time("start", &start)).transpose()?;
        let calendar = start.zip(length).map(|(start, length)| Calendar::new(start, length));
        Ok(Periods { count: self.periods, length, calendar })
    }
}
