//! Placing a joined trial's data among its past periods.

use chrono::NaiveDate;

use super::data::sample;
use super::joined_history::{Basis, Joined};
use super::state::TrialState;
use crate::model::survival::FollowUp;
use crate::model::{Counts, Known, Protocol, Sample, Totals};
use crate::subjects::Value;
use crate::time::{day_number, midnight};

pub struct Dated<'a> {
    pub id: &'a str,
    pub value: Value,
    pub date: Option<NaiveDate>,
    is_ruling: bool,
}

/// How many of `total` results have come as a period closes, if nothing dates them. `passed` have closed.
fn share(protocol: &Protocol, total: usize, period: u32, passed: u32) -> usize {
    if let Some(accrual) = protocol.design.accrual.as_ref().filter(|_| !protocol.design.is_time_to_event()) {
        let [then, today] = [period + 1, passed].map(|time| accrual.expected(time.into(), 0.0));
        // Those that come sooner than the plan allows are news of today.
        return if today > 0.0 { total.min((total as f64 * then / today) as usize) } else { 0 };
    }
    let (periods, results) = match protocol.schedule.calendar {
        Some(_) => (passed.min(protocol.schedule.periods), total as u64),
        None => (protocol.schedule.periods, protocol.design.outcomes().into()),
    };
    total.min((u64::from(period + 1) * results / u64::from(periods)) as usize)
}

impl TrialState {
    /// The results that can be placed in the past. One that a person gave with no date is news of today.
    pub(super) fn outcomes(&self) -> Vec<Dated<'_>> {
        self.all_outcomes().into_iter().filter(|it| it.date.is_some() || !it.is_ruling).collect()
    }

    /// The results that count, in the order that they were first claimed.
    pub fn all_outcomes(&self) -> Vec<Dated<'_>> {
        let counted = self.ledger.subjects().filter_map(|(id, value)| {
            let value = value.filter(|value| !value.observed.is_censored())?;
            let first = self.ledger.first_result(id)?;
            let date =
                value.observed.date(self.ledger.first_day(id)).or_else(|| self.ledger.outcome_date(id));
            Some((first.order(), Dated { id, value, date, is_ruling: first.is_ruling() }))
        });
        let mut outcomes: Vec<_> = counted.collect();
        outcomes.sort_by_key(|&(first, _)| first);
        outcomes.into_iter().map(|(_, dated)| dated).collect()
    }

    pub fn basis(&self) -> Basis {
        let subjects = self.ledger.follow_ups();
        match subjects.iter().filter(|subject| subject.start.is_some()).count() {
            _ if subjects.is_empty() && self.outcomes().iter().any(|it| it.date.is_none()) => Basis::RowOrder,
            started if 20 * started < 19 * subjects.len() => Basis::TimeOnStudy,
            _ => Basis::OutcomeDates,
        }
    }

    /// Places the data among the first `passed` periods.
    pub(super) fn place(&self, protocol: &Protocol, passed: u32) -> Joined {
        let basis = self.basis();
        let mut past = match protocol.design.is_time_to_event() {
            true => {
                let come = |events: usize, period: u32| share(protocol, events, period, passed);
                self.place_events(protocol, passed, basis, come)
            }
            false => self.place_outcomes(protocol, passed, basis),
        };
        if let Some(last) = past.iter().position(|known| known.is_complete(&protocol.design)) {
            past.splice(last.., [self.data()]);
        }
        let totals =
            past.iter().map(|known| known.totals).filter(|_| protocol.design.counted().is_none()).collect();
        Joined { basis, counts: past.iter().map(|known| known.counts).collect(), totals }
    }

    /// The same history, scored as the plan in force would. The log may have it from an earlier release,
    /// or an audit may replay it under another plan. The subjects must be those that it was made from.
    pub(super) fn rescored(&self, joined: &Joined) -> Joined {
        let mut joined = joined.clone();
        let is_stale = |protocol: &&Protocol| joined.totals.iter().any(|it| !protocol.design.can_score(it));
        let Some(protocol) = self.plan().map(|plan| &plan.protocol).filter(is_stale) else { return joined };
        let come = |events: usize, period: u32| events.min(joined.totals[period as usize].results as usize);
        let placed = self.place_events(protocol, joined.totals.len() as u32, joined.basis, come);
        let today = self.data();
        for (stored, placed) in joined.totals.iter_mut().zip(placed) {
            // The period that completed the trial has all of today's data.
            let is_same =
                |it: &Totals| it.results == stored.results && (it.weight - stored.weight).abs() < 1e-9;
            *stored = [placed.totals, today.totals].into_iter().find(is_same).unwrap_or(*stored);
        }
        joined
    }

    fn place_outcomes(&self, protocol: &Protocol, passed: u32, basis: Basis) -> Vec<Known> {
        let (mut outcomes, is_dated) = (self.outcomes(), basis == Basis::OutcomeDates);
        if is_dated {
            outcomes.sort_by_key(|it| it.date);
        }
        let (mut counts, mut before) = ([Counts::default(); 2], 0);
        let close = |period: u32| {
            let come = match protocol.schedule.calendar.filter(|_| is_dated) {
                Some(calendar) => {
                    outcomes.partition_point(|it| it.date.map(midnight) < Some(calendar.opens(period + 1)))
                }
                None => share(protocol, outcomes.len(), period, passed),
            };
            for Dated { value: Value { observed, arm, .. }, .. } in &outcomes[before..come] {
                let one = observed.success().map(|success| Counts::new(success.into(), (!success).into()));
                counts[arm.place()] = counts[arm.place()].plus(one.unwrap_or_default());
            }
            before = come;
            let totals = match protocol.design.counted() {
                Some(_) => Totals::default(),
                None => {
                    let then = outcomes[..come].iter().map(|it| (it.id, it.value));
                    let totals = protocol.design.totals(sample(&protocol.design, &self.ledger, then));
                    Totals { results: come as u32, ..totals }
                }
            };
            Known { counts, totals }
        };
        (0..passed).map(close).collect()
    }

    /// Each period sees the subjects as an export of its last day would have had them. Where dates do not
    /// say, `come` gives how many of all the events a period has.
    fn place_events(
        &self,
        protocol: &Protocol,
        passed: u32,
        basis: Basis,
        come: impl Fn(usize, u32) -> usize,
    ) -> Vec<Known> {
        let (subjects, is_dated) = (self.ledger.follow_ups(), basis == Basis::OutcomeDates);
        let start = |subject: &FollowUp| if is_dated { subject.start } else { Some(0.0) };
        let events = subjects.iter().filter(|subject| subject.has_event);
        let mut ends: Vec<f64> = events.filter_map(|subject| Some(start(subject)? + subject.days)).collect();
        ends.sort_by(f64::total_cmp);
        let close = |period: u32| {
            let day = match protocol.schedule.calendar.filter(|_| is_dated) {
                Some(calendar) => day_number(calendar.opens(period + 1)),
                None => ends[..come(ends.len(), period)].last().map_or(f64::MIN, |end| end + 1e-6),
            };
            let then = subjects
                .iter()
                .filter_map(|subject| FollowUp { start: start(subject), ..*subject }.before(day));
            Known {
                totals: protocol.design.totals(Sample { times: then.collect(), ..Sample::default() }),
                ..Known::default()
            }
        };
        (0..passed).map(close).collect()
    }
}
