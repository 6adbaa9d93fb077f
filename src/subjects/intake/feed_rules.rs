//! What the intake knows of a feed.

use super::context::Intake;
use crate::subjects::claims::{MappingMark, Mode};
use crate::subjects::problems::{Problem, ProblemKind, Reason};

/// What the configuration says of a feed, without its plumbing.
#[derive(Clone, Debug, Default)]
pub struct FeedRules {
    /// As given; or else its pattern or its queue, with " #2" added if another feed has the same.
    pub name: String,
    /// Its pattern or its queue, if it was given a name.
    pub origin: Option<String>,
    pub stream: Option<String>,
    pub mapping: MappingMark,
    /// The share of subjects that one change may remove or flip unasked.
    pub hold_above: f64,
    /// A success stands against a subject's later rows.
    pub keeps_best: bool,
    /// An event stands against a subject's later intervals.
    pub keeps_first_event: bool,
    /// The keys that `init` guessed, and that nobody has confirmed.
    pub unconfirmed: Vec<String>,
}

impl FeedRules {
    pub(super) fn is_snapshot(&self) -> bool {
        self.mapping.mode == Mode::Snapshot
    }

    /// Whether news of a subject from this feed can answer a problem with it.
    pub(super) fn can_answer(&self, intake: Intake, problem: &Problem) -> bool {
        let gives = intake.ledger.feed_named(&problem.feed).map(|feed| intake.ledger.gives(feed));
        problem.kind != ProblemKind::Conflict && gives.is_none_or(|gives| gives == self.mapping.gives)
    }

    pub fn unconfirmed_problem(&self) -> Option<Problem> {
        let reason = Reason::Unconfirmed(self.unconfirmed.clone());
        (!self.unconfirmed.is_empty())
            .then(|| Problem::new(ProblemKind::Unconfirmed, &self.name, &self.name, reason))
    }
}
