//! The columns of a result that is a number: a measurement, or a time to an event.

use serde::{Deserialize, Serialize};

use crate::feed::format::Column;
use crate::time::MONTH;

/// What a mapping's `outcome` column holds, if not a yes or a no.
#[derive(Clone, Debug, Serialize)]
pub enum Numbers {
    Value,
    /// A flag, whose `success` labels mean an event and whose `failure` labels mean none so far.
    Time(Timing),
}

#[derive(Clone, Debug, Serialize)]
pub struct Timing {
    pub time: Column,
    pub unit: TimeUnit,
    pub start: Option<Column>,
    pub strata: Vec<Column>,
    /// As in ADaM's CNSR, where each reason for censoring may have its own number.
    pub censors_above_zero: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    #[default]
    #[serde(alias = "days")]
    Day,
    #[serde(alias = "weeks")]
    Week,
    #[serde(alias = "months")]
    Month,
    #[serde(alias = "years")]
    Year,
}

impl TimeUnit {
    pub(super) fn days(self) -> f64 {
        match self {
            Self::Day => 1.0,
            Self::Week => 7.0,
            Self::Month => MONTH,
            Self::Year => 12.0 * MONTH,
        }
    }
}

impl Timing {
    /// In the order of a row's cells.
    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        [&self.time].into_iter().chain(&self.start).chain(&self.strata)
    }
}
