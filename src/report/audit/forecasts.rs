//! How good the forecasts of dates have been.

use super::forecast_chart::chart;
use crate::audit::{Audit, ForecastScore, ForecastTarget, Forecasts, PastForecast, TargetKind};
use crate::report::page::{Page, PageTable};
use crate::report::words::{capitalised, or_dash};
use crate::text::count;
use crate::trial::Basis;

/// A plan may have twenty looks, and the table has them all.
const MOST_CHARTS: usize = 4;

pub fn write(page: &mut Page, audit: &Audit) {
    let Some(forecasts @ Forecasts { targets, .. }) = &audit.forecasts else { return };
    let noun = audit.plan.protocol.design.noun();
    let scored: Vec<(&ForecastTarget, &ForecastScore)> =
        targets.iter().filter_map(|target| Some((target, target.score.as_ref()?))).collect();
    page.heading("How good were the forecasts?");
    match scored.last() {
        Some(&(target, score)) => {
            page.paragraph(summary(target, score, noun)).table(table(&scored, noun)).paragraph(
                "Held counts the 90% intervals that contained the true day. The last three are medians, in days: \
                 how far the forecast date was from the true day, how far it ran early or late, and the \
                 interval's width. Successive forecasts of one trial share their data and one true day, so they \
                 are not independent: even a sound method often holds in all of them, and now and then in few.",
            );
        }
        None => _ = page.paragraph("No forecast can be scored yet."),
    }
    page.list(targets.iter().flat_map(|target| remarks(audit, target)));
    let is_drawn = |target: &&ForecastTarget| {
        let is_awaited = target.kind == TargetKind::Final && !target.amended && !audit.state.is_read_out();
        target.score.is_some() || (is_awaited && target.history.len() > 1)
    };
    let drawn: Vec<&ForecastTarget> = targets.iter().filter(is_drawn).collect();
    for target in &drawn[drawn.len().saturating_sub(MOST_CHARTS)..] {
        page.chart(chart(target, format!("Forecast date of {} ({})", count(target.at, noun), name(target))));
    }
    page.paragraph(method(audit, forecasts));
}

fn name(target: &ForecastTarget) -> String {
    let name = match (target.kind, target.look) {
        (TargetKind::SoFar, _) => "so far".into(),
        (_, Some(number)) => format!("look {number}"),
        (_, None) => "final".into(),
    };
    if target.amended { format!("former {name}") } else { name }
}

/// The same within a sentence.
fn title(target: &ForecastTarget, noun: &str) -> String {
    let test = match (target.kind, target.look) {
        (TargetKind::SoFar, _) => return format!("today's count of {}", count(target.at, noun)),
        (_, Some(number)) => format!("look {number}"),
        (_, None) => "the final analysis".into(),
    };
    format!("{test}, {}at {}", if target.amended { "as once planned " } else { "" }, count(target.at, noun))
}

fn whole(days: f64) -> u32 {
    days.abs().round() as u32
}

fn summary(target: &ForecastTarget, score: &ForecastScore, noun: &str) -> String {
    let error = match score.error_days.zip(score.bias_days) {
        None => "Half or more said that it would most likely never come.".into(),
        Some((error, bias)) => format!(
            "The forecast date was typically {} out, and ran {}. {}",
            count(whole(error), "day"),
            match bias {
                0.0 => "neither early nor late",
                ..0.0 => "early",
                _ => "late",
            },
            score.worst_days.map_or("At worst it was \"most likely never\".".into(), |worst| {
                format!("At worst it was {} out.", count(worst, "day"))
            })
        ),
    };
    format!(
        "The count reached {} on {}. The 90% interval held that day in {} of {}. {error}",
        count(target.at, noun),
        or_dash(target.reached, |day| day.to_string()),
        score.held,
        count(score.forecasts, "forecast")
    )
}

fn table(scored: &[(&ForecastTarget, &ForecastScore)], noun: &str) -> PageTable {
    let days = |days: Option<f64>| days.map_or("no end".into(), |days| whole(days).to_string());
    let row = |&(target, score): &(&ForecastTarget, &ForecastScore)| {
        let ran = match score.bias_days {
            Some(0.0) => "neither".into(),
            Some(bias) => format!("{} {}", whole(bias), if bias < 0.0 { "early" } else { "late" }),
            None => "late".into(),
        };
        vec![
            name(target),
            target.at.to_string(),
            or_dash(target.reached, |day| day.to_string()),
            score.forecasts.to_string(),
            score.held.to_string(),
            days(score.error_days),
            ran,
            days(score.width_days),
        ]
    };
    let counted = capitalised(noun) + "s";
    PageTable::new(
        &["Test", &counted, "Reached", "Forecasts", "Held", "Error", "Ran", "Width"],
        scored.iter().map(row),
    )
}

/// What the table does not show of one count.
fn remarks(audit: &Audit, target: &ForecastTarget) -> Vec<String> {
    let noun = audit.plan.protocol.design.noun();
    let mut remarks = Vec::new();
    if target.kind == TargetKind::SoFar {
        remarks.push(format!(
            "scored because no test's count can be yet. {}s that are reported late may yet make its day earlier",
            capitalised(noun)
        ));
    }
    if target.reached.is_none() {
        remarks.push(match (target.amended, audit.state.is_read_out()) {
            (true, _) => "the plan was amended, and that count has not been reached".into(),
            (false, true) => "the trial ended short of it".into(),
            (false, false) => movement(target),
        });
    }
    if let lapsed @ 1.. = target.lapsed() {
        remarks.push(format!(
            "{lapsed} of its {} ran out with the count not on record",
            count(target.history.len(), "interval")
        ));
    }
    let unscored = target.history.iter().filter(|it| target.reached.is_some() && it.held.is_none()).count();
    if unscored > 0 {
        remarks.push(format!(
            "the score leaves out {} made after the day, while {noun}s were yet to be reported",
            count(unscored, "forecast")
        ));
    }
    if let Some(open @ 1..) = target.score.as_ref().map(|score| score.open_ended) {
        remarks.push(format!(
            "{} ran to \"perhaps never\", and could miss only by starting too late",
            count(open, "interval")
        ));
    }
    let title = capitalised(&title(target, noun));
    remarks.into_iter().map(|remark| format!("{title}: {remark}.")).collect()
}

fn movement(target: &ForecastTarget) -> String {
    let said = |it: &PastForecast| {
        format!(
            "on {} it was {}",
            it.made,
            it.date.map_or("\"most likely never\"".into(), |date| date.to_string())
        )
    };
    match &target.history[..] {
        [first, .., last] => format!("not yet reached. As forecast {}, and {}", said(first), said(last)),
        _ => "not yet reached".into(),
    }
}

fn method(audit: &Audit, forecasts: &Forecasts) -> String {
    let noun = audit.plan.protocol.design.noun();
    let plan = if audit.other_plan { "the other plan" } else { "the plan then in force" };
    let periods = count(forecasts.joined_periods, "period");
    let joined = match audit.state.periods.joined.as_ref().map(|joined| joined.basis) {
        None => String::new(),
        Some(Basis::OutcomeDates) => format!(
            " The trial was joined late, so for its first {periods} they are from the data on joining, cut at each \
             past day. Those show no delay in reporting, and the plan may have been written with hindsight."
        ),
        Some(_) => format!(
            " The trial was joined late with undated {noun}s, so its first {periods} have no forecast here."
        ),
    };
    let truth = match forecasts.undated {
        0 => format!("The true days are those on which the {noun}s happened, by today's data."),
        all if all >= audit.state.known() as usize => {
            format!("The {noun}s have no dates, so the true days are those on which they were recorded.")
        }
        some => format!(
            "The true days are those on which the {noun}s happened, by today's data; for {some} with no date, the day \
             of recording stands in."
        ),
    };
    format!(
        "These forecasts are replayed: today's method, under {plan}, on what was known as each period opened. They \
         may differ from those given at the time.{joined} {truth}"
    )
}
