//! Files and messages into readings. A file for each format and each source.
//!
//! A format yields a `Table` of the mapped columns alone, so nothing else in an export can reach
//! the log. `rows` then reads the table by the feed's `Mapping`.

mod dates;
mod delimited;
mod draft;
mod folder;
mod json;
mod mapping;
mod nats;
mod rows;
mod table;
#[cfg(test)]
mod tests;
mod workbook;
mod xpt;

use std::path::Path;

pub use dates::DateFormat;
pub use draft::{Draft, draft};
pub use folder::{Folder, Found, read_file};
pub use mapping::{Assessed, Column, Labels, Mapping, Repeats, Test};
pub use nats::{Batch, Login, Queue};
pub use rows::Read;
use table::{Request, Table};

use crate::error::{Error, Result, require};
use crate::text::decode;
use crate::trial::{Reading, Rejection};

/// Limits far above real use, so that a wrong file is refused quickly.
pub mod limits {
    pub const FILE_BYTES: u64 = 256 << 20;
    pub const UNPACKED_BYTES: u64 = 512 << 20;
    pub const ROW_BYTES: usize = 1 << 20;
    pub const ROWS: usize = 5_000_000;
    pub const MESSAGE_BYTES: usize = 256 << 10;
    pub const SUBJECT_BYTES: usize = 200;
    /// Title rows that may stand above a header.
    pub const TITLE_ROWS: usize = 200;
}

/// Whether a last line that has no line end counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Read,
    Skip,
}

pub fn read(name: &str, bytes: &[u8], mapping: &Mapping, tail: Tail) -> Result<Read> {
    rows::read(table(name, bytes, &mapping.request(tail))?, mapping)
}

/// A message that cannot be read is a rejection, never an error: the queue must move on.
pub fn read_message(sequence: u64, bytes: &[u8], mapping: &Mapping) -> Reading {
    let read = || {
        require!(
            bytes.len() <= limits::MESSAGE_BYTES,
            "the message is over the limit of 256 KiB; send one subject in each"
        );
        let decoded = decode(bytes, mapping.code_page());
        let table = json::message(&decoded.text, &mapping.request(Tail::Read))?;
        rows::read(Table { guessed_code_page: decoded.guessed, ..table }, mapping)
    };
    let mut reading = read().map(|read| read.reading).unwrap_or_else(|error: Error| Reading {
        rejected: vec![Rejection { line: 0, subject: None, reason: error.to_string() }],
        ..Reading::default()
    });
    reading.rows.iter_mut().for_each(|row| row.line = sequence);
    reading.rejected.iter_mut().for_each(|bad| bad.line = sequence);
    reading
}

/// The content decides the format, since names are often wrong.
fn table(name: &str, bytes: &[u8], request: &Request) -> Result<Table> {
    let extension = Path::new(name).extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if bytes.starts_with(b"PK\x03\x04") {
        return workbook::read(bytes, request);
    } else if bytes.starts_with(b"HEADER RECORD*") {
        return xpt::read(bytes, request);
    }
    require!(
        !bytes.starts_with(b"\xD0\xCF\x11\xE0"),
        "it is an old or a password-protected workbook; save it as plain .xlsx"
    );
    let decoded = decode(bytes, request.code_page);
    if let Some(at) = decoded.text.find('\0') {
        let line = 1 + decoded.text[..at].matches('\n').count();
        return Err(Error::new(format!(
            "line {line} holds a zero byte; export the file again as text, xlsx or SAS XPT"
        )));
    }
    let is_json = match decoded.text.trim_start().chars().next() {
        _ if matches!(extension.as_str(), "json" | "jsonl" | "ndjson") => true,
        Some('{') => true,
        Some('[') => decoded.text.trim_start()[1..].trim_start().starts_with(['{', ']']),
        _ => false,
    };
    let table = if is_json {
        json::read(&decoded.text, &extension, request)
    } else {
        delimited::read(&decoded.text, request)
    }?;
    Ok(Table { guessed_code_page: decoded.guessed, ..table })
}

/// Runs every parser of ours on arbitrary bytes. The first picks the file's name.
#[cfg(any(test, fuzzing))]
pub fn exercise(bytes: &[u8]) {
    let Some((&pick, bytes)) = bytes.split_first() else { return };
    let name = ["a.csv", "a.json", "a.jsonl", "a.xpt"][usize::from(pick % 4)];
    let mapping = Mapping::standard(pick & 4 > 0);
    let _ = read(name, bytes, &mapping, if pick & 8 > 0 { Tail::Skip } else { Tail::Read });
    let _ = draft(name, bytes, None);
    read_message(1, bytes, &mapping);
    let text = String::from_utf8_lossy(bytes);
    let _ = dates::Dates::new(None, std::iter::once((1, &*text))).map(|dates| dates.parse(&text));
    let _ = (
        crate::time::parse(&text),
        crate::time::Span::try_from(text.to_string()),
        crate::Plan::parse(name, &text),
    );
}
