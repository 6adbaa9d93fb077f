//! How one file would be read.

use std::collections::{BTreeMap, HashSet};

use serde::Serialize;

use super::subject_counts::SubjectCounts;
use crate::config::Feed;
use crate::feed::{Export, Found, Overruled, Parsed, Tail};
use crate::model::{Counts, Design};
use crate::report::{ARMS, Page, import, row_counts};
use crate::subjects::{
    Account, CountsAs, Fact, Import, Input, Ledger, Problem, Profile, Rejection, Row, Says, SubjectKey,
    subject_key,
};
use crate::text::{count, quoted};

pub const MOST_SHOWN: usize = 12;

#[derive(Default, Serialize)]
pub struct CheckedFile {
    pub file: String,
    pub refused: Option<String>,
    format: String,
    rows: usize,
    left_out: usize,
    account: Account,
    /// Subjects, over both arms.
    successes: Option<u32>,
    failures: Option<u32>,
    #[serde(flatten)]
    all: SubjectCounts,
    pending: usize,
    held: usize,
    /// Treatment, then control.
    arms: Option<[Counts; 2]>,
    by_arm: Option<[SubjectCounts; 2]>,
    /// Of a randomisation list: its subjects on treatment, and on control.
    assigned: Option<[usize; 2]>,
    overruled: Vec<Overruled>,
    skipped: Vec<u64>,
    values: BTreeMap<String, ValueCount>,
    rejected: Vec<RejectedRow>,
    /// `None` if the daemon has taken it already.
    profile: Option<Profile>,
}

#[derive(Serialize)]
struct RejectedRow {
    line: u64,
    subject: Option<String>,
    reason: String,
}

impl From<Rejection> for RejectedRow {
    fn from(Rejection { line, subject, fault }: Rejection) -> Self {
        Self { line, subject, reason: fault.to_string() }
    }
}

#[derive(Serialize)]
struct ValueCount {
    rows: usize,
    means: &'static str,
}

impl CheckedFile {
    /// `ledger` is as it would be with every file taken. `credited` holds the subjects whose counted
    /// row is in another file.
    pub fn new(
        design: &Design,
        feed: &Feed,
        found: &Found,
        ledger: &Ledger,
        credited: &mut HashSet<SubjectKey>,
    ) -> Self {
        let file = found.name.clone();
        let read = Export::open(found, &feed.mapping).and_then(|export| export.read(Tail::Read));
        let Parsed { extract, format, left_out, notes, values, .. } = match read {
            Ok(read) => read,
            Err(reason) => return Self { refused: Some(reason.words(&file)), file, ..Self::default() },
        };
        let gives = feed.mapping.gives;
        let logged = ledger.feed_named(&feed.rules.name);
        let (mut arms, mut all, mut assigned) =
            ([SubjectCounts::default(); 2], SubjectCounts::default(), [0; 2]);
        let mut stand = Account::default();
        for Row { subject, finding, .. } in &extract.rows {
            let (says, verdict) = (finding.says(), CountsAs::of(ledger.claims(subject)));
            says.observed().into_iter().for_each(|observed| all.add(observed));
            if let Some(arm) =
                says.arm().or(verdict.value().map(|value| value.arm).filter(|_| gives.is_outcome()))
            {
                says.observed().into_iter().for_each(|observed| arms[arm.place()].add(observed));
                assigned[arm.place()] += 1;
            }
            let stands = logged.and_then(|logged| ledger.standing_of(logged, subject)) == Some(says);
            if stands && says != Says::OtherArm && credited.insert(subject_key(subject)) {
                stand.add(gives, verdict);
            }
        }
        let by_arm = (feed.mapping.arm.is_some() && gives.is_outcome()).then_some(arms);
        Self {
            file,
            refused: None,
            format,
            rows: extract.tally.read,
            left_out,
            account: extract.tally.account(stand),
            successes: design.counted().map(|_| all.counts.successes),
            failures: design.counted().map(|_| all.counts.failures),
            all,
            pending: extract.rows.iter().filter(|row| !row.finding.says().is_known()).count(),
            held: notes.held,
            overruled: notes.overruled,
            skipped: notes.skipped,
            assigned: (gives == Fact::Arm).then_some(assigned),
            arms: design.counted().and(by_arm).map(|arms| arms.map(|arm| arm.counts)),
            by_arm,
            values: values
                .into_iter()
                .map(|(value, (rows, means))| (value, ValueCount { rows, means }))
                .collect(),
            rejected: extract.rejected.into_iter().map(RejectedRow::from).collect(),
            profile: None,
        }
    }

    /// `imports` are those that the daemon would record.
    pub fn with_profile(self, feed: &Feed, imports: &[Import]) -> Self {
        let is_its = |import: &&Import| {
            import.feed == feed.rules.name
                && matches!(&import.input, Input::File(mark) if mark.file == self.file)
        };
        Self { profile: imports.iter().rfind(is_its).and_then(|import| import.profile.clone()), ..self }
    }

    /// Whether the problem is one of its rejected rows.
    pub fn lists(&self, problem: &Problem) -> bool {
        let line = problem.line.unwrap_or(0);
        self.file == problem.file && self.rejected.binary_search_by_key(&line, |bad| bad.line).is_ok()
    }

    pub fn write(&self, page: &mut Page, design: &Design) {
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
        let subjects = format!("{}, {} pending{held}", self.all.in_words(design), self.pending);
        let mut facts = vec![("Rows", row_counts::in_words(self.account))];
        facts.extend(match self.assigned {
            Some([treatment, control]) => {
                vec![("Arms", format!("{treatment} on treatment, {control} on control"))]
            }
            None => vec![("Values", values.join(", ")), ("Subjects", subjects)],
        });
        facts.extend(self.profile.as_ref().map(|profile| ("Read", import::profile(profile))));
        let arms = self
            .by_arm
            .into_iter()
            .flat_map(|arms| ARMS.into_iter().zip(arms.map(|arm| arm.in_words(design))));
        page.paragraph(format!("{}: {}", self.file, self.format)).facts(facts.into_iter().chain(arms));
        page.list(
            self.rejected.iter().take(MOST_SHOWN).map(|bad| format!("line {}: {}", bad.line, bad.reason)),
        );
        page.list(
            self.skipped
                .iter()
                .take(MOST_SHOWN)
                .map(|line| format!("line {line}: skipped as a total or a heading")),
        );
        if !self.overruled.is_empty() {
            page.paragraph(format!(
                "Overruled by a later-dated row that says otherwise: {}. {}. If these are different subjects, \
                 add the site to columns.subject.",
                count(self.overruled.len(), "row"),
                if design.scored().is_some() { "To keep one visit, use `where`" } else { "If any success should stand, set repeats = \"best\"" }
            ));
        }
        page.list(self.overruled.iter().take(MOST_SHOWN).map(|Overruled { line, subject, by_line }| {
            format!("line {line}: {} is overruled by line {by_line}", quoted(subject))
        }));
    }
}
