//! What a policy is expected to cost: over every history where they are few, and else over a sample.

use rayon::prelude::*;

use super::commit_once::Commitment;
use super::method::Method;
use super::optimal::Optimum;
use super::policy::PortfolioPolicy;
use super::{hindsight, replan};
use crate::error::{Result, require};
use crate::portfolio::drugs::{Histories, Mean, Pipeline};
use crate::portfolio::optimiser::{ChoiceValues, Courses};
use crate::portfolio::plants::{JointSite, Network, Ready};
use crate::portfolio::settings::{Draw, SolveContext};

/// The most histories, and about the most effort, that go into the cost of `replan` or `hindsight`.
const MOST_HISTORIES: usize = 4096;
const MOST_SAMPLED: usize = 2048;
const USUAL_EFFORT: f64 = 4e9;
const FEWEST_HISTORIES: usize = 64;

pub struct Pricing<'a> {
    pipeline: &'a Pipeline,
    network: &'a Network,
    method: Method,
    context: SolveContext<'a>,
    /// A schedule whose exact cost sharpens every sampled mean.
    control: Commitment,
}

/// What is known of `optimal`.
pub struct PricedOptimum {
    pub today: ChoiceValues,
    pub cost: Mean,
    /// In each history of the sample that was asked for.
    pub simulated: Vec<f64>,
}

impl<'a> Pricing<'a> {
    pub fn new(
        pipeline: &'a Pipeline,
        network: &'a Network,
        method: Method,
        context: SolveContext<'a>,
    ) -> Self {
        Self { pipeline, network, method, context, control: Commitment::quick(pipeline, network) }
    }

    /// An approximate cost is that of following the advice through fresh histories.
    pub fn optimal(&self, simulation: Option<&Histories>) -> PricedOptimum {
        let fresh = match self.method {
            Method::Exact => None,
            Method::Lattice(fineness) => {
                Some(self.context.sample(self.pipeline, fineness.histories / 2, Draw::Pricing))
            }
        };
        let samples: Vec<&Histories> = fresh.iter().chain(simulation).collect();
        let Optimum { today, courses } =
            Optimum::new(self.pipeline, self.network, self.method, &samples, self.context);
        let price = |(sample, courses): (&&Histories, &Courses)| {
            (self.context.progress)("following the advice through simulated histories", 0, 1);
            self.costs(sample, |history| courses.of(history))
        };
        let mut costs = samples.iter().zip(&courses).map(price);
        let cost = fresh.as_ref().and_then(|fresh| Some(self.mean(fresh, &costs.next()?)));
        PricedOptimum {
            cost: cost.unwrap_or(Mean::exact(today.least)),
            simulated: costs.next().unwrap_or_default(),
            today,
        }
    }

    pub fn commit_once(&self) -> Commitment {
        (self.context.progress)("pricing commit-once", 0, 1);
        Commitment::best(self.pipeline, self.network)
    }

    pub fn replan(&self, every: usize) -> Result<Mean> {
        (self.context.progress)("pricing replan", 0, 1);
        let histories = self.affordable(PortfolioPolicy::Replan(every as u32))?;
        Ok(self.mean(&histories, &self.replan_costs(&histories, every)))
    }

    pub fn hindsight(&self) -> Result<Mean> {
        (self.context.progress)("pricing hindsight", 0, 1);
        let histories = self.affordable(PortfolioPolicy::Hindsight)?;
        Ok(self.mean(&histories, &self.hindsight_costs(&histories)))
    }

    pub fn hindsight_heeds_budget(&self) -> bool {
        hindsight::heeds_budget(self.network)
    }

    pub fn replan_costs(&self, histories: &Histories, every: usize) -> Vec<f64> {
        self.costs(histories, |history| replan::course(histories, history, self.network, every))
    }

    pub fn hindsight_costs(&self, histories: &Histories) -> Vec<f64> {
        hindsight::costs(histories, self.network)
    }

    /// In each history, the cost of its course.
    pub fn costs<C>(&self, histories: &Histories, course: impl Fn(usize) -> C + Sync) -> Vec<f64>
    where
        C: IntoIterator<Item = JointSite>,
    {
        let settled = self.pipeline.settled();
        let cost = |demands: &mut Vec<f64>, history: usize| {
            let mut last: Option<(Ready, f64)> = None;
            self.network.cost_of(course(history), |period, ready| {
                if period <= settled {
                    histories.demands(history, period, demands);
                    last = None;
                }
                let same = last.filter(|last| last.0 == ready);
                last.insert(same.unwrap_or_else(|| (ready, self.network.supply.cost(demands, ready)))).1
            })
        };
        (0..histories.count()).into_par_iter().map_init(Vec::new, cost).collect()
    }

    /// Fresh histories, for trying some `policies` on.
    pub fn simulation(&self, count: usize, policies: &[PortfolioPolicy]) -> Result<Histories<'a>> {
        let each = policies.iter().map(|&policy| self.effort(policy)).sum();
        self.method.check_simulation(self.pipeline, self.network, count, each)?;
        Ok(self.context.sample(self.pipeline, count, Draw::Simulation))
    }

    /// Refuses a policy that would take too long to price.
    pub fn check(&self, policy: PortfolioPolicy) -> Result<()> {
        require!(
            self.effort(policy) * FEWEST_HISTORIES as f64 <= 20.0 * USUAL_EFFORT,
            "{policy} would take over a minute to price for this portfolio. Use longer periods or fewer projects, \
             or replan less often"
        );
        Ok(())
    }

    /// For one history.
    fn effort(&self, policy: PortfolioPolicy) -> f64 {
        let following = (self.network.periods * (100 + 5 * self.pipeline.chains.len())) as f64;
        following
            + match policy {
                PortfolioPolicy::Replan(_) => {
                    replan::effort(self.pipeline, self.network, policy.review_periods() as usize)
                }
                PortfolioPolicy::Hindsight => hindsight::effort(self.pipeline, self.network),
                PortfolioPolicy::Optimal | PortfolioPolicy::CommitOnce => 0.0,
            }
    }

    fn affordable(&self, policy: PortfolioPolicy) -> Result<Histories<'a>> {
        self.check(policy)?;
        let most = ((USUAL_EFFORT / self.effort(policy)) as usize).clamp(FEWEST_HISTORIES, MOST_HISTORIES);
        let sample =
            || self.context.sample(self.pipeline, 1 << most.min(MOST_SAMPLED).ilog2(), Draw::Pricing);
        Ok(Histories::all(self.pipeline, most).unwrap_or_else(sample))
    }

    fn mean(&self, histories: &Histories, costs: &[f64]) -> Mean {
        let controls = self.costs(histories, |_| self.control.course.iter().copied());
        histories.controlled_mean(costs, &controls, self.control.expected_cost)
    }
}
