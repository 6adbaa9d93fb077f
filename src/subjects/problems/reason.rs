//! Why there is a problem, with the facts. It is stored.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::column_doubt::ColumnDoubt;
use super::row_fault::RowFault;
use crate::subjects::claims::Effect;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    /// In the words of a format, a broker or the solver; or of a log from before reasons had types.
    Quoted(String),
    Row(RowFault),
    Disputed {
        subject: String,
        dispute: Dispute,
    },
    /// The file has nothing at all in it.
    EmptyFile,
    NoRows(Emptiness),
    MostlyRejected {
        rejected: usize,
        of: usize,
    },
    TwoArms {
        subject: String,
    },
    /// One file has two ids that differ only in leading zeros.
    TwoSpellings {
        file: String,
        ids: [String; 2],
    },
    SourcesGone {
        first: String,
        others: usize,
    },
    MessagesLost(String),
    /// It was taken for an older export. As the newest it would have this `effect`.
    MayBeNewest {
        sign: OlderSign,
        effect: Effect,
    },
    /// A snapshot lacks subjects, but has a row that may be anyone's.
    RowWithoutId {
        lacks: usize,
    },
    Held {
        input: HeldInput,
        anomaly: Anomaly,
    },
    Column(ColumnDoubt),
}

/// Why a row that could be read does not count as its sender would expect.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Dispute {
    // The subject still counts, though its row does not.
    NowPending,
    NowFilteredOut,
    IdReplaced,
    KeptByRuling,

    // The row loses to a person.
    Retracted,
    ChangedSinceRuling,
    BackToOverruled,
    NewSuccessSinceRuling,
    /// The row wins, and undoes more of the ruling than its sender can have meant.
    UndoesRuling,

    // The row loses to another row.
    CorrectedByFile,
    CorrectedByFeed(String),
    DiffersFromNewer,
    OrderUnclear,
    EarlierSuccess,
}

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

/// Why a file was taken for an older export.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum OlderSign {
    SameBytes,
    SameRows,
    EditedSnapshot,
    CameEarlier,
    OlderTime,
    OlderTimeButFurtherOn,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HeldInput {
    File,
    Messages { from: u64 },
    Mapping,
}

/// What is unusual about a change.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Anomaly {
    /// New ids look like known ones, as `new` does `known`.
    NewIds {
        change: IdChange,
        ids: usize,
        new: String,
        known: String,
    },
    /// The first snapshot under a feed's new pattern has none of its subjects.
    OtherSubjects {
        removed: usize,
    },
    ManySubjects {
        reversed: usize,
        of: usize,
        emptiness: Option<Emptiness>,
    },
    ManyEvents {
        reversed: usize,
        of: usize,
        mostly_later: bool,
    },
    OverdueEvents {
        events: usize,
    },
    /// A new column of ids leaves subjects under their old ones.
    IdsLeftBehind {
        subjects: usize,
        first: String,
    },
    /// Today's reading of the sources differs from what format 1 counted.
    Recounted(Effect),
    OverturnsRulings {
        rulings: usize,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdChange {
    LeadingZeros,
    /// As 1.1 is to 1.10.
    NumberFormat,
    Other,
}

impl Reason {
    /// What tells it from any other reason, however either is worded.
    pub fn identity(&self) -> String {
        self.as_released().unwrap_or_else(|| serde_json::to_string(self).unwrap_or_default())
    }
}

impl From<crate::error::Error> for Reason {
    fn from(error: crate::error::Error) -> Self {
        Self::Quoted(error.to_string())
    }
}

impl Ord for Reason {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl PartialOrd for Reason {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Reason {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Reason {}
