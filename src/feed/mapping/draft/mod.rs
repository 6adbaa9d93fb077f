//! A first mapping, guessed from a real export, for a person to confirm.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::Mapping;
use crate::error::{Error, Result};
use crate::feed::format::{self, Request, Table, Tail, normal};
use crate::text::plain;

/// Likely names, the likeliest first. A name that equals one beats a name that contains one.
const SUBJECTS: &[&str] = &[
    "usubjid",
    "subject",
    "subjid",
    "record_id",
    "patient_id",
    "participant_id",
    "study_id",
    "id",
    "patient",
    "_id",
];
const OUTCOMES: &[&str] =
    &["outcome", "binaryresponse", "avalc", "response", "responder", "improved", "success", "result", "aval"];
const ARMS: &[&str] = &["arm", "trt01p", "trtp", "treatment", "rx", "group"];
const DATES: &[&str] = &["adt", "date", "outcome_date"];

const SUCCESSES: &[&str] =
    &["cr", "pr", "cr/pr", "responder", "improved", "complete response", "partial response"];
const FAILURES: &[&str] =
    &["sd", "pd", "sd/pd", "non-cr/non-pd", "non-responder", "stable disease", "progressive disease"];
const PENDING: &[&str] = &["ne", "missing", "pending", "unknown", "not evaluable"];
const CONTROLS: &[&str] = &["placebo", "control", "standard", "pbo", "comparator"];

/// A column with more values than this is no outcome, and its values are not shown.
const MOST_VALUES: usize = 12;

pub struct Draft {
    /// The keys of a `[[trial.feed]]`, after `files`.
    pub keys: String,
    pub has_arms: bool,
}

struct Column<'a> {
    name: &'a str,
    values: BTreeMap<&'a str, usize>,
}

fn toml(text: &str) -> String {
    toml::Value::from(plain(text)).to_string()
}

fn list<'a>(values: impl Iterator<Item = &'a str>) -> String {
    format!("[{}]", values.map(toml).collect::<Vec<_>>().join(", "))
}

fn columns(table: &Table) -> Vec<Column<'_>> {
    let mut columns: Vec<Column> =
        table.names.iter().map(|name| Column { name, values: BTreeMap::new() }).collect();
    for cells in table.records.iter().filter_map(|record| record.cells.as_ref().ok()) {
        for (column, cell) in
            columns.iter_mut().zip(cells).filter(|(_, cell)| !cell.is_empty() && *cell != "NA")
        {
            *column.values.entry(cell).or_default() += 1;
        }
    }
    columns.retain(|column| !column.name.is_empty());
    columns
}

fn pick<'c>(columns: &'c [Column], names: &[&str], fits: impl Fn(&Column) -> bool) -> Option<&'c Column<'c>> {
    let first = |is: &dyn Fn(&str, &str) -> bool| {
        names
            .iter()
            .find_map(|likely| columns.iter().find(|column| fits(column) && is(&normal(column.name), likely)))
    };
    first(&|name, likely| name == likely)
        .or_else(|| first(&|name, likely| likely.len() > 2 && name.contains(likely)))
}

pub fn draft(name: &str, bytes: &[u8], sheet: Option<&str>) -> Result<Draft> {
    let table = format::table(
        name,
        bytes,
        &Request { columns: Vec::new(), sheet, member: None, code_page: None, tail: Tail::Read },
    )?;
    let columns = columns(&table);
    let is_coded = |column: &Column| (1..=MOST_VALUES).contains(&column.values.len());
    let varied = columns.iter().rev().max_by_key(|column| column.values.len());
    let subject = pick(&columns, SUBJECTS, |_| true).or(varied).ok_or(Error::new("it has no columns"))?;
    let outcome = pick(&columns, OUTCOMES, is_coded)
        .or(pick(&columns, OUTCOMES, |_| columns.iter().any(|c| c.name == "PARAMCD")));
    let arm = pick(&columns, ARMS, |column| (2..=6).contains(&column.values.len()));
    let date = columns.iter().find(|column| DATES.contains(&normal(column.name).as_str()));

    let mut keys = format!("# Drafted from {} ({}). Confirm every line.\n", plain(name), table.format);
    let mut line = |text: String| writeln!(keys, "{text}").unwrap_or_default();
    if let Some(sheet) = &table.sheet {
        line(format!("sheet = {}", toml(sheet)));
    }
    let named = [("subject", Some(subject)), ("outcome", outcome), ("arm", arm), ("date", date)];
    let named: Vec<String> = named
        .iter()
        .filter_map(|(key, column)| Some(format!("{key} = {}", toml(column.as_ref()?.name))))
        .collect();
    line(format!("columns = {{ {} }}", named.join(", ")));
    let tally = |column: &Column| {
        column
            .values
            .iter()
            .map(|(value, rows)| format!("{} ({rows})", toml(value)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match outcome.filter(|column| is_coded(column)) {
        Some(outcome) => {
            let standard = Mapping::standard(false);
            let means = |value: &str| match normal(value).as_str() {
                value if standard.success.has(value) || SUCCESSES.contains(&value) => "success",
                value if standard.failure.has(value) || FAILURES.contains(&value) => "failure",
                value if PENDING.contains(&value) => "pending",
                _ => "",
            };
            let meaning =
                |key: &'static str| outcome.values.keys().copied().filter(move |value| means(value) == key);
            line(format!("# Its values, with their rows: {}", tally(outcome)));
            line("# If the column records a bad event, its absence is the success.".into());
            for key in
                ["success", "failure", "pending"].into_iter().filter(|key| meaning(key).next().is_some())
            {
                line(format!("{key} = {}", list(meaning(key))));
            }
            if meaning("").next().is_some() {
                line(format!(
                    "# Rejected until you list them under success, failure or pending: {}",
                    list(meaning(""))
                ));
            }
        }
        None => {
            line("# Set columns.outcome, and list its values under success and failure. Columns with few values:".into());
            for column in columns
                .iter()
                .filter(|column| (2..=4).contains(&column.values.len()) && table.records.len() > 20)
                .take(40)
            {
                line(format!("#   {}: {}", toml(column.name), tally(column)));
            }
        }
    }
    if let Some(arm) = arm {
        let is_control = |value: &&str| CONTROLS.iter().any(|control| normal(value).contains(control));
        let (mut control, mut treatment): (Vec<&str>, Vec<&str>) =
            arm.values.keys().copied().partition(is_control);
        if control.is_empty() || treatment.is_empty() {
            line("# Nothing tells which arm is the control, so this is a guess.".into());
            treatment.append(&mut control);
            control.push(treatment.remove(0));
        }
        line(format!("treatment = {}\ncontrol = {}", list(treatment.into_iter()), list(control.into_iter())));
    }
    if subject.values.len() < table.records.len() {
        line(format!(
            "# {} rows hold {} subjects. A subject's rows are joined; `where` picks among them:",
            table.records.len(),
            subject.values.len()
        ));
        for column in columns.iter().filter(|column| {
            ["paramcd", "avisit", "anl01fl", "redcap_event_name", "recordactive"]
                .contains(&normal(column.name).as_str())
        }) {
            line(format!("# where.{} = {}", toml(column.name), list(column.values.keys().copied().take(30))));
        }
    }
    Ok(Draft { keys, has_arms: arm.is_some() })
}
