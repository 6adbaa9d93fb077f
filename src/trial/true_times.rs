//! Which events a wrong clock stamped, and when they really came.
//!
//! The log is in the true order, so a stamp is shown to be wrong by its neighbours or by the time now.
//! No other is changed, unless a person names it.

use std::ops::{Range, RangeInclusive};

use chrono::TimeDelta;

use super::clock_correction::{Leap, Redated};
use super::clock_report::{ClockError, ClockReport};
use super::log_events::{Event, Logged};
use super::state::ClockDoubt;
use crate::error::{Result, require};
use crate::time::{Time, is_well_after, roughly, show};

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

    /// For the events that are behind a `doubt`.
    pub fn found(
        history: &'a [Logged],
        report: &ClockReport,
        doubt: Option<ClockDoubt>,
        now: Time,
    ) -> Result<Self> {
        let (mut found, fast_by) = (Self::as_stamped(history, now), report.fast_by());
        match (doubt.filter(|_| report.events.is_none()), report.error) {
            (None, _) => {}
            (Some(ClockDoubt::Behind(_)), _) => {
                while let Some(last) = found.last_in_the_future() {
                    found.shift_fast_run(last, fast_by, report.leap)?;
                }
            }
            (Some(ClockDoubt::Undated(since)), Some(ClockError::Fast(_))) => {
                found
                    .step_back_to(since)
                    .map(|last| found.shift_fast_run(last, fast_by, None))
                    .transpose()?;
            }
            (Some(ClockDoubt::Undated(since)), error) => {
                let last = found.step_back_to(since);
                require!(
                    error.is_some() || last.is_none_or(|last| !found.follows_a_leap(found.fast_run(last))),
                    "the log does not show whether the clock was fast before its step back or slow after it; say \
                     which, with --fast-by or --slow-by"
                );
                last.map(|last| found.shift_slow_runs(last, fast_by)).transpose()?;
            }
        }
        Ok(found)
    }

    /// For the `events` that a person names. The `history` lacks the corrections from event `since` on. Those are
    /// made again, and then the new one, from the original stamps.
    pub fn named(
        history: &'a [Logged],
        report: &ClockReport,
        events: RangeInclusive<i64>,
        since: i64,
        now: Time,
    ) -> Result<Self> {
        let mut found = Self::as_stamped(history, now);
        found.repeat_corrections(since);
        let (before, run) = (found.times.clone(), found.places(events));
        let is_in_order = |place: usize| !is_well_after(found.times[place], found.limit_before(place + 1));
        if !run.is_empty()
            && (report.error.is_some() || !(run.start.saturating_sub(1)..run.end).all(is_in_order))
        {
            found.restore_stamps(&run);
            found.shift(run, report.fast_by())?;
        }
        found.first = found.places(since..=i64::MAX).start;
        Ok(if found.times == before { Self::as_stamped(history, now) } else { found })
    }

    /// To the end of the last one's round, since a round that was redone goes by the number of its first event.
    fn places(&self, events: RangeInclusive<i64>) -> Range<usize> {
        let start = self.history.iter().position(|logged| logged.seq >= *events.start());
        let last = self.history.iter().rposition(|logged| logged.seq <= *events.end());
        let round_from = |last: usize| self.history[last..].chunk_by(|a, b| a.recorded == b.recorded).next();
        let end = last.and_then(|last| Some(last + round_from(last)?.len()));
        start.unwrap_or(self.history.len())..end.unwrap_or(0)
    }

    fn restore_stamps(&mut self, run: &Range<usize>) {
        run.clone().for_each(|place| self.times[place] = self.history[place].recorded);
    }

    fn repeat_corrections(&mut self, since: i64) {
        for logged in self.history.iter().filter(|logged| logged.seq >= since) {
            let Event::Clock(correction) = &logged.entry.event else { continue };
            for &Redated { from, to, fast_by_ms, .. } in &correction.redated {
                let run = self.places(from..=to);
                if correction.history.as_ref().is_some_and(|new| new.replaces_since.is_some()) {
                    self.restore_stamps(&run);
                }
                self.move_back(run, TimeDelta::milliseconds(fast_by_ms));
            }
        }
    }

    fn last_in_the_future(&self) -> Option<usize> {
        self.times.iter().rposition(|&time| is_well_after(time, self.now))
    }

    /// The last event before the run that is behind the log, and has the stamp `time`.
    fn step_back_to(&self, time: Time) -> Option<usize> {
        (0..self.times.len()).rfind(|&place| self.times[place + 1..][..self.behind(place)].contains(&time))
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
             the events that the wrong clock stamped, which may be `--from {} --to {}`; `trialwatch history` lists them",
            show(self.now),
            self.history[likeliest()].seq,
            self.history[last].seq
        );
        // A daemon that saw the clock put back knows by how much.
        let seen = leap.map(|leap| -leap.size()).filter(|&by| self.check_fit(&run, by).is_ok());
        self.shift(run, fast_by.or(seen))
    }

    /// Those after the event at `place`.
    fn shift_slow_runs(&mut self, mut place: usize, fast_by: Option<TimeDelta>) -> Result<()> {
        while place < self.times.len() {
            let run = place + 1..place + 1 + self.behind(place);
            place = run.end;
            if !run.is_empty() {
                self.shift(run, fast_by)?;
            }
        }
        Ok(())
    }

    fn numbers(&self, run: &Range<usize>) -> (i64, i64) {
        (self.history[run.start].seq, self.history[run.end - 1].seq)
    }

    /// Refuses an amount that would take a run well past its neighbours.
    fn check_fit(&self, run: &Range<usize>, fast_by: TimeDelta) -> Result<()> {
        let (from, to) = self.numbers(run);
        let least = self.times[run.end - 1] - self.limit_before(run.end);
        let most = run.start.checked_sub(1).map(|before| self.times[run.start] - self.times[before]);
        let slack = (fast_by.abs() / 10).clamp(TimeDelta::minutes(1), TimeDelta::days(1));
        require!(
            fast_by + slack >= least && most.is_none_or(|most| fast_by - slack <= most),
            "the clock cannot have been {} from event {from} to event {to}: {}",
            fast_or_slow(fast_by),
            match most {
                Some(most) if most < least =>
                    "no one amount fits them; name fewer events, or give no amount".into(),
                Some(most) => format!("it was between {} and {}", fast_or_slow(least), fast_or_slow(most)),
                None => format!(
                    "they would come after later ones, unless it was {} or further ahead",
                    fast_or_slow(least)
                ),
            }
        );
        Ok(())
    }

    /// With no amount, the run ends as late as it can. Advice is then never credited with data too early.
    fn shift(&mut self, run: Range<usize>, fast_by: Option<TimeDelta>) -> Result<()> {
        let ((from, to), limit) = (self.numbers(&run), self.limit_before(run.end));
        require!(
            self.times[..run.start].last().is_none_or(|&before| !is_well_after(before, limit)),
            "what comes before event {from} is stamped later than what comes after event {to}, so the clock was wrong \
             for longer; name all of its events with --from and --to"
        );
        fast_by.map(|by| self.check_fit(&run, by)).transpose()?;
        let by = fast_by.unwrap_or(self.times[run.end - 1] - limit);
        self.first = self.first.min(run.start);
        self.move_back(run, by);
        self.redated.push(Redated {
            from,
            to,
            fast_by_ms: by.num_milliseconds(),
            is_assumed: fast_by.is_none(),
        });
        self.redated.sort_by_key(|run| run.from);
        Ok(())
    }

    /// An amount that is only roughly right takes no event past its neighbours.
    fn move_back(&mut self, run: Range<usize>, by: TimeDelta) {
        let limit = self.limit_before(run.end);
        for place in run {
            let before = self.times[..place].last().copied().unwrap_or(Time::MIN_UTC);
            self.times[place] = (self.times[place] - by).max(before).min(limit);
        }
    }
}
