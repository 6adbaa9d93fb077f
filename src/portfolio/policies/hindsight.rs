//! `hindsight`: the cost to a firm that knows every launch in advance.

use rayon::prelude::*;

use super::schedule::{Planner, course, planning_effort};
use crate::portfolio::drugs::{Histories, Pipeline, Transitions};
use crate::portfolio::optimiser::{Reachable, Stratum, sweep_effort, values_today};
use crate::portfolio::plants::Network;

/// Under a budget, each history needs a sweep of every site. If those are too many, the budget is left
/// out, which keeps the cost a lower bound.
pub fn heeds_budget(network: &Network) -> bool {
    !network.has_tight_budget() || Reachable::new(network).is_small(network)
}

fn needs_a_sweep(network: &Network) -> bool {
    network.has_tight_budget() && heeds_budget(network)
}

/// Roughly the nanoseconds that one history takes.
pub fn effort(pipeline: &Pipeline, network: &Network) -> f64 {
    match needs_a_sweep(network) {
        true => sweep_effort(network, 8.0, Reachable::new(network).total()) / 8.0,
        false => network.periods as f64 * planning_effort(network, pipeline.chains.len()),
    }
}

/// One for each history.
pub fn costs(histories: &Histories, network: &Network) -> Vec<f64> {
    if needs_a_sweep(network) {
        return swept_costs(histories, network);
    }
    let (settled, sets) = (histories.pipeline.settled(), network.supply.sets());
    let cost = |history: usize| {
        let supply = &supply(histories, network, (0..=settled).map(|period| (history, period)));
        let bookings =
            Planner { network, site: network.today, periods: network.periods, supply }.ignoring_budget();
        network.cost_of(course(network, &bookings), |period, ready| {
            supply[period.min(settled) * sets + usize::from(ready)]
        })
    };
    (0..histories.count()).into_par_iter().map(cost).collect()
}

fn swept_costs(histories: &Histories, network: &Network) -> Vec<f64> {
    let sites = Reachable::new(network).all();
    // Each history is a row, and so many at once take about 400 MB.
    let at_once = (25_000_000 / sites[sites.len() - 1].len()).max(8);
    let sweep = |first: usize| {
        let rows = first..histories.count().min(first + at_once);
        values_today(network, &sites, |period| Stratum {
            supply: supply(histories, network, rows.clone().map(|history| (history, period))),
            passes: (period + 1 == network.periods)
                .then(|| Transitions::merging(rows.len()))
                .into_iter()
                .collect(),
        })
    };
    (0..histories.count()).step_by(at_once).flat_map(sweep).collect()
}

/// For each history and period given, the cost of supply from each set of plants.
fn supply(histories: &Histories, network: &Network, times: impl Iterator<Item = (usize, usize)>) -> Vec<f64> {
    let (mut supply, mut demands, mut costs) = (Vec::new(), Vec::new(), vec![0.0; network.supply.sets()]);
    for (history, period) in times {
        histories.demands(history, period, &mut demands);
        network.supply.costs(&demands, &mut costs);
        supply.extend(&costs);
    }
    supply
}
