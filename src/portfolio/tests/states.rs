use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{assert_close, one_drug, portfolio, solve};
use crate::portfolio::{GateVerdict, PlantAction, PortfolioSettings, PortfolioState};

const GATES: &str = "{ name = 'phase 2', probability = 0.4, periods = 3 }, \
    { name = 'phase 3', correlation = 0.5, all = [{ name = 'a', probability = 0.5, periods = 4 }, \
    { name = 'b', probability = 0.5, periods = [6, 8] }] }, { name = 'review', probability = 0.9, periods = 2 }";

fn state(elapsed: u32, verdicts: &[(Option<&str>, bool, Option<u32>)]) -> PortfolioState {
    let verdict = |&(gate, passed, after): &(Option<&str>, bool, Option<u32>)| GateVerdict {
        gate: gate.map(String::from),
        after,
        ..GateVerdict::new("drug", passed)
    };
    PortfolioState { elapsed, verdicts: verdicts.iter().map(verdict).collect(), ..Default::default() }
}

#[test]
fn a_later_state_costs_what_the_file_of_its_future_does() {
    let review = "{ probability = 0.9, periods = 2 }";
    let second = |periods: &str| format!("{{ probability = {}, periods = {periods} }}, {review}", 2.0 / 3.0);
    for (state, future) in [
        (state(7, &[(Some("a"), true, None)]), second("[2, 4]")),
        (state(7, &[(Some("2.1"), true, None), (Some("1"), true, Some(2))]), second("[1, 3]")),
        (state(10, &[(Some("a"), true, None)]), second("1")),
        // The earlier gate cannot have waited for its usual date.
        (state(3, &[(Some("a"), true, Some(2))]), second("[5, 7]")),
        // Overdue: it keeps its chance.
        (state(15, &[(Some("a"), true, None)]), second("1")),
        (state(9, &[(None, true, None), (None, true, None)]), review.into()),
        (state(10, &[(Some("phase 3"), true, None)]), review.replace('2', "1")),
        (state(12, &[(Some("review"), true, None)]), String::new()),
        (state(8, &[(Some("b"), false, None)]), "{ probability = 0, periods = 1 }".into()),
    ] {
        let future =
            one_drug("", &future).replace("periods = 40", &format!("periods = {}", 40 - state.elapsed));
        let (got, want) = (solve(&one_drug("", GATES), &state), solve(&future, &PortfolioState::default()));
        assert_close(got.expected_cost, want.expected_cost, &future);
        assert_close(got.drugs[0].launch_probability, want.drugs[0].launch_probability, &future);
    }
}

#[test]
fn a_gate_whose_date_has_gone_by_is_reported() {
    let notes = |state| solve(&one_drug("", GATES), &state).notes.join(" ");
    assert_eq!(notes(state(2, &[])), "");
    assert!(notes(state(3, &[])).contains("\"phase 2\" of \"drug\" is overdue"));
    assert!(notes(state(9, &[(Some("a"), true, None)])).contains("\"b\" of \"drug\" could have ended"));
}

#[test]
fn a_group_ends_no_earlier_than_the_members_that_it_needs() {
    for (needed, elapsed, verdicts, opened) in [
        ("all", 8, &[(Some("phase 3"), true, None)][..], 8),
        ("all", 10, &[(Some("phase 3"), true, None)], 9),
        ("all", 10, &[(Some("a"), true, Some(10)), (Some("phase 3"), true, None)], 10),
        ("any", 8, &[(Some("phase 3"), true, None)], 7),
        ("any", 8, &[(Some("a"), false, None), (Some("phase 3"), true, None)], 8),
        ("any", 12, &[(Some("a"), true, None), (Some("b"), true, None)], 7),
    ] {
        let advice = solve(&one_drug("", &GATES.replace("all", needed)), &state(elapsed, verdicts));
        assert_eq!(advice.drugs[0].opened, Some(opened), "{needed} {verdicts:?}");
        assert_eq!(advice.notes.join("").contains("earlier than the file allows"), opened == 8);
    }
}

#[test]
fn an_undated_gate_leaves_time_for_the_later_verdicts() {
    let text = one_drug("", &GATES.replace("periods = 3", "periods = [2, 6]"));
    for (elapsed, verdicts, opened) in [
        (7, &[(Some("a"), true, None)][..], 2),
        (10, &[(Some("a"), true, None)], 6),
        (10, &[(Some("a"), true, Some(6))], 2),
        (11, &[(Some("phase 3"), true, None)], 10),
    ] {
        let advice = solve(&text, &state(elapsed, verdicts));
        assert_eq!(advice.drugs[0].opened, Some(opened), "{verdicts:?}");
        assert!(!advice.notes.concat().contains("earlier than"), "{verdicts:?}");
    }
}

#[test]
fn a_true_history_is_never_doubted_and_a_groups_date_must_be_its_members() {
    for seed in 0..200 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (mut gates, mut members, mut opened) = (String::new(), Vec::new(), 0);
        for gate in 1..=3 {
            let lengths: [[u32; 2]; 2] = [(); 2].map(|_| [(); 2].map(|_| random.random_range(0..7)));
            let ends = lengths.map(|it| opened + it[random.random_range(0..2)]);
            let is_any = random.random_bool(0.5);
            let [a, b] = lengths.map(|it| format!("{{ probability = 0.5, periods = {it:?} }}"));
            gates += &format!("{{ {} = [{a}, {b}] }}, ", if is_any { "any" } else { "all" });
            members.extend([(format!("{gate}.1"), ends[0]), (format!("{gate}.2"), ends[1])]);
            opened = if is_any { ends[0].min(ends[1]) } else { ends[0].max(ends[1]) };
        }
        let text = one_drug("", &format!("{gates}{{ probability = 0.9, periods = 19 }}"));
        let today = members.iter().map(|it| it.1).max().unwrap() + random.random_range(0..2);
        let mut told = |share: f64| -> Vec<_> {
            members
                .iter()
                .map(|(name, end)| (Some(&name[..]), true, random.random_bool(share).then_some(*end)))
                .collect()
        };
        let (partly, mut wholly) = (told(0.3), told(1.0));
        let advice = solve(&text, &state(today, &partly));
        assert!(!advice.notes.concat().contains("earlier than"), "{text}{partly:?}");
        assert!(advice.drugs[0].opened <= Some(today.into()), "{text}{partly:?}");
        assert_eq!(solve(&text, &state(today, &wholly)).drugs[0].opened, Some(opened.into()), "{text}");
        wholly.push((Some("3"), true, Some(random.random_range(0..=today))));
        let advice = portfolio(&text).solve(&state(today, &wholly), PortfolioSettings::default());
        assert_eq!(advice.is_ok(), wholly[6].2 == Some(opened), "{text}{wholly:?}");
    }
}

#[test]
fn a_group_that_passed_early_is_noted_whatever_the_order_of_its_members() {
    for [a, b] in [[8, 3], [3, 8]] {
        let members =
            [a, b].map(|periods| format!("{{ probability = 0.5, periods = {periods} }}")).join(", ");
        let text = one_drug("", &format!("{{ all = [{members}] }}, {{ probability = 0.9, periods = 6 }}"));
        assert!(solve(&text, &state(3, &[(None, true, None)])).notes.concat().contains("earlier than"));
    }
}

#[test]
fn a_date_is_stale_if_the_gate_before_it_cannot_pass_by_then() {
    let pair = "[{ probability = 0.5, periods = 2 }, { probability = 0.5, periods = 12 }]";
    for (first, is_stale) in [
        (format!("all = {pair}"), true),
        (format!("any = {pair}"), false),
        ("ends = [{ periods = 2, fails = 0.3 }, { periods = 12, passes = 0.5, fails = 0.2 }]".into(), true),
    ] {
        let gates = format!("{{ {first} }}, {{ probability = 0.9, date = 2028-02-01 }}");
        let advice = solve(&one_drug(", period = 'quarter', start = 2027-01-01", &gates), &state(0, &[]));
        assert_eq!(advice.notes.concat().contains("is dated before"), is_stale, "{first}");
    }
}

#[test]
fn a_pass_must_name_its_gate_once_one_has_passed_by_itself() {
    let text = one_drug("", "{ probability = 1, periods = [2, 6] }, { probability = 0.9, periods = 6 }");
    assert_eq!(solve(&text, &state(5, &[(None, true, Some(2))])).drugs[0].opened, Some(2));
    assert_eq!(solve(&text, &state(7, &[(Some("1"), true, Some(2))])).drugs[0].opened, Some(2));
    assert_eq!(solve(&text, &state(7, &[(None, false, None)])).drugs[0].launched, Some(false));
    let unnamed = portfolio(&text).solve(&state(7, &[(None, true, Some(2))]), PortfolioSettings::default());
    assert!(unnamed.unwrap_err().to_string().contains("name the gate"));
}

#[test]
fn a_state_that_cannot_be_is_refused() {
    for (state, words) in [
        (state(40, &[]), "raise schedule.periods"),
        (state(5, &[(Some("phase 4"), true, None)]), "it has \"phase 2\", \"phase 3\", \"a\""),
        (state(5, &[(Some("phase 2"), true, Some(6))]), "--elapsed is 5"),
        (
            state(9, &[(Some("phase 2"), false, None), (Some("a"), true, None)]),
            "\"phase 2\" cannot have failed",
        ),
        (
            state(9, &[(Some("a"), false, None), (Some("review"), true, None)]),
            "\"phase 3\" cannot have passed",
        ),
        (state(9, &[(Some("a"), false, None), (Some("2.1"), true, None)]), "\"a\" is given two verdicts"),
        (state(9, &[(None, false, None), (None, false, None)]), "no open gate"),
        (state(9, &[(Some("b"), true, Some(8)), (Some("phase 3"), true, Some(5))]), "its members' dates"),
        (state(9, &[(None, true, None), (Some("a"), true, None)]), "name the gate in each"),
    ] {
        let error = portfolio(&one_drug("", GATES)).solve(&state, PortfolioSettings::default()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_half_built_plant_goes_on_for_the_other_drug_and_is_sold_when_both_have_failed() {
    let text = one_drug("", "{ probability = 0.6, periods = 3 }")
        + "[[drug]]\nname = 'other'\ndelay_penalty = 9\ngates = [{ probability = 0.6, periods = 6 }]";
    let mut state = state(3, &[(None, false, None)]);
    (state.built, state.active) = ([("plant".into(), 3)].into(), ["plant".into()].into());
    assert_eq!(solve(&text, &state).projects[0].action, PlantAction::Build);
    state.verdicts.push(GateVerdict::new("other", false));
    let advice = solve(&text, &state);
    assert_eq!(advice.projects[0].action, PlantAction::GiveUp);
    assert_close(advice.spend, -0.2 * 9.0, "");
}
