//! The expected cost of supply from fixed plants, with no walk through every scenario.
//!
//! A drug is served once those with higher penalties have been. So only the distribution of their total
//! demand matters, and adding one drug at a time gives that.

use super::supply::Supply;

/// Beyond so many totals, they are put on a grid of this size. That errs by about one part in ten million.
const MOST_TOTALS: usize = 4096;

/// For every set of plants. Each drug has the demands that it may have, with their chances.
pub fn expected_costs(supply: &Supply, demands: &[Vec<(f64, f64)>]) -> Vec<f64> {
    let capacity = supply.sets.last().map_or(0.0, |all| all.capacity);
    let (mut totals, mut met) = (vec![(0.0, 1.0)], vec![0.0; supply.sets()]);
    let mut costs = vec![0.0; supply.sets()];
    for &(drug, penalty) in &supply.drugs {
        totals = add(&totals, &demands[drug], capacity);
        let with_drug = expected_met(supply, &totals);
        let more = |ready: usize| with_drug[ready] - met[ready];
        costs[0] += penalty * demands[drug].iter().map(|(amount, chance)| amount * chance).sum::<f64>();
        for set in &supply.sets {
            costs[set.ready] += (penalty - set.running_cost).max(0.0) * (more(set.ready) - more(set.rest));
        }
        met = with_drug;
    }
    // So far each set has only what its dearest plant saves.
    supply.sets.iter().for_each(|set| costs[set.ready] = costs[set.rest] - costs[set.ready]);
    costs
}

/// The distribution of a sum, in order. No plant can tell totals above `capacity` apart.
fn add(totals: &[(f64, f64)], demands: &[(f64, f64)], capacity: f64) -> Vec<(f64, f64)> {
    let shifted = |&(amount, p): &(f64, f64)| {
        totals.iter().map(move |(total, q)| ((total + amount).min(capacity), p * q))
    };
    let mut sums: Vec<(f64, f64)> = demands.iter().flat_map(shifted).collect();
    sums.sort_by(|a, b| a.0.total_cmp(&b.0));
    let merge = |same: &[(f64, f64)]| (same[0].0, same.iter().map(|sum| sum.1).sum());
    let sums: Vec<(f64, f64)> = sums.chunk_by(|a, b| a.0 == b.0).map(merge).collect();
    if sums.len() <= MOST_TOTALS {
        return sums;
    }
    let step = sums[sums.len() - 1].0 / (MOST_TOTALS - 1) as f64;
    let mut grid: Vec<(f64, f64)> = (0..MOST_TOTALS).map(|i| (i as f64 * step, 0.0)).collect();
    for (total, chance) in sums {
        let below = ((total / step) as usize).min(MOST_TOTALS - 2);
        let share = total / step - below as f64;
        grid[below].1 += chance * (1.0 - share);
        grid[below + 1].1 += chance * share;
    }
    grid
}

/// How much of the total each set of plants can be expected to meet.
fn expected_met(supply: &Supply, totals: &[(f64, f64)]) -> Vec<f64> {
    let (mut met, mut totals) = (vec![0.0; supply.sets()], totals.iter().peekable());
    let (mut within, mut beyond) = (0.0, 1.0);
    for set in &supply.sets {
        while let Some((total, chance)) = totals.next_if(|it| it.0 <= set.capacity) {
            (within, beyond) = (within + total * chance, beyond - chance);
        }
        met[set.ready] = within + if totals.peek().is_some() { beyond * set.capacity } else { 0.0 };
    }
    met
}
