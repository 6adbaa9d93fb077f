//! The decision map: for each period, which results mean which advice.
//!
//! Advice also depends on what is built. Past periods use what the firm had built by then, and
//! future ones suppose that it carries on as it is, and that the trial does too, at its likeliest pace.
//! With two yes/no arms the map is a slice: the control arm keeps its counts in the past, and its
//! rate in the future.

use serde::Serialize;

use crate::error::Result;
use crate::model::{Choice, Counts, Plan, Position, Protocol, Site, Waypoint};
use crate::solver::{
    Action, ChoiceTable, Conduct, Evidence, Precision, Results, Station, TrialAhead, limits,
};

#[derive(Debug, Serialize)]
pub struct Map {
    pub periods: Vec<MapPeriod>,
    pub approximate: bool,
    pub simplified_dates: bool,
}

#[derive(Debug, Serialize)]
pub struct MapPeriod {
    pub period: u32,
    /// Of the treatment arm, if they are counted by arm. Else all outcomes, or events.
    pub outcomes: u32,
    pub control: Option<Counts>,
    /// The trial's own successes, in periods that have opened.
    pub successes: Option<u32>,
    /// Its own hazard ratio or difference, likewise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimate: Option<f64>,
    pub zones: Vec<Zone>,
}

/// The end of a zone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Level {
    /// Treatment successes, which the zone includes.
    Successes(u32),
    /// The hazard ratio or the difference that is observed.
    Estimate(f64),
    Open,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Zone {
    pub from: Level,
    pub to: Level,
    pub action: Action,
    pub project: Option<String>,
}

/// Maps the periods of `past`, which lead up to `at`, and those left before the readout.
pub fn map(
    plan: &Plan,
    past: &[Waypoint],
    at: &Position,
    control_rate: Option<f64>,
    precision: Precision,
) -> Result<Map> {
    let Plan { protocol, firm } = plan;
    // With no results to show, its past would only be today's dates with hindsight.
    let past = if protocol.design.is_pooled { &[] } else { past };
    // A recorded result came after the periods shown, so they are mapped as they were planned.
    let is_overruled = at.passed.is_some() || at.approval != protocol.approval_probability;
    let (mut past, mut shown) = (past, past.len() + at.trial_left as usize);
    let mut at = *at;
    if is_overruled {
        // A trial that stopped short has no periods to map after its last outcome.
        let last = past
            .iter()
            .position(|point| (point.counts, point.known()) == (at.counts, at.known()))
            .filter(|_| !Position { passed: None, ..at }.is_complete(protocol));
        let (elapsed, site) = last.map_or((at.elapsed, at.site), |last| (last as u32, past[last].site));
        (past, shown) = last.map_or((past, shown), |last| (&past[..last], last));
        let planned = Position::from_waypoint(protocol, Waypoint { site, ..at.waypoint() }, elapsed);
        let held = at.held.counts().iter().chain(planned.held.counts().iter().skip(at.held.counts().len()));
        at = Position { held: held.copied().collect(), ..planned };
    }
    // A due look that lets the trial go on is drawn in the past, where its outcomes came.
    let due = at.seen_by_due_look(protocol).filter(|_| !past.is_empty());
    if due.is_some_and(|(_, first)| first.verdict.is_none()) {
        let over = protocol.design.looks_over(&at.held, at.known());
        at.held = at.tests(protocol)[..=over].iter().map(|look| look.at).collect();
    }
    let at = &at;
    let counted = protocol.design.counted();
    counted.map(|_| limits::check_table(shown, at.final_sizes(protocol)[0])).transpose()?;
    let course: Vec<Waypoint> = past.iter().copied().chain([at.waypoint()]).collect();
    let solve = |at: &Position| {
        ChoiceTable::new(firm, retold(protocol, at, &course, precision)?, Conduct::advised(protocol))
    };
    let (table, simplified_dates) = limits::simplifying_dates(at, solve)?;

    let rate = control_rate.or(counted.map(|it| it.posteriors(at.counts)[1].mean())).unwrap_or(0.0);
    let (mut periods, mut site) = (Vec::new(), at.site);
    // The first period only leads from no results at all to those of the first that is shown.
    for station in likeliest_openings(table.stations()).into_iter().skip(1).take(shown) {
        let ([outcomes, controls], opened) = (table.stations()[station].known, course.get(periods.len()));
        site = opened.map_or_else(|| site.after(firm, site.active), |point| point.site);
        let more = || (f64::from(controls - at.counts[1].total()) * rate).round() as u32;
        let y = opened
            .map_or_else(|| at.counts[1].successes + more(), |point| point.counts[1].successes.min(controls));
        periods.push(MapPeriod {
            period: at.elapsed + periods.len() as u32 - past.len() as u32,
            outcomes,
            control: (counted.is_some() && protocol.design.is_randomised())
                .then(|| Counts::new(y, controls - y)),
            successes: counted.and(opened).map(|point| point.counts[0].successes.min(outcomes)),
            estimate: opened
                .zip(protocol.design.scored())
                .and_then(|(point, it)| it.observed(&point.summary)),
            zones: zones(&table, station, y, &site),
        });
    }
    Ok(Map { periods, approximate: table.laid_out.is_grid(), simplified_dates })
}

/// One for each period.
fn likeliest_openings(stations: &[Station]) -> Vec<usize> {
    let mut likeliest: Vec<usize> = Vec::new();
    for (index, station) in stations.iter().enumerate().filter(|(_, station)| !station.is_test) {
        match likeliest.get_mut(station.period) {
            Some(best) if station.share > stations[*best].share => *best = index,
            Some(_) => {}
            None => likeliest.push(index),
        }
    }
    likeliest
}

/// The trial ahead from before the first of the `course`'s periods, with room for each of its sites.
fn retold<'a>(
    protocol: &'a Protocol,
    at: &Position,
    course: &[Waypoint],
    precision: Precision,
) -> Result<TrialAhead<'a>> {
    // The lattice cannot take a retraction, so a subject that was later withdrawn never arrives.
    let mut known: Vec<[u32; 2]> = course.iter().map(|point| point.counts.map(Counts::total)).collect();
    known.iter_mut().zip(course).for_each(|(known, point)| known[0] += point.summary.known);
    for i in (1..known.len()).rev() {
        known[i - 1] = [0, 1].map(|arm| known[i - 1][arm].min(known[i][arm]));
    }
    let built = std::array::from_fn(|i| course.iter().map(|point| point.site.built[i]).min().unwrap_or(0));
    let gained = |site: &Site| site.built.iter().sum::<u32>() - built.iter().sum::<u32>();
    // The looks that are over matter only to the periods before them.
    let over = if course.len() > 1 { protocol.design.looks_over(&at.held, at.known()) } else { 0 };
    let (today, site) = (TrialAhead::new(protocol, at, precision.into())?, Site { built, ..Site::default() });
    let head_start = course.iter().zip(1..).map(|(point, j)| gained(&point.site).saturating_sub(j)).max();
    Ok(TrialAhead {
        head_start: head_start.unwrap_or(0),
        ..today.retold(&known, &at.tests(protocol)[..over], site)
    })
}

fn zones(table: &ChoiceTable, station: usize, y: u32, site: &Site) -> Vec<Zone> {
    let (protocol, firm) = (table.remaining.protocol, table.laid_out.firm);
    let (known, over) = (table.stations()[station].known, table.stations()[station].over);
    let mut zones: Vec<(Level, Level, Action, Choice)> = Vec::new();
    let mut add = |[from, to]: [Level; 2], results: Results, is_hopeless: bool| {
        let choice = table.look_up(station, results, site).0;
        let action =
            if is_hopeless && choice.is_none() { Action::Abandon } else { Action::of(firm, site, choice) };
        match zones.last_mut() {
            Some(last) if (last.2, last.3) == (action, choice) => last.1 = to,
            _ => zones.push((from, to, action, choice)),
        }
    };
    match (&table.remaining.evidence, protocol.design.scored().zip(table.laid_out.axis(station))) {
        (Evidence::Counts(counts_ahead), _) => {
            for x in 0..=known[0] {
                let results = Results { successes: [x, y], ..Results::default() };
                add([Level::Successes(x); 2], results, !counts_ahead.can_pass(over, known, [x, y]));
            }
        }
        (Evidence::Score(score_ahead), Some((scored, axis))) if known[0] > 0 => {
            let level = |edge: f64| match edge.is_finite() {
                true => Level::Estimate(scored.estimate_at(edge / score_ahead.information(known[0]))),
                false => Level::Open,
            };
            let inner = (0..=axis.count).map(|node| axis.edge(node));
            let mut edges: Vec<f64> =
                [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
            if scored.sign < 0.0 {
                edges.reverse();
            }
            for pair in edges.windows(2) {
                let results = Results { score: pair[0].midpoint(pair[1]), ..Results::default() };
                add([level(pair[0]), level(pair[1])], results, false);
            }
        }
        _ => add([Level::Open; 2], Results::default(), false),
    }
    let zone = |(from, to, action, choice)| Zone { from, to, action, project: firm.name_of(choice) };
    zones.into_iter().map(zone).collect()
}
