//! Which sites lead to which in each period, and at what cost.
//!
//! Projects choose one at a time, so a period has a stage for each, with at most three ways on from any
//! node. That is far fewer than the joint choices. Under a budget, a node also says what has been spent.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use rayon::prelude::*;

use crate::portfolio::plants::{JointSite, Network, Ready};

/// The ways on from one node. Those that it lacks cost infinitely much.
#[derive(Clone, Copy)]
pub struct Fork {
    pub costs: [f64; 3],
    pub to: [u32; 3],
}

pub struct GraphStep {
    pub stages: Vec<Vec<Fork>>,
    /// The sites as the period ends, in order, and the plants that were in use in it.
    pub sites: Arc<[JointSite]>,
    pub ready: Vec<Ready>,
}

/// One step for each period. `sites` has the sorted sites as each period ends.
pub fn steps(network: &Network, sites: &[Arc<[JointSite]>]) -> Vec<Arc<GraphStep>> {
    let today: Arc<[JointSite]> = Arc::new([network.today]);
    let ends =
        |period: usize| (period.checked_sub(1).map_or(&today, |before| &sites[before]), &sites[period]);
    let periods: Vec<usize> = (0..sites.len()).collect();
    let alike: Vec<&[usize]> = periods.chunk_by(|&a, &b| ends(a) == ends(b)).collect();
    let shared = |periods: &&[usize]| {
        let (from, to) = ends(periods[0]);
        std::iter::repeat_n(Arc::new(GraphStep::new(network, from, to.clone())), periods.len())
    };
    alike.par_iter().flat_map_iter(shared).collect()
}

/// A site in which only the first projects have chosen, and the bits of what they spent on building.
type Partial = (JointSite, u64);

/// Each has the range of final sites that agree with the choices made.
type Partials = IndexMap<Partial, Range<usize>, foldhash::fast::FixedState>;

impl GraphStep {
    fn new(network: &Network, from: &[JointSite], sites: Arc<[JointSite]>) -> Self {
        let choosing: Vec<usize> = network.unsettled().collect();
        let mut nodes: Partials = from.iter().map(|&site| ((site, 0), 0..sites.len())).collect();
        let mut stages = Vec::new();
        for &plant in &choosing {
            let is_last = Some(&plant) == choosing.last();
            let mut next =
                Partials::with_capacity_and_hasher(if is_last { 0 } else { nodes.len() }, Default::default());
            let place = |partial: Partial, agreeing: Range<usize>| match is_last {
                true => agreeing.start,
                false => next.insert_full(partial, agreeing).0,
            };
            stages.push(stage(network, plant, &nodes, &sites, place));
            nodes = next;
        }
        Self { stages, ready: sites.iter().map(|site| network.ready(site)).collect(), sites }
    }

    /// The site that is best to go to from the one at place `from`, given what each is worth.
    pub fn best(&self, from: usize, values: &[f32]) -> usize {
        fn search(stages: &[Vec<Fork>], node: usize, values: &[f32]) -> (f64, usize) {
            let Some((stage, later)) = stages.split_first() else { return (values[node].into(), node) };
            let ways = stage[node].costs.into_iter().zip(stage[node].to).filter(|way| way.0.is_finite());
            ways.fold((f64::INFINITY, 0), |best, (cost, to)| {
                let (value, site) = search(later, to as usize, values);
                if cost + value < best.0 { (cost + value, site) } else { best }
            })
        }
        search(&self.stages, from, values).1
    }
}

fn stage(
    network: &Network,
    plant: usize,
    nodes: &Partials,
    sites: &[JointSite],
    mut place: impl FnMut(Partial, Range<usize>) -> usize,
) -> Vec<Fork> {
    let counts_spending = network.has_tight_budget();
    let fork = |(&(site, spent), agreeing): (&Partial, &Range<usize>)| {
        let mut fork = Fork { costs: [f64::INFINITY; 3], to: [0; 3] };
        for (way, next) in network.plants[plant].moves(site[plant]).enumerate() {
            let spent = if counts_spending { f64::from_bits(spent) + next.building } else { 0.0 };
            let start = agreeing.start + sites[agreeing.clone()].partition_point(|it| it[plant] < next.to);
            let end = start + sites[start..agreeing.end].partition_point(|it| it[plant] == next.to);
            if start < end && network.affords(spent) {
                let mut site = site;
                site[plant] = next.to;
                (fork.costs[way], fork.to[way]) =
                    (next.cost, place((site, spent.to_bits()), start..end) as u32);
            }
        }
        fork
    };
    nodes.iter().map(fork).collect()
}
