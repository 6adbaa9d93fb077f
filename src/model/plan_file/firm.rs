//! The firm's tables, `[costs]` and `[[project]]`, and their checks.

use serde::Deserialize;

use crate::model::endpoint::shared_keys::{COUNT, is_count};
use crate::model::firm::{Firm, MAX_PROJECTS, Penalty, Project, running_totals};
use crate::model::key_checks::{self, MONEY, SHARE, is_money};
use crate::toml_file::{BadKey, OneOrMany, check, each};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawCosts {
    discount: Option<f64>,
    delay_penalty: OneOrMany<f64>,
    delay_power: Option<f64>,
    unit: Option<String>,
}

pub(super) fn check_firm(costs: RawCosts, projects: Vec<RawProject>) -> Result<Firm, BadKey> {
    let RawCosts { discount, delay_penalty, delay_power, unit } = costs;
    let discount = key_checks::discount_and_unit(discount, unit.as_deref())?;
    let penalty = penalty(delay_penalty, delay_power).map_err(|bad| bad.within("costs"))?;

    let count = projects.len();
    check((1..=MAX_PROJECTS).contains(&count), "project.3", "a plan has one to three projects")?;
    let mut names = Vec::new();
    let projects = each("project", projects, |project| {
        check(!names.contains(&project.name), "name", "is taken; give each project its own name")?;
        names.push(project.name.clone());
        project.check()
    })?;
    Ok(Firm { discount, penalty, unit, projects })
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawProject {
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
        key_checks::name(&self.name)?;
        check(is_count(self.periods), "periods", COUNT)?;
        let costs = key_checks::period_costs(self.cost, self.periods)?;
        check(is_money(self.setup), "setup", MONEY)?;
        check(is_money(self.operating), "operating", MONEY)?;
        check((0.0..=1.0).contains(&self.salvage), "salvage", SHARE)?;
        Ok(Project::new(self.name, &costs, self.setup, self.operating, self.salvage))
    }
}
