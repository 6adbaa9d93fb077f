//! What every format yields: the wanted columns of each row, as text.

use encoding_rs::Encoding;
use serde::Serialize;

use crate::error::{Error, Result, require};
use crate::feed::limits;
use crate::text::quoted;

/// The form in which names and values are compared: case and spacing aside, and 1.0 or 1,0 as 1.
pub fn normal(text: &str) -> String {
    let text = trimmed(text);
    let is_decimal = text.len() <= 15 && text.bytes().all(|b| b.is_ascii_digit() || b"+-.,".contains(&b));
    // 1,000 is a thousand to many.
    if is_decimal
        && text.len() > 1
        && text.split_once(',').is_none_or(|(_, digits)| digits.len() != 3)
        && let Ok(number) = text.replace(',', ".").parse::<f64>()
    {
        return (number + 0.0).to_string();
    }
    match text.contains(char::is_whitespace) {
        true => text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase(),
        false => text.to_lowercase(),
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Column {
    pub name: String,
    /// The configuration key that names it.
    pub key: String,
    pub required: bool,
}

impl Column {
    pub fn new(name: &str, key: &str, required: bool) -> Self {
        Self { name: name.into(), key: key.into(), required }
    }
}

/// Whether a last line that has no line end counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Tail {
    Read,
    Skip,
}

pub struct Request<'a> {
    /// Empty asks for all of them, to draft a mapping from.
    pub columns: Vec<&'a Column>,
    pub sheet: Option<&'a str>,
    pub code_page: Option<&'static Encoding>,
    pub tail: Tail,
}

#[derive(Debug, Default)]
pub struct Table {
    /// For `check` to show.
    pub format: String,
    pub sheet: Option<String>,
    /// The names of a record's cells.
    pub names: Vec<String>,
    pub records: Vec<Record>,
    pub guessed_code_page: bool,
    /// The text's last line has no line end, so its writer may not be done.
    pub unterminated: bool,
    /// The cell of the last record that ends such a line.
    pub last_cell: Option<usize>,
}

#[derive(Debug)]
pub struct Record {
    pub line: u64,
    pub cells: Result<Vec<String>, String>,
}

impl Table {
    pub fn new(format: impl Into<String>, selection: &Selection) -> Self {
        Self { format: format.into(), names: selection.names.clone(), ..Self::default() }
    }

    pub fn push(&mut self, line: u64, cells: Result<Vec<String>, String>) -> Result<()> {
        require!(
            self.records.len() < limits::ROWS,
            "it has over {} rows, the limit; export fewer",
            limits::ROWS
        );
        self.records.push(Record { line, cells });
        Ok(())
    }
}

/// A cell without its padding, or the `="..."` that keeps a spreadsheet from changing it.
pub fn trimmed(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{200b}');
    let inner =
        cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inner.map_or(cell, str::trim)
}

/// Where the wanted columns lie in a header.
pub struct Selection {
    pub names: Vec<String>,
    pub places: Vec<Option<usize>>,
}

impl Selection {
    pub fn cells(&self, mut cell: impl FnMut(usize) -> String) -> Vec<String> {
        self.places.iter().map(|place| place.map(&mut cell).unwrap_or_default()).collect()
    }
}

/// The places of `name`. Where a name is repeated, `name#2` is its second column.
fn places(header: &[String], name: &str) -> Vec<usize> {
    let all = |name: &str| {
        let name = normal(name);
        (0..header.len()).filter(|&i| header[i] == name).collect::<Vec<_>>()
    };
    let nth = name
        .rsplit_once('#')
        .and_then(|(name, n)| all(name).get(n.parse::<usize>().ok()?.checked_sub(1)?).copied());
    Some(all(name)).filter(|found| !found.is_empty()).unwrap_or(nth.into_iter().collect())
}

impl Request<'_> {
    /// How well a row would do as the header: the number of required columns that it names.
    pub fn score(&self, row: &[String]) -> usize {
        let header: Vec<String> = row.iter().map(|name| normal(name)).collect();
        if self.columns.is_empty() {
            // With nothing to look for, it is the widest row of words.
            let words = header.iter().filter(|name| name.chars().any(char::is_alphabetic)).count();
            return if 5 * words >= 4 * header.iter().filter(|name| !name.is_empty()).count() {
                words
            } else {
                0
            };
        }
        self.columns
            .iter()
            .filter(|column| column.required && !places(&header, &column.name).is_empty())
            .count()
    }

    /// The first of the best candidates for a header, with its score.
    pub fn best<'r>(&self, rows: impl Iterator<Item = &'r Vec<String>>) -> (usize, usize) {
        let mut best = (0, 0);
        for (i, row) in rows.enumerate() {
            // A row of data can be all words too, so a later row must be clearly wider.
            let to_beat = if self.columns.is_empty() { best.1 + best.1 / 2 } else { best.1 };
            best = Some((i, self.score(row))).filter(|(_, score)| *score > to_beat).unwrap_or(best);
        }
        best
    }

    pub fn select(&self, header: &[String]) -> Result<Selection> {
        if self.columns.is_empty() {
            let names = header.iter().map(|name| trimmed(name).to_owned()).collect();
            return Ok(Selection { names, places: (0..header.len()).map(Some).collect() });
        }
        let normal_header: Vec<String> = header.iter().map(|name| normal(name)).collect();
        let place = |column: &&Column| match places(&normal_header, &column.name)[..] {
            [] if column.required => Err(missing(column, header)),
            [] => Ok(None),
            [place] => Ok(Some(place)),
            ref several => Err(Error::new(format!(
                "{} columns are called {}; set {} to {} for the first, {} for the second",
                several.len(),
                quoted(&column.name),
                column.key,
                quoted(&format!("{}#1", column.name)),
                quoted(&format!("{}#2", column.name)),
            ))),
        };
        let places = self.columns.iter().map(place).collect::<Result<_>>()?;
        Ok(Selection { names: self.columns.iter().map(|column| column.name.clone()).collect(), places })
    }
}

/// It names only a near miss: the row may be no header at all, but a patient's details.
pub fn missing(column: &Column, header: &[String]) -> Error {
    let near = header
        .iter()
        .find(|name| name.len() < 100 && strsim::jaro_winkler(&normal(name), &normal(&column.name)) > 0.88);
    let hint = near.map_or("`trialwatch init --from FILE` drafts a mapping".into(), |name| {
        format!("is it {}?", quoted(name))
    });
    Error::new(format!(
        "it has no column {}; set {} to the right name ({hint})",
        quoted(&column.name),
        column.key
    ))
}
