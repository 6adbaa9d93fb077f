//! Who built what when, and what it had cost by then.

use maud::html;

use crate::audit::{Audit, Course};
use crate::report::chart::{Chart, Frame, INK, LINE_COLOURS, LegendItem, PROJECT_COLOURS};
use crate::report::words::{amount, in_unit};

pub fn building(audit: &Audit) -> Chart {
    let rows = audit.policies.len() as f64;
    let frame = Frame {
        left: 118.0,
        height: 48.0 + 23.0 * rows,
        ..Frame::new((0, audit.periods as u32), (0.0, rows))
    };
    let mut names: Vec<&String> = audit.plan.firm.projects.iter().map(|project| &project.name).collect();
    for name in audit.policies.iter().flat_map(|course| course.choices.iter().flatten()) {
        names.extend(Some(name).filter(|name| !names.contains(name)).into_iter().collect::<Vec<_>>());
    }
    let colour = |name: &String| {
        names
            .iter()
            .position(|other| *other == name)
            .and_then(|i| PROJECT_COLOURS.get(i))
            .map_or("#8793a0", |colour| *colour)
    };
    let row = |course: &Course, top: f64| {
        let (band, mut from) = ((top - 0.85, top - 0.15), 0.0);
        let runs = course.choices.chunk_by(|a, b| a == b).map(|run| {
            from += run.len() as f64;
            (frame.block((from - run.len() as f64, from), band), run[0].as_ref().map_or("#edf0f3", colour))
        });
        let weight = if course.policy == "actual" { "bold" } else { "normal" };
        html! {
            text.label x=(frame.left - 8.0) y=(frame.y(top - 0.5) + 4.0) text-anchor="end" fill=(INK) font-weight=(weight) { (course.policy) }
            @for (block, colour) in runs { path d=(block) fill=(colour) {} }
        }
    };
    let drawing =
        html! { @for (i, course) in audit.policies.iter().enumerate() { (row(course, rows - i as f64)) } };
    let key =
        names.iter().map(|name| LegendItem { label: (*name).clone(), colour: colour(name), is_line: false });
    let key =
        key.chain([LegendItem { label: "no work".into(), colour: "#edf0f3", is_line: false }]).collect();
    frame.chart(&audit.plan.protocol, "What each policy would have built", drawing, key, "")
}

/// More lines than this cannot be told apart, so the table has the rest.
const MOST_LINES: usize = 5;

pub fn costs(audit: &Audit) -> Chart {
    let is_telling = |course: &&Course| {
        ["actual", "optimal", "at-risk", "after-readout", "hindsight"].contains(&course.policy.as_str())
    };
    let shown: Vec<&Course> = audit
        .policies
        .iter()
        .filter(|course| audit.policies.len() <= MOST_LINES || is_telling(course))
        .collect();
    // Policies that did the same share a line, or one would hide the other.
    let mut lines: Vec<(String, &Course)> = Vec::new();
    for course in shown {
        match lines
            .iter_mut()
            .find(|(_, other)| other.choices == course.choices && amount(other.cost) == amount(course.cost))
        {
            Some((names, _)) => *names += &format!(" and {}", course.policy),
            None => lines.push((course.policy.clone(), course)),
        }
    }
    // The closing bill gets room of its own after the last period.
    let end =
        audit.periods as u32 + if audit.launched.is_some() { (audit.periods as u32).div_ceil(16) } else { 0 };
    let points = |course: &Course| {
        let costs = std::iter::once(0.0).chain(course.running_cost.iter().copied());
        (0..).map(f64::from).zip(costs).chain([(end.into(), course.cost)]).collect::<Vec<_>>()
    };
    let most = lines.iter().flat_map(|(_, course)| points(course)).map(|point| point.1).fold(1.0, f64::max);
    let frame = Frame::new((0, end), (0.0, most * 1.05));
    let colour = |i: usize| if lines[i].1.policy == "actual" { INK } else { LINE_COLOURS[i] };
    let drawing = html! {
        (frame.value_axis(|cost| amount(cost).trim_end_matches(".0").into()))
        @for (i, (_, course)) in lines.iter().enumerate() { (frame.line(&points(course), colour(i), if i == 0 { 3.2 } else { 1.8 })) }
    };
    let key = |(i, (names, course)): (usize, &(String, &Course))| LegendItem {
        label: format!("{names}: {}", amount(course.cost)),
        colour: colour(i),
        is_line: true,
    };
    let note = match audit.launched {
        Some(true) => {
            "The last step is the bill at launch: the work left, the delay penalty and operating costs."
        }
        Some(false) => "The last step is any salvage.",
        None => "",
    };
    frame.chart(
        &audit.plan.protocol,
        &in_unit(audit.plan.firm.unit(), "Cumulative discounted cost"),
        drawing,
        lines.iter().enumerate().map(key).collect(),
        note,
    )
}
