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

use sha2::{Digest, Sha256};

pub use format::{Column, Tail, normal};
use format::{Request, Table, table};
pub use mapping::dates::DateFormat;
pub use mapping::draft::{Draft, Sample, Wanted, is_named_like_an_arm};
pub use mapping::join::Overruled;
pub use mapping::labels::{Labels, Means, Threshold};
pub use mapping::numbers::{LARGEST_VALUE, MOST_DAYS};
use mapping::rows;
pub use mapping::rows::Read;
pub use mapping::timing::{Numbers, TimeUnit, Timing};
pub use mapping::{Assessed, Mapping, Repeats, Test};
pub use source::folder::{Folder, Found, read_file};
pub use source::queue::{Delivered, Gap, Link, Login, Queue, Subscription, Survey};

use crate::error::{Error, Result, require};
use crate::text::decode;
use crate::trial::{Reading, Rejection, Tally, subject_key};

pub fn read(name: &str, bytes: &[u8], mapping: &Mapping, tail: Tail) -> Result<Read> {
    let mut read = rows::read(&table(name, bytes, &mapping.request(tail))?, mapping)?;
    // An export may be sorted by arm.
    if mapping.is_pooled {
        read.reading.rows.sort_by_cached_key(|row| subject_key(&row.subject));
        read.reading.rows.iter_mut().for_each(|row| row.line = 0);
        read.reading.left_out.sort();
    }
    Ok(read)
}

/// A file's SHA-256 and its size. In the pooled view the hash is of what is read from it, and there is
/// no size: either would else tell something of its arms or its outcomes.
pub fn identity(name: &str, bytes: &[u8], mapping: &Mapping) -> (String, usize) {
    if !mapping.is_pooled {
        return (hex::encode(Sha256::digest(bytes)), bytes.len());
    }
    let reading =
        read(name, bytes, mapping, Tail::Read).map(|read| read.reading).map_err(|error| error.to_string());
    let read = reading.map(|reading| (reading.content(), reading.tally, reading.rejected, reading.left_out));
    (hex::encode(Sha256::digest(serde_json::to_vec(&read).unwrap_or_default())), 0)
}

fn message_table(bytes: &[u8], request: &Request) -> Result<Table> {
    require!(
        bytes.len() <= limits::MESSAGE_BYTES,
        "the message is over the limit of 256 KiB; send one subject in each"
    );
    let decoded = decode(bytes, request.code_page);
    let mut table = format::message(&decoded.text, request)?;
    table.guessed_code_page = decoded.guessed;
    Ok(table)
}

/// Each row's id as a `former` mapping's mark has it, and as `mapping` does. `name` is a file's; a message has none.
pub fn both_ids(name: Option<&str>, bytes: &[u8], mapping: &Mapping, former: &str) -> Vec<(String, String)> {
    let former = mapping.with_ids(former);
    let request = Request {
        columns: former.subject.iter().chain(&mapping.subject).collect(),
        ..mapping.request(Tail::Read)
    };
    let table = name.map_or_else(|| message_table(bytes, &request), |name| table(name, bytes, &request));
    let rows = table.unwrap_or_default().records.into_iter().filter_map(|record| record.cells.ok());
    let pair = |cells: Vec<String>| {
        Some((former.id_in(&cells).ok()?.into(), mapping.id_in(&cells[former.subject.len()..]).ok()?.into()))
    };
    rows.filter(|_| former.has_ids() && mapping.has_ids()).filter_map(pair).collect()
}

/// A table's cells as a message that reads the same.
fn as_message(table: &Table) -> Option<String> {
    let object = |record: &format::Record| {
        let cells = record.cells.as_ref().ok()?.iter().map(|cell| serde_json::Value::from(cell.as_str()));
        Some(table.names.iter().cloned().zip(cells).collect::<serde_json::Map<_, _>>())
    };
    let objects: Vec<_> = table.records.iter().map(object).collect::<Option<_>>()?;
    serde_json::to_string(&objects).ok().filter(|_| !table.guessed_code_page)
}

/// A message that cannot be read is a rejection, never an error: the queue must move on.
pub fn read_message(sequence: u64, bytes: &[u8], mapping: &Mapping) -> Reading {
    let table = message_table(bytes, &mapping.request(Tail::Read));
    let cells = table.as_ref().ok().and_then(as_message);
    let read = table.and_then(|table| rows::read(&table, mapping));
    let mut reading = read.map(|read| read.reading).unwrap_or_else(|error: Error| Reading {
        rejected: vec![Rejection { line: 0, subject: None, reason: error.to_string() }],
        tally: Tally { read: 1, nameless: 1, ..Tally::default() },
        ..Reading::default()
    });
    reading.cells = cells.filter(|_| !reading.rejected.is_empty() && !mapping.is_pooled);
    reading.rows.iter_mut().for_each(|row| row.line = sequence);
    reading.rejected.iter_mut().for_each(|bad| bad.line = sequence);
    reading
}

/// Runs every parser of ours on arbitrary bytes. The first picks the file's name.
#[cfg(any(test, fuzzing))]
pub fn exercise(bytes: &[u8]) {
    let Some((&pick, bytes)) = bytes.split_first() else { return };
    let name = ["a.csv", "a.json", "a.jsonl", "a.xpt"][usize::from(pick % 4)];
    let mut mapping = Mapping::standard(pick & 4 > 0);
    if pick & 16 > 0 {
        mapping.threshold = Some(Threshold { at_least: None, at_most: Some(-30.0) });
        mapping
            .filters
            .push((Column::new("outcome", "`where`", true), Labels::given(&[String::new(), "1".into()])));
    }
    if pick & 32 > 0 {
        mapping = Mapping { otherwise: Some(Means::Failure), repeats: Repeats::Best, ..mapping.with_ids("") };
    }
    if pick & 64 > 0 {
        mapping = Mapping { gives: crate::trial::Fact::Arm, ..mapping.with_ids("subject\toutcome\n") };
    }
    if pick & 128 > 0 {
        let column = |name: &str| Column::new(name, name, false);
        let (time, start, strata) = (column("subject"), Some(column("date")), vec![column("arm")]);
        let timing = Timing { time, unit: TimeUnit::Month, start, strata, censors_above_zero: true };
        mapping.numbers = Some(if pick & 16 > 0 { Numbers::Value } else { Numbers::Time(timing) });
    }
    let _ = read(name, bytes, &mapping, if pick & 8 > 0 { Tail::Skip } else { Tail::Read });
    let _ = Sample::read(name, bytes, None, None)
        .map(|sample| (sample.draft(Wanted::default()), sample.draft_with(&sample, Wanted::default())));
    read_message(1, bytes, &mapping);
    both_ids(Some(name), bytes, &mapping, "outcome");
    let text = String::from_utf8_lossy(bytes);
    let _ = mapping::dates::Dates::new(None, std::iter::once((1, &*text))).map(|dates| dates.parse(&text));
    let _ = (
        crate::time::parse(&text),
        crate::time::Span::try_from(text.to_string()),
        crate::Plan::parse(name, &text),
    );
}
