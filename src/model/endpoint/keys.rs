//! The `[trial]` table, as it is written. It has the keys of every endpoint.

use serde::Deserialize;

use super::shared_keys::{RawArm, RawPrior, RawRule, needed_count};
use crate::toml_file::{BadKey, OneOrMany};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawTrial {
    pub endpoint: Option<String>,
    pub view: Option<View>,
    pub outcomes: Option<u32>,
    pub events: Option<u32>,
    pub allocation: Option<f64>,
    pub accrual: Option<RawAccrual>,
    pub effect_delay: Option<f64>,
    pub better: Option<Better>,
    pub sd: Option<f64>,
    pub prior: Option<OneOrMany<RawPrior>>,
    pub success: RawRule,
    pub control: Option<RawArm>,
    #[serde(default)]
    pub looks: Vec<RawLook>,
}

#[derive(PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum View {
    Unblinded,
    Pooled,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Better {
    Higher,
    Lower,
}

impl Better {
    pub fn sign(self) -> f64 {
        match self {
            Self::Higher => 1.0,
            Self::Lower => -1.0,
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a look such as { at = 140, futility_z = 0 }")]
pub struct RawLook {
    /// Not a whole number, so that an information fraction gets an answer of its own.
    pub at: f64,
    pub efficacy: Option<bool>,
    pub efficacy_z: Option<f64>,
    pub futility_z: Option<f64>,
    pub efficacy_successes: Option<u32>,
    pub futility_successes: Option<u32>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { subjects = 700, periods = 20, median = 18 }, or with `follow_up` for `median`"
)]
pub struct RawAccrual {
    pub subjects: u32,
    pub periods: f64,
    pub rates: Option<Vec<f64>>,
    pub follow_up: Option<f64>,
    pub median: Option<f64>,
    pub cured: Option<f64>,
    pub reporting_lag: Option<f64>,
    #[serde(default)]
    pub dropout: f64,
}

impl RawTrial {
    pub fn treated(&mut self) -> Result<u32, BadKey> {
        needed_count(&mut self.outcomes, "outcomes", "the outcomes planned on treatment")
    }
}
