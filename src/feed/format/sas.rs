//! What a SAS number means under its display format, in either kind of SAS file.

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use super::cell::{Cell, digits};

/// How formats' names begin. Those of times come first, since DATETIME begins with DATE.
const TIMES: &str = "DATETIME DATEAMPM DTDATE DTMONYY DTWKDATX DTYEAR DTYYQC MDYAMPM NLDATM EURDFDT \
                     E8601DT E8601DZ E8601DN E8601DX E8601LX B8601DT B8601DZ B8601DN B8601DX B8601LX \
                     IS8601DT IS8601DZ IS8601DN";
const DATES: &str = "DATE YYMM MMDDYY DDMMYY MMYY YYMON YYQ MONYY WEEKDAT WORDDAT NLDATE EURDF JULIAN \
                     MINGUO NENGO E8601DA B8601DA IS8601DA";

#[derive(Clone, Copy)]
pub enum Shown {
    Plain,
    /// With leading zeros, to this width.
    Padded(usize),
    Percent,
    /// Since 1960, in units of this many seconds.
    Time(f64),
}

impl Shown {
    pub fn new(format: &str, width: usize) -> Self {
        let format = format.trim().to_uppercase();
        let is = |formats: &str| formats.split_whitespace().any(|start| format.starts_with(start));
        // Some writers leave the width in the name.
        match format.trim_end_matches('.').strip_prefix('Z').map(|rest| (rest, rest.parse())) {
            Some(("", _)) => Self::Padded(width.min(32)),
            Some((_, Ok(width @ ..=32))) => Self::Padded(width),
            _ if is("PERCENT NLPCT") => Self::Percent,
            _ if is(TIMES) => Self::Time(1.0),
            _ if is(DATES) => Self::Time(86_400.0),
            _ => Self::Plain,
        }
    }

    pub fn cell(self, number: f64) -> Cell {
        match self {
            Self::Padded(width) if number.fract() == 0.0 && (0.0..1e15).contains(&number) => {
                Cell::Text(format!("{number:0width$}"))
            }
            Self::Percent if number.is_finite() => {
                Cell::Formatted { shown: digits(100.0 * number) + "%", number }
            }
            Self::Time(unit) => sas_time(number * unit).map_or(Cell::number(number), Cell::Time),
            _ => Cell::number(number),
        }
    }
}

/// The missing value with this character after its dot. Any other than `_` and A to Z gives the ordinary one.
pub fn missing(tag: u8) -> Cell {
    match tag {
        b'A'..=b'Z' | b'_' => Cell::Missing(format!(".{}", char::from(tag))),
        _ => Cell::Missing(".".into()),
    }
}

pub fn sas_time(seconds: f64) -> Option<NaiveDateTime> {
    let since = TimeDelta::try_seconds(Some(seconds.round()).filter(|seconds| seconds.is_finite())? as i64)?;
    NaiveDate::from_ymd_opt(1960, 1, 1)?.and_hms_opt(0, 0, 0)?.checked_add_signed(since)
}
