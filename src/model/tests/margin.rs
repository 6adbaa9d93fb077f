//! The score at a margin against its definition, and a vaccine trial's chances against simulated cases.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::survival::position;
use crate::model::survival::FollowUp;
use crate::model::{Known, Plan, Position, Sample, State};
use crate::solver::success_probability;

fn plan(events: u32, margin: f64, keys: &str) -> Plan {
    super::plan(&format!(
        "endpoint = 'time-to-event'\nevents = {events}\n{keys}\n\
         success = {{ test = 'log-rank', level = 0.025, margin = {margin} }}\n[schedule]\nperiods = 4"
    ))
}

/// Each arm's `cases`, evenly spread over 200 days, among its `subjects`.
fn vaccine_trial(cases: [u32; 2], subjects: [u32; 2]) -> Vec<FollowUp> {
    let subject = |arm: usize, i: u32| FollowUp {
        days: (200.0 * f64::from(i + 1) / f64::from(cases[arm])).ceil().min(200.0),
        has_event: i < cases[arm],
        is_control: arm == 1,
        ..FollowUp::default()
    };
    (0..2).flat_map(|arm| (0..subjects[arm]).map(move |i| subject(arm, i))).collect()
}

#[test]
fn a_vaccine_trial_gets_the_verdict_of_the_score_test_at_its_margin() {
    for (cases, subjects, margin, z, passes) in
        [([24, 127], [30_000, 30_000], 0.3, 2.10, true), ([77, 74], [40_000, 20_000], 0.7, 1.83, false)]
    {
        let allocation = f64::from(subjects[0]) / 60_000.0;
        let keys = format!("allocation = {allocation}\nprior = {{ hazard_ratio = 0.3, sd = 0.3 }}");
        let (plan, times) = (plan(151, margin, &keys), vaccine_trial(cases, subjects));
        let [treated, controls] = [0, 1].map(|arm| f64::from(cases[arm]) / f64::from(subjects[arm]));
        let typed = State { events: 151, hazard_ratio: Some(treated / controls), ..State::default() };
        let from_subjects = position(&plan, &times, 4);
        // A period that closed before an amendment.
        let earlier = |margin: f64| {
            let sample = Sample { times: times.clone(), ..Sample::default() };
            let totals = self::plan(151, margin, &keys).protocol.design.totals(sample);
            Position {
                summary: Known { totals, ..Known::default() }.summary(&plan.protocol.design),
                ..from_subjects
            }
        };
        for at in [from_subjects, typed.position(&plan).unwrap(), earlier(1.0), earlier(0.5)] {
            assert!((at.summary.z().unwrap() - z).abs() < 0.01, "{:?}", at.summary.z());
            assert_eq!(at.passes(&plan.protocol), Some(passes));
            let observed = plan.protocol.design.scored().unwrap().observed(&at.summary).unwrap();
            assert!((observed - treated / controls).abs() < 0.002, "{observed}");
        }
    }
}

#[test]
fn the_score_and_its_variance_are_the_derivatives_of_efrons_likelihood_at_the_margin() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..100 {
        let subject = |i: u32| FollowUp {
            days: rng.random_range(0..8 + i % 2 * 4).into(),
            has_event: rng.random_bool(0.7),
            is_control: i % 3 == 1,
            stratum: rng.random_range(0..3),
            start: None,
        };
        let trial: Vec<FollowUp> = (0..60).map(subject).collect();
        let margin = rng.random_range(-1.3..1.3_f64).exp();
        let (better, sign) = [("lower", -1.0), ("higher", 1.0)][rng.random_range(0..2)];
        let plan = plan(100, margin, &format!("better = '{better}'\nprior = {{ hazard_ratio = 1, sd = 1 }}"));
        let [below, at, above] =
            [-1e-3, 0.0, 1e-3].map(|step| super::survival::efrons_likelihood(&trial, margin.ln() + step));
        let summary = position(&plan, &trial, 1).summary;
        assert!((summary.score - sign * (above - below) / 2e-3).abs() < 1e-5, "{summary:?}");
        assert!((summary.information - (2.0 * at - above - below) / 1e-6).abs() < 1e-4, "{summary:?}");
    }
}

/// Draws `more` cases from those at risk, and adds each one's score and variance at the margin to `sums`.
fn draw_cases(
    more: u32,
    at_risk: &mut [f64; 2],
    [ratio, margin]: [f64; 2],
    sums: &mut [f64; 2],
    rng: &mut ChaCha8Rng,
) {
    for _ in 0..more {
        let share = |ratio: f64| at_risk[0] * ratio / (at_risk[0] * ratio + at_risk[1]);
        let (is_treated, expected) = (rng.random_bool(share(ratio)), share(margin));
        *sums = [sums[0] + expected - f64::from(is_treated), sums[1] + expected * (1.0 - expected)];
        at_risk[usize::from(!is_treated)] -= 1.0;
    }
}

#[test]
fn a_vaccine_trials_chance_is_near_that_of_simulated_trials_or_said_to_be_rough() {
    const TRIALS: u32 = 4000;
    for (events, margin, allocation, centre) in [
        (150, 0.3, 0.5, 0.16_f64),
        (60, 0.7, 0.5, 0.3),
        (150, 0.7, 0.667, 0.42),
        (150, 0.5, 0.75, 0.3),
        (300, 0.8, 0.5, 0.57),
    ] {
        let keys = format!("allocation = {allocation}\nprior = {{ hazard_ratio = {centre}, sd = 0.2 }}");
        let (plan, mut rng) = (plan(events, margin, &keys), ChaCha8Rng::seed_from_u64(2));
        let chance = |events: u32, hazard_ratio: Option<f64>| {
            let at = State { events, hazard_ratio, ..State::default() }.position(&plan).unwrap();
            success_probability(&plan.protocol, &at).unwrap()
        };
        let (mut passed, mut halfway) = (0.0, 0.0);
        for _ in 0..TRIALS {
            let ratios = [centre * (0.2 * rng.sample::<f64, _>(StandardNormal)).exp(), margin];
            let (mut at_risk, mut sums) = ([30_000.0 * allocation, 30_000.0 * (1.0 - allocation)], [0.0; 2]);
            let whole = at_risk;
            draw_cases(events / 2, &mut at_risk, ratios, &mut sums, &mut rng);
            let [treated, controls] = [0, 1].map(|arm| 1.0 - at_risk[arm] / whole[arm]);
            halfway += chance(events / 2, Some((treated / controls).max(1e-3))) / f64::from(TRIALS);
            draw_cases(events / 2, &mut at_risk, ratios, &mut sums, &mut rng);
            passed += f64::from(sums[0] / sums[1].sqrt() >= 1.96) / f64::from(TRIALS);
        }
        let (outset, is_rough) =
            (chance(0, None), plan.protocol.design.scored().unwrap().far_from_margin().is_some());
        println!(
            "{events} at {margin}, {keys:?}: {passed:.3} pass; {outset:.3} at the outset, {halfway:.3} halfway"
        );
        let within = if is_rough { 0.1 } else { 0.04 };
        assert!((outset - passed).abs() < within && (halfway - passed).abs() < 0.05);
    }
}
