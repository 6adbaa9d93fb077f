//! A table's rows into one finding for each subject, with every row accounted for. Nothing is guessed.

use std::borrow::Cow;

use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::guards::Guards;
use super::incomplete::{may_be_cut, why_empty};
use super::join::{Joiner, Notes};
use super::labels::Means;
use super::outcome::By;
use super::row_meaning::{RowMeaning, Values};
use super::row_reader::RowReader;
use super::values::has_digit;
use super::without_ids::{numbered, summaries};
use super::{Mapping, Repeats, values};
use crate::error::{Error, Result};
use crate::feed::format::{Table, TableRow, normal};
use crate::subjects::{
    AtStart, Extract, Fact, Finding, Flaw, Rejection, Row, RowFault, Says, SubjectKey, Tally, subject_key,
};

/// A file as it was read, with the figures that `check` shows.
#[derive(Debug, Default)]
pub struct Parsed {
    pub extract: Extract,
    pub format: String,
    /// Rows that `where` left out.
    pub left_out: usize,
    pub notes: Notes,
    pub values: Values,
    /// The last line has no line end.
    pub unterminated: bool,
}

/// A subject's rows. Most have one, which takes no allocation.
struct SubjectRows<'a> {
    id: Cow<'a, str>,
    /// Of its first row.
    cells: &'a [String],
    /// Those since its last bad row.
    said: SmallVec<[RowMeaning; 1]>,
    has_bad_row: bool,
    rows: usize,
}

/// What most of a table's ids are like, if they are numbered.
#[derive(Clone, Copy)]
struct UsualId {
    /// The last of their parts to have a digit.
    place: usize,
    has_spaces: bool,
    /// If most have the same.
    len: Option<usize>,
}

impl UsualId {
    /// Whether a row's id is more like a note or a heading.
    fn is_unlike(self, cells: &[String]) -> bool {
        let id = &cells[self.place];
        let is_code =
            self.len == Some(id.len()) && id.len() > 3 && id.bytes().all(|byte| byte.is_ascii_uppercase());
        !(has_digit(id) || is_code) || (id.contains(' ') && !id.contains(['-', '_']) && !self.has_spaces)
    }
}

/// A table that is being read.
struct Sorter<'a> {
    reader: RowReader<'a>,
    usual: Option<UsualId>,
    subjects: Vec<SubjectRows<'a>>,
    places: HashMap<SubjectKey, usize>,
    /// The rows that give a result, if they have companion columns or several times for the guards.
    results: Vec<&'a [String]>,
    read: Parsed,
}

pub fn read(table: &Table, mapping: &Mapping) -> Result<Parsed> {
    let (layout, records) = (mapping.layout(), &table.records[..]);
    let rows = || records.iter().filter_map(|record| record.cells.as_deref().ok());
    let most =
        |test: &dyn Fn(&[String]) -> bool| 2 * rows().filter(|cells| test(cells)).count() > records.len();
    let numbered =
        (0..mapping.subject.len()).rfind(|&i| mapping.has_ids() && most(&|cells| has_digit(&cells[i])));
    let usual = numbered.map(|place| {
        let len = rows().nth(records.len() / 2).map(|cells| cells[place].len());
        let len = len.filter(|&len| most(&|cells| cells[place].len() == len));
        UsualId { place, has_spaces: most(&|cells| cells[place].contains(' ')), len }
    });
    let (kept, left_out): (Vec<&TableRow>, Vec<&TableRow>) = records
        .iter()
        .partition(|record| record.cells.as_deref().map_or(true, |cells| mapping.keeps(cells, layout)));
    let (reader, starts) = RowReader::new(mapping, table, &kept)?;
    let mut sorter = Sorter {
        reader,
        results: Vec::new(),
        usual,
        subjects: Vec::with_capacity(kept.len()),
        places: HashMap::with_capacity(kept.len()),
        read: Parsed {
            format: table.format.clone(),
            left_out: left_out.len(),
            unterminated: table.unterminated,
            ..Parsed::default()
        },
    };
    sorter.read.extract.tally =
        Tally { read: records.len(), filtered_out: left_out.len(), ..Tally::default() };

    let cut_line = records.last().filter(|_| may_be_cut(table, mapping, layout)).map(|record| record.line);
    let summaries = if mapping.has_ids() { HashMap::new() } else { summaries(table) };
    for &TableRow { line, ref cells } in kept {
        match cells {
            Err(fault) => sorter.reject_nameless(line, fault.clone()),
            Ok(_) if cut_line == Some(line) => sorter.reject_nameless(line, Flaw::MayBeCut.into()),
            Ok(_) if summaries.get(&line) == Some(&false) => {
                sorter.reject_nameless(line, Flaw::MayBeTotal.into())
            }
            Ok(cells) if summaries.contains_key(&line) || sorter.is_no_subject(cells) => {
                sorter.read.extract.tally.filtered_out += 1;
                sorter.read.notes.skipped.extend((!mapping.is_blank(&cells[0])).then_some(line));
            }
            Ok(cells) => sorter.add(line, cells)?,
        }
    }
    sorter.join();
    sorter.leave_out(&left_out);
    let mut read = sorter.read;
    let (reader, results, subjects) = (&sorter.reader, &sorter.results, &read.extract.rows);
    read.extract.doubts =
        Guards { reader, names: &table.names, results, subjects, starts: starts.as_ref() }.doubts()?;
    let Extract { tally, rejected, emptiness, .. } = &mut read.extract;
    rejected.sort_by_key(|bad| bad.line);
    *emptiness = (tally.filtered_out == tally.read).then(|| why_empty(&left_out, mapping, layout));
    Ok(read)
}

impl<'a> Sorter<'a> {
    fn reject_nameless(&mut self, line: u64, fault: RowFault) {
        self.read.extract.tally.nameless += 1;
        self.read.extract.rejected.push(Rejection { line, subject: None, fault });
    }

    fn is_no_subject(&self, cells: &[String]) -> bool {
        let RowReader { mapping, layout, .. } = self.reader;
        let is_blank = |cell: &String| mapping.is_blank(cell);
        mapping.has_ids()
            && (cells[..layout.filters].iter().all(is_blank)
                || mapping.is_no_subject(cells, self.usual.is_some()))
    }

    fn id_in(&self, cells: &'a [String]) -> Result<Cow<'a, str>, RowFault> {
        let id = self.reader.mapping.id_in(cells)?;
        match self.reader.guessed_code_page && !id.is_ascii() {
            true => Err(Flaw::IdInUnknownCodePage.into()),
            false => Ok(id),
        }
    }

    /// Fails if the row shows that the whole workbook cannot be believed.
    fn add(&mut self, line: u64, row: &'a [String]) -> Result<()> {
        let (cells, companions) = row.split_at(self.reader.layout.width);
        let (mapping, id_cells) = (self.reader.mapping, self.reader.mapping.subject.len());
        let id = if mapping.has_ids() { self.id_in(cells) } else { Ok(Cow::Borrowed("")) };
        let is_subject = id.is_ok() && self.usual.is_none_or(|usual| !usual.is_unlike(cells));
        let of_subject = &cells[..if is_subject { cells.len() } else { id_cells }];
        if let Some(why) = of_subject.iter().find_map(|cell| values::distrust(cell)) {
            return Err(Error::new(format!("row {line}: {why}")));
        }
        let id = match id {
            Ok(id) => id,
            Err(fault) => {
                self.reject_nameless(line, fault);
                return Ok(());
            }
        };
        let said = self.reader.said(line, cells, &mut self.read.values);
        let said = said.map_err(|fault| if mapping.is_pooled { fault.without_words() } else { fault });
        let next = self.subjects.len();
        let place =
            if mapping.has_ids() { *self.places.entry(subject_key(&id)).or_insert(next) } else { next };
        if place == next {
            self.subjects.push(SubjectRows { id, cells, said: SmallVec::new(), has_bad_row: false, rows: 0 });
        }
        let subject = &mut self.subjects[place];
        subject.rows += 1;
        match said.and_then(|said| subject.check(said, &cells[..id_cells], self.usual)) {
            Ok(said) => {
                let is_guarded = !companions.is_empty()
                    || self.reader.mapping.timing().is_some_and(|it| it.time.len() > 1);
                self.results.extend((said.result.is_some() && is_guarded).then_some(row));
                subject.said.push(said);
            }
            // In a running log a later row mends an earlier one.
            Err(fault) => {
                subject.has_bad_row = true;
                subject.said.clear();
                let subject = mapping.has_ids().then(|| subject.id.to_string());
                self.read.extract.rejected.push(Rejection { line, subject, fault });
            }
        }
        Ok(())
    }

    fn join(&mut self) {
        let (mapping, Parsed { extract, notes, .. }) = (self.reader.mapping, &mut self.read);
        let (tally, mut numbers) = (&mut extract.tally, HashMap::new());
        for SubjectRows { id, said, has_bad_row, rows, .. } in &self.subjects {
            let gives =
                |said: &RowMeaning| said.outcome.map_or(said.arm.is_some(), |_| said.result.is_some());
            let is_mended =
                *has_bad_row && mapping.repeats == Repeats::Last && said.first().is_some_and(gives);
            if is_mended {
                extract.rejected.retain(|bad| {
                    bad.subject.as_ref().is_none_or(|other| subject_key(other) != subject_key(id))
                });
            }
            let joined =
                (is_mended || !has_bad_row).then(|| Joiner { mapping, id, rows: said, notes }.join());
            match joined {
                Some(Ok(mut row)) => {
                    match row.finding {
                        Finding::Known(_) => {
                            (tally.outcomes, tally.spare) = (tally.outcomes + 1, tally.spare + rows - 1)
                        }
                        Finding::Pending | Finding::Blank => tally.pending += rows,
                    }
                    if !mapping.has_ids() {
                        row.subject = numbered(&mapping.id_prefix, &row, &mut numbers);
                    }
                    extract.rows.push(row);
                }
                rejected => {
                    *(if mapping.has_ids() { &mut tally.rejected } else { &mut tally.nameless }) += rows;
                    let subject = mapping.has_ids().then(|| id.to_string());
                    let bad = rejected.and_then(Result::err).map(|(line, fault)| Rejection {
                        line,
                        subject,
                        fault,
                    });
                    extract.rejected.extend(bad);
                }
            }
        }
    }

    /// Notes the subjects that have no other rows. In a list, those of an arm that `where` leaves
    /// out are known to be in that arm, so that their outcomes do not wait for ever.
    fn leave_out(&mut self, records: &[&'a TableRow]) {
        let RowReader { mapping, layout, .. } = self.reader;
        let is_arm = |name: &str| {
            mapping.gives == Fact::Arm
                && mapping.arm.as_ref().is_some_and(|arm| normal(&arm.name) == normal(name))
        };
        let arm_filter = mapping.filters.iter().position(|(column, _)| is_arm(&column.name));
        let is_in_other_arm = |cells: &[String]| {
            let failed: Vec<usize> = mapping.failed_filters(cells, layout).collect();
            arm_filter.is_some_and(|i| failed == [i] && !mapping.is_blank(&cells[layout.filters + i]))
        };
        let rows = records.iter().filter_map(|record| Some((record.line, record.cells.as_deref().ok()?)));
        let (other_arms, rest): (Vec<_>, Vec<_>) =
            rows.partition(|(_, cells)| arm_filter.is_some() && is_in_other_arm(cells));
        for (i, &(line, cells)) in other_arms.iter().chain(&rest).enumerate().filter(|_| mapping.has_ids()) {
            let Ok(id) = self.id_in(cells) else { continue };
            if self.places.insert(subject_key(&id), 0).is_some()
                || mapping.is_no_subject(cells, self.usual.is_some())
            {
                continue;
            }
            let (extract, finding) = (&mut self.read.extract, Finding::Known(Says::OtherArm));
            match i < other_arms.len() {
                true => extract.rows.push(Row {
                    subject: id.into(),
                    finding,
                    date: None,
                    line,
                    span: None,
                    followed: None,
                    start: AtStart::default(),
                }),
                false => extract.left_out.push(id.into()),
            }
        }
    }
}

impl SubjectRows<'_> {
    /// Fails if the row may not be this subject's, or any subject's.
    fn check(
        &self,
        said: RowMeaning,
        id_cells: &[String],
        usual: Option<UsualId>,
    ) -> Result<RowMeaning, RowFault> {
        let dashes = |cell: &String| cell.matches('-').count();
        if id_cells.len() > 1 && id_cells.iter().zip(self.cells).any(|(a, b)| dashes(a) != dashes(b)) {
            return Err(Flaw::IdAmbiguous.of(&self.id));
        }
        // No label stands guard here against a note or a heading among the rows.
        let is_unlabelled =
            said.outcome.is_some_and(|(means, by)| means != Means::Pending && by != By::Label);
        if is_unlabelled && usual.is_some_and(|usual| usual.is_unlike(id_cells)) {
            return Err(Flaw::IdUnlikeOthers.of(&self.id));
        }
        Ok(said)
    }
}
