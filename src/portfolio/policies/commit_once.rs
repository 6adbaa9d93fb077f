//! `commit-once`: the best whole schedule, fixed today.

use rayon::prelude::*;

use super::schedule::{Planner, course};
use crate::portfolio::drugs::Pipeline;
use crate::portfolio::optimiser::{Reachable, Strategy, Stratum, search};
use crate::portfolio::plants::{JointSite, Network, expected_costs};

pub struct Commitment {
    pub course: Vec<JointSite>,
    /// Exact for this course.
    pub expected_cost: f64,
    /// False if a budget with many projects left only a search.
    pub is_surely_best: bool,
}

impl Commitment {
    pub fn best(pipeline: &Pipeline, network: &Network) -> Self {
        let supply = ExpectedSupply::new(pipeline, network);
        let relaxed = course(network, &supply.planner().ignoring_budget());
        if network.affords_course(&relaxed) {
            return supply.price(relaxed, true);
        }
        let stratum = |period: usize| Stratum { supply: supply.of(period).into(), passes: Vec::new() };
        let strata: Vec<Stratum> = (0..network.periods).map(stratum).collect();
        let (reachable, walks) = (Reachable::new(network), vec![vec![0]; network.periods]);
        let is_whole = reachable.is_small(network);
        let strategy = match is_whole {
            true => Strategy::new(network, &reachable.all(), |period| strata[period].clone(), &[&walks]),
            false => search(network, (&strata, &walks), vec![supply.in_turn().course], 5e5, &|_, _| {}),
        };
        let courses = strategy.follow(&walks, std::iter::once(strategy.today.best));
        supply.price(courses.of(0).collect(), is_whole)
    }

    /// The best too, unless the budget binds.
    pub fn quick(pipeline: &Pipeline, network: &Network) -> Self {
        ExpectedSupply::new(pipeline, network).in_turn()
    }
}

struct ExpectedSupply<'a> {
    network: &'a Network,
    /// By period up to the drugs' last change, and set of plants.
    costs: Vec<f64>,
}

impl<'a> ExpectedSupply<'a> {
    fn new(pipeline: &Pipeline, network: &'a Network) -> Self {
        let of = |period: usize| expected_costs(&network.supply, &pipeline.demands(period));
        Self { network, costs: (0..=pipeline.settled()).into_par_iter().flat_map_iter(of).collect() }
    }

    fn of(&self, period: usize) -> &[f64] {
        let sets = self.network.supply.sets();
        &self.costs[(period * sets).min(self.costs.len() - sets)..][..sets]
    }

    fn planner(&self) -> Planner<'_> {
        let network = self.network;
        Planner { network, site: network.today, periods: network.periods, supply: &self.costs }
    }

    /// Books each project around those before it.
    fn in_turn(&self) -> Commitment {
        let bookings = self.planner().within_budget(vec![None; self.network.plants.len()]);
        self.price(course(self.network, &bookings), !self.network.has_tight_budget())
    }

    fn price(&self, course: Vec<JointSite>, is_surely_best: bool) -> Commitment {
        let supply = |period: usize, ready| self.of(period)[usize::from(ready)];
        Commitment {
            expected_cost: self.network.cost_of(course.iter().copied(), supply),
            course,
            is_surely_best,
        }
    }
}
