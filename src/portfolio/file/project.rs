//! `[[project]]`.

use serde::Deserialize;

use crate::model::key_checks::{self, MONEY, SHARE, is_money};
use crate::portfolio::plants::{Plant, WorkCosts};
use crate::text::quoted;
use crate::toml_file::{BadKey, OneOrMany, check, refuse};

/// Of the horizon, and of a project.
pub const MAX_PERIODS: u32 = 2000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawPlant {
    pub name: String,
    periods: u32,
    cost: Option<OneOrMany<f64>>,
    #[serde(default)]
    setup: f64,
    pub capacity: Option<f64>,
    #[serde(default)]
    running_cost: f64,
    #[serde(default)]
    upkeep: f64,
    #[serde(default)]
    salvage: f64,
    #[serde(default)]
    exit_cost: f64,
}

impl RawPlant {
    pub fn check(self, notes: &mut Vec<String>) -> Result<Plant, BadKey> {
        let Self { name, periods, cost, setup, capacity, running_cost, upkeep, salvage, exit_cost } = self;
        check(periods <= MAX_PERIODS, "periods", &format!("must be from 0 to {MAX_PERIODS}"))?;
        if periods > 0 && cost.is_none() {
            notes.push(format!("{} has no cost, so its work is taken as free.", quoted(&name)));
        }
        let is_priced = matches!(cost, Some(OneOrMany::One(cost)) if cost != 0.0);
        if periods == 0 && (is_priced || setup > 0.0 || salvage > 0.0) {
            notes.push(format!(
                "{} exists already, so its cost, setup and salvage have no effect.",
                quoted(&name)
            ));
        }
        let costs = WorkCosts::new(key_checks::period_costs(cost.unwrap_or(OneOrMany::One(0.0)), periods)?);
        let amounts =
            [("setup", setup), ("running_cost", running_cost), ("upkeep", upkeep), ("exit_cost", exit_cost)];
        refuse(&amounts.map(|(key, amount)| (key, !is_money(amount))), MONEY)?;
        let capacity = capacity.unwrap_or(1.0);
        check(capacity > 0.0 && is_money(capacity), "capacity", "must be above 0 and at most 1e15")?;
        check((0.0..=1.0).contains(&salvage), "salvage", SHARE)?;
        Ok(Plant { name, costs, setup, capacity, running_cost, upkeep, salvage, exit_cost })
    }
}
