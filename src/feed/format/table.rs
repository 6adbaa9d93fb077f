//! What every format yields: the wanted columns of each row, as text.

use crate::error::{Result, require};
use crate::feed::limits;
use crate::subjects::RowFault;

#[derive(Debug, Default)]
pub struct Table {
    /// For `check` to show.
    pub format: String,
    pub sheet: Option<String>,
    /// The names of a record's cells.
    pub names: Vec<String>,
    pub records: Vec<TableRow>,
    pub guessed_code_page: bool,
    /// The text's last line has no line end, so its writer may not be done.
    pub unterminated: bool,
    /// The cell of the last record that ends such a line.
    pub last_cell: Option<usize>,
    /// Of all its cells. A small file can repeat one long text in every row.
    bytes: u64,
}

#[derive(Debug)]
pub struct TableRow {
    pub line: u64,
    pub cells: Result<Vec<String>, RowFault>,
}

impl Table {
    pub fn new(format: impl Into<String>, names: &[String]) -> Self {
        Self { format: format.into(), names: names.into(), ..Self::default() }
    }

    /// Whether its file had nothing at all in it, not even a header.
    pub fn is_void(&self) -> bool {
        self.names.is_empty() && self.records.is_empty()
    }

    pub fn push(&mut self, line: u64, cells: Result<Vec<String>, RowFault>) -> Result<()> {
        check_rows(self.records.len() as u64 + 1)?;
        self.bytes += cells.iter().flatten().map(|cell| 1 + cell.len() as u64).sum::<u64>();
        require!(
            self.bytes <= limits::FILE_BYTES,
            "its cells are over the limit of 256 MiB; export fewer rows"
        );
        self.records.push(TableRow { line, cells });
        Ok(())
    }
}

pub fn check_rows(rows: u64) -> Result<()> {
    require!(rows <= limits::ROWS, "it has over {} rows, the limit; export fewer", limits::ROWS);
    Ok(())
}
