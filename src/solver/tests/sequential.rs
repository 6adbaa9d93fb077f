//! Looks, scores and uncertain dates.

use super::plain::Plain;
use super::*;
use crate::analysis::{Policy, Sampling, measure, price_of_the_blind, simulate};
use crate::model::State;
use crate::solver::{Care, TrialAhead, timetable};

#[test]
fn random_plans_with_looks_agree_with_the_plain_recursion() {
    let mut stopping = 0;
    for mut rng in seeded(500) {
        let text = with_looks(&random_plan(&mut rng, 9, 6), &mut rng);
        let mut plan = plan(&text);
        plan.protocol.schedule.review_every = [1, 1, 2][rng.random_range(0..3)];
        let mut at = random_position(&mut rng, &plan);
        if rng.random() {
            at.held = Default::default();
        }
        let (fast, mut plain) = (solved(&plan, &at), Plain::new(&plan, at));
        let context = format!("{text}{at:?}");
        assert_close(fast.solution.expected_cost, plain.root_value(), 1e-8, &context);
        let looks = &fast.solution.looks;
        assert_close(looks.iter().map(|look| look.passes + look.fails).sum(), 1.0, 1e-9, &context);
        stopping += usize::from(looks[..looks.len() - 1].iter().any(|look| look.passes + look.fails > 0.01));
    }
    assert!(stopping > 100, "only {stopping} could stop early");
}

/// Every endpoint, in either view, with looks, and half of them with an uncertain date.
fn random_cases(cases: u64) -> impl Iterator<Item = (Plan, Position, String)> {
    seeded(cases).zip(0..).map(|(mut rng, i)| {
        let mut text = random_plan(&mut rng, 24, 8);
        let mut state = State::default();
        let known = rng.random_range(0..60) * rng.random_range(0..=1);
        let trial = match i % 3 {
            0 => None,
            1 => {
                (state.events, state.hazard_ratio) = (known, Some(rng.random_range(0.5..0.9)));
                Some(
                    "endpoint = 'time-to-event'\nevents = 100\nsuccess = { test = 'log-rank', level = 0.05 }\n\
                     prior = [{ hazard_ratio = 0.6, sd = 0.15 }, { hazard_ratio = 1, sd = 0.3 }]",
                )
            }
            _ => {
                (state.outcomes, state.difference) = (known, Some(rng.random_range(-4.0..0.0)));
                Some(
                    "endpoint = 'continuous'\noutcomes = 60\ncontrol.outcomes = 30\nbetter = 'lower'\nsd = 5\n\
                     success = { test = 'z', level = 0.05, margin = -0.5 }\nprior = { difference = -2, sd = 1.5 }",
                )
            }
        };
        if let Some(trial) = trial {
            text = format!("[trial]\n{trial}\n{}", &text[text.find("[schedule]").unwrap()..]);
        }
        text = with_looks(&text, &mut rng);
        let is_pooled = i % 5 == 4;
        if is_pooled || known == 0 {
            (state.hazard_ratio, state.difference) = (None, None);
        }
        if is_pooled {
            text = text.replace("[trial]\n", "[trial]\nview = 'pooled'\n");
        }
        if i % 2 == 1 {
            text = text.replace("[schedule]\n", "[schedule]\nstart = 2030-01-01\nperiod = 'month'\nforecast = true\n");
        }
        if i % 12 == 1 {
            text = text.replace("[trial]\n", "[trial]\naccrual = { subjects = 200, periods = 2, median = 3 }\n");
        }
        let plan = plan(&text);
        let at = state.position(&plan).unwrap();
        (plan, at, format!("{text}{state:?}"))
    })
}

#[test]
fn simulation_agrees_with_every_policy_for_every_endpoint_with_looks_and_uncertain_dates() {
    let mut errors = [Vec::new(), Vec::new(), Vec::new()];
    for ((plan, at, context), seed) in random_cases(36).zip(0..) {
        for policy in Policy::all(&plan.protocol) {
            let want = measure(&plan, &at, policy, Precision::Auto).unwrap();
            let sampling = Sampling { trials: 3000, seed, ..Sampling::default() };
            let sample = simulate(&plan, &at, policy, sampling, Precision::Auto).unwrap();
            let spread = (want.launch_probability * (1.0 - want.launch_probability) / 3000.0).sqrt();
            assert!(
                (sample.launch_probability - want.launch_probability).abs() <= 4.0 * spread + 1e-3,
                "{context}"
            );
            if (0.02..0.98).contains(&sample.launch_probability) && sample.standard_error > 1e-9 {
                let error = (sample.mean_cost - want.expected_cost) / sample.standard_error;
                assert!(error.abs() < 4.0, "{policy} is {error} standard errors off\n{context}");
                errors[seed as usize % 3].push(error);
            }
        }
    }
    for errors in errors {
        let spread = (errors.iter().map(|z| z * z).sum::<f64>() / errors.len() as f64).sqrt();
        assert!(errors.len() >= 60 && spread < 1.5, "{spread} {errors:?}");
    }
}

#[test]
fn hindsight_is_never_above_optimal_nor_optimal_above_blind() {
    let mut strict = 0;
    for (plan, at, context) in random_cases(90) {
        let cost = |policy| measure(&plan, &at, policy, Precision::Auto).unwrap().expected_cost;
        // The advice has no guard, so it shows that the recursion itself keeps the order.
        let advised = advise(&plan, &at, Precision::Auto).unwrap().solution.expected_cost;
        let [least, optimal, most] = [Policy::Hindsight, Policy::Optimal, Policy::Blind].map(cost);
        let slack = 1e-8 * most.abs() + 1e-10;
        assert!(least <= optimal + slack && optimal <= most + slack, "{least} {optimal} {most}\n{context}");
        assert!((advised - optimal).abs() <= 1e-4 * optimal.abs() + 1e-6, "{advised} {optimal}\n{context}");
        strict += usize::from(least + 0.01 < optimal && optimal + 0.01 < most);
    }
    assert!(strict > 20, "only {strict} cases tell the three apart");
}

#[test]
fn the_hazards_give_each_test_the_dates_that_are_forecast() {
    let mut forked = 0;
    for (plan, at, context) in random_cases(60) {
        let arrivals = TrialAhead::new(&plan.protocol, &at, Care::Auto).unwrap().arrivals;
        let (stations, last) = (timetable(&arrivals), arrivals.tests.len() - 1);
        let (mut masses, mut falls) =
            (vec![0.0; stations.len()], vec![vec![0.0; last + 1]; arrivals.periods()]);
        masses[0] = 1.0;
        for (i, station) in stations.iter().enumerate() {
            station.test().into_iter().for_each(|test| falls[station.period][test] += masses[i]);
            falls[station.period][last] += masses[i] * station.readout;
            for &(next, chance) in &station.next {
                assert!(
                    next > i && (0..2).all(|arm| stations[next].known[arm] >= station.known[arm]),
                    "{context}"
                );
                masses[next] += masses[i] * (1.0 - station.readout) * chance;
            }
            forked += usize::from(station.next.len() > 1);
        }
        for (period, tests) in falls.iter().enumerate() {
            for (test, &chance) in tests.iter().enumerate() {
                assert_close(chance, arrivals.falls(period, test), 1e-9, &context);
            }
        }
    }
    assert!(forked > 100, "{forked}");
}

fn sequential(name: &str, edits: &[(&str, &str)]) -> Plan {
    let text = std::fs::read_to_string(format!(
        "{}/tests/reference/sequential/{name}.toml",
        env!("CARGO_MANIFEST_DIR")
    ));
    plan(&edits.iter().fold(text.unwrap(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    }))
}

fn events(plan: &Plan, events: u32, hazard_ratio: f64) -> Position {
    let hazard_ratio = (events > 0 && !plan.protocol.design.is_pooled).then_some(hazard_ratio);
    State { events, hazard_ratio, ..State::default() }.position(plan).unwrap()
}

#[track_caller]
fn assert_near(got: f64, want: f64, within: f64) {
    assert!((got - want).abs() <= within, "{got} is not {want}");
}

#[test]
fn published_chances_at_looks_are_reproduced() {
    let solve = |plan: &Plan, count, ratio| {
        advise(plan, &events(plan, count, ratio), Precision::Auto).unwrap().solution
    };
    // gsDesign's survival example, at its first look.
    let solution = solve(&sequential("survival", &[]), 117, 0.7234658);
    assert_near(solution.looks[0].efficacy_z.unwrap(), 2.5478, 5e-5);
    assert_near(solution.looks[1].efficacy_z.unwrap(), 1.9991, 5e-5);
    assert_near(solution.success_probability, 0.7631346, 1e-6);
    let certain = sequential("survival", &[("0.83639028, sd = 0.71463973", "0.7234658, sd = 0")]);
    let solution = solve(&certain, 117, 0.7234658);
    assert_near(solution.looks[0].passes, 0.4625266, 1e-6);
    assert_near(solution.looks[1].passes, 0.4364291, 1e-6);
    // LongCART's example, whose final z is 2.012.
    let long_cart = plan(
        "trial = { endpoint = 'time-to-event', events = 441, prior = { hazard_ratio = 0.71, sd = 0.17342 }, \
         success = { test = 'log-rank', level = 0.02210996 } }\nschedule.periods = 4\ncosts.delay_penalty = 1\n\
         project = [{ name = 'a', periods = 2, cost = 1 }]",
    );
    let solution = solve(&long_cart, 346, 0.82);
    assert_near(solution.looks[0].efficacy_z.unwrap(), 2.012, 1e-4);
    assert_near(solution.success_probability, 0.625, 5e-4);
    // Simon (1989), if the drug is no better than 20%.
    let simon = sequential("simon", &[("alpha = 2, beta = 4", "alpha = 2e6, beta = 8e6")]);
    let solution = solve(&simon, 0, 1.0);
    assert_near(solution.looks[0].fails, 0.747, 5e-4);
    assert_near(solution.success_probability, 0.0496, 5e-5);
}

#[test]
fn looks_bring_the_earliest_launch_forward_and_so_raise_the_cost() {
    let cost =
        |plan: Plan| advise(&plan, &events(&plan, 0, 1.0), Precision::Auto).unwrap().solution.expected_cost;
    assert_near(cost(sequential("survival", &[("looks = ", "# ")])), 181.0, 0.5);
    assert_near(cost(sequential("survival", &[])), 385.0, 0.5);
}

#[test]
fn the_price_of_the_blind_is_the_mean_over_what_the_data_may_be() {
    let price = |plan: &Plan, count| {
        price_of_the_blind(plan, &events(plan, count, 1.0), |_| None, Precision::Auto).unwrap().unwrap()
    };
    for name in ["oncology", "sponsor"] {
        let at_the_start = price(&sequential(name, &[]), 0);
        assert_near(at_the_start.blind, 324.3, 0.05);
        assert_near(at_the_start.unblinded, 288.0, 0.05);
    }
    // Right after the first look, z is normal and lies between that look's bounds.
    let (open, pooled) =
        (sequential("survival", &[]), sequential("survival", &[("events =", "view = 'pooled'\nevents =")]));
    let (root, [low, high]) = (29.25_f64.sqrt(), [-0.24507416, 3.01385747]);
    let (mean, variance) = (-(0.83639028_f64.ln()) * root, 1.0 + 29.25 * 0.71463973_f64.powi(2));
    let (mut sum, mut mass) = (0.0, 0.0);
    for z in (0..40).map(|i| low + (f64::from(i) + 0.5) * (high - low) / 40.0) {
        let weight = (-0.5 * (z - mean).powi(2) / variance).exp();
        let solved = advise(&open, &events(&open, 117, (-z / root).exp()), Care::Rough).unwrap();
        (sum, mass) = (sum + weight * solved.solution.expected_cost, mass + weight);
    }
    assert_close(price(&pooled, 117).unblinded, sum / mass, 1e-3, "");
}

#[test]
fn an_uncertain_date_makes_the_firm_start_sooner_than_the_mean_date_would() {
    let first_start = |plan: &Plan| {
        let builds = |&period: &u32| {
            let known = period * 100 / 24;
            let counts = [Counts::new(known * 6 / 10, known - known * 6 / 10), Counts::default()];
            solved(plan, &Position::new(&plan.protocol, counts, period, Site::default())).choice.is_some()
        };
        (0..24).find(builds).unwrap()
    };
    let certain = first_start(&sequential("timing-slack", &[("forecast = true", "")]));
    assert!(certain == 14 && (8..13).contains(&first_start(&sequential("timing-slack", &[]))));
}

#[test]
fn a_grid_follows_looks_and_a_firm_that_does_not_learn() {
    let flat =
        reference_text("two-arm").replace("295", "120").replace("307", "120").replace("= 36\n", "= 12\n");
    let flat = flat.replace("= 42", "= 14").replace("periods = 10\n", "periods = 3\n");
    for plan in [plan(&flat), sequential("response", &[]), reference("base")] {
        let at = at(&plan, 0, 0, 0, false);
        for policy in [Policy::NoLearning, Policy::Optimal] {
            let [exact, grid] =
                [Precision::Exact, Precision::Approximate].map(|it| measure(&plan, &at, policy, it).unwrap());
            assert!(grid.approximate && !exact.approximate);
            let within =
                if policy == Policy::Optimal && plan.protocol.design.outcomes() == 250 { 0.02 } else { 0.01 };
            assert_close(grid.expected_cost, exact.expected_cost, within, &policy.to_string());
        }
    }
}

#[test]
fn chances_at_looks_that_are_too_many_to_count_are_close_to_those_counted() {
    let plan = sequential("response", &[("= 150", "= 600"), ("140", "560"), ("215", "860")]);
    let at = at(&plan, 0, 0, 0, false);
    let [counted, estimated] =
        [Care::Exact, Care::Rough].map(|care| TrialAhead::new(&plan.protocol, &at, care).unwrap());
    assert!(estimated.is_estimated && !counted.is_estimated);
    for (got, want) in estimated.stops.iter().zip(&counted.stops) {
        assert_near(got.pass, want.pass, 1e-3);
        assert_near(got.fail, want.fail, 1e-3);
    }
}
