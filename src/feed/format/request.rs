//! What is asked of a file, and how the wanted columns are found in its header.

use encoding_rs::Encoding;
use serde::{Serialize, Serializer};

use super::cell::{Cell, Purpose, normal, trimmed};
use super::comments;
use crate::error::{Error, Result, require};
use crate::text::quoted;

#[derive(Clone, Debug, Serialize)]
pub struct Column {
    /// Empty stands for the first column, whatever it is called.
    pub name: String,
    /// The configuration key that names it.
    pub key: String,
    pub required: bool,
}

impl Column {
    pub fn new(name: &str, key: &str, required: bool) -> Self {
        Self { name: name.into(), key: key.into(), required }
    }

    /// A list of one is written as that column alone, as it was before its key took lists.
    pub fn one_or_many<S: Serializer>(columns: &[Self], to: S) -> Result<S::Ok, S::Error> {
        if let [one] = columns { one.serialize(to) } else { columns.serialize(to) }
    }

    fn purpose(&self) -> Purpose {
        match self.key.as_str() {
            "columns.subject" if self.required => Purpose::Id,
            "columns.date" => Purpose::Order,
            _ => Purpose::Other,
        }
    }
}

/// Whether a last line that has no line end counts.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tail {
    #[default]
    Read,
    Skip,
    /// An archive's checksum vouches for it.
    Whole,
}

#[derive(Clone, Default)]
pub struct Request<'a> {
    /// Empty asks for all of them, to draft a mapping from.
    pub columns: Vec<&'a Column>,
    /// For each of those, the values that the mapping lists.
    pub labels: Vec<Vec<String>>,
    /// Columns that follow those in a row, if the file has just one of that name.
    pub companions: Vec<&'static str>,
    pub sheet: Option<&'a str>,
    /// A pattern for the file to read in a zip.
    pub member: Option<&'a str>,
    pub code_page: Option<&'static Encoding>,
    pub tail: Tail,
}

pub struct Header {
    /// Its place among the rows, or that of its lower half.
    pub row: usize,
    pub names: Vec<String>,
    pub score: usize,
}

/// Where the wanted columns lie in a header.
pub struct Selection {
    pub names: Vec<String>,
    pub places: Vec<Option<usize>>,
    purposes: Vec<Purpose>,
    labels: Vec<Vec<String>>,
}

impl Selection {
    pub fn cells(&self, mut cell: impl FnMut(usize) -> Cell) -> Vec<String> {
        let cells = self.places.iter().map(|place| place.map_or(Cell::EMPTY, &mut cell));
        cells.enumerate().map(|(i, cell)| self.text(i, cell)).collect()
    }

    /// A cell of the `i`th wanted column.
    pub fn text(&self, i: usize, cell: Cell) -> String {
        cell.into_text(self.purposes[i], self.labels.get(i).map_or(&[], Vec::as_slice))
    }

    /// Whether a row is the `header` again. Fails if it heads other columns, as when exports are pasted together.
    pub fn is_repeated(&self, header: &[String], row: &[impl AsRef<str>], line: u64) -> Result<bool> {
        let id = header.get(self.id()).map(|name| trimmed(name)).filter(|name| !name.is_empty());
        if id.is_none_or(|id| !row.iter().any(|cell| trimmed(cell.as_ref()).eq_ignore_ascii_case(id))) {
            return Ok(row.iter().map(AsRef::as_ref).eq(header));
        }
        let [header, row]: [Vec<String>; 2] = [
            header.iter().map(|name| normal(name)).collect(),
            row.iter().map(|cell| normal(cell.as_ref())).collect(),
        ];
        let filled = || row.iter().filter(|cell| !cell.is_empty());
        let known = filled().filter(|cell| header.contains(cell)).count();
        if self.places.iter().flatten().all(|&i| row.get(i) == header.get(i)) {
            return Ok(true);
        }
        require!(
            known < 2 || 2 * known <= filled().count(),
            "line {line}: another table starts there, with other columns; give each table a file or a sheet of its own"
        );
        Ok(false)
    }

    /// The place of the subject's id, which every mapping asks for first.
    pub fn id(&self) -> usize {
        self.places.first().copied().flatten().unwrap_or(0)
    }
}

/// The places of `name`. Where a name is repeated, `name#2` is its second column.
fn places(header: &[String], name: &str) -> Vec<usize> {
    if name.is_empty() {
        return vec![0];
    }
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
    fn score(&self, row: &[String]) -> usize {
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

    /// The first of the best candidates for a header among a file's top rows.
    pub fn header(&self, rows: &[Vec<String>]) -> Option<Header> {
        let mut best: Option<Header> = None;
        for (row, names) in rows.iter().enumerate() {
            let stacked = row.checked_sub(1).and_then(|above| self.stacked(&rows[above], names));
            for names in std::iter::once(names).chain(&stacked) {
                let score = self.score(names);
                // A row of data can be all words too, so a later row must be clearly wider.
                let margin = if self.columns.is_empty() && stacked.is_none() { score / 3 } else { 0 };
                if best.as_ref().is_none_or(|best| score - margin > best.score) {
                    best = Some(Header { row, names: names.clone(), score });
                }
            }
        }
        best.map(|best| self.below_comments(rows, &best).unwrap_or(best))
    }

    /// The true header, if the `best` candidate is one of the comments above it.
    fn below_comments(&self, rows: &[Vec<String>], best: &Header) -> Option<Header> {
        let row = comments::end(rows).filter(|&row| row > best.row)?;
        let (names, score) = (&rows[row], self.score(&rows[row]));
        let is_header = match self.columns.is_empty() {
            true => score > 0 && comments::is_header(&best.names, names, &rows[row + 1..]),
            false => score >= best.score,
        };
        is_header.then(|| Header { row, names: names.clone(), score })
    }

    /// A header of two rows: the lower names, and the upper where the lower has none.
    fn stacked(&self, upper: &[String], lower: &[String]) -> Option<Vec<String>> {
        let name = |row: &[String], i: usize| row.get(i).filter(|name| !name.trim().is_empty()).cloned();
        let width = upper.len().max(lower.len());
        let fills = |row, other| (0..width).any(|i| name(row, i).is_some() && name(other, i).is_none());
        let is_words = lower.iter().all(|name| name.trim().is_empty() || name.contains(char::is_alphabetic));
        (fills(upper, lower) && (!self.columns.is_empty() || (is_words && fills(lower, upper))))
            .then(|| (0..width).map(|i| name(lower, i).or(name(upper, i)).unwrap_or_default()).collect())
    }

    pub fn select(&self, header: &[String]) -> Result<Selection> {
        if self.columns.is_empty() {
            let names = header.iter().map(|name| trimmed(name).to_owned()).collect();
            let (places, purposes) = (0..header.len()).map(|i| (Some(i), Purpose::Display)).unzip();
            return Ok(Selection { names, places, purposes, labels: self.labels.clone() });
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
        let mut found: Vec<_> = self.columns.iter().map(place).collect::<Result<_>>()?;
        let (mut names, mut purposes): (Vec<_>, Vec<_>) =
            self.columns.iter().map(|column| (column.name.clone(), column.purpose())).unzip();
        for &name in &self.companions {
            if let [place] = places(&normal_header, name)[..] {
                found.push(Some(place));
                names.push(name.into());
                purposes.push(Purpose::Other);
            }
        }
        Ok(Selection { names, places: found, purposes, labels: self.labels.clone() })
    }
}

/// It names only a near miss: the row may be no header at all, but a patient's details.
pub fn missing(column: &Column, header: &[String]) -> Error {
    if matches!(header, [all] if all.split(' ').any(|name| normal(name) == normal(&column.name))) {
        return Error::new("its columns are parted by spaces; export it with commas or tabs");
    }
    let near = header
        .iter()
        .find(|name| name.len() < 100 && strsim::jaro_winkler(&normal(name), &normal(&column.name)) > 0.88);
    let hint = near.map_or("`trialwatch init --from FILE` drafts a mapping".into(), |name| {
        format!("is it {}?", quoted(name))
    });
    let or = match column.key.as_str() {
        "columns.arm" => ", or if another file has the arms, make it a feed with gives = \"arm\"",
        "columns.event" => ", or map `censored` in its place",
        _ => "",
    };
    Error::new(format!(
        "it has no column {}; set {} to the right name ({hint}){or}",
        quoted(&column.name),
        column.key
    ))
}
