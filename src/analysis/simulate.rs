//! Seeded trials played under a policy, for what the exact means hide.

use serde::Serialize;

use super::costs_paid::CostsPaid;
use super::paths::{Path, Sampling, World};
use super::policy::{Policy, conduct};
use crate::error::{Result, require};
use crate::model::{Choice, Firm, Plan, Position, Site};
use crate::solver::{ChoiceTable, Precision, TrialAhead, limits};

/// The spread of a policy's results. Shares are of all simulated trials unless they say otherwise.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// How many trials were played.
    pub trials: u32,
    /// The share that launched.
    pub launch_probability: f64,
    /// The mean discounted cost.
    pub mean_cost: f64,
    /// The standard error of that mean.
    pub standard_error: f64,
    /// The 5th, 25th, 50th, 75th and 95th percentiles of cost.
    pub cost_percentiles: [f64; 5],
    /// The share of launches that were late.
    pub delay_probability: Option<f64>,
    /// The mean delay of the late ones, in periods.
    pub mean_delay: Option<f64>,
    /// The share in which paused work was taken up again before the horizon.
    pub restart_probability: f64,
    /// The mean number of such restarts.
    pub mean_restarts: f64,
    /// How each project fared, in the plan's order.
    pub projects: Vec<ProjectUse>,
}

/// Shares of the simulated trials.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProjectUse {
    /// The project's name.
    pub project: String,
    /// Some work was done on it.
    pub worked_on: f64,
    /// The product launched with it.
    pub used: f64,
    /// It was left for another.
    pub switched_from: f64,
}

pub fn simulate(
    plan: &Plan,
    at: &Position,
    policy: Policy,
    sampling: Sampling,
    precision: Precision,
) -> Result<Simulation> {
    let Plan { protocol, firm } = plan;
    require!((2..=2_000_000).contains(&sampling.trials), "simulate from 2 to 2000000 trials");
    limits::check_simulation(sampling.trials, at.left, 0)?;
    let (world, conduct) =
        (World::new(protocol, at, sampling, precision.into())?, conduct(plan, at, policy, precision)?);
    let [longest, review] = world.remaining.periods();
    // `choose` gets a period, and those left to the horizon.
    let play = |path: &Path, choose: &dyn Fn(usize, usize, &Site) -> Choice| {
        let (mut paid, periods) = (CostsPaid::new(at.site), path.openings.len() + review);
        for period in 0..periods {
            paid.period(firm, choose(period, periods - period, &paid.site));
        }
        paid.settle(firm, path.launches);
        paid
    };
    let all_paid: Vec<CostsPaid> = if policy == Policy::Hindsight {
        let table = ChoiceTable::with_foresight(plan, at, (longest + review) as u32)?;
        world
            .paths()
            .map(|path| play(&path, &|_, left, site| table.in_review(left, path.launches, site)))
            .collect()
    } else {
        let table =
            ChoiceTable::new(firm, TrialAhead::seen_by(protocol, at, precision.into(), conduct)?, conduct)?;
        let follow = |path: Path| {
            play(&path, &|period, left, site| match path.openings.get(period) {
                Some(&(station, results)) => table.look_up(station, results, site).0,
                None => table.in_review(left, path.passes, site),
            })
        };
        world.paths().map(follow).collect()
    };
    Ok(summarise(firm, &all_paid))
}

/// The value below which `share` of the `sorted` ones lie.
pub fn percentile(sorted: &[f64], share: f64) -> f64 {
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

fn summarise(firm: &Firm, all_paid: &[CostsPaid]) -> Simulation {
    let n = all_paid.len() as f64;
    let mean = |of: &dyn Fn(&CostsPaid) -> f64| all_paid.iter().map(of).sum::<f64>() / n;
    let share = |of: &dyn Fn(&CostsPaid) -> bool| mean(&|paid| f64::from(of(paid)));
    let delay = |paid: &CostsPaid| paid.launch.map_or(0, |(_, delay)| delay);
    let mut costs: Vec<f64> = all_paid.iter().map(CostsPaid::total).collect();
    costs.sort_by(f64::total_cmp);
    let (mean_cost, launched, late) =
        (mean(&CostsPaid::total), share(&|l| l.launch.is_some()), share(&|l| delay(l) > 0));
    let project_use = |i: usize| ProjectUse {
        project: firm.projects[i].name.clone(),
        worked_on: share(&|l| l.worked_on[i]),
        used: share(&|l| l.launch.is_some_and(|(project, _)| project == i)),
        switched_from: share(&|l| l.switched_from[i]),
    };
    Simulation {
        trials: all_paid.len() as u32,
        launch_probability: launched,
        mean_cost,
        standard_error: (mean(&|l| (l.total() - mean_cost).powi(2)) / (n - 1.0)).sqrt(),
        cost_percentiles: [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| percentile(&costs, share)),
        delay_probability: (launched > 0.0).then(|| late / launched),
        mean_delay: (late > 0.0).then(|| mean(&|l| delay(l).into()) / late),
        restart_probability: share(&|l| l.restarts > 0),
        mean_restarts: mean(&|l| l.restarts.into()),
        projects: (0..firm.projects.len()).map(project_use).collect(),
    }
}
