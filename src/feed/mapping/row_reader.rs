//! What is needed to read any one of a table's rows.

use super::dates::Dates;
use super::profile::ColumnProfile;
use super::timestamp::Timestamp;
use super::{CellOrder, Condition, Mapping, values};
use crate::error::Result;
use crate::feed::format::{Table, TableRow};
use crate::subjects::RowFault;

pub struct RowReader<'a> {
    pub mapping: &'a Mapping,
    pub layout: CellOrder,
    pub dates: Dates<'a>,
    pub guessed_code_page: bool,
    /// Some of its outcomes have a percent sign.
    pub has_percentages: bool,
    pub has_baseline_percentages: bool,
    /// Its flag may say "Dead" and "Alive" without the feed's listing them.
    pub is_of_deaths: bool,
}

impl<'a> RowReader<'a> {
    /// Settles what one row cannot, from those that `where` has `kept`. It gives the profile of their starts too.
    pub fn new(
        mapping: &'a Mapping,
        table: &Table,
        kept: &[&TableRow],
    ) -> Result<(Self, Option<ColumnProfile>)> {
        let mut layout = mapping.layout();
        let rows = || kept.iter().filter_map(|record| record.cells.as_deref().ok());
        let start = mapping.start_column().zip(layout.start);
        // In a start-stop file, the column that is `start` by default holds no dates.
        let starts = start.and_then(|(column, place)| {
            Some(ColumnProfile::new(place, &column.name, rows()))
                .filter(|it| column.required || !it.has_interval_starts())
        });
        layout.start = starts.as_ref().map(|column| column.place);
        let all_rows = || table.records.iter().filter_map(|record| record.cells.as_deref().ok());
        let has_percentages = |i: usize| all_rows().any(|cells| cells[i].ends_with('%'));
        let has_measurements = mapping.threshold.is_some() || mapping.numbers.is_some();
        let reader = Self {
            mapping,
            layout,
            dates: dates(mapping, layout, kept)?,
            guessed_code_page: table.guessed_code_page,
            has_percentages: has_measurements && layout.outcome.is_some_and(has_percentages),
            has_baseline_percentages: layout.baseline.is_some_and(has_percentages),
            is_of_deaths: layout
                .outcome
                .is_some_and(|i| mapping.is_of_deaths(rows().map(|cells| cells[i].as_str()))),
        };
        Ok((reader, starts))
    }

    pub(super) fn timestamp(&self, cell: &str, column: &str) -> Result<Option<Timestamp>, RowFault> {
        if cell.is_empty() || self.mapping.is_absent(cell) {
            return Ok(None);
        }
        values::check_sound(cell, column)?;
        self.dates.parse(cell)
    }
}

/// How the rows write their dates, in every column that has some.
fn dates<'a>(mapping: &'a Mapping, layout: CellOrder, rows: &[&TableRow]) -> Result<Dates<'a>> {
    let mut places: Vec<usize> = [layout.date].into_iter().chain(layout.start).collect();
    if let Some(timing) = mapping.timing().filter(|timing| timing.has_end_dates) {
        places.extend(layout.timing..layout.timing + timing.time.len());
    }
    if mapping.assessed.as_ref().is_some_and(|assessed| matches!(assessed.test, Condition::DaysSince(..))) {
        places.extend(layout.assessment..layout.width);
    }
    let rows = rows.iter().filter_map(|record| Some((record.line, record.cells.as_ref().ok()?)));
    let cells = rows.flat_map(|(line, cells)| places.iter().map(move |&i| (line, cells[i].as_str())));
    Dates::new(
        mapping.date_format.as_ref(),
        cells.filter(|(_, cell)| !cell.is_empty() && !mapping.is_absent(cell)),
    )
}
