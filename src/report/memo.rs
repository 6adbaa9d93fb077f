//! The advice as a short memo to a manager.

use super::outlook::{Outlook, TippingPoints};
use super::page::{Page, PageTable};
use super::words::{self, amount, in_unit, money, percent, when};
use crate::analysis::Tipping;
use crate::model::{Counts, Plan, Position, Protocol};
use crate::solver::Action;
use crate::text::count;
use crate::time::show;
use crate::trial::Phase;

/// A plan file has no `phase`, since it has no history.
pub fn write(page: &mut Page, plan: &Plan, at: &Position, outlook: &Outlook, phase: Option<Phase>) {
    let Plan { protocol, firm } = plan;
    let solution = &outlook.solution;
    page.lead(format!("Advice: {}.", words::recommendation(&solution.recommendation)));
    page.paragraph(explanation(plan, at, outlook));
    if solution.options.len() > 1 {
        let rows = solution.options.iter().map(|option| {
            let is_advised = option.project == solution.recommendation.project;
            vec![
                words::choice(option.project.as_deref()) + if is_advised { " (advised)" } else { "" },
                amount(option.expected_cost),
                if is_advised {
                    "-".into()
                } else {
                    format!("+{}", amount(option.expected_cost - solution.expected_cost))
                },
            ]
        });
        page.table(PageTable::new(&["This period", &in_unit(firm.unit(), "Expected cost"), "Extra"], rows));
    }
    let mut facts = evidence(protocol, at, outlook, phase);
    if solution.options.len() <= 1 {
        facts.insert(0, ("Expected cost".into(), money(firm.unit(), solution.expected_cost)));
    }
    facts.extend(phase.map(|phase| ("Phase".into(), phase.words().into())));
    facts.extend(match phase.is_some_and(Phase::is_last) {
        true => vec![("Trial".into(), results(protocol, at))],
        false => schedule(protocol, at, outlook),
    });
    facts.extend(
        (0..firm.projects.len()).map(|i| (firm.projects[i].name.clone(), progress(plan, at, outlook, i))),
    );
    facts
        .extend(outlook.tipping.as_ref().map(|points| ("Would change it".into(), tipping(protocol, points))));
    page.facts(facts);
    super::looks::write(page, protocol, at, &solution.looks);
    page.paragraph(if solution.simplified_dates { words::SIMPLIFIED_DATES } else { "" });
    if solution.approximate {
        page.paragraph(words::approximation(protocol));
    }
}

fn explanation(plan: &Plan, at: &Position, outlook: &Outlook) -> String {
    let Plan { protocol, firm } = plan;
    let advice = &outlook.solution.recommendation;
    let name = |project: Option<usize>| firm.name_of(project).unwrap_or_default();
    let project = advice.project.as_deref().and_then(|name| firm.project_index(name));
    let what = match (advice.action, project) {
        (Action::Abandon, _) if at.site.carrying_on(firm).is_some() => {
            format!("A launch is no longer possible. Stop work on {}.", name(at.site.active))
        }
        (Action::Abandon, _) => "A launch is no longer possible.".into(),
        (_, Some(_)) if at.left == 0 && at.launched(protocol) == Some(true) => {
            format!("The product can launch. Finish {} without a break.", name(project))
        }
        (Action::Switch, _) => format!("Leave {} and work on {}.", name(at.site.last), name(project)),
        (_, Some(_)) if at.site.active == project => format!("Go on with {}.", name(project)),
        (_, Some(i)) => {
            format!("{} work on {}.", if at.site.built[i] > 0 { "Resume" } else { "Start" }, name(project))
        }
        (Action::Pause, _) => format!("Stop work on {} for now.", name(at.site.active)),
        (Action::Ready, _) => "A plant is finished, and no more work is needed.".into(),
        _ => "Do no work for now.".into(),
    };
    let held = at.left > 0 && at.next_review(protocol) > at.elapsed;
    let scope = match (&outlook.dates, at.left) {
        (_, 0) => String::new(),
        _ if advice.action == Action::Abandon => String::new(),
        _ if held => {
            format!(
                " The choice is fixed until the next review, at {}.",
                when(protocol, at.next_review(protocol))
            )
        }
        (Some(dates), _) => format!(
            " This covers period {}, from {} to {}.",
            at.elapsed,
            show(dates.period_from),
            show(dates.period_to)
        ),
        (None, _) => format!(" This covers period {}.", at.elapsed),
    };
    what + &scope
}

fn evidence(
    protocol: &Protocol,
    at: &Position,
    outlook: &Outlook,
    phase: Option<Phase>,
) -> Vec<(String, String)> {
    let chance = outlook.solution.success_probability;
    let mut success = match (at.passed, at.result(protocol)) {
        (Some(passed), _) => {
            format!("the readout is recorded as {}", if passed { "passed" } else { "failed" })
        }
        (None, Some(passed)) if phase == Some(Phase::AwaitingReadout) => {
            format!(
                "{}: the {}s so far {}",
                percent(chance),
                protocol.design.noun(),
                if passed { "pass" } else { "fail" }
            )
        }
        (None, Some(passed)) => {
            format!("{}: the trial {}", percent(chance), if passed { "passed" } else { "failed" })
        }
        (None, None) => percent(chance),
    };
    if at.approval < 1.0 && chance > 0.0 {
        success += &format!("; {} to launch, allowing for approval", percent(chance * at.approval));
    }
    let facts = super::evidence::facts(protocol, at, &outlook.evidence, &outlook.rates);
    [vec![("Chance of success".into(), success)], facts].concat()
}

fn results(protocol: &Protocol, at: &Position) -> String {
    format!("{} of {} {}s", at.known(), protocol.design.outcomes(), protocol.design.noun())
}

fn schedule(protocol: &Protocol, at: &Position, outlook: &Outlook) -> Vec<(String, String)> {
    let ahead = match (at.trial_left, at.planned_left()) {
        (0, 0) => String::new(),
        (0, left) => format!("; {} of regulatory review left", count(left, "period")),
        (left, _) => format!("; {} to the readout", count(left, "period")),
    };
    let mut facts = vec![("Trial".into(), results(protocol, at) + &ahead)];
    if let Some(dates) = outlook.dates.as_ref().filter(|_| at.planned_left() > 0) {
        let interval = dates
            .readout_interval
            .map(|[early, late]| format!(" (95% interval {} to {})", show(early), show(late)));
        let next_look = outlook.forecast.first().filter(|test| test.look.is_some());
        facts.extend(next_look.map(|look| {
            let label = if at.look_due(protocol).is_some() { "The look after" } else { "Next look" };
            (label.into(), look.in_words(protocol))
        }));
        let by_period = dates.readout.map(|date| show(date) + &interval.unwrap_or_default());
        let by_day = outlook
            .forecast
            .last()
            .filter(|_| protocol.design.counted().is_none() || protocol.design.accrual.is_some())
            .map(|last| last.in_words(protocol));
        facts.extend(by_day.or(by_period).map(|date| ("Expected readout".into(), date)));
        facts
            .extend((protocol.review_periods > 0).then(|| ("Expected approval".into(), show(dates.horizon))));
    }
    // Every date here, and each project's, is of a trial that goes to its final test.
    facts.extend(early_success(outlook).map(|stops_early| {
        let first =
            outlook.solution.looks.iter().find(|look| look.passes > 0.0).map_or(0, |look| look.period);
        let launch = when(protocol, first + 1 + protocol.review_periods);
        (
            "Early success".into(),
            format!(
                "{}, with a launch as soon as {launch}; the other dates are for the final test",
                percent(stops_early)
            ),
        )
    }));
    let is_worth_saying = outlook.dates.is_some() || protocol.schedule.review_every > 1;
    facts.extend(
        outlook
            .next_review
            .filter(|_| is_worth_saying)
            .map(|period| ("Next review".into(), when(protocol, period))),
    );
    facts
}

/// Its chance, if that is worth a word.
fn early_success(outlook: &Outlook) -> Option<f64> {
    Some(outlook.solution.looks.iter().rev().skip(1).map(|look| look.passes).sum())
        .filter(|&chance| chance >= 0.001)
}

fn progress(plan: &Plan, at: &Position, outlook: &Outlook, i: usize) -> String {
    let Plan { protocol, firm } = plan;
    let (progress, advice) = (&outlook.projects[i], &outlook.solution.recommendation);
    let built = format!("{} of {} built", at.site.built[i], count(firm.projects[i].periods(), "period"));
    let launch = if early_success(outlook).is_some() { "a launch after the final test" } else { "a launch" };
    let late = match progress.launch_delay {
        0 => format!("in time for {launch}"),
        delay => format!("{} late for {launch}", count(delay, "period")),
    };
    match progress.last_start {
        _ if progress.work_left == 0 || advice.action == Action::Abandon => built,
        _ if advice.project.as_ref() == Some(&progress.project) => {
            format!("{built}; done by {}, {late}", when(protocol, progress.finish))
        }
        Some(last) if early_success(outlook).is_some() => {
            format!("{built}; start by {} for {launch}, and sooner for an early one", when(protocol, last))
        }
        Some(last) => format!("{built}; start by {} to be in time", when(protocol, last)),
        None => format!("{built}; at best {late}"),
    }
}

fn tipping(protocol: &Protocol, points: &TippingPoints) -> String {
    let run = |tip: &Tipping, noun: &str| {
        let about = if tip.approximate { "about " } else { "" };
        let length = if tip.outcomes == 1 {
            format!("one more {noun}")
        } else {
            format!("{} in a row", count(tip.outcomes, noun))
        };
        format!("{about}{length}: {}", words::recommendation(&tip.recommendation))
    };
    let runs: Vec<String> = [(&points.successes, "success"), (&points.failures, "failure")]
        .iter()
        .filter_map(|(tip, noun)| Some(run(tip.as_ref()?, noun)))
        .collect();
    match (runs.is_empty(), protocol.design.is_randomised()) {
        (true, _) => "no run of successes or of failures".into(),
        (false, true) => format!("on treatment, {}", runs.join("; ")),
        (false, false) => runs.join("; "),
    }
}

/// What the figures do not show: each arm that has outgrown the plan, and a readout that may never come.
pub fn cautions(protocol: &Protocol, at: &Position) -> Vec<String> {
    let (design, [treated, controls]) = (&protocol.design, at.final_sizes(protocol));
    let arms = match design.counted().filter(|responses| responses.has_control) {
        Some(_) => ["The treatment arm", "The control arm"]
            .into_iter()
            .zip(at.counts.map(Counts::total))
            .zip(design.sizes)
            .collect(),
        None => vec![(("The trial", at.known()), design.outcomes())],
    };
    let sizes = match design.counted().is_some() && design.is_randomised() {
        true => {
            format!("the actual numbers, taken to end at {treated} on treatment and {controls} on control")
        }
        false => "the actual number".into(),
    };
    let oversize = arms.into_iter().filter(|&((_, known), planned)| known > planned).map(|((name, known), planned)| {
        format!("{name} has {known} {}s, more than the {planned} planned. All count, and the rule applies to {sizes}.", design.noun())
    });
    let one_sided = at.summary.lacks_comparison.then(|| {
        format!(
            "No {} can be compared with the other arm yet, so the belief is the prior's, and a test that is \
             due takes z as 0. Check the arms' labels, and any strata.",
            design.noun()
        )
    });
    let others = oversize
        .chain(one_sided)
        .chain(super::date_notes::of_forecast(protocol, at))
        .chain(super::looks::cautions(protocol, at));
    let others = others.chain(super::hazards::cautions(protocol, at));
    harmful_prior(protocol).into_iter().chain(others).collect()
}

/// Few trials test a drug that is expected to do harm, so the plan more likely has the wrong direction.
pub fn harmful_prior(protocol: &Protocol) -> Option<String> {
    let scored = protocol.design.scored()?;
    let (measure, centre) = (scored.measure.name, words::estimate(scored, scored.expected_harm()?));
    let [now, other] = if scored.sign > 0.0 { ["higher", "lower"] } else { ["lower", "higher"] };
    let case = match (protocol.design.is_time_to_event(), protocol.design.has_good_event()) {
        (true, false) => "the event is good, such as recovery".into(),
        (true, true) => "the event is bad, such as death".into(),
        (false, _) => format!("{other} values are better"),
    };
    Some(format!(
        "The prior is centred on harm: a {measure} of {centre}, where {now} is better. Was that meant? \
         If {case}, set trial.better = \"{other}\"."
    ))
}
