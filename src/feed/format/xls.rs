//! Excel workbooks of 1997 to 2003.
//!
//! calamine gives the values. It keeps neither formats nor the state of calculation, so those are
//! taken from the records here, as Microsoft's [MS-XLS] lays them out.

use std::collections::HashMap;
use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Dimensions, Reader, Xls, XlsError, XlsOptions};

use super::cell::Cell;
use super::file::{File, Format, damaged};
use super::sheet::{self, Calculation, CellAddress, Formula, Style, Workbook};
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;

pub const FORMAT: Format = Format { recognises: |file| file.bytes.starts_with(b"\xD0\xCF\x11\xE0"), read };
const HAS_PASSWORD: &str = "the workbook has a password; save it without one";

// The types of record that matter here.
const FORMULA: u16 = 0x0006;
const END: u16 = 0x000A;
const CALC_MODE: u16 = 0x000D;
const FILE_PASS: u16 = 0x002F;
const FONT: u16 = 0x0031;
const UNCALCED: u16 = 0x005E;
const SHEET: u16 = 0x0085;
const NUMBERS: u16 = 0x00BD;
const XF: u16 = 0x00E0;
const SHARED_TEXT: u16 = 0x00FD;
const RECALC_ID: u16 = 0x01C1;
const NUMBER: u16 = 0x0203;
const TEXT: u16 = 0x0204;
const TRUTH: u16 = 0x0205;
const SHORT_NUMBER: u16 = 0x027E;
const NUMBER_FORMAT: u16 = 0x041E;
const BEGIN: u16 = 0x0809;

struct XlsBook<'a> {
    xls: Xls<Cursor<&'a [u8]>>,
    stream: Vec<u8>,
    styles: Vec<Style>,
    /// Where each sheet's records start.
    starts: Vec<usize>,
    results: Calculation,
}

fn broken(error: impl std::fmt::Display) -> Error {
    damaged("xls workbook", error)
}

fn word(data: &[u8], at: usize) -> u16 {
    data.get(at..).and_then(|rest| rest.first_chunk()).map_or(0, |&bytes| u16::from_le_bytes(bytes))
}

fn place(data: &[u8]) -> CellAddress {
    (word(data, 0).into(), word(data, 2).into())
}

/// The type and data of each record of one part, without those of the charts within it.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut depth = 0_usize;
    let all = std::iter::from_fn(move || {
        let (kind, data) = (word(stream, 0), stream.get(4..)?.get(..word(stream, 2).into())?);
        stream = &stream[4 + data.len()..];
        depth = (depth + usize::from(kind == BEGIN)).saturating_sub(usize::from(kind == END));
        (depth > 0).then_some((depth == 1).then_some((kind, data)))
    });
    all.flatten()
}

fn format_code(data: &[u8]) -> String {
    match data.get(4..) {
        Some([1, wide @ ..]) => encoding_rs::UTF_16LE.decode(wide).0.into(),
        Some([0, narrow @ ..]) => narrow.iter().copied().map(char::from).collect(),
        // Excel 95 has a length of one byte, and no flags.
        _ => data.iter().skip(3).copied().map(char::from).collect(),
    }
}

fn stream(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(broken)?;
    require!(!file.is_stream("EncryptedPackage"), "{HAS_PASSWORD}");
    let name = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name));
    let name = name.ok_or(Error::new("it is an Office file but no workbook; narrow `files`"))?;
    let (mut stream, part) = (Vec::new(), file.open_stream(name).map_err(broken)?);
    if part.len() > bytes.len() as u64 {
        return Err(broken("it lacks sectors"));
    }
    part.take(bytes.len() as u64).read_to_end(&mut stream).map_err(broken)?;
    Ok(stream)
}

fn read(file: &File, request: &Request) -> Result<Table> {
    let stream = stream(file.bytes)?;
    let (mut formats, mut struck, mut xfs, mut starts) = (HashMap::new(), Vec::new(), Vec::new(), Vec::new());
    // Spreadsheet programs record which engine calculated the results.
    let mut results = Calculation::Supplied;
    for (kind, data) in records(&stream) {
        match kind {
            FILE_PASS => return Err(Error::new(HAS_PASSWORD)),
            NUMBER_FORMAT => drop(formats.insert(word(data, 0), format_code(data))),
            FONT => struck.push(word(data, 2) & 8 > 0),
            XF => xfs.push((usize::from(word(data, 0)), word(data, 2))),
            SHEET => starts.push(usize::from(word(data, 0)) | usize::from(word(data, 2)) << 16),
            RECALC_ID => results = Calculation::Calculated,
            _ => {}
        }
    }
    let style = |&(font, format): &(usize, u16)| {
        let code = formats.get(&format).map(String::as_str).or(ssfmt::format_code_from_id(format.into()));
        // No font has the number 4.
        Style::new(code.unwrap_or_default(), struck.get(font - usize::from(font > 4)) == Some(&true))
    };
    let styles = xfs.iter().map(style).collect();
    let mut options = XlsOptions::default();
    options.max_cells = limits::XLS_CELLS;
    let xls = Xls::new_with_options(Cursor::new(file.bytes), options).map_err(|error| match error {
        XlsError::CellLimitExceeded { .. } => {
            Error::new("its sheets are over the limit of 8 million cells; save it as xlsx")
        }
        error => broken(error),
    })?;
    sheet::read(&mut XlsBook { xls, stream, styles, starts, results }, "xls", request)
}

impl XlsBook<'_> {
    fn records(&self, sheet: &str) -> impl Iterator<Item = (u16, &[u8])> {
        let start = self.sheets().iter().position(|name| name == sheet).and_then(|i| self.starts.get(i));
        records(start.and_then(|&start| self.stream.get(start..)).unwrap_or_default())
    }
}

impl Workbook for XlsBook<'_> {
    fn sheets(&self) -> Vec<String> {
        self.xls.sheet_names()
    }

    fn cells(&mut self, sheet: &str, visit: &mut dyn FnMut(CellAddress, Cell) -> Result<bool>) -> Result<()> {
        let mut styled = Vec::new();
        for (kind, data) in self.records(sheet) {
            let (row, first) = place(data);
            let count = match kind {
                NUMBERS => data.len().saturating_sub(6) / 6,
                FORMULA | SHARED_TEXT | NUMBER | TEXT | TRUTH | SHORT_NUMBER => 1,
                _ => 0,
            };
            styled.extend((0..count).map(|i| ((row, first + i as u32), word(data, 4 + 6 * i))));
        }
        styled.sort_unstable();
        let (range, plain) = (self.xls.worksheet_range(sheet).map_err(broken)?, Style::default());
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let place = (top + row as u32, left + column as u32);
            let xf = styled.binary_search_by_key(&place, |&(place, _)| place).ok().map(|i| styled[i].1);
            let style = xf.and_then(|xf| self.styles.get(usize::from(xf))).unwrap_or(&plain);
            if !visit(place, style.cell(&borrowed(value)))? {
                break;
            }
        }
        Ok(())
    }

    fn merges(&mut self, sheet: &str) -> Result<Vec<Dimensions>> {
        self.xls.merge_cells_by_sheet_name(sheet).map_err(broken)
    }

    fn formulas(&mut self, sheet: &str, wanted: &dyn Fn(u32) -> bool) -> Result<(Vec<Formula>, Calculation)> {
        let (mut formulas, mut results) = (Vec::new(), self.results);
        for (kind, data) in self.records(sheet) {
            match kind {
                UNCALCED => results = Calculation::Outdated,
                CALC_MODE if word(data, 0) == 0 => results = Calculation::Outdated,
                FORMULA if wanted(place(data).1) => {
                    let is_placeholder =
                        matches!(data.get(6..14), Some([0, 0, 0, 0, 0, 0, 0, 0] | [3, .., 0xFF, 0xFF]));
                    formulas.push(Formula { place: place(data), is_placeholder, has_result: true });
                }
                _ => {}
            }
        }
        Ok((formulas, results))
    }
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Empty => DataRef::Empty,
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::Bool(value) => DataRef::Bool(*value),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::Error(error) => DataRef::Error(error.clone()),
    }
}
