//! Times and durations as people write them. Everything is UTC.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat, SubsecRound, TimeDelta, Utc};
use serde::Deserialize;

use crate::error::{Error, Result};
use crate::text::{count, quoted};

pub type Time = DateTime<Utc>;
pub type Clock = std::sync::Arc<dyn Fn() -> Time + Send + Sync>;

/// In days, as ADaM's conventions have it.
pub const MONTH: f64 = 365.25 / 12.0;

/// Whether a time is later than another by more than a clock's ordinary steps and races.
pub fn is_well_after(time: Time, other: Time) -> bool {
    time - other > TimeDelta::minutes(1)
}

pub fn is_near(one: Time, other: Time) -> bool {
    !is_well_after(one, other) && !is_well_after(other, one)
}

/// Reads RFC 3339, a date with a time of day, or a date alone, which means its first moment.
pub fn parse(text: &str) -> Result<Time> {
    let text = text.trim();
    let local = text.trim_end_matches("UTC").trim_end_matches('Z').trim().replace('T', " ");
    let forms = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M"];
    let naive = forms.iter().find_map(|form| NaiveDateTime::parse_from_str(&local, form).ok());
    let time = (DateTime::parse_from_rfc3339(text).ok().map(|time| time.to_utc()))
        .or(naive.map(|time| time.and_utc()))
        .or(text.parse().ok().map(midnight));
    let in_range = |time: &Time| (1000..=9999).contains(&chrono::Datelike::year(time));
    time.filter(in_range).map(|time| time.trunc_subsecs(3)).ok_or_else(|| {
        Error::new(format!("{} is not a time; write 2026-01-05 or 2026-01-05T09:30:00Z", quoted(text)))
    })
}

/// To the millisecond, as times are stored, so that a state in memory equals the fold of its log.
pub fn now() -> Time {
    Utc::now().trunc_subsecs(3)
}

pub fn midnight(date: NaiveDate) -> Time {
    date.and_time(NaiveTime::MIN).and_utc()
}

/// In days since 1970.
pub fn day_number(time: Time) -> f64 {
    time.timestamp_millis() as f64 / 86_400_000.0
}

pub fn date_of(day_number: f64) -> Option<NaiveDate> {
    Some(Time::from_timestamp((day_number * 86_400.0) as i64, 0)?.date_naive())
}

/// The stored form, which sorts as text.
pub fn stamp(time: Time) -> String {
    time.to_rfc3339_opts(SecondsFormat::Millis, true)
}

/// The date, with the time of day unless it is midnight.
pub fn show(time: Time) -> String {
    let form = if time.time() == NaiveTime::MIN { "%Y-%m-%d" } else { "%Y-%m-%d %H:%M:%S UTC" };
    time.format(form).to_string()
}

/// A length of time in its largest fitting unit: "3 days".
pub fn roughly(span: TimeDelta) -> String {
    match span.num_seconds().max(0) {
        seconds @ 0..120 => count(seconds, "second"),
        120..7200 => count(span.num_minutes(), "minute"),
        7200..172_800 => count(span.num_hours(), "hour"),
        _ => count(span.num_days(), "day"),
    }
}

/// A length of time written as "250ms", "2s", "15m", "6h", "10d" or "2w".
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Span(pub TimeDelta);

impl Span {
    pub fn std(self) -> std::time::Duration {
        self.0.to_std().unwrap_or_default()
    }
}

impl TryFrom<String> for Span {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        const CENTURY_MS: i64 = 36_525 * 86_400_000;
        let trimmed = text.trim();
        let (number, unit) = trimmed.split_at(trimmed.bytes().take_while(u8::is_ascii_digit).count());
        let unit = match unit.trim() {
            "ms" => Some(1),
            "s" => Some(1000),
            "m" | "min" => Some(60_000),
            "h" => Some(3_600_000),
            "d" => Some(86_400_000),
            "w" => Some(604_800_000),
            _ => None,
        };
        let ms = number.parse::<i64>().ok().zip(unit).and_then(|(n, unit)| n.checked_mul(unit));
        ms.filter(|&ms| ms <= CENTURY_MS).map(|ms| Self(TimeDelta::milliseconds(ms))).ok_or_else(|| {
            let forms = "a whole number and ms, s, m, h, d or w, such as \"10d\"";
            Error::new(format!("{} is not a duration; write {forms}", quoted(&text)))
        })
    }
}
