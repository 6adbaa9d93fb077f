//! When each test to come will fall, to the day.

use chrono::NaiveDate;
use serde::Serialize;

use crate::model::{Position, Protocol};
use crate::text::count;

/// The median date, and the central 90%. One that lies beyond what is looked at is `None`.
#[derive(Clone, Debug, Serialize)]
pub struct Milestone {
    /// The look's number; `None` for the final analysis.
    pub look: Option<usize>,
    pub at: u32,
    pub date: Option<NaiveDate>,
    pub earliest: Option<NaiveDate>,
    pub latest: Option<NaiveDate>,
}

/// Empty unless the readout's date is forecast.
pub fn milestones(protocol: &Protocol, at: &Position) -> Vec<Milestone> {
    let calendar = protocol.schedule.calendar.filter(|calendar| calendar.days() >= 1.0 && at.trial_left > 0);
    let Some((forecast, calendar)) = at.forecast.zip(calendar) else { return Vec::new() };
    let looks = (1..)
        .zip(&protocol.design.looks)
        .skip(at.held.counts().len())
        .map(|(number, look)| (Some(number), look.at));
    let milestone = |(look, count): (Option<usize>, u32)| {
        let date = |chance: f64| {
            let periods = forecast.time_until(count - at.known(), chance)?;
            Some(calendar.after(f64::from(at.elapsed) + periods).date_naive())
        };
        Milestone { look, at: count, date: date(0.5), earliest: date(0.05), latest: date(0.95) }
    };
    looks
        .chain([(None, at.known() + forecast.missing)])
        .filter(|test| test.1 > at.known())
        .map(milestone)
        .collect()
}

impl Milestone {
    /// A count that may have been reached, but is not on record, cannot be expected before today.
    pub fn not_before(&mut self, today: NaiveDate) {
        for date in [&mut self.date, &mut self.earliest, &mut self.latest].into_iter().flatten() {
            *date = today.max(*date);
        }
    }

    pub fn in_words(&self, protocol: &Protocol) -> String {
        let when = match (self.date, self.earliest, self.latest) {
            (Some(date), Some(earliest), Some(latest)) => {
                format!("{date} (90% interval {earliest} to {latest})")
            }
            (Some(date), Some(earliest), None) => {
                format!("{date} (90% interval {earliest} to perhaps never)")
            }
            _ => "most likely never".into(),
        };
        format!("{when}, at {}", count(self.at, protocol.design.noun()))
    }
}
