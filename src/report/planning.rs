//! Tables for planning: policies compared, ranges of inputs, and what advice gives away.

use serde::Serialize;

use super::page::{Page, PageTable};
use super::words::{self, amount, money, or_dash, percent, when};
use crate::analysis::{BlindPrice, Policy, Review, Sampling, Sensitivity, Simulation};
use crate::model::{Plan, Protocol};
use crate::solver::{Measures, Recommendation};

#[derive(Debug, Serialize)]
pub struct Compared {
    pub policy: Policy,
    #[serde(flatten)]
    pub measures: Measures,
    /// The share of `commit-once`'s expected cost that it saves.
    pub saving: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<Simulation>,
}

pub fn unit_note(unit: Option<&str>) -> String {
    unit.map_or(String::new(), |unit| format!(" Costs are in {unit}."))
}

/// It may be negative, but never reads as -0.0%.
pub fn share_saved(share: f64) -> String {
    format!("{:.1}%", (1000.0 * share).round() / 10.0 + 0.0)
}

pub const SPREAD_HEAD: [&str; 8] = ["Policy", "Mean cost", "Std error", "5%", "25%", "50%", "75%", "95%"];

pub fn comparison(
    plan: &Plan,
    policies: &[Compared],
    blind: Option<&BlindPrice>,
    sampling: Option<Sampling>,
) -> Page {
    let mut page = Page::default();
    let rows = policies.iter().map(|Compared { policy, measures, saving, .. }| {
        let [penalty, waste] =
            [measures.penalty_given_launch, measures.spend_given_no_launch].map(|cost| or_dash(cost, amount));
        vec![
            policy.to_string(),
            amount(measures.expected_cost),
            or_dash(*saving, share_saved),
            penalty,
            waste,
        ]
    });
    page.table(PageTable::new(
        &["Policy", "Expected cost", "Saving", "Penalty if launch", "Spend if none"],
        rows,
    ));
    let launch = policies.first().map_or(0.0, |first| first.measures.launch_probability);
    let method = match policies.iter().any(|policy| policy.measures.approximate) {
        true => words::approximation(&plan.protocol),
        false => "These figures are exact.",
    };
    page.paragraph(format!(
        "The chance of a launch is {}. Savings are against commit-once. {method}{}",
        percent(launch),
        unit_note(plan.firm.unit())
    ));
    page.paragraph(blind.map_or(String::new(), |blind| price_of_the_blind(plan, blind)));
    if let Some(sampling) = sampling {
        let simulated: Vec<(String, &Simulation)> =
            policies.iter().filter_map(|p| Some((p.policy.to_string(), p.simulation.as_ref()?))).collect();
        simulations(&mut page, &simulated, sampling);
    }
    page
}

fn price_of_the_blind(plan: &Plan, &BlindPrice { blind, unblinded, price }: &BlindPrice) -> String {
    let hears = if plan.protocol.design.looks.is_empty() {
        "nothing until the readout"
    } else {
        "only whether each look stops the trial"
    };
    let share =
        if unblinded > 0.0 { format!(", or {:.1}% more", 100.0 * price / unblinded) } else { String::new() };
    format!(
        "The price of the blind is {}{share}. A firm that from now on hears {hears} can expect to pay {}, and one that sees \
         every result as it comes, {}.{}{}",
        money(plan.firm.unit(), price),
        amount(blind),
        amount(unblinded),
        super::hazards::whole_score_only(&plan.protocol, "the price is approximate, and likely too low"),
        if plan.protocol.design.is_pooled {
            " The policies above all keep the blind, but for hindsight."
        } else {
            ""
        }
    )
}

fn simulations(page: &mut Page, simulated: &[(String, &Simulation)], sampling: Sampling) {
    let rates = sampling.true_rates.iter().chain([&sampling.true_hazard_ratio, &sampling.true_difference]);
    let rates = rates.zip(["true rate", "true control rate", "true hazard ratio", "true difference"]);
    let rates: String = rates.filter_map(|(rate, name)| Some(format!(", {name} {}", (*rate)?))).collect();
    page.heading(format!("{} simulated trials, seed {}{rates}", sampling.trials, sampling.seed));
    page.paragraph(format!(
        "{} of them launch.",
        percent(simulated.first().map_or(0.0, |(_, first)| first.launch_probability))
    ));
    let table = |head: &[&str], cells: &dyn Fn(&Simulation) -> Vec<String>| {
        PageTable::new(
            head,
            simulated.iter().map(|(policy, simulation)| [vec![policy.clone()], cells(simulation)].concat()),
        )
    };
    page.table(table(&SPREAD_HEAD, &|s| {
        [s.mean_cost, s.standard_error].into_iter().chain(s.cost_percentiles).map(amount).collect()
    }));
    page.table(table(&["Policy", "Launches late", "By periods", "Any restart", "Mean restarts"], &|s| {
        vec![
            or_dash(s.delay_probability, percent),
            or_dash(s.mean_delay, amount),
            percent(s.restart_probability),
            format!("{:.2}", s.mean_restarts),
        ]
    }));
    let uses = simulated.iter().flat_map(|(policy, simulation)| {
        simulation.projects.iter().map(|p| {
            vec![
                policy.clone(),
                p.project.clone(),
                percent(p.worked_on),
                percent(p.used),
                percent(p.switched_from),
            ]
        })
    });
    page.table(PageTable::new(&["Policy", "Project", "Worked on", "Launched with", "Switched from"], uses));
}

pub fn ranges(plan: &Plan, advice: &Recommendation, ranges: &[Sensitivity<Recommendation>]) -> Page {
    let mut page = Page::default();
    page.lead(format!(
        "The advice, {}, holds while any one input stays in its range.",
        words::recommendation(advice)
    ));
    page.table(ranges_table(ranges, words::recommendation));
    let grid = if ranges.iter().any(|range| range.approximate) {
        " The edges are approximate; --exact finds them more finely."
    } else {
        ""
    };
    let effect =
        plan.protocol.design.scored().map_or("", |_| ", and for the prior effect 4.6 standard deviations");
    page.paragraph(format!(
        "A dash means no change as far as the search went: at most a factor of 100 each way{effect}.{grid}{}",
        unit_note(plan.firm.unit())
    ));
    page
}

pub fn ranges_table<T>(ranges: &[Sensitivity<T>], in_words: impl Fn(&T) -> String) -> PageTable {
    let figure = |value: f64| if value.abs() < 10.0 { format!("{value:.3}") } else { amount(value) };
    let rows = ranges.iter().map(|Sensitivity { input, value, low, high, .. }| {
        let figures = [*value, low.value, high.value].map(figure);
        let beyond = [low, high].map(|edge| or_dash(edge.beyond.as_ref(), &in_words));
        [input.clone()].into_iter().chain(figures).chain(beyond).collect()
    });
    PageTable::new(&["Input", "Now", "From", "To", "Below", "Above"], rows)
}

pub fn leakage(protocol: &Protocol, reviews: &[Review], sampling: Sampling) -> Page {
    let mut page = Page::default();
    if reviews.is_empty() {
        page.paragraph("No review is left before the readout.");
        return page;
    }
    page.lead(match protocol.design.is_pooled {
        true => "In the pooled view the advice rests on nothing that a blinded reader may not know.",
        false => "Someone who hears only the advice can infer that the chance of success lies in its range.",
    });
    let may_end_early =
        reviews.iter().any(|review| review.actions.iter().map(|told| told.share).sum::<f64>() < 0.9995);
    let rows = reviews.iter().flat_map(|review| {
        review.actions.iter().map(|told| {
            let figures = [told.share, told.lowest, told.median, told.highest].map(percent);
            [when(protocol, review.period), words::choice(told.project.as_deref())]
                .into_iter()
                .chain(figures)
                .collect()
        })
    });
    page.table(PageTable::new(&["Review", "Advice", "How often", "Lowest", "Median", "Highest"], rows));
    page.paragraph(format!(
        "From {} simulated trials (seed {}) in which the firm follows the advice. A reader who recalls earlier reviews can narrow a range further.{}",
        sampling.trials, sampling.seed,
        if may_end_early { " Trials that have ended by a review make up the rest of its 100%." } else { "" }
    ));
    page
}
