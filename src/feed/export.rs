//! One file under one mapping. It is parsed at most once, and only if that is asked for.

use std::cell::OnceCell;

use sha2::{Digest, Sha256};

use super::format::{Request, Tail, table};
use super::mapping::Mapping;
use super::mapping::subject_rows::{self, Parsed};
use super::source::folder::{Found, read_file};
use crate::subjects::{FileMark, MappingMark, Reason, Rejection, subject_key};

pub struct Export<'a> {
    found: &'a Found,
    mapping: &'a Mapping,
    bytes: Vec<u8>,
    whole: OnceCell<Result<Parsed, Reason>>,
}

/// A rejected row as the pooled view's hash has it. Those are stored, so it must never change.
#[derive(serde::Serialize)]
struct HashedRow<'a> {
    line: u64,
    subject: Option<&'a str>,
    reason: String,
}

impl<'a> From<&'a Rejection> for HashedRow<'a> {
    fn from(Rejection { line, subject, fault }: &'a Rejection) -> Self {
        Self { line: *line, subject: subject.as_deref(), reason: fault.identity() }
    }
}

impl<'a> Export<'a> {
    pub fn open(found: &'a Found, mapping: &'a Mapping) -> Result<Self, Reason> {
        Ok(Self {
            found,
            mapping,
            bytes: read_file(&found.path).map_err(Reason::Quoted)?,
            whole: OnceCell::new(),
        })
    }

    /// In the pooled view it is of what is read, since the bytes would tell something of the arms or the outcomes.
    pub fn sha256(&self) -> String {
        if !self.mapping.is_pooled {
            return hex::encode(Sha256::digest(&self.bytes));
        }
        let whole = self.whole.get_or_init(|| self.parse(Tail::Read)).as_ref();
        let said = whole.map_err(Reason::identity).map(|Parsed { extract, .. }| {
            let rejected: Vec<_> = extract.rejected.iter().map(HashedRow::from).collect();
            (extract.content(), extract.tally, rejected, &extract.left_out)
        });
        let mut hash = Sha256::new_with_prefix(serde_json::to_vec(&said).unwrap_or_default());
        // The content of an export of times lacks these starts, but a file that corrects one must be read again.
        for row in whole.iter().flat_map(|read| &read.extract.rows).filter(|row| row.start.date.is_some()) {
            hash.update(serde_json::to_vec(&(subject_key(&row.subject), row.start.date)).unwrap_or_default());
        }
        hex::encode(hash.finalize())
    }

    /// What the log knows it by. The pooled view has no size either.
    pub fn mark(&self, logged: &MappingMark) -> FileMark {
        FileMark {
            file: self.found.name.clone(),
            sha256: self.sha256(),
            bytes: if self.mapping.is_pooled { 0 } else { self.bytes.len() },
            modified: self.found.modified.into(),
            mapping: logged.fingerprint.clone(),
        }
    }

    pub fn read(mut self, tail: Tail) -> Result<Parsed, Reason> {
        self.whole.take().filter(|_| tail == Tail::Read).unwrap_or_else(|| self.parse(tail))
    }

    fn parse(&self, tail: Tail) -> Result<Parsed, Reason> {
        read(&self.found.name, &self.bytes, self.mapping, tail)
    }
}

pub fn read(name: &str, bytes: &[u8], mapping: &Mapping, tail: Tail) -> Result<Parsed, Reason> {
    let table = table(name, bytes, &Request { companions: mapping.companions(), ..mapping.request(tail) })?;
    if table.is_void() {
        return Err(Reason::EmptyFile);
    }
    let mut read = subject_rows::read(&table, mapping)?;
    // An export may be sorted by arm.
    if mapping.is_pooled {
        read.extract.rows.sort_by_cached_key(|row| subject_key(&row.subject));
        read.extract.rows.iter_mut().for_each(|row| row.line = 0);
        read.extract.left_out.sort();
    }
    Ok(read)
}
