use super::random::{Shape, random_portfolio};
use super::{assert_close, one_drug, portfolio, solve};
use crate::model::{Chance, normal_cdf, normal_quantile};
use crate::portfolio::drugs::{Anchor, Ends, Gate, Member, Needed, Verdicts};
use crate::portfolio::{Planning, PortfolioState};

fn launch_chance(gates: &str) -> f64 {
    solve(&one_drug("", gates), &PortfolioState::default()).drugs[0].launch_probability
}

/// Sozu, Sugimoto and Hamasaki (2011): effects of 0.2, each tested at a one-sided 0.025.
#[test]
fn two_co_primary_endpoints_have_the_published_power() {
    for (each_arm, correlation, both) in
        [(516.0, 0.0, 0.8007), (503.0, 0.3, 0.8006), (490.0, 0.5, 0.8006), (458.0, 0.8, 0.8001)]
    {
        let power = normal_cdf(0.2 * f64::sqrt(each_arm / 2.0) + normal_quantile(0.025));
        let endpoint = format!("{{ probability = {power}, periods = 8 }}");
        let got =
            launch_chance(&format!("{{ correlation = {correlation:?}, all = [{endpoint}, {endpoint}] }}"));
        assert!((got - both).abs() < 5e-5, "{got} at {correlation}");
    }
}

#[test]
fn even_chances_follow_sheppards_formula_at_any_correlation() {
    for correlation in [0.01, 0.5, 0.95, 0.9999] {
        let members = "[{ probability = 0.5, periods = [3, 9] }, { probability = 0.5, periods = 5 }]";
        let both = 0.25 + f64::asin(correlation) / std::f64::consts::TAU;
        assert_close(
            launch_chance(&format!("{{ correlation = {correlation}, all = {members} }}")),
            both,
            "all",
        );
        assert_close(
            launch_chance(&format!("{{ correlation = {correlation}, any = {members} }}")),
            1.0 - both,
            "any",
        );
    }
}

#[test]
fn a_monitored_members_data_multiply_the_odds_of_its_passing() {
    let chance = |pass: f64| Chance { pass, fail: 1.0 - pass };
    let member = |now: f64| Member {
        name: String::new(),
        ends: Ends::new(Anchor::Opening, [(5, chance(now))]),
        at_outset: Some(chance(0.5)),
    };
    let both = |now: f64| {
        Gate::group(String::new(), vec![member(now), member(0.5)], Needed::All, 0.5).chance(
            0,
            0,
            Verdicts::default(),
        )
    };
    // At the outset both pass a third of the time, and the second passes after the first two times in three.
    [0.0, 0.2, 0.5, 0.9, 1.0].into_iter().for_each(|now| assert_close(both(now), now * 2.0 / 3.0, ""));
}

#[test]
fn a_date_ends_its_gate_in_the_period_that_holds_it() {
    let cost = |gates: &str| {
        solve(&one_drug(", period = 'week', start = 2027-01-04", gates), &PortfolioState::default())
            .expected_cost
    };
    for (dated, counted) in [
        ("{ probability = 0.6, date = 2027-02-28 }", "{ probability = 0.6, periods = 8 }"),
        ("{ probability = 0.6, date = '2027-03-01' }", "{ probability = 0.6, periods = 9 }"),
        (
            "{ probability = 0.6, date = [2027-03-01, 2027-03-21] }",
            "{ probability = 0.6, periods = [9, 10, 11] }",
        ),
        (
            "{ probability = 0.6, date = [2027-03-07, 2027-03-09] }",
            "{ probability = 0.6, periods = [9, 10, 10] }",
        ),
        // It never ends before it opens.
        (
            "{ probability = 1, periods = 2 }, { probability = 0.5, date = 2027-02-28 }",
            "{ probability = 0.5, periods = 8 }",
        ),
        (
            "{ probability = 1, periods = 12 }, { probability = 0.5, date = 2027-02-28 }",
            "{ probability = 0.5, periods = 12 }",
        ),
    ] {
        assert_close(cost(dated), cost(counted), dated);
    }
}

#[test]
fn a_certain_launch_costs_its_plant() {
    let text = one_drug("", "{ probability = 1, periods = 8 }").replace("0.97", "1");
    assert_close(solve(&text, &PortfolioState::default()).expected_cost, 1.0 + 0.8 * 18.0, "");
}

#[test]
fn a_gate_that_passed_before_period_0_opened_the_next_one_then() {
    let gates = "{ probability = 1, date = 2026-08-15 }, { probability = 0.5, periods = 12 }";
    let advice =
        solve(&one_drug(", period = 'month', start = 2027-01-01", gates), &PortfolioState::default());
    assert_eq!((advice.drugs[0].opened, advice.drugs[0].launch_period), (Some(-4), Some(8)));
}

#[test]
fn a_drugs_demand_is_foreseen_to_the_horizon_even_if_its_gates_are_certain() {
    for seed in 0..40 {
        let text =
            random_portfolio(seed, &Shape { drugs: 3..=3, projects: 1..=1, building: 6, intricate: 2 });
        let text = text.replace(
            ["probability = 0.9,", "probability = 0."][seed as usize % 2],
            ["probability = 1,", "probability = 1.00000000000000000"][seed as usize % 2],
        );
        let (portfolio, state) = (portfolio(&text), PortfolioState::default());
        for chain in &Planning::new(&portfolio, &state).unwrap().pipeline.chains {
            let foreseen = chain.expected_demand(0, 0);
            for (t, period) in chain.periods.iter().enumerate() {
                let mean =
                    period.demands.iter().zip(&period.chances).map(|(demand, chance)| demand * chance).sum();
                assert_close(foreseen[t.min(foreseen.len() - 1)], mean, &text);
            }
        }
    }
}
