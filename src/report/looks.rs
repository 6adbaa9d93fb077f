//! The looks to come, with their bounds and their chances.

use super::page::{Page, PageTable};
use super::words::{capitalised, or_dash, percent, when};
use crate::model::{Bound, Look, Position, Protocol};
use crate::solver::Prospect;
use crate::text::count;

pub fn bound(bound: Bound) -> String {
    match bound {
        Bound::Z(z) => format!("z {z:.4}"),
        Bound::Successes(successes) => count(successes, "success"),
    }
}

/// Where a look is priced otherwise than a reader might think.
pub fn cautions(protocol: &Protocol, at: &Position) -> Vec<String> {
    if protocol.design.looks.is_empty() || at.passed.is_some() {
        return Vec::new();
    }
    let (tests, over) = (at.tests(protocol), protocol.design.looks_over(&at.held, at.known()));
    let overruled =
        tests[..over].last().filter(|look| look.at == at.known()).and_then(|look| at.verdict(protocol, look));
    let overruled = overruled.map(|passes| {
        format!(
            "The data cross the {} bound of look {over}, yet the trial is priced as going on. Before a verdict, \
             `solve --look-due` prices the look as still to decide.",
            if passes { "efficacy" } else { "futility" }
        )
    });
    overruled.into_iter().chain(unsettled(protocol, at, over + 1)).collect()
}

/// Where the order of the outcomes would decide a look that is due, and is not known.
fn unsettled(protocol: &Protocol, at: &Position, number: usize) -> Option<String> {
    let (look, first) = at.seen_by_due_look(protocol)?;
    let (fewest, most) = first.range;
    let why = match at.first_outcomes {
        Some(_) if first.undated > 0 => format!("there is no date for {}", count(first.undated, "outcome")),
        Some(_) => format!("{} outcomes share the date on which that count was reached", first.tied),
        None => format!("counts do not give the order of the {}", at.known()),
    };
    Some(format!(
        "Do not act on this advice until look {number} has given its verdict. It is judged on the first {}, \
         but {why}, so it may see from {fewest} to {most} successes. It is priced as {}, as in {} of the possible orders.",
        count(look.at, "outcome"),
        match first.verdict {
            Some(true) => "stopping for efficacy",
            Some(false) => "stopping for futility",
            None => "going on",
        },
        percent(first.chance?.min(1.0 - f64::EPSILON))
    ))
}

/// Nothing, for a plan with no looks or a trial that has ended.
pub fn write(page: &mut Page, protocol: &Protocol, at: &Position, prospects: &[Prospect]) {
    if protocol.design.looks.is_empty() || at.trial_left == 0 || prospects.is_empty() {
        return;
    }
    let (tests, due) = (at.tests(protocol), at.look_due(protocol));
    let row = |((i, look), prospect): ((usize, &Look), &Prospect)| {
        let name = match i + 1 == tests.len() {
            true => "final".into(),
            false => format!("look {}{}", i + 1, if due == Some(i) { ", due" } else { "" }),
        };
        // A test falls as its period ends, which a date shows better than the period's opening.
        let period = prospect.period + u32::from(protocol.schedule.calendar.is_some());
        let [efficacy, futility] = [look.efficacy, look.futility].map(|it| or_dash(it, bound));
        vec![
            name,
            look.at.to_string(),
            when(protocol, period),
            efficacy,
            futility,
            percent(prospect.passes),
            percent(prospect.fails),
        ]
    };
    let ahead = tests.iter().enumerate().skip(tests.len().saturating_sub(prospects.len()));
    let (counted, date) = (
        capitalised(protocol.design.noun()) + "s",
        if at.forecast.is_some() { "Expected by" } else { "By end of" },
    );
    let date = if protocol.schedule.calendar.is_some() && at.forecast.is_none() { "By" } else { date };
    page.table(PageTable::new(
        &["Test", &counted, date, "Efficacy", "Futility", "Passes", "Fails"],
        ahead.zip(prospects).map(row),
    ));
}
