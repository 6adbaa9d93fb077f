//! Results that are numbers: a measurement, or a time to an event.

use chrono::TimeDelta;

use super::labels::Means;
use super::outcome::By;
use super::row_reader::RowReader;
use super::timing::{Numbers, TimeUnit, Timing};
use super::{Mapping, values};
use crate::error::{Result, require};
use crate::feed::format::normal;
use crate::subjects::{Baseline, FirstDay, Flaw, Number, Observation, Row, RowFault, stratum_of};
use crate::text::quoted;

/// No trial follows anyone for this long, so such a time is a date, a code or in another unit.
pub const MOST_DAYS: f64 = 9_000.0;
/// Squares and sums of larger ones lose all their digits.
pub const LARGEST_VALUE: f64 = 1e12;

/// What a row gives, and the follow-up if it is censored.
pub type Observed = (Observation, Option<Number>);

impl Mapping {
    /// What a cell of the flag's or the value's column means. A value counts as a success.
    pub(super) fn number_in(&self, cell: &str) -> Result<(Means, By), RowFault> {
        if let Some(labelled) = self.labelled(cell) {
            return Ok(labelled);
        }
        values::check_sound(cell, &self.outcome.name)?;
        let fault = |flaw: Flaw| Err(flaw.of(cell).in_column(&self.outcome.name));
        match self.timing() {
            Some(timing)
                if timing.censors_above_zero
                    && self.measurement(cell)?.is_some_and(|it| it.0 > 0.0 && it.0.fract() == 0.0) =>
            {
                Ok((Means::Failure, By::Label))
            }
            Some(_) => fault(Flaw::UnknownFlag),
            None => match (self.measurement(cell)?.filter(|it| it.0.abs() <= LARGEST_VALUE), self.measure) {
                (None, _) => fault(Flaw::ValueNotANumber),
                (Some((value, _)), Some(measure)) if !measure.takes(value) => {
                    fault(Flaw::OffScale { measure: measure.name.into() })
                }
                _ => Ok((Means::Success, By::Threshold)),
            },
        }
    }
}

impl RowReader<'_> {
    /// `None` if it is pending.
    pub(super) fn result(
        &self,
        cells: &[String],
        (means, by): (Means, By),
    ) -> Result<Option<Observed>, RowFault> {
        let observed = match (&self.mapping.numbers, means) {
            (Some(Numbers::Time(timing)), _) => {
                return self.time_to_event(timing, &cells[self.layout.timing..], (means, by));
            }
            (_, Means::Pending) => None,
            (Some(Numbers::Value), _) => self
                .layout
                .outcome
                .and_then(|i| values::number(&cells[i]))
                .map(|it| Observation::Measured(it.0.into())),
            (None, _) => Some((means == Means::Success).into()),
        };
        Ok(observed.map(|observed| (observed, None)))
    }

    fn time_to_event(
        &self,
        timing: &Timing,
        cells: &[String],
        (means, by): (Means, By),
    ) -> Result<Option<Observed>, RowFault> {
        let days = match (means, by) {
            (Means::Pending, By::Label) => None,
            _ => self.days(timing, &cells[0])?,
        };
        let days = match (days, means) {
            (Some(_), Means::Pending) => return Err(Flaw::NoFlag.in_column(&self.mapping.outcome.name)),
            (None, Means::Success) => return Err(Flaw::NoTime.in_column(&timing.time.name)),
            (None, _) => return Ok(None),
            (Some(days), _) => days,
        };
        let start = timing
            .start
            .as_ref()
            .map(|column| self.timestamp(&cells[1], &column.name))
            .transpose()?
            .flatten();
        let strata = timing.strata.iter().zip(&cells[1 + usize::from(timing.start.is_some())..]);
        for (column, cell) in strata.clone() {
            if self.mapping.is_blank(cell) {
                return Err(Flaw::NoStratum.in_column(&column.name));
            }
            values::check_sound(cell, &column.name)?;
        }
        let baseline = Baseline {
            start: start.map(|it| it.date),
            stratum: stratum_of(strata.map(|(_, cell)| normal(cell))),
        };
        Ok(Some(match means {
            Means::Success => (Observation::Event(days, baseline), None),
            _ => (Observation::Censored(baseline), Some(days)),
        }))
    }

    /// 999 is no code here, since follow-up passes through every number.
    fn days(&self, timing: &Timing, cell: &str) -> Result<Option<Number>, RowFault> {
        if self.mapping.is_blank(cell) {
            return Ok(None);
        }
        values::check_sound(cell, &timing.time.name)?;
        let fault = |flaw: Flaw| Err(flaw.of(cell).in_column(&timing.time.name));
        match values::number(cell).map(|(time, is_percent)| (time * timing.unit.days(), is_percent)) {
            Some((days @ 0.0..=MOST_DAYS, false)) => Ok(Some(days.into())),
            Some((..0.0, false)) => fault(Flaw::NegativeTime),
            Some((_, false)) => fault(Flaw::TimeTooLong),
            _ => fault(Flaw::TimeNotANumber),
        }
    }
}

/// Fails if the events pile up on the export's last days, as only censoring does.
pub(super) fn check_coding(rows: &[Row], mapping: &Mapping) -> Result<()> {
    if mapping.timing().is_none() || mapping.success.given || mapping.failure.given {
        return Ok(());
    }
    let ends = |row: &Row| {
        let observed = row.finding.says().observed()?;
        let as_event =
            row.followed.zip(observed.baseline()).map(|(days, baseline)| Observation::Event(days, baseline));
        Some((as_event.unwrap_or(observed).date(FirstDay::Zero)?, observed.is_event()))
    };
    let ends: Vec<_> = rows.iter().filter_map(ends).collect();
    let Some(last) = ends.iter().map(|end| end.0).max() else { return Ok(()) };
    // Times in weeks or months are rounded.
    let slack =
        TimeDelta::days(if mapping.timing().is_some_and(|it| it.unit == TimeUnit::Day) { 1 } else { 4 });
    let count = |is_event: bool, is_last: bool| {
        ends.iter().filter(|end| end.1 == is_event && (!is_last || last - end.0 <= slack)).count()
    };
    let (events, piled) = (count(true, false), count(true, true));
    require!(
        piled < 10
            || 2 * piled < events
            || 4 * count(false, true) > piled
            || ends.iter().all(|end| last - end.0 <= slack * 10),
        "{piled} of its {events} events fall at its cut-off, {last}, so {} may be coded the other way round; \
         list its values under `event` and `censored` to say which is which",
        quoted(&mapping.outcome.name)
    );
    Ok(())
}
