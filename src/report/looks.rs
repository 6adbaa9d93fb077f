//! The looks to come, with their bounds and their chances.

use super::page::{Page, PageTable};
use super::words::{capitalised, or_dash, percent, when};
use crate::model::{Bound, Look, Position, Protocol};
use crate::solver::Prospect;

pub fn bound(bound: Bound) -> String {
    match bound {
        Bound::Z(z) => format!("z {z:.4}"),
        Bound::Successes(successes) => crate::text::count(successes, "success"),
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
    let is_counted = |look: &&Look| matches!(look.efficacy.or(look.futility), Some(Bound::Successes(_)));
    let overrun = at
        .look_due(protocol)
        .map(|due| &protocol.design.looks[due])
        .filter(is_counted)
        .filter(|look| look.at < at.known());
    let overrun = overrun.map(|look| {
        format!(
            "Do not act on this advice until look {} has given its verdict. Its bounds are in successes of the first {} \
             outcomes, but are applied here to all {}, which favours the drug.",
            over + 1,
            look.at,
            at.known()
        )
    });
    overruled.into_iter().chain(overrun).collect()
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
