//! What one row says.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};

use super::dates::{self};
use super::labels::{Means, Threshold, meaning};
use super::outcome::By;
use super::row_reader::RowReader;
use super::timestamp::Timestamp;
use super::{Condition, numbers, values};
use crate::feed::format::normal;
use crate::subjects::{Arm, Flaw, Number, RowFault};

/// Rows with each outcome value, and what it means.
pub type Values = BTreeMap<String, (usize, &'static str)>;

#[derive(Clone)]
pub struct RowMeaning {
    pub line: u64,
    /// `None` in a randomisation list.
    pub outcome: Option<(Means, By)>,
    /// `None` while it is pending, too.
    pub result: Option<numbers::Observed>,
    pub arm: Option<Arm>,
    pub when: Option<Timestamp>,
    pub start: Option<NaiveDate>,
    pub baseline: Option<Number>,
    /// 1 if it is assessed; or its day, and the day that it counts from. Only a failure needs them.
    pub assessment: Result<[Option<f64>; 2], Box<RowFault>>,
}

impl RowReader<'_> {
    pub fn said(&self, line: u64, cells: &[String], values: &mut Values) -> Result<RowMeaning, RowFault> {
        for ((column, wanted), cell) in self.mapping.filters.iter().zip(&cells[self.layout.filters..]) {
            if !self.mapping.matches(wanted, cell) {
                values::check_sound(cell, &column.name)?;
            }
        }
        let outcome = self.layout.outcome.map(|i| self.outcome(&cells[i], values)).transpose()?;
        let result = outcome.map(|outcome| self.result(cells, outcome)).transpose()?.flatten();
        let start = match self.mapping.timing() {
            None => self.start(cells)?,
            // A row with no time may be a screening failure's, with anything for its start.
            Some(_) => result.is_none().then(|| self.start(cells).ok()?).flatten(),
        };
        Ok(RowMeaning {
            line,
            outcome,
            result,
            start,
            baseline: self.baseline(cells)?,
            arm: self.arm(cells)?,
            when: self.timestamp(&cells[self.layout.date], &self.mapping.date.name)?,
            assessment: self.assessment(&cells[self.layout.assessment..]).map_err(Box::from),
        })
    }

    fn unknown(&self, cell: &str, flaw: fn(bool) -> Flaw) -> RowFault {
        let first_line = cell.split_once('\n').map_or(cell.into(), |(first, _)| format!("{first}..."));
        flaw(self.guessed_code_page && !cell.is_ascii()).of(&first_line)
    }

    fn outcome(&self, cell: &str, values: &mut Values) -> Result<(Means, By), RowFault> {
        let has_numbers = self.mapping.numbers.is_some();
        let outcome =
            if has_numbers { self.number_in(cell).map(Some) } else { self.mapping.outcome_in(cell) };
        let (value, means) = match outcome {
            Ok(Some((_, By::Threshold))) if has_numbers => ("a number", "counts"),
            Ok(Some((Means::Success, _))) if has_numbers => (cell, "event"),
            Ok(Some((Means::Failure, _))) if has_numbers => (cell, "censored"),
            Ok(Some((Means::Success, By::Threshold))) => ("within the threshold", "success"),
            Ok(Some((means, By::Threshold))) => ("beyond the threshold", means.name()),
            Ok(Some((means, _))) => (cell, means.name()),
            _ => (cell, "unknown"),
        };
        match values.get_mut(value) {
            Some((rows, _)) => *rows += 1,
            None => drop(values.insert(value.into(), (1, means))),
        }
        if self.has_percentages
            && matches!(outcome, Ok(Some((_, By::Threshold))))
            && values::is_fraction(cell)
        {
            return Err(Flaw::FractionAmongPercentages.of(cell));
        }
        outcome?.ok_or_else(|| match self.mapping.threshold {
            Some(_) => Flaw::OutcomeNotANumber.of(cell),
            None => self.unknown(cell, |may_be_encoding| Flaw::UnknownOutcome { may_be_encoding }),
        })
    }

    fn arm(&self, cells: &[String]) -> Result<Option<Arm>, RowFault> {
        let mapping = self.mapping;
        let Some((column, i)) = mapping.arm.as_ref().zip(self.layout.arm) else {
            return Ok(Some(if mapping.is_pooled { Arm::Pooled } else { Arm::Treatment }));
        };
        let value = normal(&cells[i]);
        let arm = meaning([(&mapping.treatment, Arm::Treatment), (&mapping.control, Arm::Control)], &value);
        // Beside a randomisation list, a column that nobody mapped may well read "BLINDED".
        let is_unmapped = !column.required && !mapping.treatment.given && !mapping.control.given;
        if arm.is_some() || is_unmapped || mapping.is_blank(&value) {
            return Ok(arm);
        }
        values::check_sound(&cells[i], &column.name)?;
        Err(self.unknown(&cells[i], |may_be_encoding| Flaw::UnknownArm { may_be_encoding }))
    }

    fn assessment(&self, cells: &[String]) -> Result<[Option<f64>; 2], RowFault> {
        let Some(assessed) = &self.mapping.assessed else { return Ok([None; 2]) };
        let (cell, name) = (&cells[0], &assessed.column.name);
        let day = |cell: &str, name: &str| {
            self.timestamp(cell, name).map(|when| when.map(|when| when.date.num_days_from_ce().into()))
        };
        let not_a_number = || Flaw::AssessmentNotANumber.of(cell).in_column(name);
        let value = match &assessed.test {
            Condition::DaysSince(since, _) => return Ok([day(cell, name)?, day(&cells[1], &since.name)?]),
            Condition::OneOf(labels) if self.mapping.matches(labels, cell) => Some(1.0),
            _ if self.mapping.is_absent(cell) || dates::is_unknown(cell) => None,
            &Condition::AtLeast(least) => {
                values::check_sound(cell, name)?;
                let number = self.mapping.measurement(cell)?.ok_or_else(not_a_number)?;
                let means = Threshold { at_least: Some(least), at_most: None }.means(cell, number)?;
                (means == Means::Success).then_some(1.0)
            }
            test => {
                values::check_sound(cell, name)?;
                (matches!(test, Condition::NotBlank) && !values::is_filler(cell)).then_some(1.0)
            }
        };
        Ok([value, None])
    }
}
