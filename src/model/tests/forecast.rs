//! The forecast against simulated arrivals, and on data that could mislead it.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Gamma, Poisson};

use super::courses::{SimulatedTrial, TEXTBOOK, Truth, opening, protocol};
use crate::model::{Forecast, Pace, Protocol, Roster};
use crate::time::MONTH;

fn yes_no(outcomes: u32, periods: u32, keys: &str) -> Protocol {
    let schedule = format!("[schedule]\nstart = 2030-01-01\nperiod = 'month'\nperiods = {periods}");
    super::plan(&format!("outcomes = {outcomes}\nsuccess = {{ min_successes = 9 }}\n{keys}\n{schedule}"))
        .protocol
}

fn forecast(protocol: &Protocol, known: u32, elapsed: u32, roster: &Roster) -> Forecast {
    Forecast::new(
        protocol,
        Pace { known, fresh: 0, missing: protocol.design.outcomes() - known, elapsed },
        roster,
    )
}

fn of_subjects(protocol: &Protocol, roster: &Roster, month: u32) -> Forecast {
    forecast(protocol, roster.sightings.len() as u32, month, roster)
}

fn median(forecast: &Forecast) -> f64 {
    forecast.time_until(forecast.missing, 0.5).unwrap_or(f64::INFINITY)
}

fn trial(truth: Truth, seed: u64) -> SimulatedTrial {
    SimulatedTrial::new(truth, &mut ChaCha8Rng::seed_from_u64(seed))
}

#[test]
fn a_trial_on_pace_keeps_its_readout_all_through_each_period() {
    let protocol = yes_no(288, 36, "");
    for known in 0..288 {
        let pace = Pace { known, fresh: known % 8, missing: 288 - known, elapsed: known / 8 };
        let forecast = Forecast::new(&protocol, pace, &Roster::default());
        let ([early, late], left) = (forecast.interval(), forecast.periods_until(pace.missing));
        assert!(pace.elapsed + left == 36 && (early..=late).contains(&left), "{known}");
    }
}

#[test]
fn outcomes_ahead_of_plan_do_not_use_up_a_period_that_has_just_opened() {
    assert_eq!(forecast(&yes_no(100, 24, ""), 60, 10, &Roster::default()).periods_until(40), 7);
}

#[test]
fn a_steady_forecast_agrees_with_simulated_arrivals() {
    let (mut rng, rate) = (ChaCha8Rng::seed_from_u64(1), Gamma::new(10.0 + 30.0, 1.0 / (2.4 + 9.0)).unwrap());
    let mut draws: Vec<f64> =
        (0..5000).map(|_| Poisson::new(12.0 * rate.sample(&mut rng)).unwrap().sample(&mut rng)).collect();
    draws.sort_by(f64::total_cmp);
    let forecast = forecast(&yes_no(100, 24, ""), 30, 9, &Roster::default());
    for count in [1, 5, 9].map(|tenths| draws[draws.len() * tenths / 10]) {
        let (short, chance) =
            (&draws[..draws.partition_point(|&it| it < count)], forecast.short_of(count as u32, 12.0));
        assert!((chance - short.len() as f64 / 5000.0).abs() < 0.03, "{chance} below {count}");
        let mean = short.iter().sum::<f64>() / short.len() as f64;
        assert!(
            (forecast.expected_between(0, count as u32, 12.0) / chance / mean - 1.0).abs() < 0.03,
            "{mean}"
        );
    }
}

#[test]
fn the_count_that_the_solver_expects_follows_from_the_dates() {
    let forecast = forecast(&protocol(394, TEXTBOOK, ""), 64, 12, &Roster::default());
    for (least, count, periods) in
        [(0, 199, 6.0), (0, 199, 15.0), (199, 330, 15.0), (199, 330, 30.0), (0, 330, 1.0)]
    {
        let chance_of = |k: u32| forecast.short_of(k + 1, periods) - forecast.short_of(k, periods);
        let (chance, sum): (f64, f64) =
            ((least..count).map(chance_of).sum(), (least..count).map(|k| f64::from(k) * chance_of(k)).sum());
        let expected = forecast.expected_between(least, count, periods);
        assert!(
            (expected - sum).abs() < 0.5 * chance + 0.01 * sum,
            "{expected} against {sum} after {periods}"
        );
    }
}

#[test]
fn at_the_outset_the_median_dates_are_the_plans() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..20 {
        let planned =
            Truth { enrolment: rng.random_range(6.0..36.0), median: rng.random_range(4.0..40.0), ..TEXTBOOK };
        let keys =
            ["", "rates = [1, 2, 0, 4],", "cured = 0.2,", "reporting_lag = 3,"][rng.random_range(0..4)];
        let protocol = protocol(300, planned, keys);
        let forecast = forecast(&protocol, 0, 0, &Roster::default());
        for count in [40, 150, 300] {
            let by_plan = protocol.design.accrual.as_ref().unwrap().time_of(count.into(), 420.0);
            assert!(
                (forecast.time_until(count, 0.5).unwrap() / by_plan - 1.0).abs() < 0.015,
                "{keys} {count}"
            );
        }
    }
}

#[test]
fn neither_a_mistyped_date_nor_places_that_stay_empty_mislead_the_forecast() {
    let (protocol, trial) = (protocol(394, TEXTBOOK, ""), trial(TEXTBOOK, 1));
    let mut roster = trial.roster(18, 18);
    let sound = median(&of_subjects(&protocol, &roster, 22));
    let mut followed = roster.times.iter_mut().filter(|it| it.end() == Some(opening(18)));
    followed.next().unwrap().days += 100.0;
    followed.next().unwrap().start = Some(0.0);
    assert!((median(&of_subjects(&protocol, &roster, 22)) - sound).abs() < 0.5);

    let closed = SimulatedTrial::new(
        Truth { subjects: 300, enrolment: 12.0, ..TEXTBOOK },
        &mut ChaCha8Rng::seed_from_u64(1),
    );
    assert!(median(&of_subjects(&protocol, &closed.roster(13, 13), 13)).is_finite());
    assert!(median(&of_subjects(&protocol, &closed.roster(17, 17), 17)).is_infinite());
}

#[test]
fn a_count_that_cures_put_out_of_reach_is_foreseen_and_no_other() {
    let protocol = protocol(394, TEXTBOOK, "");
    // Of the trials that reach their count or do not, the share that are warned.
    let warned = |cured: f64, reaches: bool, month: u32| {
        let trials = (0..60).map(|seed| trial(Truth { cured, ..TEXTBOOK }, seed));
        let trials = trials.filter(|trial| trial.days_of(394)[0].is_finite() == reaches);
        let never: Vec<f64> = trials
            .map(|trial| of_subjects(&protocol, &trial.roster(month, month), month).chance_of_no_readout())
            .collect();
        never.iter().filter(|&&chance| chance >= 0.05).count() as f64 / never.len() as f64
    };
    let [needless, rightly] = [(0.0, true), (0.3, false)]
        .map(|(cured, reaches)| [16, 24, 32].map(|month| warned(cured, reaches, month)));
    println!("warned at months 16, 24 and 32: {needless:.2?} with none cured, and {rightly:.2?} with 30%");
    assert!(needless.iter().all(|&share| share < 0.15) && rightly[2] > 0.7);
}

#[test]
fn the_reporting_lag_is_learned_and_more_closely_from_every_export() {
    let protocol = protocol(394, TEXTBOOK, "");
    let lags = |truth: Truth, since: u32| -> Vec<Option<f64>> {
        (0..30)
            .map(|seed| of_subjects(&protocol, &trial(truth, seed).roster(24, since), 24).reporting_lag_days)
            .collect()
    };
    let late = Truth { lag: |share| 4.0 * share, ..TEXTBOOK };
    let [every, one] = [1, 24].map(|since| {
        lags(late, since).iter().map(|lag| (lag.unwrap_or(0.0) / MONTH - 2.0).abs()).sum::<f64>() / 30.0
    });
    println!("the mean error in a lag of two months is {every:.2} from every export, and {one:.2} from one");
    assert!(every < 0.25 && one > 2.0 * every);
    assert!([1, 24].iter().all(|&since| lags(TEXTBOOK, since).iter().all(Option::is_none)));
}

#[test]
fn a_few_early_events_show_no_lag_and_keep_the_dates_near_the_plans() {
    let protocol = protocol(394, TEXTBOOK, "");
    for (seed, month) in (0..60).zip((1..=6).cycle()) {
        let forecast = of_subjects(
            &protocol,
            &trial(TEXTBOOK, seed).roster(month, 1 + seed as u32 % 5 / 4 * (month - 1)),
            month,
        );
        let readout = f64::from(month) + median(&forecast);
        assert!(
            forecast.reporting_lag_days.is_none() && (30.0..60.0).contains(&readout),
            "{seed}: {readout}"
        );
    }
}

#[test]
fn the_interval_holds_for_outcomes_that_take_a_fixed_time() {
    let protocol =
        yes_no(540, 42, "accrual = { subjects = 600, periods = 24, follow_up = 18, dropout = 0.003 }");
    let (mut rng, mut held) = (ChaCha8Rng::seed_from_u64(1), 0);
    for i in 0..120 {
        let (length, ramp) = (rng.random_range(21.0..30.0), [1.0, 0.6][i as usize % 2]);
        let subject = |_| {
            let start = length * rng.random::<f64>().powf(ramp);
            (start, if rng.random_bool(0.05) { f64::INFINITY } else { start + rng.random_range(17.7..18.7) })
        };
        let mut subjects: Vec<(f64, f64)> = (0..600).map(subject).collect();
        subjects.sort_by(|a, b| a.1.total_cmp(&b.1));
        let month = [12, 20, 32][i as usize % 3];
        let starts = |is_done: bool| -> Vec<f64> {
            let started =
                subjects.iter().filter(|it| it.0 < month.into() && (it.1 < month.into()) == is_done);
            started.map(|it| opening(0) + (it.0 * MONTH).floor()).collect()
        };
        let (finished, waiting) = (starts(true), starts(false));
        let (known, enrolled) = (finished.len() as u32, Some((finished.len() + waiting.len()) as u32));
        let forecast =
            forecast(&protocol, known, month, &Roster { enrolled, finished, waiting, ..Roster::default() });
        let [early, late] = [0.05, 0.95].map(|chance| forecast.time_until(forecast.missing, chance).unwrap());
        held += u32::from((early..=late).contains(&(subjects[539].1 - f64::from(month))));
    }
    println!("it holds in {held} of 120 trials");
    assert!((100..=118).contains(&held));
}

#[test]
fn any_plan_and_any_state_give_dates_in_order() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for i in 0..150 {
        let mut any = |values: &[f64]| values[rng.random_range(0..values.len())];
        let (subjects, spans) = (any(&[10.0, 11.0, 600.0, 1e6]) as u32, [0.001, 0.5, 7.0, 30.0, 1e6]);
        let planned = Truth {
            subjects,
            enrolment: any(&spans),
            median: any(&spans),
            dropout: any(&[0.0, 0.004, 0.5]),
            ..TEXTBOOK
        };
        let protocol = match i % 3 {
            0 => yes_no(
                10,
                42,
                &format!(
                    "accrual = {{ subjects = {subjects}, periods = {}, follow_up = {} }}",
                    any(&spans),
                    any(&[0.0, 18.0, 1e6])
                ),
            ),
            _ => protocol(
                10,
                planned,
                &format!("cured = {}, reporting_lag = {},", any(&[0.0, 0.4999]), any(&[0.0, 0.01, 2.0, 1e6])),
            ),
        };
        let (known, elapsed) = (any(&[0.0, 1.0, 9.0]) as u32, any(&[0.0, 1.0, 20.0, 1e5]) as u32);
        let forecast = match i % 3 {
            1 => {
                let roster = trial(Truth { subjects: 9, ..TEXTBOOK }, i).roster(elapsed.min(30), 0);
                of_subjects(&protocol, &roster, elapsed)
            }
            _ => forecast(
                &protocol,
                known,
                elapsed,
                &Roster {
                    enrolled: [None, Some(9), Some(9_000_000)][i as usize / 3 % 3],
                    ..Roster::default()
                },
            ),
        };
        let chances = [0.5, 3.0, 40.0, 420.0]
            .map(|periods| [1, forecast.missing].map(|count| forecast.short_of(count, periods)));
        let is_sound =
            chances.iter().all(|[first, last]| (0.0..=1.0).contains(last) && (0.0..=*last).contains(first));
        assert!(is_sound && chances.is_sorted_by(|a, b| a[1] >= b[1]), "{i}: {chances:?}");
        assert!(!format!("{forecast:?}").contains("NaN"), "{i}: a date is not a number");
    }
}

/// The starts of 600 subjects who enrol evenly over 24 months, as an export on some day lists them.
fn enrolled_evenly(day: f64, follow_up: f64) -> Roster {
    let starts =
        (0..600).map(|i| opening(0) + (f64::from(i) * 0.04 * MONTH).floor()).filter(|&start| start < day);
    let (finished, waiting): (Vec<f64>, Vec<f64>) = starts.partition(|start| start + follow_up * MONTH < day);
    Roster { enrolled: Some((finished.len() + waiting.len()) as u32), finished, waiting, ..Roster::default() }
}

/// The readout's 90% interval, in months from the start.
fn interval(protocol: &Protocol, known: usize, month: u32, roster: &Roster) -> std::ops::Range<f64> {
    let forecast = forecast(protocol, known as u32, month, roster);
    let [early, late] =
        [0.05, 0.95].map(|chance| f64::from(month) + forecast.time_until(forecast.missing, chance).unwrap());
    early..late
}

const EIGHTEEN_MONTHS: &str = "accrual = { subjects = 600, periods = 24, follow_up = 18 }";

#[test]
fn an_old_export_and_a_longer_follow_up_both_lie_in_the_interval() {
    let protocol = yes_no(600, 42, EIGHTEEN_MONTHS);
    for (cut, follow_up) in [(30, 18.0), (36, 18.0), (36, 22.0)] {
        let roster = enrolled_evenly(opening(cut), follow_up);
        let held = interval(&protocol, roster.finished.len(), 36, &roster);
        let real = 24.0 + follow_up;
        assert!(
            held.start < real + 0.2 && held.end > real - 0.2 && held.end < 49.0,
            "{cut} {follow_up}: {held:?}"
        );
    }
}

#[test]
fn the_dates_of_outcomes_tell_an_old_export_from_a_longer_follow_up() {
    for (cut, follow_up) in [(33, 18.0), (36, 21.0)] {
        let roster = enrolled_evenly(opening(cut), follow_up);
        let outcome_days = roster.finished.iter().map(|start| start + follow_up * MONTH).collect();
        let held = interval(
            &yes_no(600, 42, EIGHTEEN_MONTHS),
            roster.finished.len(),
            36,
            &Roster { outcome_days, ..roster },
        );
        assert!(
            [held.start, held.end].iter().all(|end| (end - 24.0 - follow_up).abs() < 0.8),
            "{cut} {follow_up}: {held:?}"
        );
    }
}

#[test]
fn half_the_planned_subjects_may_mean_a_ramp_or_half_the_pace() {
    let roster = Roster { enrolled: Some(150), ..Roster::default() };
    let held = interval(&yes_no(600, 42, EIGHTEEN_MONTHS), 0, 12, &roster);
    assert!(held.contains(&42.0) && held.end > 57.0, "{held:?}");
}

#[test]
fn a_list_of_only_the_finished_or_two_empty_places_do_not_move_the_readout() {
    let protocol = yes_no(600, 42, EIGHTEEN_MONTHS);
    let mut roster = enrolled_evenly(opening(30), 18.0);
    roster.waiting = vec![roster.finished.remove(5)];
    roster.enrolled = Some(roster.finished.len() as u32 + 1);
    assert!(interval(&protocol, roster.finished.len(), 30, &roster).contains(&42.0));
    for enrolled in [598, 600] {
        assert!(
            interval(&protocol, 550, 40, &Roster { enrolled: Some(enrolled), ..Roster::default() })
                .contains(&42.0)
        );
    }
}

#[test]
fn a_trial_that_closed_short_keeps_its_end_until_its_last_outcome() {
    let mut roster = enrolled_evenly(opening(37) + 25.0, 18.0);
    roster.waiting.truncate(500 - roster.finished.len());
    let (known, roster) = (roster.finished.len(), Roster { enrolled: Some(500), ..roster });
    assert!(known > 490 && interval(&yes_no(600, 42, EIGHTEEN_MONTHS), known, 37, &roster).end < 39.0);
}

#[test]
fn a_count_on_plan_keeps_its_readout_all_through_a_period() {
    let protocol = yes_no(600, 25, "accrual = { subjects = 600, periods = 24, follow_up = 1 }");
    for part in [0.0, 0.5, 0.99] {
        let roster = Roster { counted_on: Some(opening(3) + part * MONTH), ..Roster::default() };
        let forecast = forecast(&protocol, (25.0 * (2.0 + part)) as u32, 3, &roster);
        assert!((3.0 + median(&forecast) - 25.0).abs() < 1.0, "{part}: {}", median(&forecast));
    }
}

#[test]
fn a_planned_pause_is_not_the_end_of_enrolment() {
    let protocol = protocol(394, TEXTBOOK, "rates = [1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 1],");
    let paused =
        Truth { entry: |share| 0.75 * share + if share > 1.0 / 3.0 { 0.25 } else { 0.0 }, ..TEXTBOOK };
    for (seed, month) in (0..6).zip([10, 11, 12].into_iter().cycle()) {
        assert!(median(&of_subjects(&protocol, &trial(paused, seed).roster(month, month), month)) < 45.0);
    }
}

#[test]
fn starts_that_are_newer_than_the_follow_up_are_no_sign_of_a_lag() {
    let (protocol, trial) = (protocol(394, TEXTBOOK, ""), trial(TEXTBOOK, 1));
    let (old, today) = (trial.roster(15, 15), trial.roster(21, 21));
    let waiting = today
        .times
        .iter()
        .filter_map(|it| it.start)
        .filter(|&start| start >= opening(15) + 1.0)
        .collect::<Vec<_>>();
    let both = Roster { enrolled: Some((old.times.len() + waiting.len()) as u32), waiting, ..old.clone() };
    assert_eq!(of_subjects(&protocol, &both, 21), of_subjects(&protocol, &old, 21));
}
