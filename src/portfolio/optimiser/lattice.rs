//! The approximate rows: clusters of simulated states that expect like demand, and the moves between them.

use std::array::from_fn;

use rayon::prelude::*;

use super::clusters::{Clusters, FEATURES, Features};
use super::sweep::Stratum;
use crate::portfolio::drugs::{Histories, Pipeline, Transitions, tally};
use crate::portfolio::plants::Network;

/// How far ahead a state's features look, in eighths of the longest building time. The last is the horizon.
const AHEAD: [usize; 8] = [0, 1, 2, 3, 4, 6, 8, usize::MAX];
/// The same for those that are weighted by the penalties.
const WEIGHTED_AHEAD: [usize; FEATURES - AHEAD.len()] = [0, 4, 8, usize::MAX];

struct PeriodNodes {
    /// By drug and state. A state of the pipeline has the sum of its drugs'.
    features: Vec<Vec<Features>>,
    clusters: Clusters,
}

pub struct NodeLattice {
    /// For each period up to the drugs' last change.
    nodes: Vec<PeriodNodes>,
    pub strata: Vec<Stratum>,
    /// By period: the node of each history that the lattice was made from.
    pub walks: Vec<Vec<u32>>,
}

impl NodeLattice {
    pub fn new(histories: &Histories, network: &Network, most_nodes: usize) -> Self {
        // Half of the histories place the clusters and give their costs. All of them count the moves.
        let fitted = histories.count() / 2;
        let period = |period: usize| {
            let features = features(histories.pipeline, network, period);
            let points: Vec<Features> = points(&features, histories, period).collect();
            let clusters = Clusters::new(points[..fitted].to_vec(), most_nodes);
            let walk: Vec<u32> = points.iter().map(|point| clusters.of(point)).collect();
            let supply = mean_supply(histories, network, period, &walk[..fitted], clusters.count);
            (PeriodNodes { features, clusters }, (walk, supply))
        };
        let (nodes, (mut walks, supplies)): (Vec<PeriodNodes>, (Vec<_>, Vec<_>)) =
            (0..=histories.pipeline.settled()).into_par_iter().map(period).unzip();
        let last = nodes.len() - 1;
        let stratum = |period: usize| {
            let count = |period: usize| nodes[period.min(last)].clusters.count;
            let passes = match period + 1 {
                next if next == network.periods => vec![Transitions::merging(count(period))],
                next if next > last => Vec::new(),
                next => vec![counted_moves(&walks[period], &walks[next], count(next))],
            };
            Stratum { supply: supplies[period.min(last)].clone(), passes }
        };
        let strata = (0..network.periods).into_par_iter().map(stratum).collect();
        walks.resize(network.periods, walks[last].clone());
        Self { nodes, strata, walks }
    }

    /// Each history's node, by period.
    pub fn rows(&self, histories: &Histories) -> Vec<Vec<u32>> {
        let walk = |(period, PeriodNodes { features, clusters }): (usize, &PeriodNodes)| {
            points(features, histories, period).map(|point| clusters.of(&point)).collect()
        };
        let mut rows: Vec<Vec<u32>> = self.nodes.par_iter().enumerate().map(walk).collect();
        rows.resize(self.strata.len(), rows[rows.len() - 1].clone());
        rows
    }
}

fn features(pipeline: &Pipeline, network: &Network, period: usize) -> Vec<Vec<Features>> {
    let longest = network.plants.iter().map(|plant| plant.periods()).fold(8, usize::max);
    let (penalties, unit) =
        (network.supply.relative_penalties(), pipeline.largest_demand().max(f64::MIN_POSITIVE));
    let of_state = |drug: usize, state: usize| {
        let expected = pipeline.chains[drug].expected_demand(period, state);
        let at =
            |eighths: usize| expected[(eighths.saturating_mul(longest) / 8).min(expected.len() - 1)] / unit;
        from_fn(|i| {
            AHEAD.get(i).map_or_else(|| penalties[drug] * at(WEIGHTED_AHEAD[i - AHEAD.len()]), |&it| at(it))
                as f32
        })
    };
    let states = |drug: usize| 0..pipeline.chains[drug].periods[period].demands.len();
    (0..pipeline.chains.len()).map(|drug| states(drug).map(|state| of_state(drug, state)).collect()).collect()
}

fn points(
    features: &[Vec<Features>],
    histories: &Histories,
    period: usize,
) -> impl Iterator<Item = Features> {
    (0..histories.count()).map(move |history| {
        let drugs = features.iter().zip(histories.states(history, period));
        drugs.fold([0.0; FEATURES], |sum: Features, (states, state)| {
            let more = &states[state];
            from_fn(|i| sum[i] + more[i])
        })
    })
}

fn mean_supply(
    histories: &Histories,
    network: &Network,
    period: usize,
    walk: &[u32],
    nodes: usize,
) -> Vec<f64> {
    let sets = network.supply.sets();
    let (mut sums, mut visits) = (vec![0.0; nodes * sets], vec![0.0; nodes]);
    let (mut demands, mut costs) = (Vec::new(), vec![0.0; sets]);
    for (history, &node) in walk.iter().enumerate() {
        histories.demands(history, period, &mut demands);
        network.supply.costs(&demands, &mut costs);
        sums[node as usize * sets..].iter_mut().zip(&costs).for_each(|(sum, cost)| *sum += cost);
        visits[node as usize] += 1.0;
    }
    sums.iter().enumerate().map(|(cell, sum)| sum / visits[cell / sets]).collect()
}

fn counted_moves(from: &[u32], to: &[u32], targets: usize) -> Transitions {
    let counts = tally(from.iter().zip(to).map(|(&from, &to)| ((from, to), 1.0)).collect());
    let rows = counts.chunk_by(|a, b| a.0.0 == b.0.0).map(|row| {
        let visits: f64 = row.iter().map(|&(_, count)| count).sum();
        row.iter().map(move |&((_, to), count)| (to, count / visits))
    });
    Transitions::new(targets, rows)
}
