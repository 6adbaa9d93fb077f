//! Doubts about an export whose rows could all be read, from what its columns say together.
//!
//! A guard may look at ADaM's companion columns, which nobody mapped. Of those it keeps only the
//! name of a method or a unit. No guard depends on the order of the rows, or on their arms.

use std::collections::BTreeMap;

use super::dates::Dates;
use super::labels::Means;
use super::profile::ColumnProfile;
use super::row_reader::RowReader;
use super::time_checks::{self, DatedTime, SubjectTime};
use super::timing::{TimeUnit, Timing, time_in};
use super::{Mapping, spellings};
use crate::error::{Result, require};
use crate::feed::format::normal;
use crate::subjects::{
    ColumnDoubt, Observation, Row, Share, SiteCluster, UnitEvidence, site_clusters, site_of,
};
use crate::text::quoted;

const DTYPE: &str = "DTYPE";
const AVALU: &str = "AVALU";
const ADT: &str = "ADT";

/// One or two rows whose dates suit another unit are more likely mistyped dates.
const FEW_ROWS: usize = 3;
/// With fewer events or censored subjects, the columns of their times may differ by chance.
const FEW_OF_A_FLAG: usize = 5;
const MOST_METHODS: usize = 12;
/// A subject who started more lately than this may not have had a visit yet.
const FIRST_VISIT_DAYS: f64 = 120.0;

impl Mapping {
    /// The columns that the guards would look at, if an export has them.
    pub fn companions(&self) -> Vec<&'static str> {
        let times = self.timing().filter(|timing| !timing.has_end_dates);
        let is_filtered = self.filters.iter().any(|(column, _)| normal(&column.name) == normal(DTYPE));
        let wanted = [
            (DTYPE, self.gives.is_outcome() && !is_filtered),
            (AVALU, times.is_some_and(Timing::is_aval)),
            (ADT, times.is_some_and(|timing| timing.start.is_some())),
        ];
        wanted.into_iter().filter(|&(_, is_wanted)| is_wanted).map(|(name, _)| name).collect()
    }
}

pub struct Guards<'a> {
    pub reader: &'a RowReader<'a>,
    /// Of a row's cells.
    pub names: &'a [String],
    /// The rows that give a result. Only an export with companion columns or several times needs them.
    pub results: &'a [&'a [String]],
    pub subjects: &'a [Row],
    pub starts: Option<&'a ColumnProfile>,
}

impl Guards<'_> {
    /// Fails if the flag seems to be reversed, and nobody has said which value is which.
    pub fn doubts(&self) -> Result<Vec<ColumnDoubt>> {
        let mut doubts = Vec::from_iter(self.imputed());
        let Some(timing) = self.reader.mapping.timing() else { return Ok(doubts) };
        let follow_up: Vec<SubjectTime> =
            self.subjects.iter().filter_map(|row| follow_up(row, timing)).collect();
        let unit = self.unit_by_dates(timing).or_else(|| self.unit_by_avalu(timing));
        let unit = unit.or_else(|| unit_by_cut_off(&follow_up, timing));
        // A wrong unit would explain a site that seems to lag.
        doubts.extend(unit.map_or_else(|| self.odd_sites(&follow_up, timing), |doubt| vec![doubt]));
        doubts.extend(self.reversed_flag(&follow_up, timing)?);
        doubts.extend(self.flags_against_times(timing));
        doubts.extend(self.partial_starts());
        Ok(doubts)
    }

    fn companion(&self, name: &str) -> Option<usize> {
        (self.reader.layout.width..self.names.len()).find(|&place| self.names[place] == name)
    }

    fn imputed(&self) -> Option<ColumnDoubt> {
        let dtype = ColumnProfile::new(self.companion(DTYPE)?, DTYPE, self.results.iter().copied());
        let observed = dtype.values.keys().filter(|cell| spellings::imputation(cell).is_none());
        Some(ColumnDoubt::Imputed {
            observed: observed.take(MOST_METHODS).cloned().collect(),
            method: dtype.values.keys().find_map(|cell| spellings::imputation(cell))?.into(),
            rows: dtype.rows_with(|cell| spellings::imputation(cell).is_some()),
            latest: self.subjects.iter().filter_map(|row| row.date).max(),
        })
    }

    /// A row's time, unless its cell has its own unit.
    fn bare_time(&self, timing: &Timing, cells: &[String]) -> Option<f64> {
        let (time, unit) = time_in(self.reader.time_cell(timing, cells)?.1)?;
        unit.is_none().then_some(time)
    }

    fn unit_by_dates(&self, timing: &Timing) -> Option<ColumnDoubt> {
        let (end, start) = (self.companion(ADT)?, self.reader.layout.start?);
        let ends = self.results.iter().map(|cells| (0, cells[end].as_str()));
        let ends = Dates::new(self.reader.mapping.date_format.as_ref(), ends).ok()?;
        let dated = |cells: &&[String]| {
            let (start, end) = (self.reader.dates.whole(&cells[start])?, ends.whole(&cells[end])?);
            Some(DatedTime { time: self.bare_time(timing, cells)?, start, end })
        };
        let dated: Vec<DatedTime> = self.results.iter().filter_map(dated).collect();
        let units = time_checks::units_by_dates(&dated, timing.unit).into_iter();
        let units = units.filter(|&(_, rows)| rows >= FEW_ROWS.min(dated.len()));
        other_unit(units, dated.len(), timing, UnitEvidence::Dates)
    }

    fn unit_by_avalu(&self, timing: &Timing) -> Option<ColumnDoubt> {
        let place = self.companion(AVALU)?;
        let rows = self.results.iter().copied().filter(|cells| self.bare_time(timing, cells).is_some());
        let (avalu, mut units) = (ColumnProfile::new(place, AVALU, rows), BTreeMap::new());
        for (cell, rows) in &avalu.values {
            TimeUnit::spelled(cell).into_iter().for_each(|unit| *units.entry(unit).or_default() += rows);
        }
        other_unit(units.into_iter(), avalu.filled(), timing, UnitEvidence::Avalu)
    }

    fn odd_sites(&self, all: &[SubjectTime], timing: &Timing) -> Vec<ColumnDoubt> {
        let fractional = if timing.unit == TimeUnit::Day { self.fractional_sites() } else { Vec::new() };
        if fractional.is_empty() { self.lagging_sites(all, timing) } else { fractional }
    }

    /// The few sites whose times are mostly no whole days, when all the others' are. Half a day is a convention.
    fn fractional_sites(&self) -> Vec<ColumnDoubt> {
        let times = || {
            self.subjects
                .iter()
                .filter_map(|row| Some((site_of(&row.subject), (2.0 * days(row)?).fract() != 0.0)))
        };
        let mut sites = BTreeMap::<&str, Share>::new();
        if times().any(|(_, has_fraction)| has_fraction) {
            times().for_each(|(site, has_fraction)| sites.entry(site).or_default().add(has_fraction));
        }
        let all = sites.len();
        sites.retain(|_, share| share.marked > 0);
        let stand_out = 3 * sites.len() <= all && sites.values().all(|share| 2 * share.marked >= share.of);
        let doubt = |(site, share): (&str, Share)| {
            ColumnDoubt::SiteFractions(SiteCluster { site: site.into(), share })
        };
        sites.into_iter().filter(|_| stand_out).map(doubt).collect()
    }

    /// Sites whose censored subjects are all far behind the cut-off, as when a site sends months for days.
    fn lagging_sites(&self, all: &[SubjectTime], timing: &Timing) -> Vec<ColumnDoubt> {
        let Some(cut_off) = time_checks::cut_off(all, timing.unit) else { return Vec::new() };
        let lags = |row: &Row| {
            let subject = follow_up(row, timing).filter(|it| !it.is_event)?;
            let possible = (cut_off - subject.start).num_days() as f64;
            (possible > FIRST_VISIT_DAYS).then_some(5.0 * subject.time * timing.unit.days() < possible)
        };
        let subjects = self.subjects.iter().filter_map(|row| Some((row.subject.as_str(), lags(row)?)));
        site_clusters(subjects, 0.9).into_iter().map(ColumnDoubt::SiteLags).collect()
    }

    fn reversed_flag(&self, follow_up: &[SubjectTime], timing: &Timing) -> Result<Option<ColumnDoubt>> {
        let Some(pile) = time_checks::events_at_cut_off(follow_up, timing.unit) else { return Ok(None) };
        let (mapping, Share { marked, of }) = (self.reader.mapping, pile.events);
        require!(
            mapping.success.given || mapping.failure.given,
            "{marked} of its {of} events fall at its cut-off, {}, so {} may be coded the other way round; \
             list its values under `event` and `censored` to say which is which",
            pile.cut_off,
            quoted(&mapping.outcome.name)
        );
        Ok(Some(ColumnDoubt::EventsAtCutOff { events: pile.events, column: mapping.outcome.name.clone() }))
    }

    /// Where the censored have a column of times to themselves, finds the events that took their time
    /// from it, and the censored that took theirs from a column of events.
    fn flags_against_times<'t>(&'t self, timing: &'t Timing) -> Option<ColumnDoubt> {
        let (reader, flag) = (self.reader, self.reader.layout.outcome.filter(|_| timing.time.len() > 1)?);
        let source = |cells: &&'t [String]| {
            let listed = reader.mapping.labelled(&cells[flag]).map(|(means, _)| means);
            let means = listed.or_else(|| reader.unlisted_flag(timing, &cells[flag]).ok())?;
            let column = &reader.time_cell(timing, cells)?.0.name;
            (means != Means::Pending).then_some((column, means == Means::Success))
        };
        let mut events_by_column = BTreeMap::<&String, Share>::new();
        for (column, is_event) in self.results.iter().filter_map(source) {
            events_by_column.entry(column).or_default().add(is_event);
        }
        let censored_in = |rows: &Share| rows.of - rows.marked;
        let events: usize = events_by_column.values().map(|rows| rows.marked).sum();
        let censored: usize = events_by_column.values().map(censored_in).sum();
        let (column, usual) = events_by_column.iter().max_by_key(|(_, rows)| censored_in(rows))?;
        let are_apart = 4 * censored_in(usual) >= 3 * censored && 4 * usual.marked <= events;
        let of_events = events_by_column.iter().filter(|(other, rows)| *other != column && rows.is_over(0.5));
        let marked = usual.marked + of_events.map(|(_, rows)| censored_in(rows)).sum::<usize>();
        (are_apart && events.min(censored) >= FEW_OF_A_FLAG && marked > 0).then(|| {
            ColumnDoubt::FlagAgainstTime {
                rows: Share { marked, of: events + censored },
                flag: reader.mapping.outcome.name.clone(),
                column: (*column).clone(),
            }
        })
    }

    fn partial_starts(&self) -> Option<ColumnDoubt> {
        let column =
            self.starts.filter(|_| self.reader.mapping.timing().is_some_and(|it| !it.has_end_dates))?;
        let marked = column.rows_with(|cell| self.reader.dates.first_day_of_partial(cell).is_some());
        let starts = Share { marked, of: column.filled() };
        starts.is_over(0.1).then(|| ColumnDoubt::PartialStarts { starts, column: column.name.clone() })
    }
}

fn days(row: &Row) -> Option<f64> {
    let days =
        if let Observation::Event(days, _) = row.finding.says().observed()? { days } else { row.followed? };
    Some(days.get())
}

fn follow_up(row: &Row, timing: &Timing) -> Option<SubjectTime> {
    let observed = row.finding.says().observed()?;
    let time = days(row)? / timing.unit.days();
    Some(SubjectTime { time, start: observed.baseline()?.start?, is_event: observed.is_event() })
}

fn unit_by_cut_off(follow_up: &[SubjectTime], timing: &Timing) -> Option<ColumnDoubt> {
    let unit = time_checks::unit_by_cut_off(follow_up).filter(|_| !timing.has_end_dates)?;
    other_unit([(unit, follow_up.len())].into_iter(), follow_up.len(), timing, UnitEvidence::CutOff)
}

/// The commonest of the `units` that is not the mapping's.
fn other_unit(
    units: impl Iterator<Item = (TimeUnit, usize)>,
    of: usize,
    timing: &Timing,
    by: UnitEvidence,
) -> Option<ColumnDoubt> {
    let (found, marked) = units.filter(|&(unit, _)| unit != timing.unit).max_by_key(|&(_, rows)| rows)?;
    let (mapped, found) = (timing.unit.name().into(), found.name().into());
    Some(ColumnDoubt::OtherUnit { mapped, found, rows: Share { marked, of }, by })
}
