//! What one column's cells are. `init` drafts from it, and the guards check a mapping against it.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::{dates, timing, values};
use crate::feed::format::normal;

/// A column with more values than this holds no codes, and its values are never shown.
const MOST_CODES: usize = 12;

#[derive(Clone)]
pub struct ColumnProfile {
    /// Among a row's cells.
    pub place: usize,
    pub name: String,
    /// Its name in small letters and digits alone.
    pub key: String,
    /// Each with its number of rows. Blanks are left out.
    pub values: BTreeMap<String, usize>,
}

impl ColumnProfile {
    pub fn new<'r>(place: usize, name: &str, rows: impl Iterator<Item = &'r [String]>) -> Self {
        let mut counts = HashMap::<&str, usize>::default();
        rows.for_each(|cells| *counts.entry(&cells[place]).or_default() += 1);
        let filled = counts.into_iter().filter(|(cell, _)| !values::is_blank(&normal(cell)));
        Self {
            place,
            name: name.into(),
            key: name.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect(),
            values: filled.map(|(cell, rows)| (cell.into(), rows)).collect(),
        }
    }

    pub fn filled(&self) -> usize {
        self.values.values().sum()
    }

    pub fn rows_with(&self, test: impl Fn(&str) -> bool) -> usize {
        self.values.iter().filter(|(cell, _)| test(cell)).map(|(_, rows)| rows).sum()
    }

    fn is_mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        2 * self.rows_with(test) > self.filled()
    }

    pub fn has_codes(&self) -> bool {
        (1..=MOST_CODES).contains(&self.values.len())
    }

    /// Measurements, some of which may be written as `<0.8`.
    pub fn has_numbers(&self) -> bool {
        self.is_mostly(|cell| values::number(cell).or(values::limit(cell)).is_some())
    }

    /// Lengths of time, with or without their units.
    pub fn has_times(&self) -> bool {
        self.is_mostly(|cell| timing::time_in(cell).is_some_and(|(time, _)| time >= 0.0)) && !self.has_dates()
    }

    pub fn has_dates(&self) -> bool {
        self.is_mostly(dates::is_date)
    }

    fn numbers(&self) -> impl Iterator<Item = f64> {
        self.values.keys().filter_map(|cell| Some(values::number(cell)?.0))
    }

    pub fn is_whole(&self) -> bool {
        self.numbers().all(|number| number.fract() == 0.0)
    }

    /// Its least and its greatest number.
    pub fn range(&self) -> Option<(f64, f64)> {
        self.numbers().reduce(f64::min).zip(self.numbers().reduce(f64::max))
    }

    /// Whether its numbers are too small for years or for Excel's or SAS's day numbers, as those are
    /// that begin the intervals of a start-stop file.
    pub fn has_interval_starts(&self) -> bool {
        self.has_numbers() && self.range().is_some_and(|(least, _)| least < dates::FIRST_YEAR.into())
    }
}
