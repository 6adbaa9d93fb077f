use super::*;
use crate::analysis::{Policy, Sampling, measure, simulate};

fn large(n: u32) -> Plan {
    plan(&reference_text("two-arm").replace("295", &n.to_string()).replace("307", &n.to_string()))
}

fn position(plan: &Plan, counts: [(u32, u32); 2], built: u32) -> Position {
    let counts = counts.map(|(successes, failures)| Counts::new(successes, failures));
    let site = Site { built: [built, 0, 0], ..Site::default() };
    Position::new(
        &plan.protocol,
        counts,
        plan.protocol.outcome_clock(counts[0].total() + counts[1].total()),
        site,
    )
}

#[test]
fn the_grid_is_within_one_percent_of_exact() {
    let plan = large(700);
    for (counts, built) in
        [([(0, 0), (0, 0)], 0), ([(270, 80), (255, 95)], 10), ([(420, 130), (410, 140)], 5)]
    {
        let at = position(&plan, counts, built);
        let (exact, grid) = (solved(&plan, &at), advise(&plan, &at, Precision::Approximate).unwrap());
        assert!(grid.solution.approximate && !exact.solution.approximate);
        assert_eq!(grid.solution.success_probability, exact.solution.success_probability);
        for choice in [None, Some(0)] {
            assert_close(grid.cost_of(choice), exact.cost_of(choice), 0.01, "");
        }
    }
}

#[test]
fn a_very_large_trial_goes_to_the_grid_and_true_trials_bear_its_policy_out() {
    let plan = large(9700);
    let at = position(&plan, [(1900, 550), (1840, 590)], 4);
    let expected = measure(&plan, &at, Policy::Optimal, Precision::Auto).unwrap();
    let sample = simulate(&plan, &at, Policy::Optimal, Sampling::default(), Precision::Auto).unwrap();
    assert!(expected.approximate);
    assert!(
        (sample.mean_cost - expected.expected_cost).abs() < 3.0 * sample.standard_error,
        "{sample:?} {expected:?}"
    );
}

#[test]
fn the_grid_gives_finite_costs_on_any_plan() {
    for mut rng in seeded(60) {
        let text = random_plan(&mut rng, 30, 5);
        let plan = plan(&text);
        let at = random_position(&mut rng, &plan);
        for policy in [Policy::Optimal, Policy::NoLearning] {
            assert!(
                measure(&plan, &at, policy, Precision::Approximate).unwrap().expected_cost.is_finite(),
                "{text}"
            );
        }
    }
}

#[test]
fn the_grid_is_within_one_percent_under_a_mixture_prior() {
    let example = include_str!("../../../config/two-arm.plan.toml");
    let plan = plan(&example[..example.rfind("[[project]]").unwrap()]);
    for counts in [[(0, 0), (0, 0)], [(14, 26), (7, 13)], [(70, 90), (27, 53)]] {
        let at = position(&plan, counts, 0);
        let grid = advise(&plan, &at, Precision::Approximate).unwrap();
        assert_close(grid.cost_of(None), solved(&plan, &at).cost_of(None), 0.01, "");
    }
}
