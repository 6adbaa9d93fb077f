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
        let fault = |flaw: Flaw| Err(flaw.of(cell).in_column(&mapping.outcome.name));
        match (mapping.value_in(cell)?.filter(|it| it.0.abs() <= LARGEST_VALUE), mapping.measure) {
            (None, _) => fault(Flaw::ValueNotANumber),
            (Some((value, _)), Some(measure)) if !measure.takes(value) => {
                fault(Flaw::OffScale { measure: measure.name.into() })
            }
            _ => Ok((Means::Success, By::Threshold)),
        }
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
                let value = self.layout.outcome.map(|i| self.mapping.value_in(&cells[i])).transpose()?;
                value.flatten().map(|(value, _)| Observation::Measured(value.into()))
            }
            (None, _) => Some((means == Means::Success).into()),
        };
        Ok(observed.map(|observed| (observed, None)))
    }
}
