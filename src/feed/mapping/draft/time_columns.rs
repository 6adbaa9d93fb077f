//! Which columns hold a time to an event, and what their rows say when they are read together.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::sample::ExportSample;
use crate::feed::format::normal;
use crate::feed::mapping::dates::{Dates, is_date};
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::spellings::{mentions, vital_status, words};
use crate::feed::mapping::time_checks::{DatedTime, SubjectTime};
use crate::feed::mapping::timing::time_in;
use crate::feed::mapping::values::{is_among, is_blank};
use crate::subjects::Share;

/// Likely names as a column's key has them, the likeliest first.
const TIMES: &str = "aval time futime days months weeks years duration";
const CENSORS: &str = "cnsr censored censor";
const FLAGS: &str = "cnsr censored censor event death died dead status";
pub const STARTS: &str = "startdt randdt randdate start entrydate randomi trtsdt";
const EVENT_DATES: &str = "death dthdt died event progress relaps";
const LAST_DATES: &str =
    "adt lastcontact lastseen lastfollow lastalive lstalv lastvisit censor enddate enddt";
/// Of the intervals in a start-stop file.
const INTERVAL_STARTS: &str = "tstart start time1";
const INTERVAL_ENDS: &str = "tstop stop time2 end";

pub struct TimeColumns<'s> {
    sample: &'s ExportSample,
    /// Of these, and of `ends`, the first that is filled in stands.
    pub times: Vec<&'s ColumnProfile>,
    pub ends: Vec<&'s ColumnProfile>,
    pub start: Option<&'s ColumnProfile>,
    pub flag: Option<&'s ColumnProfile>,
    /// Other columns that may as well be the time, or the flag.
    pub other_times: Vec<&'s ColumnProfile>,
    pub other_flags: Vec<&'s ColumnProfile>,
    pub has_intervals: bool,
}

fn is_filled(cell: &str) -> bool {
    !is_blank(&normal(cell))
}

fn is_age(column: &ColumnProfile) -> bool {
    words(&column.name).any(|word| is_among("age birth", &word))
}

/// Whether its name says that 1 is censored.
pub fn censors(flag: &ColumnProfile) -> bool {
    mentions(&flag.key, CENSORS)
}

impl<'s> TimeColumns<'s> {
    pub fn of(sample: &'s ExportSample) -> Self {
        let interval_start = sample.named(INTERVAL_STARTS).filter(|it| it.has_interval_starts());
        let interval_end = interval_start.and(sample.named(INTERVAL_ENDS)).filter(|it| it.has_times());
        let (times, other_times) = interval_end.map_or_else(|| times(sample), |end| (vec![end], vec![]));
        let (flag, other_flags) = flag(sample, times.first().copied());
        let start = sample.pick(STARTS, ColumnProfile::has_dates);
        let is_end =
            |it: &ColumnProfile| it.has_dates() && start.is_some_and(|start| start.place != it.place);
        let mut ends = sample.candidates(EVENT_DATES, is_end);
        ends.extend(sample.pick(LAST_DATES, |it| is_end(it) && !mentions(&it.key, EVENT_DATES)));
        // ADaM's date of the event or of censoring needs no other.
        let ends = sample.named("adt").filter(|it| is_end(it)).map_or(ends, |adt| vec![adt]);
        let has_intervals = interval_end.is_some();
        Self { sample, times, ends, start, flag, other_times, other_flags, has_intervals }
    }

    pub fn are_enough(&self) -> bool {
        self.flag.is_some() && !(self.times.is_empty() && self.ends.is_empty())
    }

    /// Unmapped times or dates that only some of the flag's values have, as with a date of death.
    pub fn left_out(&self) -> Vec<&'s ColumnProfile> {
        let has_times = !self.times.is_empty();
        let mapped = if has_times { &self.times } else { &self.ends };
        // These hold the event's time as well as the censored subjects'.
        if self.has_intervals || mapped.iter().all(|it| is_among("aval time adt", &it.key)) {
            return Vec::new();
        }
        let is_last_seen = mapped.iter().all(|it| mentions(&it.key, "last contact"));
        let is_left_out = |it: &&ColumnProfile| {
            let is_time =
                has_times && !is_age(it) && (mentions(&it.key, TIMES) || mentions(&it.key, "dod dth ttd"));
            !mapped.iter().chain(&self.start).chain(&self.flag).any(|other| other.place == it.place)
                && ((is_time && self.follows_flag(it, |cell| time_in(cell).is_some()))
                    || ((!has_times || is_last_seen) && self.follows_flag(it, is_date)))
        };
        self.sample.columns.iter().filter(is_left_out).collect()
    }

    /// Whether most rows with some of the flag's values have a cell that `fits`, and few of the others do.
    fn follows_flag(&self, column: &ColumnProfile, fits: impl Fn(&str) -> bool) -> bool {
        let mut by_flag = BTreeMap::<&str, Share>::new();
        for cells in &self.sample.rows {
            if let Some(flag) = first_filled(cells, self.flag.as_slice()) {
                by_flag.entry(flag).or_default().add(first_filled(cells, &[column]).is_some_and(&fits));
            }
        }
        let (with, without): (Vec<Share>, Vec<Share>) = by_flag.into_values().partition(|it| it.is_over(0.5));
        let strays: usize = without.iter().map(|it| it.marked).sum();
        !with.is_empty() && 5 * strays < without.iter().map(|it| it.of).sum()
    }

    /// Each row's first whole date among `columns`.
    fn dates(&self, columns: &[&ColumnProfile]) -> Vec<Option<NaiveDate>> {
        let cells = columns.iter().flat_map(|column| column.values.keys()).map(|cell| (0, cell.as_str()));
        let dates = Dates::new(None, cells).ok();
        let date = |cells: &Vec<String>| dates.as_ref()?.whole(first_filled(cells, columns)?);
        self.sample.rows.iter().map(date).collect()
    }

    /// A time that has its own unit says nothing of the column's.
    fn time(&self, cells: &[String]) -> Option<f64> {
        time_in(first_filled(cells, &self.times)?).filter(|(_, unit)| unit.is_none()).map(|(time, _)| time)
    }

    pub fn dated_times(&self) -> Vec<DatedTime> {
        let dates = self.dates(self.start.as_slice()).into_iter().zip(self.dates(&self.ends));
        let rows = self.sample.rows.iter().zip(dates);
        rows.filter_map(|(cells, (start, end))| {
            Some(DatedTime { time: self.time(cells)?, start: start?, end: end? })
        })
        .collect()
    }

    /// The rows, if the flags that pass `is_event` were the events. Without times, they are in days.
    pub fn follow_up(&self, is_event: impl Fn(&str) -> bool) -> Vec<SubjectTime> {
        let dates = self.dates(self.start.as_slice()).into_iter().zip(self.dates(&self.ends));
        let follow_up = |(cells, (start, end)): (&Vec<String>, (Option<NaiveDate>, Option<NaiveDate>))| {
            let time =
                if self.times.is_empty() { (end? - start?).num_days() as f64 } else { self.time(cells)? };
            Some(SubjectTime {
                time,
                start: start?,
                is_event: is_event(first_filled(cells, self.flag.as_slice())?),
            })
        };
        self.sample.rows.iter().zip(dates).filter_map(follow_up).collect()
    }
}

fn first_filled<'c>(cells: &'c [String], columns: &[&ColumnProfile]) -> Option<&'c str> {
    columns.iter().map(|column| cells[column.place].as_str()).find(|cell| is_filled(cell))
}

/// The time's columns, and their rivals. Registries keep one for the dead and one for the living.
fn times(sample: &ExportSample) -> (Vec<&ColumnProfile>, Vec<&ColumnProfile>) {
    let mut others = sample.candidates(TIMES, |it| it.has_times() && !is_age(it));
    if others.is_empty() {
        return (vec![], vec![]);
    }
    let is_of_events = |it: &ColumnProfile| mentions(&it.key, EVENT_DATES);
    let best = others.remove(0);
    if is_among("aval time", &best.key) {
        return (vec![best], vec![]);
    }
    let completes = |other: &&ColumnProfile| {
        let [first, second] = if is_of_events(best) { [best, other] } else { [other, best] };
        let falls_back =
            |cells: &Vec<String>| !is_filled(&cells[first.place]) && is_filled(&cells[second.place]);
        is_of_events(first)
            && !is_of_events(second)
            && mentions(&second.key, "last follow fu censor contact")
            && sample.rows.iter().any(falls_back)
    };
    let mut times = vec![best];
    times.extend(others.iter().position(completes).map(|place| others.remove(place)));
    times.sort_by_key(|it| !is_of_events(it));
    (times, others)
}

/// The flag's column, and its rivals.
fn flag<'s>(
    sample: &'s ExportSample,
    time: Option<&ColumnProfile>,
) -> (Option<&'s ColumnProfile>, Vec<&'s ColumnProfile>) {
    let fits = |it: &ColumnProfile| {
        // Each reason for censoring may have its own number.
        let has_reasons = censors(it) && it.has_numbers() && it.is_whole() && it.values.len() < 100;
        let is_time =
            time.is_some_and(|time| time.place == it.place) || mentions(&it.key, "days months time");
        ((1..=6).contains(&it.values.len()) || has_reasons) && !it.has_dates() && !is_time
    };
    let mut flags = sample.candidates(FLAGS, fits);
    if let Some(&usual) = flags.first().filter(|it| is_among("cnsr censored event", &it.key)) {
        return (Some(usual), vec![]);
    }
    let is_flag = |cell: &str| {
        cell.starts_with(|c: char| c.is_ascii_digit())
            || vital_status(cell).is_some()
            || is_among("yes no y n true false event censored", &normal(cell))
    };
    // A column such as smoking_status is no rival to one that reads like a flag.
    if flags.iter().any(|it| it.rows_with(is_flag) > 0) {
        flags.retain(|it| it.rows_with(is_flag) > 0);
    }
    // OS_STATUS goes with OS_MONTHS.
    flags.sort_by_key(|it| time.is_none_or(|time| words(&time.name).next() != words(&it.name).next()));
    (flags.first().copied(), flags.into_iter().skip(1).collect())
}
