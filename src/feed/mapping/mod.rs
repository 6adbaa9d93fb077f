//! Which columns of an export matter, and what their values mean.

pub(super) mod dates;
pub(super) mod draft;
pub(super) mod rows;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::format::{Column, Request, Tail, normal};
use crate::trial::{MappingMark, Mode};
use dates::DateFormat;

/// Values that mean one thing.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Labels {
    values: Vec<String>,
    /// They come from the configuration and are no defaults.
    pub given: bool,
}

impl Labels {
    pub fn given(values: &[String]) -> Self {
        Self { values: values.iter().map(|value| normal(value)).collect(), given: true }
    }

    fn standard(values: &[&str]) -> Self {
        Self { values: values.iter().map(|&value| value.into()).collect(), given: false }
    }

    pub fn has(&self, normal: &str) -> bool {
        self.values.iter().any(|value| value == normal)
    }

    pub fn values(&self) -> &[String] {
        &self.values
    }
}

/// The meaning of the first labels to list a value. Those given outrank the defaults.
fn meaning<T: Copy, const N: usize>(labels: [(&Labels, T); N], normal: &str) -> Option<T> {
    let among = |given: bool| labels.iter().find(|(labels, _)| labels.given == given && labels.has(normal));
    among(true).or_else(|| among(false)).map(|&(_, meaning)| meaning)
}

/// What to do when a subject's rows disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Repeats {
    /// The latest date stands; without one, the subject is reported.
    #[default]
    Report,
    Last,
}

/// A failure is pending until its subject passes this.
#[derive(Clone, Debug, Serialize)]
pub struct Assessed {
    pub column: Column,
    pub test: Test,
}

#[derive(Clone, Debug, Serialize)]
pub enum Test {
    NotBlank,
    OneOf(Labels),
    AtLeast(f64),
    DaysSince(Column, f64),
}

#[derive(Clone, Debug, Serialize)]
pub struct Mapping {
    pub subject: Column,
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
}

impl Mapping {
    pub fn standard(two_arms: bool) -> Self {
        let column = |name: &str, required: bool| Column::new(name, &format!("columns.{name}"), required);
        Self {
            subject: column("subject", true),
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
        }
    }

    /// What the log keeps of it. `subject` is a queue's, which filters messages as `where` does rows.
    ///
    /// Its fingerprints are stored. So a new key must be skipped in serialising while it has its
    /// default, or every feed would be read again after an upgrade.
    pub fn mark(&self, mode: Mode, subject: Option<&str>) -> MappingMark {
        let fingerprint =
            |json: serde_json::Result<Vec<u8>>| hex::encode(&Sha256::digest(json.unwrap_or_default())[..8]);
        let [success, failure, pending, treatment, control] = <[Labels; 5]>::default();
        let unlabelled = Self { success, failure, pending, treatment, control, ..self.clone() };
        let outcomes = [(&self.success, "success"), (&self.failure, "failure"), (&self.pending, "pending")];
        let arms = [(&self.treatment, "treatment"), (&self.control, "control")];
        let blanks = ["", "na"].into_iter();
        let values = |labels: &[(&Labels, &str)]| -> Vec<String> {
            labels
                .iter()
                .flat_map(|(labels, _)| labels.values.clone())
                .chain(blanks.clone().map(String::from))
                .collect()
        };
        let of_outcomes = values(&outcomes)
            .into_iter()
            .map(|value| (format!("outcome {value}"), meaning(outcomes, &value)));
        let of_arms = values(&arms).into_iter().map(|value| (format!("arm {value}"), meaning(arms, &value)));
        let labels = of_outcomes.chain(of_arms.filter(|_| self.arm.is_some()));
        MappingMark {
            fingerprint: fingerprint(serde_json::to_vec(self)),
            layout: fingerprint(serde_json::to_vec(&(unlabelled, subject))),
            mode,
            subject: self.subject.name.clone(),
            labels: labels.map(|(value, means)| (value, means.unwrap_or("pending").into())).collect(),
        }
    }

    pub fn code_page(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }

    /// Subject, outcome and date come first, then the arm, the filters and the assessment.
    pub(super) fn request(&self, tail: Tail) -> Request<'_> {
        let mut columns = vec![&self.subject, &self.outcome, &self.date];
        columns.extend(self.arm.iter().chain(self.filters.iter().map(|(column, _)| column)));
        if let Some(Assessed { column, test }) = &self.assessed {
            columns.push(column);
            if let Test::DaysSince(since, _) = test {
                columns.push(since);
            }
        }
        Request {
            columns,
            sheet: self.sheet.as_deref(),
            member: self.member.as_deref(),
            code_page: self.code_page(),
            tail,
        }
    }
}
