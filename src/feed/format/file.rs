//! A file's bytes, and what a format must say about them.

use super::request::{Request, Tail};
use super::table::Table;
use crate::error::{Error, Result, require};
use crate::feed::limits;

pub struct Format {
    pub recognises: fn(&File) -> bool,
    pub read: fn(&File, &Request) -> Result<Table>,
}

pub struct File<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// The archives around it.
    layers: usize,
    formats: &'a [Format],
}

impl<'a> File<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8], formats: &'a [Format]) -> Self {
        Self { name, bytes, layers: 0, formats }
    }

    pub fn extension(&self) -> String {
        std::path::Path::new(self.name).extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    pub fn read(&self, request: &Request) -> Result<Table> {
        let format = self.formats.iter().find(|format| (format.recognises)(self));
        (format.ok_or(Error::new("its format is unknown; save it as CSV"))?.read)(self, request)
    }

    /// Reads a file that this one holds. `packing` is for `check` to show.
    pub fn read_within(&self, name: &str, bytes: &[u8], packing: &str, request: &Request) -> Result<Table> {
        require!(self.layers < limits::LAYERS, "it is archives within archives; send the export itself");
        let request = Request { tail: Tail::Whole, ..request.clone() };
        let mut table =
            File { name, bytes, layers: self.layers + 1, formats: self.formats }.read(&request)?;
        table.format = format!("{packing}: {}", table.format);
        Ok(table)
    }
}

pub fn damaged(what: &str, error: impl std::fmt::Display) -> Error {
    let error = crate::text::quoted(&error.to_string());
    Error::new(format!("it is not a whole {what} ({error}); wait for the whole file, or save it again"))
}
