//! A queue's message, read as a table of one subject.

use super::format::{self, Request, Table, Tail};
use super::limits;
use super::mapping::{Mapping, subject_rows};
use crate::error::{Error, Result, require};
use crate::subjects::{Extract, Flaw, Rejection, Tally};
use crate::text::decode;

pub fn message_table(bytes: &[u8], request: &Request) -> Result<Table> {
    require!(
        bytes.len() <= limits::MESSAGE_BYTES,
        "the message is over the limit of 256 KiB; send one subject in each"
    );
    let decoded = decode(bytes, request.code_page);
    let mut table = format::message(&decoded.text, request)?;
    table.guessed_code_page = decoded.guessed;
    Ok(table)
}

/// A table's cells as a message that reads the same.
fn as_message(table: &Table) -> Option<String> {
    let object = |record: &format::TableRow| {
        let cells = record.cells.as_ref().ok()?.iter().map(|cell| serde_json::Value::from(cell.as_str()));
        Some(table.names.iter().cloned().zip(cells).collect::<serde_json::Map<_, _>>())
    };
    let objects: Vec<_> = table.records.iter().map(object).collect::<Option<_>>()?;
    serde_json::to_string(&objects).ok().filter(|_| !table.guessed_code_page)
}

/// A message that cannot be read is a rejection, never an error: the queue must move on.
pub fn read_message(sequence: u64, bytes: &[u8], mapping: &Mapping) -> Extract {
    let table = message_table(bytes, &mapping.request(Tail::Read));
    let cells = table.as_ref().ok().and_then(as_message);
    let read = table.and_then(|table| subject_rows::read(&table, mapping));
    let mut extract = read.map(|read| read.extract).unwrap_or_else(|error: Error| Extract {
        rejected: vec![Rejection {
            line: 0,
            subject: None,
            fault: Flaw::BadMessage { error: error.to_string() }.into(),
        }],
        tally: Tally { read: 1, nameless: 1, ..Tally::default() },
        ..Extract::default()
    });
    extract.cells = cells.filter(|_| !extract.rejected.is_empty() && !mapping.is_pooled);
    extract.rows.iter_mut().for_each(|row| row.line = sequence);
    extract.rejected.iter_mut().for_each(|bad| bad.line = sequence);
    extract
}
