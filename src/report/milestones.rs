//! When each test to come will fall, to the day, and why that may be wrong.

use chrono::NaiveDate;
use serde::Serialize;

use crate::model::has_stopped_enrolling;
use crate::model::survival::FollowUp;
use crate::model::{Position, Protocol};
use crate::text::count;
use crate::time::{Time, date_of, day_number};
use crate::trial::TrialState;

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

/// Where the subjects do not fit the plan's accrual, while events are awaited.
pub fn doubts(
    protocol: &Protocol,
    state: &TrialState,
    subjects: &[FollowUp],
    median_days: Option<f64>,
    cut_off: Option<f64>,
    now: Time,
) -> Vec<String> {
    let is_awaited =
        !subjects.is_empty() && !state.is_read_out() && state.known() < protocol.design.outcomes();
    let Some((accrual, calendar)) =
        protocol.design.accrual.as_ref().zip(protocol.schedule.calendar).filter(|_| is_awaited)
    else {
        return Vec::new();
    };
    let (enrolled, planned) = (count(subjects.len(), "subject"), accrual.enrolment.subjects);
    let Some(curve) = accrual.curve() else { return Vec::new() };
    let share = subjects.len() as f64 / f64::from(planned);
    let age = |day: f64| (day_number(now) - day) as u32;
    let old = cut_off.filter(|&day| age(day) > 90).and_then(|day| Some((date_of(day)?, age(day))));
    let median = median_days.map(|days| days / calendar.days());
    let median =
        median.filter(|median| state.known() >= 20 && !(0.33..3.0).contains(&(median / curve.median)));
    [
        (2 * subjects.iter().filter(|subject| subject.start.is_none()).count() >= subjects.len()).then(|| {
            "The dates are forecast from the count of events alone. Map `columns.start`, and they will follow from each subject.".into()
        }),
        old.map(|(date, days)| {
            format!(
                "The data end on {date}, {days} days ago, and the forecast takes events to have gone on since. If the export \
                 is recent, check `time_unit` and `columns.start`."
            )
        }),
        median.map(|median| {
            format!("The median time to an event is {median:.1} periods, and the plan's is {}. Check `time_unit`.", curve.median)
        }),
        (share > 1.1).then(|| format!("{enrolled} are on record, against {planned} in the plan's accrual. If more are to come, amend it.")),
        cut_off.filter(|&day| share < 0.98 && has_stopped_enrolling(&subjects.iter().filter_map(|it| it.start).collect::<Vec<_>>(), day)).map(|_| {
            format!("Enrolment seems to have closed at {enrolled}, of {planned} planned, so the forecast expects no more.")
        }),
    ]
    .into_iter()
    .flatten()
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
