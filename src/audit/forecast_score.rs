//! How near the forecasts of one date came.

use chrono::NaiveDate;
use serde::Serialize;

/// The median date and the central 90%, as a period opened. A date that may never come is `None`.
#[derive(Clone, Debug, Serialize)]
pub struct PastForecast {
    pub period: u32,
    pub made: NaiveDate,
    pub known: u32,
    pub date: Option<NaiveDate>,
    pub earliest: Option<NaiveDate>,
    pub latest: Option<NaiveDate>,
    /// Whether the interval held the true day. `None` if it is not scored.
    pub held: Option<bool>,
    /// The median date less the true day.
    pub error_days: Option<i64>,
}

/// The days are medians over the forecasts. "Never" counts as later than any date, and a median that falls
/// on it is `None`.
#[derive(Debug, PartialEq, Serialize)]
pub struct ForecastScore {
    pub forecasts: usize,
    pub held: usize,
    /// Those whose interval ran to "perhaps never".
    pub open_ended: usize,
    pub error_days: Option<f64>,
    /// Above 0 if the forecasts ran late.
    pub bias_days: Option<f64>,
    pub width_days: Option<f64>,
    /// The largest error, which a median hides.
    pub worst_days: Option<i64>,
}

fn median(days: impl Iterator<Item = Option<i64>>) -> Option<f64> {
    let mut days: Vec<Option<i64>> = days.collect();
    days.sort_by_key(|days| days.unwrap_or(i64::MAX));
    let (low, high) = (days[days.len().checked_sub(1)? / 2]?, days[days.len() / 2]?);
    Some((low + high) as f64 / 2.0)
}

impl ForecastScore {
    /// Marks each forecast against the true `day`, and sums them up. One that was made after it, while the
    /// results were yet to be reported, foretold nothing.
    pub(super) fn mark(history: &mut [PastForecast], day: NaiveDate) -> Option<Self> {
        for it in history.iter_mut().filter(|it| it.made <= day) {
            let has_begun = it.earliest.is_some_and(|earliest| earliest <= day);
            it.held = Some(has_begun && it.latest.is_none_or(|latest| day <= latest));
            it.error_days = it.date.map(|date| (date - day).num_days());
        }
        let scored = || history.iter().filter(|it| it.held.is_some());
        scored().next().map(|_| Self {
            forecasts: scored().count(),
            held: scored().filter(|it| it.held == Some(true)).count(),
            open_ended: scored().filter(|it| it.latest.is_none()).count(),
            error_days: median(scored().map(|it| it.error_days.map(i64::abs))),
            bias_days: median(scored().map(|it| it.error_days)),
            width_days: median(scored().map(|it| Some((it.latest? - it.earliest?).num_days()))),
            worst_days: scored().try_fold(0, |worst, it| Some(it.error_days?.abs().max(worst))),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn day(number: u64) -> NaiveDate {
        NaiveDate::default() + chrono::Days::new(number)
    }

    /// Each is the day on which it was made, and its three dates, with 0 for never.
    fn score(forecasts: &[(u64, [u64; 3])], truth: u64) -> Option<ForecastScore> {
        let forecast = |&(made, dates): &(u64, [u64; 3])| {
            let [earliest, date, latest] = dates.map(|number| (number > 0).then(|| day(number)));
            PastForecast {
                period: 0,
                made: day(made),
                known: 0,
                date,
                earliest,
                latest,
                held: None,
                error_days: None,
            }
        };
        ForecastScore::mark(&mut forecasts.iter().map(forecast).collect::<Vec<_>>(), day(truth))
    }

    #[test]
    fn an_interval_holds_on_both_its_ends_and_a_forecast_made_afterwards_is_not_scored() {
        let forecasts = [
            (0, [60, 70, 99]),
            (10, [80, 90, 100]),
            (20, [101, 104, 110]),
            (100, [100, 101, 103]),
            (101, [101; 3]),
        ];
        let want = ForecastScore {
            forecasts: 4,
            held: 2,
            open_ended: 0,
            error_days: Some(7.0),
            bias_days: Some(-4.5),
            width_days: Some(14.5),
            worst_days: Some(30),
        };
        assert_eq!(score(&forecasts, 100), Some(want));
        assert_eq!(score(&forecasts[4..], 100), None);
    }

    #[test]
    fn never_is_later_than_any_date() {
        let forecasts = [(0, [0, 0, 0]), (1, [90, 130, 0]), (2, [80, 95, 120])];
        let want = ForecastScore {
            forecasts: 3,
            held: 2,
            open_ended: 2,
            error_days: Some(30.0),
            bias_days: Some(30.0),
            width_days: None,
            worst_days: None,
        };
        assert_eq!(score(&forecasts, 100), Some(want));
        assert_eq!(score(&forecasts[..2], 100).unwrap().error_days, None);
    }
}
