//! `[[drug]]`.

use serde::Deserialize;

use super::gate::{CheckedGate, RawGate};
use super::reading::Reading;
use crate::model::key_checks::{MONEY, is_money};
use crate::portfolio::drugs::Drug;
use crate::text::quoted;
use crate::toml_file::{BadKey, OneOrMany, check, each};

const MAX_GATES: usize = 20;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawDrug {
    pub name: String,
    demand: Option<OneOrMany<RawDemand>>,
    delay_penalty: f64,
    #[serde(default)]
    gates: Vec<RawGate>,
}

/// A bare amount stands for one with a weight of 1.
#[derive(Clone, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "write a number, or a list of { amount = 20, weight = 0.6 }"
)]
enum RawDemand {
    Amount(f64),
    Weighted { amount: f64, weight: Option<f64> },
}

impl RawDemand {
    fn amount_and_weight(self) -> (f64, f64) {
        match self {
            Self::Amount(amount) => (amount, 1.0),
            Self::Weighted { amount, weight } => (amount, weight.unwrap_or(1.0)),
        }
    }
}

impl RawDrug {
    pub fn largest_demand(&self) -> Option<f64> {
        Some(
            self.demand
                .clone()?
                .into_vec()
                .into_iter()
                .map(|it| it.amount_and_weight().0)
                .fold(0.0, f64::max),
        )
    }

    /// The drug, and its penalty.
    pub fn check(self, reading: &mut Reading) -> Result<(Drug, f64), BadKey> {
        check(is_money(self.delay_penalty), "delay_penalty", MONEY)?;
        let demands = demands(self.demand.map_or(vec![RawDemand::Amount(1.0)], OneOrMany::into_vec))?;
        let fix = "must be one number for a drug with no gates, which is on the market";
        check(!self.gates.is_empty() || demands.len() == 1, "demand", fix)?;
        check(self.gates.len() <= MAX_GATES, "gates", &format!("has room for at most {MAX_GATES} gates"))?;

        let (last, mut gates, mut names) = (self.gates.len().saturating_sub(1), Vec::new(), Vec::new());
        each("gates", self.gates.into_iter().enumerate().collect(), |(place, raw)| {
            raw.check_names(&mut names)?;
            let CheckedGate { gate, review, mut notes, drops_a_review } =
                raw.check(gates.len() + 1, reading)?;
            if review.is_some() && place < last {
                notes.push(
                    "has its plan's [approval] after it, so a review among the later gates would count twice"
                        .into(),
                );
            }
            if drops_a_review && place == last {
                notes.push(
                    "leaves out its plans' [approval], as any group does. Add a gate for the review after it"
                        .into(),
                );
            }
            let about = format!("Gate {} of {}", quoted(&gate.name), quoted(&self.name));
            reading.notes.extend(notes.iter().map(|note| format!("{about} {note}.")));
            gates.extend([gate].into_iter().chain(review));
            Ok(())
        })?;
        Ok((Drug { name: self.name, demands, gates }, self.delay_penalty))
    }
}

fn demands(given: Vec<RawDemand>) -> Result<Vec<(f64, f64)>, BadKey> {
    let mut demands: Vec<(f64, f64)> = given.into_iter().map(RawDemand::amount_and_weight).collect();
    let fix = "its amounts and weights must be from 0 to 1e15";
    check(demands.iter().all(|&(amount, weight)| is_money(amount) && is_money(weight)), "demand", fix)?;
    demands.retain(|&(_, weight)| weight > 0.0);
    check(!demands.is_empty(), "demand", "needs at least one { amount, weight } with a weight above 0")?;
    let total: f64 = demands.iter().map(|&(_, weight)| weight).sum();
    Ok(demands.into_iter().map(|(amount, weight)| (amount, weight / total)).collect())
}
