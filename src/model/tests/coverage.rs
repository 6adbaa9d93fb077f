//! How often the forecast's 90% interval holds. The priors were chosen on the kinds of trial in all the
//! tests but the last. That one has other designs and other shapes, which played no part in that.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::courses::{SimulatedTrial, TEXTBOOK, Truth, exponential, opening, protocol};
use crate::model::{Forecast, Pace, Protocol, Roster, normal_quantile};
use crate::time::MONTH;

const ROUGH: Truth = Truth { roughness: 0.1, ..TEXTBOOK };
const RAMP: Truth = Truth { entry: f64::sqrt, ..ROUGH };
const CURE: Truth = Truth { cured: 0.15, ..ROUGH };
const LAG: Truth = Truth { lag: |share| 1.0 + 2.0 * share, ..ROUGH };
const RATES: &str = "rates = [1, 1, 1, 1, 1, 1, 3, 3, 3, 3, 3, 3, 5, 5, 5, 5, 5, 5, 6],";

#[derive(Clone, Copy)]
enum Knows {
    EveryExport,
    OneExport,
    Enrolled,
    Count,
}

/// Its name, how it runs, and what its plan adds to `accrual`.
type Kind = (&'static str, Truth, &'static str);

fn forecast(protocol: &Protocol, trial: &SimulatedTrial, month: u32, knows: Knows) -> Forecast {
    let roster = trial.roster(month, if matches!(knows, Knows::EveryExport) { 1 } else { month });
    let known = roster.sightings.len() as u32;
    let roster = match knows {
        Knows::EveryExport | Knows::OneExport => roster,
        Knows::Enrolled => Roster { enrolled: roster.enrolled, ..Roster::default() },
        Knows::Count => Roster::default(),
    };
    Forecast::new(
        protocol,
        Pace { known, fresh: 0, missing: protocol.design.outcomes() - known, elapsed: month },
        &roster,
    )
}

fn trials() -> u64 {
    std::env::var("TRIALWATCH_SEEDS").map_or(16, |seeds| seeds.parse().unwrap())
}

/// The share of intervals that hold, and their median width in months, once a `share` of the events is reported.
fn measure(protocol: &Protocol, truth: Truth, share: f64, knows: Knows, cell: u64) -> (f64, f64) {
    let events = protocol.design.outcomes();
    let one = |seed: u64| {
        let trial = SimulatedTrial::new(truth, &mut ChaCha8Rng::seed_from_u64(cell << 32 | seed));
        let reached = trial.days_of((share * f64::from(events)) as u32)[1];
        let month = (1..200).find(|&month| opening(month + 1) > reached)?;
        let real = Some((trial.days_of(events)[0] - opening(month)) / MONTH).filter(|&real| real > 0.0)?;
        let forecast = forecast(protocol, &trial, month, knows);
        let [early, late] =
            [0.05, 0.95].map(|chance| forecast.time_until(forecast.missing, chance).unwrap_or(f64::INFINITY));
        Some(((early..=late).contains(&real), late - early))
    };
    let mut results: Vec<(bool, f64)> = (0..trials()).into_par_iter().filter_map(one).collect();
    results.sort_by(|a, b| a.1.total_cmp(&b.1));
    (results.iter().filter(|it| it.0).count() as f64 / results.len() as f64, results[results.len() / 2].1)
}

/// Prints a row for each kind, and gives the shares from the column `first` on.
fn shares((events, planned): (u32, Truth), knows: Knows, kinds: &[Kind], first: usize) -> Vec<f64> {
    let mut shares = Vec::new();
    for (row, &(name, truth, keys)) in (0..).zip(kinds) {
        let cells = columns(&protocol(events, planned, keys), truth, knows, row);
        println!(
            "| {name} | {} |",
            cells.map(|(held, width)| format!("{:.0}% ({width:.1})", 100.0 * held)).join(" | ")
        );
        shares.extend(cells[first..].iter().map(|cell| cell.0));
    }
    shares
}

fn columns(protocol: &Protocol, truth: Truth, knows: Knows, row: u64) -> [(f64, f64); 4] {
    [25, 50, 75, 90]
        .map(|percent| measure(protocol, truth, percent as f64 / 100.0, knows, 100 * row + percent))
}

/// Their mean may miss the band by no more than so few trials explain.
#[track_caller]
fn assert_on_average(shares: &[f64], [low, high]: [f64; 2]) {
    let (mean, all) =
        (shares.iter().sum::<f64>() / shares.len() as f64, (shares.len() as u64 * trials()) as f64);
    let slack = |edge: f64| 2.0 * (edge * (1.0 - edge) / all).sqrt();
    assert!((low - slack(low)..=high + slack(high)).contains(&mean), "{mean}");
}

/// The same, and none is far too low.
#[track_caller]
fn assert_each(shares: &[f64], band @ [low, _]: [f64; 2]) {
    assert_on_average(shares, band);
    let least = low - 3.0 * (low * (1.0 - low) / trials() as f64).sqrt();
    assert!(shares.iter().all(|&share| share >= least), "{shares:?}");
}

const STATED: &[Kind] = &[
    ("all exactly as planned", TEXTBOOK, ""),
    ("enrolment that ramps up", RAMP, RATES),
    ("15% cured", CURE, "cured = 0.15,"),
    ("events reported 1 to 3 months late", LAG, "reporting_lag = 2,"),
];
const UNSTATED: &[Kind] = &[
    ("enrolment that ramps up", RAMP, ""),
    ("15% cured", CURE, ""),
    ("events reported 1 to 3 months late", LAG, ""),
    ("the same, and silent meanwhile", Truth { is_presumed_alive: false, ..LAG }, ""),
    ("a rising hazard", Truth { curve: |share| exponential(share).powf(1.0 / 1.3), ..ROUGH }, ""),
    ("a falling hazard", Truth { curve: |share| exponential(share).powf(1.0 / 0.85), ..ROUGH }, ""),
    (
        "a median a third longer, and thrice the drop-out",
        Truth { median: 22.0, dropout: 0.012, ..TEXTBOOK },
        "",
    ),
    ("quarterly visits", Truth { visits: 91.0, ..ROUGH }, ""),
    ("the same, but half are censored at the cut-off", Truth { visits: 91.0, in_touch: 0.5, ..ROUGH }, ""),
    ("events found by scans every 12 weeks", Truth { visits: 84.0, is_found_at_visits: true, ..ROUGH }, ""),
    ("half-yearly visits, and thrice the drop-out", Truth { visits: 182.0, dropout: 0.012, ..ROUGH }, ""),
];

#[test]
fn the_interval_holds_where_the_plan_is_roughly_right() {
    assert_each(&shares((394, TEXTBOOK), Knows::EveryExport, STATED, 0), [0.85, 0.96]);
}

#[test]
fn the_interval_is_under_a_third_wider_than_one_weibull_curves_where_the_plan_is_right() {
    // Those of version 0.1.1, in months.
    const BEFORE: [f64; 4] = [13.5, 8.0, 5.1, 3.1];
    let cells = columns(&protocol(394, TEXTBOOK, ""), TEXTBOOK, Knows::EveryExport, 0);
    let growth = cells.iter().zip(BEFORE).map(|(cell, before)| cell.1 / before).sum::<f64>() / 4.0;
    assert!(growth < 4.0 / 3.0, "{growth}");
}

#[test]
fn the_interval_holds_from_half_the_events_where_the_plan_is_wrong() {
    assert_each(&shares((394, TEXTBOOK), Knows::EveryExport, UNSTATED, 1), [0.8, 0.97]);
    assert_each(&shares((394, TEXTBOOK), Knows::OneExport, &UNSTATED[2..4], 1), [0.8, 0.97]);
}

#[test]
fn the_interval_holds_on_counts_alone() {
    for knows in [Knows::Enrolled, Knows::Count] {
        assert_on_average(
            &shares((394, TEXTBOOK), knows, &[STATED, &UNSTATED[..2]].concat(), 1),
            [0.8, 0.99],
        );
    }
}

#[test]
fn the_interval_holds_for_hazards_that_turn() {
    let small = Truth { subjects: 350, enrolment: 14.0, median: 10.0, dropout: 0.002, ..ROUGH };
    // Gompertz's curve, whose hazard dies away.
    let plateau = |share| exponential(exponential(0.82 * share) / exponential(0.82));
    // The hazard doubles once one in ten has had an event, and falls back once half have.
    let steps = |share| exponential(share) - 0.5 * (exponential(share).clamp(0.1, 0.7) - 0.1);
    let kinds = [
        ("a piecewise hazard", Truth { curve: steps, ..small }, ""),
        ("log-normal times", Truth { curve: |share| (1.1 * normal_quantile(share)).exp(), ..small }, ""),
        ("a plateau", Truth { curve: plateau, cured: 0.18, ..small }, ""),
    ];
    assert_on_average(&shares((240, small), Knows::EveryExport, &kinds, 1), [0.8, 0.97]);
}

#[test]
fn the_interval_holds_for_trials_that_played_no_part_in_the_method() {
    let middling = Truth { subjects: 520, enrolment: 20.0, median: 14.0, dropout: 0.003, ..ROUGH };
    let large = Truth { subjects: 1500, enrolment: 30.0, median: 40.0, dropout: 0.002, ..ROUGH };
    for design @ (events, planned) in [(330, middling), (560, large)] {
        let log_normal = Truth { curve: |share| (1.25 * normal_quantile(share)).exp(), ..planned };
        // The hazard changes once a quarter have had their event.
        let falls = Truth {
            curve: |share| exponential(share) + 0.7 * (exponential(share) - 0.3).max(0.0),
            ..planned
        };
        let rises = Truth {
            curve: |share| exponential(share) - 0.35 * (exponential(share) - 0.3).max(0.0),
            ..planned
        };
        let plateau = Truth { curve: |share| exponential(share).powf(1.0 / 1.1), cured: 0.22, ..planned };
        let cubic = Truth { entry: |share| 0.4 * share + 0.6 * share.cbrt(), ..planned };
        let two_speeds =
            Truth { lag: |share| if share < 0.75 { share } else { 8.0 * share - 2.5 }, ..planned };
        let unstated = [
            ("log-normal times", log_normal, ""),
            ("a hazard that steps down by two fifths", falls, ""),
            ("a hazard that steps up by half", rises, ""),
            ("a plateau after a rising hazard", plateau, ""),
            ("enrolment that starts very slowly", cubic, ""),
            ("a quarter of events reported months late", two_speeds, ""),
        ];
        let stated = [
            ("the plateau, stated", plateau, "cured = 0.2,"),
            ("the slow start, stated", cubic, "rates = [1, 1, 1, 3, 3, 3, 6],"),
            ("the late reports, stated", two_speeds, "reporting_lag = 1,"),
        ];
        println!("{events} events:");
        assert_on_average(&shares(design, Knows::EveryExport, &unstated, 1), [0.8, 0.97]);
        assert_on_average(&shares(design, Knows::EveryExport, &stated, 0), [0.85, 0.96]);
    }
}
