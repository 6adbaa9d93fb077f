//! What the forecast of dates is told of a trial's subjects: today, and as of a past day.

use std::sync::PoisonError;

use super::state::TrialState;
use crate::model::{Forecast, Pace, Protocol, Roster, Sighting, cut_off};
use crate::time::day_number;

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
            (protocol.clone(), pace, is_past, Forecast::new(protocol, pace, &roster))
        };
        kept.get_or_insert_with(make).3
    }

    /// No date past the day `latest` is believed.
    pub fn roster(&self, latest: f64) -> Roster {
        let times = self.ledger.follow_ups();
        let sightings = self.cut_offs.sightings(&self.ledger, cut_off(&times, latest).unwrap_or(latest));
        // If only those with a result are listed, the others are not known.
        let enrolled = Some(times.len() as u32).filter(|&enrolled| enrolled > self.known());
        Roster { enrolled, times, sightings, ..Roster::default() }
    }

    /// As an export on a past `day` would have had them, were nothing reported late.
    fn roster_before(&self, day: f64) -> Roster {
        let times: Vec<_> = self.ledger.follow_ups().into_iter().filter_map(|it| it.before(day)).collect();
        let events = times.iter().filter(|it| it.has_event).filter_map(|it| it.end());
        let sightings: Vec<_> = events.map(|day| Sighting { day, absent: None, present: None }).collect();
        let enrolled = Some(times.len() as u32).filter(|_| times.len() > sightings.len());
        Roster { enrolled, times, sightings, ..Roster::default() }
    }
}
