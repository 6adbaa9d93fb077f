//! The phase that a trial is in. It moves on with the data and the clock, and back only by a person.

use serde::{Deserialize, Serialize};

/// In the order that a trial meets them. They are stored by name, so a phase can be put between two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Phase {
    #[default]
    Running,
    /// The count has reached a look whose verdict is not on record.
    LookDue,
    /// Its outcomes or its planned periods are complete, but it is not known to have passed.
    AwaitingReadout,
    InReview,
    Launched,
    /// It failed, or approval was refused.
    Ended,
}

impl Phase {
    /// Whether nothing is left to decide, so that the clock stops.
    pub fn is_last(self) -> bool {
        self >= Self::Launched
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::LookDue => "look due",
            Self::AwaitingReadout => "awaiting readout",
            Self::InReview => "in review",
            Self::Launched => "launched",
            Self::Ended => "ended",
        }
    }
}

/// How far a trial has come. Once it is an event, no change of the data can take it back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stage {
    pub phase: Phase,
    /// The periods that had closed when its outcomes were complete and due. Review counts from there.
    pub readout: Option<u32>,
}
