use super::plain::{Plain, Trial, every_strategy};
use super::*;
use crate::analysis::{Policy, Sampling, measure, simulate};
use crate::solver::Action;

fn assert_agrees_with_plain(plan: &Plan, at: &Position, context: &str) {
    let (fast, mut plain) = (solved(plan, at), Plain::new(plan, *at));
    assert_close(fast.solution.expected_cost, plain.root_value(), 1e-8, context);
    for (choice, cost) in if at.left > 0 { plain.root_options() } else { Vec::new() } {
        assert_close(fast.cost_of(choice), cost, 1e-8, context);
    }
}

#[test]
fn random_plans_agree_with_the_plain_recursion() {
    for mut rng in seeded(400) {
        let text = random_plan(&mut rng, 9, 7);
        let mut plan = plan(&text);
        plan.protocol.schedule.review_every = [1, 1, 2, 3][rng.random_range(0..4)];
        let at = random_position(&mut rng, &plan);
        assert_agrees_with_plain(&plan, &at, &format!("{text}{at:?}"));
    }
}

#[test]
fn dropping_far_tails_changes_nothing_even_for_a_long_shot() {
    let one_arm =
        reference_text("phase-3").replace("3000", "600").replace("= 48", "= 5").replace("= 12", "= 1");
    let one_arm = plan(&one_arm.replace("= 54", "= 6").replace("= 24", "= 3"));
    for (successes, failures) in [(0, 0), (165, 75), (120, 120), (215, 25)] {
        assert_agrees_with_plain(&one_arm, &at(&one_arm, successes, failures, 1, true), "one arm");
    }
    let long_shot = at(&one_arm, 120, 120, 0, false);
    let (fast, plain) = (solved(&one_arm, &long_shot).solution, Plain::new(&one_arm, long_shot).root_value());
    assert!(fast.success_probability < 1e-15 && (fast.expected_cost / plain - 1.0).abs() < 1e-8);

    let two_arms =
        reference_text("two-arm").replace("295", "40").replace("307", "36").replace("= 36\n", "= 8\n");
    let two_arms = plan(&two_arms.replace("= 10\n", "= 0\n").replace("= 42", "= 7"));
    assert_agrees_with_plain(&two_arms, &at(&two_arms, 0, 0, 0, false), "two arms");
}

#[test]
fn no_strategy_over_whole_histories_beats_the_recursion() {
    let mut searched = 0;
    for mut rng in seeded(300) {
        let text = random_plan(&mut rng, 3, 3);
        let plan = plan(&text);
        let at = at(&plan, 0, 0, 0, false);
        if at.left <= 3 && plan.protocol.design.outcomes() <= at.trial_left {
            let costs = every_strategy(&plan, &at, 0, Trial::running(at.counts), [0; 3], None);
            searched += costs.len();
            assert_close(
                solved(&plan, &at).solution.expected_cost,
                costs.into_iter().fold(f64::MAX, f64::min),
                1e-10,
                &text,
            );
        }
    }
    assert!(searched > 50_000, "only {searched} strategies");
}

#[test]
fn simulation_agrees_with_the_exact_measures_and_no_policy_beats_its_bounds() {
    let mut errors = Vec::new();
    for (mut rng, seed) in seeded(40).zip(0..) {
        let text = random_plan(&mut rng, 20, 9);
        let plan = plan(&text);
        let at = random_position(&mut rng, &plan);
        let cost = |policy| measure(&plan, &at, policy, Precision::Exact).unwrap().expected_cost;
        assert_close(cost(Policy::Optimal), solved(&plan, &at).solution.expected_cost, 1e-8, &text);
        for policy in Policy::all(&plan.protocol) {
            let bound = cost(if policy == Policy::Optimal { Policy::Hindsight } else { Policy::Optimal });
            assert!(policy == Policy::Hindsight || cost(policy) >= bound - 1e-7, "{policy}\n{text}");
            let sampling = Sampling { trials: 4000, seed, ..Sampling::default() };
            let sample = simulate(&plan, &at, policy, sampling, Precision::Exact).unwrap();
            if (0.02..0.98).contains(&sample.launch_probability) && sample.standard_error > 1e-9 {
                errors.push((sample.mean_cost - cost(policy)) / sample.standard_error);
            }
        }
    }
    let spread = (errors.iter().map(|z| z * z).sum::<f64>() / errors.len() as f64).sqrt();
    assert!(
        errors.len() > 150 && errors.iter().all(|z| z.abs() < 4.0) && spread < 1.3,
        "{spread} {errors:?}"
    );
}

#[test]
fn a_true_rate_sets_the_chance_of_a_launch() {
    let plan = reference("example-2");
    let sampling = Sampling { true_rates: [Some(0.5), None], ..Sampling::default() };
    let sample =
        simulate(&plan, &at(&plan, 0, 0, 0, false), Policy::AfterReadout, sampling, Precision::Exact)
            .unwrap();
    // P(Binomial(48, 1/2) >= 24), and then the whole of the expedited project is late.
    assert!((sample.launch_probability - 0.5573).abs() < 0.015);
    assert_eq!((sample.delay_probability, sample.mean_restarts), (Some(1.0), 0.0));
    assert_close(sample.mean_delay.unwrap(), 36.0, 1e-12, "");
    assert_eq!(sample.projects[1].used, sample.launch_probability);
}

#[test]
fn the_answer_is_the_same_to_the_bit_on_any_number_of_threads() {
    let plan = reference("phase-3");
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solved(&plan, &at(&plan, 1370, 630, 20, true)).solution)
    };
    assert_eq!(on(1), on(5));
}

#[test]
fn each_action_has_its_meaning() {
    let action = |plan: &Plan, s, f, built, active| {
        solved(plan, &at(plan, s, f, built, active)).solution.recommendation.action
    };
    let plan = reference("example-2");
    assert_eq!(action(&plan, 0, 0, 0, false), Action::Build);
    assert_eq!(action(&plan, 2, 8, 7, true), Action::Pause);
    assert_eq!(action(&plan, 2, 8, 7, false), Action::Wait);
    assert_eq!(action(&plan, 12, 4, 2, false), Action::Switch);
    assert_eq!(action(&plan, 20, 10, 48, true), Action::Ready);
    assert_eq!(action(&plan, 2, 25, 7, true), Action::Abandon);
}

#[test]
fn a_tie_keeps_what_the_firm_is_doing() {
    // A launch is certain, money is free and there is slack: now or later costs the same.
    let text = "trial = { outcomes = 9, success = { min_successes = 0 } }\ncosts.delay_penalty = 5\n\
                project = [{ name = 'a', periods = 4, cost = 1 }]";
    let plan = plan(text);
    assert_eq!(
        [true, false].map(|active| solved(&plan, &at(&plan, 1, 0, 1, active)).choice),
        [Some(0), None]
    );
}

#[test]
fn too_large_a_plan_is_refused_with_what_to_change() {
    let project = |i| format!("[[project]]\nname = 'p{i}'\nperiods = 900\ncost = 1\nsetup = 1\n");
    let head = "trial = { outcomes = 1000, success = { min_successes = 500 } }\ncosts.delay_penalty = 5\n";
    let plan = plan(&(0..3).fold(head.to_owned(), |text, i| text + &project(i)));
    let error = advise(&plan, &at(&plan, 0, 0, 0, false), Precision::Auto).unwrap_err().to_string();
    assert!(error.contains("too large") && error.contains("schedule.periods"), "{error}");
}
