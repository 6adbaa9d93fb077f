//! The score at a margin against its definition, and a vaccine trial's chances against simulated cases.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::survival::position;
use crate::model::survival::{FollowUp, RiskSets};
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
        (60, 0.3, 0.5, 0.08),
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
        let allowed = if is_rough { -0.1..0.0 } else { -0.025..0.025 };
        assert!(allowed.contains(&(outset - passed)) && allowed.contains(&(halfway - passed)));
    }
}

const VAGUE: &str = "prior = { hazard_ratio = 0.25, sd = 10 }";
const DELAY: &str = "effect_delay = 2\naccrual = { subjects = 30000, periods = 2, median = 700 }";

/// A plan whose periods have a length, as a delay needs.
fn dated_plan(margin: f64, keys: &str) -> Plan {
    super::plan(&format!(
        "endpoint = 'time-to-event'\nevents = 200\n{keys}\n\
         success = {{ test = 'log-rank', level = 0.025, margin = {margin} }}\n\
         [schedule]\nstart = 2030-01-01\nperiod = 'month'\nperiods = 12"
    ))
}

fn typed(plan: &Plan, events: u32, ratio: f64, information: Option<f64>) -> Position {
    let state =
        State { events, hazard_ratio: Some(ratio), information, elapsed: Some(1), ..State::default() };
    state.position(plan).unwrap()
}

fn shown(plan: &Plan, at: &Position) -> [f64; 3] {
    let effect = plan.protocol.design.scored().unwrap().summarise(&at.summary);
    [effect.mean, effect.low, effect.high]
}

/// The posterior is at this `ratio`, and its interval is near Wald's.
#[track_caller]
fn assert_shows(shown: [f64; 3], ratio: f64, information: f64) {
    let error = information.sqrt().recip();
    for (value, (z, within)) in shown.into_iter().zip([(0.0, 0.02), (-1.96, 0.5), (1.96, 0.5)]) {
        assert!(((value / ratio).ln() / error - z).abs() < within, "{shown:?} for {ratio}, {error}");
    }
}

#[test]
fn a_vague_prior_leaves_a_typed_ratio_as_it_is() {
    for (margin, better) in [(0.3, "lower"), (1.3, "lower"), (3.0, "higher"), (0.8, "higher")] {
        let plan = plan(200, margin, &format!("better = '{better}'\n{VAGUE}"));
        let is_by_share = plan.protocol.design.scored().unwrap().share_at_margin().is_some();
        for ratio in [0.049, 0.3, 1.0, 12.0_f64] {
            let information = 170.0 * if is_by_share { ratio / (1.0 + ratio).powi(2) } else { 0.25 };
            assert_shows(shown(&plan, &typed(&plan, 170, ratio, None)), ratio, information);
            assert_shows(shown(&plan, &typed(&plan, 170, ratio, Some(20.0))), ratio, 20.0);
        }
    }
}

#[test]
fn a_vague_prior_leaves_coxs_ratio_as_it_is_at_any_margin_and_after_a_delay() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for ratio in [0.1, 1.0, 3.0] {
        // Most controls have their event, so those at risk do not keep to the allocation.
        let subject = |i: u32| {
            let is_control = i.is_multiple_of(3);
            let days = 200.0 * rng.sample::<f64, _>(Exp1) / if is_control { 1.0 } else { ratio };
            FollowUp { days: days.min(300.0), has_event: days < 300.0, is_control, ..FollowUp::default() }
        };
        let times: Vec<FollowUp> = (0..600).map(subject).collect();
        for (margin, better) in
            [(0.3, "lower"), (1.3, "lower"), (4.0, "lower"), (2.0, "higher"), (0.5, "higher")]
        {
            for delay in ["", DELAY] {
                let plan =
                    dated_plan(margin, &format!("allocation = 0.667\nbetter = '{better}'\n{VAGUE}\n{delay}"));
                let mut sets = RiskSets::stratified(times.clone());
                if let Some(delay) = &plan.protocol.design.effect_delay {
                    [_, sets] = sets.split_at(delay.days);
                }
                let (cox, at) = (sets.cox().unwrap().hazard_ratio, position(&plan, &times, 1));
                assert_shows(shown(&plan, &at), cox, sets.test_of(cox).variance);
                // The advice rests on the same ratio.
                let scored = plan.protocol.design.scored().unwrap();
                let believed =
                    scored.estimate_at(crate::model::score::moments(&scored.posterior(&at.summary)).0);
                assert!((believed / cox).ln().abs() < 0.15, "{believed} for {cox} at {margin}");
            }
        }
    }
}

#[test]
fn a_typed_ratio_under_a_delay_gives_the_later_ratio_that_would_produce_it() {
    let plan = dated_plan(0.3, &format!("{VAGUE}\n{DELAY}"));
    let late = plan.protocol.design.effect_delay.as_ref().unwrap().late_share(170);
    for ratio in [0.25, 1.0] {
        let share = late * ratio / (1.0 + ratio) + (1.0 - late) / 2.0;
        let [mean, low, high] = shown(&plan, &typed(&plan, 170, share / (1.0 - share), None));
        assert!((mean / ratio - 1.0).abs() < 0.02 && low < mean && mean < high, "{mean}, {low}, {high}");
    }
}

#[test]
fn no_case_on_treatment_bounds_the_ratio_from_above() {
    let plan = plan(200, 0.3, "prior = { hazard_ratio = 0.25, sd = 2 }");
    let [mean, low, high] = shown(&plan, &position(&plan, &vaccine_trial([0, 100], [15_000; 2]), 1));
    // By the rule of three, it is below about 3 in 100.
    assert!(0.0 < low && low < mean && mean < high && (0.02..0.05).contains(&high), "{mean}, {low}, {high}");
}

#[test]
fn a_wide_prior_has_the_chance_of_the_ratios_that_would_pass() {
    // At 0.3, 150 cases pass if their ratio is below 0.195, which they give to within 0.22 in its log.
    for (sd, chance) in [(0.6, 0.349), (2.0, 0.451), (10.0, 0.490)] {
        let plan = plan(150, 0.3, &format!("prior = {{ hazard_ratio = 0.25, sd = {sd} }}"));
        let ours = success_probability(&plan.protocol, &State::default().position(&plan).unwrap()).unwrap();
        assert!((ours - chance).abs() < 0.025, "{ours} for {sd}");
    }
}
