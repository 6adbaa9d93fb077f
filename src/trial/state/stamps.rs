//! What the times on a trial's events say of the clock that stamped them.

use serde::{Deserialize, Serialize};

use crate::model::Calendar;
use crate::time::{Time, is_near, is_well_after};
use crate::trial::clock_correction::Leap;
use crate::trial::log_events::Event;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stamps {
    latest: Option<Time>,
    /// In seconds. A clock that leapt ahead leaves a gap of that size.
    widest_gap: i64,
    undated: Option<UndatedInputs>,
    /// When a person last said that the clock was right, and the leap that they knew of.
    confirmed: Option<(Time, Option<Leap>)>,
    pub corrections: u32,
}

/// Inputs that came while the clock was behind the log.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct UndatedInputs {
    /// What the clock showed for the first.
    since: Time,
    /// If the clock is right again before this, they all came in the period that they were counted in.
    harmless_until: Time,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ClockDoubt {
    /// The log has an event of this later time.
    Behind(Time),
    /// It was behind, and what came before or meanwhile may be counted in the wrong period.
    /// The first event in doubt has this stamp.
    Undated(Time),
}

impl Stamps {
    pub fn doubt(&self, now: Time) -> Option<ClockDoubt> {
        let undated = self.undated.filter(|undated| now >= undated.harmless_until);
        self.ahead_of(now).map(ClockDoubt::Behind).or(undated.map(|it| ClockDoubt::Undated(it.since)))
    }

    pub fn ahead_of(&self, now: Time) -> Option<Time> {
        self.latest.filter(|&latest| is_well_after(latest, now))
    }

    /// A person may put the clock right and say so before the daemon has seen it leap.
    pub fn confirms(&self, leap: Leap) -> bool {
        self.confirmed.is_some_and(|(at, known)| known == Some(leap) || is_near(at, leap.to))
    }

    /// Whether an event of this time would show that the clock did no harm.
    pub fn would_be_cleared(&self, now: Time) -> bool {
        self.undated.is_some() && self.doubt(now).is_none()
    }

    pub(super) fn note(&mut self, event: &Event, recorded: Time, calendar: Option<Calendar>) {
        if let Event::Clock(correction) = event {
            let is_a_persons = correction.leap.is_some() || correction.history.is_some();
            self.confirmed = is_a_persons.then_some((recorded, correction.leap)).or(self.confirmed);
            self.corrections += 1;
        }
        // A correction ends no doubt by itself. The history that it leaves is folded afresh.
        if self.would_be_cleared(recorded) {
            self.undated = None;
        } else if let Some((latest, calendar)) = self.ahead_of(recorded).zip(calendar) {
            let (shown_period, open) = (calendar.period_at(recorded), calendar.period_at(latest));
            let may_have_closed_early =
                shown_period < open && self.widest_gap >= (latest - recorded).num_seconds();
            let is_input = !matches!(event, Event::Disclosure(_) | Event::Access(_) | Event::Advice(_));
            if may_have_closed_early || is_input {
                let harmless_until = calendar.opens(open.saturating_add(1));
                let undated = self.undated.get_or_insert(UndatedInputs { since: recorded, harmless_until });
                // If the shown period has changed, one has passed whichever time was wrong.
                if may_have_closed_early || calendar.period_at(undated.since) != shown_period {
                    undated.harmless_until = undated.harmless_until.min(recorded);
                }
            }
        }
        self.widest_gap =
            self.widest_gap.max(self.latest.map_or(0, |latest| (recorded - latest).num_seconds()));
        self.latest = self.latest.max(Some(recorded));
    }
}
