//! `solve`, `compare`, `sensitivity` and `check` on a portfolio.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use serde::Serialize;
use serde_json::json;

use super::global::Global;
use super::progress::progress;
use super::question::PortfolioCase;
use super::scenario::NamedFile;
use crate::config::{WrongCall, read_text};
use crate::portfolio::{self, Planning, PortfolioAdvice, PortfolioPolicy, SolveContext, is_portfolio};
use crate::report;

#[derive(Serialize)]
struct TimedAdvice<'a> {
    #[serde(flatten)]
    advice: &'a PortfolioAdvice,
    elapsed: u32,
    solve_seconds: f64,
}

/// Runs `work`, and shows which part of it is under way.
fn with_progress<T>(
    case: &PortfolioCase,
    work: impl FnOnce(&Planning, SolveContext) -> Result<T, crate::Error>,
) -> Result<T> {
    let bar = progress("solving", 1);
    let progress = &|what: &str, done: usize, steps: usize| {
        bar.set_message(what.to_owned());
        bar.set_length(steps as u64);
        bar.set_position(done as u64);
    };
    Ok(work(
        &Planning::new(&case.portfolio, &case.state)?,
        SolveContext { settings: case.settings, progress },
    )?)
}

pub fn solve(global: &Global, case: &PortfolioCase) -> Result<()> {
    let (started, elapsed) = (Instant::now(), case.state.elapsed);
    let advice = with_progress(case, portfolio::advise)?;
    let timed = TimedAdvice { advice: &advice, elapsed, solve_seconds: started.elapsed().as_secs_f64() };
    global.print(&timed, || report::portfolio::advice(&case.portfolio, elapsed, &advice).text())
}

pub fn compare(
    global: &Global,
    case: &PortfolioCase,
    policies: &[PortfolioPolicy],
    simulate: Option<u32>,
) -> Result<()> {
    let comparison =
        with_progress(case, |planning, context| portfolio::compare(planning, policies, simulate, context))?;
    global.print(&comparison, || {
        report::portfolio::comparison(&case.portfolio, &comparison, case.settings.seed).text()
    })
}

pub fn sensitivity(global: &Global, case: &PortfolioCase) -> Result<()> {
    let ranges = with_progress(case, portfolio::sensitivity)?;
    global.print(&ranges, || report::portfolio::ranges(&case.portfolio, &ranges).text())
}

pub fn check(global: &Global, path: &Path) -> Result<()> {
    let file = NamedFile { path: path.into(), text: read_text(path)? };
    // A file that is no TOML at all is told so by the parser.
    let fix = "has no [[drug]], so it is no portfolio. Name a configuration with --config, and try a plan with `solve`";
    ensure!(
        is_portfolio(&file.text) || file.text.parse::<toml::Table>().is_err(),
        WrongCall(format!("{} {fix}", path.display()))
    );
    let PortfolioCase { portfolio, state, .. } = PortfolioCase::new(global, &file)?;
    let planning = Planning::new(&portfolio, &state)?;
    planning.check_size()?;
    let gates = portfolio.listed_gates(state.elapsed);
    let (drugs, warnings) = (planning.outlooks(), portfolio::input_notes(&planning));
    global.print(&json!({ "ok": true, "gates": gates, "drugs": drugs, "warnings": warnings }), || {
        report::portfolio::gates(&portfolio, &gates, &drugs, &warnings).text()
    })
}
