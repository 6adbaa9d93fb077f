//! Why a row cannot be read. It is stored.

use serde::{Deserialize, Serialize};

use crate::subjects::claims::Fact;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RowFault {
    pub flaw: Flaw,
    /// Empty if the fault is the whole row's.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub column: String,
    /// The cell or the id at fault. The pooled view keeps no cell that has a word in it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Flaw {
    // The row's shape.
    StopsShort,
    MayBeCut,
    MayBeTotal,
    TooManyFields {
        found: usize,
        expected: usize,
    },
    TooFewFields {
        found: usize,
        expected: usize,
    },
    TooLong,
    TooDeep,
    NotJson {
        error: String,
    },
    NotAnObject,
    NotAList {
        expected: usize,
    },
    NestedValue,
    /// A message that is no table at all, in its format's words.
    BadMessage {
        error: String,
    },

    // A cell of any column.
    ErrorValue,
    Hidden,
    Uncalculated,
    Stale,
    Struck,
    LikelyCode,
    NotADate,
    BareDate,

    // The subject's id.
    NoSubject,
    IdInDateCell,
    IdAsDate,
    IdRounded,
    IdTooLong,
    IdInUnknownCodePage,
    IdAmbiguous,
    IdUnlikeOthers,

    // The outcome and the arm.
    UnknownOutcome {
        may_be_encoding: bool,
    },
    UnknownArm {
        may_be_encoding: bool,
    },
    NoArm,
    OutcomeNotANumber,
    AssessmentNotANumber,
    FractionAmongPercentages,
    PercentageAgainstFraction,
    ValueNotANumber,
    /// Such as `<0.8`, while the feed has no `below_limit`.
    BelowLimit,
    /// Such as `>100`, for which no key gives a value.
    BeyondLimit,
    OffScale {
        measure: String,
    },
    /// Two of a subject's rows differ, and nothing says which stands.
    Disagrees {
        on: Fact,
        line: u64,
        has_numbers: bool,
        /// They are times, and may be of several intervals or events.
        #[serde(default)]
        may_recur: bool,
    },
    /// Two of a subject's rows differ in what it has only one of, such as its start.
    Varies {
        line: u64,
    },

    // A time to an event.
    UnknownFlag,
    NoFlag,
    NoTime,
    NoStratum,
    NegativeTime,
    TimeTooLong,
    TimeNotANumber,
    /// Such as "1:DECEASED", where the feed takes 1 for censored.
    CodeAgainstWord,
    /// An end date, or the start that it is counted from.
    NoWholeDate,
    EndOutOfRange,
    StartIsATime,
}

impl From<Flaw> for RowFault {
    fn from(flaw: Flaw) -> Self {
        Self { flaw, column: String::new(), value: None }
    }
}

impl Flaw {
    /// As the fault of a cell or an id.
    pub fn of(self, value: &str) -> RowFault {
        // A message shows 60 characters, and that there are more.
        RowFault { value: Some(value.chars().take(61).collect()), ..self.into() }
    }

    pub fn in_column(self, column: &str) -> RowFault {
        RowFault::from(self).in_column(column)
    }
}

impl RowFault {
    pub fn in_column(self, column: &str) -> Self {
        Self { column: column.into(), ..self }
    }

    /// A word in the wrong column may be an arm's.
    pub fn without_words(self) -> Self {
        Self { value: self.value.filter(|value| !value.contains(char::is_alphabetic)), ..self }
    }
}
