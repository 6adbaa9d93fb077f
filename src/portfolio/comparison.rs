//! The policies' expected costs, side by side.

use serde::Serialize;

use super::drugs::{Histories, Mean};
use super::notes::{corridor_note, input_notes};
use super::planning::Planning;
use super::policies::{Method, PortfolioPolicy, Pricing};
use super::settings::SolveContext;
use crate::error::Result;

/// Some policies' costs for one state of a portfolio.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortfolioComparison {
    /// In the order asked for.
    pub policies: Vec<PolicyCost>,
    /// Whatever should make a reader doubt the figures.
    pub notes: Vec<String>,
}

/// What one policy is expected to cost.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PolicyCost {
    /// The policy.
    pub policy: PortfolioPolicy,
    /// Discounted, from now to the horizon.
    pub expected_cost: f64,
    /// Whether that is a mean over a sample of histories.
    pub approximate: bool,
    /// Of such a mean.
    pub standard_error: Option<f64>,
    /// The share of `commit-once`'s expected cost that it saves.
    pub saving: Option<f64>,
    /// If one was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub simulation: Option<CostSpread>,
}

/// A policy's discounted costs in some simulated histories.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CostSpread {
    /// How many histories were played.
    pub trials: u32,
    /// Their mean cost.
    pub mean_cost: f64,
    /// The standard error of that mean.
    pub standard_error: f64,
    /// The 5th, 25th, 50th, 75th and 95th percentiles.
    pub cost_percentiles: [f64; 5],
}

/// With no `policies`, it takes one of each kind. It also plays each through so many `simulated` histories.
pub fn compare(
    planning: &Planning,
    policies: &[PortfolioPolicy],
    simulated: Option<u32>,
    context: SolveContext,
) -> Result<PortfolioComparison> {
    use PortfolioPolicy::{CommitOnce, Hindsight, Optimal, Replan};
    let Planning { portfolio, pipeline, network, .. } = planning;
    let all = [Optimal, CommitOnce, Replan(portfolio.periods.usual_review()), Hindsight];
    let policies = if policies.is_empty() { &all } else { policies };
    let method = Method::new(pipeline, network, context.settings.precision)?;
    let pricing = Pricing::new(pipeline, network, method, context);
    policies.iter().try_for_each(|&policy| pricing.check(policy))?;
    let sample = simulated.map(|count| pricing.simulation(count as usize, policies)).transpose()?;

    let committed = pricing.commit_once();
    let optimum = policies.contains(&Optimal).then(|| pricing.optimal(sample.as_ref()));
    let least = optimum.as_ref().map(|optimum| optimum.cost);
    let priced = |&policy: &PortfolioPolicy| {
        let every = policy.review_periods() as usize;
        let cost = match (policy, least) {
            (Optimal, Some(least)) => least,
            (Optimal | CommitOnce, _) => Mean::exact(committed.expected_cost),
            (Replan(_), _) => pricing.replan(every)?.no_less_than(least),
            (Hindsight, _) => pricing.hindsight()?.no_more_than(least),
        };
        let costs = |sample: &Histories| match policy {
            Optimal => optimum.iter().flat_map(|optimum| optimum.simulated.clone()).collect(),
            CommitOnce => pricing.costs(sample, |_| committed.course.iter().copied()),
            Replan(_) => pricing.replan_costs(sample, every),
            Hindsight => pricing.hindsight_costs(sample),
        };
        Ok(PolicyCost {
            policy,
            expected_cost: cost.value,
            approximate: cost.standard_error.is_some(),
            standard_error: cost.standard_error,
            saving: (committed.expected_cost > 0.0).then(|| 1.0 - cost.value / committed.expected_cost),
            simulation: sample.as_ref().map(|sample| CostSpread::new(sample, costs(sample))),
        })
    };
    let caveats = [
        (
            !committed.is_surely_best,
            "With a budget and so many projects, commit-once is the best schedule that a search found.",
        ),
        (
            policies.contains(&Hindsight) && !pricing.hindsight_heeds_budget(),
            "With so many projects, hindsight is also free of the budget. It is still a lower bound.",
        ),
    ];
    let caveats = caveats.into_iter().filter(|caveat| caveat.0).map(|caveat| caveat.1.to_owned());
    let corridor_note = least.and_then(|_| corridor_note(network, method));
    Ok(PortfolioComparison {
        policies: policies.iter().map(priced).collect::<Result<_>>()?,
        notes: input_notes(planning).into_iter().chain(corridor_note).chain(caveats).collect(),
    })
}

impl CostSpread {
    fn new(sample: &Histories, mut costs: Vec<f64>) -> Self {
        let Mean { value, standard_error } = sample.mean(&costs);
        costs.sort_by(f64::total_cmp);
        Self {
            trials: costs.len() as u32,
            mean_cost: value,
            standard_error: standard_error.unwrap_or(0.0),
            cost_percentiles: [5, 25, 50, 75, 95].map(|percent| costs[(costs.len() - 1) * percent / 100]),
        }
    }
}
