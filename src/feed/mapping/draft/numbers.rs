//! Drafting a feed of times to an event, or of measurements.

use super::sample::{ExportSample, SampleColumn};
use super::subject::Ids;
use super::{DraftFeed, list, tally, toml};
use crate::feed::format::normal;
use crate::feed::mapping::values::number;

/// Likely names as a column's key has them, the likeliest first.
const TIMES: &str = "aval time futime days months weeks years duration";
const CENSORS: &str = "cnsr censored censor";
const EVENTS: &str = "event death died dead status";
const STARTS: &str = "startdt randdt randdate start entrydate randomi trtsdt";
const VALUES: &str = "value chg pchg aval";

fn is_numeric(column: &SampleColumn) -> bool {
    let numbers: usize =
        column.values.iter().filter(|(cell, _)| number(cell).is_some()).map(|(_, rows)| rows).sum();
    2 * numbers > column.filled()
}

impl ExportSample {
    fn time(&self) -> Option<&SampleColumn> {
        self.pick(TIMES, is_numeric)
    }

    /// The key to map it by, and its column.
    fn flag(&self) -> Option<(&'static str, &SampleColumn)> {
        let pick =
            |key, names| Some((key, self.pick(names, |column| (1..=6).contains(&column.values.len()))?));
        pick("censored", CENSORS).or(pick("event", EVENTS))
    }

    fn named(&self, key: &str) -> Option<&SampleColumn> {
        self.columns.iter().find(|column| column.key == key)
    }

    /// ADaM's ADTTE is known by two columns. Any other file must have no yes/no outcome.
    pub(super) fn has_times(&self) -> bool {
        self.named("cnsr").and(self.named("aval")).is_some()
            || (self.outcome().is_none() && self.time().and(self.flag()).is_some())
    }
}

impl DraftFeed {
    pub(super) fn of_times(sample: &ExportSample, ids: &Ids, arm: Option<&SampleColumn>) -> Self {
        let (time, flag) = (sample.time(), sample.flag());
        let start = sample.pick(STARTS, |column| !is_numeric(column));
        let key = flag.map_or("event", |flag| flag.0);
        let mut draft = Self::new(
            sample,
            ids,
            &[("arm", arm), ("time", time), (key, flag.map(|flag| flag.1)), ("start", start)],
        );
        if sample.named("paramcd").is_some() {
            draft.line("mode = \"snapshot\"   # each export is the whole dataset");
        }
        match flag {
            Some((key, column)) => draft.flag(key, column),
            None => draft.hint(sample, "Set columns.time, with columns.censored or columns.event."),
        }
        if start.is_none() {
            draft.line("# Set columns.start to the date of randomisation, and the forecast will use each subject's follow-up.");
        }
        let described = ["avalu", "param"]
            .into_iter()
            .filter_map(|key| sample.named(key))
            .flat_map(|column| column.values.keys());
        let words = described
            .chain(time.map(|time| &time.name))
            .map(|text| text.to_lowercase())
            .collect::<Vec<_>>()
            .join(" ");
        let mut units = ["day", "week", "month", "year"].into_iter().filter(|unit| words.contains(unit));
        draft.line(match (units.next(), units.next()) {
            (Some(unit), None) => format!("time_unit = \"{unit}\""),
            _ => "time_unit = \"day\"   # a guess; or \"week\", \"month\" or \"year\"".into(),
        });
        let strata: Vec<&String> =
            sample.columns.iter().filter(|it| it.key.contains("strat")).map(|it| &it.name).collect();
        if !strata.is_empty() && arm.is_some() {
            draft.line(format!(
                "# If the protocol's test is stratified, add to columns: stratum = {}",
                list(strata.into_iter())
            ));
        }
        if let Some(SampleColumn { name, values: parameters, .. }) = sample.named("paramcd") {
            let chosen = parameters.keys().find(|code| normal(code) == "os").or(parameters.keys().next());
            let others = if parameters.len() > 1 {
                format!("   # the primary endpoint, among {}", list(parameters.keys().take(30)))
            } else {
                String::new()
            };
            let name = toml(name);
            chosen.into_iter().for_each(|code| draft.line(format!("where.{name} = {}{others}", toml(code))));
        }
        draft
    }

    fn flag(&mut self, key: &str, column: &SampleColumn) {
        self.line(format!("# {} holds, with their rows: {}", toml(&column.name), tally(column)));
        let has = |labels: &[&str]| column.values.keys().all(|value| labels.contains(&&*normal(value)));
        self.line(match key {
            "censored" if is_numeric(column) => "# 0 is an event, and any number above it is censored.",
            "event" if has(&["0", "1", "true", "false", "yes", "no", "y", "n"]) => {
                "# 1 or yes is an event, and 0 or no is censored."
            }
            "event" if has(&["1", "2"]) => {
                "event = 2   # a guess, as R's survival package has it\ncensored = 1"
            }
            _ => "# List its values, as in event = \"dead\" and censored = \"alive\".",
        });
    }

    pub(super) fn of_values(sample: &ExportSample, ids: &Ids, arm: Option<&SampleColumn>) -> Self {
        let value = sample.pick(VALUES, is_numeric);
        let mut draft = Self::new(sample, ids, &[("arm", arm), ("value", value), ("date", sample.date())]);
        let numeric = sample.columns.iter().filter(|column| is_numeric(column) && column.values.len() > 6);
        draft.line(format!(
            "# {} columns.value, among those with numbers: {}",
            if value.is_some() { "Check" } else { "Set" },
            list(numeric.map(|column| &column.name).take(40))
        ));
        draft.pickers(sample, ids);
        draft
    }
}
