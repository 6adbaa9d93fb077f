//! What the intake knows of a feed, and when it holds that feed's change.

use super::context::Intake;
use crate::subjects::claims::{CountsAs, Effect, MappingMark, Mode};
use crate::subjects::problems::{Anomaly, Problem, ProblemKind};

/// A change that removes or flips fewer subjects than this is unusual only if it empties a feed.
const FEW_CHANGES: usize = 5;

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
    /// The keys that `init` guessed, and that nobody has confirmed.
    #[expect(dead_code)]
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

    /// Why a change with this effect must wait for a person, if it must.
    pub(super) fn objection_to(&self, intake: Intake, effect: Effect, empties_feed: bool) -> Option<Anomaly> {
        let reversals = effect.reversals();
        let waiting = if reversals > 0 { intake.ledger.without_arm(CountsAs::Waits).count() } else { 0 };
        let known = intake.ledger.headcount.subjects() as usize + waiting;
        let is_unusual =
            (reversals >= FEW_CHANGES || empties_feed) && reversals as f64 > self.hold_above * known as f64;
        // Events are a small part of the subjects, and all of the evidence.
        if effect.events >= FEW_CHANGES
            && effect.events as f64 > self.hold_above * f64::from(intake.ledger.headcount.known())
        {
            let mostly_later = 2 * effect.later_events > effect.events;
            return Some(Anomaly::ManyEvents {
                reversed: effect.events,
                of: intake.ledger.headcount.known() as usize,
                mostly_later,
            });
        }
        // A few late reports are usual, so it takes far more of these.
        if effect.backdated >= 2 * FEW_CHANGES
            && effect.backdated as f64 > (5.0 * self.hold_above) * f64::from(intake.ledger.headcount.known())
            && self.hold_above < 1.0
        {
            return Some(Anomaly::OverdueEvents { events: effect.backdated });
        }
        is_unusual.then_some(Anomaly::ManySubjects { reversed: reversals, of: known, emptiness: None })
    }
}
