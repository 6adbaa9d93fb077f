//! Drafting a feed of times to an event.

use super::flag;
use super::sample::ExportSample;
use super::subject::Ids;
use super::text::{DraftText, list, names, toml};
use super::time_columns::TimeColumns;
use crate::feed::mapping::spellings;
use crate::feed::mapping::time_checks::{first_day_by_dates, unit_by_cut_off, units_by_dates};
use crate::feed::mapping::timing::{TimeUnit, time_in};

pub fn draft(draft: &mut DraftText, sample: &ExportSample, ids: &Ids) {
    let columns = TimeColumns::of(sample);
    if sample.named("paramcd").is_some() {
        draft.line("mode = \"snapshot\"   # each export is the whole dataset");
    }
    let unit =
        if columns.times.is_empty() { end_dates(draft, &columns) } else { times(draft, sample, &columns) };
    let named = columns.times.iter().chain(&columns.flag).map(|column| &column.name);
    let endpoint: Vec<&String> = sample.parameters().chain(named).collect();
    match columns.flag {
        Some(column) => flag::draft(draft, &columns, column, unit, &endpoint),
        None => draft.hint(sample, "Set columns.time, with columns.censored or columns.event."),
    }
    draft.map("start", columns.start);
    if columns.start.is_none() {
        draft.line("# Set columns.start to the date of randomisation, and the forecast will use each subject's follow-up.");
    }
    if endpoint.iter().any(|name| spellings::names_a_good_event(name)) {
        let check =
            "If the event is a good one, the plan needs better = \"higher\" and a hazard ratio above 1.";
        draft.guess("trial.better", check);
    }
    repeats(draft, sample, ids, columns.has_intervals);
}

fn end_dates(draft: &mut DraftText, columns: &TimeColumns) -> TimeUnit {
    draft.map("end", columns.ends.iter().copied());
    if columns.ends.len() > 2 {
        draft.guess("columns.end", "Keep the date of the endpoint's event, and then the date last seen.");
    }
    ask_about_left_out(draft, columns, "columns.end");
    TimeUnit::Day
}

/// Without such a column, each event would be dated at the last visit before it.
fn ask_about_left_out(draft: &mut DraftText, columns: &TimeColumns, key: &str) {
    for column in columns.left_out() {
        let mut check = format!(
            "Only some of the flag's values have {}. If it tells when the event was, it must come first in a list of times or of end dates.",
            toml(&column.name)
        );
        let is_filler = |cell: &&String| !cell.contains(char::is_alphanumeric);
        if column.values.keys().any(|cell| is_filler(&cell)) {
            check += &format!(" Then add missing = {}.", list(column.values.keys().filter(is_filler)));
        }
        draft.guess(key, check);
    }
}

/// Maps the times, with their unit and their first day.
fn times(draft: &mut DraftText, sample: &ExportSample, columns: &TimeColumns) -> TimeUnit {
    draft.map("time", columns.times.iter().copied());
    if !columns.other_times.is_empty() {
        draft.guess("columns.time", format!("It may as well be {}.", names(&columns.other_times)));
    }
    ask_about_left_out(draft, columns, "columns.time");
    let found = unit(sample, columns);
    let unit = found.map_or(TimeUnit::Day, |(unit, _)| unit);
    let why = found.map_or("a guess; or \"week\", \"month\" or \"year\"", |(_, why)| why);
    draft.line(format!("time_unit = \"{}\"   # {why}", unit.name()));
    // Without starts, the unit moves no date, and the test uses only the order of the times.
    if found.is_none() && columns.start.is_some() {
        draft.guess("time_unit", "Nothing tells the unit of the times.");
    }
    let default = u8::from(columns.times.iter().all(|it| it.key == "aval"));
    if let Some(day) = first_day_by_dates(&columns.dated_times(), unit).filter(|&day| day != default) {
        draft.line(format!("first_day = {day}   # by the dates, the start is day {day}"));
    }
    unit
}

/// The unit and the evidence for it, the strongest first.
fn unit(sample: &ExportSample, columns: &TimeColumns) -> Option<(TimeUnit, &'static str)> {
    let time = columns.times.first()?;
    let avalu = sample.named("avalu").filter(|_| time.key == "aval");
    let commonest =
        avalu.and_then(|it| it.values.iter().max_by_key(|(_, rows)| **rows)).map(|(unit, _)| unit);
    let mut labels = commonest.into_iter().chain([&time.name]).chain(sample.parameters());
    let named = labels.find_map(|label| TimeUnit::named_in(label));
    let dated = units_by_dates(&columns.dated_times(), named.unwrap_or_default());
    let by_dates = dated.into_iter().max_by_key(|&(_, rows)| rows).map(|(unit, _)| unit);
    // The flag is not settled yet, so each of its values is tried as the censored one.
    let mut flags = columns.flag.into_iter().flat_map(|flag| flag.values.keys());
    let by_cut_off = flags.find_map(|censored| unit_by_cut_off(&columns.follow_up(|flag| flag != censored)));
    let has_own_units = time.rows_with(|cell| time_in(cell).is_some_and(|(_, unit)| unit.is_none())) == 0;
    let has_default_names = time.key == "time" && columns.start.is_none_or(|start| start.key == "start");
    let is_too_long_for_weeks = time.range().is_some_and(|(_, longest)| longest > 520.0);
    let is_in_days = is_too_long_for_weeks || (has_default_names && time.is_whole());
    let evidence = [
        (by_dates, "the dates agree"),
        (named, "as the export names it"),
        (has_own_units.then_some(TimeUnit::Day), "unless a time has its own unit, as all do here"),
        (by_cut_off, "censored follow-up then ends at one cut-off"),
        (is_in_days.then_some(TimeUnit::Day), "or \"week\", \"month\" or \"year\""),
    ];
    evidence.into_iter().find_map(|(unit, why)| Some((unit?, why)))
}

/// A few subjects with two rows are more likely mistakes, and are left to be rejected.
fn repeats(draft: &mut DraftText, sample: &ExportSample, ids: &Ids, has_intervals: bool) {
    let subjects = ids.all(sample, false).len();
    if has_intervals || (!ids.columns.is_empty() && 10 * sample.rows.len() > 12 * subjects) {
        draft.line("repeats = \"first-event\"   # of a subject's rows, or else its longest follow-up");
        if !has_intervals {
            draft.guess(
                "repeats",
                "Subjects have several rows. If they are of several endpoints, keep one with `where`.",
            );
        }
    }
}
