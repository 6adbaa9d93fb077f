//! Bytes into a table of the wanted columns. A file for each format, and a line in `FORMATS`.

mod cell;
mod code_page;
mod comments;
mod delimited;
mod file;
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
pub use table::{Table, TableRow};

use crate::error::{Error, Result};
use file::{File, Format};

/// The first that recognises a file reads it. The content decides, since names are often wrong.
const FORMATS: &[Format] = &[
    foreign::FORMAT,
    xlsx::FORMAT,
    zip::FORMAT,
    gzip::FORMAT,
    xls::FORMAT,
    xpt::FORMAT,
    sas7bdat::FORMAT,
    // It takes whatever is left, so it stays last.
    text::FORMAT,
];

pub fn table(name: &str, bytes: &[u8], request: &Request) -> Result<Table> {
    guard::catching(|| File::new(name, bytes, FORMATS).read(request))
        .unwrap_or_else(|| Err(Error::new("it is damaged; wait for the whole file, or export it again")))
}
