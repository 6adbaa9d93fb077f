//! One row's start, under any endpoint.

use chrono::NaiveDate;

use super::numbers::MOST_DAYS;
use super::row_reader::RowReader;
use super::values;
use crate::subjects::{Flaw, RowFault};

impl RowReader<'_> {
    /// A partial start stands for its first day, so that no follow-up runs past the cut-off.
    pub(super) fn start(&self, cells: &[String]) -> Result<Option<NaiveDate>, RowFault> {
        let Some((column, place)) = self.mapping.start_column().zip(self.layout.start) else {
            return Ok(None);
        };
        let cell = &cells[place];
        let is_a_time = || values::number(cell).is_some_and(|(number, _)| number < MOST_DAYS);
        match self.timestamp(cell, &column.name) {
            Ok(when) => Ok(when.map(|when| self.dates.first_day(cell, when.date))),
            Err(_) if is_a_time() => Err(Flaw::StartIsATime.of(cell).in_column(&column.name)),
            Err(fault) => Err(fault),
        }
    }
}
