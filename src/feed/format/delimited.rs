//! Text with commas, semicolons, tabs or bars.

use std::io::Read;

use csv::{ReaderBuilder, StringRecord};

use super::cell::{Cell, trimmed};
use super::request::{Column, Request, Selection, Tail};
use super::table::Table;
use crate::error::{Result, require};
use crate::feed::limits;
use crate::subjects::{Flaw, RowFault};

const DELIMITERS: [(u8, &str); 4] = [(b',', "commas"), (b';', "semicolons"), (b'\t', "tabs"), (b'|', "bars")];
/// Appended to the text. If it does not come back as a row, an open quote swallowed it.
const END: &str = "\n\0";

/// Visits each row with its line and its text as written, until `visit` says to stop.
fn rows(
    text: &str,
    delimiter: u8,
    mut visit: impl FnMut(u64, &StringRecord, &str) -> Result<bool>,
) -> Result<()> {
    let source = text.as_bytes().chain(END.as_bytes()).take(0);
    let mut reader =
        ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(source);
    let mut record = StringRecord::new();
    loop {
        // The reader's position is from before any blank lines that it will skip.
        let (line, byte) = (reader.position().line(), reader.position().byte());
        let blank = text.bytes().skip(byte as usize).take_while(|&b| b == b'\n').count() as u64;
        // A row is given only so much, since each of its delimiters takes memory too.
        reader.get_mut().set_limit(limits::ROW_BYTES as u64 + blank);
        let (is_read, line) = (reader.read_record(&mut record).unwrap_or(false), line + blank);
        require!(
            reader.position().byte() - byte < limits::ROW_BYTES as u64 + blank,
            "line {line}: the row is over the limit of 1 MiB; check its quotes"
        );
        if !is_read || record.as_slice() == "\0" {
            break;
        }
        require!(
            !record.as_slice().ends_with('\0'),
            "line {line}: a quote is never closed; close it, or wait for the whole file"
        );
        let written = text.get(byte as usize..text.len().min(reader.position().byte() as usize));
        if !visit(line, &record, written.unwrap_or_default().trim_matches('\n'))? {
            break;
        }
    }
    Ok(())
}

struct Dialect {
    delimiter: (u8, &'static str),
    line: u64,
    names: Vec<String>,
    /// R leaves its column of row names out of the header.
    shift: usize,
}

fn find_header(text: &str, request: &Request) -> Result<Dialect> {
    let (mut best, mut fault) = (None::<(usize, Dialect)>, None);
    let required = request.columns.iter().filter(|column| column.required).count();
    for delimiter in DELIMITERS {
        let (mut lines, mut top, mut fields) = (Vec::new(), Vec::<Vec<String>>::new(), 0);
        let scan = rows(text, delimiter.0, |line, record, _| {
            lines.push(line);
            fields += record.len();
            top.push(record.iter().map(str::to_owned).collect());
            let is_found = || request.header(&top[..10]).is_some_and(|header| header.score == required);
            Ok(top.len() < limits::TITLE_ROWS
                && fields < limits::ROW_BYTES
                && (required == 0 || top.len() != 20 || !is_found()))
        });
        fault = fault.or(scan.err());
        let found =
            request.header(&top).filter(|found| best.as_ref().is_none_or(|(best, _)| found.score > *best));
        if let Some(super::request::Header { row: place, names, score }) = found {
            let data: Vec<&Vec<String>> = top[place + 1..].iter().filter(|row| row.len() > 1).collect();
            let longer: Vec<_> = data.iter().filter(|row| row.len() == names.len() + 1).collect();
            let row_names: std::collections::HashSet<&String> = longer.iter().map(|row| &row[0]).collect();
            // Neither a delimiter at each line's end, nor one stray in a row, is a shift.
            let is_short = 2 * longer.len() > data.len()
                && row_names.len() == longer.len()
                && longer.iter().any(|row| !row[names.len()].trim().is_empty());
            best = Some((score, Dialect { delimiter, line: lines[place], names, shift: is_short.into() }));
        }
    }
    match (best, fault) {
        (Some((1.., header)), _) | (Some((_, header)), None) => Ok(header),
        (_, Some(fault)) => Err(fault),
        (None, None) => Err(crate::error::Error::new("it has no header row")),
    }
}

pub fn read(whole: &str, request: &Request) -> Result<Table> {
    let terminated = whole.rfind('\n').map_or(0, |end| end + 1);
    let unterminated = request.tail != Tail::Whole && !matches!(whole[terminated..].trim(), "" | "EOF");
    let text = if unterminated && request.tail == Tail::Skip { &whole[..terminated] } else { whole };
    let header = find_header(text, request)?;
    let selection = request.select(&header.names)?;
    let mut table = Table::new(
        format!("text with {}, header on line {}", header.delimiter.1, header.line),
        &selection.names,
    );
    let mut last_width = 0;
    rows(text, header.delimiter.0, |line, record, written| {
        require!(
            line <= header.line || !swallows_rows(written, record, &header, selection.id()),
            "line {line}: a quote opens there and swallows the rows after it; remove or close it"
        );
        let filled = || record.iter().map(str::trim).filter(|cell| !cell.is_empty());
        let has_numbered_id =
            record.get(selection.id() + header.shift).is_some_and(|id| id.contains(char::is_numeric));
        let repeats_header = || match has_numbered_id {
            true => Ok(record.iter().eq(header.names.iter().map(String::as_str))),
            false => selection.is_repeated(&header.names, &record.iter().collect::<Vec<_>>(), line),
        };
        if line > header.line && filled().next().is_some() && !filled().eq(["EOF"]) && !repeats_header()? {
            table.push(line, cells(record, &header, &selection, request))?;
            last_width = record.len();
        }
        Ok(true)
    })?;
    table.unterminated = unterminated;
    if let Some(last) = table.records.last_mut().filter(|_| unterminated && request.tail == Tail::Read) {
        if last_width < header.names.len() + header.shift {
            last.cells = Err(Flaw::StopsShort.into());
        }
        table.last_cell = selection
            .places
            .iter()
            .position(|place| place.is_some_and(|i| i + header.shift + 1 == last_width));
    }
    Ok(table)
}

/// Whether a row runs over several lines by accident: its quotes are not as a program writes them,
/// or another of its lines has a row's width and an id like its own.
fn swallows_rows(written: &str, record: &StringRecord, header: &Dialect, id: usize) -> bool {
    if !written.contains('\n') {
        return false;
    }
    let (delimiter, id) = (char::from(header.delimiter.0), id + header.shift);
    let shape = |id: &str| {
        let id = trimmed(id);
        let marks = [' ', '-', '/', '.', ':'].map(|mark| id.contains(mark));
        (id.is_empty(), marks, id.contains(char::is_numeric), id.contains(char::is_alphabetic))
    };
    let is_row = |line: &str| {
        line.split(delimiter).count() >= header.names.len() + header.shift
            && line.split(delimiter).nth(id).map(shape) == record.get(id).map(shape)
    };
    let ends_badly = |field: &str| {
        let quoted = format!("\"{}\"", field.replace('"', "\"\""));
        field.contains('\n') && !written.contains(&quoted)
    };
    let own_line: usize = record.iter().take(id).map(|field| field.matches('\n').count()).sum();
    written.lines().enumerate().any(|(i, line)| i != own_line && is_row(line))
        || record.iter().any(ends_badly)
}

fn cells(
    record: &StringRecord,
    header: &Dialect,
    selection: &Selection,
    request: &Request,
) -> Result<Vec<String>, RowFault> {
    let (found, width) = (record.len(), header.names.len() + header.shift);
    let lacks = |(place, column): (&Option<usize>, &&Column)| {
        column.required && place.is_some_and(|i| i + header.shift >= found)
    };
    if record.iter().skip(width).any(|cell| !cell.trim().is_empty()) {
        Err(Flaw::TooManyFields { found, expected: width }.into())
    } else if found < width && (header.shift > 0 || selection.places.iter().zip(&request.columns).any(lacks))
    {
        Err(Flaw::TooFewFields { found, expected: width }.into())
    } else {
        Ok(selection.cells(|i| Cell::text(record.get(i + header.shift).unwrap_or_default())))
    }
}
