//! Files and messages into readings.
//!
//! A `source` gives bytes. A `format` makes a table of the mapped columns alone, so nothing else in
//! an export can reach the log. A `mapping` reads the table into one row for each subject.

mod format;
mod limits;
mod mapping;
mod source;
#[cfg(test)]
mod tests;

pub use format::{Column, Tail};
use format::{Table, table};
pub use mapping::dates::DateFormat;
pub use mapping::draft::{Draft, draft};
use mapping::rows;
pub use mapping::rows::Read;
pub use mapping::{Assessed, Labels, Mapping, Repeats, Test};
pub use source::folder::{Folder, Found, read_file};
pub use source::queue::{Batch, Login, Queue};

use crate::error::{Error, Result, require};
use crate::text::decode;
use crate::trial::{Reading, Rejection};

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
        let table = format::message(&decoded.text, &mapping.request(Tail::Read))?;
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
    let _ = mapping::dates::Dates::new(None, std::iter::once((1, &*text))).map(|dates| dates.parse(&text));
    let _ = (
        crate::time::parse(&text),
        crate::time::Span::try_from(text.to_string()),
        crate::Plan::parse(name, &text),
    );
}
