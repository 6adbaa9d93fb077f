//! How one file would be read.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;

use super::MOST_SHOWN;
use crate::config::Feed;
use crate::feed::{self, Found, Read, Tail};
use crate::model::Counts;
use crate::report::{Page, accounts};
use crate::text::{count, quoted};
use crate::trial::{Account, Key, Ledger, Problem, Rejection, Row, subject_key};

#[derive(Default, Serialize)]
pub struct CheckedFile {
    pub file: String,
    pub refused: Option<String>,
    format: String,
    rows: usize,
    left_out: usize,
    account: Account,
    /// Subjects, over both arms.
    successes: u32,
    failures: u32,
    pending: usize,
    held: usize,
    /// Treatment, then control.
    arms: Option<[Counts; 2]>,
    values: BTreeMap<String, ValueCount>,
    rejected: Vec<Rejection>,
}

#[derive(Serialize)]
struct ValueCount {
    rows: usize,
    means: &'static str,
}

pub fn in_words(counts: Counts) -> String {
    format!("{}, {}", count(counts.successes, "success"), count(counts.failures, "failure"))
}

impl CheckedFile {
    /// `ledger` is as it would be with every file taken. `credited` holds the subjects whose counted
    /// row is in another file.
    pub fn new(feed: &Feed, found: &Found, ledger: &Ledger, credited: &mut HashSet<Key>) -> Self {
        let file = found.name.clone();
        let read = feed::read_file(&found.path).and_then(|bytes| {
            feed::read(&file, &bytes, &feed.mapping, Tail::Read).map_err(|error| error.to_string())
        });
        let Read { reading, format, left_out, held, values, .. } = match read {
            Ok(read) => read,
            Err(reason) => return Self { file, refused: Some(reason), ..Self::default() },
        };
        let mut arms = [Counts::default(); 2];
        for value in reading.rows.iter().filter_map(|row| row.finding.value()) {
            arms[value.arm as usize] =
                arms[value.arm as usize].plus(Counts::new(value.success.into(), (!value.success).into()));
        }
        let is_counted = |row: &&Row| {
            row.finding.value().is_some_and(|value| ledger.counted(&row.subject) == Some(value))
                && ledger.standing_feed(&row.subject).is_some_and(|standing| standing.name == feed.rules.name)
                && credited.insert(subject_key(&row.subject))
        };
        let all = arms[0].plus(arms[1]);
        Self {
            file,
            refused: None,
            format,
            rows: reading.tally.read,
            left_out,
            account: reading.tally.account(reading.rows.iter().filter(is_counted).count()),
            successes: all.successes,
            failures: all.failures,
            pending: reading.rows.len() - all.total() as usize,
            held,
            arms: feed.mapping.arm.is_some().then_some(arms),
            values: values
                .into_iter()
                .map(|(value, (rows, means))| (value, ValueCount { rows, means }))
                .collect(),
            rejected: reading.rejected,
        }
    }

    /// Whether the problem is one of its rejected rows.
    pub fn lists(&self, problem: &Problem) -> bool {
        let line = problem.line.unwrap_or(0);
        self.file == problem.file && self.rejected.binary_search_by_key(&line, |bad| bad.line).is_ok()
    }

    pub fn write(&self, page: &mut Page) {
        if let Some(reason) = &self.refused {
            page.paragraph(format!("{} would be refused: {reason}", self.file));
            return;
        }
        let value = |(value, ValueCount { rows, means }): (&String, &ValueCount)| {
            format!("{} {means} ({rows})", quoted(value))
        };
        let values: Vec<String> = self.values.iter().take(MOST_SHOWN).map(value).collect();
        let held = if self.held > 0 {
            format!(" ({} not yet assessed)", count(self.held, "failure"))
        } else {
            String::new()
        };
        let subjects = format!(
            "{}, {} pending{held}",
            in_words(Counts::new(self.successes, self.failures)),
            self.pending
        );
        let facts = [
            ("Rows", accounts::in_words(self.account)),
            ("Values", values.join(", ")),
            ("Subjects", subjects),
        ];
        let arms = self
            .arms
            .into_iter()
            .flat_map(|arms| ["Treatment", "Control"].into_iter().zip(arms.map(in_words)));
        page.paragraph(format!("{}: {}", self.file, self.format)).facts(facts.into_iter().chain(arms));
        page.list(
            self.rejected.iter().take(MOST_SHOWN).map(|bad| format!("line {}: {}", bad.line, bad.reason)),
        );
    }
}
