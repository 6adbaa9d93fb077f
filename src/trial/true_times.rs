//! Which events a wrong clock stamped, and when they really came.
//!
//! The log is in the true order, so a stamp is shown to be wrong by its neighbours or by the time now.
//! No other is changed, unless a person names it.

use std::ops::Range;

use chrono::TimeDelta;

use super::clock_correction::{Leap, Redated};
use super::log_events::{Event, Logged};
use crate::error::{Result, require};
use crate::time::{Time, is_well_after, show};

/// A person says that the clock is right now, and what they know of how it was wrong.
#[derive(Clone, Debug, Default)]
pub struct ClockReport {
    pub error: Option<ClockError>,
    /// The numbers of the first and the last event that it stamped.
    pub from: Option<i64>,
    pub to: Option<i64>,
    /// The leap that a daemon holds.
    pub leap: Option<Leap>,
    pub reason: Option<String>,
}

#[derive(Clone, Copy, Debug)]
pub enum ClockError {
    Fast(TimeDelta),
    Slow(TimeDelta),
}

pub(super) struct TrueTimes<'a> {
    history: &'a [Logged],
    now: Time,
    /// One for each event.
    pub times: Vec<Time>,
    pub redated: Vec<Redated>,
    /// The place of the first event that was in doubt.
    pub first: usize,
}

impl<'a> TrueTimes<'a> {
    /// `is_undated` if the clock has been behind the log, to some effect.
    pub fn of(history: &'a [Logged], report: &ClockReport, is_undated: bool, now: Time) -> Result<Self> {
        let times = history.iter().map(|logged| logged.recorded).collect();
        let mut found = Self { history, now, times, redated: Vec::new(), first: history.len() };
        let fast_by = match report.error {
            Some(ClockError::Fast(by)) => Some(by),
            Some(ClockError::Slow(by)) => {
                require!(
                    found.last_in_the_future().is_none(),
                    "the clock reads {}, and is still behind the log; put it right first",
                    show(now)
                );
                Some(-by)
            }
            None => report.leap.map(|leap| -leap.size()).filter(|&by| by > TimeDelta::zero()),
        };
        match report.error {
            _ if report.from.is_some() => found.shift_named(report, fast_by)?,
            Some(ClockError::Slow(_)) => found.shift_slow_runs(fast_by),
            None if is_undated => found.shift_slow_runs(None),
            Some(ClockError::Fast(_)) if found.last_in_the_future().is_none() => {
                found.last_step_back().map(|last| found.shift_fast_run(last, fast_by)).transpose()?;
            }
            _ => {
                while let Some(last) = found.last_in_the_future() {
                    found.shift_fast_run(last, fast_by)?;
                }
            }
        }
        found.put_in_order();
        Ok(found)
    }

    fn last_in_the_future(&self) -> Option<usize> {
        self.times.iter().rposition(|&time| is_well_after(time, self.now))
    }

    /// The last event whose stamp is later than the next one's.
    fn last_step_back(&self) -> Option<usize> {
        self.times.windows(2).rposition(|pair| is_well_after(pair[0], pair[1]))
    }

    /// The latest that the events before `place` can have come.
    fn limit_before(&self, place: usize) -> Time {
        self.times.get(place).map_or(self.now, |&next| next.min(self.now))
    }

    fn shift_named(&mut self, report: &ClockReport, fast_by: Option<TimeDelta>) -> Result<()> {
        let start = self.history.iter().position(|logged| Some(logged.seq) >= report.from);
        let last = match (report.to, report.error) {
            (Some(to), _) => self.history.iter().rposition(|logged| logged.seq <= to),
            (None, Some(ClockError::Slow(_))) => self.history.len().checked_sub(1),
            (None, _) => self.last_in_the_future().or(self.history.len().checked_sub(1)),
        };
        if let Some((start, last)) = start.zip(last).filter(|(start, last)| start <= last) {
            require!(
                fast_by.is_some() || self.times[last] > self.limit_before(last + 1),
                "those events are in order, so say how wrong their clock was, with --fast-by or --slow-by"
            );
            self.shift(start..last + 1, fast_by);
        }
        Ok(())
    }

    /// A clock that leapt ahead leaves a gap of that size. With none, it is likelier that the clock is slow now.
    fn shift_fast_run(&mut self, last: usize, fast_by: Option<TimeDelta>) -> Result<()> {
        let (times, limit) = (&self.times, self.limit_before(last + 1));
        let start =
            times[..last].iter().rposition(|&time| !is_well_after(time, limit)).map_or(0, |it| it + 1);
        let follows_a_leap = |place: usize| match place.checked_sub(1) {
            Some(before) => !is_well_after(times[before] + (times[last] - limit), times[place]),
            None => is_well_after(times[0], self.now),
        };
        let likeliest = || (0..=last).rfind(|&place| follows_a_leap(place)).unwrap_or(start);
        require!(
            follows_a_leap(start),
            "the log does not show where the clock leapt ahead, so check that it is really {} now. If it is, name \
             the first event that the wrong clock stamped, which may be `--from {}`; `trialwatch history` lists them",
            show(self.now),
            self.history[likeliest()].seq
        );
        self.shift(start..last + 1, fast_by);
        Ok(())
    }

    /// Those since the last `clock` event, which settled all before it.
    fn shift_slow_runs(&mut self, fast_by: Option<TimeDelta>) {
        let since = self.history.iter().rposition(|logged| matches!(logged.entry.event, Event::Clock(_)));
        let mut place = since.unwrap_or(0);
        while let Some(&before) = self.times.get(place) {
            let behind =
                self.times[place + 1..].iter().take_while(|&&time| is_well_after(before, time)).count();
            if behind > 0 {
                self.shift(place + 1..place + 1 + behind, fast_by);
            }
            place += 1 + behind;
        }
    }

    /// With no amount, the run ends as late as it can. Advice is then never credited with data too early.
    fn shift(&mut self, run: Range<usize>, fast_by: Option<TimeDelta>) {
        let limit = self.limit_before(run.end);
        let by = fast_by.unwrap_or(self.times[run.end - 1] - limit);
        self.times[run.clone()].iter_mut().for_each(|time| *time = limit.min(*time - by));
        self.first = self.first.min(run.start);
        self.redated.push(Redated {
            from: self.history[run.start].seq,
            to: self.history[run.end - 1].seq,
            fast_by_seconds: by.num_seconds(),
            is_assumed: fast_by.is_none(),
        });
        self.redated.sort_by_key(|run| run.from);
    }

    /// An amount that is only roughly right must not take an event past its neighbours.
    fn put_in_order(&mut self) {
        for place in self.first..self.times.len() {
            let before = place.checked_sub(1).map(|before| self.times[before]);
            self.times[place] = self.times[place].max(before.unwrap_or(Time::MIN_UTC)).min(self.now);
        }
    }
}
