//! Kaminsky and Yuen's lemmas, theorems and examples, in their own setting.

use super::*;
use crate::analysis::{Policy, measure};

/// One project as long as the trial, at a constant cost.
fn their_plan(rng: &mut ChaCha8Rng, setup: f64, power: f64) -> (Plan, u32) {
    let n = rng.random_range(4..14);
    let [alpha, beta, cost, penalty] = [5.0, 5.0, 5.0, 30.0].map(|most| rng.random_range(0.5..most));
    let (needed, discount) = (rng.random_range(1..=n), rng.random_range(0.85..1.0));
    let text = format!(
        "trial = {{ outcomes = {n}, prior = {{ alpha = {alpha}, beta = {beta} }}, success.min_successes = {needed} }}\n\
         costs = {{ discount = {discount}, delay_penalty = {penalty}, delay_power = {power} }}\n\
         project = [{{ name = 'a', periods = {n}, cost = {cost}, setup = {setup} }}]"
    );
    (plan(&text), n)
}

fn chance(plan: &Plan, successes: u32, failures: u32) -> f64 {
    solved(plan, &at(plan, successes, failures, 0, false)).solution.success_probability
}

/// The fewest of `known` successes on which to build. Building must be best from there up.
fn threshold(plan: &Plan, known: u32, built: u32, active: bool) -> u32 {
    let builds: Vec<bool> =
        (0..=known).map(|x| solved(plan, &at(plan, x, known - x, built, active)).choice.is_some()).collect();
    assert!(builds.is_sorted(), "{builds:?} in {plan:?}");
    builds.iter().filter(|&&builds| !builds).count() as u32
}

#[test]
fn lemmas_4_2_to_4_4_successes_raise_the_chance_and_failures_lower_it() {
    for mut rng in seeded(40) {
        let (plan, n) = their_plan(&mut rng, 0.0, 1.0);
        for (s, f) in (0..n).flat_map(|s| (0..n - s).map(move |f| (s, f))) {
            let (worse, now, better) =
                (chance(&plan, s, f + 1), chance(&plan, s, f), chance(&plan, s + 1, f));
            assert!(worse <= better + 1e-14 && now <= better + 1e-14 && worse <= now + 1e-14, "{plan:?}");
        }
    }
}

#[test]
fn theorem_5_2_the_threshold_is_that_of_equation_10() {
    for mut rng in seeded(40) {
        let (plan, n) = their_plan(&mut rng, 0.0, 1.0);
        let (cost, penalty) = (plan.firm.projects[0].next_cost(0), plan.firm.penalty.of(1));
        for t in 0..n {
            let pays = |x: u32| {
                cost <= plan.firm.discount.powi((n - t) as i32) * (cost + penalty) * chance(&plan, x, t - x)
            };
            let closed_form = (0..=t).filter(|&x| !pays(x)).count() as u32;
            assert_eq!(threshold(&plan, t, rng.random_range(0..=t), false), closed_form, "{plan:?}");
        }
    }
}

#[test]
fn theorem_5_5_a_setup_cost_opens_a_gap_around_that_threshold() {
    let mut gaps = 0;
    for mut rng in seeded(40) {
        let (free, _) = their_plan(&mut rng.clone(), 0.0, 1.0);
        let (plan, n) = their_plan(&mut rng, 4.0, 1.0);
        // Short of the last period of work, where the paper charges a setup that we do not.
        for t in 1..n {
            let built = rng.random_range(0..t);
            let (going_on, starting) = (threshold(&plan, t, built, true), threshold(&plan, t, built, false));
            assert!((going_on..=starting).contains(&threshold(&free, t, built, false)), "{plan:?}");
            gaps += starting - going_on;
        }
    }
    assert!(gaps > 20);
}

#[test]
fn theorem_5_7_a_convex_penalty_makes_the_laggard_bolder() {
    for mut rng in seeded(15) {
        let (plan, n) = their_plan(&mut rng, 0.0, 1.5);
        for t in 2..n {
            assert!((0..=t).map(|built| threshold(&plan, t, built, false)).is_sorted(), "{plan:?}");
            let value = |x, built| solved(&plan, &at(&plan, x, t - x, built, false)).solution.expected_cost;
            let saving = |x, built| value(x, built) - value(x, built + 1);
            for (x, built) in (0..t).flat_map(|x| (0..t - 1).map(move |built| (x, built))) {
                let saved = saving(x, built);
                assert!(
                    saved >= -1e-9
                        && saving(x + 1, built) >= saved - 1e-9
                        && saving(x, built + 1) <= saved + 1e-9
                );
            }
        }
    }
}

#[test]
fn example_1_the_threshold_falls() {
    let plan = reference("example-1");
    // 26 of 25 outcomes is "never".
    assert_eq!([25, 26, 27].map(|known| threshold(&plan, known, 0, false)), [26, 16, 15]);
}

#[test]
fn example_2_advice_is_not_monotone() {
    let plan = reference("example-2");
    let builds = |built| {
        (0..=10)
            .filter(|&x| solved(&plan, &at(&plan, x, 10 - x, built, false)).choice == Some(0))
            .collect::<Vec<_>>()
    };
    assert_eq!(builds(7), (3..=10).collect::<Vec<_>>());
    assert_eq!(builds(6), (3..=7).collect::<Vec<_>>());
}

#[test]
fn table_1_is_reproduced_exactly() {
    for (name, want) in [("base", [115.63, 33.36, 23.92]), ("setup-convex", [113.23, 32.46, 21.22])] {
        let (mut cost, mut launch, mut penalty, mut waste) = (0.0, 0.0, 0.0, 0.0);
        for k in 0..=10 {
            let prior = format!("alpha = {}, beta = {}", 1 + k, 11 - k);
            let plan =
                plan(&reference_text(name).replace("alpha = 1, beta = 1", &prior).replace("setup = 10", ""));
            let m = measure(&plan, &at(&plan, 0, 0, 0, false), Policy::Optimal, Precision::Exact).unwrap();
            cost += m.expected_cost;
            launch += m.launch_probability;
            penalty += m.launch_probability * m.penalty_given_launch.unwrap();
            waste += (1.0 - m.launch_probability) * m.spend_given_no_launch.unwrap();
        }
        let got = [cost / 11.0, penalty / launch, waste / (11.0 - launch)];
        assert_eq!(got.map(|figure| (figure * 100.0).round() / 100.0), want);
    }
}
