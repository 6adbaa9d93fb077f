//! What a file or a message changes: each subject counts once, and old news never undoes new.

use std::collections::HashSet;
use std::sync::Arc;

use serde::Deserialize;

use super::event::{
    Confirmation, Entry, Event, FileMark, Import, Input, Outcome, QueueMark, Retraction, Value,
};
use super::pass::Pass;
use super::problem::{Problem, ProblemKind};
use super::reading::{Finding, Reading, Rejection, Row, subject_key};
use super::state::{Subject, TrialState};
use crate::text::quoted;
use crate::time::midnight;

/// A snapshot that changes fewer subjects than this is never unusual, unless it leaves none.
const FEW_CHANGES: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    #[default]
    Append,
    Snapshot,
}

/// A feed's rules for taking rows in.
pub struct Intake<'a> {
    pub feed: &'a str,
    /// The trial's other feeds, whose subjects this one's snapshots leave alone.
    pub others: Vec<&'a str>,
    pub mode: Mode,
    /// The share of subjects that a snapshot may retract or flip unasked.
    pub hold_above: f64,
}

/// How a file's content stands to what has been taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Taken,
    New,
    /// Taken before at this rank, under another name or mapping.
    Again(u32),
    /// Never seen, but older than a file already taken.
    Late,
}

enum Verdict {
    Nothing,
    Confirm,
    Set { value: Value, was: Option<Value> },
    Retract(Value),
    Reject(String),
}

/// One input against the state.
struct Judge<'a> {
    intake: &'a Intake<'a>,
    standing: Standing,
    rank: u32,
    is_file: bool,
}

impl Judge<'_> {
    fn owns(&self, state: &TrialState, subject: &Subject) -> bool {
        let feed = state.origin(subject.origin).and_then(|origin| origin.feed.as_deref());
        feed.is_some_and(|feed| !self.intake.others.contains(&feed))
    }

    fn outranked(&self, state: &TrialState, subject: &Subject) -> bool {
        state.origin(subject.origin).is_some_and(|origin| origin.rank > self.rank)
    }

    fn verdict(&self, state: &TrialState, row: &Row) -> Verdict {
        let (new, id) = (row.finding.value(), &row.subject);
        let Some(subject) = state.subjects.get(&*subject_key(id)) else {
            return new.map_or(Verdict::Nothing, |value| Verdict::Set { value, was: None });
        };
        let mend = "if this row is right, say so with `trialwatch record outcome`";
        let is_cumulative = |subject| self.is_file && !self.owns(state, subject);
        match (new, subject.value) {
            (Some(value), was)
                if self.outranked(state, subject)
                    && self.standing == Standing::Late
                    && was != Some(value) =>
            {
                Verdict::Reject(format!("{} differs from a newer export; {mend}", quoted(id)))
            }
            _ if self.outranked(state, subject) => Verdict::Nothing,
            (Some(_), _) if new == subject.value && subject.replaced.is_some() && is_cumulative(subject) => {
                Verdict::Confirm
            }
            _ if new == subject.value => Verdict::Nothing,
            // An export repeats itself, so it may only be behind whoever made the change.
            (Some(_), _) if new == subject.replaced && is_cumulative(subject) => {
                match state.origin(subject.origin).and_then(|origin| origin.feed.as_ref()) {
                    Some(feed) => Verdict::Reject(format!(
                        "{} has a value that {} corrected; {mend}",
                        quoted(id),
                        quoted(feed)
                    )),
                    None => Verdict::Nothing,
                }
            }
            (Some(value), was) => Verdict::Set { value, was },
            (None, Some(was)) if self.owns(state, subject) => match (self.intake.mode, row.finding) {
                (Mode::Snapshot, _) => Verdict::Retract(was),
                (Mode::Append, Finding::Pending) => Verdict::Reject(format!(
                    "{} was counted and is now pending, but only a snapshot retracts; use `trialwatch record retract`",
                    quoted(id)
                )),
                (Mode::Append, _) => Verdict::Nothing,
            },
            (None, _) => Verdict::Nothing,
        }
    }
}

/// What taking a file would do.
pub struct Changes {
    mark: FileMark,
    rank: u32,
    /// A newer file has been taken, so this one says nothing of what is wrong today.
    superseded: bool,
    verdicts: Vec<(Row, Verdict)>,
    rejected: Vec<Rejection>,
    missing: Vec<(String, Value)>,
}

impl Changes {
    /// The subjects that it would retract or flip.
    fn reversals(&self) -> usize {
        let reverses =
            |verdict: &Verdict| matches!(verdict, Verdict::Set { was: Some(_), .. } | Verdict::Retract(_));
        self.missing.len() + self.verdicts.iter().filter(|(_, verdict)| reverses(verdict)).count()
    }

    /// Whether it only adds subjects, which is safe even from half a file.
    pub fn only_adds(&self) -> bool {
        self.reversals() == 0 && self.rejected.is_empty()
    }
}

impl Intake<'_> {
    pub fn standing(&self, state: &TrialState, mark: &FileMark) -> Standing {
        let cursor = state.feeds.get(self.feed);
        let last = cursor.and_then(|cursor| cursor.files.get(&mark.file));
        let is_older =
            cursor.and_then(|cursor| cursor.newest).is_some_and(|(_, newest)| mark.modified < newest);
        match (last, state.contents.get(&mark.sha256)) {
            (Some(last), _) if last.sha256 == mark.sha256 && last.mapping == mark.mapping => Standing::Taken,
            // The file was rewritten to what it once held: A, B and back to A.
            (Some(last), Some((_, file)))
                if last.sha256 != mark.sha256 && *file == mark.file && !is_older =>
            {
                Standing::New
            }
            (_, Some((rank, _))) => Standing::Again(*rank),
            (None, None) if is_older => Standing::Late,
            (_, None) => Standing::New,
        }
    }

    fn rank(state: &TrialState, standing: Standing) -> u32 {
        match standing {
            Standing::Again(rank) => rank,
            Standing::Late => 0,
            Standing::New | Standing::Taken => state.origins.len() as u32 + 1,
        }
    }

    fn is_superseded(&self, state: &TrialState, standing: Standing) -> bool {
        let newest = state.feeds.get(self.feed).and_then(|cursor| cursor.newest);
        newest.is_some_and(|(newest, _)| Self::rank(state, standing) < newest)
    }

    /// Whether the file is an old snapshot, and so need not even be read.
    pub fn ignores(&self, state: &TrialState, standing: Standing) -> bool {
        self.mode == Mode::Snapshot && self.is_superseded(state, standing)
    }

    pub fn compare(
        &self,
        state: &TrialState,
        mark: FileMark,
        Reading { rows, mut rejected }: Reading,
    ) -> Changes {
        let standing = self.standing(state, &mark);
        let (rank, superseded) = (Self::rank(state, standing), self.is_superseded(state, standing));
        let judge = Judge { intake: self, standing, rank, is_file: true };
        let mut missing = Vec::new();
        // A row that cannot be read may be anyone's.
        if self.mode == Mode::Snapshot && !superseded && rejected.iter().all(|bad| bad.subject.is_some()) {
            let ids = rows.iter().map(|row| &row.subject).chain(rejected.iter().flat_map(|bad| &bad.subject));
            let present: HashSet<_> = ids.map(|id| subject_key(id)).collect();
            let gone = state.subjects.iter().filter(|(key, subject)| {
                !present.contains(key.as_str())
                    && judge.owns(state, subject)
                    && !judge.outranked(state, subject)
            });
            missing = gone.filter_map(|(key, subject)| Some((key.clone(), subject.value?))).collect();
            missing.sort_by(|a, b| a.0.cmp(&b.0));
        }
        if superseded {
            rejected.retain(|bad| {
                bad.subject.as_ref().is_none_or(|id| !state.subjects.contains_key(&*subject_key(id)))
            });
        }
        let judged = |row: Row| {
            let verdict = judge.verdict(state, &row);
            (row, verdict)
        };
        Changes {
            mark,
            rank,
            superseded,
            verdicts: rows.into_iter().map(judged).collect(),
            rejected,
            missing,
        }
    }

    /// Why a snapshot must wait for a person, if it must.
    fn hold(&self, state: &TrialState, changes: &Changes) -> Option<Problem> {
        let (reversals, known) = (changes.reversals(), state.known() as usize);
        let is_empty = changes.verdicts.is_empty() && reversals > 0;
        let unusual =
            (reversals >= FEW_CHANGES || is_empty) && reversals as f64 > self.hold_above * known as f64;
        let FileMark { file, sha256, .. } = &changes.mark;
        (self.mode == Mode::Snapshot && unusual && !state.accepted.contains(sha256)).then(|| {
            let reason = format!(
                "held: it would retract or change {reversals} of {known} subjects; \
                 if that is right, run `trialwatch record accept`, else replace the file"
            );
            Problem {
                sha256: Some(sha256.clone()),
                ..Problem::new(ProblemKind::Held, self.feed, file, reason)
            }
        })
    }
}

/// An import whose rows are being applied.
struct Applying<'a> {
    feed: &'a str,
    source: Arc<str>,
    number: u32,
}

impl Applying<'_> {
    fn problem(&self, Rejection { line, subject, reason }: Rejection) -> Problem {
        Problem {
            line: Some(line),
            subject,
            ..Problem::new(ProblemKind::Row, self.feed, &self.source, reason)
        }
    }
}

impl Pass<'_> {
    pub fn take_file(&mut self, intake: &Intake, changes: Changes) {
        let file = changes.mark.file.clone();
        let of_this_file = |problem: &Problem| problem.feed == intake.feed && problem.file == file;
        if let Some(held) = intake.hold(self.state(), &changes) {
            return self.replace_problems(of_this_file, [held]);
        }
        let Changes { mark, rank, superseded, mut verdicts, mut rejected, missing } = changes;
        let import = self.begin(intake, &file, rank, verdicts.len(), Input::File(mark));
        let mut spoken_of = HashSet::new();
        if !superseded && self.state().rejected_rows() > 0 {
            let ids = verdicts
                .iter()
                .map(|(row, _)| &row.subject)
                .chain(rejected.iter().flat_map(|bad| &bad.subject));
            spoken_of.extend(ids.map(|id| subject_key(id).into_owned()));
        }
        for (subject, was) in missing {
            let reason = Some("missing from the snapshot".into());
            self.emit(
                Event::Retraction(Retraction { subject, was, import: Some(import.number), reason }),
                &file,
            );
        }
        // Changes come before additions, since additions may close periods.
        let adds = |verdict: &Verdict| matches!(verdict, Verdict::Set { was: None, .. });
        verdicts.retain(|(_, verdict)| !matches!(verdict, Verdict::Nothing));
        let all_dated = verdicts.iter().all(|(row, verdict)| row.date.is_some() || !adds(verdict));
        verdicts.sort_by_key(|(row, verdict)| (adds(verdict), row.date.filter(|_| all_dated)));
        rejected
            .extend(verdicts.into_iter().filter_map(|(row, verdict)| self.carry_out(&import, row, verdict)));

        let replaces_feed = intake.mode == Mode::Snapshot && !superseded;
        let in_scope = |problem: &Problem| {
            of_this_file(problem)
                || (replaces_feed && problem.feed == intake.feed)
                || problem.subject.as_ref().is_some_and(|id| spoken_of.contains(&*subject_key(id)))
        };
        self.replace_problems(in_scope, rejected.into_iter().map(|bad| import.problem(bad)));
    }

    /// Takes messages in the order of the stream, passing over any that the cursor has passed.
    pub fn take_messages(&mut self, intake: &Intake, mark: QueueMark, messages: Vec<(u64, Reading)>) {
        let cursor = self.state().feeds.get(intake.feed).and_then(|cursor| cursor.queue.as_ref());
        let done = cursor.filter(|cursor| cursor.created == mark.created).map_or(0, |cursor| cursor.sequence);
        if mark.sequence <= done {
            return;
        }
        let fresh: Vec<Reading> = messages
            .into_iter()
            .filter(|(sequence, _)| *sequence > done)
            .map(|(_, reading)| reading)
            .collect();
        let rank = Intake::rank(self.state(), Standing::New);
        let import = self.begin(intake, intake.feed, rank, fresh.len(), Input::Queue(mark));
        let judge = Judge { intake, standing: Standing::New, rank, is_file: false };
        for Reading { rows, mut rejected } in fresh {
            for row in rows {
                self.mend_subject(&row.subject);
                let verdict = judge.verdict(self.state(), &row);
                rejected.extend(self.carry_out(&import, row, verdict));
            }
            self.replace_problems(|_| false, rejected.into_iter().map(|bad| import.problem(bad)));
        }
    }

    /// Clears the rejected rows of a subject who now has a good one.
    pub(super) fn mend_subject(&mut self, id: &str) {
        let key = subject_key(id);
        self.replace_problems(
            |problem| problem.subject.as_ref().is_some_and(|other| subject_key(other) == key),
            [],
        );
    }

    fn begin<'a>(
        &mut self,
        intake: &Intake<'a>,
        source: &str,
        rank: u32,
        rows: usize,
        input: Input,
    ) -> Applying<'a> {
        let number = self.state().origins.len() as u32 + 1;
        self.emit(
            Event::Import(Import { number, feed: intake.feed.into(), rank, rows, input }.into()),
            source,
        );
        Applying { feed: intake.feed, source: source.into(), number }
    }

    fn carry_out(
        &mut self,
        import: &Applying,
        Row { subject, date, line, .. }: Row,
        verdict: Verdict,
    ) -> Option<Rejection> {
        let number = Some(import.number);
        let event = match verdict {
            Verdict::Nothing => return None,
            Verdict::Reject(reason) => return Some(Rejection { line, subject: Some(subject), reason }),
            Verdict::Confirm => Event::Confirmation(Confirmation { subject, import: import.number }),
            Verdict::Retract(was) => Event::Retraction(Retraction {
                subject,
                was,
                import: number,
                reason: Some("pending in the snapshot".into()),
            }),
            Verdict::Set { value: Value { success, arm }, was } => {
                let outcome = Outcome {
                    subject,
                    success,
                    arm,
                    date,
                    was,
                    import: number,
                    line: Some(line),
                    reason: None,
                };
                if was.is_some() { Event::Correction(outcome) } else { Event::Outcome(outcome) }
            }
        };
        self.push(Entry { event, happened: date.map_or(self.now, midnight), source: import.source.clone() });
        if self.plan.schedule.calendar.is_none() {
            self.tick();
        }
        None
    }
}
