//! What is needed to read any one of a table's rows.

use super::dates::Dates;
use super::timestamp::Timestamp;
use super::{CellOrder, Mapping, values};
use crate::subjects::RowFault;

pub struct RowReader<'a> {
    pub mapping: &'a Mapping,
    pub layout: CellOrder,
    pub dates: Dates<'a>,
    pub guessed_code_page: bool,
    /// Some of its outcomes have a percent sign.
    pub has_percentages: bool,
}

impl RowReader<'_> {
    pub(super) fn timestamp(&self, cell: &str, column: &str) -> Result<Option<Timestamp>, RowFault> {
        if cell.is_empty() || self.mapping.is_absent(cell) {
            return Ok(None);
        }
        values::check_sound(cell, column)?;
        self.dates.parse(cell)
    }
}
