//! Excel workbooks.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, Xlsx};

use super::request::{Request, Table, normal, trimmed};
use crate::error::{Error, Result, require};
use crate::feed::limits;
use crate::text::quoted;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;
const MOST_COLUMNS: usize = 16_384;

fn damaged(error: impl std::fmt::Display) -> Error {
    Error::new(format!(
        "it is not a whole xlsx workbook ({error}); wait for the whole file, or save it again"
    ))
}

pub fn read(bytes: &[u8], request: &Request) -> Result<Table> {
    check_size(bytes)?;
    // The reader is not ours, and a damaged workbook must not take a trial's worker down.
    catch_unwind(AssertUnwindSafe(|| read_sheet(bytes, request)))
        .unwrap_or_else(|_| Err(damaged("its parts disagree")))
}

/// The sizes that an archive declares may be false, so each part is also unpacked and counted.
fn check_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = limits::UNPACKED_BYTES;
    for i in 0..archive.len() {
        let part = archive.by_index(i).map_err(damaged)?;
        let size = if part.size() > room {
            part.size()
        } else {
            io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?
        };
        require!(
            size <= room,
            "unpacked, the workbook is over the limit of 512 MiB; export the one sheet as CSV"
        );
        room -= size;
    }
    Ok(())
}

fn read_sheet(bytes: &[u8], request: &Request) -> Result<Table> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheet_names();
    let listed = |names: &mut dyn Iterator<Item = &String>| {
        names.map(|name| quoted(name)).collect::<Vec<_>>().join(", ")
    };
    let mut candidates = Vec::new();
    for name in sheets.iter().filter(|name| request.sheet.is_none_or(|sheet| normal(sheet) == normal(name))) {
        let (mut lines, mut top) = (Vec::new(), Vec::new());
        rows(&mut workbook, name, |line, row| {
            lines.push(line);
            top.push(row.to_vec());
            Ok(top.len() < limits::TITLE_ROWS)
        })?;
        let (place, score) = request.best(top.iter());
        candidates.extend(lines.get(place).map(|&line| (score, name, line, top.swap_remove(place))));
    }
    let best = candidates.iter().map(|candidate| candidate.0).max();
    candidates.retain(|candidate| Some(candidate.0) == best);
    let Some((_, name, header_line, header)) = candidates.first() else {
        return Err(Error::new(format!(
            "it has no such sheet with rows; set `sheet` to one of {}",
            listed(&mut sheets.iter())
        )));
    };
    let selection = request.select(header)?;
    require!(
        candidates.len() == 1 || request.columns.is_empty(),
        "the sheets {} all have these columns; set `sheet` to the one to read",
        listed(&mut candidates.iter().map(|candidate| candidate.1))
    );
    let mut table =
        Table::new(format!("xlsx, sheet {}, header on row {header_line}", quoted(name)), &selection);
    rows(&mut workbook, name, |line, row| {
        if line > *header_line && row != header && !row.iter().filter(|cell| !cell.is_empty()).eq(["EOF"]) {
            table.push(line, Ok(selection.cells(|i| row.get(i).cloned().unwrap_or_default())))?;
        }
        Ok(true)
    })?;
    Ok(Table { sheet: Some((*name).clone()), ..table })
}

/// Visits each row that has a value. Cell by cell, since a sheet's stated range can be vast.
fn rows(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(u64, &[String]) -> Result<bool>,
) -> Result<()> {
    let mut cells = match workbook.worksheet_cells_reader(sheet) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(()),
        cells => cells.map_err(damaged)?,
    };
    let (mut line, mut row) = (0, Vec::new());
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((at_row, column), text) = (cell.get_position(), text(cell.get_value()));
        if u64::from(at_row) + 1 != line {
            if !row.is_empty() && !visit(line, &row)? {
                return Ok(());
            }
            line = u64::from(at_row) + 1;
            row.clear();
        }
        if !text.is_empty() && (column as usize) < MOST_COLUMNS {
            row.resize(row.len().max(column as usize + 1), String::new());
            row[column as usize] = text;
        }
    }
    if row.is_empty() { Ok(()) } else { visit(line, &row).map(drop) }
}

fn text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            trimmed(text).into()
        }
        DataRef::SharedString(text) => trimmed(text).into(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::DateTime(time) => {
            time.as_datetime().map_or(time.as_f64().to_string(), |time| time.date().to_string())
        }
        DataRef::Error(error) => error.to_string(),
    }
}
