//! The map, the tipping points and the ranges must say what separate solves say.

use super::*;
use crate::model::{Counts, Plan, Position, Site, State, Waypoint};
use crate::solver::tests::*;
use crate::solver::{Precision, advise};

fn count(level: Level) -> u32 {
    let Level::Successes(successes) = level else { panic!("{level:?}") };
    successes
}

fn ranges(plan: &Plan, at: &Position) -> Vec<Sensitivity<crate::Recommendation>> {
    sensitivity(plan, at, &solved(plan, at), Precision::Exact).unwrap()
}

#[test]
fn a_map_with_looks_agrees_with_a_solve_in_every_cell() {
    let plan = plan(include_str!("../../tests/reference/sequential/simon.toml"));
    let past: Vec<Waypoint> =
        (0..8).map(|t| at(&plan, 0, t * 43 / 18, 0, false)).map(|p| p.waypoint()).collect();
    let maps = [(&past[..], at(&plan, 6, 13, 0, false)), (&[], at(&plan, 0, 0, 0, false))];
    for row in
        maps.iter().flat_map(|(past, now)| map(&plan, past, now, None, Precision::Exact).unwrap().periods)
    {
        for (zone, x) in
            row.zones.iter().flat_map(|zone| (count(zone.from)..=count(zone.to)).map(move |x| (zone, x)))
        {
            let advice = solved(&plan, &at(&plan, x, row.outcomes - x, 0, false)).solution.recommendation;
            assert_eq!((zone.action, &zone.project), (advice.action, &advice.project), "{x} in {row:?}");
        }
    }
}

#[test]
fn a_scores_map_and_ranges_turn_where_separate_solves_do() {
    let survival = include_str!("../../tests/reference/sequential/survival.toml");
    let weight = include_str!("../../tests/reference/sequential/weight-loss.toml");
    for (text, prior, step) in
        [(survival, "hazard_ratio = 0.83639028", 0.012), (weight, "difference = -6.5", 0.06)]
    {
        let state = |plan: &Plan, known: u32, estimate: f64| {
            let state = match text == survival {
                true => State { events: known, hazard_ratio: Some(estimate), ..State::default() },
                false => State { outcomes: known, difference: Some(estimate), ..State::default() },
            };
            state.position(plan).unwrap()
        };
        let choice = |text: &str, known, estimate| {
            advise(&plan(text), &state(&plan(text), known, estimate), Precision::Auto)
                .unwrap()
                .solution
                .recommendation
                .project
        };
        let (plan, mut edges) = (plan(text), 0);
        let (known, estimate) = if text == survival { (58, 0.85) } else { (225, -6.0) };
        let now = state(&plan, known, estimate);
        for row in map(&plan, &[], &now, None, Precision::Auto).unwrap().periods.iter().skip(3).step_by(6) {
            for pair in row.zones.windows(2) {
                let Level::Estimate(edge) = pair[0].to else { panic!("{row:?}") };
                let sides = [-step, step].map(|step| choice(text, row.outcomes, edge + step));
                assert_eq!(sides, [pair[0].project.clone(), pair[1].project.clone()], "{row:?}");
                edges += 1;
            }
        }
        assert!(edges >= 3, "{edges}");
        let advice = advise(&plan, &now, Precision::Auto).unwrap();
        let range = &sensitivity(&plan, &now, &advice, Precision::Auto).unwrap()[2];
        let (edge, outward) =
            if range.low.beyond.is_some() { (&range.low, -step) } else { (&range.high, step) };
        let key = prior.split(' ').next().unwrap();
        let sides = [-outward, outward]
            .map(|by| choice(&text.replace(prior, &format!("{key} = {}", edge.value + by)), known, estimate));
        assert_eq!(sides, [advice.solution.recommendation.project, edge.beyond.clone().unwrap().project]);
    }
}

#[test]
fn the_map_agrees_with_a_solve_in_every_cell_past_and_future() {
    let mut plan = reference("example-2");
    for review_every in [1, 5] {
        plan.protocol.schedule.review_every = review_every;
        // A firm that joined with work done, and is still building.
        let past: Vec<Waypoint> =
            (0..10).map(|t| at(&plan, t / 2, t - t / 2, 3 + t, true)).map(|p| p.waypoint()).collect();
        let map = map(&plan, &past, &at(&plan, 5, 5, 13, true), None, Precision::Exact).unwrap();
        assert_eq!(map.periods.len(), 48);
        for row in map.periods.iter().step_by(3) {
            assert_eq!(row.successes, (row.period <= 10).then_some(row.period / 2));
            for (zone, x) in
                row.zones.iter().flat_map(|zone| (count(zone.from)..=count(zone.to)).map(move |x| (zone, x)))
            {
                let advice = solved(&plan, &at(&plan, x, row.outcomes - x, (3 + row.period).min(48), true))
                    .solution
                    .recommendation;
                assert_eq!((zone.action, &zone.project), (advice.action, &advice.project), "{x} in {row:?}");
            }
        }
    }
}

#[test]
fn a_two_arm_map_is_a_slice_at_the_control_rate() {
    let plan = plan(&reference_text("two-arm").replace("295", "36").replace("307", "72"));
    let map = map(&plan, &[], &at(&plan, 0, 0, 0, false), Some(0.25), Precision::Exact).unwrap();
    let row = &map.periods[20];
    assert_eq!((row.outcomes, row.control), (20, Some(Counts::new(10, 30))));
    let builds = |x| {
        solved(
            &plan,
            &Position::new(
                &plan.protocol,
                [Counts::new(x, 20 - x), Counts::new(10, 30)],
                20,
                Site::default(),
            ),
        )
        .choice
    };
    let from = count(row.zones.last().unwrap().from);
    assert_eq!((builds(from - 1), builds(from)), (None, Some(0)));
}

#[test]
fn a_tipping_point_is_the_shortest_run_that_changes_the_advice() {
    let plan = reference("imvigor");
    let now = at(&plan, 7, 37, 0, false);
    let [up, down] = tipping_points(&plan, &now, &solved(&plan, &now), None).unwrap();
    let shortest = (1..).find(|k| solved(&plan, &at(&plan, 7 + k, 37, 0, false)).choice.is_some());
    assert_eq!((up.map(|tip| tip.outcomes), down), (shortest, None));
}

#[test]
fn the_advice_holds_inside_each_range_and_changes_just_outside() {
    let text = reference_text("example-2");
    let choice = |text: String| solved(&plan(&text), &at(&plan(&text), 3, 7, 7, false)).choice;
    let ranges = ranges(&plan(&text), &at(&plan(&text), 3, 7, 7, false));
    let penalty =
        |value: f64| choice(text.replace("delay_penalty = 100", &format!("delay_penalty = {value}")));
    assert_eq!([1.0, 0.995].map(|past| penalty(ranges[0].low.value * past)), [Some(0), None]);
    let cost = |total: f64| choice(text.replace("cost = 10", &format!("cost = {}", total / 48.0)));
    assert_eq!([1.0, 1.005].map(|past| cost(ranges[1].high.value * past)), [Some(0), None]);
    let prior = |mean: f64| {
        choice(text.replace(
            "alpha = 5, beta = 5",
            &format!("alpha = {}, beta = {}", 10.0 * mean, 10.0 - 10.0 * mean),
        ))
    };
    assert_eq!([1.0, 0.995].map(|past| prior(ranges[3].low.value * past)), [Some(0), None]);
}

#[test]
fn bare_advice_splits_the_chances_at_the_threshold_of_equation_10() {
    let plan = reference("base");
    let reviews = leakage(
        &plan,
        &at(&plan, 0, 0, 0, false),
        Sampling { trials: 2000, ..Sampling::default() },
        Precision::Exact,
    )
    .unwrap();
    let [wait, build] = &reviews[100].actions[..] else { panic!("{:?}", reviews[100]) };
    let threshold = 2.0 / (0.999_f64.powi(150) * 22.0);
    assert!(wait.highest < threshold && threshold < build.lowest && build.lowest < 2.0 * threshold);
    assert_close(wait.share + build.share, 1.0, 1e-12, "");
}

#[test]
fn a_dictated_rule_stops_when_its_project_is_finished() {
    use crate::solver::{Conduct, measure_conduct};
    let plan = plan(
        "trial = { outcomes = 10, success = { min_successes = 5 } }\ncosts = { delay_penalty = 100 }\n\
         project = [{ name = 'plant', periods = 4, cost = 3 }]",
    );
    let cost = |rule| {
        let measures = measure_conduct(
            &plan,
            &at(&plan, 0, 0, 0, false),
            Conduct::Dictated(rule),
            Precision::Exact.into(),
        );
        measures.unwrap().expected_cost
    };
    assert_close(cost(|_| Some(0)), 12.0, 1e-12, "four periods at 3, and no delay");
    assert_eq!(cost(|_| Some(1)), cost(|_| None), "there is no second project");
}
