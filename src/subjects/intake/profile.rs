//! One input compared with what is known. It is measured once, logged, and judged by `limits`.

use serde::{Deserialize, Serialize};

use crate::subjects::claims::{CountsAs, Draft, Effect, SubjectChange};
use crate::subjects::cluster::Share;
use crate::subjects::problems::{Anomaly, Damage};

/// It is stored with its import.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub taken_as: TakenAs,
    pub changes: Effect,
    /// Of those who change, the censored subjects who lose follow-up.
    pub shortened: usize,
    /// Subjects whom the export before it listed, and who count though it does not.
    pub unlisted: usize,
    /// Subjects who carry on under a new id.
    pub renamed: usize,
    /// Subjects who stay as they were, because of the `damage`.
    pub set_aside: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub damage: Vec<Damage>,
    #[serde(skip)]
    pub(super) reversals: Reversals,
    /// What is unusual whatever its size. Each kind of input has its own.
    #[serde(skip)]
    pub(super) anomaly: Option<Anomaly>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TakenAs {
    #[default]
    Newest,
    /// A file that was read before, perhaps edited or renamed.
    Known,
    Copy,
    /// A file that another feed has read too.
    Shared,
    Older,
    Messages,
    /// All of a feed's sources, under a new mapping.
    Remapped,
}

/// What it takes back of the trial's data.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reversals {
    /// Those that go or change, of all the trial's.
    pub subjects: Share,
    /// Of those subjects, the ones whose baselines alone change.
    pub baselines: usize,
    pub events: Share,
    /// Of those events, the ones that only move later.
    pub later_events: usize,
    pub overdue_events: usize,
    pub empties_feed: bool,
    /// Nearly all of a file's censored subjects have an event, and most of its events become censored.
    pub swaps_flag: bool,
}

impl Profile {
    pub(super) fn of(draft: &Draft, taken_as: TakenAs) -> Self {
        let mut profile = Self { taken_as, ..Self::default() };
        draft.changes().for_each(|(_, change)| profile.add(change));
        profile.reversals.baselines = draft.rebased().len();
        profile.changes.flip += profile.reversals.baselines;
        let (reversed, known) = (profile.changes.reversals(), draft.ledger.headcount);
        let waiting = if reversed > 0 { draft.ledger.without_arm(CountsAs::Waits).count() } else { 0 };
        profile.reversals.subjects = Share { marked: reversed, of: known.subjects() as usize + waiting };
        profile.reversals.events.of = known.known() as usize;
        profile
    }

    fn add(&mut self, change: SubjectChange) {
        self.changes.add(change);
        self.shortened += usize::from(change.loses_follow_up());
        self.reversals.events.marked += usize::from(change.reverses_an_event());
        self.reversals.later_events += usize::from(change.moves_an_event_later());
        self.reversals.overdue_events += usize::from(change.is_an_overdue_event());
    }
}
