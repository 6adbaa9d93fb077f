//! The problems that ask a person, and how they are answered.

use chrono::TimeDelta;
use sha2::{Digest, Sha256};

use super::context::Intake;
use crate::subjects::claims::{CountsAs, Draft, FileMark, Value};
use crate::subjects::problems::{Anomaly, ColumnDoubt, HeldInput, Problem, ProblemKind, Reason};

/// Names exactly the subjects that would go or flip, so that accepting one change accepts no other.
pub(super) fn token(draft: &Draft, purpose: &str) -> String {
    let rebased = draft.rebased();
    let mut reversals: Vec<(&str, Option<Value>)> = draft.reversals().collect();
    reversals.extend(rebased.iter().map(|key| (key.as_str(), draft.ledger.counted(key))));
    reversals.sort_by_key(|(key, _)| *key);
    hex::encode(Sha256::digest(serde_json::to_vec(&(purpose, reversals)).unwrap_or_default()))
}

pub(super) fn held(feed: &str, file: &str, token: &str, input: HeldInput, anomaly: Anomaly) -> Problem {
    Problem::new(ProblemKind::Held, feed, file, Reason::Held { input: input.into(), anomaly })
        .acceptable(token)
}

/// The question about a snapshot that lacks `spared` subjects, but has a row that may be anyone's.
pub(super) fn spared_doubt(feed: &str, mark: &FileMark, spared: usize) -> Option<Problem> {
    let reason = Reason::RowWithoutId { lacks: spared };
    (spared > 0)
        .then(|| Problem::new(ProblemKind::Doubtful, feed, &mark.file, reason).acceptable(&mark.sha256))
}

impl Intake<'_> {
    /// One for each doubt about a file's columns that does not hold it.
    pub(super) fn column_problems(self, feed: &str, file: &str, doubts: &[ColumnDoubt]) -> Vec<Problem> {
        let reported = doubts.iter().filter(|doubt| !matches!(doubt, ColumnDoubt::Imputed { .. }));
        reported
            .map(|doubt| Problem::new(ProblemKind::Suspect, feed, file, Reason::Column(doubt.clone())))
            .collect()
    }

    /// Imputed values can complete a trial before its time, unless they are too old to be replaced by observed ones.
    pub(super) fn column_anomaly(self, doubts: &[ColumnDoubt]) -> Option<Anomaly> {
        let oldest = (self.now - TimeDelta::days(365)).date_naive();
        let is_recent = |doubt: &&ColumnDoubt| matches!(doubt, ColumnDoubt::Imputed { latest, .. } if latest.is_none_or(|latest| latest > oldest));
        doubts.iter().find(is_recent).cloned().map(Anomaly::Column)
    }

    /// One for each subject whose outcome and randomisation list give different arms.
    pub fn conflicts(self) -> Vec<Problem> {
        let conflict = |id: &str| Problem {
            subject: Some(id.into()),
            ..Problem::new(
                ProblemKind::Conflict,
                "",
                "the randomisation list",
                Reason::TwoArms { subject: id.into() },
            )
        };
        self.ledger.without_arm(CountsAs::Conflict).map(conflict).collect()
    }
}
