//! SAS transport files, version 5, as SAS's technical note TS-140 lays them out.
//!
//! The format has no row count and no end mark. A file that was cut short shows only in not being
//! whole 80-byte records, or in ending with part of a row where there should be blanks.

use chrono::{NaiveDate, TimeDelta};

use super::request::{Request, Table};
use crate::error::{Error, Result, require};
use crate::text::decode;

const RECORD: usize = 80;
const MEMBER: &[u8] = b"HEADER RECORD*******MEMBER ";

struct Variable {
    name: String,
    at: std::ops::Range<usize>,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Number,
    /// Since 1960, in units of this many seconds.
    Time(f64),
}

fn cut_short() -> Error {
    Error::new("the SAS transport file is cut short or damaged; wait for the whole file, or copy it again")
}

fn header<'a>(bytes: &'a [u8], at: usize, name: &str) -> Result<&'a [u8]> {
    bytes
        .get(at..at + RECORD)
        .filter(|record| record[20..].starts_with(name.as_bytes()))
        .ok_or_else(cut_short)
}

fn digits(field: &[u8]) -> Result<usize> {
    String::from_utf8_lossy(field).trim().parse().map_err(|_| cut_short())
}

fn variable(description: &[u8]) -> Result<Variable> {
    let number = |at: usize, len: usize| {
        description[at..at + len].iter().fold(0, |n, &byte| n << 8 | usize::from(byte))
    };
    let word =
        |at: usize| String::from_utf8_lossy(&description[at..at + 8]).trim_matches([' ', '\0']).to_owned();
    let (format, len, start) = (word(56).to_uppercase(), number(4, 2), number(84, 4));
    let is = |formats: &[&str]| formats.iter().any(|prefix| format.starts_with(prefix));
    let kind = match number(0, 2) {
        2 => Kind::Text,
        1 if !(2..=8).contains(&len) => return Err(cut_short()),
        1 if is(&["DATETIME", "DATEAMPM", "E8601DT", "B8601DT", "IS8601DT"]) => Kind::Time(1.0),
        1 if is(&["DATE", "YYMMDD", "MMDDYY", "DDMMYY", "E8601DA", "B8601DA", "IS8601DA", "WORDDAT"]) => {
            Kind::Time(86_400.0)
        }
        1 => Kind::Number,
        _ => return Err(cut_short()),
    };
    Ok(Variable { name: word(8), at: start..start + len, kind })
}

/// An IBM hexadecimal float, possibly truncated. `None` is one of SAS's missing values.
fn number(field: &[u8]) -> Option<f64> {
    let fraction = field[1..].iter().rev().fold(0.0, |rest, &byte| (rest + f64::from(byte)) / 256.0);
    if fraction == 0.0 {
        return (field[0] & 0x7F == 0).then_some(0.0);
    }
    let size = fraction * 16_f64.powi(i32::from(field[0] & 0x7F) - 64);
    Some(if field[0] & 0x80 == 0 { size } else { -size })
}

pub fn sas_date(seconds: f64) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(1960, 1, 1)?
        .checked_add_signed(TimeDelta::try_days((seconds / 86_400.0).floor() as i64)?)
}

pub fn read(bytes: &[u8], request: &Request) -> Result<Table> {
    require!(header(bytes, 0, "LIBV8").is_err(), "it is a version 8 transport file; export it as version 5");
    header(bytes, 0, "LIBRARY")?;
    let size = digits(&header(bytes, 3 * RECORD, "MEMBER")?[74..78])?;
    let count = digits(&header(bytes, 7 * RECORD, "NAMESTR")?[54..58])?;
    let observations = 8 * RECORD + (size * count).next_multiple_of(RECORD);
    header(bytes, observations, "OBS")?;
    if !matches!(size, 136 | 140) || !bytes.len().is_multiple_of(RECORD) {
        return Err(cut_short());
    }
    let variables = bytes[8 * RECORD..].chunks(size).take(count).map(variable).collect::<Result<Vec<_>>>()?;
    let width: usize = variables.iter().map(|variable| variable.at.len()).sum();
    let data = &bytes[observations + RECORD..];
    require!(
        !data.chunks(RECORD).any(|record| record.starts_with(MEMBER)),
        "it holds several datasets; export one to a file"
    );
    let is_blank = |bytes: &[u8]| bytes.iter().all(|&byte| byte == b' ');
    if width == 0
        || variables.iter().any(|v| v.at.end > width)
        || !is_blank(data.chunks_exact(width).remainder())
    {
        return Err(cut_short());
    }

    let selection =
        request.select(&variables.iter().map(|variable| variable.name.clone()).collect::<Vec<_>>())?;
    let mut table = Table::new("SAS XPT; lines are observations", &selection);
    for (row, line) in data.chunks_exact(width).zip(1..).filter(|(row, _)| !is_blank(row)) {
        let cells = selection.cells(|i| {
            let field = &row[variables[i].at.clone()];
            match variables[i].kind {
                Kind::Text => {
                    let decoded = decode(field, request.code_page);
                    table.guessed_code_page |= decoded.guessed;
                    Some(decoded.text.trim_matches([' ', '\0']).to_owned())
                }
                Kind::Number => number(field).map(|value| value.to_string()),
                Kind::Time(unit) => {
                    number(field).map(|n| sas_date(n * unit).map_or(n.to_string(), |date| date.to_string()))
                }
            }
            .unwrap_or_default()
        });
        table.push(line, Ok(cells))?;
    }
    Ok(table)
}
