//! SAS datasets, compressed or not.
//!
//! The crate finds the rows, and we read their fields. It would drop the letter of a special missing
//! value, and it takes a code page that it lacks for UTF-8.

use std::ops::ControlFlow;

use encoding_rs::{Encoding, IBM866, WINDOWS_1252};
use sas7bdat::{ColumnMeta, Dataset, Endianness, LogicalType};

use super::cell::Cell;
use super::code_page::{CodePage, is_utf8};
use super::file::{File, Format, damaged};
use super::sas::{Shown, missing};
use super::table::check_rows;
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;

pub const FORMAT: Format = Format { recognises: |file| file.bytes.get(12..20) == Some(MARK), read };
const MARK: &[u8] = b"\xC2\xEA\x81\x60\xB3\x14\x11\xCF";
/// The place in the header of the code page's number.
const CODE_PAGE: usize = 70;
/// Its values for none, ASCII and "any". Such a file is in SAS's default, 1252, unless the feed says otherwise.
const UNNAMED: [u8; 3] = [0, 28, 204];

fn broken(error: impl std::fmt::Display) -> Error {
    damaged("SAS dataset", error)
}

fn read(file: &File, request: &Request) -> Result<Table> {
    let number = *file.bytes.get(CODE_PAGE).ok_or_else(|| broken("it lacks a header"))?;
    let named = CodePage::numbered(number);
    let fallback = request.code_page.or(UNNAMED.contains(&number).then_some(WINDOWS_1252));
    let (dataset, stand_in) = open(file.bytes, named.unwrap_or(CodePage::of_feed(fallback, || false)))?;
    let (about, columns) = (dataset.metadata(), dataset.columns());
    let names: Vec<_> = columns.iter().map(|column| stand_in.encode(&column.name).0).collect();
    let page = named.unwrap_or_else(|| {
        CodePage::of_feed(fallback, || {
            names.iter().all(|name| str::from_utf8(name).is_ok()) && has_only_utf8(&dataset)
        })
    });
    let names: Vec<String> = names.iter().map(|name| page.decode(name).text.into()).collect();
    let selection = request.select(&names)?;
    let shown = |column: &ColumnMeta| {
        Shown::new(column.format.as_deref().unwrap_or_default(), column.format_width.into())
    };
    let shown: Vec<Shown> = columns.iter().map(shown).collect();
    let (mut table, mut pushed) =
        (Table::new("SAS dataset; lines are observations", &selection.names), Ok(()));
    let scan = dataset.scan().visit_raw_rows(|row| {
        let cells = selection.cells(|i| {
            let field = field(row.bytes, &columns[i]);
            if !is_text(&columns[i]) {
                return numeric(field, about.endianness, shown[i]);
            }
            let decoded = page.decode(field);
            table.guessed_code_page |= decoded.guessed;
            Cell::text(&decoded.text)
        });
        pushed = match row.bytes.len() < about.row_len as usize {
            true => Err(broken("a row stops short")),
            false => table.push(table.records.len() as u64 + 1, Ok(cells)),
        };
        Ok(if pushed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    pushed?;
    scan.map_err(broken)?;
    match table.records.len() as u64 + about.deleted_row_count == about.row_count {
        true => Ok(table),
        false => Err(broken("it lacks rows")),
    }
}

/// The crate gives no name's bytes. So it is told of a stand-in code page, from which they can be had back.
fn open(bytes: &[u8], page: CodePage) -> Result<(Dataset, &'static Encoding)> {
    // It trims names, so the stand-in's no-break space must be no letter of `page`. That of 866 is 0xFF.
    let is_letter = page.decode(&[0xFF]).text.chars().all(char::is_alphabetic);
    let (number, stand_in) = if is_letter { (62, WINDOWS_1252) } else { (49, IBM866) };
    // A copy in any case, since the crate would map a path into memory while its sender may still be writing.
    let mut copy = bytes.to_vec();
    copy[CODE_PAGE] = number;
    let dataset = Dataset::from_bytes(copy).map_err(broken)?;
    let about = dataset.metadata();
    if about.page_count.saturating_mul(about.page_size.into()) >= bytes.len() as u64 {
        return Err(broken("it lacks pages"));
    }
    check_rows(about.row_count)?;
    require!(
        about.row_count * u64::from(about.row_len) <= limits::UNPACKED_BYTES,
        "unpacked, the dataset is over the limit of 512 MiB; export fewer variables"
    );
    let fits = |column: &ColumnMeta| {
        u64::from(column.offset) + u64::from(column.physical_width) <= about.row_len.into()
            && (is_text(column) || column.physical_width <= 8)
    };
    if !dataset.columns().iter().all(fits) {
        return Err(broken("a variable does not fit its row"));
    }
    Ok((dataset, stand_in))
}

fn is_text(column: &ColumnMeta) -> bool {
    matches!(column.logical_type, LogicalType::String | LogicalType::Bytes)
}

fn field<'a>(row: &'a [u8], column: &ColumnMeta) -> &'a [u8] {
    let rest = row.get(column.offset as usize..).unwrap_or_default();
    rest.get(..column.physical_width as usize).unwrap_or_default()
}

fn has_only_utf8(dataset: &Dataset) -> bool {
    let texts: Vec<&ColumnMeta> = dataset.columns().iter().filter(|column| is_text(column)).collect();
    let mut holds = true;
    let scan = dataset.scan().visit_raw_rows(|row| {
        holds &= texts.iter().all(|column| is_utf8(field(row.bytes, column)));
        Ok(if holds { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    scan.is_ok() && holds
}

/// A double, possibly without its lowest bytes. A missing value is a NaN with its tag, inverted, in the third.
fn numeric(field: &[u8], endianness: Endianness, shown: Shown) -> Cell {
    if field.is_empty() {
        return Cell::EMPTY;
    }
    let mut bytes = [0; 8];
    bytes[..field.len()].copy_from_slice(field);
    if endianness == Endianness::Little {
        bytes[..field.len()].reverse();
    }
    match (f64::from_be_bytes(bytes), !bytes[2]) {
        (number, _) if !number.is_nan() => shown.cell(number),
        // SAS numbers the tags in their sorting order. Other writers store the character.
        (_, 0) => missing(b'_'),
        (_, place @ 2..=27) => missing(b'A' + place - 2),
        (_, tag) => missing(tag),
    }
}
