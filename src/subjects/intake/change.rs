//! An input that has been weighed, and is yet to be taken or held.

use std::collections::BTreeSet;

use super::import::Import;
use crate::subjects::claims::{Claims, Draft, Recount};
use crate::subjects::problems::Problem;

/// What an input would change.
#[derive(Default)]
pub struct Change {
    pub imports: Vec<Import>,
    pub claims: Claims,
    pub recounts: Vec<Recount>,
    /// Why it must wait, for each feed that it concerns. Accepting any of these lets it through.
    pub holds: Vec<Problem>,
    /// The problems that it ends, and those that it finds or keeps.
    pub ended: BTreeSet<Problem>,
    pub found: Vec<Problem>,
    pub(super) only_adds: bool,
}

impl Change {
    /// Its recounts come in the order that keeps the clock right: corrections, then as many additions
    /// as there are retractions, then those, and last the additions that may close periods.
    pub(super) fn from_draft(draft: Draft) -> Self {
        let (claims, mut recounts) = draft.finish();
        let date = |recount: &Recount| recount.stands.and_then(|claim| claim.date);
        let is_censored = |recount: &Recount| recount.now.is_some_and(|now| now.observed.is_censored());
        let all_dated = recounts
            .iter()
            .all(|recount| recount.is_reversal() || is_censored(recount) || date(recount).is_some());
        // Outcomes that waited for their arms come in their own order, and not in the list's.
        let waited = |recount: &Recount| {
            recount.stands.filter(|claim| claim.says.arm().is_none()).map(|claim| claim.order())
        };
        let goes = recounts.iter().filter(|recount| recount.now.is_none()).count();
        recounts.sort_by_key(|recount| match recount.is_reversal() {
            true => (usize::from(recount.now.is_none()), None, None),
            false if is_censored(recount) => (2, None, None),
            false => (3, date(recount).filter(|_| all_dated), waited(recount)),
        });
        let comes = recounts.partition_point(Recount::is_reversal);
        let end = recounts.len().min(comes + goes);
        recounts[comes - goes..end].rotate_left(goes);
        Self { claims, recounts, ..Self::default() }
    }

    /// How many times it would remove or flip a subject.
    pub fn reversals(&self) -> usize {
        let profiles = self.imports.iter().filter_map(|import| import.profile.as_ref());
        let rebased: usize = profiles.map(|profile| profile.reversals.baselines).sum();
        rebased + self.recounts.iter().filter(|recount| recount.is_reversal()).count()
    }

    /// Whether it is safe even from half a file, since the whole will say the same of these subjects.
    pub fn only_adds(&self) -> bool {
        self.only_adds
    }
}
