//! The `[trial]` table, as it is written. It has the keys of every endpoint.

use serde::Deserialize;

use super::shared_keys::{COUNT, RawArm, RawPrior, RawRule, is_count, needed_count};
use crate::model::accrual::Accrual;
use crate::toml_file::{BadKey, OneOrMany, check};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawTrial {
    pub endpoint: Option<String>,
    pub view: Option<View>,
    pub outcomes: Option<u32>,
    pub events: Option<u32>,
    pub allocation: Option<f64>,
    pub accrual: Option<RawAccrual>,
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
#[serde(deny_unknown_fields, expecting = "a table such as { subjects = 700, periods = 20, median = 18 }")]
pub struct RawAccrual {
    subjects: u32,
    periods: f64,
    median: f64,
    #[serde(default)]
    dropout: f64,
}

impl RawAccrual {
    pub fn check(self, events: u32) -> Result<Accrual, BadKey> {
        let Self { subjects, periods, median, dropout } = self;
        check(is_count(subjects), "subjects", COUNT)?;
        check(subjects >= events, "subjects", "cannot be fewer than trial.events; count both arms")?;
        for (key, value) in [("periods", periods), ("median", median)] {
            check((0.001..=1e6).contains(&value), key, "must be a number of periods above 0")?;
        }
        let mend = "is the share lost in each period, from 0 to 0.5; write 0.2% as 0.002";
        check((0.0..=0.5).contains(&dropout), "dropout", mend)?;
        Ok(Accrual { subjects, periods, median, dropout })
    }
}

impl RawTrial {
    pub fn treated(&mut self) -> Result<u32, BadKey> {
        needed_count(&mut self.outcomes, "outcomes", "the outcomes planned on treatment")
    }
}
