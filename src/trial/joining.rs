//! Joining a trial that has already begun.
//!
//! A closed period never reopens, so none closes until the data look whole. They are then placed
//! among the past periods from what counts, and not from how it came, so wrong tries leave no mark.

use chrono::{NaiveDate, TimeDelta};
use serde::{Deserialize, Serialize};

use super::claims::{Feed, Value, Verdict, standing};
use super::state::TrialState;
use crate::error::{Result, require};
use crate::model::{Counts, Plan};
use crate::solver::limits;
use crate::text::{count, quoted};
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

struct Known {
    value: Value,
    date: Option<NaiveDate>,
}

fn basis_of(outcomes: &[Known]) -> Basis {
    if outcomes.iter().all(|known| known.date.is_some()) { Basis::OutcomeDates } else { Basis::RowOrder }
}

/// Whether so many rows are left out that the rest may be one-sided. Every trial on the outcome
/// clock starts by this test, and not only a late one, so it takes more there.
pub(super) fn is_too_partial(plan: &Plan, known: usize, left_out: usize) -> bool {
    left_out >= if plan.schedule.calendar.is_some() { 3 } else { 10 } && 20 * left_out > known + left_out
}

impl TrialState {
    pub(super) fn placed(&self) -> &[[Counts; 2]] {
        self.joined.as_ref().map_or(&[], |joined| &joined.counts)
    }

    /// Whether periods may have passed in which the log has nothing.
    pub fn is_joining(&self, plan: &Plan, now: Time) -> bool {
        let is_blank = self.closes.is_empty() && self.joined.is_none() && !self.is_read_out();
        match plan.schedule.calendar.map(|calendar| calendar.opens(1)) {
            Some(second) => {
                is_blank && second <= now && self.first_outcome.is_none_or(|first| first >= second)
            }
            None => is_blank && is_too_partial(plan, self.known() as usize, self.rejected_rows()),
        }
    }

    /// Whether the log missed the first period. A daemon started with its trial may need a moment.
    pub(super) fn is_late(&self, plan: &Plan) -> bool {
        let late_by = plan.schedule.calendar.zip(self.calendar_since).map(|(it, since)| since - it.opens(1));
        late_by.is_some_and(|late_by| late_by > TimeDelta::seconds(2))
    }

    /// Why a trial's past periods do not close yet, in words that give no result away.
    pub fn join_waits_for(&self, plan: &Plan, now: Time) -> Option<String> {
        let what = self.is_joining(plan, now).then(|| self.lack(plan, now))??;
        Some(format!(
            "no period has closed and no advice is sent, since the trial is being joined and waits for {what}; \
             to go on with the data as they are, run `trialwatch record join`"
        ))
    }

    fn lack(&self, plan: &Plan, now: Time) -> Option<String> {
        if self.problems.iter().any(|problem| problem.kind.is_refusal())
            || is_too_partial(plan, self.known() as usize, self.rejected_rows())
        {
            return Some("what is refused, held or rejected to be mended".into());
        }
        let calendar = plan.schedule.calendar.filter(|_| self.is_late(plan))?;
        let [start, readout, horizon] =
            [0, plan.schedule.periods, plan.horizon()].map(|at| calendar.opens(at));
        let feeds = || self.ledger.feeds().iter().filter(|feed| feed.is_configured);
        let is_silent =
            |feed: &&Feed| feed.stream.is_none() && self.ledger.sources_of(feed.number).next().is_none();
        let is_long_past = now - horizon > (horizon - start).max(TimeDelta::days(365));
        let is_overdue = |known: &&Known| known.date.is_some_and(|date| midnight(date) >= readout);
        let schedule =
            format!("schedule.start and schedule.period, which put the readout at {}", show(readout));
        if let Some(silent) = feeds().find(is_silent) {
            Some(format!("a first file of {}", quoted(&silent.name)))
        } else if is_too_partial(plan, self.known() as usize, self.ledger.without_arm(Verdict::Waits).count())
        {
            Some("the arms of subjects who have an outcome".into())
        } else if self.known() == 0 && feeds().next().is_some() {
            Some("its first outcomes".into())
        } else if 2 * self.outcomes().iter().filter(is_overdue).count() > self.known() as usize {
            Some(format!("a check of {schedule}, before most outcomes' dates"))
        } else {
            (is_long_past && !plan.design.is_complete(self.counts))
                .then(|| format!("the rest of its outcomes, or a check of {schedule}"))
        }
    }

    /// The outcomes that count, in the order that they were first claimed. One that a person gave
    /// with no date is news of today, and is left out.
    fn outcomes(&self) -> Vec<Known> {
        let counted = self.ledger.subjects().filter_map(|(id, value)| {
            let claims = self.ledger.claims(id);
            let first =
                claims.iter().find(|claim| claim.says.success().is_some() || claim.says.is_unreadable())?;
            let date = standing(claims).and_then(|claim| claim.date).or(first.date);
            (date.is_some() || !first.is_ruling()).then_some((first.order(), Known { value: value?, date }))
        });
        let mut outcomes: Vec<_> = counted.collect();
        outcomes.sort_by_key(|&(first, _)| first);
        outcomes.into_iter().map(|(_, known)| known).collect()
    }

    pub fn basis(&self) -> Basis {
        basis_of(&self.outcomes())
    }

    /// Places the outcomes among the first `passed` periods: by their dates, or by row if any lacks one.
    pub(super) fn place(&self, plan: &Plan, passed: u32) -> Joined {
        let mut outcomes = self.outcomes();
        let basis = basis_of(&outcomes);
        if basis == Basis::OutcomeDates {
            outcomes.sort_by_key(|known| known.date);
        }
        let (periods, total) = (u64::from(passed.min(plan.schedule.periods)), outcomes.len() as u64);
        let mut counts = vec![[Counts::default(); 2]; passed as usize];
        for (Known { value: Value { success, arm }, date }, before) in outcomes.into_iter().zip(0..) {
            let period = match (plan.schedule.calendar, date.filter(|_| basis == Basis::OutcomeDates)) {
                (None, _) => plan.outcome_clock(before),
                (Some(calendar), Some(date)) => calendar.period_at(midnight(date)),
                (Some(_), None) => ((u64::from(before + 1) * periods).saturating_sub(1) / total) as u32,
            };
            if let Some(counts) = counts.get_mut(period as usize).map(|arms| &mut arms[arm as usize]) {
                *counts = counts.plus(Counts::new(success.into(), (!success).into()));
            }
        }
        for i in 1..counts.len() {
            counts[i] = [0, 1].map(|arm| counts[i][arm].plus(counts[i - 1][arm]));
        }
        if let Some(last) = counts.iter().position(|&known| plan.design.is_complete(known)) {
            counts.splice(last.., [self.counts]);
        }
        Joined { basis, counts }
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
