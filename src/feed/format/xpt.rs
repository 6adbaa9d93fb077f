//! SAS transport files: version 5, as SAS's technical note TS-140 lays it out, and versions 8 and 9.
//!
//! Version 5 has no row count and no end mark. A file that was cut short shows only in not being
//! whole 80-byte records, or in ending with part of a row where there should be padding. The crate
//! sas_xport reads such a file as a shorter one, which is why this parser is ours.

use super::cell::Cell;
use super::code_page::{CodePage, is_utf8};
use super::file::{File, Format};
use super::sas::{Shown, missing};
use super::table::check_rows;
use super::{Request, Table};
use crate::error::{Error, Result, require};

pub const FORMAT: Format = Format { recognises: |file| file.bytes.starts_with(HEADER), read };
const HEADER: &[u8] = b"HEADER RECORD*******";
const RECORD: usize = 80;

struct Variable {
    name: String,
    at: std::ops::Range<usize>,
    /// `None` for text.
    shown: Option<Shown>,
}

fn cut_short() -> Error {
    Error::new("the SAS transport file is cut short or damaged; wait for the whole file, or copy it again")
}

/// `name` is as much of a header's name as the versions share.
fn is_header(record: &[u8], name: &str) -> bool {
    record.strip_prefix(HEADER).is_some_and(|rest| rest.starts_with(name.as_bytes()))
}

fn header<'a>(bytes: &'a [u8], at: usize, name: &str) -> Result<&'a [u8]> {
    bytes.get(at..at + RECORD).filter(|record| is_header(record, name)).ok_or_else(cut_short)
}

fn digits(field: &[u8]) -> Result<usize> {
    String::from_utf8_lossy(field).trim().parse().map_err(|_| cut_short())
}

fn variable(description: &[u8], has_long_name: bool) -> Result<Variable> {
    let number = |at: usize, len: usize| {
        description[at..at + len].iter().fold(0, |n, &byte| n << 8 | usize::from(byte))
    };
    let word = |at: usize, len: usize| {
        String::from_utf8_lossy(&description[at..at + len]).trim_matches([' ', '\0']).to_owned()
    };
    let (len, start) = (number(4, 2), number(84, 4));
    let shown = match number(0, 2) {
        1 if (2..=8).contains(&len) => Some(Shown::new(&word(56, 8), number(64, 2))),
        2 => None,
        _ => return Err(cut_short()),
    };
    let name = Some(word(88, 32)).filter(|name| has_long_name && !name.is_empty()).unwrap_or(word(8, 8));
    Ok(Variable { name, at: start..start + len, shown })
}

/// An IBM hexadecimal float, possibly truncated. A missing value is its tag, and then zeros.
fn numeric(field: &[u8], shown: Shown) -> Cell {
    let fraction = field[1..].iter().rev().fold(0.0, |rest, &byte| (rest + f64::from(byte)) / 256.0);
    if fraction == 0.0 {
        return if field[0] & 0x7F == 0 { shown.cell(0.0) } else { missing(field[0]) };
    }
    let size = fraction * 16_f64.powi(i32::from(field[0] & 0x7F) - 64);
    shown.cell(if field[0] & 0x80 == 0 { size } else { -size })
}

fn is_all(bytes: &[u8], byte: u8) -> bool {
    bytes.iter().all(|&other| other == byte)
}

/// The rows without their padding, which SAS writes as blanks and some others as zeros.
fn unpadded<'a>(data: &'a [u8], width: usize, variables: &[Variable]) -> Result<&'a [u8]> {
    let (mut end, rest) = (data.len() - data.len() % width, data.chunks_exact(width).remainder());
    if !(is_all(rest, b' ') || (is_all(rest, 0) && rest.len() < RECORD)) {
        return Err(cut_short());
    }
    let has_text = variables.iter().any(|variable| variable.shown.is_none());
    while end >= width
        && (is_all(&data[end - width..end], b' ')
            || (is_all(&data[end - width..], 0)
                && (has_text || !rest.is_empty())
                && data.len() - end + width < RECORD))
    {
        end -= width;
    }
    Ok(&data[..end])
}

fn read(file: &File, request: &Request) -> Result<Table> {
    let bytes = file.bytes;
    let is_version_8 = is_header(header(bytes, 0, "LIB")?, "LIBV");
    let size = digits(&header(bytes, 3 * RECORD, "MEMB")?[74..78])?;
    let count = digits(&header(bytes, 7 * RECORD, "NAM")?[53..58])?;
    if !matches!(size, 136 | 140) || !bytes.len().is_multiple_of(RECORD) {
        return Err(cut_short());
    }
    // Long labels and formats may lie between the variables and the rows.
    let mut places = (8 * RECORD + (size * count).next_multiple_of(RECORD)..bytes.len()).step_by(RECORD);
    let observations = places.find(|&at| is_header(&bytes[at..], "OBS")).ok_or_else(cut_short)?;
    let descriptions = bytes[8 * RECORD..].chunks(size).take(count);
    let variables = descriptions.map(|one| variable(one, is_version_8)).collect::<Result<Vec<_>>>()?;
    let width: usize = variables.iter().map(|variable| variable.at.len()).sum();
    let data = &bytes[observations + RECORD..];
    require!(
        !data.chunks(RECORD).any(|record| is_header(record, "MEMB")),
        "it holds several datasets; export one to a file"
    );
    if width == 0 || variables.iter().any(|variable| variable.at.end > width) {
        return Err(cut_short());
    }
    let declared = digits(&bytes[observations + 48..][..15]).ok().filter(|&rows| is_version_8 && rows > 0);
    let rows = unpadded(data, width, &variables)?;
    let rows =
        data.get(..rows.len().max(declared.unwrap_or(0).saturating_mul(width))).ok_or_else(cut_short)?;
    check_rows((rows.len() / width) as u64)?;

    let selection =
        request.select(&variables.iter().map(|variable| variable.name.clone()).collect::<Vec<_>>())?;
    let mut table = Table::new("SAS XPT; lines are observations", &selection.names);
    let page = CodePage::of_feed(request.code_page, || {
        let mut texts = variables.iter().filter(|variable| variable.shown.is_none());
        texts.all(|text| rows.chunks_exact(width).all(|row| is_utf8(&row[text.at.clone()])))
    });
    for (row, line) in rows.chunks_exact(width).zip(1..).filter(|(row, _)| !is_all(row, b' ')) {
        let cells = selection.cells(|i| {
            let field = &row[variables[i].at.clone()];
            if let Some(shown) = variables[i].shown {
                return numeric(field, shown);
            }
            let decoded = page.decode(field);
            table.guessed_code_page |= decoded.guessed;
            Cell::text(&decoded.text)
        });
        table.push(line, Ok(cells))?;
    }
    Ok(table)
}
