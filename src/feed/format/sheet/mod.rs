//! A workbook's rows as its sheet shows them, whichever kind of workbook it is.

mod formulas;
mod style;

use std::collections::HashMap;

use calamine::Dimensions;

pub use formulas::{Calculation, CellAddress, Formula};
pub use style::Style;

use super::cell::{Cell, Purpose, normal};
use super::request::{Header, Selection};
use super::{Request, Table};
use crate::error::{Error, Result, require};
use crate::feed::limits;
use crate::text::{listed, quoted};

const MOST_COLUMNS: u32 = 16_384;

pub trait Workbook {
    fn sheets(&self) -> Vec<String>;

    /// Visits a sheet's cells row by row, until `visit` says to stop.
    fn cells(&mut self, sheet: &str, visit: &mut dyn FnMut(CellAddress, Cell) -> Result<bool>) -> Result<()>;

    fn merges(&mut self, sheet: &str) -> Result<Vec<Dimensions>>;

    /// A sheet's formulas in the columns that are `wanted`, and how far their results can be trusted.
    fn formulas(&mut self, sheet: &str, wanted: &dyn Fn(u32) -> bool) -> Result<(Vec<Formula>, Calculation)>;
}

pub fn read(workbook: &mut dyn Workbook, format: &str, request: &Request) -> Result<Table> {
    let Some((sheet, header)) = find(workbook, request)? else { return Ok(Table::default()) };
    let selection = request.select(&header.names)?;
    let is_wanted = |column: u32| selection.places.contains(&Some(column as usize));
    let (formulas, results) = workbook.formulas(&sheet, &is_wanted)?;
    let mut merged = Merged::new(workbook.merges(&sheet)?, &selection);
    let format = format!("{format}, sheet {}, header on row {}", quoted(&sheet), header.row + 1);
    let mut table = Table::new(format, &selection.names);
    rows(workbook, &sheet, &results.distrust(&formulas), |at, row| {
        merged.move_to(at, row);
        let filled = || row.iter().filter(|cell| !cell.is_empty());
        let is_furniture = filled().eq([&Cell::text("EOF")]) || merged.is_banner(&selection);
        let has_numbered_id = row
            .get(selection.id())
            .is_some_and(|id| texts(std::slice::from_ref(id))[0].contains(char::is_numeric));
        let line = u64::from(at) + 1;
        if at as usize > header.row
            && !is_furniture
            && (has_numbered_id || !selection.is_repeated(&header.names, &texts(row), line)?)
        {
            let cell = |i: usize| merged.cell(i).or(row.get(i)).cloned().unwrap_or(Cell::EMPTY);
            table.push(line, Ok(selection.cells(cell)))?;
        }
        Ok(true)
    })?;
    table.sheet = Some(sheet);
    Ok(table)
}

fn texts(row: &[Cell]) -> Vec<String> {
    row.iter().map(|cell| cell.clone().into_text(Purpose::Display, &[])).collect()
}

/// The sheet to read, and its header with its row in the sheet. `None` if all are empty.
fn find(workbook: &mut dyn Workbook, request: &Request) -> Result<Option<(String, Header)>> {
    let (sheets, mut found) = (workbook.sheets(), Vec::<(String, Header)>::new());
    let asked: Vec<&String> = sheets
        .iter()
        .filter(|name| request.sheet.is_none_or(|sheet| normal(sheet) == normal(name)))
        .collect();
    require!(!asked.is_empty(), "it has no such sheet; set `sheet` to one of {}", listed(sheets.iter()));
    for name in asked {
        let (mut places, mut top) = (Vec::new(), Vec::new());
        rows(workbook, name, &HashMap::new(), |at, row| {
            places.push(at as usize);
            top.push(texts(row));
            Ok(top.len() < limits::TITLE_ROWS)
        })?;
        // With no columns to look for, the fullest sheet is the likeliest.
        let weight = if request.columns.is_empty() { top.len() } else { 1 };
        let placed =
            |header: Header| Header { row: places[header.row], score: header.score * weight, ..header };
        found.extend(request.header(&top).map(|header| (name.clone(), placed(header))));
        let best = found.iter().map(|(_, header)| header.score).max();
        found.retain(|(_, header)| Some(header.score) == best);
    }
    if found.len() > 1 && !request.columns.is_empty() {
        request.select(&found[0].1.names)?;
        return Err(Error::new(format!(
            "the sheets {} all have these columns; set `sheet` to the one to read",
            listed(found.iter().map(|(name, _)| name))
        )));
    }
    Ok(found.into_iter().next())
}

/// Visits each row that has a value. `marks` take the place of the cells that cannot be believed.
fn rows(
    workbook: &mut dyn Workbook,
    sheet: &str,
    marks: &HashMap<CellAddress, &str>,
    mut visit: impl FnMut(u32, &[Cell]) -> Result<bool>,
) -> Result<()> {
    let (mut at, mut row, mut bytes, mut goes_on) = (0, Vec::new(), 0, true);
    workbook.cells(sheet, &mut |place @ (line, column), cell| {
        if line != at {
            goes_on = row.is_empty() || visit(at, &row)?;
            (at, bytes) = (line, 0);
            row.clear();
        }
        let cell = marks.get(&place).map_or(cell, |mark| Cell::text(mark));
        bytes += cell.size();
        require!(
            bytes <= limits::ROW_BYTES,
            "row {}: it is over the limit of 1 MiB; shorten its cells",
            u64::from(at) + 1
        );
        if !cell.is_empty() && column < MOST_COLUMNS {
            row.resize(row.len().max(column as usize + 1), Cell::EMPTY);
            row[column as usize] = cell;
        }
        Ok(goes_on)
    })?;
    if goes_on && !row.is_empty() { visit(at, &row).map(drop) } else { Ok(()) }
}

/// Merged cells, each of which shows its first cell's value all over.
struct Merged {
    /// Those that begin further down, the nearest last.
    ahead: Vec<Dimensions>,
    /// By the place of a wanted column.
    open: HashMap<usize, (Dimensions, Cell)>,
    wanted: Vec<usize>,
}

impl Merged {
    fn new(mut ahead: Vec<Dimensions>, selection: &Selection) -> Self {
        ahead.sort_by_key(|merge| std::cmp::Reverse(merge.start));
        Self { ahead, open: HashMap::new(), wanted: selection.places.iter().flatten().copied().collect() }
    }

    fn move_to(&mut self, at: u32, row: &[Cell]) {
        while let Some(merge) = self.ahead.pop_if(|merge| merge.start.0 <= at) {
            let first = row.get(merge.start.1 as usize).filter(|_| merge.start.0 == at);
            let covered =
                self.wanted.iter().filter(|&&i| (merge.start.1..=merge.end.1).contains(&(i as u32)));
            self.open.extend(covered.map(|&i| (i, (merge, first.cloned().unwrap_or(Cell::EMPTY)))));
        }
        self.open.retain(|_, (merge, _)| merge.end.0 >= at);
    }

    fn cell(&self, i: usize) -> Option<&Cell> {
        self.open.get(&i).map(|(_, cell)| cell)
    }

    /// Whether one cell runs over the id and another column, as a site's heading or a footnote does.
    fn is_banner(&self, selection: &Selection) -> bool {
        let over = |i: &usize| self.open.get(i).map(|(merge, _)| merge);
        let id = selection.id();
        over(&id).is_some_and(|merge| self.wanted.iter().any(|i| *i != id && over(i) == Some(merge)))
    }
}
