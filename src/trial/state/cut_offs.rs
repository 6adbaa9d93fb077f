//! How far the data ran after each export, which dates the report of each event.

use serde::{Deserialize, Serialize};

use crate::model::survival::FollowUp;
use crate::model::{Sighting, cut_off};
use crate::subjects::{Input, Ledger, Rank};
use crate::time::{Time, day_number};

/// Files whose cut-offs are within so many days are parts of one export, such as one for each site.
const SAME_EXPORT: f64 = 3.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CutOffs {
    /// The last import of each export but the latest, and the day to which the data then ran.
    exports: Vec<(Rank, f64)>,
    last_import: Option<Time>,
}

impl CutOffs {
    /// Notes where the `ledger` stands before an `input` changes it. Says whether that was needed: it takes a
    /// walk over the subjects, so a queue's messages count as one export a day.
    pub(super) fn note(&mut self, ledger: &Ledger, input: &Input, recorded: Time) -> bool {
        let is_over = |last: &Time| match input {
            Input::File(_) => *last != recorded,
            Input::Queue(_) => last.date_naive() != recorded.date_naive(),
        };
        let Some(last) = self.last_import.replace(recorded).filter(is_over) else { return false };
        let Some(day) = cut_off(&ledger.follow_ups(), day_number(last) + 2.0) else { return false };
        match self.exports.last_mut() {
            Some(export) if day < export.1 + SAME_EXPORT => *export = (ledger.last_rank, export.1.min(day)),
            _ => self.exports.push((ledger.last_rank, day)),
        }
        true
    }

    /// A new mapping may give the old exports other dates.
    pub(super) fn forget(&mut self) {
        self.exports.clear();
    }

    /// One for each event that has a date. The data now run to the day `latest`.
    pub fn sightings(&self, ledger: &Ledger, latest: f64) -> Vec<Sighting> {
        let exports =
            &self.exports[..self.exports.partition_point(|export| export.1 + SAME_EXPORT <= latest)];
        let sighting = |(id, subject): (&str, FollowUp)| {
            let (day, claims) = (subject.end().filter(|_| subject.has_event)?, ledger.claims(id));
            let first =
                claims.iter().position(|claim| claim.says.observed().is_some_and(|it| it.is_event()))?;
            let export = exports.partition_point(|export| export.0 < claims[first].rank);
            // An old subject who is new to the log has been renamed, or has come with a new feed.
            let was_awaited = |&before: &f64| first > 0 || subject.start > Some(before);
            let absent = export.checked_sub(1).map(|before| exports[before].1).filter(was_awaited);
            Some(Sighting { day, absent, present: exports.get(export).map(|export| export.1) })
        };
        ledger.named_follow_ups().filter_map(sighting).collect()
    }
}
