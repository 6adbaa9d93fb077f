//! Checks of the keys that plans and portfolios both have.

use super::calendar::PeriodLength;
use crate::text::plain;
use crate::time::Time;
use crate::toml_file::{BadKey, OneOrMany, check};

pub const SHARE: &str = "must be from 0 to 1; write 20% as 0.2";
pub const MONEY: &str = "must be a number from 0 to 1e15";

pub fn is_money(amount: f64) -> bool {
    (0.0..=1e15).contains(&amount)
}

fn is_label(label: &str) -> bool {
    !label.trim().is_empty() && label.chars().count() <= 80 && plain(label) == label
}

pub fn name(name: &str) -> Result<(), BadKey> {
    check(is_label(name), "name", "must be one line of 1 to 80 characters")
}

/// Checks these two keys of `[costs]`, and gives the discount.
pub fn discount_and_unit(discount: Option<f64>, unit: Option<&str>) -> Result<f64, BadKey> {
    let discount = discount.unwrap_or(1.0);
    let fix = "must be above 0 and at most 1; interest of 0.5% a period is 0.995";
    check(discount > 0.0 && discount <= 1.0, "costs.discount", fix)?;
    check(unit.is_none_or(is_label), "costs.unit", "must be one short line of text")?;
    Ok(discount)
}

/// A project's `cost`, for each of its periods.
pub fn period_costs(cost: OneOrMany<f64>, periods: u32) -> Result<Vec<f64>, BadKey> {
    let costs = match cost {
        OneOrMany::One(cost) => vec![cost; periods as usize],
        OneOrMany::Many(costs) => costs,
    };
    let fix = format!("lists {} costs for {periods} periods; give one for each", costs.len());
    check(costs.len() == periods as usize, "cost", &fix)?;
    check(costs.iter().all(|&cost| is_money(cost)), "cost", MONEY)?;
    Ok(costs)
}

/// A TOML date, or one in quotes.
pub fn time(key: &str, value: &toml::Value) -> Result<Time, BadKey> {
    let written = match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Datetime(time) => time.to_string(),
        other => other.to_string(),
    };
    crate::time::parse(&written).map_err(|error| BadKey::new(key, error))
}

pub fn period_length(period: &str) -> Result<PeriodLength, BadKey> {
    let fix = "must be \"day\", \"week\", \"month\", \"quarter\" or a duration such as \"10d\"";
    PeriodLength::parse(period).ok_or(BadKey::new("period", fix))
}
