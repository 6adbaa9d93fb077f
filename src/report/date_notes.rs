//! Why the dates of a forecast may be wrong, or may not be the whole story.

use super::words::{percent, when};
use crate::model::survival::KaplanMeier;
use crate::model::{Accrual, Forecast, NEARLY_FULL, Position, Protocol, Wait};
use crate::text::count;
use crate::time::{Time, date_of, day_number, roughly};
use crate::trial::TrialState;

/// In days. A time may count both its first day and its last, or be rounded to a month.
pub const SLACK: f64 = 16.0;

/// Those that follow from the forecast alone.
pub fn of_forecast(protocol: &Protocol, at: &Position) -> Vec<String> {
    let Some(forecast) = at.forecast.filter(|_| at.trial_left > 0) else { return Vec::new() };
    [
        out_of_reach(protocol, at, &forecast),
        too_few(protocol, at, &forecast),
        off_plan(protocol, at, &forecast),
        late_reports(&forecast),
        slow_start(protocol, at),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// It is said once the 90% interval has no end.
fn out_of_reach(protocol: &Protocol, at: &Position, forecast: &Forecast) -> Option<String> {
    let chance = Some(forecast.chance_of_no_readout()).filter(|&chance| chance >= 0.05)?;
    Some(format!(
        "The {} may never be reached: the chance that they are not by {} is {}. The costs take the readout to come then.",
        count(protocol.design.outcomes(), protocol.design.noun()),
        when(protocol, at.elapsed + forecast.longest),
        percent(chance)
    ))
}

/// A trial with a fixed follow-up ends all the same, with less power than it was priced at.
fn too_few(protocol: &Protocol, at: &Position, forecast: &Forecast) -> Option<String> {
    let (expected, planned) =
        (f64::from(at.known()) + forecast.outcomes_to_come?, protocol.design.outcomes());
    (expected < 0.95 * f64::from(planned)).then(|| {
        format!(
            "Only about {expected:.0} of the {planned} outcomes are expected, so no date is later than the end of the last \
             subject's follow-up. The chances and the advice still count on all {planned}. If the trial will end short, amend \
             the plan's outcomes."
        )
    })
}

/// Of a count of subjects that comes without their starts.
fn off_plan(protocol: &Protocol, at: &Position, forecast: &Forecast) -> Option<String> {
    let (enrolled, plan) = (forecast.enrolled?, &protocol.design.accrual.as_ref()?.enrolment);
    let (planned, is_enrolling) = (plan.by(at.elapsed.into()), f64::from(at.elapsed) < plan.periods);
    let is_behind = plan.rates.is_empty() && is_enrolling && f64::from(enrolled) < 0.8 * planned - 10.0;
    let ramps_up = is_behind.then(|| {
        format!(
            "At an even pace {planned:.0} subjects would have started, and {enrolled} have. The dates take it as likely that \
             enrolment is ramping up, and ends on time. If it is just slow, amend `accrual.periods`; if the ramp is known, give `accrual.rates`."
        )
    });
    ramps_up.or_else(|| too_many(enrolled, plan.subjects))
}

fn too_many(enrolled: u32, planned: u32) -> Option<String> {
    (f64::from(enrolled) > 1.1 * f64::from(planned)).then(|| {
        format!(
            "{} are on record, against {planned} in the plan's accrual. If more are to come, amend it.",
            count(enrolled, "subject")
        )
    })
}

fn late_reports(forecast: &Forecast) -> Option<String> {
    let days = forecast.reporting_lag_days?;
    Some(format!(
        "Events reach the exports after about {}, on average. The dates are those on which the events will have \
         happened, so reporting adds about that much to each. Allow for it in `approval.periods`.",
        roughly(chrono::TimeDelta::try_milliseconds((days * 86_400_000.0) as i64)?)
    ))
}

/// With no `accrual`, a trial whose first results are not yet due looks like a very slow one.
fn slow_start(protocol: &Protocol, at: &Position) -> Option<String> {
    let (design, periods) = (&protocol.design, protocol.schedule.periods);
    let planned = f64::from(design.outcomes()) * f64::from(at.elapsed) / f64::from(periods);
    let is_behind = at.elapsed < periods && planned >= 20.0 && f64::from(at.known()) < planned / 2.0;
    (is_behind && design.accrual.is_none()).then(|| {
        format!(
            "The dates take {noun}s to come at an even pace, and under half as many have come as that would give. If \
             enrolment is ramping up, or each {noun} takes time to come, the dates are too late: add `trial.accrual`.",
            noun = design.noun()
        )
    })
}

/// Where the subjects do not fit the plan's accrual, while results are awaited.
pub fn of_subjects(protocol: &Protocol, state: &TrialState, now: Time) -> Vec<String> {
    let is_awaited = !state.is_read_out() && state.known() < protocol.design.outcomes();
    let Some((accrual, calendar)) =
        protocol.design.accrual.as_ref().zip(protocol.schedule.calendar).filter(|_| is_awaited)
    else {
        return Vec::new();
    };
    let roster = state.roster(day_number(now) + SLACK);
    let (listed, planned) = (roster.enrolled.unwrap_or(state.known()), accrual.enrolment.subjects);
    let (enrolled, share) = (count(listed, "subject"), f64::from(listed) / f64::from(planned));
    let reach = roster.reach(
        accrual,
        state.known(),
        [day_number(calendar.opens(0)), calendar.days(), day_number(now) + SLACK],
    );
    let has_closed = reach.as_ref().is_some_and(|reach| reach.has_closed);
    // Once it is full, a trial with a fixed follow-up has nothing to show until its first outcomes are due.
    let cut_off = reach.map(|reach| match accrual.wait {
        Wait::FollowUp(periods) if share >= NEARLY_FULL => {
            reach.cut_off.max(reach.first_start + periods * calendar.days())
        }
        _ => reach.cut_off,
    });
    let median = KaplanMeier::new(roster.times.iter().copied()).median().filter(|_| state.known() >= 20);
    [
        (listed > 0 && cut_off.is_none() && calendar.days() >= 1.0).then(|| {
            let fix = match roster.finished.is_empty() && roster.times.iter().all(|it| it.start.is_none()) {
                true => "Map `columns.start`, and they will follow from each subject",
                false => "If others have started and await a result, the exports should list them, each with its start",
            };
            format!("The dates are forecast from the count of {}s alone. {fix}.", protocol.design.noun())
        }),
        cut_off.and_then(|day| old_data(protocol, day, now)),
        median.and_then(|days| other_median(accrual, days / calendar.days())),
        cut_off.and(too_many(listed, planned)),
        (has_closed && share < NEARLY_FULL).then(|| {
            format!(
                "Enrolment seems to have closed at {enrolled}, of {planned} planned, so the forecast expects no more. If it \
                 has only paused, put the pause in `accrual.rates` as zeros. Otherwise check that every feed is up to date."
            )
        }),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn old_data(protocol: &Protocol, cut_off: f64, now: Time) -> Option<String> {
    let days = Some((day_number(now) - cut_off) as u32).filter(|&days| days > 90)?;
    Some(format!(
        "The data end on {}, {days} days ago, and the forecast takes {}s to have gone on since. If the export is recent, \
         check {} and `columns.start`.",
        date_of(cut_off)?,
        protocol.design.noun(),
        if protocol.design.is_time_to_event() { "`time_unit`" } else { "`accrual.follow_up`" }
    ))
}

fn other_median(accrual: &Accrual, median: f64) -> Option<String> {
    let planned = accrual.curve()?.median;
    (!(0.33..3.0).contains(&(median / planned)))
        .then(|| format!("The median time to an event is {median:.1} periods, and the plan's is {planned}. Check `time_unit`."))
}
