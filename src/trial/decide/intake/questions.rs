//! The problems that ask a person, and how they are answered.

use crate::text::{count, quoted};
use crate::trial::claims::{Draft, FileMark, Value};
use crate::trial::problems::{Problem, ProblemKind};
use sha2::{Digest, Sha256};

/// Names exactly the subjects that would go or flip, so that accepting one change accepts no other.
pub(super) fn token(draft: &Draft, purpose: &str) -> String {
    let mut reversals: Vec<(&str, Option<Value>)> = draft.reversals().collect();
    reversals.sort_by_key(|(key, _)| *key);
    hex::encode(Sha256::digest(serde_json::to_vec(&(purpose, reversals)).unwrap_or_default()))
}

pub(super) fn held(feed: &str, file: &str, token: &str, reason: String) -> Problem {
    Problem::new(ProblemKind::Held, feed, file, format!("held: {reason}")).acceptable(token)
}

/// The command that accepts one file's or feed's problems, safe to paste into a shell.
pub(super) fn accept(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c));
    let name = if is_plain { name.into() } else { format!("'{}'", name.replace('\'', "'\\''")) };
    format!("`trialwatch record accept {name}`")
}

/// The question about a snapshot that lacks `spared` subjects, but has a row that may be anyone's.
pub(super) fn spared_doubt(feed: &str, mark: &FileMark, spared: usize) -> Option<Problem> {
    let reason = format!(
        "it lacks {} who still count, since a row with no readable id may be theirs; mend that row, or retract them with {}",
        count(spared, "subject"),
        accept(&mark.file)
    );
    (spared > 0)
        .then(|| Problem::new(ProblemKind::Doubtful, feed, &mark.file, reason).acceptable(&mark.sha256))
}

pub(super) fn conflict(id: &str) -> Problem {
    let reason = format!(
        "{} has one arm there or by a ruling, and another beside its outcome, so it does not count; mend one, \
         or settle it with `trialwatch record outcome --arm`",
        quoted(id)
    );
    Problem {
        subject: Some(id.into()),
        ..Problem::new(ProblemKind::Conflict, "", "the randomisation list", reason)
    }
}
