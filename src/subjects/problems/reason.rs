//! Why there is a problem, with the facts. It is stored.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::anomaly::{Anomaly, Damage, HeldInput};
use super::column_doubt::ColumnDoubt;
use super::emptiness::Emptiness;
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
        input: Box<HeldInput>,
        anomaly: Anomaly,
    },
    /// So many subjects stay as they were, and the rest of the file counts.
    Damaged {
        damage: Vec<Damage>,
        set_aside: usize,
    },
    Column(ColumnDoubt),
    /// The keys of a feed that `init` guessed.
    Unconfirmed(Vec<String>),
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
