//! The way back from a wrong clock, as it is stored.
//!
//! No event is rewritten. A `clock` event lists the history that takes the place of the one before it: the
//! same inputs at their true times, among the periods and the advice that follow from those. Reading that
//! list decides nothing, so new rules never alter an old log.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::time::Time;

/// A jump of the machine's clock, which a running daemon saw.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leap {
    pub from: Time,
    pub to: Time,
}

impl Leap {
    pub fn size(self) -> TimeDelta {
        self.to - self.from
    }
}

/// The clock is right as this is recorded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ClockCorrection {
    pub reason: Option<String>,
    /// The leap that a person says was right.
    pub leap: Option<Leap>,
    pub redated: Vec<Redated>,
    /// The periods that had closed since the first of those events, and how many of them have truly passed.
    pub reopened: u32,
    pub closed_again: u32,
    pub dropped: Vec<DroppedRecord>,
    pub history: Option<NewHistory>,
}

/// A run of events that one wrong clock stamped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Redated {
    pub from: i64,
    pub to: i64,
    /// Negative if it was slow.
    pub fast_by_ms: i64,
    /// Nobody knew by how much, so the events are dated as late as they can have been.
    pub is_assumed: bool,
}

/// A person's record that would have been refused at its true time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DroppedRecord {
    pub event: i64,
    pub why: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NewHistory {
    /// The corrections from this event on are void. The old history is read without them.
    pub replaces_since: Option<i64>,
    /// How many events of the old one stand as they are.
    pub unchanged: usize,
    pub rounds: Vec<RedoneRound>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RedoneRound {
    /// The first event of the round that it replaces. What it makes goes by that number.
    pub event: i64,
    pub at: Time,
    pub steps: Vec<RedoneStep>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RedoneStep {
    /// Events of the old history, by their places in it.
    Kept(std::ops::Range<usize>),
    Made {
        #[serde(rename = "type")]
        kind: String,
        happened: Time,
        source: String,
        payload: serde_json::Value,
    },
}
