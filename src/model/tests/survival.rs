//! The statistics against their definitions, and the model against trials simulated subject by subject.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::courses::opening;
use crate::model::survival::{FollowUp, KaplanMeier, LogRank, RiskSets};
use crate::model::{Known, Plan, Position, Sample, Site, Waypoint};
use crate::solver::success_probability;
use crate::time::MONTH;

/// "3 5+ | 2 2": treatment's times and then control's. A plus is censored.
fn subjects(times: &str) -> Vec<FollowUp> {
    let arm = |(times, is_control): (&str, bool)| -> Vec<FollowUp> {
        let subject = |time: &str| {
            let days = time.trim_end_matches('+').parse().unwrap();
            FollowUp { days, has_event: !time.ends_with('+'), is_control, ..FollowUp::default() }
        };
        times.split_whitespace().map(subject).collect()
    };
    times.split('|').zip([false, true]).flat_map(arm).collect()
}

#[test]
fn a_small_trial_gives_what_is_worked_out_by_hand() {
    let trial = subjects("2 4+ 6 | 1 2 4");
    // Day 1: 3 and 3 at risk. Day 2: 3 and 2, with two events. Day 4: 2 and 1. Day 6: 1 and 0.
    let LogRank { score, variance } = RiskSets::plain(trial.clone()).log_rank();
    assert!((score - (0.5 + 1.2 + 2.0 / 3.0 + 1.0 - 2.0)).abs() < 1e-12);
    assert!((variance - (0.25 + 0.36 + 2.0 / 9.0)).abs() < 1e-12);
    let curve = KaplanMeier::new(trial);
    assert!((curve.at(5.0) - 1.0 / 3.0).abs() < 1e-12 && curve.at(0.5) == 1.0);
    assert_eq!(curve.median(), Some(3.0));
}

#[test]
fn coxs_ratio_does_not_exist_until_each_arm_has_an_event_beside_the_other() {
    for (times, exists) in [("5+ 6+ | 1 2", false), ("5 6 | 1 2", false), ("1 2 |", false), ("1 | 1", true)] {
        assert_eq!(RiskSets::plain(subjects(times)).cox().is_some(), exists, "{times}");
    }
}

/// Its log, straight from the definition.
pub(super) fn efrons_likelihood(trial: &[FollowUp], log_ratio: f64) -> f64 {
    let risk = |it: &FollowUp| if it.is_control { 1.0 } else { log_ratio.exp() };
    let term = |(i, own): (usize, &FollowUp)| {
        let is_tied = |it: &&FollowUp| it.has_event && (it.stratum, it.days) == (own.stratum, own.days);
        let gone =
            trial[..i].iter().filter(is_tied).count() as f64 / trial.iter().filter(is_tied).count() as f64;
        let at_risk = trial.iter().filter(|it| it.stratum == own.stratum && it.days >= own.days);
        (risk(own)
            / (at_risk.map(risk).sum::<f64>() - gone * trial.iter().filter(is_tied).map(risk).sum::<f64>()))
        .ln()
    };
    trial.iter().enumerate().filter(|(_, it)| it.has_event).map(term).sum::<f64>()
}

#[test]
fn coxs_ratio_is_the_peak_of_efrons_likelihood() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..50 {
        let subject = |i: u32| FollowUp {
            days: rng.random_range(0..8 + i % 2 * 4).into(),
            has_event: rng.random_bool(0.7),
            is_control: i % 2 == 1,
            stratum: rng.random_range(0..3),
            start: None,
        };
        let trial: Vec<FollowUp> = (0..60).map(subject).collect();
        let likelihood = |log_ratio: f64| efrons_likelihood(&trial, log_ratio);
        let cox = RiskSets::stratified(trial.clone()).cox().unwrap();
        let [below, at, above] = [-1e-3, 0.0, 1e-3].map(|step| likelihood(cox.hazard_ratio.ln() + step));
        let error = 1e-3 / (2.0 * at - below - above).sqrt();
        assert!(
            (above - below).abs() < 1e-8 && ((cox.high / cox.hazard_ratio).ln() / error - 1.96).abs() < 1e-3
        );
    }
}

fn plan(trial: &str) -> Plan {
    let schedule = "[schedule]\nstart = 2030-01-01\nperiod = 'month'\nperiods = 30";
    super::plan(&format!("endpoint = 'time-to-event'\nevents = 240\n{trial}\n{schedule}"))
}

/// Each of 400 subjects' whole course, and the day after each event in order. They enrol over 16 months, and the
/// controls' median is 15.
fn simulate(hazard_ratio: f64, allocation: f64, rng: &mut ChaCha8Rng) -> (Vec<FollowUp>, Vec<f64>) {
    let subject = |_| {
        let is_control = !rng.random_bool(allocation);
        let hazard = 2_f64.ln() * if is_control { 1.0 } else { hazard_ratio };
        let event = 15.0 * (rng.sample::<f64, _>(Exp1) / hazard);
        let loss = rng.sample::<f64, _>(Exp1) / 0.003;
        let start = opening(0) + (16.0 * MONTH * rng.random::<f64>()).floor();
        let event = (event * MONTH).ceil() / MONTH;
        FollowUp {
            days: (event.min(loss) * MONTH).round(),
            has_event: event < loss,
            is_control,
            stratum: 0,
            start: Some(start),
        }
    };
    let courses: Vec<FollowUp> = (0..400).map(subject).collect();
    let mut days: Vec<f64> =
        courses.iter().filter(|it| it.has_event).map(|it| it.end().unwrap() + 0.5).collect();
    days.sort_by(f64::total_cmp);
    (courses, days)
}

pub(super) fn before(courses: &[FollowUp], day: f64) -> Vec<FollowUp> {
    courses.iter().filter_map(|course| course.before(day)).collect()
}

pub(super) fn position(plan: &Plan, seen: &[FollowUp], elapsed: u32) -> Position {
    let known = Known {
        totals: plan.protocol.design.totals(Sample { times: seen.to_vec(), ..Sample::default() }),
        ..Known::default()
    };
    let point = Waypoint {
        counts: known.counts,
        summary: known.summary(&plan.protocol.design),
        site: Site::default(),
    };
    Position::from_waypoint(&plan.protocol, point, elapsed)
}

#[test]
fn the_share_of_simulated_trials_that_pass_is_the_chance_of_success() {
    const TRIALS: u32 = 3000;
    for (allocation, margin, centre) in [(0.5, 1.0, 0.76_f64), (0.667, 1.3, 1.0)] {
        let plan = plan(&format!(
            "allocation = {allocation}\nprior = {{ hazard_ratio = {centre}, sd = 0.15 }}\n\
             success = {{ test = 'log-rank', level = 0.025, margin = {margin}, spending = 'obrien-fleming' }}\n\
             looks = [{{ at = 100, futility_z = 0.3 }}, {{ at = 170 }}]"
        ));
        let (mut rng, start) = (ChaCha8Rng::seed_from_u64(2), position(&plan, &[], 0));
        let (tests, mut passed) = (start.tests(&plan.protocol), [0.0; 3]);
        for _ in 0..TRIALS {
            let hazard_ratio = centre * (0.15 * rng.sample::<f64, _>(StandardNormal)).exp();
            let (courses, days) = simulate(hazard_ratio, allocation, &mut rng);
            let verdict = |(i, test): (usize, &crate::model::Look)| {
                let at = position(&plan, &before(&courses, days[test.at as usize - 1]), 1);
                Some((i, at.verdict(&plan.protocol, test)?))
            };
            if let Some((test, true)) = tests.iter().enumerate().find_map(verdict) {
                passed[test] += 1.0 / f64::from(TRIALS);
            }
        }
        let looks = crate::solve(&plan, &Default::default(), Default::default()).unwrap().looks;
        let (share, chance) =
            (passed.iter().sum::<f64>(), success_probability(&plan.protocol, &start).unwrap());
        println!("{share:.3} of {TRIALS} pass, {passed:.3?} at each test; the model has {chance:.3}");
        // Three standard errors.
        assert!((share - chance).abs() < 0.027, "{share} against {chance}");
        assert!(
            looks.iter().zip(passed).all(|(look, share)| (look.passes - share).abs() < 0.027),
            "{looks:?} {passed:?}"
        );
    }
}
