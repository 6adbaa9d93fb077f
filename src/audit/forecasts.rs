//! Each period's forecast of the tests' dates, against the days on which their counts were reached.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use rayon::prelude::*;
use serde::Serialize;

use super::forecast_score::{ForecastScore, PastForecast};
use super::opening::Opening;
use super::result_dates::ResultDates;
use super::timeline::Timeline;
use crate::model::{Calendar, Design};
use crate::trial::{Basis, Logged};

#[derive(Debug, Serialize)]
pub struct Forecasts {
    /// In the order of their counts.
    pub targets: Vec<ForecastTarget>,
    /// The first periods of a trial that was joined late. Their forecasts are from later data, cut at each
    /// opening, or are left out if those data have no dates.
    pub joined_periods: usize,
    /// Results that stand at the day on which they were recorded.
    pub undated: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum TargetKind {
    Look,
    Final,
    /// Today's count, which stands in until a test's has been reached.
    SoFar,
}

/// A count, and the forecasts of its date.
#[derive(Debug, Serialize)]
pub struct ForecastTarget {
    pub kind: TargetKind,
    /// Its number in the last plan that had it.
    pub look: Option<usize>,
    pub at: u32,
    /// An amendment has since moved or dropped it.
    pub amended: bool,
    pub reached: Option<NaiveDate>,
    pub score: Option<ForecastScore>,
    pub history: Vec<PastForecast>,
}

/// A plan's tests, each with its count and any number as a look.
fn tests(design: &Design) -> impl Iterator<Item = ((u32, TargetKind), Option<usize>)> {
    let looks = (1..).zip(&design.looks).map(|(number, look)| ((look.at, TargetKind::Look), Some(number)));
    looks.chain([((design.outcomes(), TargetKind::Final), None)])
}

/// As `status` would have given it when the period opened.
fn forecast(Opening { at, .. }: &Opening, calendar: Calendar, count: u32) -> Option<PastForecast> {
    let forecast = at.forecast?;
    let more = count.checked_sub(at.known()).filter(|more| (1..=forecast.missing).contains(more))?;
    let date = |chance: f64| {
        Some(calendar.after(f64::from(at.elapsed) + forecast.time_until(more, chance)?).date_naive())
    };
    Some(PastForecast {
        period: at.elapsed,
        made: calendar.opens(at.elapsed).date_naive(),
        known: at.known(),
        date: date(0.5),
        earliest: date(0.05),
        latest: date(0.95),
        held: None,
        error_days: None,
    })
}

impl Forecasts {
    /// `None` if no date was ever forecast.
    pub(super) fn new(timeline: &Timeline, events: &[Logged]) -> Option<Self> {
        let protocol = &timeline.now().plan.protocol;
        let calendar = protocol.schedule.calendar.filter(|calendar| calendar.days() >= 1.0)?;
        let joined = timeline.replayed.periods.joined.as_ref();
        let joined_periods = joined.map_or(0, |joined| joined.counts.len() + 1);
        // Undated results were spread evenly over the past, and any forecast of such a pace would look good.
        let is_invented = joined.is_some_and(|joined| joined.basis != Basis::OutcomeDates);
        let openings = timeline.as_opened.iter().skip(if is_invented { joined_periods } else { 0 });
        let openings: Vec<&Opening> =
            openings.filter(|it| it.at.forecast.is_some() && it.at.trial_left > 0).collect();
        if openings.is_empty() {
            return None;
        }
        let dates = ResultDates::new(events, &timeline.logged);
        let target = |(at, kind): (u32, TargetKind), look: Option<usize>, openings: &[&Opening]| {
            let mut history: Vec<PastForecast> =
                openings.par_iter().filter_map(|opening| forecast(opening, calendar, at)).collect();
            let reached = dates.reached(at);
            let score = reached.and_then(|day| ForecastScore::mark(&mut history, day));
            let amended = kind != TargetKind::SoFar && tests(&protocol.design).all(|it| it.0 != (at, kind));
            (!history.is_empty()).then_some(ForecastTarget {
                kind,
                look,
                at,
                amended,
                reached,
                score,
                history,
            })
        };
        // A forecast answers for the count that was planned when it was made.
        let mut planned = BTreeMap::<_, (Option<usize>, Vec<&Opening>)>::new();
        for &opening in &openings {
            for (test, number) in tests(&opening.plan.protocol.design).skip(opening.at.held.counts().len()) {
                let entry = planned.entry(test).or_default();
                entry.0 = number;
                entry.1.push(opening);
            }
        }
        let mut targets: Vec<ForecastTarget> = planned
            .into_iter()
            .filter_map(|(test, (look, openings))| target(test, look, &openings))
            .collect();
        if targets.iter().all(|target| target.score.is_none()) {
            let so_far = target((dates.known(), TargetKind::SoFar), None, &openings);
            targets.extend(so_far.filter(|target| target.score.is_some()));
            targets.sort_by_key(|target| target.at);
        }
        (!targets.is_empty()).then_some(Self { targets, joined_periods, undated: dates.undated })
    }
}

impl ForecastTarget {
    /// While the count is awaited: the intervals that had ended without it by the last forecast.
    pub fn lapsed(&self) -> usize {
        let Some(last) = self.history.last().filter(|_| self.reached.is_none()) else { return 0 };
        self.history.iter().filter(|it| it.latest.is_some_and(|latest| latest < last.made)).count()
    }
}
