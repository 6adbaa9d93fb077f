//! `optimal`: the recursion, by the method that suits the portfolio's size.

use rayon::prelude::*;

use super::commit_once::Commitment;
use super::method::{Fineness, Method};
use super::replan;
use crate::error::Result;
use crate::portfolio::drugs::{Histories, Pipeline};
use crate::portfolio::optimiser::{
    ChoiceValues, Courses, NodeLattice, Reachable, Scenarios, Strategy, Stratum, search,
};
use crate::portfolio::plants::{JointSite, Network, PlantChoice, PlantState};
use crate::portfolio::settings::{Draw, SolveContext};

pub struct Optimum {
    /// On a lattice these are its own estimates, and only their differences are of use.
    pub today: ChoiceValues,
    /// For each sample that it was asked to follow.
    pub courses: Vec<Courses>,
}

impl Optimum {
    pub fn new(
        pipeline: &Pipeline,
        network: &Network,
        method: Method,
        samples: &[&Histories],
        context: SolveContext,
    ) -> Self {
        let (strategy, walks) = match method {
            Method::Exact => {
                let scenarios = Scenarios::new(pipeline, network);
                let walks: Vec<Vec<Vec<u32>>> = samples.iter().map(|sample| scenarios.rows(sample)).collect();
                (whole(network, |period| scenarios.stratum(period), &walks, context), walks)
            }
            Method::Lattice(fineness) => on_a_lattice(pipeline, network, fineness, samples, context),
        };
        let follow = |walks: &Vec<Vec<u32>>| strategy.follow(walks, std::iter::repeat(strategy.today.best));
        Self { courses: walks.iter().map(follow).collect(), today: strategy.today }
    }
}

fn whole(
    network: &Network,
    stratum: impl Fn(usize) -> Stratum,
    walks: &[Vec<Vec<u32>>],
    context: SolveContext,
) -> Strategy {
    let reporting = |period: usize| {
        (context.progress)("solving", network.periods - 1 - period, network.periods);
        stratum(period)
    };
    let walks: Vec<&[Vec<u32>]> = walks.iter().map(Vec::as_slice).collect();
    Strategy::new(network, &Reachable::new(network).all(), reporting, &walks)
}

fn on_a_lattice(
    pipeline: &Pipeline,
    network: &Network,
    fineness: Fineness,
    samples: &[&Histories],
    context: SolveContext,
) -> (Strategy, Vec<Vec<Vec<u32>>>) {
    (context.progress)("clustering simulated histories", 0, 1);
    let histories = context.sample(pipeline, fineness.histories, Draw::Lattice);
    let lattice = NodeLattice::new(&histories, network, fineness.nodes);
    let walks: Vec<Vec<Vec<u32>>> = samples.iter().map(|sample| lattice.rows(sample)).collect();
    if !fineness.needs_a_corridor(network) {
        return (whole(network, |period| lattice.strata[period].clone(), &walks, context), walks);
    }
    let progress =
        |done: usize, sweeps: usize| (context.progress)("improving a few projects at a time", done, sweeps);
    let courses = first_courses(&histories, network);
    (search(network, (&lattice.strata, &lattice.walks), courses, fineness.corridor, &progress), walks)
}

/// The search starts from what the simpler policies would do, and so ends no worse than they.
fn first_courses(histories: &Histories, network: &Network) -> Vec<Vec<JointSite>> {
    let every = network.periods.div_ceil(20);
    let count =
        ((1e9 / replan::effort(histories.pipeline, network, every)) as usize).min(histories.count() / 128);
    let replanned =
        (0..count).into_par_iter().map(|history| replan::course(histories, history, network, every));
    [vec![Commitment::quick(histories.pipeline, network).course], replanned.collect()].concat()
}

/// By project and choice, the least expected cost. The best choices cost `expected_cost`.
pub fn options_today(
    (pipeline, network): (&Pipeline, &Network),
    method: Method,
    (today, expected_cost): (&ChoiceValues, f64),
    context: SolveContext,
) -> Result<Vec<[Option<f64>; 3]>> {
    let shifted = |(cost, _): (f64, JointSite)| cost + (expected_cost - today.least);
    let mut options: Vec<[Option<f64>; 3]> =
        today.by_choice.iter().map(|it| it.map(|it| it.map(shifted))).collect();
    for plant in network.free_to_keep() {
        let mut without = network.clone();
        without.today[plant] = PlantState::GIVEN_UP;
        let method = match method {
            Method::Exact => method,
            Method::Lattice(_) => Method::Lattice(Fineness::ROUGH.fitted(pipeline, &without)?),
        };
        let progress = &|_: &str, done: usize, steps: usize| {
            (context.progress)("pricing the other choices", done, steps)
        };
        let rest =
            Optimum::new(pipeline, &without, method, &[], SolveContext { progress, ..context }).today.least;
        let exit = network.plants[plant].exit(network.today[plant]);
        options[plant][PlantChoice::GiveUp as usize] = exit.map(|exit| exit + rest.max(expected_cost));
    }
    Ok(options)
}
