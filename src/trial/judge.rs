//! What one row means for one subject, given who said what before.

use super::claims::rows::{Finding, Row, subject_key};
use super::event::Value;
use super::intake::{Intake, Mode};
use super::state::{Origin, Subject, TrialState};
use crate::text::quoted;

pub enum Verdict {
    Nothing,
    Confirm,
    Set { value: Value, was: Option<Value> },
    Retract(Value),
    Reject(String),
}

pub struct Judge<'a> {
    pub intake: &'a Intake<'a>,
    /// Rank 0 is that of a file that came late.
    pub rank: u32,
    /// `None` for a message, which unlike a file never merely repeats itself.
    pub file: Option<&'a str>,
    /// The file's lines that have been taken before.
    pub old_lines: u64,
    /// The file was last read with another mapping.
    pub is_remapped: bool,
}

impl Judge<'_> {
    /// Whether the value came from this feed, or from one that is no longer configured.
    fn owns(&self, origin: &Origin) -> bool {
        origin.feed.as_deref().is_some_and(|feed| !self.intake.others.contains(&feed))
    }

    /// Whether a snapshot that lacks the subject retracts it.
    pub fn may_retract(&self, state: &TrialState, subject: &Subject) -> bool {
        state.origin(subject.origin).is_some_and(|origin| self.owns(origin) && origin.rank <= self.rank)
    }

    pub fn verdict(&self, state: &TrialState, row: &Row) -> Verdict {
        let new = row.finding.value();
        let known = state.subjects.get(&*subject_key(&row.subject));
        let Some((subject, origin)) =
            known.and_then(|subject| Some((subject, state.origin(subject.origin)?)))
        else {
            return new.map_or(Verdict::Nothing, |value| Verdict::Set { value, was: None });
        };
        let reject = |why: &str| {
            Verdict::Reject(format!(
                "{} {why}; if this row is right, say so with `trialwatch record outcome`",
                quoted(&row.subject)
            ))
        };
        // An export repeats itself, so it may only be behind whoever made the last change.
        let may_lag = self.file.is_some()
            && (!self.owns(origin) || (row.line <= self.old_lines && self.intake.mode == Mode::Append));
        match (new, subject.value) {
            (Some(_), _) if origin.rank > self.rank && self.rank == 0 && new != subject.value => {
                reject("differs from a newer export")
            }
            _ if origin.rank > self.rank => Verdict::Nothing,
            (Some(_), _)
                if new == subject.value && subject.replaced.is_some() && may_lag && !self.owns(origin) =>
            {
                Verdict::Confirm
            }
            _ if new == subject.value => Verdict::Nothing,
            (Some(_), _) if new == subject.replaced && may_lag => {
                match origin.feed.as_ref().filter(|_| !self.owns(origin)) {
                    Some(feed) => reject(&format!("has a value that {} corrected", quoted(feed))),
                    None => Verdict::Nothing,
                }
            }
            (Some(_), None) if origin.feed.is_none() => reject("was retracted by hand"),
            (Some(value), was) => Verdict::Set { value, was },
            (None, Some(was)) if self.owns(origin) => self.without_outcome(row, origin, was),
            (None, _) => Verdict::Nothing,
        }
    }

    fn without_outcome(&self, row: &Row, origin: &Origin, was: Value) -> Verdict {
        // What an old mapping made of this very file, a new one can take back.
        if self.intake.mode == Mode::Snapshot || (self.is_remapped && origin.file.as_deref() == self.file) {
            Verdict::Retract(was)
        } else if row.finding == Finding::Pending {
            let mend = "only a snapshot retracts; use `trialwatch record retract`";
            Verdict::Reject(format!("{} was counted and is now pending, but {mend}", quoted(&row.subject)))
        } else {
            Verdict::Nothing
        }
    }
}
