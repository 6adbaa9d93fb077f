//! One statement about one subject, and the form in which the log stores many.

use chrono::NaiveDate;
use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use super::numbers::{FeedId, Rank, SourceId};
use super::source::{Fact, Source};
use super::value::{Arm, Number, Observation, Value};

/// Ids are short, and this keeps them off the heap.
pub type SubjectKey = CompactString;

/// Subjects are told apart by their id, whatever its letter case.
pub fn subject_key(id: &str) -> SubjectKey {
    let mut key = SubjectKey::new(id);
    key.make_ascii_uppercase();
    if key.is_ascii() || !id.chars().any(char::is_lowercase) { key } else { id.to_uppercase().into() }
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
    /// Any result but a yes or a no, with its arm unless a list gives that.
    Observed(Observation, Option<Arm>),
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
    fn from(value: Value) -> Self {
        Self::new(value.observed, Some(value.arm))
    }
}

impl Says {
    pub fn new(observed: Observation, arm: Option<Arm>) -> Self {
        match (observed, arm) {
            (Observation::Success, Some(Arm::Treatment)) => Self::Success,
            (Observation::Failure, Some(Arm::Treatment)) => Self::Failure,
            (Observation::Success, Some(Arm::Control)) => Self::ControlSuccess,
            (Observation::Failure, Some(Arm::Control)) => Self::ControlFailure,
            (Observation::Success, None) => Self::SuccessWithoutArm,
            (Observation::Failure, None) => Self::FailureWithoutArm,
            _ => Self::Observed(observed, arm),
        }
    }

    pub fn of_arm(arm: Option<Arm>) -> Self {
        match arm {
            Some(Arm::Treatment) => Self::TreatmentArm,
            Some(Arm::Control) => Self::ControlArm,
            Some(Arm::Pooled) | None => Self::OtherArm,
        }
    }

    pub fn observed(self) -> Option<Observation> {
        match self {
            Self::Success | Self::ControlSuccess | Self::SuccessWithoutArm => Some(Observation::Success),
            Self::Failure | Self::ControlFailure | Self::FailureWithoutArm => Some(Observation::Failure),
            Self::Observed(observed, _) => Some(observed),
            _ => None,
        }
    }

    pub fn success(self) -> Option<bool> {
        self.observed()?.success()
    }

    pub fn is_censored(self) -> bool {
        self.observed().is_some_and(Observation::is_censored)
    }

    pub fn arm(self) -> Option<Arm> {
        match self {
            Self::TreatmentArm | Self::Success | Self::Failure => Some(Arm::Treatment),
            Self::ControlArm | Self::ControlSuccess | Self::ControlFailure => Some(Arm::Control),
            Self::Observed(_, arm) => arm,
            _ => None,
        }
    }

    /// Whether it gives both an outcome and an arm.
    pub fn is_whole(self) -> bool {
        self.observed().is_some() && self.arm().is_some()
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
        self.observed().is_some() || self.fact() == Fact::Arm
    }

    /// Whether it is the same as `other`, or is the part of it that one kind of feed can say.
    pub fn agrees_with(self, other: Self) -> bool {
        let is_part = |part: Self, whole: Self| {
            let is_its_outcome = part.arm().is_none() && part.observed() == whole.observed();
            whole.is_whole() && (part == Self::of_arm(whole.arm()) || is_its_outcome)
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
    pub rank: Rank,
    pub source: SourceId,
    /// Its line when it was made, or its message's sequence number; 0 if unknown.
    pub line: u64,
    /// The feed that it came by. It never changes, so regrouping files cannot change a count.
    pub feed: FeedId,
    pub says: Says,
    pub date: Option<NaiveDate>,
    pub is_withdrawn: bool,
    pub followed: Followed,
}

/// For how long a censored subject has been followed, and the import or ruling that last said so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Number, Rank)", into = "(Number, Rank)")]
pub struct Followed {
    pub days: Number,
    pub rank: Rank,
}

impl From<(Number, Rank)> for Followed {
    fn from((days, rank): (Number, Rank)) -> Self {
        Self { days, rank }
    }
}

impl From<Followed> for (Number, Rank) {
    fn from(Followed { days, rank }: Followed) -> Self {
        (days, rank)
    }
}

impl Followed {
    fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

/// A bare array, since a snapshot holds one or more for each subject.
#[derive(Serialize, Deserialize)]
struct Packed(
    Rank,
    SourceId,
    u64,
    FeedId,
    Says,
    Option<NaiveDate>,
    u8,
    #[serde(default, skip_serializing_if = "Followed::is_none")] Followed,
);

impl From<Claim> for Packed {
    fn from(Claim { rank, source, line, feed, says, date, is_withdrawn, followed }: Claim) -> Self {
        Self(rank, source, line, feed, says, date, is_withdrawn.into(), followed)
    }
}

impl From<Packed> for Claim {
    fn from(Packed(rank, source, line, feed, says, date, withdrawn, followed): Packed) -> Self {
        Self { rank, source, line, feed, says, date, is_withdrawn: withdrawn > 0, followed }
    }
}

impl Claim {
    /// `None` retracts the subject.
    pub fn ruling(rank: Rank, value: Option<Value>, date: Option<NaiveDate>) -> Self {
        let says = value.map_or(Says::Retracted, Says::from);
        let followed =
            value.filter(|_| says.is_censored()).map(|value| Followed { days: value.followed, rank });
        Self {
            rank,
            source: SourceId::PERSON,
            line: 0,
            feed: FeedId::NONE,
            says,
            date,
            is_withdrawn: false,
            followed: followed.unwrap_or_default(),
        }
    }

    /// What it alone would have its subject count as.
    pub fn value(&self) -> Option<Value> {
        Some(Value { observed: self.says.observed()?, arm: self.says.arm()?, followed: self.followed.days })
    }

    pub fn is_ruling(&self) -> bool {
        self.source == SourceId::PERSON
    }

    /// Whether it gives an outcome or an arm that has not been withdrawn.
    pub fn is_live(&self) -> bool {
        self.says.is_known() && !self.is_withdrawn
    }

    /// A subject's claims are kept in this order, oldest first.
    pub fn order(&self) -> (Rank, SourceId, u64, bool, bool) {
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
    /// Claims whose follow-up alone has moved. These are applied first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub followed: Vec<Moves>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dropped: Vec<Listing>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub made: Vec<Listing>,
    /// A feed, a subject, and the start that the feed now gives it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub starts: Vec<(FeedId, SubjectKey, Option<NaiveDate>)>,
    /// Likewise, the baseline of its value.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub baselines: Vec<(FeedId, SubjectKey, Option<Number>)>,
    /// Feeds whose claims have now been made under their present mapping.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remapped: Vec<FeedId>,
    /// A feed, a message's number, and its mapped cells for as long as it is rejected.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<(FeedId, u64, Option<String>)>,
}

/// Each export has a row here for each subject who is still followed, so a row is numbers alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Moves {
    pub rank: Rank,
    /// The subject's place in the order that all were first named, less that of the row before;
    /// the claim's place among that subject's; and its days. Places count from 0.
    pub rows: Vec<(u32, u32, Number)>,
}

/// Claims that differ only in their rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub source: SourceId,
    pub feed: FeedId,
    pub rank: Rank,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub withdrawn: bool,
    pub rows: Vec<Listed>,
}

/// A subject's id, the line, what it says, its date, and any follow-up.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listed(
    pub CompactString,
    pub u64,
    pub Says,
    pub Option<NaiveDate>,
    #[serde(default, skip_serializing_if = "Followed::is_none")] pub Followed,
);

impl Listing {
    pub fn claims(&self) -> impl Iterator<Item = (&str, Claim)> {
        let &Self { source, feed, rank, withdrawn: is_withdrawn, .. } = self;
        self.rows.iter().map(move |&Listed(ref id, line, says, date, followed)| {
            (id.as_str(), Claim { rank, source, line, feed, says, date, is_withdrawn, followed })
        })
    }
}

impl Claims {
    pub fn moves(&self) -> usize {
        self.followed.iter().map(|moves| moves.rows.len()).sum()
    }

    /// Whether it may change a subject's follow-up, for which no other event is made.
    pub fn has_follow_up(&self) -> bool {
        let mut rows = self.made.iter().chain(&self.dropped).flat_map(|listing| &listing.rows);
        !self.followed.is_empty() || rows.any(|row| row.2.is_censored())
    }

    /// The keys of the subjects whose claims it makes or drops, or whose starts or baselines it changes.
    pub fn subjects(&self) -> impl Iterator<Item = SubjectKey> {
        let rows = self.made.iter().chain(&self.dropped).flat_map(|listing| &listing.rows);
        let beside = self.starts.iter().map(|it| &it.1).chain(self.baselines.iter().map(|it| &it.1));
        rows.map(|row| subject_key(&row.0)).chain(beside.cloned())
    }

    /// How many claims it makes and drops.
    pub fn sizes(&self) -> [usize; 2] {
        [&self.made, &self.dropped].map(|listings| listings.iter().map(|listing| listing.rows.len()).sum())
    }
}
