//! What the forecast of dates is told of a trial's subjects: today, and as of a past day.

use std::sync::PoisonError;

use super::state::TrialState;
use crate::model::{Forecast, Pace, Protocol, Roster, Sighting, cut_off};
use crate::time::{day_number, midnight};

impl TrialState {
    pub(super) fn forecast(&self, protocol: &Protocol, pace: Pace) -> Forecast {
        let Some(calendar) = protocol.schedule.calendar.filter(|_| protocol.design.accrual.is_some()) else {
            return Forecast::new(protocol, pace, &Roster::default());
        };
        let mut kept = self.cache.forecast.lock().unwrap_or_else(PoisonError::into_inner);
        let is_past = self.periods.is_in_the_past();
        kept.take_if(|(of, at, was_past, _)| (&*of, *at, *was_past) != (protocol, pace, is_past));
        let make = || {
            let [opens, closes] = [0, 1].map(|next| day_number(calendar.opens(pace.elapsed + next)));
            let roster = if is_past { self.roster_before(opens) } else { self.roster(closes + 2.0) };
            let counted_on = self.activity.last_outcome.filter(|_| pace.fresh > 0).map(day_number);
            let roster = Roster { counted_on, ..roster };
            (protocol.clone(), pace, is_past, Forecast::new(protocol, pace, &roster))
        };
        kept.get_or_insert_with(make).3
    }

    /// No date past the day `latest` is believed.
    pub fn roster(&self, latest: f64) -> Roster {
        let (times, mut waiting) = (self.ledger.follow_ups(), self.ledger.pending_starts());
        waiting.retain(|&start| start <= latest);
        let finished = match times.is_empty() {
            true => self
                .ledger
                .starts()
                .into_iter()
                .filter_map(|(start, is_over)| start.filter(|_| is_over))
                .collect(),
            false => Vec::new(),
        };
        let sightings = self.cut_offs.sightings(&self.ledger, cut_off(&times, latest).unwrap_or(latest));
        let enrolled =
            Some(self.ledger.headcount.subjects() + waiting.len() as u32).filter(|&listed| listed > 0);
        let outcomes = if finished.is_empty() { Vec::new() } else { self.outcomes() };
        let outcome_days = outcomes.iter().filter_map(|it| it.date.map(midnight).map(day_number)).collect();
        Roster { enrolled, waiting, finished, outcome_days, times, sightings, counted_on: None }
    }

    /// As an export on a past `day` would have had them, were nothing reported late. Outcomes are only counted.
    fn roster_before(&self, day: f64) -> Roster {
        let today = self.roster(f64::MAX);
        let times: Vec<_> = today.times.iter().filter_map(|it| it.before(day)).collect();
        let events = times.iter().filter(|it| it.has_event).filter_map(|it| it.end());
        let sightings = events.map(|day| Sighting { day, absent: None, present: None }).collect();
        let waiting =
            today.waiting.iter().copied().filter(|&start| start < day && !times.is_empty()).collect();
        let timed = today.times.iter().filter_map(|it| it.start);
        let starts: Vec<f64> = timed.chain(today.waiting).chain(today.finished).collect();
        let has_starts = today.enrolled.is_some_and(|enrolled| 2 * starts.len() > enrolled as usize);
        let enrolled = has_starts.then(|| starts.iter().filter(|&&start| start < day).count() as u32);
        Roster { enrolled, waiting, times, sightings, ..Roster::default() }
    }
}
