//! Which columns of an export matter, and what their values mean.

pub(super) mod dates;
pub(super) mod draft;
mod fingerprint;
mod guards;
mod ids;
mod incomplete;
pub(super) mod join;
pub(super) mod labels;
pub(super) mod numbers;
mod outcome;
mod profile;
mod row_meaning;
mod row_reader;
mod spellings;
mod start;
pub(super) mod subject_rows;
mod time_checks;
mod time_to_event;
mod timestamp;
pub(super) mod timing;
mod values;
mod without_ids;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use super::format::{Column, Request, Tail, normal};
use crate::model::score::Measure;
use crate::subjects::{Fact, FirstDay};
use dates::DateFormat;
use labels::{Labels, Means, Threshold};
use timing::{Numbers, Timing};

/// What to do when a subject's rows disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Repeats {
    /// The latest date stands; without one, the subject is reported.
    #[default]
    Report,
    Last,
    /// Any success stands.
    Best,
    /// The earliest event stands, and else the longest follow-up.
    #[serde(rename = "first-event")]
    FirstEvent,
}

/// The value of a measurement such as `<0.8`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BelowLimit {
    Half,
    Limit,
    Zero,
}

/// A failure is pending until its subject passes this.
#[derive(Clone, Debug, Serialize)]
pub struct Assessed {
    pub column: Column,
    pub test: Condition,
}

#[derive(Clone, Debug, Serialize)]
pub enum Condition {
    NotBlank,
    OneOf(Labels),
    AtLeast(f64),
    DaysSince(Column, f64),
}

/// Its fingerprints are stored. So a new key must be skipped in serialising while it has its
/// default, or every feed would be read again after an upgrade.
#[derive(Clone, Debug, Serialize)]
pub struct Mapping {
    /// The parts of an id. If rows have none, it is one column with no name.
    #[serde(serialize_with = "Column::one_or_many")]
    pub subject: Vec<Column>,
    pub outcome: Column,
    pub date: Column,
    /// `None` for a single arm.
    pub arm: Option<Column>,
    pub success: Labels,
    pub failure: Labels,
    pub pending: Labels,
    pub treatment: Labels,
    pub control: Labels,
    pub filters: Vec<(Column, Labels)>,
    pub assessed: Option<Assessed>,
    pub repeats: Repeats,
    pub sheet: Option<String>,
    pub date_format: Option<DateFormat>,
    pub encoding: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
    #[serde(skip_serializing_if = "Fact::is_outcome")]
    pub gives: Fact,
    /// Another feed is a randomisation list, so an outcome needs no arm beside it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_list: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub threshold: Option<Threshold>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub otherwise: Option<Means>,
    #[serde(skip_serializing_if = "Labels::is_default")]
    pub missing: Labels,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ignore_zeros: bool,
    /// Keeps apart the rows of several feeds that have no ids.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub id_prefix: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub numbers: Option<Numbers>,
    /// Of a trial of values. It follows from the endpoint, which cannot change, so it needs no fingerprint.
    #[serde(skip)]
    pub measure: Option<&'static Measure>,
    /// It has no arm, and keeps of an outcome only that there is one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_pooled: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub below_limit: Option<BelowLimit>,
    /// Of yes/no outcomes and values. Times have theirs in `Timing`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Column>,
    /// Of values, which it makes an analysis of covariance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Column>,
}

/// Where things are among a row's cells, which start with those of the id.
#[derive(Clone, Copy)]
struct CellOrder {
    outcome: Option<usize>,
    date: usize,
    arm: Option<usize>,
    timing: usize,
    start: Option<usize>,
    baseline: Option<usize>,
    filters: usize,
    assessment: usize,
    /// Of the mapped cells. Any companion columns follow them.
    width: usize,
}

impl Mapping {
    pub fn standard(two_arms: bool) -> Self {
        let column = |name: &str, required: bool| Column::new(name, &format!("columns.{name}"), required);
        Self {
            subject: vec![column("subject", true)],
            outcome: column("outcome", true),
            date: column("date", false),
            arm: two_arms.then(|| column("arm", true)),
            success: Labels::standard(&["1", "true", "yes", "y", "success"]),
            failure: Labels::standard(&["0", "false", "no", "n", "failure"]),
            pending: Labels::default(),
            treatment: Labels::standard(&["treatment"]),
            control: Labels::standard(&["control"]),
            filters: Vec::new(),
            assessed: None,
            repeats: Repeats::Report,
            sheet: None,
            date_format: None,
            encoding: None,
            member: None,
            gives: Fact::Outcome,
            has_list: false,
            threshold: None,
            otherwise: None,
            missing: Labels::default(),
            ignore_zeros: false,
            id_prefix: String::new(),
            numbers: None,
            measure: None,
            is_pooled: false,
            below_limit: None,
            start: None,
            baseline: None,
        }
    }

    pub fn timing(&self) -> Option<&Timing> {
        if let Some(Numbers::Time(timing)) = &self.numbers { Some(timing) } else { None }
    }

    fn start_column(&self) -> Option<&Column> {
        self.timing().map_or(&self.start, |timing| &timing.start).as_ref()
    }

    /// The columns between the arm and the filters.
    fn details(&self) -> impl Iterator<Item = &Column> {
        self.timing().into_iter().flat_map(Timing::columns).chain(&self.start).chain(&self.baseline)
    }

    fn first_day(&self) -> FirstDay {
        self.timing().map_or(FirstDay::Zero, |timing| timing.first_day)
    }

    pub fn code_page(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }

    fn is_blank(&self, cell: &str) -> bool {
        // Most cells have a digit, and can be told at once.
        if values::has_digit(cell) && !self.missing.given && !cell.contains("299") && !cell.starts_with('#') {
            return false;
        }
        let value = normal(cell);
        values::is_blank(&value) || self.missing.has(&value)
    }

    /// An id, a date or a length of time cannot be negative, so there such a code is never in doubt.
    fn is_absent(&self, cell: &str) -> bool {
        let is_code = || values::number(cell).is_some_and(|(number, _)| values::is_code(number));
        (cell.starts_with('-') && is_code()) || self.is_blank(cell)
    }

    /// Whether a cell has one of some values. An empty one stands for every blank.
    fn matches(&self, wanted: &Labels, cell: &str) -> bool {
        let value = normal(cell);
        wanted.has(&value) || (wanted.has("") && self.is_blank(&value))
    }

    /// The filters that a row is known to fail. An error value might have passed.
    fn failed_filters(&self, cells: &[String], layout: CellOrder) -> impl Iterator<Item = usize> {
        let fails = move |&i: &usize| {
            let cell = &cells[layout.filters + i];
            !self.matches(&self.filters[i].1, cell)
                && (values::check_sound(cell, "").is_ok() || self.is_blank(cell))
        };
        (0..self.filters.len()).filter(fails)
    }

    fn keeps(&self, cells: &[String], layout: CellOrder) -> bool {
        self.failed_filters(cells, layout).next().is_none()
    }

    fn layout(&self) -> CellOrder {
        let outcome = self.gives.is_outcome().then_some(self.subject.len());
        let date = self.subject.len() + usize::from(outcome.is_some());
        let timing = date + 1 + usize::from(self.arm.is_some());
        let filters = timing + self.details().count();
        let arm = self.arm.as_ref().map(|_| date + 1);
        let start = self.start_column().map(|_| timing + self.timing().map_or(0, |it| it.time.len()));
        let baseline = self.baseline.as_ref().map(|_| filters - 1);
        let assessment = filters + self.filters.len();
        let assessed = |it: &Assessed| if matches!(it.test, Condition::DaysSince(..)) { 2 } else { 1 };
        let width = assessment + self.assessed.as_ref().map_or(0, assessed);
        CellOrder { outcome, date, arm, timing, start, baseline, filters, assessment, width }
    }

    /// Its columns are in the order of `layout`.
    pub(super) fn request(&self, tail: Tail) -> Request<'_> {
        let outcome = self
            .gives
            .is_outcome()
            .then(|| (&self.outcome, vec![&self.success, &self.failure, &self.pending]));
        let mut columns: Vec<(&Column, Vec<&Labels>)> =
            self.subject.iter().map(|column| (column, vec![])).collect();
        columns.extend(outcome.into_iter().chain([(&self.date, vec![])]));
        columns.extend(self.arm.iter().map(|column| (column, vec![&self.treatment, &self.control])));
        columns.extend(self.details().map(|column| (column, vec![])));
        columns.extend(self.filters.iter().map(|(column, wanted)| (column, vec![wanted])));
        match &self.assessed {
            Some(Assessed { column, test: Condition::OneOf(labels) }) => columns.push((column, vec![labels])),
            Some(Assessed { column, test: Condition::DaysSince(since, _) }) => {
                columns.extend([(column, vec![]), (since, vec![])])
            }
            Some(Assessed { column, .. }) => columns.push((column, vec![])),
            None => {}
        }
        let listed = |labels: Vec<&Labels>| {
            labels.into_iter().chain([&self.missing]).flat_map(|labels| labels.values.clone()).collect()
        };
        let (columns, labels) = columns.into_iter().map(|(column, labels)| (column, listed(labels))).unzip();
        Request {
            columns,
            labels,
            companions: Vec::new(),
            sheet: self.sheet.as_deref(),
            member: self.member.as_deref(),
            code_page: self.code_page(),
            tail,
        }
    }
}
