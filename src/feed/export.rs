//! One file under one mapping. It is parsed at most once, and only if that is asked for.

use std::cell::OnceCell;

use sha2::{Digest, Sha256};

use super::format::{Tail, table};
use super::mapping::Mapping;
use super::mapping::subject_rows::{self, Parsed};
use super::source::folder::{Found, read_file};
use crate::error::Result;
use crate::trial::{FileMark, MappingMark, subject_key};

pub struct Export<'a> {
    found: &'a Found,
    mapping: &'a Mapping,
    bytes: Vec<u8>,
    whole: OnceCell<Result<Parsed, String>>,
}

impl<'a> Export<'a> {
    pub fn open(found: &'a Found, mapping: &'a Mapping) -> Result<Self, String> {
        Ok(Self { found, mapping, bytes: read_file(&found.path)?, whole: OnceCell::new() })
    }

    /// In the pooled view it is of what is read, since the bytes would tell something of the arms or the outcomes.
    pub fn sha256(&self) -> String {
        if !self.mapping.is_pooled {
            return hex::encode(Sha256::digest(&self.bytes));
        }
        let whole = self.whole.get_or_init(|| self.parse(Tail::Read)).as_ref();
        let said =
            whole.map(|Parsed { extract: it, .. }| (it.content(), it.tally, &it.rejected, &it.left_out));
        hex::encode(Sha256::digest(serde_json::to_vec(&said).unwrap_or_default()))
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

    pub fn read(mut self, tail: Tail) -> Result<Parsed, String> {
        self.whole.take().filter(|_| tail == Tail::Read).unwrap_or_else(|| self.parse(tail))
    }

    fn parse(&self, tail: Tail) -> Result<Parsed, String> {
        read(&self.found.name, &self.bytes, self.mapping, tail).map_err(|error| error.to_string())
    }
}

pub fn read(name: &str, bytes: &[u8], mapping: &Mapping, tail: Tail) -> Result<Parsed> {
    let mut read = subject_rows::read(&table(name, bytes, &mapping.request(tail))?, mapping)?;
    // An export may be sorted by arm.
    if mapping.is_pooled {
        read.extract.rows.sort_by_cached_key(|row| subject_key(&row.subject));
        read.extract.rows.iter_mut().for_each(|row| row.line = 0);
        read.extract.left_out.sort();
    }
    Ok(read)
}
