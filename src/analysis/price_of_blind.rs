//! The price of keeping the blind.

use serde::Serialize;

use super::policy::{Policy, measure};
use crate::error::Result;
use crate::model::{Plan, Position};
use crate::solver::{Precision, cost_if_unblinded};

/// Expected costs, with a free choice in every period.
#[derive(Debug, Serialize)]
pub struct BlindPrice {
    /// Of the policy `blind`.
    pub blind: f64,
    /// Of the optimal policy on all the data.
    pub unblinded: f64,
    pub price: f64,
}

/// `None` once there is nothing more to learn. `measured` gives the costs that are already known.
pub fn price_of_the_blind(
    plan: &Plan,
    at: &Position,
    measured: impl Fn(Policy) -> Option<f64>,
    precision: Precision,
) -> Result<Option<BlindPrice>> {
    if at.trial_left == 0 || at.passed.is_some() {
        return Ok(None);
    }
    let cost = |policy: Policy| match measured(policy) {
        Some(cost) => Ok(cost),
        None => measure(plan, at, policy, precision).map(|measures| measures.expected_cost),
    };
    let blind = cost(Policy::Blind)?;
    let unblinded = match plan.protocol.design.is_pooled {
        true => cost_if_unblinded(plan, at, precision.into())?,
        false => cost(Policy::Optimal)?,
    };
    let unblinded = unblinded.min(blind);
    Ok(Some(BlindPrice { blind, unblinded, price: blind - unblinded }))
}
