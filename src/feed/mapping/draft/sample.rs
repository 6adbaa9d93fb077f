//! An export as drafting sees it: every column, with its values.

use std::collections::BTreeMap;

use crate::error::{Result, require};
use crate::feed::format::{self, Request, Table, normal};
use crate::feed::mapping::{ids, values};
use crate::subjects::Reason;

pub struct ExportSample {
    pub(super) name: String,
    pub(super) member: Option<String>,
    pub(super) table: Table,
    pub(super) columns: Vec<SampleColumn>,
}

pub struct SampleColumn {
    pub place: usize,
    pub name: String,
    /// Its name in small letters and digits alone.
    pub key: String,
    /// Each with its number of rows. Blanks are left out.
    pub values: BTreeMap<String, usize>,
}

impl SampleColumn {
    pub fn filled(&self) -> usize {
        self.values.values().sum()
    }
}

impl ExportSample {
    pub fn read(name: &str, bytes: &[u8], sheet: Option<&str>, member: Option<&str>) -> Result<Self> {
        let request = Request { sheet, member, ..Request::default() };
        let mut table = format::table(name, bytes, &request)?;
        require!(!table.is_void(), "{}", Reason::EmptyFile.words(name));
        let is_total = |cells: &Vec<String>| cells.first().is_some_and(|first| ids::is_summary(first, false));
        table.records.retain(|record| record.cells.is_ok());
        table.records.pop_if(|last| last.cells.as_ref().is_ok_and(is_total));
        let column = |(place, name): (usize, &String)| {
            let key = name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
            SampleColumn { place, name: name.clone(), key, values: BTreeMap::new() }
        };
        let mut columns: Vec<SampleColumn> = table.names.iter().enumerate().map(column).collect();
        for (column, cell) in rows(&table).flat_map(|cells| cells.iter().enumerate()) {
            match columns[column].values.get_mut(cell) {
                Some(rows) => *rows += 1,
                None if values::is_blank(&normal(cell)) => {}
                None => drop(columns[column].values.insert(cell.clone(), 1)),
            }
        }
        columns.retain(|column| !column.name.is_empty());
        Ok(Self { name: name.into(), member: member.map(String::from), table, columns })
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Vec<String>> {
        rows(&self.table)
    }

    /// The column that `fits` with the likeliest of `names`. A name that equals one beats a name that contains one.
    pub(super) fn pick(&self, names: &str, fits: impl Fn(&SampleColumn) -> bool) -> Option<&SampleColumn> {
        let first = |is: &dyn Fn(&str, &str) -> bool| {
            let named = |likely| self.columns.iter().find(|column| fits(column) && is(&column.key, likely));
            names.split_whitespace().find_map(named)
        };
        first(&|key, likely| key == likely)
            .or_else(|| first(&|key, likely| likely.len() > 2 && key.contains(likely)))
    }
}

fn rows(table: &Table) -> impl Iterator<Item = &Vec<String>> {
    table.records.iter().filter_map(|record| record.cells.as_ref().ok())
}
