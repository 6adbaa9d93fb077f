//! Take, report or hold: the table of docs/feeds.md.

use super::profile::{Profile, Reversals};
use crate::subjects::problems::Anomaly;

/// Fewer changes than this are ordinary cleaning, however small the trial.
pub const FEW: usize = 5;

pub enum Response {
    Take,
    /// Take all but the damaged subjects, and ask about those.
    Report,
    Hold(Anomaly),
}

impl Profile {
    /// `hold_above` is the share of the subjects, or of the events, that one change may reverse unasked.
    pub(super) fn response(&self, hold_above: f64) -> Response {
        let Reversals { subjects, events, later_events, overdue_events, empties_feed, swaps_flag, .. } =
            self.reversals;
        let holds = [
            // Events are a small part of the subjects, and all of the evidence.
            (
                events.marked >= FEW && events.is_over(hold_above),
                Anomaly::ManyEvents { events, mostly_later: 2 * later_events > events.marked },
            ),
            // A few late reports are usual, so it takes far more of these.
            (
                overdue_events >= 2 * FEW
                    && overdue_events as f64 > 5.0 * hold_above * events.of as f64
                    && hold_above < 1.0,
                Anomaly::OverdueEvents { events: overdue_events },
            ),
            (swaps_flag && hold_above < 1.0, Anomaly::SwappedFlag),
            (
                (subjects.marked >= FEW || empties_feed) && subjects.is_over(hold_above),
                Anomaly::ManySubjects(subjects),
            ),
        ];
        let over_a_limit = holds.into_iter().find_map(|(is_over, anomaly)| is_over.then_some(anomaly));
        match self.anomaly.clone().or(over_a_limit) {
            Some(anomaly) => Response::Hold(anomaly),
            None if self.damage.is_empty() => Response::Take,
            None => Response::Report,
        }
    }
}
