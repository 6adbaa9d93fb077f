//! Drafting `where`: which of a dataset's rows belong to the analysis, by ADaM's conventions.
//!
//! Each step narrows the sample, so the next is judged on the rows that are left.

use super::sample::ExportSample;
use super::subject::Ids;
use super::text::{DraftText, list, toml};
use crate::feed::format::normal;
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::{spellings, values};
use crate::model::Data;
use crate::text::numbered;

/// Other columns that pick among a subject's rows.
const PICKERS: &str = "avisit rstestcd rseval visit redcapeventname recordactive";

/// Writes the filters, and leaves in `sample` the rows that pass them.
pub fn narrow(draft: &mut DraftText, sample: &mut ExportSample, data: Data) {
    let usual = if data == Data::Times { "os" } else { "cbor bor crsp rsp orr" };
    choose(draft, sample, "paramcd", "the primary endpoint", |codes| {
        usual.split(' ').find_map(|usual| codes.values.keys().find(|code| normal(code) == usual))
    });
    choose(draft, sample, "parqual", "the evaluator of the primary analysis", |evaluators| {
        evaluators.values.keys().find(|name| spellings::mentions(name, "central independent bicr irc"))
    });
    if data == Data::Values {
        choose(draft, sample, "avisit visit", "the visit of the primary analysis", |visits| {
            visits.values.keys().max_by_key(|visit| numbered(visit).1)
        });
    }
    keep_flagged(draft, sample, "ittfl fasfl randfl", "the analysis population");
    keep_flagged(draft, sample, "anl01fl", "the rows that the analysis uses");
    leave_out_imputed(draft, sample);
}

/// Keeps one value of a column: the `likeliest`, or else the first.
fn choose(
    draft: &mut DraftText,
    sample: &mut ExportSample,
    names: &str,
    what: &str,
    likeliest: impl Fn(&ColumnProfile) -> Option<&String>,
) {
    let Some(column) = sample.named(names).cloned() else { return };
    let Some(chosen) = likeliest(&column).or(column.values.keys().next()) else { return };
    // With one value it changes no count yet, but a later export may add another.
    draft.line(format!("where.{} = {}", toml(&column.name), toml(chosen)));
    sample.retain(column.place, |cell| normal(cell) == normal(chosen));
    if sample.rows.len() < column.filled() {
        let choices = list(column.values.keys().take(30));
        draft.guess(&format!("where.{}", column.name), format!("Choose {what}, among {choices}."));
    }
}

fn keep_flagged(draft: &mut DraftText, sample: &mut ExportSample, names: &str, what: &str) {
    let is_set = |cell: &str| values::is_among("y yes 1 true", &normal(cell));
    let flags = names.split(' ').filter_map(|name| sample.named(name));
    let Some(flag) = flags.into_iter().find(|flag| flag.rows_with(is_set) > 0).cloned() else { return };
    let key = format!("where.{} = {}", toml(&flag.name), list(flag.values.keys().filter(|it| is_set(it))));
    match sample.rows.len() - flag.rows_with(is_set) {
        0 => draft.line(format!("# {key}   # {what}; every row has it so far")),
        others => {
            draft.line(format!("{key}   # {what}; it leaves out {others} of {} rows", sample.rows.len()))
        }
    }
    sample.retain(flag.place, is_set);
}

/// While a trial runs, a value that is carried forward stands in for a visit that is yet to come.
fn leave_out_imputed(draft: &mut DraftText, sample: &mut ExportSample) {
    let is_imputed = |cell: &str| spellings::imputation(cell).is_some();
    let Some(dtype) = sample.named("dtype").filter(|it| it.rows_with(is_imputed) > 0).cloned() else {
        return;
    };
    let (name, imputed) = (toml(&dtype.name), dtype.rows_with(is_imputed));
    if imputed == sample.rows.len() {
        draft.line(format!("where.{name} = {}", list(dtype.values.keys())));
        return draft.guess(&format!("where.{}", dtype.name), "Every row is imputed, and none observed.");
    }
    let blank = String::new();
    let kept = list([&blank].into_iter().chain(dtype.values.keys().filter(|it| !is_imputed(it))));
    draft.line(format!("where.{name} = {kept}   # it leaves out {imputed} rows of imputed values"));
    sample.retain(dtype.place, |cell| !is_imputed(cell));
}

/// Offers more filters if subjects still have several rows, and says whether they do.
pub fn offer_pickers(draft: &mut DraftText, sample: &ExportSample, ids: &Ids) -> bool {
    let (rows, subjects) = (sample.rows.len(), ids.all(sample, false).len());
    if subjects >= rows || ids.columns.is_empty() {
        return false;
    }
    draft.line(format!(
        "# {rows} rows hold {subjects} subjects. A subject's rows are joined; `where` picks among them."
    ));
    for column in sample.columns.iter().filter(|it| values::is_among(PICKERS, &it.key) && it.values.len() > 1)
    {
        draft.line(format!("# where.{} = {}", toml(&column.name), list(column.values.keys().take(30))));
    }
    true
}
