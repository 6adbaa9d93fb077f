//! Bytes into a table of the wanted columns. A file for each format, and a line in `FORMATS`.

mod cell;
mod delimited;
mod foreign;
mod guard;
mod gzip;
mod json;
mod request;
mod sas;
mod sas7bdat;
mod sheet;
mod table;
mod text;
mod xls;
mod xlsx;
mod xpt;
mod zip;

pub use cell::{DATE_FOR_ID, HIDDEN, STALE, STRUCK, UNCALCULATED, normal};
pub use json::message;
pub use request::{Column, Request, Tail};
pub use sas::sas_time;
pub use table::{Record, Table};

use crate::error::{Error, Result, require};
use crate::feed::limits;

/// The first that recognises a file reads it. The content decides, since names are often wrong.
const FORMATS: [Format; 8] = [
    foreign::FORMAT,
    xlsx::FORMAT,
    zip::FORMAT,
    gzip::FORMAT,
    xls::FORMAT,
    xpt::FORMAT,
    sas7bdat::FORMAT,
    text::FORMAT,
];

struct Format {
    recognises: fn(&File) -> bool,
    read: fn(&File, &Request) -> Result<Table>,
}

struct File<'a> {
    name: &'a str,
    bytes: &'a [u8],
    /// The archives around it.
    layers: usize,
}

impl File<'_> {
    fn extension(&self) -> String {
        std::path::Path::new(self.name).extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn read(&self, request: &Request) -> Result<Table> {
        let format = FORMATS.iter().find(|format| (format.recognises)(self)).unwrap_or(&text::FORMAT);
        (format.read)(self, request)
    }

    /// Reads a file that this one holds. `packing` is for `check` to show.
    fn read_within(&self, name: &str, bytes: &[u8], packing: &str, request: &Request) -> Result<Table> {
        require!(self.layers < limits::LAYERS, "it is archives within archives; send the export itself");
        let request = Request { tail: Tail::Whole, ..request.clone() };
        let mut table = File { name, bytes, layers: self.layers + 1 }.read(&request)?;
        table.format = format!("{packing}: {}", table.format);
        Ok(table)
    }
}

pub fn table(name: &str, bytes: &[u8], request: &Request) -> Result<Table> {
    guard::catching(|| File { name, bytes, layers: 0 }.read(request))
        .unwrap_or_else(|| Err(Error::new("it is damaged; wait for the whole file, or export it again")))
}

fn damaged(what: &str, error: impl std::fmt::Display) -> Error {
    let error = crate::text::quoted(&error.to_string());
    Error::new(format!("it is not a whole {what} ({error}); wait for the whole file, or save it again"))
}
