//! One statement about one subject, and the form in which the log stores many.

use chrono::NaiveDate;
use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::source::Source;

/// Ids are short, and this keeps them off the heap.
pub type Key = CompactString;

/// Subjects are told apart by their id, whatever its letter case.
pub fn subject_key(id: &str) -> Key {
    let mut key = Key::new(id);
    key.make_ascii_uppercase();
    if key.is_ascii() || !id.chars().any(char::is_lowercase) { key } else { id.to_uppercase().into() }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Arm {
    #[default]
    Treatment,
    Control,
}

impl Arm {
    pub fn is_treatment(&self) -> bool {
        *self == Self::Treatment
    }
}

/// What a subject counts as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Value {
    pub success: bool,
    pub arm: Arm,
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

/// What is claimed. The names are stored, so another kind of fact is another variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Says {
    Success,
    Failure,
    ControlSuccess,
    ControlFailure,
    SuccessWithoutArm,
    FailureWithoutArm,
    /// A randomisation list's word. `OtherArm` is one that its `where` leaves out.
    TreatmentArm,
    ControlArm,
    OtherArm,
    Pending,
    /// Rows without a success, which leave an earlier one standing under `repeats = "best"`.
    NoBetter,
    /// The same, though they may have been meant to correct it.
    MayCorrect,
    /// The row was rejected. The number tells one reason from another.
    Unreadable(u32),
    /// The file does not list the subject, though it or the file before it did.
    Absent,
    /// A person says that the subject does not count.
    Retracted,
}

impl From<Value> for Says {
    fn from(Value { success, arm }: Value) -> Self {
        match (arm, success) {
            (Arm::Treatment, true) => Self::Success,
            (Arm::Treatment, false) => Self::Failure,
            (Arm::Control, true) => Self::ControlSuccess,
            (Arm::Control, false) => Self::ControlFailure,
        }
    }
}

impl Says {
    pub fn outcome(self) -> Option<Value> {
        let (arm, success) = match self {
            Self::Success => (Arm::Treatment, true),
            Self::Failure => (Arm::Treatment, false),
            Self::ControlSuccess => (Arm::Control, true),
            Self::ControlFailure => (Arm::Control, false),
            _ => return None,
        };
        Some(Value { success, arm })
    }

    pub fn of_arm(arm: Option<Arm>) -> Self {
        match arm {
            Some(Arm::Treatment) => Self::TreatmentArm,
            Some(Arm::Control) => Self::ControlArm,
            None => Self::OtherArm,
        }
    }

    pub fn success(self) -> Option<bool> {
        match self {
            Self::SuccessWithoutArm => Some(true),
            Self::FailureWithoutArm => Some(false),
            _ => self.outcome().map(|value| value.success),
        }
    }

    pub fn arm(self) -> Option<Arm> {
        match self {
            Self::TreatmentArm => Some(Arm::Treatment),
            Self::ControlArm => Some(Arm::Control),
            _ => self.outcome().map(|value| value.arm),
        }
    }

    pub fn fact(self) -> Fact {
        if matches!(self, Self::TreatmentArm | Self::ControlArm | Self::OtherArm) {
            Fact::Arm
        } else {
            Fact::Outcome
        }
    }

    /// Whether it gives an outcome or an arm.
    pub fn is_known(self) -> bool {
        self.success().is_some() || self.fact() == Fact::Arm
    }

    /// Whether it is the same as `other`, or is the part of it that one kind of feed can say.
    pub fn agrees_with(self, other: Self) -> bool {
        let is_part = |part: Self, whole: Self| {
            whole.outcome().is_some_and(|Value { success, arm }| {
                part == Self::of_arm(Some(arm)) || (part.arm().is_none() && part.success() == Some(success))
            })
        };
        self == other || is_part(self, other) || is_part(other, self)
    }

    pub fn is_unreadable(self) -> bool {
        matches!(self, Self::Unreadable(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Packed", into = "Packed")]
pub struct Claim {
    /// When it was first made: the number of an import or a ruling. Old news has rank 0.
    pub rank: u32,
    /// The number of its file or queue; 0 for a person.
    pub source: u32,
    /// Its line when it was made, or its message's sequence number; 0 if unknown.
    pub line: u64,
    /// The feed that it came by. It never changes, so regrouping files cannot change a count.
    pub feed: u32,
    pub says: Says,
    pub date: Option<NaiveDate>,
    pub is_withdrawn: bool,
}

/// A bare array, since a snapshot holds one or more for each subject.
type Packed = (u32, u32, u64, u32, Says, Option<NaiveDate>, u8);

impl From<Claim> for Packed {
    fn from(Claim { rank, source, line, feed, says, date, is_withdrawn }: Claim) -> Self {
        (rank, source, line, feed, says, date, is_withdrawn.into())
    }
}

impl From<Packed> for Claim {
    fn from((rank, source, line, feed, says, date, withdrawn): Packed) -> Self {
        Self { rank, source, line, feed, says, date, is_withdrawn: withdrawn > 0 }
    }
}

impl Claim {
    pub fn ruling(rank: u32, says: Says, date: Option<NaiveDate>) -> Self {
        Self { rank, source: 0, line: 0, feed: 0, says, date, is_withdrawn: false }
    }

    pub fn is_ruling(&self) -> bool {
        self.source == 0
    }

    /// Whether it gives an outcome or an arm that has not been withdrawn.
    pub fn is_live(&self) -> bool {
        self.says.is_known() && !self.is_withdrawn
    }

    /// A subject's claims are kept in this order, oldest first.
    pub fn order(&self) -> (u32, u32, u64, bool, bool) {
        (self.rank, self.source, self.line, !self.says.is_known(), !self.is_withdrawn)
    }
}

/// The event that records a change of claims. It lists only what differs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Claims {
    /// Each source that is new or has changed, whole.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Source>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dropped: Vec<Listing>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub made: Vec<Listing>,
    /// Feeds whose claims have now been made under their present mapping.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remapped: Vec<u32>,
    /// A feed, a message's number, and its mapped cells for as long as it is rejected.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<(u32, u64, Option<String>)>,
}

/// Claims that differ only in their rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub source: u32,
    pub feed: u32,
    pub rank: u32,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withdrawn: bool,
    pub rows: Vec<Listed>,
}

/// A subject's id, the line, what it says, and its date.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listed(pub CompactString, pub u64, pub Says, pub Option<NaiveDate>);

impl Listing {
    pub fn claims(&self) -> impl Iterator<Item = (&str, Claim)> {
        let &Self { source, feed, rank, withdrawn: is_withdrawn, .. } = self;
        self.rows.iter().map(move |&Listed(ref id, line, says, date)| {
            (id.as_str(), Claim { rank, source, line, feed, says, date, is_withdrawn })
        })
    }
}

impl Claims {
    /// How many claims it makes and drops.
    pub fn sizes(&self) -> [usize; 2] {
        [&self.made, &self.dropped].map(|listings| listings.iter().map(|listing| listing.rows.len()).sum())
    }
}
