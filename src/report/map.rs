//! The decision map as a table, as CSV and as a chart.

use maud::html;

use super::chart::{Chart, Frame, INK, LegendItem, PROJECT_COLOURS};
use super::page::{Page, PageTable};
use super::words;
use crate::analysis::{Level, Map, MapPeriod, Zone};
use crate::model::score::Scored;
use crate::model::{Plan, Protocol};
use crate::solver::Action;

const ASSUMES: &str = "Later periods suppose that the firm carries on as it is until then.";

/// What a hazard ratio or a difference is called, where the map has one.
fn measure(protocol: &Protocol) -> Option<&'static str> {
    let scored = protocol.design.scored().filter(|_| !protocol.design.is_pooled)?;
    Some(scored.measure.name)
}

fn show(protocol: &Protocol, level: Level) -> Option<String> {
    match level {
        Level::Successes(successes) => Some(successes.to_string()),
        Level::Estimate(estimate) => Some(words::estimate(protocol.design.scored()?, estimate)),
        Level::Open => None,
    }
}

/// The trial's own result, in a period that has opened.
fn seen(period: &MapPeriod) -> Level {
    period.successes.map(Level::Successes).or(period.estimate.map(Level::Estimate)).unwrap_or(Level::Open)
}

pub fn page(protocol: &Protocol, map: &Map) -> Page {
    let is_counted = protocol.design.counted().is_some();
    let row = |period: &MapPeriod| {
        let zone = |zone: &Zone| {
            let range = match (show(protocol, zone.from), show(protocol, zone.to)) {
                (Some(from), Some(to)) if from == to => from + " ",
                (Some(from), Some(to)) => format!("{from}{}{to} ", if is_counted { "-" } else { " to " }),
                (Some(from), None) => format!("above {from} "),
                (None, Some(to)) => format!("below {to} "),
                (None, None) => String::new(),
            };
            range + &words::advice(zone.action, zone.project.as_deref())
        };
        let mut row = vec![period.period.to_string(), period.outcomes.to_string()];
        row.extend(period.control.map(|control| format!("{} of {}", control.successes, control.total())));
        row.extend((!protocol.design.is_pooled).then(|| show(protocol, seen(period)).unwrap_or("-".into())));
        row.push(period.zones.iter().map(zone).collect::<Vec<_>>().join(", "));
        row
    };
    let results = words::capitalised(protocol.design.noun()) + "s";
    let zones = measure(protocol).map(|measure| format!("The {measure} observed, and the advice for it"));
    let mut head =
        vec!["Period", &results, "Seen", zones.as_deref().unwrap_or("Successes, and the advice for them")];
    if protocol.design.is_pooled {
        head.splice(2.., ["Advice"]);
    } else if is_counted && protocol.design.is_randomised() {
        head.splice(1..2, ["Treated", "Control"]);
    }
    let mut page = Page::default();
    page.table(PageTable::new(&head, map.periods.iter().map(row)));
    page.paragraph(if map.periods.is_empty() {
        "No period of the trial is left to map.".into()
    } else {
        note(protocol, map)
    });
    page
}

fn note(protocol: &Protocol, map: &Map) -> String {
    let slice = if protocol.design.counted().is_some() && protocol.design.is_randomised() {
        " The control arm is held at its counts so far, and then at one rate."
    } else {
        ""
    };
    let looks = if protocol.design.looks.is_empty() {
        ""
    } else {
        " They suppose too that no look has stopped the trial."
    };
    let has_a_past = map.periods.iter().filter(|period| seen(period) != Level::Open).count() > 1;
    let past = if has_a_past && protocol.schedule.forecast {
        " Past periods take today's dates, so the advice given then may differ."
    } else {
        ""
    };
    let dates = if map.simplified_dates { format!(" {}", words::SIMPLIFIED_DATES) } else { String::new() };
    let delay = match protocol.design.is_pooled {
        true => String::new(),
        false => super::hazards::whole_score_only(protocol, "the advice on subjects' data may differ"),
    };
    format!(
        "{ASSUMES}{looks}{slice}{past}{}{delay}{dates}",
        if map.approximate { " The edges are approximate." } else { "" }
    )
}

pub fn csv(protocol: &Protocol, map: &Map) -> String {
    let is_counted = protocol.design.counted().is_some();
    let head: &[&str] = match is_counted {
        true => &[
            "period",
            "outcomes",
            "control_outcomes",
            "control_successes",
            "successes_from",
            "successes_to",
            "action",
            "project",
            "successes_seen",
        ],
        false => &["period", "known", "estimate_from", "estimate_to", "action", "project", "estimate_seen"],
    };
    let number = |level: Level| match level {
        Level::Successes(successes) => successes.to_string(),
        Level::Estimate(estimate) => estimate.to_string(),
        Level::Open => String::new(),
    };
    let rows = map.periods.iter().flat_map(|period| {
        period.zones.iter().map(move |zone| {
            let control = period
                .control
                .map_or(Default::default(), |it| [it.total(), it.successes].map(|n| n.to_string()));
            let mut row = vec![period.period.to_string(), period.outcomes.to_string()];
            row.extend(control.into_iter().filter(|_| is_counted));
            row.extend([zone.from, zone.to].map(number));
            row.extend([
                zone.action.name().into(),
                zone.project.clone().unwrap_or_default(),
                number(seen(period)),
            ]);
            row
        })
    });
    PageTable::new(head, rows).csv()
}

/// Rates, not counts, go up the side: counts would squeeze the picture into a thin diagonal.
pub fn chart(plan: &Plan, map: &Map) -> Chart {
    let Plan { protocol, firm } = plan;
    let (is_counted, is_two_arm) = (protocol.design.counted().is_some(), protocol.design.is_randomised());
    // `shift` is in successes, and moves a count to the edge of its cell.
    let height = |period: &MapPeriod, level: Level, shift: f64| match level {
        Level::Successes(successes) => {
            let control = period.control.filter(|control| control.total() > 0);
            let control = control.map_or(0.0, |it| f64::from(it.successes) / f64::from(it.total()));
            Some((f64::from(successes) + shift) / f64::from(period.outcomes.max(1)) - control)
        }
        Level::Estimate(estimate) => Some(estimate),
        Level::Open => None,
    };
    let started = || map.periods.iter().filter(|period| period.outcomes > 0);
    let path: Vec<(f64, f64)> = started()
        .filter_map(|period| Some((f64::from(period.period) + 0.5, height(period, seen(period), 0.0)?)))
        .collect();

    // The first few outcomes swing widely, so the scale follows the edges and the path after them.
    let few =
        (map.periods.last().map_or(0, |period| period.outcomes) / if is_counted { 12 } else { 6 }).max(1);
    let marks = started().filter(|period| period.outcomes >= few).flat_map(|period| {
        let between = period.zones.windows(2).filter(|pair| pair[0].project != pair[1].project);
        between.map(|pair| pair[1].from).chain([seen(period)]).filter_map(|level| height(period, level, 0.0))
    });
    let (low, high) = marks.fold((f64::MAX, f64::MIN), |(low, high), mark| (low.min(mark), high.max(mark)));
    // All that a result can be, what is shown if no edge is, and the least margin.
    let (possible, usual, least) = match protocol.design.scored() {
        Some(scored) if scored.measure.is_ratio => ((0.0, f64::MAX), (0.5, 1.5), 0.02),
        Some(&Scored { sd, .. }) => ((f64::MIN, f64::MAX), (-sd, sd), 0.02 * sd),
        None if is_two_arm => ((-1.0, 1.0), (-1.0, 1.0), 0.02),
        None => ((0.0, 1.0), (0.0, 1.0), 0.02),
    };
    let margin = ((high - low) * 0.2).max(least);
    let values =
        if low > high { usual } else { ((low - margin).max(possible.0), (high + margin).min(possible.1)) };
    let (first, last) = (
        map.periods.first().map_or(0, |period| period.period),
        map.periods.last().map_or(0, |period| period.period),
    );
    let frame = Frame { height: 320.0, ..Frame::new((first, last + 1), values) };

    let off_scale = path.iter().rposition(|point| point.1 < values.0 || point.1 > values.1);
    let path = &path[off_scale.map_or(0, |last| last + 1)..];

    let mut areas: Vec<(LegendItem, String)> = Vec::new();
    // A review's choice holds until the next, so its column does too.
    let every = protocol.schedule.review_every;
    let reviews =
        map.periods.iter().filter(|period| period.period.is_multiple_of(every) || period.period == first);
    for (period, zone) in reviews.flat_map(|period| period.zones.iter().map(move |zone| (period, zone))) {
        let (label, colour) = match zone.project.as_deref().and_then(|name| firm.project_index(name)) {
            Some(i) => (format!("build or switch to {}", firm.projects[i].name), PROJECT_COLOURS[i]),
            None if zone.action == Action::Abandon => ("abandon".into(), "#c3c9d0"),
            None => ("wait or pause".into(), "#edf0f3"),
        };
        let low =
            height(period, zone.from, -0.5).filter(|_| zone.from != Level::Successes(0)).unwrap_or(values.0);
        let high = height(period, zone.to, 0.5)
            .filter(|_| zone.to != Level::Successes(period.outcomes))
            .unwrap_or(values.1);
        let until = (period.period + 1).next_multiple_of(every).min(last + 1);
        let block = frame.block((period.period.into(), until.into()), (low, high));
        match areas.iter_mut().find(|(key, _)| key.label == label) {
            Some((_, path)) => *path += &block,
            None if frame.y(low) > frame.y(high) => {
                areas.push((LegendItem { label, colour, is_line: false }, block))
            }
            None => {}
        }
    }
    let label = |value: f64| match is_counted {
        true => format!("{}%", (value * 1000.0).round() / 10.0),
        false => show(protocol, Level::Estimate(value)).unwrap_or_default(),
    };
    let drawing = html! {
        @for (key, path) in &areas { path d=(path) fill=(key.colour) {} }
        @if !protocol.design.is_pooled { (frame.value_axis(label)) }
        (frame.line(path, INK, 2.0))
    };
    let mut key: Vec<LegendItem> = areas.into_iter().map(|(key, _)| key).collect();
    key.extend((!path.is_empty()).then(|| LegendItem {
        label: "this trial".into(),
        colour: INK,
        is_line: true,
    }));
    let title = match measure(protocol) {
        Some(measure) => format!("Advice for each {measure} so far"),
        None if protocol.design.is_pooled => "Advice for as long as the trial goes on".into(),
        None if is_two_arm => "Advice for each lead of treatment over control".into(),
        None => "Advice for each response rate so far".into(),
    };
    frame.chart(protocol, &title, drawing, key, &note(protocol, map))
}
