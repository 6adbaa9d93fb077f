//! A date with its time of day and its zone, as far as a cell gives them, and which of two came first.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeZone {
    Unstated,
    /// Seconds east of UTC.
    Offset(i32),
    /// A name such as CST, which means different things in different places.
    Named([u8; 5]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timestamp {
    pub date: NaiveDate,
    pub time: Option<(NaiveTime, TimeZone)>,
}

impl From<NaiveDate> for Timestamp {
    fn from(date: NaiveDate) -> Self {
        Self { date, time: None }
    }
}

impl Timestamp {
    pub fn at(time: NaiveDateTime, zone: TimeZone) -> Self {
        Self { date: time.date(), time: Some((time.time(), zone)) }
    }

    /// For sorting: in UTC where the zone allows.
    pub fn roughly(self) -> NaiveDateTime {
        let (time, zone) = self.time.unwrap_or((NaiveTime::MIN, TimeZone::Unstated));
        self.date.and_time(time)
            - TimeDelta::seconds(if let TimeZone::Offset(east) = zone { east.into() } else { 0 })
    }

    /// Whether it is certain to be the earlier.
    pub fn is_before(self, other: Self) -> bool {
        /// The most that clocks differ around the world.
        const ANY_ZONES: TimeDelta = TimeDelta::hours(26);
        match self.time.zip(other.time) {
            None => self.date < other.date,
            Some(((_, TimeZone::Offset(_)), (_, TimeZone::Offset(_)))) => self.roughly() < other.roughly(),
            Some(((_, a), (_, b))) if a == b => self.roughly() < other.roughly(),
            Some(_) => other.roughly() - self.roughly() > ANY_ZONES,
        }
    }
}

/// The time in what follows a date: "T09:30:00+01:00", " 9:30 PM", ":09:30:00" or "T0930Z".
pub fn time_of_day(rest: &str) -> Option<(NaiveTime, TimeZone)> {
    let rest = rest.trim_start_matches([' ', '\u{a0}', 'T', ':', ',', '.', 'a', 't']).to_uppercase();
    let (clock, after) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(rest.len()));
    let (clock, after) = (clock.replace(',', "."), after.trim().replace('.', ""));
    let half = ["AM", "PM"].into_iter().find(|half| after.split(' ').next() == Some(half));
    let time = match half {
        Some(half) => ["%I:%M:%S%.f%p", "%I:%M%p"]
            .iter()
            .find_map(|form| NaiveTime::parse_from_str(&(clock.clone() + half), form).ok()),
        None => ["%H:%M:%S%.f", "%H:%M", "%H%M%S%.f", "%H%M"]
            .iter()
            .find_map(|form| NaiveTime::parse_from_str(&clock, form).ok()),
    };
    Some((time?, zone(after[half.map_or(0, str::len)..].trim())?))
}

fn zone(text: &str) -> Option<TimeZone> {
    let offset = text.trim_start_matches("UTC").trim_start_matches("GMT").trim_start();
    let hours = match offset {
        _ if text.is_empty() => return Some(TimeZone::Unstated),
        "" | "Z" => 0,
        "CET" => 1,
        "CEST" | "EET" => 2,
        "EDT" => -4,
        "EST" => -5,
        "PDT" => -7,
        "PST" => -8,
        _ if offset.starts_with(['+', '-']) => {
            let digits = offset[1..].split([' ', '[']).next()?.replace(':', "");
            let number = i32::from(digits.parse::<u16>().ok()?);
            let minutes = if digits.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
            return Some(TimeZone::Offset(minutes * if offset.starts_with('+') { 60 } else { -60 }));
        }
        name => return Some(TimeZone::Named(format!("{name:5}").as_bytes().try_into().ok()?)),
    };
    Some(TimeZone::Offset(hours * 3600))
}
