use super::random::{Shape, random_portfolio};
use super::{portfolio, solve};
use crate::portfolio::policies::{Fineness, Method, Pricing};
use crate::portfolio::{Planning, PortfolioPolicy, PortfolioSettings, PortfolioState, SolveContext};
use crate::solver::Precision;

/// What following a lattice's advice costs beyond the optimum, as a share, on the same histories.
fn loss(text: &str, fineness: Fineness) -> f64 {
    let (portfolio, state) = (portfolio(text), PortfolioState::default());
    let Planning { pipeline, network, .. } = &Planning::new(&portfolio, &state).unwrap();
    let pricing =
        |method| Pricing::new(pipeline, network, method, SolveContext::quiet(PortfolioSettings::default()));
    let sample = pricing(Method::Exact).simulation(8192, &[PortfolioPolicy::Optimal]).unwrap();
    let [exact, lattice] =
        [Method::Exact, Method::Lattice(fineness)].map(|method| pricing(method).optimal(Some(&sample)));
    let [least, followed] = [&exact, &lattice].map(|optimum| sample.mean(&optimum.simulated).value);
    let (loss, error) = (followed - least, lattice.cost.standard_error.unwrap());
    assert!((lattice.cost.value - exact.cost.value - loss).abs() < 5.0 * error + 2e-3 * least, "{text}");
    let has_each_choice = |it: &[Option<_>; 3]| it.map(|choice| choice.is_some());
    assert!(
        exact.today.by_choice.iter().map(has_each_choice).eq(lattice
            .today
            .by_choice
            .iter()
            .map(has_each_choice))
    );
    loss / exact.cost.value
}

#[test]
fn following_the_lattices_advice_costs_at_most_one_percent_more() {
    for seed in 0..20 {
        let text =
            random_portfolio(seed, &Shape { drugs: 7..=9, projects: 1..=2, building: 6, intricate: 3 });
        let loss = loss(&text, Fineness { histories: 16_384, nodes: 256, ..Fineness::FULL });
        assert!(loss < 0.01, "{loss}\n{text}");
    }
}

#[test]
fn so_does_that_of_the_search_through_a_few_projects_at_a_time() {
    for seed in 0..20 {
        let text =
            random_portfolio(seed, &Shape { drugs: 4..=5, projects: 4..=4, building: 4, intricate: 1 });
        // Room for about a quarter of the sites.
        let loss = loss(&text, Fineness { histories: 8192, nodes: 64, most_sites: 0.0, corridor: 1e4 });
        assert!(loss < 0.01, "{loss}\n{text}");
    }
}

/// Freeing one project at a time stops at 240.5 here.
#[test]
fn the_search_can_put_one_plant_in_the_place_of_another() {
    const EXACT: f64 = 236.98;
    let text = random_portfolio(115, &Shape { drugs: 5..=6, projects: 5..=5, building: 9, intricate: 1 });
    let settings = PortfolioSettings { precision: Precision::Approximate, ..Default::default() };
    let costs =
        portfolio(&text).compare(&PortfolioState::default(), &[PortfolioPolicy::Optimal], None, settings);
    let costs = costs.unwrap();
    assert!((costs.policies[0].expected_cost / EXACT - 1.0).abs() < 2e-3, "{costs:?}");
    assert!(costs.notes.concat().contains("may have been missed"), "{costs:?}");
}

#[test]
fn advice_from_a_corridor_says_so_and_names_no_project_for_a_later_horizon() {
    let notes = |projects: u32| {
        let project = |i| format!("[[project]]\nname = 'p{i}'\nperiods = 12\ncost = {}\n", 3 + i);
        let drug = "schedule.periods = 14\n[[drug]]\nname = 'd'\ndelay_penalty = 9\n\
                    gates = [{ probability = 0.9, periods = 12 }]\n";
        solve(&(0..projects).map(project).fold(drug.to_owned(), |text, it| text + &it), &Default::default())
            .notes
            .concat()
    };
    let (few, many) = (notes(2), notes(6));
    assert!(few.contains("With 28 periods it would be: build p0") && !few.contains("missed"), "{few}");
    assert!(many.contains("may have been missed") && many.contains("to 28 and solve again"), "{many}");
    assert!(!many.contains("p0"), "{many}");
}
