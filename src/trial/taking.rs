//! Turning a file's or a message's changes into events.

use std::collections::HashSet;
use std::sync::Arc;

use super::claims::rows::{Reading, Rejection, Row, subject_key};
use super::decide::Pass;
use super::event::{Confirmation, Entry, Event, Import, Input, Outcome, QueueMark, Retraction, Value};
use super::intake::{Changes, Intake, Mode, Standing};
use super::judge::{Judge, Verdict};
use super::problem::{Problem, ProblemKind};
use crate::time::midnight;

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
        let Changes { mark, rank, superseded, mut verdicts, mut rejected, missing, doubt } = changes;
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
        self.replace_problems(in_scope, rejected.into_iter().map(|bad| import.problem(bad)).chain(doubt));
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
        let judge = Judge { intake, rank, file: None, old_lines: 0, is_remapped: false };
        for Reading { rows, mut rejected, .. } in fresh {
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
                reason: Some("its row no longer gives an outcome".into()),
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
