//! The results so far, against their forecast.

use maud::html;

use crate::model::{Position, Protocol, Waypoint};
use crate::report::chart::{Chart, Frame, INK, LINE_COLOURS, LegendItem, MUTED};
use crate::report::words::capitalised;

const BAND: &str = "#cfe3f1";
/// Counts at which the forecast is drawn.
const STEPS: u32 = 24;

pub fn chart(protocol: &Protocol, past: &[Waypoint], at: &Position) -> Chart {
    let (elapsed, known) = (f64::from(at.elapsed), at.known());
    let counts = past.iter().map(Waypoint::known).chain([known]);
    let mut path: Vec<(f64, f64)> =
        (0..).zip(counts).map(|(period, count)| (period.into(), count.into())).collect();
    if at.trial_left == 0 {
        path.truncate(1 + path.iter().position(|point| point.1 == f64::from(known)).unwrap_or(0));
    }
    let forecast = at.forecast.filter(|_| at.trial_left > 0);
    let edge = |chance: f64| -> Vec<(f64, f64)> {
        let ahead = forecast.into_iter().flat_map(|forecast| {
            let counts = (1..=STEPS).map(move |step| (step * forecast.missing).div_ceil(STEPS));
            counts.map_while(move |more| {
                Some((elapsed + forecast.time_until(more, chance)?, f64::from(known + more)))
            })
        });
        [(elapsed, known.into())].into_iter().chain(ahead).collect()
    };
    let [early, median, mut late] = [0.05, 0.5, 0.95].map(edge);
    // A long tail would squeeze all else into a corner.
    let end = |edge: &[(f64, f64)]| edge.last().map_or(elapsed, |point| point.0);
    let until = match forecast {
        Some(_) => end(&late)
            .min(1.5 * end(&median))
            .min(3.0 * f64::from(protocol.schedule.periods))
            .max(elapsed + 1.0),
        None if at.trial_left == 0 => end(&path),
        None => elapsed + f64::from(at.trial_left),
    };
    let planned = protocol.design.outcomes();
    let frame = Frame::new((0, until.ceil() as u32), (0.0, 1.1 * f64::from(planned.max(known))));
    let within = |edge: &[(f64, f64)]| {
        edge.iter().map(|&(period, count)| (period.min(frame.across.1), count)).collect::<Vec<_>>()
    };
    late.extend(early.last().filter(|_| late.len() < early.len()).map(|last| (frame.across.1, last.1)));
    late.reverse();
    let looks = (1..).zip(&protocol.design.looks).map(|(number, look)| (format!("look {number}"), look.at));
    let counts: Vec<u32> = protocol.design.looks.iter().map(|look| look.at).chain([planned]).collect();
    let is_crowded = counts.windows(2).any(|pair| frame.y(pair[0].into()) - frame.y(pair[1].into()) < 20.0);
    let indent = |i: usize| frame.left + 4.0 + if is_crowded { 130.0 * (i % 3) as f64 } else { 0.0 };
    let drawing = html! {
        polygon points=(frame.points(&within(&[early, late].concat()))) fill=(BAND) {}
        (frame.value_axis(|count| format!("{count:.0}")))
        @for (i, (name, count)) in looks.chain([("final analysis".into(), planned)]).enumerate() {
            path d=(format!("M{} {}H{}", frame.left, frame.y(count.into()), frame.x(frame.across.1))) stroke=(MUTED) stroke-dasharray="2 4" {}
            text.label x=(indent(i)) y=(frame.y(count.into()) - 5.0) fill=(MUTED) { (name) ", " (count) }
        }
        polyline points=(frame.points(&within(&median))) fill="none" stroke=(LINE_COLOURS[0]) stroke-width="2" stroke-dasharray="6 4" {}
        (frame.line(&path, INK, 2.0))
    };
    let key = [("on record", INK, true), ("forecast", LINE_COLOURS[0], true), ("90% interval", BAND, false)];
    let key = key.into_iter().filter(|_| forecast.is_some()).map(|(label, colour, is_line)| LegendItem {
        label: label.into(),
        colour,
        is_line,
    });
    let title = format!(
        "{}s {}",
        capitalised(protocol.design.noun()),
        if forecast.is_some() { "against their forecast" } else { "so far" }
    );
    frame.chart(protocol, &title, drawing, key.collect(), "")
}
