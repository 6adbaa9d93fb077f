//! The columns of a result that is a number: a measurement, or a time to an event.

use serde::{Deserialize, Serialize};

use super::{spellings, values};
use crate::feed::format::Column;
use crate::subjects::FirstDay;
use crate::time::MONTH;

/// What a mapping's `outcome` column holds, if not a yes or a no.
#[derive(Clone, Debug, Serialize)]
pub enum Numbers {
    Value,
    /// A flag, whose `success` labels mean an event and whose `failure` labels mean none so far.
    Time(Timing),
}

#[derive(Clone, Debug, Serialize)]
pub struct Timing {
    /// The first that is filled in stands.
    #[serde(serialize_with = "Column::one_or_many")]
    pub time: Vec<Column>,
    /// Those columns hold the date on which follow-up ends, and no length of time.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_end_dates: bool,
    /// It moves dates and changes no time, so it needs no fingerprint.
    #[serde(skip)]
    pub first_day: FirstDay,
    pub unit: TimeUnit,
    pub start: Option<Column>,
    pub strata: Vec<Column>,
    /// As in ADaM's CNSR, where each reason for censoring may have its own number.
    pub censors_above_zero: bool,
    /// The plan wants the event sooner, so it is no death. It is the plan's, so it has no fingerprint.
    #[serde(skip)]
    pub has_good_event: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    #[default]
    #[serde(alias = "days")]
    Day,
    #[serde(alias = "weeks")]
    Week,
    #[serde(alias = "months")]
    Month,
    #[serde(alias = "years")]
    Year,
}

impl TimeUnit {
    pub(super) const ALL: [Self; 4] = [Self::Day, Self::Week, Self::Month, Self::Year];

    pub fn name(self) -> &'static str {
        ["day", "week", "month", "year"][self as usize]
    }

    /// The one unit that a name such as "OS_MONTHS" or "Survival (days)" mentions.
    pub(super) fn named_in(text: &str) -> Option<Self> {
        // In "90-day survival (months)" the brackets have the unit.
        let text = text.rsplit_once('(').map_or(text, |(_, brackets)| brackets);
        let is_named = |unit: &Self| {
            spellings::mentions(text, unit.name())
                || spellings::words(text).any(|word| word.len() > 1 && Self::spelled(&word) == Some(*unit))
        };
        let mut units = Self::ALL.into_iter().filter(is_named);
        units.next().filter(|_| units.next().is_none())
    }

    /// "m" is left out, since it may be minutes.
    pub(super) fn spelled(word: &str) -> Option<Self> {
        match word.trim_end_matches('.').to_lowercase().as_str() {
            "d" | "day" | "days" => Some(Self::Day),
            "w" | "wk" | "wks" | "week" | "weeks" => Some(Self::Week),
            "mo" | "mos" | "mth" | "mths" | "month" | "months" => Some(Self::Month),
            "y" | "yr" | "yrs" | "year" | "years" => Some(Self::Year),
            _ => None,
        }
    }

    pub(super) fn days(self) -> f64 {
        match self {
            Self::Day => 1.0,
            Self::Week => 7.0,
            Self::Month => MONTH,
            Self::Year => 12.0 * MONTH,
        }
    }
}

impl Timing {
    /// In the order of a row's cells.
    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.time.iter().chain(&self.start).chain(&self.strata)
    }

    /// Whether the time is ADaM's AVAL, whose unit is in AVALU.
    pub fn is_aval(&self) -> bool {
        self.time.iter().all(|column| column.name.trim().eq_ignore_ascii_case("aval"))
    }
}

/// A length of time, with its own unit if it has one, as "15.7 months" does.
pub(super) fn time_in(cell: &str) -> Option<(f64, Option<TimeUnit>)> {
    let plain = |text: &str| values::number(text).filter(|&(_, is_percent)| !is_percent).map(|it| it.0);
    plain(cell).map(|time| (time, None)).or_else(|| {
        let (number, unit) = cell.split_at(cell.find(char::is_alphabetic)?);
        Some((plain(number)?, Some(TimeUnit::spelled(unit)?)))
    })
}
