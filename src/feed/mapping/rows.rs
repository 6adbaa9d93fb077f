//! A table's rows into one finding for each subject. Nothing is guessed.

use std::collections::{BTreeMap, HashMap};

use chrono::NaiveDate;
use foldhash::fast::RandomState;

use super::dates::Dates;
use super::{Labels, Mapping, Repeats, Test, meaning};
use crate::error::Result;
use crate::feed::format::{Record, Table, normal};
use crate::feed::limits;
use crate::text::quoted;
use crate::trial::{Arm, Finding, Reading, Rejection, Row, Tally, Value, subject_key};

/// A file as it was read, with the figures that `check` shows.
#[derive(Debug, Default)]
pub struct Read {
    pub reading: Reading,
    pub format: String,
    /// Rows that `where` left out.
    pub left_out: usize,
    /// Failures that are pending until their subjects are assessed.
    pub held: usize,
    /// Rows with each outcome value, and what it means.
    pub values: BTreeMap<String, (usize, &'static str)>,
    /// The last line has no line end.
    pub unterminated: bool,
}

/// What one row says.
#[derive(Clone, Copy)]
struct Said {
    line: u64,
    success: Option<bool>,
    is_listed_pending: bool,
    arm: Option<Arm>,
    date: Option<NaiveDate>,
    /// The assessment's value or day, and the day that it counts from.
    assessment: [Option<f64>; 2],
}

/// A subject's rows. Most have one, which takes no allocation.
struct Subject<'a> {
    id: &'a str,
    first: Option<Said>,
    more: Vec<Said>,
    has_bad_row: bool,
    rows: usize,
}

const SUBJECT: usize = 0;
const OUTCOME: usize = 1;
const DATE: usize = 2;
const ARM: usize = 3;

struct Reader<'a> {
    mapping: &'a Mapping,
    dates: Dates<'a>,
    guessed_code_page: bool,
    /// Where the assessment's cells start.
    assessment: usize,
}

fn is_blank(normal: &str) -> bool {
    normal.is_empty() || normal == "na"
}

/// The id that a cell holds, or nothing. A spreadsheet or pandas turns the id 1001 into 1001.0.
pub fn id_in(cell: &str) -> &str {
    let whole = cell.strip_suffix(".0").or(cell.strip_suffix(",0"));
    whole.filter(|id| id.bytes().all(|b| b.is_ascii_digit())).unwrap_or(if cell == "NA" { "" } else { cell })
}

pub fn read(table: Table, mapping: &Mapping) -> Result<Read> {
    let filters = ARM + usize::from(mapping.arm.is_some());
    let assessment = filters + mapping.filters.len();
    let is_kept = |cells: &[String]| {
        mapping.filters.iter().zip(&cells[filters..]).all(|((_, wanted), cell)| wanted.has(&normal(cell)))
    };
    let kept: Vec<&Record> =
        table.records.iter().filter(|record| record.cells.as_deref().map_or(true, is_kept)).collect();
    let has_days =
        mapping.assessed.as_ref().is_some_and(|assessed| matches!(assessed.test, Test::DaysSince(..)));
    let date_cells = kept
        .iter()
        .filter_map(|record| Some((record.line, record.cells.as_ref().ok()?)))
        .flat_map(|(line, cells)| {
            let more = if has_days { &cells[assessment..] } else { &[] };
            std::iter::once(&cells[DATE])
                .chain(more)
                .filter(|cell| !cell.is_empty())
                .map(move |cell| (line, cell.as_str()))
        });
    let dates = Dates::new(mapping.date_format.as_ref(), date_cells)?;
    let reader = Reader { mapping, dates, guessed_code_page: table.guessed_code_page, assessment };
    let cut_line = table.records.last().filter(|_| may_be_cut(&table, mapping)).map(|record| record.line);

    let mut read = Read { left_out: table.records.len() - kept.len(), ..Read::default() };
    let mut tally = Tally { read: table.records.len(), filtered_out: read.left_out, ..Tally::default() };
    let (mut subjects, mut places) = (
        Vec::<Subject>::with_capacity(kept.len()),
        HashMap::with_capacity_and_hasher(kept.len(), RandomState::default()),
    );
    for &Record { line, ref cells } in kept {
        let cells = match cells {
            Ok(_) if cut_line == Some(line) => {
                Err("the last line may be cut short; if it is whole, end it with a line break".into())
            }
            Ok(cells) if cells[..filters].iter().all(String::is_empty) => {
                tally.filtered_out += 1;
                continue;
            }
            Ok(cells) => reader.subject(&cells[SUBJECT]).map(|id| (id, cells)),
            Err(reason) => Err(reason.clone()),
        };
        match cells {
            Err(reason) => {
                tally.nameless += 1;
                read.reading.rejected.push(Rejection { line, subject: None, reason });
            }
            Ok((id, cells)) => {
                let place = *places.entry(subject_key(id)).or_insert(subjects.len());
                if place == subjects.len() {
                    subjects.push(Subject { id, first: None, more: Vec::new(), has_bad_row: false, rows: 0 });
                }
                subjects[place].rows += 1;
                match (reader.said(line, cells, &mut read.values), &mut subjects[place]) {
                    (Ok(said), Subject { first: first @ None, .. }) => *first = Some(said),
                    (Ok(said), subject) => subject.more.push(said),
                    // In a running log a later row mends an earlier one.
                    (Err(reason), subject) => {
                        (subject.first, subject.has_bad_row) = (None, true);
                        subject.more.clear();
                        read.reading.rejected.push(Rejection { line, subject: Some(id.into()), reason });
                    }
                }
            }
        }
    }
    for subject in &subjects {
        if subject.has_bad_row
            && mapping.repeats == Repeats::Last
            && subject.first.is_some_and(|said| said.success.is_some())
        {
            read.reading.rejected.retain(|bad| {
                bad.subject.as_ref().is_none_or(|id| subject_key(id) != subject_key(subject.id))
            });
        } else if subject.has_bad_row {
            tally.rejected += subject.rows;
            continue;
        }
        match reader.join(subject, &mut read.held) {
            Ok(row) => {
                match row.finding {
                    Finding::Known(_) => {
                        (tally.outcomes, tally.spare) = (tally.outcomes + 1, tally.spare + subject.rows - 1)
                    }
                    Finding::Pending | Finding::Blank => tally.pending += subject.rows,
                }
                read.reading.rows.push(row);
            }
            Err((line, reason)) => {
                tally.rejected += subject.rows;
                read.reading.rejected.push(Rejection { line, subject: Some(subject.id.into()), reason })
            }
        }
    }
    if read.left_out > 0 {
        let ids = table
            .records
            .iter()
            .filter_map(|record| reader.subject(&record.cells.as_ref().ok()?[SUBJECT]).ok());
        read.reading.left_out =
            ids.filter(|id| places.insert(subject_key(id), 0).is_none()).map(String::from).collect();
    }
    read.reading.tally = tally;
    read.reading.rejected.sort_by_key(|bad| bad.line);
    Ok(Read { format: table.format.clone(), unterminated: table.unterminated, ..read })
}

/// Whether the cell that ends an unterminated file could be the start of something else.
fn may_be_cut(table: &Table, mapping: &Mapping) -> bool {
    let Some(cell) = table.last_cell else { return false };
    let column = || table.records.iter().filter_map(|record| Some(&record.cells.as_ref().ok()?[cell]));
    let Some(last) =
        table.records.last().and_then(|record| record.cells.as_ref().ok()).map(|cells| normal(&cells[cell]))
    else {
        return false;
    };
    let listed = |labels: &[&Labels]| {
        let others = labels.iter().filter(|labels| labels.given && !labels.has(&last));
        !last.is_empty() && others.flat_map(|labels| labels.values()).any(|value| value.starts_with(&last))
    };
    match cell {
        SUBJECT => {
            column().count() > 1
                && column().rev().skip(1).all(|id| id.len() > last.len())
                && column().any(|id| id.len() > last.len() && normal(id).starts_with(&last))
        }
        OUTCOME => listed(&[&mapping.success, &mapping.failure, &mapping.pending]),
        ARM if mapping.arm.is_some() => listed(&[&mapping.treatment, &mapping.control]),
        _ => false,
    }
}

impl Reader<'_> {
    fn subject<'c>(&self, cell: &'c str) -> Result<&'c str, String> {
        let id = id_in(cell);
        if id.is_empty() {
            Err(format!("the row has no subject; fill in {}", quoted(&self.mapping.subject.name)))
        } else if id.len() > limits::SUBJECT_BYTES || id.contains('\n') {
            Err("the subject's id is not one line of at most 200 bytes; check the row's quotes".into())
        } else if self.guessed_code_page && !id.is_ascii() {
            Err("the subject's id is in an unknown code page; set `encoding`, such as \"windows-1252\", or save as UTF-8".into())
        } else {
            Ok(id)
        }
    }

    fn said(
        &self,
        line: u64,
        cells: &[String],
        tally: &mut BTreeMap<String, (usize, &'static str)>,
    ) -> Result<Said, String> {
        let (mapping, outcome) = (self.mapping, normal(&cells[OUTCOME]));
        let labels =
            [(&mapping.success, "success"), (&mapping.failure, "failure"), (&mapping.pending, "pending")];
        let listed = meaning(labels, &outcome);
        let means = listed.unwrap_or(if is_blank(&outcome) { "pending" } else { "unknown" });
        match tally.get_mut(&cells[OUTCOME]) {
            Some((rows, _)) => *rows += 1,
            None => drop(tally.insert(cells[OUTCOME].clone(), (1, means))),
        }
        let unknown = |what: &str, cell: &str, keys: &str| {
            let hint = if self.guessed_code_page && !cell.is_ascii() { ", or set `encoding`" } else { "" };
            format!(
                "the {what} {} is unknown; mend it, or list it under {keys}{hint}",
                quoted(cell.lines().next().unwrap_or_default())
            )
        };
        if means == "unknown" {
            return Err(unknown("outcome", &cells[OUTCOME], "`success`, `failure` or `pending`"));
        }
        let arm = match mapping.arm.as_ref().map(|_| normal(&cells[ARM])) {
            None => Some(Arm::Treatment),
            Some(arm) => {
                match meaning([(&mapping.treatment, Arm::Treatment), (&mapping.control, Arm::Control)], &arm)
                {
                    None if !is_blank(&arm) => {
                        return Err(unknown(
                            "arm",
                            &cells[ARM],
                            "`treatment` or `control`, or leave it out with `where`",
                        ));
                    }
                    arm => arm,
                }
            }
        };
        Ok(Said {
            line,
            success: (means != "pending").then_some(means == "success"),
            is_listed_pending: listed == Some("pending") && !is_blank(&outcome),
            arm,
            date: if cells[DATE].is_empty() { None } else { self.dates.parse(&cells[DATE])? },
            assessment: self.assessment(&cells[self.assessment..])?,
        })
    }

    fn assessment(&self, cells: &[String]) -> Result<[Option<f64>; 2], String> {
        let Some(assessed) = &self.mapping.assessed else { return Ok([None; 2]) };
        let value = normal(&cells[0]);
        let day = |cell: &str| {
            self.dates
                .parse(cell)
                .map(|date| date.map(|date| chrono::Datelike::num_days_from_ce(&date).into()))
        };
        let not_a_number = |_| {
            format!("{} in {} is not a number; mend it", quoted(&cells[0]), quoted(&assessed.column.name))
        };
        Ok(match &assessed.test {
            Test::DaysSince(..) => [day(&cells[0])?, day(&cells[1])?],
            _ if is_blank(&value) => [None; 2],
            Test::NotBlank => [Some(1.0), None],
            Test::OneOf(labels) => [labels.has(&value).then_some(1.0), None],
            Test::AtLeast(_) => [Some(value.parse().map_err(not_a_number)?), None],
        })
    }

    fn is_assessed(&self, rows: impl Iterator<Item = Said> + Clone) -> bool {
        let most = |i: usize| rows.clone().filter_map(|said| said.assessment[i]).reduce(f64::max);
        match self.mapping.assessed.as_ref().map(|assessed| &assessed.test) {
            None => true,
            Some(Test::NotBlank | Test::OneOf(_)) => most(0).is_some(),
            Some(Test::AtLeast(least)) => most(0).is_some_and(|value| value >= *least),
            Some(Test::DaysSince(_, least)) => {
                most(0).zip(most(1)).is_some_and(|(day, since)| day - since >= *least)
            }
        }
    }

    /// The arm, the date and the outcome may each be on a different row.
    fn join(&self, subject: &Subject, held: &mut usize) -> Result<Row, (u64, String)> {
        let rows = subject.first.into_iter().chain(subject.more.iter().copied());
        let outcome = self.settle(rows.clone(), subject.id, "outcome", |said| said.success)?;
        let arm = self.settle(rows.clone(), subject.id, "arm", |said| said.arm)?.and_then(|said| said.arm);
        let line = outcome.or(subject.first).map_or(0, |said| said.line);
        let finding = match outcome.and_then(|said| said.success) {
            Some(false) if !self.is_assessed(rows.clone()) => {
                *held += 1;
                Finding::Pending
            }
            Some(success) => {
                let no_arm =
                    || (line, format!("{} has an outcome but no arm; fill it in", quoted(subject.id)));
                Finding::Known(Value { success, arm: arm.ok_or_else(no_arm)? })
            }
            None if rows.clone().any(|said| said.is_listed_pending) => Finding::Pending,
            None => Finding::Blank,
        };
        let date = outcome.and_then(|said| said.date).or_else(|| rows.filter_map(|said| said.date).max());
        Ok(Row { subject: subject.id.into(), finding, date, line })
    }

    /// The row whose `field` stands.
    fn settle<T: PartialEq>(
        &self,
        rows: impl Iterator<Item = Said> + Clone,
        id: &str,
        what: &str,
        field: impl Fn(&Said) -> Option<T>,
    ) -> Result<Option<Said>, (u64, String)> {
        let rows = rows.filter(|said| field(said).is_some());
        let Some(first) = rows.clone().next() else { return Ok(None) };
        let Some(other) = rows.clone().find(|said| field(said) != field(&first)) else {
            return Ok(Some(first));
        };
        if self.mapping.repeats == Repeats::Last {
            return Ok(rows.last());
        }
        let latest = rows.clone().max_by_key(|said| said.date).unwrap_or(first);
        if rows.clone().all(|said| {
            field(&said) == field(&latest) || said.date.is_some_and(|date| Some(date) < latest.date)
        }) {
            return Ok(Some(latest));
        }
        let mend = "mend one, map `columns.date`, or set repeats = \"last\"";
        Err((other.line, format!("the {what} of {} disagrees with line {}; {mend}", quoted(id), first.line)))
    }
}
