//! The audit as a board paper: the conclusion, the pictures, the figures, the assumptions.

mod assumptions;
mod charts;
mod forecast_chart;
mod forecasts;

use maud::html;

use super::chart::probability_chart;
use super::page::{Page, PageTable, document};
use super::planning::unit_note;
use super::words::{self, amount, money, or_dash, percent, when};
use super::{Subjects, curves};
use crate::audit::{Audit, Course, Departure};
use crate::text::{count, plain};
use crate::time::{Time, show};
use crate::trial::Head;

#[derive(serde::Serialize)]
pub struct Paper<'a> {
    pub trial: &'a str,
    #[serde(flatten)]
    pub audit: &'a Audit,
    pub head: &'a Head,
    pub blinded: bool,
}

impl Paper<'_> {
    pub fn text(&self) -> String {
        format!(
            "{}\n\n{}",
            Page::default().heading(format!("Audit of {}", self.trial)).text(),
            self.page().text()
        )
    }

    /// The conclusion and the figures alone.
    pub fn summary(&self) -> String {
        let mut page = Page::default();
        conclusion(page.heading(format!("Audit of {}", self.trial)), self.audit);
        figures(&mut page, self.audit);
        page.text()
    }

    pub fn html(&self, now: Time) -> String {
        let title = format!("Capacity decisions for {}", self.trial);
        let body = html! {
            h1 { (plain(&title)) }
            p.quiet { "An audit of " (count(self.audit.periods, "period")) " and " (count(self.audit.outcomes, self.audit.plan.protocol.design.noun())) ", written " (show(now)) }
            (self.page().html())
            footer { "Written by Trialwatch " (env!("CARGO_PKG_VERSION")) " from the event log alone." }
        };
        document(&title, body)
    }

    fn page(&self) -> Page {
        let (audit, mut page) = (self.audit, Page::default());
        if self.blinded {
            page.paragraph(words::CONFIDENTIAL);
        }
        conclusion(&mut page, audit);
        let trend: Vec<(u32, f64)> = (0..).zip(audit.success_probability.iter().copied()).collect();
        page.chart(probability_chart(&audit.plan.protocol, &trend, audit.periods as u32))
            .chart(charts::building(audit))
            .chart(charts::costs(audit));
        page.heading("What each policy cost");
        figures(&mut page, audit);
        departures(&mut page, audit);
        data(&mut page, audit);
        forecasts::write(&mut page, audit);
        assumptions::write(&mut page, audit, self.head);
        page
    }
}

fn conclusion(page: &mut Page, audit: &Audit) {
    let (plan, is_over) = (&audit.plan, audit.launched.is_some());
    let fate = match audit.launched {
        Some(true) => "The product launched.".into(),
        Some(false) => "The product did not launch.".into(),
        None => format!(
            "The outcome is still open, and the chance of a launch is {}.",
            percent(audit.launch_probability)
        ),
    };
    let Some(actual) = audit.course("actual") else {
        page.lead(fate).paragraph(
            "The firm's own course is left out, since this plan lacks a project that it worked on.",
        );
        return;
    };
    let late = match actual.delay {
        Some(0) => ", and the plant was ready in time".into(),
        Some(delay) => format!(", with the plant {} late", count(delay, "period")),
        None => String::new(),
    };
    page.lead(match actual.expected_to_come {
        None => format!("{fate} The firm's course cost {}{late}.", money(plan.firm.unit(), actual.cost)),
        Some(more) => format!(
            "{fate} The firm has spent {}, and can expect to spend {} more.",
            money(plan.firm.unit(), actual.cost),
            amount(more)
        ),
    });
    let against = |name: &str, label: &'static str| {
        let other = audit.course(name)?;
        let gap = match other.total() - actual.total() {
            gap if gap.abs() < 0.005 => "the same".into(),
            gap => format!("{} {}", amount(gap.abs()), if gap > 0.0 { "more" } else { "less" }),
        };
        Some((
            label,
            format!(
                "{} {}: {gap}.",
                if is_over { "would have cost" } else { "could expect to cost" },
                money(plan.firm.unit(), other.total())
            ),
        ))
    };
    let advised = match plan.protocol.schedule.review_every {
        1 => "optimal".into(),
        every => format!("every:{every}"),
    };
    let others = [
        (&*advised, "Following the advice"),
        ("blind", "Keeping the blind"),
        ("after-readout", "Waiting for the readout"),
        ("at-risk", "Building regardless"),
        ("hindsight", "Knowing the result"),
    ];
    // In the pooled view, following the advice is keeping the blind.
    let others = others.into_iter().filter(|(name, _)| *name != "blind" || !plan.protocol.design.is_pooled);
    let mut facts: Vec<(&str, String)> = others.filter_map(|(name, label)| against(name, label)).collect();
    facts.extend(on_average(audit, &advised).map(|fact| ("On average", fact)));
    facts.extend(audit.price_of_the_blind.as_ref().map(|blind| {
        let price = money(plan.firm.unit(), blind.price);
        ("Price of the blind", format!("At the outset, never seeing interim results was expected to cost {price} more than acting on them."))
    }));
    let judgement: f64 = audit.departures.iter().map(|departure| departure.expected_cost).sum();
    facts.push(("Judgement", match audit.departures.len() {
        0 => "The firm followed the advice in every period.".into(),
        n => format!("The firm departed from the advice in {}. On what was known then, that added {} to the expected cost.", count(n, "period"), money(plan.firm.unit(), judgement)),
    }));
    let luck = actual.total() - actual.expected_at_outset;
    facts.push(("Luck", format!(
        "These decisions were expected to cost {}, across all the ways that the trial could have gone. The way it went {} {}.",
        money(plan.firm.unit(), actual.expected_at_outset),
        if luck > 0.0 { "added" } else { "took off" },
        amount(luck.abs())
    )));
    page.facts(facts);
}

/// One path proves nothing, so this stands beside it.
fn on_average(audit: &Audit, advised: &str) -> Option<String> {
    let advice = audit.course(advised)?.expected_at_outset;
    let against = |(name, words): (&str, &str)| {
        let saving = audit.course(name)?.expected_at_outset - advice;
        Some(format!(
            "{} {} than {words}",
            amount(saving.abs()),
            if saving > -0.005 { "less" } else { "more" }
        ))
    };
    let savings: Vec<String> = [("at-risk", "building regardless"), ("after-readout", "waiting")]
        .into_iter()
        .filter_map(against)
        .collect();
    (!savings.is_empty()).then(|| {
        format!(
            "Over all the ways that the trial could have gone, the advice costs {}: {}.",
            money(audit.plan.firm.unit(), advice),
            savings.join(", and ")
        )
    })
}

fn figures(page: &mut Page, audit: &Audit) {
    let table = |head: &[&str], cells: &dyn Fn(&Course) -> Vec<String>| {
        PageTable::new(
            head,
            audit.policies.iter().map(|course| [vec![course.policy.clone()], cells(course)].concat()),
        )
    };
    if audit.launched.is_some() {
        page.table(table(
            &[
                "Policy", "Spend", "Setup", "Penalty", "Other", "Total", "Regret", "Expected", "Delay",
                "Restarts",
            ],
            &|c| {
                let costs = [
                    c.spend,
                    c.setup,
                    c.penalty,
                    c.operating - c.salvage,
                    c.cost,
                    c.regret,
                    c.expected_at_outset,
                ]
                .map(amount);
                costs
                    .into_iter()
                    .chain([or_dash(c.delay, |delay| delay.to_string()), c.restarts.to_string()])
                    .collect()
            },
        ));
    } else {
        page.table(table(
            &["Policy", "Spend", "Setup", "So far", "To come", "Total", "Regret", "Expected", "Restarts"],
            &|c| {
                let costs =
                    [c.spend, c.setup, c.cost, c.total() - c.cost, c.total(), c.regret, c.expected_at_outset]
                        .map(amount);
                costs.into_iter().chain([c.restarts.to_string()]).collect()
            },
        ));
    }
    let particular = match audit.launched {
        Some(_) => "Other is operating cost less salvage. Delay is in periods.",
        None => "To come is an expectation, and so is all of hindsight until the result is known.",
    };
    page.paragraph(format!(
        "Regret is the total less hindsight's. Expected is the cost expected at the outset, and is the fair test of a policy. {particular}{}",
        unit_note(audit.plan.firm.unit())
    ));
}

fn data(page: &mut Page, Audit { plan, state, .. }: &Audit) {
    let charts = curves::charts(plan, state);
    if !charts.is_empty() {
        Subjects::new(&plan.protocol, state, Time::MAX_UTC)
            .write(page.heading("The trial's data"), &plan.protocol);
    }
    charts.into_iter().for_each(|chart| _ = page.chart(chart));
}

fn departures(page: &mut Page, audit: &Audit) {
    if audit.departures.is_empty() {
        return;
    }
    let continues = |a: &Departure, b: &Departure| {
        a.period + 1 == b.period && (&a.advised, &a.actual, &a.reason) == (&b.advised, &b.actual, &b.reason)
    };
    let rows = audit.departures.chunk_by(continues).map(|run| {
        vec![
            when(&audit.plan.protocol, run[0].period),
            run.len().to_string(),
            words::choice(run[0].advised.as_deref()),
            run[0].actual.as_ref().map_or("no work".into(), |project| format!("built {project}")),
            amount(run.iter().map(|departure| departure.expected_cost).sum()),
            run[0].reason.clone().unwrap_or("none recorded".into()),
        ]
    });
    page.heading("Where the firm departed from the advice");
    page.table(PageTable::new(&["From", "Periods", "Advice", "The firm", "Expected cost", "Reason"], rows));
}

pub fn csv(audit: &Audit) -> String {
    let head = [
        "policy",
        "cost",
        "regret",
        "expected_at_outset",
        "spend",
        "setup",
        "penalty",
        "operating",
        "salvage",
        "expected_to_come",
        "delay",
        "restarts",
    ];
    let rows = audit.policies.iter().map(|c| {
        let costs =
            [c.cost, c.regret, c.expected_at_outset, c.spend, c.setup, c.penalty, c.operating, c.salvage]
                .map(Some);
        let numbers =
            costs.into_iter().chain([c.expected_to_come, c.delay.map(f64::from), Some(c.restarts.into())]);
        std::iter::once(c.policy.clone())
            .chain(numbers.map(|n| n.map(|n| n.to_string()).unwrap_or_default()))
            .collect()
    });
    PageTable::new(&head, rows).csv()
}
