//! The firm's tables, `[costs]` and `[[project]]`, and their checks.

use serde::Deserialize;

use crate::model::endpoint::shared_keys::{COUNT, SHARE, is_count};
use crate::model::firm::{Firm, MAX_PROJECTS, Penalty, Project, running_totals};
use crate::text;
use crate::toml_file::{BadKey, OneOrMany, check, each};

const MONEY: &str = "must be a number from 0 to 1e15";

fn is_money(amount: f64) -> bool {
    (0.0..=1e15).contains(&amount)
}

fn is_label(label: &str) -> bool {
    !label.trim().is_empty() && label.chars().count() <= 80 && text::plain(label) == label
}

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
    let discount = discount.unwrap_or(1.0);
    let mend = "must be above 0 and at most 1; interest of 0.5% a period is 0.995";
    check(discount > 0.0 && discount <= 1.0, "costs.discount", mend)?;
    check(unit.as_deref().is_none_or(is_label), "costs.unit", "must be one short line of text")?;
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
