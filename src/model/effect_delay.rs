//! A drug that takes time to act: the hazard ratio is 1 for each subject's first periods on study.
//!
//! The score keeps its variance I. Its mean is the effect times A, the information from the events that
//! fall after the delay. The other events add what a ratio of 1 gives, which is nothing unless there is a margin.

use std::sync::Arc;

use super::accrual::Accrual;
use super::score::{AfterDelay, Scored, Summary};
use super::split::Split;
use super::totals::Totals;

#[derive(Clone, Debug, PartialEq)]
pub struct EffectDelay {
    pub periods: f64,
    pub days: f64,
    /// Rising counts of events, each with how many of them the plan expects to fall after the delay.
    late: Arc<[[f64; 2]]>,
}

impl EffectDelay {
    /// For a trial of so many `events`, whose `accrual` has this delay in its curve.
    pub fn new(periods: f64, days: f64, accrual: &Accrual, events: u32) -> Self {
        const STEPS: u32 = 96;
        // A count that is out of reach must not stretch the table over the ages.
        let most = accrual.expected(1e9, 0.0);
        let end = accrual.time_of(f64::from(events).min(0.99 * most), 1e9).max(2.0 * periods);
        let mut late = vec![[0.0; 2]];
        // The steps are finest as the first delays end, and run on for a trial that overruns.
        for step in 0..=STEPS * 3 / 2 {
            let time = periods + (end - periods) * (f64::from(step) / f64::from(STEPS)).powi(2);
            let ([before, late_before], all) = (late[late.len() - 1], accrual.expected(time, 0.0));
            if all > before + 1e-6 {
                let gained = (accrual.expected(time, periods) - late_before).clamp(0.0, all - before);
                late.push([all, late_before + gained]);
            }
        }
        Self { periods, days, late: late.into() }
    }

    /// How many of the first `events` the plan expects to fall after the delay. Any beyond its reach all do.
    pub fn late_events(&self, events: u32) -> f64 {
        let events = f64::from(events);
        let place = self.late.partition_point(|point| point[0] <= events);
        let [from, late] = self.late[place - 1];
        let share = self.late.get(place).map_or(1.0, |[to, later]| (later - late) / (to - from));
        late + share * (events - from)
    }

    pub fn late_share(&self, events: u32) -> f64 {
        self.late_events(events) / f64::from(events.max(1))
    }

    /// What the whole score says of the effect, given the share of it that the plan expects to be late.
    pub fn inferred(&self, scored: &Scored, seen: &Summary) -> AfterDelay {
        let share = self.late_share(seen.known);
        let score = seen.score - scored.slope_of(1.0) * (1.0 - share) * seen.information;
        let split = seen.split.map(|split| Split { late: share, ..split });
        AfterDelay {
            score: share * score,
            information: share * share * seen.information,
            events: None,
            split,
        }
    }

    /// The score of the late events alone, if the `totals` were split at this delay.
    pub fn observed(&self, scored: &Scored, totals: &Totals) -> Option<AfterDelay> {
        let late = totals.late.filter(|late| late.days == self.days)?;
        let at_margin = late.score.moved_to(scored.margin, scored.allocation);
        let (score, events) = (-scored.sign * at_margin.lead, Some(late.events));
        let split = Split::of(&late.score, scored.allocation).filter(|_| scored.margin != 1.0);
        Some(AfterDelay { score, information: at_margin.weight, events, split })
    }
}
