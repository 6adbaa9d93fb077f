//! An export as drafting sees it: its rows, and the profile of every column.

use crate::error::{Result, require};
use crate::feed::format::{self, Request};
use crate::feed::mapping::ids;
use crate::feed::mapping::profile::ColumnProfile;
use crate::subjects::Reason;

#[derive(Clone)]
pub struct ExportSample {
    pub(super) name: String,
    pub(super) format: String,
    pub(super) member: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) rows: Vec<Vec<String>>,
    pub(super) columns: Vec<ColumnProfile>,
}

impl ExportSample {
    pub fn read(name: &str, bytes: &[u8], sheet: Option<&str>, member: Option<&str>) -> Result<Self> {
        let request = Request { sheet, member, ..Request::default() };
        let table = format::table(name, bytes, &request)?;
        require!(!table.is_void(), "{}", Reason::EmptyFile.words(name));
        let mut rows: Vec<_> = table.records.into_iter().filter_map(|record| record.cells.ok()).collect();
        rows.pop_if(|last| last.first().is_some_and(|first| ids::is_summary(first, false)));
        let named = table.names.iter().enumerate().filter(|(_, name)| !name.is_empty());
        let columns = named
            .map(|(place, name)| ColumnProfile::new(place, name, rows.iter().map(Vec::as_slice)))
            .collect();
        let (format, sheet) = (table.format, table.sheet);
        Ok(Self { name: name.into(), format, member: member.map(String::from), sheet, rows, columns })
    }

    /// Keeps the rows whose cell at `place` passes, as `where` would.
    pub(super) fn retain(&mut self, place: usize, passes: impl Fn(&str) -> bool) {
        let before = self.rows.len();
        self.rows.retain(|cells| passes(&cells[place]));
        for column in self.columns.iter_mut().filter(|_| self.rows.len() < before) {
            *column = ColumnProfile::new(column.place, &column.name, self.rows.iter().map(Vec::as_slice));
        }
    }

    /// The column whose key is the first of `names` that any has.
    pub(super) fn named(&self, names: &str) -> Option<&ColumnProfile> {
        names.split_whitespace().find_map(|name| self.columns.iter().find(|column| column.key == name))
    }

    /// The columns that fit, the likeliest of `names` first. A name that equals one beats a name that contains one.
    pub(super) fn candidates(
        &self,
        names: &str,
        fits: impl Fn(&ColumnProfile) -> bool,
    ) -> Vec<&ColumnProfile> {
        let rank = |key: &str| {
            let equal = names.split_whitespace().position(|name| key == name).map(|place| (0, place));
            let within = names.split_whitespace().position(|name| name.len() > 2 && key.contains(name));
            equal.or(within.map(|place| (1, place)))
        };
        let mut found: Vec<_> =
            self.columns.iter().filter(|it| rank(&it.key).is_some() && fits(it)).collect();
        found.sort_by_key(|column| rank(&column.key));
        found
    }

    pub(super) fn pick(&self, names: &str, fits: impl Fn(&ColumnProfile) -> bool) -> Option<&ColumnProfile> {
        self.candidates(names, fits).first().copied()
    }

    /// How an ADaM dataset describes its parameters.
    pub(super) fn parameters(&self) -> impl Iterator<Item = &String> {
        ["param", "paramcd"].into_iter().filter_map(|key| self.named(key)).flat_map(|it| it.values.keys())
    }
}
