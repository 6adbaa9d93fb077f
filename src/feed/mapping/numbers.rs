//! Results that are numbers: a measurement, or a time to an event.

use super::labels::Means;
use super::outcome::By;
use super::row_reader::RowReader;
use super::timing::Numbers;
use super::values;
use crate::subjects::{Flaw, Number, Observation, RowFault};

/// No trial follows anyone for this long, so such a time is a date, a code or in another unit.
pub const MOST_DAYS: f64 = 9_000.0;
/// Squares and sums of larger ones lose all their digits.
pub const LARGEST_VALUE: f64 = 1e12;

/// What a row gives, and the follow-up if it is censored.
pub type Observed = (Observation, Option<Number>);

impl RowReader<'_> {
    /// What a cell of the flag's or the value's column means. A value counts as a success.
    pub(super) fn number_in(&self, cell: &str) -> Result<(Means, By), RowFault> {
        let mapping = self.mapping;
        if let Some(labelled) = mapping.labelled(cell) {
            return Ok(labelled);
        }
        values::check_sound(cell, &mapping.outcome.name)?;
        if let Some(timing) = mapping.timing() {
            return Ok((self.unlisted_flag(timing, cell)?, By::Label));
        }
        self.value(cell, &mapping.outcome.name).map(|_| (Means::Success, By::Threshold))
    }

    fn value(&self, cell: &str, column: &str) -> Result<Number, RowFault> {
        let fault = |flaw: Flaw| Err(flaw.of(cell).in_column(column));
        let value = self.mapping.value_in(cell, column)?.filter(|it| it.0.abs() <= LARGEST_VALUE);
        match (value, self.mapping.measure) {
            (None, _) => fault(Flaw::ValueNotANumber),
            (Some((value, _)), Some(measure)) if !measure.takes(value) => {
                fault(Flaw::OffScale { measure: measure.name.into() })
            }
            (Some((value, _)), _) => Ok(value.into()),
        }
    }

    /// It is read as a value is, and what is pending there is missing here.
    pub(super) fn baseline(&self, cells: &[String]) -> Result<Option<Number>, RowFault> {
        let Some((column, place)) = self.mapping.baseline.as_ref().zip(self.layout.baseline) else {
            return Ok(None);
        };
        let cell = &cells[place];
        if self.mapping.labelled(cell).is_some() {
            return Ok(None);
        }
        values::check_sound(cell, &column.name)?;
        if self.has_baseline_percentages && values::is_fraction(cell) {
            return Err(Flaw::FractionAmongPercentages.of(cell));
        }
        self.value(cell, &column.name).map(Some)
    }

    /// `None` if it is pending.
    pub(super) fn result(
        &self,
        cells: &[String],
        (means, by): (Means, By),
    ) -> Result<Option<Observed>, RowFault> {
        let observed = match (&self.mapping.numbers, means) {
            (Some(Numbers::Time(timing)), _) => return self.time_to_event(timing, cells, (means, by)),
            (_, Means::Pending) => None,
            (Some(Numbers::Value), _) => {
                let value = self.layout.outcome.map(|i| self.value(&cells[i], &self.mapping.outcome.name));
                value.transpose()?.map(Observation::Measured)
            }
            (None, _) => Some((means == Means::Success).into()),
        };
        Ok(observed.map(|observed| (observed, None)))
    }
}
