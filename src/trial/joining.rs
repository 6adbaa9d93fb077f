//! Joining a trial whose calendar has already begun.
//!
//! A closed period never reopens, so none closes until the data look whole. They are then placed
//! among the past periods from what counts, and not from how it came, so wrong tries leave no mark.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::claims::{Claim, Value, standing};
use super::state::TrialState;
use crate::error::{Result, require};
use crate::model::{Counts, Plan};
use crate::solver::limits;
use crate::text::count;
use crate::time::{Time, midnight, roughly, show};

/// Periods past the horizon that a calendar may close by itself.
pub(super) const MOST_OVERRUN: u32 = 1000;

/// What decides when each outcome became known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Basis {
    AsRecorded,
    OutcomeDates,
    RowOrder,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Joined {
    pub basis: Basis,
    /// What was known as each past period closed, up to the one that completed the trial.
    pub counts: Vec<[Counts; 2]>,
}

impl TrialState {
    pub(super) fn placed(&self) -> &[[Counts; 2]] {
        self.joined.as_ref().map_or(&[], |joined| &joined.counts)
    }

    /// Whether periods have passed in which the log has nothing.
    pub fn is_joining(&self, plan: &Plan, now: Time) -> bool {
        let Some(second) = plan.schedule.calendar.map(|calendar| calendar.opens(1)) else { return false };
        let is_blank = self.closes.is_empty() && self.joined.is_none() && !self.is_read_out();
        is_blank && second <= now && self.first_outcome.is_none_or(|first| first >= second)
    }

    /// Whether the log missed the first period. A daemon started with its trial may need a moment.
    pub(super) fn is_late(&self, plan: &Plan) -> bool {
        let late_by = plan.schedule.calendar.zip(self.calendar_since).map(|(it, since)| since - it.opens(1));
        late_by.is_some_and(|late_by| late_by > TimeDelta::seconds(2))
    }

    /// Why a late trial's past periods do not close yet, in words that give no result away.
    pub fn join_waits_for(&self, plan: &Plan, now: Time) -> Option<String> {
        let calendar = plan.schedule.calendar.filter(|_| self.is_joining(plan, now) && self.is_late(plan))?;
        let (rejected, known) = (self.rejected_rows(), self.known() as usize);
        let (start, horizon) = (calendar.opens(0), calendar.opens(plan.horizon()));
        let is_long_past = now - horizon > (horizon - start).max(TimeDelta::days(365));
        let what = if self.problems.iter().any(|problem| problem.kind.is_refusal())
            || (rejected >= 3 && 20 * rejected > known + rejected)
        {
            "what is refused, held or rejected to be mended".into()
        } else if known == 0 && self.ledger.feeds().iter().any(|feed| feed.is_configured) {
            "its first outcomes".into()
        } else if is_long_past && plan.design.missing(self.counts) != [0, 0] {
            format!(
                "the rest of its outcomes, which schedule.start and schedule.period had due by {}",
                show(horizon)
            )
        } else {
            return None;
        };
        Some(format!(
            "no period has closed and no advice is sent, since the trial is being joined and waits for {what}; \
             to go on with the data as they are, run `trialwatch record join`"
        ))
    }

    /// Places the outcomes among the first `passed` periods: by their dates, or evenly by row if any lacks one.
    pub(super) fn place(&self, plan: &Plan, passed: u32) -> Joined {
        let counted = self.ledger.subjects().filter_map(|(id, value)| {
            let claims = self.ledger.claims(id);
            let first = claims.iter().find(|claim| claim.says.success().is_some()).map(Claim::order);
            Some((first, standing(claims).and_then(|claim| claim.date), value?))
        });
        let mut outcomes: Vec<_> = counted.collect();
        outcomes.sort_by_key(|&(first, ..)| first);
        let calendar = plan.schedule.calendar.filter(|_| outcomes.iter().all(|(_, date, _)| date.is_some()));
        let (periods, total) = (u64::from(passed.min(plan.schedule.periods)), outcomes.len() as u64);
        let mut counts = vec![[Counts::default(); 2]; passed as usize];
        for ((_, date, Value { success, arm }), nth) in outcomes.into_iter().zip(1_u64..) {
            let period = match calendar.zip(date) {
                Some((calendar, date)) => calendar.period_at(midnight(date)).into(),
                None => (nth * periods).saturating_sub(1) / total,
            };
            if let Some(counts) = counts.get_mut(period as usize).map(|arms| &mut arms[arm as usize]) {
                *counts = counts.plus(Counts::new(success.into(), (!success).into()));
            }
        }
        for i in 1..counts.len() {
            counts[i] = [0, 1].map(|arm| counts[i][arm].plus(counts[i - 1][arm]));
        }
        if let Some(last) = counts.iter().position(|&known| plan.design.missing(known) == [0, 0]) {
            counts.splice(last.., [self.counts]);
        }
        Joined { basis: if calendar.is_some() { Basis::OutcomeDates } else { Basis::RowOrder }, counts }
    }

    /// Refuses a calendar that looks mistyped, while it can still be changed.
    pub fn check_calendar(&self, plan: &Plan, follows_advice: bool, now: Time) -> Result<()> {
        let Some(calendar) = plan.schedule.calendar.filter(|_| self.closes.is_empty()) else { return Ok(()) };
        let (start, passed) = (calendar.opens(0), calendar.period_at(now));
        let (length, is_a_date) = (calendar.opens(1) - start, start == midnight(start.date_naive()));
        require!(
            !calendar.is_ambiguous || !(is_a_date || passed > plan.horizon()),
            "schedule.period: \"m\" is minutes; write \"month\" or \"quarter\", or \"{}min\" if minutes are meant",
            length.num_minutes()
        );
        require!(
            length >= TimeDelta::days(1) || passed <= plan.horizon() + MOST_OVERRUN,
            "schedule.period: {} would have passed since {}, over {MOST_OVERRUN} more than the {} that the trial \
             and its review last; mend schedule.start, or a period of {}",
            count(passed, "period"),
            show(start),
            plan.horizon(),
            if length.num_seconds() > 0 { roughly(length) } else { "under a second".into() }
        );
        limits::check_backlog(plan, passed.min(plan.horizon() + MOST_OVERRUN), follows_advice)
    }
}
