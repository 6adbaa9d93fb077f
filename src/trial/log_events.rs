//! The events, as they are stored.
//!
//! These types, and all that they hold, are the database format.
//! A released payload must parse for ever: add only optional
//! fields, and raise `EVENT_VERSION` when an older release would misread an event.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::audience::Readership;
use super::clock_correction::{ClockCorrection, NewHistory};
use super::construction::{Report, Work};
use super::joined_history::Joined;
use super::mail::{Delivery, Disclosure};
use super::phase::Stage;
use crate::model::Counts;
use crate::solver::Solution;
use crate::subjects::{
    Arm, Claims, FeedsChanged, Import, Number, Observation, Problem, Rank, StoredValue, Value,
};
use crate::time::Time;

pub const EVENT_VERSION: i64 = 1;

/// An event with when it happened, and the file, queue or person that it came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub event: Event,
    pub happened: Time,
    pub source: std::sync::Arc<str>,
}

/// An entry in the log.
#[derive(Clone, Debug, PartialEq)]
pub struct Logged {
    pub seq: i64,
    pub recorded: Time,
    pub entry: Entry,
}

/// The last event of the log. Its hash vouches for all before it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Head {
    pub seq: i64,
    pub hash: String,
}

macro_rules! events {
    ($($variant:ident($payload:ty) = $kind:literal,)+) => {
        #[derive(Clone, Debug, PartialEq)]
        pub enum Event {
            $($variant($payload),)+
        }

        impl Event {
            pub const KINDS: &[&str] = &[$($kind),+];

            pub fn kind(&self) -> &'static str {
                match self {
                    $(Self::$variant(_) => $kind,)+
                }
            }

            pub fn payload(&self) -> serde_json::Result<String> {
                match self {
                    $(Self::$variant(payload) => serde_json::to_string(payload),)+
                }
            }

            pub fn parse(kind: &str, payload: &str) -> serde_json::Result<Self> {
                match kind {
                    $($kind => serde_json::from_str(payload).map(Self::$variant),)+
                    _ => Err(serde::de::Error::custom("its type is unknown to this version")),
                }
            }
        }
    };
}

events! {
    Plan(Box<PlanText>) = "plan",
    Access(Box<Readership>) = "access",
    Feeds(Box<FeedsChanged>) = "feeds",
    Import(Box<Import>) = "import",
    Claims(Box<Claims>) = "claims",
    Outcome(Outcome) = "outcome",
    Correction(Outcome) = "correction",
    Retraction(Retraction) = "retraction",
    Exclusion(Exclusion) = "exclusion",
    Upheld(Outcome) = "upheld",
    Confirmation(Confirmation) = "confirmation",
    Rejected(Box<Problem>) = "rejected",
    Mended(Box<Problem>) = "mended",
    Dismissed(Dismissed) = "dismissed",
    Accepted(Accepted) = "accepted",
    Joined(Box<Joined>) = "joined",
    PeriodClosed(PeriodClosed) = "period_closed",
    Construction(Report) = "construction",
    Look(LookHeld) = "look",
    Readout(Ruling) = "readout",
    Approval(Ruling) = "approval",
    Reopened(Reopened) = "reopened",
    Phase(Stage) = "phase",
    Advice(Box<Advice>) = "advice",
    Disclosure(Box<Disclosure>) = "disclosure",
    Delivery(Delivery) = "delivery",
    Viewed(Viewed) = "viewed",
    Clock(Box<ClockCorrection>) = "clock",
}

impl Event {
    /// The others conflict with no write.
    pub fn bears_on_the_state(&self) -> bool {
        !matches!(self, Self::Delivery(_) | Self::Viewed(_))
    }

    /// If there is one, the state must be folded again from the start.
    pub fn new_history(&self) -> Option<&NewHistory> {
        if let Self::Clock(correction) = self { correction.history.as_ref() } else { None }
    }
}

/// A plan with the text that it was parsed from. Only the text is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "OnlyText")]
pub struct PlanText {
    pub text: String,
    #[serde(skip)]
    pub plan: std::sync::Arc<crate::model::Plan>,
}

#[derive(Deserialize)]
struct OnlyText {
    text: String,
}

impl PlanText {
    pub fn parse(name: &str, text: String) -> crate::error::Result<Self> {
        Ok(Self { plan: crate::model::Plan::parse(name, &text)?.into(), text })
    }
}

impl TryFrom<OnlyText> for PlanText {
    type Error = crate::error::Error;

    fn try_from(OnlyText { text }: OnlyText) -> crate::error::Result<Self> {
        Self::parse("the logged plan", text)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub subject: String,
    /// With the arm, these three are its value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub success: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed: Option<Observation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub followed: Option<Number>,
    #[serde(default, skip_serializing_if = "Arm::is_treatment")]
    pub arm: Arm,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<NaiveDate>,
    /// A continuous outcome's, if a person gave it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Number>,
    /// The value that a correction replaces.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub was: Option<Value>,
    /// The number of its import. None if a person recorded it, which makes it a ruling.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub import: Option<Rank>,
    /// The line of the file, or the message's sequence number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Outcome {
    /// A new one, from nowhere yet.
    pub fn new(subject: String, value: Value) -> Self {
        let (StoredValue { success, observed, followed, arm }, (date, baseline, was, import, line, reason)) =
            (value.into(), Default::default());
        Self { subject, success, observed, followed, arm, date, baseline, was, import, line, reason }
    }

    pub fn value(&self) -> Value {
        let &Self { success, observed, followed, arm, .. } = self;
        StoredValue { success, observed, followed, arm }.into()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Retraction {
    pub subject: String,
    pub was: Value,
    pub import: Option<Rank>,
    pub reason: Option<String>,
}

/// A person retracts a subject who has an outcome, but no arm to count in yet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Exclusion {
    pub subject: String,
    pub reason: Option<String>,
}

/// A feed has caught up with a correction made elsewhere. Only format 1 wrote these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Confirmation {
    pub subject: String,
    pub import: Rank,
}

/// A person saw the rejected rows and cleared them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dismissed {
    pub rows: usize,
    pub reason: Option<String>,
}

/// A person accepted a change that was held or doubted, or a loss.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Accepted {
    pub file: String,
    pub sha256: String,
    /// Its new ids are known subjects'.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub same_subjects: bool,
    pub reason: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PeriodClosed {
    /// Periods count from 0.
    pub period: u32,
    /// Under `follows-advice`, the work that is taken as done in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub followed: Option<Work>,
}

/// What the committee said at a look. A stop is followed by a `readout`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LookHeld {
    /// Its place among the plan's looks, from 1.
    pub number: usize,
    /// The outcomes or events that it saw.
    pub at: u32,
    pub verdict: LookVerdict,
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LookVerdict {
    Continue,
    Efficacy,
    Futility,
    /// An earlier `Continue` was recorded in error.
    Withdrawn,
}

/// The real readout, or the regulator's decision.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ruling {
    pub positive: bool,
    /// The periods that had closed when it came.
    pub period: u32,
    pub reason: Option<String>,
}

/// A person says that the trial has not ended after all, whatever was on record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reopened {
    pub reason: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Advice {
    pub period: u32,
    /// Treatment, then control.
    pub counts: [Counts; 2],
    /// The events or outcomes, where they are not counted by arm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub results: Option<u32>,
    #[serde(flatten)]
    pub solution: Solution,
    pub solver: u32,
}

impl Advice {
    pub fn known(&self) -> u32 {
        self.results.unwrap_or(self.counts[0].total() + self.counts[1].total())
    }
}

/// Someone saw a blinded trial's results on the dashboard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Viewed {
    pub user: String,
}
