//! Why an export has no row to use. It is stored.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Emptiness {
    NoRows,
    FilteredOut { rows: usize, unmet: Option<UnmetFilter> },
}

/// A column of `where` that no row passes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnmetFilter {
    pub column: String,
    pub found: Vec<String>,
    pub wanted: Vec<String>,
}
