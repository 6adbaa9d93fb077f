use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::random::{Shape, random_portfolio};
use super::{assert_close, portfolio};
use crate::portfolio::{PolicyCost, Portfolio, PortfolioPolicy, PortfolioSettings, PortfolioState};

const SMALL: Shape = Shape { drugs: 1..=3, projects: 1..=3, building: 5, intricate: 2 };

fn random_state(seed: u64, portfolio: &Portfolio) -> PortfolioState {
    let (mut random, mut state) = (ChaCha8Rng::seed_from_u64(seed), PortfolioState::default());
    for plant in portfolio.plants.iter().filter(|_| seed % 4 > 1) {
        state.built.insert(plant.name.clone(), random.random_range(0..=plant.periods() as u32));
        state.active.extend(random.random_bool(0.5).then(|| plant.name.clone()));
    }
    state
}

fn compare(text: &str, seed: u64, policies: &[PortfolioPolicy], simulated: Option<u32>) -> Vec<PolicyCost> {
    let portfolio = portfolio(text);
    portfolio
        .compare(&random_state(seed, &portfolio), policies, simulated, PortfolioSettings::default())
        .unwrap()
        .policies
}

#[test]
fn hindsight_is_never_above_optimal_nor_optimal_above_the_others() {
    let mut gaps = [0; 3];
    for seed in 0..150 {
        let text = random_portfolio(seed, &SMALL);
        let costs = compare(&text, seed, &[], None);
        let [optimal, commit_once, replan, hindsight] = [0, 1, 2, 3].map(|i| costs[i].expected_cost);
        assert!(costs.iter().all(|cost| !cost.approximate), "{text}");
        for (gap, count) in
            [commit_once - optimal, replan - optimal, optimal - hindsight].into_iter().zip(&mut gaps)
        {
            assert!(gap > -1e-9 * optimal.abs().max(1.0), "{costs:?}\n{text}");
            *count += usize::from(gap > 1e-6);
        }
    }
    assert!(gaps.iter().all(|&count| count > 75), "{gaps:?}");
}

#[test]
fn a_simulation_agrees_with_each_policys_computed_cost() {
    for seed in 0..40 {
        // With more drugs, some of the computed costs are samples themselves.
        let text = random_portfolio(seed, &Shape { drugs: 1..=7, ..SMALL });
        for cost in compare(&text, seed, &[], Some(4000)) {
            let simulation = cost.simulation.as_ref().unwrap();
            let error = simulation.standard_error.hypot(cost.standard_error.unwrap_or(0.0));
            assert!(
                (simulation.mean_cost - cost.expected_cost).abs() <= 4.5 * error + 1e-6,
                "{cost:?}\n{text}"
            );
            assert!(error < 0.02 * cost.expected_cost.abs().max(20.0), "{cost:?}");
        }
    }
}

#[test]
fn with_nothing_to_learn_every_policy_costs_the_same() {
    for seed in 0..150 {
        let mut text = random_portfolio(seed, &Shape { drugs: 1..=5, intricate: 0, ..SMALL });
        text = text.replace("probability = 0.", "probability = 1.00000000000000000");
        let costs = compare(&text, seed, &[], None);
        assert!(
            costs[0].expected_cost > 0.0 || seed % 4 > 1 || seed % 2 == 0,
            "with no plant, demand costs something"
        );
        // Replan finishes what is under way, and books a budget one project at a time.
        let is_free = |cost: &&PolicyCost| {
            !matches!(cost.policy, PortfolioPolicy::Replan(_)) || (seed % 4 < 2 && seed % 3 < 2)
        };
        costs
            .iter()
            .filter(is_free)
            .for_each(|cost| assert_close(cost.expected_cost, costs[0].expected_cost, &text));
    }
}

#[test]
fn replan_builds_for_the_expected_demand_and_finishes_what_it_starts() {
    let text = "schedule.periods = 10\nproject = [{ name = 'plant', periods = 4, cost = 2, capacity = 2 }]\n\
                drug = [{ name = 'drug', demand = 2, delay_penalty = 3, gates = [{ probability = 0.5, periods = 2 }, \
                { probability = 1, periods = 2 }] }]";
    let costs = compare(text, 0, &[PortfolioPolicy::Replan(1), PortfolioPolicy::Optimal], None);
    // Both start at once. After a failure the optimum stops, with half of the 8 spent.
    assert_eq!([costs[0].expected_cost, costs[1].expected_cost], [8.0, 6.0]);
}
