//! What a trial's dates say of its times: their unit, and which flag means censored.
//!
//! `init` uses these checks to choose, and the guards to doubt a choice.

use chrono::{Datelike, NaiveDate};

use super::timing::TimeUnit;
use crate::subjects::Share;

/// Fewer subjects than this show no pattern.
const FEW_SUBJECTS: usize = 10;
/// Fewer censored subjects than this may all miss the last visits by chance.
const FEW_CENSORED: usize = 5;

/// A time as it is written, beside the dates that it runs between.
#[derive(Clone, Copy)]
pub struct DatedTime {
    pub time: f64,
    pub start: NaiveDate,
    pub end: NaiveDate,
}

impl DatedTime {
    /// The days by which the time is longer than its dates are apart.
    fn excess(self, unit: TimeUnit) -> f64 {
        self.time * unit.days() - (self.end - self.start).num_days() as f64
    }

    /// It allows for day 1, for rounding to whole units, and for months of four weeks.
    fn fits(self, unit: TimeUnit) -> bool {
        let rounding = if self.time.fract() == 0.0 { unit.days() } else { 0.1 * unit.days() };
        self.excess(unit).abs() <= 1.0 + rounding + 0.1 * self.time * unit.days()
    }
}

/// How many rows are in each unit, by their dates. One that fits several is taken to be in the
/// `expected` one. It is empty if many fit none, since the dates are then of something else.
pub fn units_by_dates(rows: &[DatedTime], expected: TimeUnit) -> Vec<(TimeUnit, usize)> {
    let unit_of = |row: &DatedTime| [expected].into_iter().chain(TimeUnit::ALL).find(|&unit| row.fits(unit));
    let units: Vec<TimeUnit> = rows.iter().filter_map(unit_of).collect();
    if 10 * units.len() < 9 * rows.len() {
        return Vec::new();
    }
    let counted = TimeUnit::ALL.map(|unit| (unit, units.iter().filter(|&&other| other == unit).count()));
    counted.into_iter().filter(|&(_, rows)| rows > 0).collect()
}

/// Whether the start is day 0 or day 1, if the times are exact enough to tell.
pub fn first_day_by_dates(rows: &[DatedTime], unit: TimeUnit) -> Option<u8> {
    let rows_with =
        |day: u8| rows.iter().filter(|row| (row.excess(unit) - f64::from(day)).abs() < 0.4).count();
    [0, 1].into_iter().find(|&day| 5 * rows_with(day) > 4 * rows.len())
}

/// One subject's time as it is written, from its start.
#[derive(Clone, Copy)]
pub struct SubjectTime {
    pub time: f64,
    pub start: NaiveDate,
    pub is_event: bool,
}

impl SubjectTime {
    /// In days of the common era.
    fn end(&self, unit: TimeUnit) -> f64 {
        f64::from(self.start.num_days_from_ce()) + self.time * unit.days()
    }
}

/// The value that `share` of them lie below. There must be some.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let place = (share * (values.len() - 1) as f64).round() as usize;
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

fn interquartile_range(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    quantile(&mut values, 0.75) - quantile(&mut values, 0.25)
}

/// The unit in which censored follow-up lines up at a cut-off, whenever it began. In any other
/// unit, its ends are spread over three quarters as widely as its starts, or more.
pub fn unit_by_cut_off(subjects: &[SubjectTime]) -> Option<TimeUnit> {
    let censored = || subjects.iter().filter(|it| !it.is_event);
    if censored().count() < FEW_SUBJECTS {
        return None;
    }
    let starts = interquartile_range(censored().map(|it| it.start.num_days_from_ce().into()));
    let lines_up = |&unit: &TimeUnit| interquartile_range(censored().map(|it| it.end(unit))) < 0.4 * starts;
    TimeUnit::ALL.into_iter().find(lines_up)
}

/// The last day of follow-up, less a few times that may be mistyped.
pub fn cut_off(subjects: &[SubjectTime], unit: TimeUnit) -> Option<NaiveDate> {
    let mut ends: Vec<f64> = subjects.iter().map(|it| it.end(unit)).collect();
    let last = (!ends.is_empty()).then(|| quantile(&mut ends, 0.98))?;
    NaiveDate::from_num_days_from_ce_opt(last as i32)
}

/// Events at an export's cut-off.
pub struct Pile {
    pub events: Share,
    pub cut_off: NaiveDate,
}

/// Finds events that pile up at the cut-off while the censored subjects do not, as when the flag
/// is read the wrong way round.
pub fn events_at_cut_off(subjects: &[SubjectTime], unit: TimeUnit) -> Option<Pile> {
    let events = subjects.iter().filter(|it| it.is_event).count();
    if events < FEW_SUBJECTS {
        return None;
    }
    let cut_off = cut_off(subjects, unit)?;
    let last = f64::from(cut_off.num_days_from_ce());
    let first = subjects.iter().map(|it| it.end(unit)).fold(last, f64::min);
    // Times in weeks or months are rounded.
    let rounding = if unit == TimeUnit::Day { 1.0 } else { 4.0 };
    let pile_within = |days: f64| {
        let late = || subjects.iter().filter(|it| last - it.end(unit) <= days);
        let piled = late().filter(|it| it.is_event).count();
        let share = piled as f64 / events as f64;
        let censored_share = (late().count() - piled) as f64 / (subjects.len() - events).max(1) as f64;
        (piled >= FEW_SUBJECTS && share >= 0.5 && share > 2.0 * censored_share).then_some(piled)
    };
    // Follow-up ends on the cut-off itself, or at each subject's last visit before it.
    let last_visits = (last - first) / 10.0;
    let can_compare = subjects.len() - events >= FEW_CENSORED;
    let piled = pile_within(rounding)
        .or_else(|| pile_within(last_visits).filter(|_| can_compare))
        .filter(|_| last_visits > rounding)?;
    Some(Pile { events: Share { marked: piled, of: events }, cut_off })
}
