//! Where claims come from: feeds, their mappings, and their files and queues. All are stored.

use std::collections::BTreeMap;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::numbers::{FeedId, Rank, SourceId};
use super::tally::Tally;
use super::value::FirstDay;
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Append,
    Snapshot,
}

/// What a feed gives: outcomes, or the arms of a randomisation list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fact {
    #[default]
    Outcome,
    Arm,
}

impl Fact {
    pub fn is_outcome(&self) -> bool {
        *self == Self::Outcome
    }
}

/// Enough of a mapping to tell whether an edit can have changed what a source says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MappingMark {
    /// Of the whole mapping, as a `FileMark` has it.
    pub fingerprint: String,
    /// A fingerprint of all but its labels.
    pub layout: String,
    pub mode: Mode,
    #[serde(default, skip_serializing_if = "Fact::is_outcome")]
    pub gives: Fact,
    /// How subjects' ids are made: for most, the name of their column. Empty if they have none.
    pub subject: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignores_zeros: bool,
    /// It reads no arm, and knows a file by what is read from it, since its other bytes may tell the arms.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_pooled: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_baseline: bool,
    /// It moves dates alone and changes no claim, so it is in neither fingerprint.
    #[serde(default, skip_serializing_if = "FirstDay::is_zero")]
    pub first_day: FirstDay,
    /// What each value means.
    pub labels: BTreeMap<String, String>,
}

impl MappingMark {
    /// Whether every row that `old` could read means the same under this one.
    pub fn extends(&self, old: &Self) -> bool {
        (&self.layout, self.mode) == (&old.layout, old.mode)
            && old.labels.iter().all(|(value, meaning)| self.labels.get(value) == Some(meaning))
    }
}

/// A feed as the log knows it. It keeps its number through edits of its pattern and its place.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LoggedFeed {
    pub number: FeedId,
    pub name: String,
    /// Its pattern or its queue, if its name is not that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<String>,
    /// The last import or ruling before it got its pattern or its queue.
    pub named_after: Rank,
    /// A queue's stream.
    pub stream: Option<String>,
    /// Its place in the configuration when it was new, which names a queue's consumer.
    pub place: u32,
    pub is_configured: bool,
    /// The number of its mapping, and of the one that its claims were made under. Format 1 has none.
    pub mapping: Option<usize>,
    pub claims_mapping: Option<usize>,
}

impl LoggedFeed {
    /// Whether its sources must be read again before it can take anything new.
    pub fn is_stale(&self) -> bool {
        self.mapping != self.claims_mapping
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileMark {
    pub file: String,
    pub sha256: String,
    #[serde(default)]
    pub bytes: usize,
    pub modified: Time,
    /// A fingerprint of the mapping that it was read with.
    pub mapping: String,
}

/// A message's number, and the broker's time for it in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    pub sequence: u64,
    pub published: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct QueueMark {
    pub stream: String,
    /// The broker's time for the stream. An edit can move it, so it identifies nothing.
    pub created: String,
    /// The stream has been read up to here.
    pub sequence: u64,
    /// The last message read. If a later one has its number, the stream has lost its past.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last: Option<Stamp>,
}

/// A file, whatever it is called and however often it is rewritten, or a feed's queue.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub number: SourceId,
    /// The feed that it now belongs to.
    pub feed: FeedId,
    /// Cumulative exports form a series, named by its first source. Each says what the one before
    /// it says, except where it has claims of its own. So storage grows only with what changes.
    pub series: SourceId,
    /// The rank of the rows that it first came with.
    pub rank: Rank,
    /// The number of its latest import.
    pub import: Rank,
    /// The mapping that it was last read with; none if that was in format 1.
    pub mapping: Option<usize>,
    /// As last read; none for a queue.
    pub file: Option<FileMark>,
    /// A fingerprint of what it says, whatever its format, order and other columns.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub content: String,
    /// The import that made it its feed's newest file, and its time of change then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub newest: Option<(Rank, Time)>,
    /// Format 1 logged only the rows that changed a count. This is the rank of the content that it
    /// last read, until the rest of the rows are known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partly_known_since: Option<Rank>,
    pub tally: Tally,
    /// The subjects of its first row and of its last few, to tell whether the next export is cut short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_subject: Option<CompactString>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub last_subjects: Vec<CompactString>,
    /// It looked damaged, so it makes no claim of its own on some of its subjects.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_set_aside: bool,
}

impl Source {
    pub fn file_name(&self) -> Option<&str> {
        self.file.as_ref().map(|mark| mark.file.as_str())
    }

    pub fn sha256(&self) -> Option<&str> {
        self.file.as_ref().map(|mark| mark.sha256.as_str())
    }
}
