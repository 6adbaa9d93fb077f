//! A row's subject: its id, or that it has none, or is no subject at all.

use std::borrow::Cow;

use super::values::{has_digit, is_among};
use super::{Mapping, values};
use crate::feed::format::{Column, normal};
use crate::feed::limits;
use crate::subjects::{Flaw, RowFault};
use crate::text::without_zeros;

const SUMMARIES: &str = "total totals subtotal average mean median overall summe gesamt gesamtergebnis mittelwert \
                         moyenne totale totaal totalt promedio razem итого 合計 合计";
/// These could be someone's initials, or a site's code, unless they stand alone among numbered ids.
const SHORT_SUMMARIES: &str = "sum all avg count";
/// What a second header or a row of labels calls the column.
const HEADINGS: &str = "subject subj subjid usubjid patient participant record id identifier number no code unique \
                        study screening for the";

/// "Total", "Site 01 total" or "N = 40"; but "TOTAL-001" and "TOTAL 001" are a trial's subjects.
pub fn is_summary(cell: &str, are_numbered: bool) -> bool {
    if has_digit(cell) && !cell.contains([' ', '=']) {
        return false;
    }
    let cell = cell.to_lowercase();
    let words: Vec<&str> = cell.split([' ', ':', '(', ')']).filter(|word| !word.is_empty()).collect();
    let sums = |word: &&str| {
        is_among(SUMMARIES, word) || (are_numbered && words.len() == 1 && is_among(SHORT_SUMMARIES, word))
    };
    let is_numbered =
        matches!(words[..], ["total", number] if has_digit(number)) && !cell.contains([':', '(']);
    (words.iter().any(sums) && !is_numbered) || words.concat().starts_with("n=")
}

fn is_heading(cell: &str, column: &Column) -> bool {
    if has_digit(cell) {
        return cell.eq_ignore_ascii_case(&column.name);
    }
    let cell = normal(cell);
    let mut words = cell.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).peekable();
    let is_worded = cell.len() > 5 && words.peek().is_some() && words.all(|word| is_among(HEADINGS, word));
    is_worded || cell == normal(&column.name)
}

/// 1.23457E+11, or R's 1e+05.
fn has_exponent(id: &str) -> bool {
    id.split_once(['e', 'E']).is_some_and(|(digits, exponent)| {
        (exponent.starts_with('+') || digits.contains(['.', ',']))
            && id.replace(',', ".").parse::<f64>().is_ok()
    })
}

/// 01-Feb or Jan-13, as a spreadsheet writes what it took for a date.
fn is_a_date(id: &str) -> bool {
    let is_month = |word: &str| is_among("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", word);
    let is_number = |word: &str| word.len() <= 2 && word.parse::<u8>().is_ok();
    id.len() <= 6
        && id
            .split_once('-')
            .is_some_and(|(a, b)| (is_number(a) && is_month(b)) || (is_number(b) && is_month(a)))
}

/// A spreadsheet or pandas turns the id 1001 into 1001.0.
fn whole(cell: &str) -> &str {
    let whole = [".0", ",0", ".00", ",00"].iter().find_map(|zeros| cell.strip_suffix(zeros));
    whole.filter(|id| id.bytes().all(|byte| byte.is_ascii_digit())).unwrap_or(cell)
}

impl Mapping {
    /// Whether its rows name their subjects. If not, each row is one.
    pub fn has_ids(&self) -> bool {
        self.subject.iter().any(|column| column.required)
    }

    /// The same mapping with the ids of another, as its mark has them.
    pub fn with_ids(&self, mark: &str) -> Self {
        let column = |name: &str| Column::new(name, "columns.subject", !name.is_empty());
        let subject = mark.trim_end_matches('\n').split('\t').map(column).collect();
        Self { subject, ignore_zeros: mark.ends_with('\n'), ..self.clone() }
    }

    pub(super) fn ids_mark(&self) -> String {
        let names: Vec<&str> = self.subject.iter().map(|column| column.name.as_str()).collect();
        names.join("\t") + if self.ignore_zeros { "\n" } else { "" }
    }

    /// Whether the row is a total, or a header once more. `are_numbered` is true of most of the file's ids.
    pub(super) fn is_no_subject(&self, cells: &[String], are_numbered: bool) -> bool {
        let parts = &cells[..self.subject.len()];
        let sums = |cell: &String| {
            // "Total Care Clinic" is a site, if it has a patient beside it.
            let is_whole_id = || parts.len() > 1 && !parts.iter().any(|part| self.is_blank(part));
            let ends_so = || cell.rsplit(' ').next().is_some_and(|last| is_summary(last, false));
            is_summary(cell, are_numbered) && (!is_whole_id() || ends_so())
        };
        self.subject.iter().zip(parts).any(|(column, cell)| sums(cell) || is_heading(cell, column))
    }

    /// `cells` start with those of the id. Several are joined with dashes.
    pub fn id_in<'c>(&self, cells: &'c [String]) -> Result<Cow<'c, str>, RowFault> {
        let mut id = Cow::Borrowed(self.part(&self.subject[0], &cells[0])?);
        for (column, cell) in self.subject.iter().zip(cells).skip(1) {
            id = format!("{id}-{}", self.part(column, cell)?).into();
        }
        if id.len() > limits::SUBJECT_BYTES || id.contains('\n') {
            return Err(Flaw::IdTooLong.into());
        }
        Ok(if self.ignore_zeros { without_zeros(&id).into_string().into() } else { id })
    }

    fn part<'c>(&self, column: &Column, cell: &'c str) -> Result<&'c str, RowFault> {
        let id = whole(cell);
        if matches!(id, "None" | "-" | "?") || self.is_absent(id) {
            return Err(Flaw::NoSubject.in_column(&column.name));
        }
        values::check_sound(id, &column.name)?;
        if has_exponent(id) || is_a_date(id) {
            let flaw = if is_a_date(id) { Flaw::IdAsDate } else { Flaw::IdRounded };
            return Err(flaw.of(id).in_column(&column.name));
        }
        Ok(id)
    }
}
