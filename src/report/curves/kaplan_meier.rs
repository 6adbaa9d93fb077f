//! Kaplan and Meier's curves, with the numbers at risk.

use maud::html;

use crate::model::Design;
use crate::model::survival::{FollowUp, KaplanMeier};
use crate::report::ARMS;
use crate::report::chart::{Chart, Frame, LINE_COLOURS, LegendItem, MUTED, ticks};
use crate::time::MONTH;

/// Of the numbers at risk.
const ROW: f64 = 22.0;

pub fn chart(subjects: &[FollowUp], design: &Design) -> Option<Chart> {
    let longest = subjects.iter().map(|subject| subject.days).reduce(f64::max).filter(|&days| days > 0.0)?;
    let (unit, name, steps): (f64, _, &[f64]) = match longest > 6.0 * MONTH {
        true => (MONTH, "months", &[1.0, 2.0, 3.0, 6.0, 12.0, 24.0, 60.0]),
        false => (1.0, "days", &[1.0, 2.0, 7.0, 14.0, 28.0]),
    };
    let step = steps.iter().copied().find(|step| longest / unit / step <= 8.0).unwrap_or(60.0);
    let marks =
        ticks((0.0, longest / unit / step), 9.0, 1.0).into_iter().map(|mark| mark * step).collect::<Vec<_>>();
    let frame = Frame { left: 118.0, height: 290.0, across: (0.0, longest / unit), values: (0.0, 1.0) };
    let names: &[&str] = if design.is_pooled { &["Both arms"] } else { &ARMS };
    let curve = |arm: usize| {
        let own: Vec<FollowUp> =
            subjects.iter().copied().filter(|it| usize::from(it.is_control) == arm).collect();
        let (curve, colour, row) =
            (KaplanMeier::new(own.clone()), LINE_COLOURS[arm], frame.height + ROW * (arm + 1) as f64 + 8.0);
        let steps: String = curve
            .0
            .iter()
            .map(|&(days, share)| format!("H{}V{}", frame.x(days / unit), frame.y(share)))
            .collect();
        let end = own.iter().map(|subject| subject.days).fold(0.0, f64::max);
        let censored = own.iter().filter(|subject| !subject.has_event);
        let mut notches: Vec<String> = censored
            .map(|it| format!("M{:.0} {:.0}v6", frame.x(it.days / unit), frame.y(curve.at(it.days)) - 3.0))
            .collect();
        notches.sort();
        notches.dedup();
        html! {
            path d=(format!("M{} {}{steps}H{}", frame.x(0.0), frame.y(1.0), frame.x(end / unit))) fill="none" stroke=(colour) stroke-width="2" {}
            path d=(notches.concat()) stroke=(colour) stroke-opacity="0.55" {}
            text.label x="0" y=(row) fill=(colour) { (names[arm]) }
            @for &mark in &marks {
                text.label x=(frame.x(mark)) y=(row) text-anchor="middle" fill=(colour) { (own.iter().filter(|it| it.days >= mark * unit).count()) }
            }
        }
    };
    let drawing = html! {
        (frame.value_axis(|share| format!("{:.0}%", 100.0 * share)))
        text.label x="0" y=(frame.height + 8.0) fill=(MUTED) { "Number at risk" }
        @for arm in 0..names.len() { (curve(arm)) }
    };
    let key = names.iter().zip(LINE_COLOURS).map(|(name, colour)| LegendItem {
        label: name.to_lowercase(),
        colour,
        is_line: true,
    });
    let note = match design.is_pooled {
        true => "Notches are censored subjects. One curve for both arms says nothing of the effect.",
        false if design.has_good_event() => {
            "Notches are censored subjects. The event is good, so the lower curve is the better."
        }
        false => "Notches are censored subjects.",
    };
    let title = format!("Share without an event (Kaplan-Meier), by {name} on study");
    let axis = marks.iter().map(|&mark| (mark, mark.to_string()));
    Some(
        frame
            .chart_over(axis, title, drawing, key.collect(), note)
            .taller_by(ROW * names.len() as f64 + 14.0),
    )
}
