//! Whatever no other format recognises: JSON, or text with delimiters.

use super::file::{File, Format};
use super::table::check_rows;
use super::{Request, Table, delimited, json};
use crate::error::{Error, Result, require};
use crate::text::decode;

pub const FORMAT: Format = Format { recognises: |_| true, read };

fn read(file: &File, request: &Request) -> Result<Table> {
    let ends = |end: u8| file.bytes.iter().filter(|&&byte| byte == end).count();
    let is_list = file.bytes.trim_ascii_start().starts_with(b"[");
    if !is_list && file.bytes.len() as u64 > crate::feed::limits::ROWS {
        check_rows(ends(b'\n').max(ends(b'\r')).saturating_sub(1) as u64)?;
    }
    let decoded = decode(file.bytes, request.code_page);
    let text = &*decoded.text;
    if let Some(at) = text.find('\0') {
        let line = 1 + text[..at].matches('\n').count();
        return Err(Error::new(format!(
            "line {line} holds a zero byte, so it is damaged or in no format that can be read; export it again as CSV"
        )));
    }
    let start: String = text.trim_start().chars().take(20).flat_map(char::to_lowercase).collect();
    require!(
        !["<html", "<!doctype", "<table", "<meta", "<head", "<style", "<div", "mime-version:"]
            .iter()
            .any(|tag| start.starts_with(tag)),
        "it is an HTML page, whatever its name; open it in a spreadsheet and save it as xlsx or CSV"
    );
    require!(
        !["<?xml", "<odm", "<workbook"].iter().any(|tag| start.starts_with(tag)),
        "it is XML, such as ODM or an Excel 2003 sheet; export it as CSV, xlsx or Dataset-JSON"
    );
    let mut table = match file.extension() {
        _ if start.is_empty() => return Ok(Table::default()),
        extension if json::is_json(text, &extension) => json::read(text, &extension, request)?,
        _ => delimited::read(text, request)?,
    };
    table.guessed_code_page = decoded.guessed;
    Ok(table)
}
