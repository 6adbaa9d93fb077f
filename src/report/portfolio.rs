//! A portfolio's advice, policies and ranges, as a planner reads them.

use super::page::{Page, PageTable};
use super::planning::{SPREAD_HEAD, ranges_table, share_saved, unit_note};
use super::words::{amount, in_unit, money, or_dash, percent};
use crate::portfolio::{
    CostSpread, DrugOutlook, ListedGate, PlantAction, PolicyCost, Portfolio, PortfolioAdvice,
    PortfolioComparison, PortfolioRanges, ProjectAdvice, UsualPractice, in_words,
};
use crate::text::count;

pub fn advice(portfolio: &Portfolio, elapsed: u32, advice: &PortfolioAdvice) -> Page {
    let (mut page, periods, unit) = (Page::default(), &portfolio.periods, portfolio.unit.as_deref());
    page.lead(match periods.calendar {
        Some(_) => format!("Advice for the {} from {}:", periods.noun(), periods.when(elapsed)),
        None => format!("Advice for {}:", periods.when(elapsed)),
    });
    page.list(advice.projects.iter().map(|project| sentence(project, advice.expected_cost, periods.noun())));
    page.lead(spend(portfolio, advice));
    page.paragraph(format!(
        "Following the advice is expected to cost {}{} over {}, with lost margin included. {}",
        money(unit, advice.expected_cost),
        give_or_take(advice.standard_error),
        count(periods.count - elapsed, periods.noun()),
        advice.usual_practice.as_ref().map_or(String::new(), |usual| saving(usual, periods.noun()))
    ));
    let options = advice.projects.iter().map(|ProjectAdvice { project, options, .. }| {
        let costs = [options.hold, options.work, options.give_up].map(|cost| or_dash(cost, amount));
        [project.clone()].into_iter().chain(costs).collect()
    });
    page.table(PageTable::new(&[&in_unit(unit, "Expected cost"), "Hold", "Work", "Give up"], options));
    page.table(drugs(portfolio, &advice.drugs));
    page.paragraph(match advice.approximate {
        true => {
            "This advice is approximate, and its cost comes from following it through simulated histories. \
                 Choices within about 0.2% of each other are too close to call."
        }
        false => "",
    });
    page.list(advice.notes.iter().cloned());
    page
}

fn sentence(advice: &ProjectAdvice, expected_cost: f64, period: &str) -> String {
    let ProjectAdvice { project, options, periods, spend, .. } = advice;
    let built = advice.built.unwrap_or(0);
    let done =
        if built > 0 { format!(", with {built} of {} done", count(*periods, period)) } else { String::new() };
    let instead = |doing: &str, cost: Option<f64>| match cost.map(|cost| cost - expected_cost) {
        None => String::new(),
        Some(extra) if extra < 0.005 => format!(" {doing} would cost the same."),
        Some(extra) => format!(" {doing} would cost {} more.", amount(extra)),
    };
    let working = |doing: &str| match options.work {
        Some(_) => instead(doing, options.work),
        None => " The budget does not allow work on it.".into(),
    };
    match advice.action {
        PlantAction::Build => format!(
            "Build {project}{done}. It can be ready in {}.{}",
            count(periods - built, period),
            instead(&format!("Waiting a {period}"), options.hold)
        ),
        PlantAction::Pause => format!("Pause {project}{done}.{}", working("Going on")),
        PlantAction::Wait => format!("Wait with {project}{done}.{}", working("Building now")),
        PlantAction::Ready => format!("Keep {project}, which is ready."),
        PlantAction::GiveUp if *spend < 0.0 => {
            format!(
                "Give up {project}, which brings in {}.{}",
                amount(-spend),
                instead("Keeping it for now", options.hold)
            )
        }
        PlantAction::GiveUp => format!("Give up {project}.{}", instead("Keeping it for now", options.hold)),
        PlantAction::GivenUp => format!("Do without {project}, which has been given up."),
    }
}

fn spend(portfolio: &Portfolio, advice: &PortfolioAdvice) -> String {
    let paid = advice.projects.iter().filter(|project| project.spend != 0.0);
    let parts: Vec<String> = paid.map(|it| format!("{} {}", it.project, amount(it.spend))).collect();
    let parts = if parts.len() > 1 { format!(" ({})", parts.join(", ")) } else { String::new() };
    format!(
        "This {}'s spend is {}{parts}.",
        portfolio.periods.noun(),
        money(portfolio.unit.as_deref(), advice.spend)
    )
}

fn give_or_take(standard_error: Option<f64>) -> String {
    standard_error.map_or(String::new(), |error| format!(" (standard error {})", amount(error)))
}

fn saving(usual: &UsualPractice, period: &str) -> String {
    let practice = format!(
        "{}, the usual practice of planning every {} as if the expected demand were certain",
        usual.policy,
        count(usual.policy.review_periods(), period)
    );
    match usual.saving > 2.0 * usual.standard_error.unwrap_or(0.0) + 0.005 {
        true => format!(
            "On these shared plants it saves {}{} against {practice}.",
            amount(usual.saving),
            give_or_take(usual.standard_error)
        ),
        false => format!("On these shared plants it saves nothing to speak of against {practice}."),
    }
}

fn drugs(portfolio: &Portfolio, drugs: &[DrugOutlook]) -> PageTable {
    let when = |period: u32| portfolio.periods.when(period);
    let row = |drug: &DrugOutlook| {
        let since = drug
            .opened
            .filter(|&opened| opened > 0)
            .map_or(String::new(), |it| format!(", since {}", when(it as u32)));
        let ended = if drug.launched == Some(true) { "launched" } else { "failed" };
        vec![
            drug.drug.clone(),
            drug.gates.first().map_or(ended.into(), |open| format!("{}{since}", open.gate)),
            or_dash(drug.gates.first(), |open| percent(open.probability)),
            percent(drug.launch_probability),
            or_dash(drug.launch_period, when),
        ]
    };
    PageTable::new(&["Drug", "Open gate", "Passes", "Launches", "Median launch"], drugs.iter().map(row))
}

/// For `check`: how each drug's gates were read.
pub fn gates(
    portfolio: &Portfolio,
    gates: &[ListedGate],
    outlooks: &[DrugOutlook],
    notes: &[String],
) -> Page {
    let mut page = Page::default();
    let rows = gates.iter().map(|gate @ ListedGate { drug, number, name, .. }| {
        vec![drug.clone(), number.clone(), name.clone(), percent(gate.probability), dates(portfolio, gate)]
    });
    page.table(PageTable::new(&["Drug", "Gate", "Name", "Passes", "Ends"], rows))
        .table(drugs(portfolio, outlooks));
    page.list(notes.iter().cloned()).paragraph("The portfolio is valid.");
    page
}

fn dates(portfolio: &Portfolio, ListedGate { periods, from_opening, .. }: &ListedGate) -> String {
    let show = |&closed: &i64| {
        if *from_opening { closed.to_string() } else { portfolio.periods.when(closed.max(0) as u32) }
    };
    let dates = match &periods[..] {
        [first, _, _, .., last] => format!("{} to {}", show(first), show(last)),
        few => few.iter().map(show).collect::<Vec<_>>().join(" or "),
    };
    if *from_opening { format!("after {dates} {}s", portfolio.periods.noun()) } else { format!("by {dates}") }
}

pub fn comparison(portfolio: &Portfolio, comparison: &PortfolioComparison, seed: u64) -> Page {
    let (mut page, policies) = (Page::default(), &comparison.policies);
    let row = |cost: &PolicyCost| {
        let error = cost.standard_error.map_or("exact".into(), amount);
        vec![cost.policy.to_string(), amount(cost.expected_cost), or_dash(cost.saving, share_saved), error]
    };
    page.table(PageTable::new(&["Policy", "Expected cost", "Saving", "Std error"], policies.iter().map(row)));
    page.paragraph(format!("Savings are against commit-once.{}", unit_note(portfolio.unit.as_deref())));
    let simulated = || policies.iter().filter_map(|cost| Some((cost.policy, cost.simulation.as_ref()?)));
    if let Some((_, CostSpread { trials, .. })) = simulated().next() {
        let rows = simulated().map(|(policy, spread)| {
            let figures =
                [spread.mean_cost, spread.standard_error].into_iter().chain(spread.cost_percentiles);
            [policy.to_string()].into_iter().chain(figures.map(amount)).collect()
        });
        page.heading(format!("{trials} simulated histories, seed {seed}"));
        page.table(PageTable::new(&SPREAD_HEAD, rows));
    }
    page.list(comparison.notes.iter().cloned());
    page
}

pub fn ranges(portfolio: &Portfolio, PortfolioRanges { projects, ranges, notes }: &PortfolioRanges) -> Page {
    let mut page = Page::default();
    page.lead(format!("The advice ({}) holds while any one input stays in its range.", in_words(projects)));
    page.table(ranges_table(ranges, |changes| in_words(changes)));
    page.paragraph(format!(
        "A dash means no change as far as the search went: at most a factor of 100 each way.{}{}",
        if ranges.iter().any(|range| range.approximate) { " The edges are approximate." } else { "" },
        unit_note(portfolio.unit.as_deref())
    ));
    page.list(notes.iter().cloned());
    page
}
