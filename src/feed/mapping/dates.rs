//! Dates as exports spell them. A partial date stands for the last day that it could be, unless it is a start.

use chrono::format::{Item, StrftimeItems};
use chrono::{DateTime, Datelike, Month, Months, NaiveDate, NaiveDateTime, NaiveTime, Weekday};
use serde::{Deserialize, Serialize};

use super::timestamp::{TimeZone, Timestamp, time_of_day};
use crate::error::{Error, Result, require};
use crate::feed::format::sas_time;
use crate::subjects::{Flaw, RowFault};
use crate::text::quoted;

/// No earlier date is believed.
pub const FIRST_YEAR: i32 = 1900;

/// A strftime pattern, or "excel" or "sas" for their day numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct DateFormat(String);

impl TryFrom<String> for DateFormat {
    type Error = Error;

    fn try_from(format: String) -> Result<Self> {
        let is_pattern = format.contains('%') && !StrftimeItems::new(&format).any(|item| item == Item::Error);
        require!(
            is_pattern || format == "excel" || format == "sas",
            "must be a pattern such as \"%d/%m/%Y\", \"excel\" or \"sas\""
        );
        Ok(Self(format))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum DatePart {
    /// Its value, and whether it has four digits.
    Number(u32, bool),
    Month(u32),
    Unknown,
}

/// A date with its month and day, if it has them.
type Parts = (i32, Option<u32>, Option<u32>);

enum Written {
    Missing,
    Clear(Parts),
    /// As read day first. 03/04/2026 may as well be month first.
    EitherWay(Parts),
}

/// The first three words or numbers, and the rest, if that is no more than a time of day.
fn tokens(text: &str) -> Option<(Vec<DatePart>, &str)> {
    let (mut tokens, mut rest) = (Vec::new(), text);
    while tokens.len() < 3 {
        rest = rest.trim_start_matches([' ', '\u{a0}', '-', '/', '.', ',']);
        let Some(first) = rest.chars().next() else { break };
        let len = rest.find(|c: char| {
            if first.is_ascii_digit() { !c.is_ascii_digit() } else { !c.is_alphabetic() && c != '?' }
        });
        let (word, after) = rest.split_at(len.unwrap_or(rest.len()));
        rest = after;
        match word.to_lowercase().as_str() {
            "uk" | "un" | "unk" | "uu" | "uuuu" | "xx" | "xxx" | "??" | "nk" | "00" => {
                tokens.push(DatePart::Unknown)
            }
            "ununk" | "ukunk" => tokens.extend([DatePart::Unknown; 2]),
            "st" | "nd" | "rd" | "th" | "of" => {}
            "sept" => tokens.push(DatePart::Month(9)),
            word if word.parse::<Weekday>().is_ok() => {}
            word if first.is_ascii_digit() && word.len() == 8 && tokens.is_empty() => {
                tokens.extend(
                    [(&word[..4], true), (&word[4..6], false), (&word[6..], false)]
                        .map(|(n, year)| DatePart::Number(n.parse().unwrap_or(0), year)),
                );
            }
            word if first.is_ascii_digit() => tokens.push(DatePart::Number(
                word.parse().ok().filter(|_| matches!(word.len(), 1 | 2 | 4))?,
                word.len() == 4,
            )),
            word => {
                // SAS runs an unknown day into its month: UNMAR2024.
                let month = word
                    .strip_prefix("un")
                    .or(word.strip_prefix("uk"))
                    .inspect(|_| tokens.push(DatePart::Unknown));
                tokens
                    .push(DatePart::Month(month.unwrap_or(word).parse::<Month>().ok()?.number_from_month()));
            }
        }
    }
    // In "Mar 1 09:00:00 2026" the third number is no year.
    let has_year =
        rest.split(' ').skip(1).any(|word| word.len() == 4 && word.bytes().all(|b| b.is_ascii_digit()));
    let is_time = (rest.contains(':') || rest.starts_with('T')) && !has_year;
    (is_time || rest.trim_matches(['.', ' ', 'Z']).is_empty()).then_some((tokens, rest))
}

fn written(text: &str) -> Option<Written> {
    use DatePart::{Month, Number, Unknown};
    let part = |token: DatePart| match token {
        Number(n, _) | Month(n) => Some(n),
        Unknown => None,
    };
    let full = |year: u32| year as i32 + [0, 1900, 2000][usize::from(year < 100) + usize::from(year < 69)];
    let (parts, either_way) = match tokens(text)?.0[..] {
        [Unknown, Unknown, Unknown] => return Some(Written::Missing),
        [Number(year, true)] => ((full(year), None, None), false),
        // ISO 8601 leaves an unknown month out: 2024---15.
        [Number(year, true), _] if text.contains("---") => ((full(year), None, None), false),
        [Number(year, true), month] | [month, Number(year, true)] | [month @ Month(_), Number(year, _)] => {
            ((full(year), part(month), None), false)
        }
        [Number(year, true), month, day]
        | [day, month @ Month(_), Number(year, _)]
        | [month @ Month(_), day, Number(year, _)] => ((full(year), part(month), part(day)), false),
        // A known day in an unknown month is not written, so the number is the month.
        [Unknown, month, Number(year, _)] | [month @ Number(..=12, _), Unknown, Number(year, _)] => {
            ((full(year), part(month), None), false)
        }
        [day, month, Number(year, _)] => (
            (full(year), part(month), part(day)),
            part(month).is_some() && !text.split(' ').next()?.contains('.'),
        ),
        _ => return None,
    };
    Some(match parts {
        // Castor's codes for a missing date.
        (2995..=2999, Some(_), Some(_)) => Written::Missing,
        _ if either_way => Written::EitherWay(parts),
        _ => Written::Clear(parts),
    })
}

/// Whether it is a date that stands for none, such as 01-01-2999.
pub fn is_never(text: &str) -> bool {
    // Eight digits may as well be an id or an amount.
    text.len() > 8 && is_unknown(text)
}

/// Whether it is written as a date, but gives none, such as UK-UK-UUUU.
pub fn is_unknown(text: &str) -> bool {
    matches!(written(text), Some(Written::Missing))
}

/// Whether it is written as a date, whole or partial. Four digits alone are more often a number.
pub fn is_date(text: &str) -> bool {
    let is_number = text.len() != 8 && text.parse::<f64>().is_ok();
    let is_in_range = |(year, ..): Parts| (FIRST_YEAR..2200).contains(&year);
    !is_number
        && matches!(written(text), Some(Written::Clear(parts) | Written::EitherWay(parts)) if is_in_range(parts))
}

/// 2026-03-01, which most dates are. It spares them the general parser.
fn iso(text: &str) -> Option<NaiveDate> {
    let [_, _, _, _, b'-', _, _, b'-', _, _] = text.as_bytes() else { return None };
    NaiveDate::from_ymd_opt(text[..4].parse().ok()?, text[5..7].parse().ok()?, text[8..].parse().ok()?)
}

fn last_day((year, month, day): Parts) -> Option<NaiveDate> {
    match month.zip(day) {
        Some((month, day)) => NaiveDate::from_ymd_opt(year, month, day),
        None => NaiveDate::from_ymd_opt(year, month.unwrap_or(12), 1)?
            .checked_add_months(Months::new(1))?
            .pred_opt(),
    }
}

/// How one file writes its dates.
pub struct Dates<'a> {
    format: Option<&'a str>,
    month_first: bool,
}

impl<'a> Dates<'a> {
    /// Settles day against month by the `format`, or else by the file's other dates.
    pub fn new<'c>(
        format: Option<&'a DateFormat>,
        cells: impl Iterator<Item = (u64, &'c str)>,
    ) -> Result<Self> {
        if let Some(DateFormat(format)) = format {
            return Ok(Self { format: Some(format), month_first: format.find("%m") < format.find("%d") });
        }
        let (mut day_first, mut month_first, mut unclear) = (false, false, None);
        // The ranges of the first and the last number, where neither has four digits.
        let mut ends = [[u32::MAX, 0]; 2];
        for (line, cell) in cells.filter(|(_, cell)| cell.get(..10).and_then(iso).is_none()) {
            if let Some(
                [DatePart::Number(first, false), DatePart::Number(..), DatePart::Number(last, false)],
            ) = tokens(cell).as_ref().map(|(tokens, _)| &tokens[..])
            {
                [first, last]
                    .into_iter()
                    .zip(&mut ends)
                    .for_each(|(&n, [least, most])| (*least, *most) = (n.min(*least), n.max(*most)));
            }
            match written(cell) {
                Some(Written::EitherWay((_, Some(..=12), Some(13..=31)))) => day_first = true,
                Some(Written::EitherWay((_, Some(13..=31), Some(..=12)))) => month_first = true,
                Some(Written::EitherWay((_, Some(month @ ..=12), Some(day @ ..=12)))) if month != day => {
                    unclear = unclear.or(Some((line, cell)))
                }
                _ => {}
            }
        }
        let [first, last] = ends.map(|[least, most]| most.saturating_sub(least));
        require!(
            last <= first + 5 || ends[1][1] > 31,
            "its dates may have the year first; set date_format, such as \"%y-%m-%d\" or \"%d-%m-%y\""
        );
        let mend = "set date_format = \"%d/%m/%Y\" for day first, or \"%m/%d/%Y\" for month first";
        if let Some((line, cell)) = unclear.filter(|_| day_first == month_first) {
            return Err(Error::new(format!("line {line}: the date {} is ambiguous; {mend}", quoted(cell))));
        }
        require!(
            !(day_first && month_first),
            "some dates have the day first and some the month; mend them, or {mend}"
        );
        Ok(Self { format: None, month_first })
    }

    /// What the `format` makes of a cell, or else ISO 8601's plain date.
    fn by_format(&self, cell: &str) -> Option<Timestamp> {
        let day_number = |epoch: f64| {
            let time = sas_time((cell.parse::<f64>().ok()? - epoch) * 86_400.0)?;
            Some(if time.time() == NaiveTime::MIN {
                time.date().into()
            } else {
                Timestamp::at(time, TimeZone::Unstated)
            })
        };
        match self.format {
            // As pandas writes dates to JSON.
            None if cell.len() == 13 && cell.bytes().all(|b| b.is_ascii_digit()) => Some(Timestamp::at(
                DateTime::from_timestamp_millis(cell.parse().ok()?)?.naive_utc(),
                TimeZone::Offset(0),
            )),
            None => iso(cell).map(Timestamp::from),
            Some("sas") => day_number(0.0),
            Some("excel") => day_number(21_916.0),
            Some(format) => {
                let zoned = DateTime::parse_from_str(cell, format).map(|time| {
                    Timestamp::at(time.naive_local(), TimeZone::Offset(time.offset().local_minus_utc()))
                });
                let local = |_| {
                    NaiveDateTime::parse_from_str(cell, format)
                        .map(|time| Timestamp::at(time, TimeZone::Unstated))
                };
                zoned
                    .or_else(local)
                    .or_else(|_| NaiveDate::parse_from_str(cell, format).map(Timestamp::from))
                    .ok()
            }
        }
    }

    /// The first day that a partial date could be. `None` for any other cell.
    pub fn first_day_of_partial(&self, cell: &str) -> Option<NaiveDate> {
        if self.by_format(cell).is_some() {
            return None;
        }
        let (Written::Clear((year, month, day)) | Written::EitherWay((year, month, day))) = written(cell)?
        else {
            return None;
        };
        NaiveDate::from_ymd_opt(year, month.unwrap_or(1), 1).filter(|_| month.and(day).is_none())
    }

    /// The first day that a cell could be, given the `last` as it was parsed.
    pub fn first_day(&self, cell: &str, last: NaiveDate) -> NaiveDate {
        // Only a month's last day can have come from a partial date, which spares most cells a second parse.
        if last.day() < 28 { last } else { self.first_day_of_partial(cell).unwrap_or(last) }
    }

    /// A date that has its day.
    pub fn whole(&self, cell: &str) -> Option<NaiveDate> {
        let last = self.parse(cell).ok()??.date;
        (self.first_day(cell, last) == last).then_some(last)
    }

    pub fn parse(&self, cell: &str) -> Result<Option<Timestamp>, RowFault> {
        let is_plausible = |when: &Timestamp| (FIRST_YEAR..2200).contains(&when.date.year());
        if let Some(when) = self.by_format(cell).filter(is_plausible) {
            return Ok(Some(when));
        }
        let parts = match written(cell) {
            Some(Written::Missing) => return Ok(None),
            Some(Written::EitherWay((year, month, day))) if self.month_first => Some((year, day, month)),
            Some(Written::Clear(parts) | Written::EitherWay(parts)) => Some(parts),
            None => None,
        };
        let date = parts.and_then(|parts @ (_, month, day)| {
            let time = month.and(day).and_then(|_| time_of_day(tokens(cell)?.1));
            Some(Timestamp { date: last_day(parts)?, time })
        });
        let flaw = if cell.parse::<f64>().is_ok() { Flaw::BareDate } else { Flaw::NotADate };
        date.filter(is_plausible).map(Some).ok_or_else(|| flaw.of(cell))
    }
}
