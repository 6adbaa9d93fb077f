//! The exact rows: one for each combination of the drugs' states. The last drug varies fastest.
//!
//! Once every gate has ended, many scenarios differ only in costs that no choice can change. Those share a row.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::sweep::{Stratum, sweep_effort};
use crate::portfolio::drugs::{Histories, Pipeline, Transitions};
use crate::portfolio::plants::{Network, Supply};

/// One pass takes the expectation over several drugs, while a row mixes at most about so many others.
const MOST_SPREAD: f64 = 6.0;

fn moves(pipeline: &Pipeline, period: usize) -> Vec<&Transitions> {
    pipeline.chains.iter().map(|chain| &chain.periods[period].moves).collect()
}

/// The drugs of each pass. Only those whose gate can end need one, and those that shrink the matrix go first.
fn passes(moves: &[&Transitions]) -> Vec<(Vec<usize>, f64)> {
    let growth = |&drug: &usize| moves[drug].states() as f64 / moves[drug].targets as f64;
    let mut drugs: Vec<usize> = (0..moves.len()).filter(|&drug| !moves[drug].is_identity()).collect();
    drugs.sort_by(|a, b| growth(a).total_cmp(&growth(b)));
    let mut passes: Vec<(Vec<usize>, f64)> = Vec::new();
    for drug in drugs {
        match passes.last_mut() {
            Some((drugs, spread)) if *spread * moves[drug].spread() <= MOST_SPREAD => {
                drugs.push(drug);
                *spread *= moves[drug].spread();
            }
            _ => passes.push((vec![drug], moves[drug].spread())),
        }
    }
    passes
}

pub struct Scenarios<'a> {
    pipeline: &'a Pipeline,
    network: &'a Network,
    /// The first period with every gate ended. The shared rows come after it.
    settled: usize,
    /// Each of that period's scenarios' shared row, and the cost in each period that the row leaves out.
    shares: Vec<(u32, f64)>,
    shared_supply: Vec<f64>,
}

impl<'a> Scenarios<'a> {
    pub fn new(pipeline: &'a Pipeline, network: &'a Network) -> Self {
        let (settled, sets) = (pipeline.settled(), network.possible_sets());
        let supply = supply_costs(pipeline, &network.supply, settled);
        let mut rows: IndexMap<Vec<i64>, &[f64], foldhash::fast::FixedState> = IndexMap::default();
        // Rounding must not keep like rows apart.
        let grain = 1e-13 * supply.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let shares = supply.chunks(network.supply.sets()).map(|costs| {
            let savings = sets[1..].iter().map(|&set| ((costs[sets[0]] - costs[set]) / grain).round() as i64);
            let row = rows.entry(savings.collect());
            (row.index() as u32, costs[sets[0]] - row.or_insert(costs)[sets[0]])
        });
        let shares = shares.collect();
        Self {
            pipeline,
            network,
            settled,
            shares,
            shared_supply: rows.into_values().flatten().copied().collect(),
        }
    }

    pub fn stratum(&self, period: usize) -> Stratum {
        let Network { supply, periods, discount, .. } = self.network;
        let (later, shared) = (periods - 1 - period, self.shared_supply.len() / supply.sets());
        if period > self.settled {
            let passes = (later == 0).then(|| Transitions::merging(shared));
            return Stratum { supply: self.shared_supply.clone(), passes: passes.into_iter().collect() };
        }
        let mut costs = supply_costs(self.pipeline, supply, period);
        if period < self.settled || later == 0 {
            return Stratum { supply: costs, passes: joint_passes(self.pipeline, period) };
        }
        let annuity = (0..later).fold(0.0, |sum, _| discount * (1.0 + sum));
        for (costs, (_, left_out)) in costs.chunks_mut(supply.sets()).zip(&self.shares) {
            costs.iter_mut().for_each(|cost| *cost += annuity * left_out);
        }
        let sharing = Transitions::new(shared, self.shares.iter().map(|&(row, _)| [(row, 1.0)]));
        Stratum { supply: costs, passes: vec![sharing] }
    }

    /// Each history's row, by period.
    pub fn rows(&self, histories: &Histories) -> Vec<Vec<u32>> {
        let row = |history: usize, period: usize| {
            let states = self.pipeline.chains.iter().zip(histories.states(history, period));
            let row = states.fold(0, |row, (chain, state)| row * chain.periods[period].demands.len() + state);
            if period > self.settled { self.shares[row].0 } else { row as u32 }
        };
        let periods = (0..self.pipeline.periods).into_par_iter();
        periods.map(|period| (0..histories.count()).map(|history| row(history, period)).collect()).collect()
    }
}

fn joint_passes(pipeline: &Pipeline, period: usize) -> Vec<Transitions> {
    let moves = moves(pipeline, period);
    let mut states: Vec<usize> = moves.iter().map(|moves| moves.targets).collect();
    let pass = |(drugs, _): (Vec<usize>, f64)| {
        (0..moves.len()).fold(Transitions::identity(1), |joint, drug| match states[drug] {
            _ if drugs.contains(&drug) => {
                states[drug] = moves[drug].states();
                joint.beside(moves[drug])
            }
            1 => joint,
            states => joint.beside(&Transitions::identity(states)),
        })
    };
    passes(&moves).into_iter().map(pass).collect()
}

fn supply_costs(pipeline: &Pipeline, supply: &Supply, period: usize) -> Vec<f64> {
    let drugs: Vec<&[f64]> = pipeline.chains.iter().map(|chain| &chain.periods[period].demands[..]).collect();
    let mut costs = vec![0.0; drugs.iter().map(|it| it.len()).product::<usize>() * supply.sets()];
    let rows = costs.par_chunks_mut(supply.sets()).enumerate().with_min_len(512);
    rows.for_each_init(
        || vec![0.0; drugs.len()],
        |demands, (row, costs)| {
            let mut rest = row as u32;
            for (demand, states) in demands.iter_mut().zip(&drugs).rev() {
                (*demand, rest) = (states[(rest % states.len() as u32) as usize], rest / states.len() as u32);
            }
            supply.costs(demands, costs);
        },
    );
    costs
}

/// The effort of a sweep over so many `sites` in each period, and the bytes that its rows take.
pub fn exact_size(pipeline: &Pipeline, network: &Network, sites: &[f64]) -> (f64, f64) {
    let (mut effort, mut bytes, sets) = (0.0, 0.0_f64, network.supply.sets() as f64);
    let settled = pipeline.settled();
    for (period, &sites) in sites.iter().enumerate() {
        let moves = moves(pipeline, period);
        let mut rows: f64 = moves.iter().map(|moves| moves.targets as f64).product();
        let (mut most_rows, mut entries) = (rows, 0.0);
        for (drugs, spread) in passes(&moves) {
            rows *=
                drugs.iter().map(|&it| moves[it].states() as f64 / moves[it].targets as f64).product::<f64>();
            effort += rows * (sites * (1.0 + 0.2 * spread) + 50.0 * spread);
            (most_rows, entries) = (most_rows.max(rows), entries + rows * spread);
        }
        effort += match period > settled {
            // It cannot be known beforehand how many rows will be shared.
            true => sweep_effort(network, rows.min(64.0 + rows / 4.0), sites),
            false => sweep_effort(network, rows, sites) + rows * (15.0 * moves.len() as f64 + 20.0 * sets),
        };
        bytes = bytes.max(16.0 * most_rows * (sites + 3.0) + 32.0 * entries + 32.0 * rows * sets);
    }
    (effort, bytes)
}
