//! Excel workbooks since 2007.

use std::io::{self, BufReader, Cursor, Read};

use calamine::{DataRef, Dimensions, Reader, Xlsx, XlsxError};
use quick_xml::events::Event;
use zip::ZipArchive;

use super::cell::Cell;
use super::file::{File, Format, damaged};
use super::sheet::{self, Calculation, CellAddress, Formula, Style, Workbook};
use super::table::check_rows;
use super::zip::is_zip;
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;

pub const FORMAT: Format = Format { recognises, read };
const WORKBOOK: &str = "xl/workbook.xml";
/// XlsxWriter and its relatives always write this, and always ask for calculation.
const LIBRARY_ID: &str = "124519";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

struct XlsxBook<'a> {
    xlsx: Xlsx<Cursor<&'a [u8]>>,
    results: Calculation,
}

fn broken(error: impl std::fmt::Display) -> Error {
    damaged("xlsx workbook", error)
}

fn index_of_workbook(archive: &Archive) -> Option<usize> {
    let is_it = |name: &str| name.replace('\\', "/").eq_ignore_ascii_case(WORKBOOK);
    archive.file_names().position(|name| name.is_ok_and(|name| is_it(&name)))
}

fn recognises(file: &File) -> bool {
    is_zip(file.bytes)
        && ZipArchive::new(Cursor::new(file.bytes)).is_ok_and(|archive| index_of_workbook(&archive).is_some())
}

fn read(file: &File, request: &Request) -> Result<Table> {
    let mut archive = ZipArchive::new(Cursor::new(file.bytes)).map_err(broken)?;
    check_size(&mut archive)?;
    let results = results(&mut archive)?;
    let xlsx = Xlsx::new(Cursor::new(file.bytes)).map_err(broken)?;
    sheet::read(&mut XlsxBook { xlsx, results }, "xlsx", request)
}

/// The sizes that an archive declares may be false, so each part is also unpacked and counted.
fn check_size(archive: &mut Archive) -> Result<()> {
    let mut room = limits::UNPACKED_BYTES;
    for i in 0..archive.len() {
        let part = archive.by_index(i).map_err(broken)?;
        let size = if part.size() > room {
            part.size()
        } else {
            io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(broken)?
        };
        require!(
            size <= room,
            "unpacked, the workbook is over the limit of 512 MiB; export the one sheet as CSV"
        );
        room -= size;
    }
    Ok(())
}

/// By the workbook's `calcPr`, which calamine does not read.
fn results(archive: &mut Archive) -> Result<Calculation> {
    let part = archive.by_index(index_of_workbook(archive).unwrap_or(0)).map_err(broken)?;
    let (mut xml, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(broken)? {
            Event::Start(tag) | Event::Empty(tag) if tag.local_name().as_ref() == "calcPr" => {
                let is = |name: &str, values: &[&str]| {
                    tag.try_get_attribute(name)
                        .ok()
                        .flatten()
                        .is_some_and(|found| values.contains(&&*found.value))
                };
                let asks = is("fullCalcOnLoad", &["1", "true"]);
                return Ok(match () {
                    () if is("calcMode", &["manual"]) || is("calcCompleted", &["0", "false"]) => {
                        Calculation::Outdated
                    }
                    () if is("calcId", &[LIBRARY_ID]) && asks => Calculation::Supplied,
                    () if asks => Calculation::Outdated,
                    () => Calculation::Calculated,
                });
            }
            // Every spreadsheet program writes one.
            Event::Eof => return Ok(Calculation::Supplied),
            _ => {}
        }
    }
}

impl Workbook for XlsxBook<'_> {
    fn sheets(&self) -> Vec<String> {
        self.xlsx.sheet_names()
    }

    /// One by one, since a sheet's stated range can be vast.
    fn cells(&mut self, sheet: &str, visit: &mut dyn FnMut(CellAddress, Cell) -> Result<bool>) -> Result<()> {
        let mut cells = match self.xlsx.worksheet_cells_reader(sheet) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(()),
            cells => cells.map_err(broken)?,
        };
        let style = |style: &calamine::Style| {
            let format = style.number_format.as_ref().map_or("", |format| &format.format_code);
            Style::new(format, style.font.as_ref().is_some_and(|font| font.strikethrough))
        };
        let (styles, plain): (Vec<Style>, _) = (cells.styles().iter().map(style).collect(), Style::default());
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(broken)? {
            if !visit(cell.get_position(), styles.get(style).unwrap_or(&plain).cell(cell.get_value()))? {
                break;
            }
        }
        Ok(())
    }

    fn merges(&mut self, sheet: &str) -> Result<Vec<Dimensions>> {
        self.xlsx.merge_cells_by_sheet_name(sheet).map_err(broken)
    }

    fn formulas(&mut self, sheet: &str, wanted: &dyn Fn(u32) -> bool) -> Result<(Vec<Formula>, Calculation)> {
        let (mut cells, mut formulas) =
            (self.xlsx.worksheet_cells_reader(sheet).map_err(broken)?, Vec::new());
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(broken)? {
            if cell.formula.is_some() && wanted(cell.pos.1) {
                let is_placeholder = match &cell.value {
                    DataRef::DateTime(time) => time.as_f64() == 0.0,
                    value => ["", "0"].map(Cell::text).contains(&Style::default().cell(value)),
                };
                formulas.push(Formula {
                    place: cell.pos,
                    is_placeholder,
                    has_result: cell.value != DataRef::Empty,
                });
                check_rows(formulas.len() as u64)?;
            }
        }
        Ok((formulas, self.results))
    }
}
