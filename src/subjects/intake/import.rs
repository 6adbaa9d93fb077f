//! The event that records an input. It is stored.

use serde::{Deserialize, Serialize};

use super::profile::Profile;
use crate::subjects::claims::{FileMark, QueueMark, Rank};

/// A file, or a run of messages, was read. It is the cursor, and what outcomes are traced to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Import {
    pub number: Rank,
    pub feed: String,
    /// The same as `number` if it brings new data, and else the rank that its content had.
    pub rank: Rank,
    pub rows: usize,
    #[serde(flatten)]
    pub input: Input,
    /// None before format 3. A new mapping's is with the last source that it reads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Profile>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Input {
    File(FileMark),
    Queue(QueueMark),
}
