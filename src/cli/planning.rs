//! `solve`, `compare`, `sensitivity`, `map` and `leakage`: questions about a plan in some state.
//! The first three hand a portfolio on.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::global::Global;
use super::output::{say, write_private};
use super::question::{Asked, Question};
use super::scenario::{Resolved, Scenario};
use super::{portfolio, progress};
use crate::analysis::{self, Policy, Sampling};
use crate::config::WrongCall;
use crate::model::Position;
use crate::report::planning::Compared;
use crate::report::{self, EvidenceReport, Page, memo};
use crate::solver::limits::simplifying_dates;
use crate::solver::{self, Solution};

#[derive(Serialize)]
struct Answer<'a> {
    #[serde(flatten)]
    solution: &'a Solution,
    solve_seconds: f64,
    #[serde(flatten)]
    findings: EvidenceReport,
    notes: Vec<String>,
    forecast: Vec<report::Milestone>,
    reporting_lag_days: Option<f64>,
}

pub fn solve(global: &Global, question: &Question) -> Result<()> {
    let Resolved { plan, at, precision, .. } = match question.resolve(global)? {
        Asked::Plan(resolved) => resolved,
        Asked::Portfolio(case) => return portfolio::solve(global, &case),
    };
    let (bar, started) = (progress("solving", 1), Instant::now());
    let solution = solver::advise(&plan, &at, precision)?.solution;
    let solve_seconds = started.elapsed().as_secs_f64();
    drop(bar);
    let answer = Answer {
        solution: &solution,
        solve_seconds,
        findings: EvidenceReport::new(&plan.protocol, &at),
        notes: memo::cautions(&plan.protocol, &at),
        forecast: report::milestones(&plan.protocol, &at),
        reporting_lag_days: at.forecast.and_then(|forecast| forecast.reporting_lag_days),
    };
    global.print(&answer, || {
        let mut page = Page::default();
        memo::write(&mut page, &plan, &at, &report::Outlook::new(&plan, &at, solution.clone()), None);
        page.list(answer.notes.iter().cloned()).text()
    })
}

#[derive(Args)]
pub struct CompareArgs {
    /// A policy to compare; may be repeated [default: one of each kind]
    #[arg(long, long_help = policies() + PORTFOLIO_POLICIES)]
    policy: Vec<String>,
    /// Add percentiles, delays and restarts from N simulated trials [default: 10000]
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "10000")]
    simulate: Option<u32>,
    /// Simulate a drug whose true rate is P; with two arms, P,Q gives the control's too
    #[arg(long, value_name = "P[,Q]", value_delimiter = ',', value_parser = rate)]
    true_rate: Vec<f64>,
    /// Simulate a control arm whose true rate is Q
    #[arg(long, value_name = "Q", value_parser = rate)]
    true_control_rate: Option<f64>,
    /// Simulate a time-to-event trial whose true hazard ratio is H
    #[arg(long, value_name = "H")]
    true_hazard_ratio: Option<f64>,
    /// Simulate a continuous trial whose true difference is D
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    true_difference: Option<f64>,
    #[command(flatten)]
    question: Question,
}

const PORTFOLIO_POLICIES: &str = "\n\nA portfolio takes optimal, commit-once, hindsight, and:\n\n\
    - replan:4 plans every so many periods as if the expected demand were certain, and finishes what it starts";

impl CompareArgs {
    fn policies<P: FromStr<Err = crate::Error>>(&self) -> Result<Vec<P>, WrongCall> {
        self.policy
            .iter()
            .map(|name| name.parse().map_err(|error| WrongCall(format!("--policy: {error}"))))
            .collect()
    }

    fn has_truth(&self) -> bool {
        !self.true_rate.is_empty()
            || self.true_control_rate.or(self.true_hazard_ratio).or(self.true_difference).is_some()
    }

    fn sampling(&self) -> Option<Sampling> {
        let &Self { true_hazard_ratio, true_difference, .. } = self;
        let true_rates =
            [self.true_rate.first().copied(), self.true_control_rate.or(self.true_rate.get(1).copied())];
        let trials = self.simulate.or(self.has_truth().then_some(Sampling::default().trials))?;
        Some(Sampling { trials, seed: self.question.seed, true_rates, true_hazard_ratio, true_difference })
    }
}

/// The long help of `--policy`.
pub fn policies() -> String {
    let lines: String =
        Policy::examples().map(|policy| format!("\n- {policy} {}", policy.meaning())).collect();
    format!("A policy, with any number after its colon; may be repeated [default: one of each kind]\n{lines}")
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|rate| (0.0..=1.0).contains(rate))
        .ok_or("a rate is from 0 to 1; write 30% as 0.3")
}

pub fn compare(global: &Global, args: &CompareArgs) -> Result<()> {
    ensure!(args.true_rate.len() <= 2, WrongCall("--true-rate takes one rate, or two for two arms".into()));
    match args.question.resolve(global)? {
        Asked::Plan(resolved) => compare_for_a_plan(global, args, resolved),
        Asked::Portfolio(case) => {
            ensure!(
                !args.has_truth(),
                WrongCall("a true rate or effect is for one trial's plan; leave it out".into())
            );
            portfolio::compare(global, &case, &args.policies()?, args.simulate)
        }
    }
}

fn compare_for_a_plan(global: &Global, args: &CompareArgs, resolved: Resolved) -> Result<()> {
    let (Resolved { plan, at, precision, .. }, sampling) = (resolved, args.sampling());
    let policies = if args.policy.is_empty() { Policy::all(&plan.protocol) } else { args.policies()? };
    sampling.map(|sampling| solver::limits::check_simulation(sampling.trials, at.left, 0)).transpose()?;

    let bar = progress("comparing policies", policies.len());
    // All the policies meet the same dates, so they are simplified for all or for none.
    let work = |at: &Position| {
        bar.set_position(0);
        let traditional = analysis::measure(&plan, at, Policy::CommitOnce, precision)?;
        let compare = |&policy: &Policy| {
            let measures = match policy {
                Policy::CommitOnce => traditional,
                _ => analysis::measure(&plan, at, policy, precision)?,
            };
            let saving = (traditional.expected_cost > 0.0)
                .then(|| 1.0 - measures.expected_cost / traditional.expected_cost);
            let simulation = sampling
                .map(|sampling| analysis::simulate(&plan, at, policy, sampling, precision))
                .transpose()?;
            Ok(Compared { policy, measures, saving, simulation })
        };
        let compared =
            bar.wrap_iter(policies.iter()).map(compare).collect::<Result<Vec<_>, crate::Error>>()?;
        let measured = |policy: Policy| {
            compared.iter().find(|it| it.policy == policy).map(|it| it.measures.expected_cost)
        };
        let price = |_| analysis::price_of_the_blind(&plan, at, measured, precision);
        let blind = measured(Policy::Blind).map(price).transpose()?.flatten();
        Ok((compared, blind))
    };
    let ((compared, blind), is_simplified) = simplifying_dates(&at, work)?;
    drop(bar);
    global.print(
        &json!({ "policies": compared, "price_of_the_blind": blind, "simplified_dates": is_simplified }),
        || {
            with_caveat(
                report::planning::comparison(&plan, &compared, blind.as_ref(), sampling),
                is_simplified,
            )
        },
    )
}

fn with_caveat(mut page: Page, has_simplified_dates: bool) -> String {
    page.paragraph(if has_simplified_dates { report::words::SIMPLIFIED_DATES } else { "" }).text()
}

pub fn sensitivity(global: &Global, question: &Question) -> Result<()> {
    let Resolved { plan, at, precision, .. } = match question.resolve(global)? {
        Asked::Plan(resolved) => resolved,
        Asked::Portfolio(case) => return portfolio::sensitivity(global, &case),
    };
    let bar = progress("searching each input's range", 1);
    let now = solver::advise(&plan, &at, precision)?;
    let (ranges, advice) = (analysis::sensitivity(&plan, &at, &now, precision)?, now.solution.recommendation);
    drop(bar);
    global.print(&json!({ "recommendation": advice, "ranges": ranges }), || {
        report::planning::ranges(&plan, &advice, &ranges).text()
    })
}

#[derive(Args)]
pub struct MapArgs {
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    /// Write a chart, with the trial's path so far
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// With two arms: the control arm's rate from now on [default: its estimate]
    #[arg(long, value_name = "Q", value_parser = rate)]
    control_rate: Option<f64>,
    #[command(flatten)]
    scenario: Scenario,
}

pub fn map(global: &Global, args: &MapArgs) -> Result<()> {
    let Resolved { plan, at, past, precision } = args.scenario.resolve(global)?;
    let has_slice = plan.protocol.design.counted().is_some();
    ensure!(
        has_slice || args.control_rate.is_none(),
        WrongCall("--control-rate is for yes/no outcomes that are counted by arm".into())
    );
    let bar = progress("mapping", 1);
    let map =
        analysis::map(&plan, &past, &at, args.control_rate, precision).context("cannot draw the map")?;
    drop(bar);
    if let Some(path) = &args.svg {
        write_private(path, &report::map::chart(&plan, &map).svg())?;
    }
    match &args.svg {
        _ if args.csv => say(report::map::csv(&plan.protocol, &map)),
        Some(path) => global.print(&map, || format!("Wrote {}.", path.display())),
        None => global.print(&map, || report::map::page(&plan.protocol, &map).text()),
    }
}

pub fn leakage(global: &Global, scenario: &Scenario, seed: u64) -> Result<()> {
    let Resolved { plan, at, precision, .. } = scenario.resolve(global)?;
    let (bar, sampling) =
        (progress("simulating", 1), Sampling { trials: 20_000, seed, ..Sampling::default() });
    let (reviews, is_simplified) =
        simplifying_dates(&at, |at| analysis::leakage(&plan, at, sampling, precision))?;
    drop(bar);
    global.print(&json!({ "reviews": reviews, "simplified_dates": is_simplified }), || {
        with_caveat(report::planning::leakage(&plan.protocol, &reviews, sampling), is_simplified)
    })
}
