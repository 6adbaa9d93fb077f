//! The problems that are open, and what people have answered. It is folded from the log.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::problem::{Problem, ProblemKind};
use super::reason::Reason;
use crate::subjects::claims::{Rank, subject_key};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Problems {
    open: BTreeSet<Problem>,
    /// Open problems that a person has accepted, and that the next round acts on.
    accepted: Vec<Acceptance>,
    /// What dismissals go on covering.
    dismissed: BTreeSet<(String, String)>,
    /// Files that were refused or held and have not been taken since, in the order that they came.
    waiting: Vec<Waiting>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Acceptance {
    pub problem: Problem,
    /// Its new ids are known subjects'.
    pub same_subjects: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Waiting {
    feed: String,
    file: String,
    /// The last import or ruling that came before it.
    since: Rank,
}

/// A dismissal covers the same fault of the same subject or line, or the same doubt about a feed's columns.
fn dismissal(problem: &Problem) -> Option<(String, String)> {
    let place = || format!("{}:{}", problem.file, problem.line.unwrap_or(0));
    let row = || problem.subject.as_ref().map_or_else(place, |id| subject_key(id).into());
    match &problem.reason {
        Reason::Column(doubt) => Some((format!("feed {}", problem.feed), doubt.topic())),
        reason => (problem.kind == ProblemKind::Row).then(|| (row(), reason.identity())),
    }
}

impl Problems {
    pub fn iter(&self) -> impl Iterator<Item = &Problem> + Clone {
        self.open.iter()
    }

    pub fn contains(&self, problem: &Problem) -> bool {
        self.open.contains(problem)
    }

    pub fn rejected_rows(&self) -> usize {
        self.iter().filter(|problem| problem.kind == ProblemKind::Row).count()
    }

    pub fn is_open(&self, kind: ProblemKind, feed: &str, file: &str) -> bool {
        self.iter().any(|problem| problem.kind == kind && problem.is_about(feed, file))
    }

    /// Of this very file or change.
    pub fn acceptance(&self, feed: &str, file: &str, sha256: Option<&str>) -> Option<&Acceptance> {
        self.accepted
            .iter()
            .find(|it| it.problem.is_about(feed, file) && it.problem.sha256.as_deref() == sha256)
    }

    pub fn waiting_since(&self, file: &str) -> Option<Rank> {
        self.waiting.iter().find(|waiting| waiting.file == file).map(|waiting| waiting.since)
    }

    pub fn was_dismissed(&self, problem: &Problem) -> bool {
        !self.dismissed.is_empty()
            && dismissal(problem).is_some_and(|covered| self.dismissed.contains(&covered))
    }

    pub fn raise(&mut self, problem: &Problem, last_rank: Rank) {
        let is_kept_out = matches!(problem.kind, ProblemKind::File | ProblemKind::Held);
        if is_kept_out && problem.file != problem.feed && self.waiting_since(&problem.file).is_none() {
            self.waiting.push(Waiting {
                feed: problem.feed.clone(),
                file: problem.file.clone(),
                since: last_rank,
            });
        }
        self.open.insert(problem.clone());
    }

    pub fn end(&mut self, problem: &Problem) {
        self.open.remove(problem);
        self.accepted.retain(|it| it.problem != *problem);
    }

    pub fn dismiss(&mut self) {
        self.dismissed.extend(self.open.iter().filter_map(dismissal));
        self.open.retain(|problem| !problem.kind.can_be_dismissed());
        self.accepted.retain(|it| !it.problem.kind.can_be_dismissed());
    }

    pub fn accept(&mut self, file: &str, sha256: &str, same_subjects: bool) {
        let is_it = |problem: &Problem| problem.file == file && problem.sha256.as_deref() == Some(sha256);
        // Accepting a loss leaves nothing to be done.
        self.open.retain(|problem| !is_it(problem) || problem.kind.is_about_a_file());
        self.accepted.retain(|it| !is_it(&it.problem));
        let accepted = self.open.iter().filter(|problem| is_it(problem)).cloned();
        self.accepted.extend(accepted.map(|problem| Acceptance { problem, same_subjects }));
    }

    pub fn note_taken(&mut self, file: &str, rank: Rank) {
        let Some(i) = self.waiting.iter().position(|waiting| waiting.file == file) else { return };
        // It has not overtaken the files that were waiting behind it.
        let taken = self.waiting.remove(i);
        let behind = self.waiting[i..].iter_mut().filter(|waiting| waiting.feed == taken.feed);
        behind.for_each(|waiting| waiting.since = waiting.since.max(rank));
    }

    /// A dismissal covers a row as it was, and not whatever goes wrong once it has been fixed.
    pub fn forget_dismissals(&mut self, id: &str) {
        if !self.dismissed.is_empty() {
            let key = subject_key(id);
            self.dismissed.retain(|(subject, _)| *subject != key);
        }
    }
}
