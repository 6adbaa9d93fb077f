//! One row's time to an event: its flag, its time or its end date, and its baseline.

use super::labels::{Labels, Means};
use super::numbers::{MOST_DAYS, Observed};
use super::outcome::By;
use super::row_reader::RowReader;
use super::spellings::{VitalStatus, mentions, names_another_event_than_death, vital_status};
use super::timing::{Timing, time_in};
use super::{Mapping, values};
use crate::feed::format::{Column, normal};
use crate::subjects::{Baseline, Flaw, Observation, RowFault, stratum_of};

impl Mapping {
    /// Whether "Dead" is an event and "Alive" is censored, though the feed lists neither. They need
    /// not be where it names another endpoint, where the event is a good one, or where they stand among
    /// other `flags`.
    pub(super) fn is_of_deaths<'c>(&self, mut flags: impl Iterator<Item = &'c str>) -> bool {
        let Some(timing) = self.timing() else { return false };
        if self.success.given {
            let is_death = |label: &String| vital_status(label).is_some_and(|it| it.0 == VitalStatus::Dead);
            return self.success.values().iter().all(is_death);
        }
        let columns = timing.time.iter().chain([&self.outcome]).map(|column| &column.name);
        let mut names = columns.chain(self.filters.iter().flat_map(|(_, wanted)| wanted.values()));
        let is_code = |cell: &str| self.labelled(cell).is_some_and(|(means, _)| means == Means::Success);
        !timing.has_good_event
            && !names.any(|name| names_another_event_than_death(name))
            && (mentions(&self.outcome.name, "death dead died vital") || !flags.any(is_code))
    }

    /// What a flag means by the feed's labels, or as one of CNSR's reasons for censoring.
    fn coded_flag(&self, timing: &Timing, cell: &str) -> Result<Option<Means>, RowFault> {
        let is_reason = |(number, _): (f64, bool)| number > 0.0 && number.fract() == 0.0;
        Ok(match self.labelled(cell) {
            Some((means, _)) => Some(means),
            None => (timing.censors_above_zero && self.measurement(cell)?.is_some_and(is_reason))
                .then_some(Means::Failure),
        })
    }
}

impl RowReader<'_> {
    /// What a flag means that no label lists.
    pub(super) fn unlisted_flag(&self, timing: &Timing, cell: &str) -> Result<Means, RowFault> {
        let mapping = self.mapping;
        let fault = |flaw: Flaw| flaw.of(cell).in_column(&mapping.outcome.name);
        let Some((status, code)) = vital_status(cell) else {
            return mapping.coded_flag(timing, cell)?.ok_or_else(|| fault(Flaw::UnknownFlag));
        };
        let lists_it = |labels: &Labels| {
            labels.values().iter().filter_map(|it| vital_status(it)).any(|it| it.0 == status)
        };
        let listed = mapping.outcome_labels().into_iter().find(|(labels, _)| lists_it(labels)).map(|it| it.1);
        let usual = if status == VitalStatus::Dead { Means::Success } else { Means::Failure };
        // A code that nobody listed does not make a death good either.
        if timing.has_good_event && !mapping.success.given && listed.is_none() {
            return Err(fault(Flaw::UnknownFlag));
        }
        match code.map(|code| mapping.coded_flag(timing, code)).transpose()?.flatten() {
            Some(by_code) if by_code == listed.unwrap_or(usual) => Ok(by_code),
            Some(_) => Err(fault(Flaw::CodeAgainstWord)),
            None => listed.or(self.is_of_deaths.then_some(usual)).ok_or_else(|| fault(Flaw::UnknownFlag)),
        }
    }

    /// `None` if it is pending.
    pub(super) fn time_to_event(
        &self,
        timing: &Timing,
        cells: &[String],
        (means, by): (Means, By),
    ) -> Result<Option<Observed>, RowFault> {
        let days = match (means, by, self.time_cell(timing, cells)) {
            (Means::Pending, By::Label, _) | (.., None) => None,
            (.., Some((column, cell))) if timing.has_end_dates => {
                Some(self.days_until(timing, column, cell, cells)?)
            }
            (.., Some((column, cell))) => Some(days_in(timing, column, cell)?),
        };
        let days = match (days, means) {
            (Some(_), Means::Pending) => return Err(Flaw::NoFlag.in_column(&self.mapping.outcome.name)),
            (None, Means::Success) => return Err(Flaw::NoTime.in_column(&timing.time[0].name)),
            (None, _) => return Ok(None),
            (Some(days), _) => days.into(),
        };
        let baseline = Baseline { start: self.start(cells)?, stratum: self.stratum(timing, cells)? };
        Ok(Some(match means {
            Means::Success => (Observation::Event(days, baseline), None),
            _ => (Observation::Censored(baseline), Some(days)),
        }))
    }

    /// The first of the time's columns that is filled in.
    pub(super) fn time_cell<'c>(
        &self,
        timing: &'c Timing,
        cells: &'c [String],
    ) -> Option<(&'c Column, &'c str)> {
        let cells = cells[self.layout.timing..].iter().map(String::as_str);
        timing.time.iter().zip(cells).find(|(_, cell)| !self.mapping.is_blank(cell))
    }

    /// Both the first and the last day count.
    fn days_until(
        &self,
        timing: &Timing,
        column: &Column,
        end: &str,
        cells: &[String],
    ) -> Result<f64, RowFault> {
        let whole = |cell: &str, name: &str| {
            values::check_sound(cell, name)?;
            let date = self.dates.whole(cell).filter(|_| !self.mapping.is_absent(cell));
            date.ok_or_else(|| Flaw::NoWholeDate.of(cell).in_column(name))
        };
        let (start, place) = timing.start.as_ref().zip(self.layout.start).ok_or(Flaw::NoWholeDate)?;
        let days = (whole(end, &column.name)? - whole(&cells[place], &start.name)?).num_days() as f64 + 1.0;
        match days {
            1.0..=MOST_DAYS => Ok(days),
            _ => Err(Flaw::EndOutOfRange.of(end).in_column(&column.name)),
        }
    }

    fn stratum(&self, timing: &Timing, cells: &[String]) -> Result<Option<std::num::NonZeroU32>, RowFault> {
        let cells = &cells[self.layout.filters - timing.strata.len()..self.layout.filters];
        for (column, cell) in timing.strata.iter().zip(cells) {
            if self.mapping.is_blank(cell) {
                return Err(Flaw::NoStratum.in_column(&column.name));
            }
            values::check_sound(cell, &column.name)?;
        }
        Ok(stratum_of(cells.iter().map(|cell| normal(cell))))
    }
}

/// 999 is no code here, since follow-up passes through every number.
fn days_in(timing: &Timing, column: &Column, cell: &str) -> Result<f64, RowFault> {
    values::check_sound(cell, &column.name)?;
    let flaw = match time_in(cell).map(|(time, unit)| time * unit.unwrap_or(timing.unit).days()) {
        Some(days @ 0.0..=MOST_DAYS) => return Ok(days),
        Some(..0.0) => Flaw::NegativeTime,
        Some(_) => Flaw::TimeTooLong,
        None => Flaw::TimeNotANumber,
    };
    Err(flaw.of(cell).in_column(&column.name))
}
