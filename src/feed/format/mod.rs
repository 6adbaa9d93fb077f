//! Bytes into a table of the wanted columns. A file for each format.

mod delimited;
mod json;
mod request;
mod xlsx;
mod xpt;

use std::path::Path;

pub use json::message;
pub use request::{Column, Record, Request, Table, Tail, normal};
pub use xpt::sas_date;

use crate::error::{Error, Result, require};
use crate::text::decode;

/// The content decides the format, since names are often wrong.
pub fn table(name: &str, bytes: &[u8], request: &Request) -> Result<Table> {
    let extension = Path::new(name).extension().unwrap_or_default().to_string_lossy().to_lowercase();
    if bytes.starts_with(b"PK\x03\x04") {
        return xlsx::read(bytes, request);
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
