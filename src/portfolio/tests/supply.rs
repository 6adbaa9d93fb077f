use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::assert_close;
use crate::portfolio::plants::{Plant, Supply, WorkCosts, expected_costs};

fn random_supply(random: &mut ChaCha8Rng, drugs: usize) -> Supply {
    // Few values, so that penalties and running costs often tie.
    let penalties: Vec<f64> = (0..drugs).map(|_| random.random_range(0..5).into()).collect();
    let plant = |_| Plant {
        name: String::new(),
        costs: WorkCosts::new(Vec::new()),
        setup: 0.0,
        capacity: random.random_range(1..30).into(),
        running_cost: random.random_range(0..4).into(),
        upkeep: 0.0,
        salvage: 0.0,
        exit_cost: 0.0,
    };
    Supply::new(&penalties, &(0..4).map(plant).collect::<Vec<_>>())
}

#[test]
fn every_set_of_plants_at_once_costs_what_each_does_alone() {
    let random = &mut ChaCha8Rng::seed_from_u64(1);
    for _ in 0..500 {
        let supply = random_supply(random, 5);
        let demands: Vec<f64> = (0..5).map(|_| random.random_range(-10..30).max(0).into()).collect();
        let mut costs = [f64::NAN; 16];
        supply.costs(&demands, &mut costs);
        (0..)
            .zip(costs)
            .for_each(|(set, cost)| assert_close(cost, supply.cost(&demands, set), &format!("{supply:?}")));
    }
}

#[test]
fn the_expected_cost_of_supply_is_the_mean_over_every_scenario() {
    let random = &mut ChaCha8Rng::seed_from_u64(2);
    // Fourteen drugs have more totals than are kept apart.
    for (drugs, tolerance) in [(1, 1e-12), (3, 1e-12), (6, 1e-12), (14, 1e-6), (14, 1e-6)] {
        let supply = random_supply(random, drugs);
        let mut demand = |_| {
            let chance = random.random_range(0.1..0.9);
            vec![(0.0, 1.0 - chance), (random.random_range(1.0..9.0), chance)]
        };
        let demands: Vec<Vec<(f64, f64)>> = (0..drugs).map(&mut demand).collect();
        for (set, got) in (0..).zip(expected_costs(&supply, &demands)) {
            let weighted = |scenario: usize| {
                let (amounts, chances): (Vec<f64>, Vec<f64>) =
                    (0..drugs).map(|i| demands[i][scenario >> i & 1]).unzip();
                chances.iter().product::<f64>() * supply.cost(&amounts, set)
            };
            let want: f64 = (0..1 << drugs).map(weighted).sum();
            assert!((got - want).abs() <= tolerance * want.max(10.0), "{got} is not {want}");
        }
    }
}
