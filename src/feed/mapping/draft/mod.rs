//! A first mapping, guessed from a real export, for a person to confirm.

mod numbers;
mod sample;
mod subject;

pub use sample::ExportSample;

use super::Mapping;
use crate::feed::format::normal;
use crate::model::Data;
use crate::text::plain;
use sample::SampleColumn;
use subject::Ids;

/// Likely names as a column's key has them, the likeliest first.
const OUTCOMES: &str = "outcome binaryresponse avalc rsstresc response respond improved success result aval";
const ARMS: &str = "arm trt01p trtp treatment allocation rx group trt";
const DATES: [&str; 4] = ["adt", "rsdtc", "date", "outcomedate"];
/// Columns that pick among a subject's rows.
const PICKERS: [&str; 8] =
    ["paramcd", "avisit", "anl01fl", "rstestcd", "rseval", "visit", "redcapeventname", "recordactive"];

const SUCCESSES: &[&str] =
    &["cr", "pr", "cr/pr", "responder", "improved", "complete response", "partial response"];
const FAILURES: &[&str] =
    &["sd", "pd", "sd/pd", "non-cr/non-pd", "non-responder", "stable disease", "progressive disease"];
const PENDING: &[&str] = &["ne", "missing", "pending", "unknown", "not evaluable"];
const CONTROLS: &[&str] = &["placebo", "control", "standard", "pbo", "comparator"];
const NO_ARMS: &[&str] =
    &["screen failure", "scrnfail", "not assigned", "notassgn", "not randomized", "not randomised"];

/// A column with more values than this is no outcome, and its values are not shown.
const MOST_VALUES: usize = 12;

/// What a person has said of the trial, beside its export.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    pub data: Option<Data>,
    pub is_pooled: bool,
}

/// Whether a column's name says that it holds the arms. ADaM's flags end in FL.
pub fn is_named_like_an_arm(name: &str) -> bool {
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    let is_one = |word: &str| {
        ["arm", "actarm", "trt", "treatment", "alloc"].iter().any(|start| word.starts_with(start))
            || word == "rx"
    };
    (words.any(is_one) && !name.ends_with("fl")) || matches!(name.trim(), "group" | "grp")
}

#[derive(Default)]
pub struct DraftFeed {
    pub data: Data,
    /// The keys of a `[[trial.feed]]`, after `files`.
    pub keys: String,
    pub has_arms: bool,
    /// Why the subject's column may be wrong.
    pub doubt: Option<String>,
}

fn toml(text: &str) -> String {
    toml::Value::from(plain(text)).to_string()
}

fn list<'a>(values: impl Iterator<Item = &'a String>) -> String {
    format!("[{}]", values.map(|value| toml(value)).collect::<Vec<_>>().join(", "))
}

fn tally(column: &SampleColumn) -> String {
    column
        .values
        .iter()
        .map(|(value, rows)| format!("{} ({rows})", toml(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn is_coded(column: &SampleColumn) -> bool {
    (1..=MOST_VALUES).contains(&column.values.len())
}

impl ExportSample {
    fn outcome(&self) -> Option<&SampleColumn> {
        let is_adam = self.columns.iter().any(|column| column.key == "paramcd");
        self.pick(OUTCOMES, is_coded).or(self.pick(OUTCOMES, |_| is_adam))
    }

    fn arm(&self) -> Option<&SampleColumn> {
        self.pick(ARMS, |column| (2..=6).contains(&column.values.len()))
    }

    fn date(&self) -> Option<&SampleColumn> {
        self.columns.iter().find(|column| DATES.contains(&&*column.key))
    }

    /// Whether it has arms and no outcomes, as a randomisation list does.
    pub fn looks_like_a_list(&self) -> bool {
        self.arm().is_some() && self.outcome().is_none() && !self.has_times()
    }

    pub fn draft(&self, wanted: Wanted) -> DraftFeed {
        DraftFeed::of_export(self, &Ids::of(self), self.arm().filter(|_| !wanted.is_pooled), wanted)
    }

    /// Its own feed, and that of its randomisation list.
    pub fn draft_with(&self, list: &Self, wanted: Wanted) -> [DraftFeed; 2] {
        let [ours, theirs] = Ids::shared(self, list);
        let mut draft = DraftFeed::new(list, &theirs, &[("arm", list.arm())]);
        draft.line("gives = \"arm\"");
        match list.arm() {
            Some(arm) => draft.arms(arm),
            None => draft.hint(list, "Set columns.arm, and list its values under treatment and control."),
        }
        [DraftFeed::of_export(self, &ours, None, wanted), DraftFeed { has_arms: true, ..draft }]
    }
}

impl DraftFeed {
    fn line(&mut self, text: impl AsRef<str>) {
        self.keys.extend([text.as_ref(), "\n"]);
    }

    fn new(sample: &ExportSample, ids: &Ids, others: &[(&str, Option<&SampleColumn>)]) -> Self {
        let mut draft = Self { doubt: ids.doubt.clone(), ..Self::default() };
        draft.line(format!(
            "# Drafted from {} ({}). Confirm every line.",
            plain(&sample.name),
            sample.table.format
        ));
        for (key, value) in [("member", &sample.member), ("sheet", &sample.table.sheet)] {
            value.iter().for_each(|value| draft.line(format!("{key} = {}", toml(value))));
        }
        ids.doubt.iter().for_each(|doubt| draft.line(format!("# Unsure of the subject's column: {doubt}.")));
        let subject = match ids.columns[..] {
            [] => {
                draft.line("# Set columns.subject. If each row is a subject with no id, make it \"\", with mode = \"snapshot\".");
                None
            }
            [one] => Some(toml(&one.name)),
            ref several => Some(list(several.iter().map(|column| &column.name))),
        };
        let others = others
            .iter()
            .filter_map(|(key, column)| Some(format!("{key} = {}", toml(&column.as_ref()?.name))));
        let named: Vec<String> =
            subject.map(|names| format!("subject = {names}")).into_iter().chain(others).collect();
        draft.line(format!("columns = {{ {} }}", named.join(", ")));
        if ids.ignores_zeros {
            draft.line("ignore_zeros = true   # only one of the files has leading zeros in its ids");
        }
        draft
    }

    fn of_export(sample: &ExportSample, ids: &Ids, arm: Option<&SampleColumn>, wanted: Wanted) -> Self {
        let data = wanted.data.or(sample.has_times().then_some(Data::Times)).unwrap_or_default();
        let mut draft = match data {
            Data::YesNo => Self::of_outcomes(sample, ids, arm),
            Data::Times => Self::of_times(sample, ids, arm),
            Data::Values => Self::of_values(sample, ids, arm),
        };
        draft.data = data;
        arm.into_iter().for_each(|arm| draft.arms(arm));
        draft
    }

    fn of_outcomes(sample: &ExportSample, ids: &Ids, arm: Option<&SampleColumn>) -> Self {
        let (outcome, date) = (sample.outcome(), sample.date());
        let mut draft = Self::new(sample, ids, &[("outcome", outcome), ("arm", arm), ("date", date)]);
        match outcome.filter(|column| is_coded(column)) {
            Some(outcome) => draft.outcomes(outcome),
            None => {
                draft.line("# For a measurement, write success = { at_most = N } or { at_least = N }.");
                draft.hint(sample, "Set columns.outcome, and list its values under success and failure.");
            }
        }
        if draft.pickers(sample, ids) {
            draft.line(
                "# repeats = \"best\"   # if a success at any visit counts; otherwise the latest date stands",
            );
        }
        draft
    }

    /// Says whether subjects have several rows.
    fn pickers(&mut self, sample: &ExportSample, ids: &Ids) -> bool {
        let (rows, subjects) = (sample.table.records.len(), ids.all(sample, false).len());
        if subjects >= rows || ids.columns.is_empty() {
            return false;
        }
        self.line(format!(
            "# {rows} rows hold {subjects} subjects. A subject's rows are joined; `where` picks among them:"
        ));
        for column in sample.columns.iter().filter(|column| PICKERS.contains(&&*column.key)) {
            self.line(format!("# where.{} = {}", toml(&column.name), list(column.values.keys().take(30))));
        }
        true
    }

    fn hint(&mut self, sample: &ExportSample, task: &str) {
        self.line(format!("# {task} Columns with few values:"));
        // In a short file, names and addresses have few values too.
        let is_shown = |column: &&SampleColumn| {
            (2..=4).contains(&column.values.len()) && sample.table.records.len() > 20
        };
        for column in sample.columns.iter().filter(is_shown).take(40) {
            self.line(format!("#   {}: {}", toml(&column.name), tally(column)));
        }
    }

    fn outcomes(&mut self, outcome: &SampleColumn) {
        let standard = Mapping::standard(false);
        let means = |value: &str| match normal(value).as_str() {
            value if standard.success.has(value) || SUCCESSES.contains(&value) => "success",
            value if standard.failure.has(value) || FAILURES.contains(&value) => "failure",
            value if PENDING.contains(&value) => "pending",
            _ => "",
        };
        let meaning = |key: &'static str| outcome.values.keys().filter(move |value| means(value) == key);
        self.line(format!("# Its values, with their rows: {}", tally(outcome)));
        self.line("# If the column records a bad event, its absence is the success.");
        for key in ["success", "failure", "pending"].into_iter().filter(|key| meaning(key).next().is_some()) {
            self.line(format!("{key} = {}", list(meaning(key))));
        }
        if meaning("").next().is_some() {
            self.line(format!(
                "# Rejected until you list them under success, failure or pending: {}",
                list(meaning(""))
            ));
        }
    }

    fn arms(&mut self, arm: &SampleColumn) {
        let arms: Vec<&String> =
            arm.values.keys().filter(|value| !NO_ARMS.contains(&&*normal(value))).collect();
        let is_control = |value: &&String| CONTROLS.iter().any(|control| normal(value).contains(control));
        let (mut control, mut treatment): (Vec<&String>, Vec<&String>) =
            arms.iter().copied().partition(is_control);
        if control.is_empty() || treatment.is_empty() {
            self.line("# Nothing tells which arm is the control, so this is a guess.");
            treatment.append(&mut control);
            control.extend(treatment.drain(..treatment.len().min(1)));
        }
        self.line(format!(
            "treatment = {}\ncontrol = {}",
            list(treatment.into_iter()),
            list(control.into_iter())
        ));
        if arms.len() > 2 && self.data != Data::YesNo {
            self.line(
                "# Several arms count as one here. To leave some out, list the two to keep under `where`.",
            );
        }
        if arms.len() < arm.values.len() {
            self.line(format!("where.{} = {}", toml(&arm.name), list(arms.into_iter())));
        }
        self.has_arms = true;
    }
}
