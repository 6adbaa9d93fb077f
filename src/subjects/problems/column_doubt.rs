//! What one export's columns suggest is wrong with its mapping or its data. It is stored.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::subjects::cluster::{Share, SiteCluster};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ColumnDoubt {
    /// Rows that count were filled in by a `method` such as LOCF, and not observed.
    Imputed {
        rows: usize,
        method: String,
        latest: Option<NaiveDate>,
        /// The other methods, such as AVERAGE, whose rows a filter must keep.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        observed: Vec<String>,
    },
    /// Some `rows` seem to have their times in the unit `found`, and are read in the `mapped` one.
    OtherUnit {
        mapped: String,
        found: String,
        rows: Share,
        by: UnitEvidence,
    },
    /// The flag in this column may be reversed, though the feed lists its values.
    EventsAtCutOff {
        events: Share,
        column: String,
    },
    /// Some `rows` are events with a time from the censored subjects' `column`, or the reverse.
    FlagAgainstTime {
        rows: Share,
        flag: String,
        column: String,
    },
    PartialStarts {
        starts: Share,
        column: String,
    },
    /// Its censored subjects are all far behind the cut-off.
    SiteLags(SiteCluster),
    /// Its times have fractions, where other sites' are whole days.
    SiteFractions(SiteCluster),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UnitEvidence {
    Dates,
    Avalu,
    CutOff,
}

impl ColumnDoubt {
    /// What a dismissal covers: the same doubt in later exports, whatever its figures are then.
    pub fn topic(&self) -> String {
        match self {
            Self::Imputed { .. } => "imputed".into(),
            Self::OtherUnit { mapped, found, .. } => format!("unit {found} for {mapped}"),
            Self::EventsAtCutOff { .. } => "events at the cut-off".into(),
            Self::FlagAgainstTime { .. } => "flags against times".into(),
            Self::PartialStarts { .. } => "partial starts".into(),
            Self::SiteFractions(cluster) => format!("site {} has fractions", cluster.site),
            Self::SiteLags(cluster) => format!("site {} lags", cluster.site),
        }
    }
}
