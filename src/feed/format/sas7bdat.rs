//! SAS datasets, compressed or not.

use std::ops::ControlFlow;

use sas7bdat::{CellValue, Dataset, TemporalDecodeOptions};

use super::cell::Cell;
use super::file::{File, Format, damaged};
use super::sas::Shown;
use super::table::check_rows;
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;

pub const FORMAT: Format = Format { recognises: |file| file.bytes.get(12..20) == Some(MARK), read };
const MARK: &[u8] = b"\xC2\xEA\x81\x60\xB3\x14\x11\xCF";

fn broken(error: impl std::fmt::Display) -> Error {
    damaged("SAS dataset", error)
}

fn read(file: &File, request: &Request) -> Result<Table> {
    // A copy, since the crate would map a path into memory while its sender may still be writing.
    let dataset = Dataset::from_bytes(file.bytes.to_vec()).map_err(broken)?;
    let (about, columns) = (dataset.metadata(), dataset.columns());
    if about.page_count.saturating_mul(about.page_size.into()) >= file.bytes.len() as u64 {
        return Err(broken("it lacks pages"));
    }
    check_rows(about.row_count)?;
    require!(
        about.row_count * u64::from(about.row_len) <= limits::UNPACKED_BYTES,
        "unpacked, the dataset is over the limit of 512 MiB; export fewer variables"
    );
    let selection = request.select(&columns.iter().map(|column| column.name.clone()).collect::<Vec<_>>())?;
    let shown = |column: &sas7bdat::ColumnMeta| {
        Shown::new(column.format.as_deref().unwrap_or_default(), column.format_width.into())
    };
    let shown: Vec<Shown> = columns.iter().map(shown).collect();
    let (mut table, mut pushed) =
        (Table::new("SAS dataset; lines are observations", &selection.names), Ok(()));
    let as_numbers =
        TemporalDecodeOptions::builder().decode_dates(false).decode_datetimes(false).decode_times(false);
    let scan = dataset.scan().with_temporal_options(as_numbers.build()).visit_rows(|row| {
        let cells = selection.cells(|i| match row.get(i) {
            Some(CellValue::Str(text)) => Cell::text(text),
            Some(CellValue::Float64(number)) => shown[i].cell(*number),
            Some(CellValue::Int32(number)) => shown[i].cell((*number).into()),
            Some(CellValue::Int64(number)) => shown[i].cell(*number as f64),
            Some(CellValue::Bytes(bytes)) => Cell::text(&String::from_utf8_lossy(bytes)),
            _ => Cell::EMPTY,
        });
        pushed = table.push(table.records.len() as u64 + 1, Ok(cells));
        Ok(if pushed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    pushed?;
    scan.map_err(broken)?;
    match table.records.len() as u64 + about.deleted_row_count == about.row_count {
        true => Ok(table),
        false => Err(broken("it lacks rows")),
    }
}
