//! The forecast of one date, against the day on which it was made.

use chrono::{Datelike, NaiveDate};
use maud::html;

use crate::audit::{ForecastTarget, PastForecast};
use crate::report::chart::{Chart, Frame, INK, LINE_COLOURS, LegendItem, MUTED, ticks};

const BAND: &str = "#cfe3f1";
const MISSED: &str = LINE_COLOURS[1];

fn number(date: NaiveDate) -> f64 {
    date.num_days_from_ce().into()
}

/// About `count` round dates in a range of day numbers.
fn date_ticks((low, high): (f64, f64), count: i32) -> Vec<(f64, String)> {
    let date = |day: f64| NaiveDate::from_num_days_from_ce_opt(day as i32).unwrap_or_default();
    let label = |date: NaiveDate, form: &str| (number(date), date.format(form).to_string());
    if high - low < 100.0 {
        return ticks((low, high), count.into(), 1.0)
            .into_iter()
            .map(|day| label(date(day), "%-d %b"))
            .collect();
    }
    let [first, last] = [low, high].map(|day| date(day).year() * 12 + date(day).month0() as i32);
    let rough = (last - first + count - 1) / count;
    let step = [1, 2, 3, 6, 12].into_iter().find(|&step| step >= rough).unwrap_or((rough + 11) / 12 * 12);
    let months = (first..=last).filter(|month| month % step == 0);
    let dates = months.filter_map(|month| NaiveDate::from_ymd_opt(month / 12, month as u32 % 12 + 1, 1));
    dates.filter(|&date| number(date) >= low).map(|date| label(date, "%b %Y")).collect()
}

fn frame(forecasts: &[&PastForecast], truth: Option<f64>) -> Frame {
    let days = |of: fn(&PastForecast) -> Option<NaiveDate>| {
        forecasts.iter().filter_map(move |it| of(it).map(number))
    };
    let range = |days: &mut dyn Iterator<Item = f64>| {
        days.chain(truth).fold((f64::MAX, f64::MIN), |(low, high), day| (low.min(day), high.max(day)))
    };
    let (first, last) = range(&mut days(|it| Some(it.made)));
    let (low, middle) = range(&mut days(|it| it.earliest).chain(days(|it| it.date)));
    let (low, middle) = if low <= middle { (low, middle) } else { (first, last) };
    // A long tail would squeeze all else into a line.
    let high = range(&mut days(|it| it.latest)).1.clamp(middle, middle + 1.5 * (middle - low).max(7.0));
    let room = (0.08 * (high - low)).max(1.0);
    Frame {
        left: 104.0,
        height: 260.0,
        across: (first, last.max(first + 1.0)),
        values: (low - room, high + room),
    }
}

pub fn chart(target: &ForecastTarget, title: String) -> Chart {
    let is_shown = |it: &&PastForecast| target.reached.is_none() || it.held.is_some();
    let forecasts: Vec<&PastForecast> = target.history.iter().filter(is_shown).collect();
    let frame = frame(&forecasts, target.reached.map(number));
    let (top, right) = (frame.values.1, frame.x(frame.across.1));
    let point = |it: &PastForecast, date: Option<NaiveDate>| (number(it.made), date.map_or(top, number));
    let edge = |of: fn(&PastForecast) -> Option<NaiveDate>| forecasts.iter().map(move |it| point(it, of(it)));
    let band: Vec<(f64, f64)> = edge(|it| it.earliest).chain(edge(|it| it.latest).rev()).collect();
    let runs =
        forecasts.chunk_by(|a, b| a.date.is_some() == b.date.is_some()).filter(|run| run[0].date.is_some());
    let radius = if forecasts.len() > 60 { 1.8 } else { 3.0 };
    let drawing = html! {
        // The stroke shows the interval of a forecast that stands alone.
        polygon points=(frame.points(&band)) fill=(BAND) stroke=(BAND) stroke-width=(if forecasts.len() > 1 { 0 } else { 10 }) {}
        @for (day, label) in date_ticks(frame.values, 7) {
            line x1=(frame.left) x2=(right) y1=(frame.y(day)) y2=(frame.y(day)) stroke=(INK) stroke-opacity="0.12" {}
            text x=(frame.left - 8.0) y=(frame.y(day) + 4.0) text-anchor="end" fill=(MUTED) { (label) }
        }
        @if let Some(day) = target.reached {
            path d=(format!("M{} {}H{right}", frame.left, frame.y(number(day)))) stroke=(INK) stroke-width="1.5" {}
        }
        @for run in runs {
            @let points = run.iter().map(|it| point(it, it.date)).collect::<Vec<_>>();
            polyline points=(frame.points(&points)) fill="none" stroke=(LINE_COLOURS[0]) stroke-width="2" stroke-linejoin="round" {}
        }
        @for it in &forecasts {
            @let (x, y) = point(it, it.date);
            @let colour = if it.held == Some(false) { MISSED } else { LINE_COLOURS[0] };
            circle cx=(frame.x(x)) cy=(frame.y(y)) r=(radius) fill=(if it.date.is_some() { colour } else { "#fff" }) stroke=(colour) {}
        }
    };
    let item = |label: String, colour, is_line| LegendItem { label, colour, is_line };
    let mut key =
        vec![item("forecast".into(), LINE_COLOURS[0], true), item("90% interval".into(), BAND, false)];
    key.extend(target.reached.map(|day| item(format!("reached on {day}"), INK, true)));
    if forecasts.iter().any(|it| it.held == Some(false)) {
        key.push(item("its interval missed".into(), MISSED, false));
    }
    let mut note = "Across: the day on which the forecast was made. Up: the date that it gave.".to_owned();
    if forecasts.iter().any(|it| it.latest.is_none_or(|latest| number(latest) > top)) {
        note += " Where the band meets the top, it goes on beyond.";
    }
    if forecasts.iter().any(|it| it.date.is_none()) {
        note += " A hollow dot means \"most likely never\".";
    }
    // On a phone, a label at the very end would run off the page.
    let axis = date_ticks(frame.across, 5).into_iter().filter(|tick| frame.x(tick.0) < right - 18.0);
    frame.chart_over(axis, title, drawing, key, &note)
}
