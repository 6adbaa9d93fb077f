//! What one export's columns suggest is wrong with its mapping or its data. It is stored.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnDoubt {
    /// Rows that count were filled in by a `method` such as LOCF, and not observed.
    Imputed { rows: usize, method: String, latest: Option<NaiveDate> },
}

impl ColumnDoubt {
    /// What a dismissal covers: the same doubt in later exports, whatever its figures are then.
    pub fn topic(&self) -> String {
        match self {
            Self::Imputed { .. } => "imputed".into(),
        }
    }
}
