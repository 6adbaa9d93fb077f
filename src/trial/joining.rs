//! Placing outcomes that arrived all at once among the periods in which they happened.

use std::collections::HashSet;

use serde::Serialize;

use crate::model::Plan;
use crate::time::midnight;
use crate::trial::claims::subject_key;
use crate::trial::event::{Entry, Event};

/// What decides when each outcome became known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    AsRecorded,
    OutcomeDates,
    RowOrder,
}

/// Orders `entries`, and gives each the periods to close before it, of the `passed` that have.
///
/// Imports and their claims lead, since outcomes refer to them. Each subject's first outcome goes by its date, or
/// evenly by row if any lacks one. Everything else is news of today.
pub fn by_dates(plan: &Plan, entries: Vec<Entry>, passed: u32) -> (Vec<(u32, Entry)>, Basis) {
    let (mut imports, mut outcomes, mut rest, mut seen) =
        (Vec::new(), Vec::new(), Vec::new(), HashSet::new());
    for entry in entries {
        match &entry.event {
            Event::Feeds(_) | Event::Import(_) | Event::Claims(_) => imports.push((0, entry)),
            Event::Outcome(outcome) if seen.insert(subject_key(&outcome.subject)) => {
                outcomes.push((outcome.date, entry))
            }
            _ => rest.push((passed, entry)),
        }
    }
    let calendar = plan.schedule.calendar.filter(|_| outcomes.iter().all(|(date, _)| date.is_some()));
    if calendar.is_some() {
        outcomes.sort_by_key(|(date, _)| *date);
    }
    let (periods, total) = (u64::from(passed.min(plan.schedule.periods)), outcomes.len() as u64);
    let placed =
        outcomes.into_iter().zip(1..).map(|((date, entry), nth): (_, u64)| match calendar.zip(date) {
            Some((calendar, date)) => (calendar.period_at(midnight(date)).min(passed), entry),
            None => ((nth * periods).saturating_sub(1).div_euclid(total) as u32, entry),
        });
    let basis = if calendar.is_some() { Basis::OutcomeDates } else { Basis::RowOrder };
    (imports.into_iter().chain(placed).chain(rest).collect(), basis)
}
