//! Which events a wrong clock stamped, and when they really came.
//!
//! The log is in the true order, so a stamp is shown to be wrong by its neighbours or by the time now.
//! No other is changed, unless a person names it.

use std::ops::Range;

use chrono::TimeDelta;

use super::clock_correction::{Leap, Redated};
use super::log_events::{Event, Logged};
use crate::error::{Result, require};
use crate::time::{Time, is_well_after, roughly, show};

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

impl ClockReport {
    fn fast_by(&self) -> Option<TimeDelta> {
        self.error.map(|error| match error {
            ClockError::Fast(by) => by,
            ClockError::Slow(by) => -by,
        })
    }

    /// Refuses a report that says that the clock is still wrong.
    pub(super) fn check(&self, is_behind_the_log: bool, now: Time) -> Result<()> {
        let leap = self.leap.map_or(TimeDelta::zero(), Leap::size);
        let is_still_wrong = match self.error {
            Some(ClockError::Fast(_)) => leap > TimeDelta::zero(),
            Some(ClockError::Slow(_)) => {
                leap < TimeDelta::zero() || (is_behind_the_log && self.from.is_none())
            }
            None => false,
        };
        require!(
            !is_still_wrong,
            "the clock reads {}, and seems still to be wrong that way; put it right first",
            show(now)
        );
        Ok(())
    }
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

pub fn fast_or_slow(fast_by: TimeDelta) -> String {
    format!("{} {}", roughly(fast_by.abs()), if fast_by < TimeDelta::zero() { "slow" } else { "fast" })
}

impl<'a> TrueTimes<'a> {
    fn as_stamped(history: &'a [Logged], now: Time) -> Self {
        let times = history.iter().map(|logged| logged.recorded).collect();
        Self { history, now, times, redated: Vec::new(), first: history.len() }
    }

    /// For the events that the log shows to be wrong. `is_undated` if the clock has been behind it, to some effect.
    pub fn found(history: &'a [Logged], report: &ClockReport, is_undated: bool, now: Time) -> Result<Self> {
        let (mut found, fast_by) = (Self::as_stamped(history, now), report.fast_by());
        match (report.error, found.last_in_the_future()) {
            (_, Some(_)) => {
                while let Some(last) = found.last_in_the_future() {
                    found.shift_fast_run(last, fast_by, report.leap)?;
                }
            }
            (Some(ClockError::Fast(_)), None) => {
                found.last_step_back().map(|last| found.shift_fast_run(last, fast_by, None)).transpose()?;
            }
            (Some(ClockError::Slow(_)), None) => found.shift_slow_runs(fast_by)?,
            (None, None) if is_undated => {
                require!(
                    found.last_step_back().is_none_or(|last| !found.follows_a_leap(found.fast_run(last))),
                    "the log does not show whether the clock was fast before its step back or slow after it; say \
                     which, with --fast-by or --slow-by"
                );
                found.shift_slow_runs(None)?;
            }
            (None, None) => {}
        }
        Ok(found.in_order())
    }

    /// For the events that a person names. The `history` lacks the corrections from event `since` on. These are
    /// made again but for those events, so that a new amount replaces an old one.
    pub fn named(history: &'a [Logged], report: &ClockReport, since: i64, now: Time) -> Result<Self> {
        let mut found = Self::as_stamped(history, now);
        let corrected_until = found.repeat_corrections(since).filter(|&to| Some(to) >= report.from);
        let place_of = |seq: i64| history.iter().rposition(|logged| logged.seq <= seq);
        let start =
            history.iter().position(|logged| Some(logged.seq) >= report.from).unwrap_or(history.len());
        let last = match report.to.or(corrected_until) {
            Some(to) => place_of(to),
            None => found.end_of_the_error(start, report.error),
        };
        let run = start..last.map_or(0, |last| last + 1);
        let is_out_of_order = |last: usize| is_well_after(found.times[last], found.limit_before(last + 1));
        if run.is_empty() || !(report.error.is_some() || is_out_of_order(run.end - 1)) {
            return Ok(Self::as_stamped(history, now));
        }
        let before = found.times.clone();
        run.clone().for_each(|place| found.times[place] = history[place].recorded);
        found.shift(run, report.fast_by())?;
        found.first = history.iter().position(|logged| logged.seq >= since).unwrap_or(found.first);
        Ok(if found.times == before { Self::as_stamped(history, now) } else { found.in_order() })
    }

    /// Returns the last event that they redated.
    fn repeat_corrections(&mut self, since: i64) -> Option<i64> {
        let (history, mut last) = (self.history, None);
        for logged in history.iter().filter(|logged| logged.seq >= since) {
            let Event::Clock(correction) = &logged.entry.event else { continue };
            let is_named = correction.history.as_ref().is_some_and(|new| new.replaces_since.is_some());
            for &Redated { from, to, fast_by_ms, .. } in &correction.redated {
                for (time, event) in
                    self.times.iter_mut().zip(history).filter(|it| (from..=to).contains(&it.1.seq))
                {
                    *time =
                        if is_named { event.recorded } else { *time } - TimeDelta::milliseconds(fast_by_ms);
                }
                last = last.max(Some(to));
            }
        }
        last
    }

    /// Where the log shows an error that began at `start` to end, or else its last event.
    fn end_of_the_error(&self, start: usize, error: Option<ClockError>) -> Option<usize> {
        let shown = match error {
            Some(ClockError::Slow(_)) => start.checked_sub(1).map(|before| before + self.behind(before)),
            _ => self.last_in_the_future().or(self.last_step_back()),
        };
        shown.filter(|&last| last >= start).or(self.times.len().checked_sub(1))
    }

    fn last_in_the_future(&self) -> Option<usize> {
        self.times.iter().rposition(|&time| is_well_after(time, self.now))
    }

    /// The last event whose stamp is later than the next one's.
    fn last_step_back(&self) -> Option<usize> {
        self.times.windows(2).rposition(|pair| is_well_after(pair[0], pair[1]))
    }

    /// How many events in a row after this one are stamped earlier.
    fn behind(&self, place: usize) -> usize {
        self.times[place + 1..].iter().take_while(|&&time| is_well_after(self.times[place], time)).count()
    }

    /// The latest that the events before `place` can have come.
    fn limit_before(&self, place: usize) -> Time {
        self.times.get(place).map_or(self.now, |&next| next.min(self.now))
    }

    /// The events up to `last` that are stamped later than what came after it.
    fn fast_run(&self, last: usize) -> Range<usize> {
        let limit = self.limit_before(last + 1);
        self.times[..last].iter().rposition(|&time| !is_well_after(time, limit)).map_or(0, |it| it + 1)
            ..last + 1
    }

    /// A clock that leapt ahead leaves a gap of that size.
    fn follows_a_leap(&self, run: Range<usize>) -> bool {
        let least = self.times[run.end - 1] - self.limit_before(run.end);
        run.start > 0 && !is_well_after(self.times[run.start - 1] + least, self.times[run.start])
    }

    /// With no sign of a leap ahead, it is likelier that the clock is slow now.
    fn shift_fast_run(&mut self, last: usize, fast_by: Option<TimeDelta>, leap: Option<Leap>) -> Result<()> {
        let run = self.fast_run(last);
        let likeliest =
            || (0..=last).rfind(|&start| self.follows_a_leap(start..last + 1)).unwrap_or(run.start);
        require!(
            self.follows_a_leap(run.clone()) || (run.start == 0 && fast_by.is_some()),
            "the log does not show where the clock leapt ahead, so check that it is really {} now. If it is, name \
             the first event that the wrong clock stamped, which may be `--from {}`; `trialwatch history` lists them",
            show(self.now),
            self.history[likeliest()].seq
        );
        // A daemon that saw the clock put back knows by how much.
        let seen = leap.map(|leap| -leap.size()).filter(|&by| self.check_fit(&run, by).is_ok());
        self.shift(run, fast_by.or(seen))
    }

    /// Those since the last `clock` event, which settled all before it.
    fn shift_slow_runs(&mut self, fast_by: Option<TimeDelta>) -> Result<()> {
        let since = self.history.iter().rposition(|logged| matches!(logged.entry.event, Event::Clock(_)));
        let mut place = since.unwrap_or(0);
        while place < self.times.len() {
            let run = place + 1..place + 1 + self.behind(place);
            place = run.end;
            if !run.is_empty() {
                self.shift(run, fast_by)?;
            }
        }
        Ok(())
    }

    /// Refuses an amount that would take a run well past its neighbours, unless every amount would.
    fn check_fit(&self, run: &Range<usize>, fast_by: TimeDelta) -> Result<()> {
        let least = self.times[run.end - 1] - self.limit_before(run.end);
        let most = run.start.checked_sub(1).map(|before| self.times[run.start] - self.times[before]);
        let slack = (fast_by.abs() / 10).clamp(TimeDelta::minutes(1), TimeDelta::days(1));
        let fits = fast_by + slack >= least && most.is_none_or(|most| fast_by - slack <= most);
        require!(
            fits || most.is_some_and(|most| most < least),
            "the clock cannot have been {} from event {} to event {}: to fit the events around them it was {}",
            fast_or_slow(fast_by),
            self.history[run.start].seq,
            self.history[run.end - 1].seq,
            match most {
                Some(most) => format!("between {} and {}", fast_or_slow(least), fast_or_slow(most)),
                None => format!("{}, or further ahead", fast_or_slow(least)),
            }
        );
        Ok(())
    }

    /// With no amount, the run ends as late as it can. Advice is then never credited with data too early.
    fn shift(&mut self, run: Range<usize>, fast_by: Option<TimeDelta>) -> Result<()> {
        fast_by.map(|by| self.check_fit(&run, by)).transpose()?;
        let limit = self.limit_before(run.end);
        let by = fast_by.unwrap_or(self.times[run.end - 1] - limit);
        self.times[run.clone()].iter_mut().for_each(|time| *time = limit.min(*time - by));
        self.first = self.first.min(run.start);
        let (from, to) = (self.history[run.start].seq, self.history[run.end - 1].seq);
        self.redated.push(Redated {
            from,
            to,
            fast_by_ms: by.num_milliseconds(),
            is_assumed: fast_by.is_none(),
        });
        self.redated.sort_by_key(|run| run.from);
        Ok(())
    }

    /// An amount that is only roughly right must not take an event past its neighbours.
    fn in_order(mut self) -> Self {
        for place in self.first..self.times.len() {
            let before = place.checked_sub(1).map(|before| self.times[before]);
            self.times[place] = self.times[place].max(before.unwrap_or(Time::MIN_UTC)).min(self.now);
        }
        self
    }
}
