//! What a file would change, and whether it may: old news never undoes new.

use std::collections::HashSet;

use serde::Deserialize;

use super::claims::rows::{Finding, Reading, Rejection, Row, subject_key};
use super::event::{FileMark, Value};
use super::judge::{Judge, Verdict};
use super::problem::{Problem, ProblemKind};
use super::state::TrialState;

/// Ends the mapping's fingerprint when a file was taken without its unfinished last line.
pub const PARTIAL: &str = "-partial";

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

/// What taking a file would do.
pub struct Changes {
    pub(super) mark: FileMark,
    pub(super) rank: u32,
    /// A newer file has been taken, so this one says nothing of what is wrong today.
    pub(super) superseded: bool,
    pub(super) verdicts: Vec<(Row, Verdict)>,
    pub(super) rejected: Vec<Rejection>,
    pub(super) missing: Vec<(String, Value)>,
    pub(super) doubt: Option<Problem>,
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

fn is_accepted(state: &TrialState, mark: &FileMark) -> bool {
    state.accepted.contains(&(mark.file.clone(), mark.sha256.clone()))
}

impl Intake<'_> {
    /// How the file stood when it was last taken.
    pub fn last_mark<'s>(&self, state: &'s TrialState, mark: &FileMark) -> Option<&'s FileMark> {
        state.feeds.get(self.feed)?.files.get(&mark.file)
    }

    /// The rank and the time of change of the newest file taken.
    fn newest(&self, state: &TrialState) -> Option<(u32, crate::time::Time)> {
        state.feeds.get(self.feed)?.newest
    }

    fn is_older(&self, state: &TrialState, mark: &FileMark) -> bool {
        self.newest(state).is_some_and(|(_, newest)| mark.modified < newest)
    }

    pub fn standing(&self, state: &TrialState, mark: &FileMark) -> Standing {
        let is_older = self.is_older(state, mark);
        match (self.last_mark(state, mark), state.contents.get(&mark.sha256)) {
            _ if is_accepted(state, mark) => Standing::New,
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

    pub(super) fn rank(state: &TrialState, standing: Standing) -> u32 {
        match standing {
            Standing::Again(rank) => rank,
            Standing::Late => 0,
            Standing::New | Standing::Taken => state.origins.len() as u32 + 1,
        }
    }

    fn is_superseded(&self, state: &TrialState, mark: &FileMark) -> bool {
        self.newest(state).is_some_and(|(newest, _)| Self::rank(state, self.standing(state, mark)) < newest)
    }

    /// Why a file that counts as old news might be meant as the newest.
    fn doubt(&self, state: &TrialState, mark: &FileMark) -> Option<&'static str> {
        let is_fresh = self.last_mark(state, mark).is_none_or(|last| last.sha256 != mark.sha256)
            && !self.is_older(state, mark);
        match self.standing(state, mark) {
            Standing::Again(_) if is_fresh && self.is_superseded(state, mark) => {
                Some("is byte for byte an earlier export")
            }
            Standing::Late if self.mode == Mode::Snapshot => Some("is older than a snapshot already taken"),
            _ => None,
        }
    }

    /// Whether the file is plainly an old snapshot, and so need not even be read.
    pub fn ignores(&self, state: &TrialState, mark: &FileMark) -> bool {
        self.mode == Mode::Snapshot && self.is_superseded(state, mark) && self.doubt(state, mark).is_none()
    }

    pub fn compare(&self, state: &TrialState, mark: FileMark, mut reading: Reading) -> Changes {
        let doubt = self.doubt(state, &mark).and_then(|why| {
            let as_newest = self.changes(state, mark.clone(), Self::rank(state, Standing::New), reading.clone());
            let changes = as_newest.reversals() > 0 || as_newest.verdicts.iter().any(|(_, verdict)| matches!(verdict, Verdict::Set { .. }));
            let reason = format!("it {why}, so it overrules nothing; if it is the newest, run `trialwatch record accept`, else remove it");
            changes.then(|| Problem { sha256: Some(mark.sha256.clone()), ..Problem::new(ProblemKind::Doubtful, self.feed, &mark.file, reason) })
        });
        if self.mode == Mode::Snapshot && self.is_superseded(state, &mark) {
            reading = Reading::default();
        }
        let rank = Self::rank(state, self.standing(state, &mark));
        Changes { doubt, ..self.changes(state, mark, rank, reading) }
    }

    fn changes(&self, state: &TrialState, mark: FileMark, rank: u32, reading: Reading) -> Changes {
        let Reading { mut rows, mut rejected, left_out, old_lines } = reading;
        let superseded = self.newest(state).is_some_and(|(newest, _)| rank < newest);
        let mappings = self
            .last_mark(state, &mark)
            .map(|last| [last, &mark].map(|mark| mark.mapping.trim_end_matches(PARTIAL)));
        let is_remapped = mappings.is_some_and(|[last, now]| last != now);
        let judge = Judge {
            intake: self,
            rank,
            file: Some(&mark.file),
            old_lines: if is_remapped { 0 } else { old_lines },
            is_remapped,
        };
        let mut missing = Vec::new();
        // A row that cannot be read may be anyone's.
        if self.mode == Mode::Snapshot && !superseded && rejected.iter().all(|bad| bad.subject.is_some()) {
            let ids = rows.iter().map(|row| &row.subject).chain(rejected.iter().flat_map(|bad| &bad.subject));
            let present: HashSet<_> = ids.map(|id| subject_key(id)).collect();
            let gone = state.subjects.iter().filter(|(key, subject)| {
                !present.contains(key.as_str()) && judge.may_retract(state, subject)
            });
            missing = gone.filter_map(|(key, subject)| Some((key.clone(), subject.value?))).collect();
            missing.sort_by(|a, b| a.0.cmp(&b.0));
        } else if self.mode == Mode::Append && is_remapped {
            rows.extend(left_out.into_iter().map(|subject| Row {
                subject,
                finding: Finding::Blank,
                date: None,
                line: 0,
            }));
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
        let verdicts = rows.into_iter().map(judged).collect();
        Changes { mark, rank, superseded, verdicts, rejected, missing, doubt: None }
    }

    /// Why a snapshot must wait for a person, if it must.
    pub(super) fn hold(&self, state: &TrialState, changes: &Changes) -> Option<Problem> {
        let (reversals, known) = (changes.reversals(), state.known() as usize);
        let is_empty = changes.verdicts.is_empty() && reversals > 0;
        let unusual =
            (reversals >= FEW_CHANGES || is_empty) && reversals as f64 > self.hold_above * known as f64;
        let FileMark { file, sha256, .. } = &changes.mark;
        (self.mode == Mode::Snapshot && unusual && !is_accepted(state, &changes.mark)).then(|| {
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
