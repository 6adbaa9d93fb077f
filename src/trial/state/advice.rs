//! The advice on record.

use serde::{Deserialize, Serialize};

use crate::time::Time;
use crate::trial::construction::Construction;
use crate::trial::log_events::Advice;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AdviceRecord {
    pub latest: Option<Advice>,
    /// Nothing that bears on it has happened since.
    pub is_current: bool,
    /// Since when its gist has stood.
    pub since: Option<Time>,
    /// The first advice of the open period.
    pub opening: Option<Advice>,
    /// The last advice of the latest planned review, and how many reports of its period came before it.
    pub review: Option<Advice>,
    pub early_reports: usize,
}

impl AdviceRecord {
    /// The latest, unless it is out of date.
    pub fn current(&self) -> Option<&Advice> {
        self.latest.as_ref().filter(|_| self.is_current)
    }

    /// The open period's choice is to be made afresh.
    pub(super) fn reopen_period(&mut self) {
        (self.opening, self.is_current) = (None, false);
    }

    pub(super) fn note(&mut self, advice: &Advice, recorded: Time) {
        let before = self.latest.replace(advice.clone());
        if before
            .is_none_or(|it| !it.solution.recommendation.says_the_same_as(&advice.solution.recommendation))
        {
            self.since = Some(recorded);
        }
        self.is_current = true;
        self.opening.get_or_insert_with(|| advice.clone());
    }

    pub(super) fn note_review(&mut self, advice: &Advice, construction: &Construction) {
        let project = &advice.solution.recommendation.project;
        self.early_reports = match self.review.replace(advice.clone()) {
            Some(earlier) if earlier.period != advice.period => 0,
            Some(earlier) if earlier.solution.recommendation.project != *project => {
                construction.choices_from(advice.period).filter(|&from| from == advice.period).count()
            }
            Some(_) => self.early_reports,
            None => 0,
        };
    }
}
