//! The plan in words, and how the history was replayed.

use crate::analysis::Policy;
use crate::audit::Audit;
use crate::model::score::{Measure, Scored};
use crate::model::walk::Normal;
use crate::model::{
    Accrual, Belief, EffectDelay, Firm, Inference, Project, Protocol, Responses, Rule, Spending, Wait,
};
use crate::report::looks::bound;
use crate::report::page::Page;
use crate::report::words::{amount, estimate, money, percent};
use crate::text::count;
use crate::trial::{Basis, Head};

fn rule(rule: Rule) -> String {
    match rule {
        Rule::MinSuccesses(least) => format!("at least {}", count(least, "success")),
        Rule::Exact { null_rate, level } => {
            format!("an exact test against a rate of {null_rate}, one-sided at {level}")
        }
        Rule::PosteriorRate { null_rate, probability } => {
            format!("a posterior probability above {probability} that the rate exceeds {null_rate}")
        }
        Rule::Z { level, margin } => format!("a z test with a margin of {margin}, one-sided at {level}"),
        Rule::Fisher { level } => format!("Fisher's exact test, one-sided at {level}"),
        Rule::PosteriorDifference { probability, margin } => {
            format!("a posterior probability above {probability} of a lead over {margin}")
        }
    }
}

fn looks(protocol: &Protocol) -> Option<String> {
    let spending = protocol.design.spending.map(|spending| match spending {
        Spending::ObrienFleming => "O'Brien-Fleming".into(),
        Spending::Pocock => "Pocock".into(),
        Spending::Power(shape) => format!("power ({shape})"),
        Spending::HwangShihDecani(shape) => format!("Hwang-Shih-DeCani ({shape})"),
    });
    let looks = protocol.design.looks.iter().map(|look| {
        let bounds = [(look.efficacy, "efficacy"), (look.futility, "futility")];
        let bounds = bounds.into_iter().filter_map(|(it, name)| Some(format!(", {name} at {}", bound(it?))));
        format!("at {}{}", count(look.at, protocol.design.noun()), bounds.collect::<String>())
    });
    let parts: Vec<String> = looks.chain(spending.map(|name: String| name + " spending")).collect();
    (!protocol.design.looks.is_empty()).then(|| parts.join("; "))
}

/// What stands before a component of a prior: its share, unless it is alone.
fn weight(share: f64) -> String {
    if share < 1.0 { format!("{} ", percent(share)) } else { String::new() }
}

fn prior(belief: &Belief) -> String {
    belief
        .components()
        .iter()
        .map(|c| format!("{}Beta({}, {})", weight(c.weight), c.alpha, c.beta))
        .collect::<Vec<_>>()
        .join(" and ")
}

/// The final test, and the prior.
fn of_a_score(scored: &Scored, delay: Option<&EffectDelay>) -> (String, String) {
    let Measure { name: measure, test, is_ratio, .. } = scored.measure;
    let sd = if *is_ratio { "sd of its log" } else { "sd" };
    let part = |part: &Normal| {
        let weight = weight(part.weight);
        format!("{weight}{measure} {} ({sd} {})", estimate(scored, scored.estimate(part.mean)), part.sd)
    };
    let prior = scored.prior.iter().map(part).collect::<Vec<_>>().join(" and ");
    let prior = match delay {
        Some(delay) => {
            format!("{prior}, after each subject's first {} periods at a ratio of 1", delay.periods)
        }
        None => prior,
    };
    let test = if delay.is_some() { "a log-rank test over all follow-up, with" } else { test };
    let better = if *is_ratio && scored.sign > 0.0 {
        format!("; a higher {measure} is better")
    } else {
        String::new()
    };
    (format!("{test} a margin of {}, one-sided at {}{better}", scored.margin, scored.level), prior)
}

fn project(firm: &Firm, project: &Project) -> String {
    let extras = [(project.setup, "setup"), (project.operating, "operating cost")];
    let extras: String = extras
        .iter()
        .filter(|(cost, _)| *cost > 0.0)
        .map(|(cost, name)| format!("; {name} {}", amount(*cost)))
        .collect();
    let salvage =
        if project.salvage > 0.0 { format!("; salvage {}", percent(project.salvage)) } else { String::new() };
    format!(
        "{} of work, costing {}{extras}{salvage}",
        count(project.periods(), "period"),
        money(firm.unit(), project.spent(u32::MAX))
    )
}

fn meaning(course: &str) -> &'static str {
    let actual = "what the firm reported; its expected cost is the advice's plus that of its departures";
    course.parse().map_or(actual, Policy::meaning)
}

pub fn write(page: &mut Page, audit: &Audit, head: &Head) {
    let (plan, design) = (&audit.plan, &audit.plan.protocol.design);
    page.heading("Assumptions");
    let basis = match audit.basis {
        Basis::AsRecorded => {
            "Each policy saw in each period only what had been recorded by then. A correction counts from when it arrived."
        }
        Basis::OutcomeDates => {
            "The first outcomes were imported in one go, so they are replayed by their outcome dates."
        }
        Basis::TimeOnStudy => {
            "The first subjects were imported in one go and have no start, so their events are replayed by time on study."
        }
        Basis::RowOrder => {
            "The first outcomes were imported in one go and are not all dated, so they are replayed by row order."
        }
    };
    let plans = match (audit.other_plan, audit.amendments) {
        (true, _) => " The replay is under another plan than the one on record.".into(),
        (false, 0) => String::new(),
        (false, n) => format!(
            " Each period uses the plan then in force; below is the last, after {}.",
            count(n, "amendment")
        ),
    };
    let grid = if audit.approximate && design.effect_delay.is_some() {
        " Expected costs are approximate, since their grid does not tell events after the delay from those before it."
    } else if audit.approximate {
        " Expected costs are approximate, since a grid is far quicker at this size."
    } else {
        ""
    };
    let inferred = match audit.inferred_periods {
        0 => String::new(),
        n => format!(
            " The firm's course in {} follows from its reports of progress, and is not judged.",
            count(n, "period")
        ),
    };
    page.paragraph(format!(
        "{basis}{plans}{inferred} Money is discounted to the trial's start, by {} a period.{grid}",
        plan.firm.discount
    ));

    let (success, believed) = match &design.inference {
        Inference::Response(Responses {
            priors: [treatment, control], has_control, rule: success, ..
        }) => {
            let control = if *has_control { format!("; control {}", prior(control)) } else { String::new() };
            (rule(*success), prior(treatment) + &control)
        }
        Inference::Score(scored) => of_a_score(scored, design.effect_delay.as_ref()),
    };
    let mut facts = vec![
        (
            "Trial".to_owned(),
            format!(
                "{} over {}; it passes on {}",
                count(design.outcomes(), design.noun()),
                count(plan.protocol.schedule.periods, "period"),
                success
            ),
        ),
        ("Prior".into(), believed),
        (
            "Approval".into(),
            format!(
                "{} likely, after {} of review",
                percent(plan.protocol.approval_probability),
                count(plan.protocol.review_periods, "period")
            ),
        ),
        (
            "Delay penalty".into(),
            format!(
                "{} for one period, {} for ten",
                money(plan.firm.unit(), plan.firm.penalty.of(1)),
                amount(plan.firm.penalty.of(10))
            ),
        ),
    ];
    facts.splice(1..1, looks(&plan.protocol).map(|looks| ("Looks".into(), looks)));
    facts.extend(design.accrual.as_ref().map(|it| ("Accrual".into(), accrual(it))));
    facts.extend(design.is_pooled.then(|| {
        (
            "View".into(),
            "pooled: every policy but hindsight knew only the count and each look's verdict".into(),
        )
    }));
    facts.extend(plan.firm.projects.iter().map(|each| (each.name.clone(), project(&plan.firm, each))));
    page.facts(facts);
    page.heading("The policies").facts(
        audit.policies.iter().map(|course| (course.policy.as_str(), meaning(&course.policy).to_owned())),
    );
    page.heading("The record")
        .paragraph(format!("The log ended at event {}, whose hash is {}", head.seq, head.hash));
    page.paragraph("`trialwatch verify --head HASH` proves later that nothing up to there has changed.");
}

fn accrual(Accrual { enrolment, wait, dropout }: &Accrual) -> String {
    let pace = if enrolment.rates.is_empty() { "" } else { " at the planned rates" };
    let mut parts =
        vec![format!("{} over {} periods{pace}", count(enrolment.subjects, "subject"), enrolment.periods)];
    match wait {
        Wait::FollowUp(periods) => parts.push(format!("{periods} to an outcome")),
        Wait::Event { curve, reporting_lag, .. } => {
            parts.push(format!("a median of {} to an event", curve.median));
            parts.extend((curve.cured > 0.0).then(|| format!("{} cured", percent(curve.cured))));
            parts.extend(reporting_lag.map(|lag| format!("{lag} to its report")));
        }
    }
    format!("{}, and {} lost in each", parts.join(", "), percent(*dropout))
}
