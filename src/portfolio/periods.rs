//! A portfolio's periods, and how dates and other plans' periods fit into them.

use chrono::TimeDelta;

use crate::model::{Calendar, PeriodLength};
use crate::time::{Time, day_number, show};

#[derive(Clone, Copy, Debug)]
pub struct Periods {
    /// From period 0 to the horizon.
    pub count: u32,
    pub length: Option<PeriodLength>,
    pub calendar: Option<Calendar>,
}

impl Periods {
    /// "quarter", or "period" if it has no better name.
    pub fn noun(&self) -> &'static str {
        self.length.and_then(PeriodLength::name).unwrap_or("period")
    }

    /// When a period opens: its date on a calendar, else its number.
    pub fn when(&self, period: u32) -> String {
        self.calendar.map_or(format!("period {period}"), |calendar| show(calendar.opens(period)))
    }

    /// How often the usual practice plans again: yearly, or else ten times before the horizon.
    pub fn usual_review(&self) -> u32 {
        let yearly = self.length.map(|length| (365.25 / length.days()).round() as u32);
        yearly.filter(|&periods| periods < self.count).unwrap_or(self.count.div_ceil(10)).max(1)
    }
}

/// The periods that have closed once something is known, if it happens just before `time`.
pub fn closed_by(calendar: &Calendar, time: Time) -> i64 {
    calendar.signed_period_at(time - TimeDelta::milliseconds(1)) + 1
}

/// For a moment that is equally likely anywhere from `first` to `last`: each number of periods that may
/// have closed once it is known, and its chance. All beyond `most` are one, and so are all before the start.
pub fn spread(calendar: &Calendar, [first, last]: [Time; 2], most: u32) -> Vec<(i64, f64)> {
    let [from, to] = [first, last].map(day_number);
    let share_by = |closed: u32| match closed > most {
        true => 1.0,
        false => ((day_number(calendar.opens(closed)) - from) / (to - from)).clamp(0.0, 1.0),
    };
    let later = (1..=most + 1).map(|closed| (closed.into(), share_by(closed) - share_by(closed - 1)));
    later.chain([(closed_by(calendar, last).min(0), share_by(0))]).collect()
}
