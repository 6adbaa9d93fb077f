//! Numbers and advice, in the same words everywhere.

use crate::model::score::Scored;
use crate::model::{Estimate, Protocol};
use crate::solver::{Action, Recommendation};
use crate::text::{count, quoted};
use crate::time::show;

pub const ARMS: [&str; 2] = ["Treatment", "Control"];

pub const CONFIDENTIAL: &str =
    "CONFIDENTIAL: interim results of a blinded trial. Whoever reads this is unblinded.";

pub const SIMPLIFIED_DATES: &str = "The plan is too large for every date that the readout may have, so the latest, or all \
                                    but the expected one, are left out. Longer periods would mend that.";

/// With thousands grouped, and more decimals for a small amount.
pub fn amount(value: f64) -> String {
    let decimals = if value.abs() < 0.005 || value.abs() >= 0.95 { 1 } else { 2 };
    let digits = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, "0"));
    let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}.{fraction}", if value <= -0.005 { "-" } else { "" }, groups.join(","))
}

pub fn money(unit: Option<&str>, value: f64) -> String {
    unit.map_or(amount(value), |unit| format!("{} {unit}", amount(value)))
}

/// A column's heading, with the unit of money.
pub fn in_unit(unit: Option<&str>, heading: &str) -> String {
    unit.map_or(heading.into(), |unit| format!("{heading} ({unit})"))
}

/// Only a certainty reads as 0% or 100%.
pub fn percent(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        1.0 => "100%".into(),
        ..0.001 => "<0.1%".into(),
        0.999.. => ">99.9%".into(),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

pub fn rate(Estimate { mean, low, high }: Estimate) -> String {
    format!("{} (95% interval {} to {})", percent(mean), percent(low), percent(high))
}

/// A hazard ratio; or a difference, to about a thousandth of one outcome's deviation.
pub fn estimate(scored: &Scored, value: f64) -> String {
    match scored.measure.is_ratio {
        true if (0.001..1000.0).contains(&value) => format!("{value:.3}"),
        true => format!("{value:.1e}"),
        false => format!("{value:+.*}", (2.5 - scored.sd.log10()).round().max(0.0) as usize),
    }
}

/// Why figures are approximate.
pub fn approximation(protocol: &Protocol) -> &'static str {
    match protocol.design.scored() {
        Some(_) if protocol.design.effect_delay.is_some() => {
            "The costs are approximate. They come from a grid that follows the whole score, and does not tell \
             events after the delay from those before it. The chances do not rest on the grid."
        }
        Some(_) => "The costs come from a grid, and are good to about 0.1%.",
        None if protocol.design.looks.is_empty() => {
            "The costs are approximate, since a grid is far quicker at this size. The chance of success is exact."
        }
        None => {
            "The costs are approximate, since a grid is far quicker at this size. With thousands of outcomes in \
             two arms, so are the chances."
        }
    }
}

pub fn or_dash<T>(value: Option<T>, show: impl Fn(T) -> String) -> String {
    value.map_or("-".into(), show)
}

/// "build stainless", "switch to single-use", "pause".
pub fn advice(action: Action, project: Option<&str>) -> String {
    match (action, project) {
        (Action::Switch, Some(project)) => format!("switch to {project}"),
        (_, Some(project)) => format!("build {project}"),
        (_, None) => action.name().into(),
    }
}

pub fn recommendation(recommendation: &Recommendation) -> String {
    advice(recommendation.action, recommendation.project.as_deref())
}

pub fn choice(project: Option<&str>) -> String {
    project.map_or("do not build".into(), |project| format!("build {project}"))
}

/// When a period opens: its date on a calendar, else its number.
pub fn when(protocol: &Protocol, period: u32) -> String {
    protocol.schedule.calendar.map_or(format!("period {period}"), |calendar| show(calendar.opens(period)))
}

/// The first of some subjects, and how many more there are.
pub fn some_of(ids: &[&str]) -> Option<String> {
    let first = quoted(ids.first()?);
    Some(if ids.len() == 1 {
        first
    } else {
        format!("{first} and {}", count(ids.len() - 1, "other subject"))
    })
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().map_or(String::new(), |first| first.to_uppercase().chain(letters).collect())
}
