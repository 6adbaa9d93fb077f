//! `replan:M`: the practice that Kaminsky and Yuen observed.
//!
//! Every M periods the firm plans as if the expected demand were certain. Work under way goes on to its end.

use super::schedule::{Booking, Planner, planning_effort};
use crate::portfolio::drugs::{Histories, Pipeline};
use crate::portfolio::plants::{JointSite, Network, PlantChoice};

/// Roughly the nanoseconds that one history takes.
pub fn effort(pipeline: &Pipeline, network: &Network, every: usize) -> f64 {
    let plans = (0..network.periods).step_by(every).take_while(|&period| has_news(pipeline, period, every));
    let periods: usize = plans.map(|period| network.periods - period).sum();
    periods as f64 * planning_effort(network, pipeline.chains.len())
}

/// A plan that would rest on the same facts as the last one would only repeat it.
fn has_news(pipeline: &Pipeline, period: usize, every: usize) -> bool {
    period < pipeline.settled() + every
}

pub fn course(histories: &Histories, history: usize, network: &Network, every: usize) -> Vec<JointSite> {
    let (mut site, mut bookings, mut planned) = (network.today, Vec::new(), 0);
    let step = |period: usize| {
        if period.is_multiple_of(every) && has_news(histories.pipeline, period, every) {
            let supply = &forecast_supply(histories, history, network, period);
            let under_way = network.plants.iter().zip(site).map(|(plant, state)| plant.is_under_way(state));
            let starts = under_way.map(|is_under_way| is_under_way.then_some(0)).collect();
            bookings =
                Planner { network, site, periods: network.periods - period, supply }.within_budget(starts);
            planned = period;
        }
        site = carry_out(network, &site, &bookings, period - planned);
        site
    };
    (0..network.periods).map(step).collect()
}

fn forecast_supply(histories: &Histories, history: usize, network: &Network, period: usize) -> Vec<f64> {
    let states = histories.pipeline.chains.iter().zip(histories.states(history, period));
    let expected: Vec<&[f64]> = states.map(|(chain, state)| chain.expected_demand(period, state)).collect();
    let (periods, sets) = (expected.iter().map(|it| it.len()).max().unwrap_or(1), network.supply.sets());
    let (mut supply, mut demands) = (vec![0.0; periods * sets], Vec::new());
    for (ahead, costs) in supply.chunks_mut(sets).enumerate() {
        demands.clear();
        demands.extend(expected.iter().map(|it| it[ahead.min(it.len() - 1)]));
        network.supply.costs(&demands, costs);
    }
    supply
}

/// Work that was under way today may be more than the budget allows. Then the later project waits.
fn carry_out(network: &Network, site: &JointSite, bookings: &[Booking], period: usize) -> JointSite {
    let mut choices: Vec<PlantChoice> = bookings.iter().map(|booking| booking.choice(period)).collect();
    let mut spent = 0.0;
    for (plant, choice) in choices.iter_mut().enumerate() {
        match network.plants[plant].after(site[plant], *choice) {
            Some(next) if network.affords(spent + next.building) => spent += next.building,
            _ => *choice = PlantChoice::Hold,
        }
    }
    network.after(site, |plant| choices[plant])
}
