//! How much effort anything may take. Each limit is checked against an estimate, beforehand.

use super::size_meter::{MOST_EFFORT, QUICK};
use crate::error::{Error, Result, require};
use crate::model::{Firm, Position, Protocol, Rule};

const LONGER_PERIODS: &str = "Use longer periods (lower schedule.periods and each project's periods)";

/// The final test is tried about once for each outcome, to find which counts pass.
pub(super) fn check_boundary(protocol: &Protocol, at: &Position) -> Result<()> {
    let [treated, controls] =
        if protocol.design.is_pooled { protocol.design.sizes } else { at.final_sizes(protocol) };
    let Some(responses) = protocol.design.responses() else { return Ok(()) };
    let tries = f64::from(treated) + f64::from(controls);
    let pairs: usize = responses.priors.iter().map(|prior| prior.components().len()).product();
    let each = match responses.rule {
        Rule::PosteriorDifference { .. } if controls > 0 && at.passed.is_none() => 2e5 * pairs as f64,
        _ => 0.0,
    };
    require!(
        tries * each <= MOST_EFFORT / 4.0,
        "the plan is too large to solve: with these priors the posterior rule takes at most {:.0} outcomes in two \
         arms, and there are {tries}. Use test = \"z\", which at this size passes on nearly the same results",
        MOST_EFFORT / 4.0 / each
    );
    Ok(())
}

/// The forecast is worked out for each test in each period that may come.
pub(super) fn check_forecast(protocol: &Protocol, at: &Position) -> Result<()> {
    const MOST_INTEGRALS: usize = 2_000_000;
    let Some(forecast) = at.forecast else { return Ok(()) };
    let each = protocol.design.looks.len() + 1;
    let is_light = |periods: u32| each * periods as usize <= MOST_INTEGRALS;
    if is_light(forecast.last_period()) || is_light(forecast.quantile(forecast.missing, 0.999)) {
        return Ok(());
    }
    Err(too_large(protocol, None, at, false, false))
}

/// Runs `solve`; or if that fails under an uncertain date, with the latest tenth of the dates
/// brought forward, and then at the expected date alone. Says whether the dates were so simplified.
pub fn simplifying_dates<T>(at: &Position, solve: impl Fn(&Position) -> Result<T>) -> Result<(T, bool)> {
    let refusal = match solve(at) {
        Ok(done) => return Ok((done, false)),
        Err(refusal) => refusal,
    };
    let simpler = at.forecast.into_iter().flat_map(|forecast| [Some(forecast.cut_at(0.9)), None]);
    let mut tries = simpler.map(|forecast| solve(&Position { forecast, ..*at }));
    tries.find_map(Result::ok).map(|done| (done, true)).ok_or(refusal)
}

/// For playing `trials` over `periods`, and keeping a number for each of `reviews`.
pub fn check_simulation(trials: u32, periods: u32, reviews: u32) -> Result<()> {
    let most = |steps: u32| steps / trials.max(1);
    require!(
        periods <= most(1_000_000_000),
        "{trials} trials can be simulated over at most {} periods, not {periods}. {LONGER_PERIODS}{}",
        most(1_000_000_000),
        if reviews == 0 { ", or simulate fewer" } else { "" }
    );
    require!(
        reviews <= most(100_000_000),
        "{trials} trials can be followed through at most {} reviews, not {reviews}. Raise schedule.review_every",
        most(100_000_000)
    );
    Ok(())
}

/// For a table with a cell for each period and each of `counts`, of successes or of work.
pub fn check_table(periods: usize, counts: u32) -> Result<()> {
    const MOST_CELLS: usize = 400_000_000;
    require!(
        periods.saturating_mul(counts as usize) <= MOST_CELLS,
        "{periods} periods by {counts} counts make a table of over {MOST_CELLS} cells. {LONGER_PERIODS}"
    );
    Ok(())
}

/// For closing `periods` at once, and solving in each of them if `solves_each`.
pub fn check_backlog(protocol: &Protocol, periods: u32, solves_each: bool) -> Result<()> {
    const PER_PERIOD: f64 = 1e4;
    let most = (MOST_EFFORT
        / PER_PERIOD
        / if solves_each { protocol.horizon().max(400).into() } else { 400.0 }) as u32;
    require!(
        periods <= most,
        "{periods} periods would close at once, and the limit for this plan is {most}. {LONGER_PERIODS}, or mend schedule.start"
    );
    Ok(())
}

/// Whether a solve is quick enough for `status` to repeat it dozens of times unasked.
pub(super) fn allows_a_search(effort: f64) -> bool {
    effort <= 4.0 * QUICK
}

/// `is_whole` if the choice in every state to come was wanted, and not only today's. There is no
/// `firm` if the trial alone is too large.
pub(super) fn too_large(
    protocol: &Protocol,
    firm: Option<&Firm>,
    at: &Position,
    is_exact: bool,
    is_whole: bool,
) -> Error {
    let projects = firm.iter().flat_map(|firm| &firm.projects);
    let periods: Vec<String> = projects.map(|p| p.periods().to_string()).collect();
    Error::new(format!(
        "the plan is too large to solve{}{} within a minute and 2 GB: {} {}s to come over {} periods{}{}. \
         {LONGER_PERIODS}{}",
        if is_exact { " exactly" } else { "" },
        if is_whole { " for every state to come, as this command must," } else { "" },
        at.missing(protocol).iter().sum::<u32>(),
        protocol.design.noun(),
        at.left,
        if at.forecast.is_some() { " or more" } else { "" },
        firm.map_or(String::new(), |_| format!(", with projects of {} periods", periods.join(" and "))),
        if is_exact {
            ", or leave out --exact"
        } else if periods.len() > 1 {
            ", or drop a project"
        } else {
            ""
        },
    ))
}
