//! `[[trial.feed]]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use super::Base;
use crate::document::{Fault, OneOrMany, check};
use crate::feed::{Assessed, Column, DateFormat, Folder, Labels, Login, Mapping, Queue, Repeats, Test};
use crate::model::Plan;
use crate::text::quoted;
use crate::trial::{FeedRules, Mode};

#[derive(Debug)]
pub struct Feed {
    pub rules: FeedRules,
    pub source: Source,
    pub mapping: Mapping,
}

impl Feed {
    pub fn folder(&self) -> Option<&Folder> {
        if let Source::Files(folder) = &self.source { Some(folder) } else { None }
    }
}

#[derive(Debug)]
pub enum Source {
    Files(Folder),
    Queue(Queue),
}

/// Values may be written as text, numbers or booleans.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected text, a number, true or false")]
enum Label {
    Text(String),
    Number(f64),
    Truth(bool),
}

type RawLabels = OneOrMany<Label>;

fn labels(raw: RawLabels) -> Labels {
    let text = |label: Label| match label {
        Label::Text(text) => text,
        Label::Number(number) => number.to_string(),
        Label::Truth(truth) => truth.to_string(),
    };
    Labels::given(&raw.into_vec().into_iter().map(text).collect::<Vec<_>>())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFeed {
    files: Option<String>,
    nats: Option<RawQueue>,
    #[serde(default)]
    mode: Mode,
    hold_above: Option<f64>,
    #[serde(default)]
    columns: RawColumns,
    success: Option<RawLabels>,
    failure: Option<RawLabels>,
    pending: Option<RawLabels>,
    treatment: Option<RawLabels>,
    control: Option<RawLabels>,
    #[serde(default, rename = "where")]
    filters: BTreeMap<String, RawLabels>,
    assessed: Option<RawAssessed>,
    #[serde(default)]
    repeats: Repeats,
    sheet: Option<String>,
    member: Option<String>,
    date_format: Option<DateFormat>,
    encoding: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawColumns {
    subject: Option<String>,
    outcome: Option<String>,
    arm: Option<String>,
    date: Option<String>,
}

impl RawFeed {
    /// `taken` holds the names of the trial's earlier feeds.
    pub(super) fn check(mut self, base: &Base, plan: &Plan, taken: &[String]) -> Result<Feed, Fault> {
        let (name, source) = match (self.files.take(), self.nats.take()) {
            (Some(pattern), None) => {
                let folder =
                    Folder::new(base.folder, &pattern).map_err(|error| Fault::new("files", error))?;
                (pattern, Source::Files(folder))
            }
            (None, Some(queue)) => {
                check(self.mode == Mode::Append, "mode", "cannot be \"snapshot\" for a queue; remove it")?;
                let queue = queue.check(base).map_err(|fault| fault.within("nats"))?;
                (format!("nats:{}/{}", queue.stream, queue.subject), Source::Queue(queue))
            }
            _ => return Err(Fault::new("files", "a feed needs either `files` or `nats`, and not both")),
        };
        let numbered = (2..).map(|n| format!("{name} #{n}"));
        let key =
            std::iter::once(name.clone()).chain(numbered).find(|key| !taken.contains(key)).unwrap_or(name);
        let hold_above = self.hold_above.unwrap_or(0.1);
        check((0.0..=1.0).contains(&hold_above), "hold_above", "must be from 0 to 1; write 10% as 0.1")?;
        let queue = if let Source::Queue(queue) = &source { Some(queue) } else { None };
        let (mode, mapping) = (self.mode, self.mapping(plan)?);
        let (stream, mark) =
            (queue.map(|queue| queue.stream.clone()), mapping.mark(mode, queue.map(|queue| &*queue.subject)));
        Ok(Feed { rules: FeedRules { name: key, stream, mapping: mark, hold_above }, source, mapping })
    }

    fn mapping(self, plan: &Plan) -> Result<Mapping, Fault> {
        let mend = "would be counted as treatment, since the plan has one arm; add trial.control to the plan, or leave them out with `where`";
        check(self.control.is_none() || plan.design.has_control(), "control", mend)?;
        let mut mapping = Mapping::standard(
            plan.design.is_randomised() || self.treatment.is_some() || self.control.is_some(),
        );
        let Mapping { subject, outcome, date, arm, success, failure, pending, treatment, control, .. } =
            &mut mapping;
        let RawColumns { subject: a, outcome: b, date: c, arm: d } = self.columns;
        for (column, name) in [(Some(subject), a), (Some(outcome), b), (Some(date), c), (arm.as_mut(), d)] {
            if let Some((column, name)) = column.zip(name) {
                // An empty name turns the default date column off.
                check(!name.trim().is_empty() || !column.required, &column.key, "must name a column")?;
                *column = Column::new(
                    if name.is_empty() { "(no date)" } else { &name },
                    &column.key,
                    !name.is_empty(),
                );
            }
        }
        if !plan.design.has_control() {
            *control = Labels::default();
        }
        relabel([
            ("success", success, self.success),
            ("failure", failure, self.failure),
            ("pending", pending, self.pending),
        ])?;
        relabel([("treatment", treatment, self.treatment), ("control", control, self.control)])?;
        let filter =
            |(name, values): (String, RawLabels)| (Column::new(&name, "`where`", true), labels(values));
        let mapping = Mapping {
            filters: self.filters.into_iter().map(filter).collect(),
            assessed: self.assessed.map(RawAssessed::check).transpose()?,
            repeats: self.repeats,
            sheet: self.sheet,
            member: self.member,
            date_format: self.date_format,
            encoding: self.encoding,
            ..mapping
        };
        let is_known = mapping.encoding.is_none() || mapping.code_page().is_some();
        check(is_known, "encoding", "is unknown; use a name such as \"windows-1250\" or \"shift_jis\"")
            .map(|()| mapping)
    }
}

/// Puts given labels in the place of defaults. No value may have two meanings.
fn relabel<const N: usize>(meanings: [(&str, &mut Labels, Option<RawLabels>); N]) -> Result<(), Fault> {
    let mut listed = Vec::new();
    for (key, standard, given) in meanings {
        let Some(given) = given.map(labels) else { continue };
        if let Some(value) = given.values().iter().find(|value| listed.contains(*value)) {
            return Err(Fault::new(
                key,
                format!("{} already has another meaning; list it once", quoted(value)),
            ));
        }
        listed.extend_from_slice(given.values());
        *standard = given;
    }
    Ok(())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawAssessed {
    column: String,
    values: Option<RawLabels>,
    at_least: Option<f64>,
    since: Option<String>,
}

impl RawAssessed {
    fn check(self) -> Result<Assessed, Fault> {
        let test = match (self.values, self.at_least, self.since) {
            (None, None, None) => Test::NotBlank,
            (Some(values), None, None) => Test::OneOf(labels(values)),
            (None, Some(least), None) => Test::AtLeast(least),
            (None, Some(days), Some(since)) => {
                Test::DaysSince(Column::new(&since, "assessed.since", true), days)
            }
            _ => {
                return Err(Fault::new(
                    "assessed",
                    "takes `values`, or `at_least`, or `at_least` with `since`",
                ));
            }
        };
        Ok(Assessed { column: Column::new(&self.column, "assessed.column", true), test })
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawQueue {
    url: String,
    stream: String,
    subject: String,
    consumer: Option<String>,
    username: Option<String>,
    password_file: Option<PathBuf>,
    token_file: Option<PathBuf>,
    credentials_file: Option<PathBuf>,
    ca_file: Option<PathBuf>,
    certificate_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl RawQueue {
    fn check(self, base: &Base) -> Result<Queue, Fault> {
        check(
            !self.url.contains('@'),
            "url",
            "must hold no login, since it is logged; use username and password_file",
        )?;
        check(
            self.url.parse::<async_nats::ServerAddr>().is_ok(),
            "url",
            "must be like \"nats://127.0.0.1:4222\" or \"tls://host:4222\"",
        )?;
        let consumer = self.consumer;
        for (key, name) in
            [("stream", &self.stream)].into_iter().chain(consumer.iter().map(|name| ("consumer", name)))
        {
            check(
                !name.is_empty() && !name.contains([' ', '.', '*', '>', '/']),
                key,
                "must be a name with no space, dot, slash or wildcard",
            )?;
        }
        check(
            !self.subject.is_empty() && !self.subject.contains(char::is_whitespace),
            "subject",
            "must be a subject with no spaces",
        )?;
        let login =
            match (base.login(self.username, self.password_file)?, self.token_file, self.credentials_file) {
                (None, None, None) => Login::None,
                (Some((user, password)), None, None) => Login::Password(user, password),
                (None, Some(file), None) => Login::Token(base.secret(&file, "token_file")?),
                (None, None, Some(file)) => Login::Credentials(base.secret(&file, "credentials_file")?),
                _ => {
                    return Err(Fault::new(
                        "url",
                        "use only one of password_file, token_file and credentials_file",
                    ));
                }
            };
        check(
            self.certificate_file.is_some() == self.key_file.is_some(),
            "certificate_file",
            "goes with key_file; give both",
        )?;
        let identity = self
            .certificate_file
            .zip(self.key_file)
            .map(|(certificate, key)| (base.secret_path(&certificate), base.secret_path(&key)));
        let ca_file = self.ca_file.map(|file| base.secret_path(&file));
        let require_tls = self.url.starts_with("tls://") || ca_file.is_some() || identity.is_some();
        Ok(Queue {
            url: self.url,
            stream: self.stream,
            subject: self.subject,
            consumer,
            login,
            require_tls,
            ca_file,
            identity,
        })
    }
}
