//! Drafting a feed of yes/no outcomes, or of measurements.

use super::filters::offer_pickers;
use super::sample::ExportSample;
use super::subject::Ids;
use super::text::{DraftText, list, names, tally, toml};
use super::time_columns::STARTS;
use crate::feed::format::normal;
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::spellings::mentions;
use crate::feed::mapping::{Mapping, values};

/// Likely names as a column's key has them, the likeliest first.
const OUTCOMES: &str = "outcome binaryresponse avalc rsstresc response respond improved success result aval";
const VALUES: &str = "value chg pchg aval";
const BASELINES: &str = "base baseline";
const DATES: &str = "adt rsdtc date outcomedate";

const SUCCESSES: &[&str] =
    &["cr", "pr", "cr/pr", "responder", "improved", "complete response", "partial response"];
const FAILURES: &[&str] =
    &["sd", "pd", "sd/pd", "non-cr/non-pd", "non-responder", "stable disease", "progressive disease"];
const PENDING: &[&str] = &["ne", "missing", "pending", "unknown", "not evaluable"];
const BAD_EVENTS: &str = "death died dead mortal fail relaps recur progress adverse poor bad unfav complicat infect nonresp non-resp non_resp";

pub fn column(sample: &ExportSample) -> Option<&ColumnProfile> {
    let is_adam = sample.named("paramcd").is_some();
    sample.pick(OUTCOMES, ColumnProfile::has_codes).or(sample.pick(OUTCOMES, |_| is_adam))
}

pub fn draft_yes_no(draft: &mut DraftText, sample: &ExportSample, ids: &Ids) {
    let outcome = column(sample);
    draft.map("outcome", outcome);
    draft.map("date", sample.named(DATES));
    match outcome.filter(|column| column.has_codes()) {
        Some(outcome) => labels(draft, sample, outcome),
        None => {
            draft.line("# For a measurement, write success = { at_most = N } or { at_least = N }.");
            draft.hint(sample, "Set columns.outcome, and list its values under success and failure.");
        }
    }
    offer_start(draft, sample);
    if offer_pickers(draft, sample, ids) {
        draft.line(
            "# repeats = \"best\"   # if a success at any visit counts; otherwise the latest date stands",
        );
    }
}

fn labels(draft: &mut DraftText, sample: &ExportSample, outcome: &ColumnProfile) {
    let standard = Mapping::standard(false);
    let means = |value: &str| match normal(value).as_str() {
        value if standard.success.has(value) || SUCCESSES.contains(&value) => "success",
        value if standard.failure.has(value) || FAILURES.contains(&value) => "failure",
        value if PENDING.contains(&value) => "pending",
        _ => "",
    };
    let meaning = |key: &'static str| outcome.values.keys().filter(move |value| means(value) == key);
    draft.line(format!("# Its values, with their rows: {}", tally(outcome)));
    draft.line("# If the column records a bad event, its absence is the success.");
    for key in ["success", "failure", "pending"].into_iter().filter(|key| meaning(key).next().is_some()) {
        draft.line(format!("{key} = {}", list(meaning(key))));
    }
    if meaning("").next().is_some() {
        draft.line(format!(
            "# Rejected until you list them under success, failure or pending: {}",
            list(meaning(""))
        ));
    }
    let is_yes_or_no = |value: &str| values::is_among("1 true yes y 0 false no n", &normal(value));
    if outcome.rows_with(is_yes_or_no) > 0
        && sample.parameters().chain([&outcome.name]).any(|it| mentions(it, BAD_EVENTS))
    {
        draft.guess(
            "success",
            "The outcome is named like a bad event. If it is one, swap success and failure.",
        );
    }
}

pub fn draft_values(draft: &mut DraftText, sample: &ExportSample, ids: &Ids) {
    let candidates = sample.candidates(VALUES, ColumnProfile::has_numbers);
    let value = candidates.first().copied();
    draft.map("value", value);
    draft.map("date", sample.named(DATES));
    let numeric: Vec<_> =
        sample.columns.iter().filter(|it| it.has_numbers() && it.values.len() > 6).collect();
    let task = if value.is_some() { "Check" } else { "Set" };
    draft.line(format!("# {task} columns.value, among those with numbers: {}", names(&numeric)));
    if candidates.len() > 1 && value.is_some_and(|it| it.key != "value") {
        draft.guess(
            "columns.value",
            format!("Choose what the protocol analyses, among {}.", names(&candidates)),
        );
    }
    if value.is_some_and(|it| it.rows_with(|cell| values::limit(cell).is_some()) > 0) {
        draft.line("below_limit = \"half\"");
        draft.guess(
            "below_limit",
            "A value below a limit counts as \"half\" of it, as the \"limit\" or as \"zero\".",
        );
    }
    if let Some(baseline) = sample.pick(BASELINES, ColumnProfile::has_numbers) {
        let name = toml(&baseline.name);
        draft.line(format!("# If the protocol's test is an ANCOVA, add to columns: baseline = {name}"));
    }
    offer_start(draft, sample);
    offer_pickers(draft, sample, ids);
}

/// It is only offered, since an export that lists no pending subject would make enrolment look slow.
fn offer_start(draft: &mut DraftText, sample: &ExportSample) {
    if let Some(start) = sample.pick(STARTS, ColumnProfile::has_dates) {
        let name = toml(&start.name);
        draft.line(format!("# If pending subjects are listed too, add to columns: start = {name}"));
    }
}
