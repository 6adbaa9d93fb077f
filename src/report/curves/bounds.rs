//! The test statistic so far, against the bounds of each look.

use maud::html;

use crate::model::{Bound, Look, Position, Protocol, Waypoint};
use crate::report::chart::{Chart, Frame, INK, LINE_COLOURS, LegendItem, ticks};

pub fn chart(protocol: &Protocol, past: &[Waypoint], at: &Position) -> Option<Chart> {
    at.summary.z()?;
    let point = |point: &Waypoint| Some((f64::from(point.known()), point.summary.z()?));
    let path: Vec<(f64, f64)> = past.iter().chain([&at.waypoint()]).filter_map(point).collect();
    let tests = Position { passed: None, ..*at }.tests(protocol);
    let bounds = |of: fn(&Look) -> Option<Bound>| -> Vec<(f64, f64)> {
        tests.iter().filter_map(|test| Some((test.at.into(), of(test)?.z()?))).collect()
    };
    let bounds = [
        ("passes at or above", LINE_COLOURS[2], bounds(|test| test.efficacy)),
        ("fails at or below", LINE_COLOURS[1], bounds(|test| test.futility)),
    ];
    let all = || path.iter().chain(bounds.iter().flat_map(|bound| &bound.2));
    let (low, high) =
        all().fold((-0.5_f64, 0.0_f64), |(low, high), point| (low.min(point.1), high.max(point.1)));
    let last = all().map(|point| point.0).fold(1.0, f64::max);
    let frame = Frame::new((0, (1.02 * last) as u32), (low - 0.4, high + 0.7));
    let drawing = html! {
        (frame.value_axis(|z| format!("{}", (10.0 * z).round() / 10.0)))
        @for (_, colour, points) in &bounds {
            @for &(count, z) in points {
                path d=(format!("M{} {}h22", frame.x(count) - 11.0, frame.y(z))) stroke=(colour) stroke-width="3" {}
                text.label x=(frame.x(count)) y=(frame.y(z) - 7.0) text-anchor="middle" fill=(colour) { (format!("{z:.2}")) }
            }
        }
        (frame.line(&path, INK, 2.0))
    };
    let shown = bounds.iter().filter(|bound| !bound.2.is_empty()).map(|&(label, colour, _)| (label, colour));
    let key = [("this trial", INK)].into_iter().chain(shown).map(|(label, colour)| LegendItem {
        label: label.into(),
        colour,
        is_line: true,
    });
    let axis = ticks(frame.across, 8.0, 1.0).into_iter().map(|count| (count, count.to_string()));
    let (title, note) = (
        format!("z against the bounds, by {}s", protocol.design.noun()),
        "z is positive where treatment does better. A bound holds only at its own look.",
    );
    Some(frame.chart_over(axis, title, drawing, key.collect(), note))
}
