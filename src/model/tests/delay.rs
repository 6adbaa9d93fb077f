//! A delayed effect against gsDesign2's figures, and against trials simulated subject by subject.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::survival::before;
use crate::analysis::{Policy, Sampling, measure, simulate};
use crate::model::delay_signs::seen_delay;
use crate::model::score::Summary;
use crate::model::survival::{FollowUp, RiskSets};
use crate::model::{Chance, Known, Plan, Position, Sample, State};
use crate::solver::{Care, TrialAhead};
use crate::time::MONTH;
use crate::{Precision, solve};

const PUBLISHED: &str = include_str!("../../../tests/reference/trials/delayed.toml");

#[test]
fn gsdesign2s_example_has_its_published_times_and_chances() {
    let plan = Plan::parse("delayed.toml", PUBLISHED).unwrap();
    let looks = solve(&plan, &State::default(), Precision::Auto).unwrap().looks;
    let accrual = plan.protocol.design.accrual.as_ref().unwrap();
    for (look, months) in looks.iter().zip([8.0, 14.0, 24.0, 36.0]) {
        assert!((accrual.time_of(look.at.into(), 100.0) - months).abs() < 0.1, "{look:?}");
    }
    for (tests, published) in (2..).zip([0.0230, 0.5553, 0.8000]) {
        let passed: f64 = looks[..tests].iter().map(|look| look.passes).sum();
        assert!((passed - published).abs() < 0.015, "{looks:?}");
    }
    for (tests, published) in (1..).zip([0.0539, 0.1450]) {
        let failed: f64 = looks[..tests].iter().map(|look| look.fails).sum();
        assert!((failed - published).abs() < 0.015, "{looks:?}");
    }
}

/// A plan, and the trials that it foresees. Times are in months.
#[derive(Clone, Copy, Debug)]
struct Setting {
    subjects: u32,
    enrolment: f64,
    median: f64,
    delay: f64,
    allocation: f64,
    /// Each component's hazard ratio, sd and weight.
    prior: [[f64; 3]; 2],
}

const USUAL: Setting = Setting {
    subjects: 400,
    enrolment: 14.0,
    median: 14.0,
    delay: 5.0,
    allocation: 0.5,
    prior: [[0.6, 0.2, 0.7], [1.0, 0.1, 0.3]],
};

impl Setting {
    fn plan(&self, keys: &str) -> Plan {
        let Self { subjects, enrolment, median, delay, allocation, prior } = self;
        let prior = prior
            .map(|[ratio, sd, weight]| format!("{{ hazard_ratio = {ratio}, sd = {sd}, weight = {weight} }}"));
        super::plan(&format!(
            "endpoint = 'time-to-event'\neffect_delay = {delay}\nallocation = {allocation}\nprior = [{}]\n{keys}\n\
             accrual = {{ subjects = {subjects}, periods = {enrolment}, median = {median} }}\n\
             [schedule]\nstart = 2030-01-01\nperiod = 'month'\nperiods = 30",
            prior.join(", ")
        ))
    }

    /// The control arm's hazard, by bisection on the share of both arms who are alive at the median.
    fn hazard(&self) -> f64 {
        let centre: f64 = self.prior.iter().map(|[ratio, _, weight]| ratio.powf(*weight)).product();
        let treated = self.delay + centre * (self.median - self.delay);
        let alive = |hazard: f64| {
            self.allocation * (-hazard * treated).exp()
                + (1.0 - self.allocation) * (-hazard * self.median).exp()
        };
        (1..40).fold(0.0, |low, halvings| {
            Some(low + 0.5_f64.powi(halvings)).filter(|&it| alive(it) > 0.5).unwrap_or(low)
        })
    }

    /// One trial with a ratio from the prior. It gives the subjects as they stand at any count of events.
    fn trial(&self, rng: &mut ChaCha8Rng) -> impl Fn(u32) -> Vec<FollowUp> + use<> {
        let [ratio, sd, _] = self.prior[usize::from(!rng.random_bool(self.prior[0][2]))];
        let (ratio, hazard) = (ratio * (sd * rng.sample::<f64, _>(StandardNormal)).exp(), self.hazard());
        let subject = |_| {
            let (is_control, untreated) =
                (!rng.random_bool(self.allocation), rng.sample::<f64, _>(Exp1) / hazard);
            let late = (untreated - self.delay).max(0.0);
            let months = if is_control { untreated } else { untreated - late + late / ratio };
            let start = Some(self.enrolment * MONTH * rng.random::<f64>());
            FollowUp { days: months * MONTH, has_event: true, is_control, stratum: 0, start }
        };
        let courses: Vec<FollowUp> = (0..self.subjects).map(subject).collect();
        let mut ends: Vec<f64> = courses.iter().filter_map(FollowUp::end).collect();
        ends.sort_by(f64::total_cmp);
        move |events| before(&courses, ends[events as usize - 1] + 1e-6)
    }
}

/// The chance that each test to come ends the trial.
fn stops(plan: &Plan, at: &Position) -> Vec<Chance> {
    let at = Position { trial_left: 0, forecast: None, ..*at };
    TrialAhead::new(&plan.protocol, &at, Care::Auto).unwrap().stops
}

fn typed(plan: &Plan, events: u32, hazard_ratio: Option<f64>) -> Position {
    State { events, hazard_ratio, elapsed: Some(1), ..State::default() }.position(plan).unwrap()
}

fn summary(plan: &Plan, times: Vec<FollowUp>) -> Summary {
    let totals = plan.protocol.design.totals(Sample { times, ..Sample::default() });
    Known { totals, ..Known::default() }.summary(&plan.protocol.design)
}

/// What was foretold of some trials' tests, and how each trial ended: at which test, and whether it passed.
type Forecasts = Vec<(Vec<Chance>, (usize, bool))>;

/// Each test's share of passes and of failures is as foretold, to three standard errors and a point.
#[track_caller]
fn assert_calibrated(name: &str, forecasts: &[(Vec<Chance>, (usize, bool))]) {
    let (trials, mut worst) = (forecasts.len() as f64, 0.0_f64);
    for end in (0..forecasts[0].0.len()).flat_map(|test| [(test, true), (test, false)]) {
        let chances =
            || forecasts.iter().map(|(stops, _)| if end.1 { stops[end.0].pass } else { stops[end.0].fail });
        let came = forecasts.iter().filter(|forecast| forecast.1 == end).count() as f64;
        let gap = (came - chances().sum::<f64>()).abs() / trials;
        let error = chances().map(|chance| chance * (1.0 - chance)).sum::<f64>().max(0.0).sqrt() / trials;
        assert!(gap < 3.0 * error + 0.01, "{name}: {end:?} is off by {gap}");
        worst = worst.max(gap);
    }
    println!("  {name}: {trials} trials, off by at most {worst:.3}");
}

#[test]
fn the_chances_at_each_look_are_those_of_simulated_trials_in_both_views() {
    const TRIALS: u32 = 2000;
    let looks = "events = 260\nlooks = [{ at = 130, futility_z = 0 }, { at = 200, futility_z = 0.8, efficacy_z = 2.4 }]";
    for (setting, better, margin) in [
        (USUAL, "lower", 1.0),
        (
            Setting { allocation: 0.667, delay: 3.0, prior: [[0.85, 0.2, 0.7], [1.2, 0.1, 0.3]], ..USUAL },
            "lower",
            1.25,
        ),
        (Setting { delay: 3.0, prior: [[1.8, 0.2, 0.7], [1.1, 0.1, 0.3]], ..USUAL }, "higher", 1.1),
    ] {
        println!("{better} is better, with a margin of {margin}");
        let keys = format!(
            "{looks}\nbetter = '{better}'\nsuccess = {{ test = 'log-rank', level = 0.025, margin = {margin} }}"
        );
        let [plan, pooled] = ["", "view = 'pooled'"].map(|view| setting.plan(&format!("{keys}\n{view}")));
        let (start, mut rng) = (typed(&plan, 0, None), ChaCha8Rng::seed_from_u64(1));
        let (tests, at_outset, going_on) =
            (start.tests(&plan.protocol), stops(&plan, &start), stops(&pooled, &typed(&pooled, 130, None)));
        let mut unseen = stops(&pooled, &typed(&pooled, 0, None)).into_iter().zip(&at_outset);
        assert!(unseen.all(|(pooled, open)| (pooled.pass - open.pass).abs() < 1e-6));
        let [mut outset, mut blind, mut from_subjects, mut from_estimate]: [Forecasts; 4] =
            Default::default();
        for _ in 0..TRIALS {
            let trial = setting.trial(&mut rng);
            let at = |events: u32| Position { summary: summary(&plan, trial(events)), ..start };
            let verdict =
                |test: usize| Some((test, at(tests[test].at).verdict(&plan.protocol, &tests[test])?));
            let (test, passes) = (0..3).find_map(verdict).unwrap_or((2, false));
            outset.push((at_outset.clone(), (test, passes)));
            let Some(end) = test.checked_sub(1).map(|later| (later, passes)) else { continue };
            let estimated = typed(&plan, 130, RiskSets::plain(trial(130)).ratio());
            blind.push((going_on.clone(), end));
            from_subjects.push((stops(&plan, &Position { summary: at(130).summary, ..estimated }), end));
            from_estimate.push((stops(&plan, &estimated), end));
        }
        assert_calibrated("at the outset", &outset);
        assert_calibrated("pooled, after a look", &blind);
        for (name, mut forecasts) in [("from subjects", from_subjects), ("from the estimate", from_estimate)]
        {
            // The prior alone would be right on average, but not for the better and the worse half.
            forecasts.sort_by(|a, b| Chance::sum(&a.0).pass.total_cmp(&Chance::sum(&b.0).pass));
            forecasts.chunks(forecasts.len().div_ceil(2)).for_each(|half| assert_calibrated(name, half));
        }
    }
}

#[test]
fn a_weak_ratio_at_half_the_events_leaves_a_drug_that_acts_late_a_fair_chance() {
    let keys = "events = 394\nsuccess = { test = 'log-rank', level = 0.025 }";
    let prior = [[0.64, 0.17, 0.8], [1.0, 0.1, 0.2]];
    let setting =
        Setting { subjects: 600, enrolment: 24.0, median: 16.5, delay: 6.0, allocation: 0.5, prior };
    let [unaware, aware] = [0.0, 6.0].map(|delay| {
        let plan = Setting { delay, ..setting }.plan(keys);
        stops(&plan, &typed(&plan, 197, Some(0.95)))[0].pass
    });
    let (mut rng, mut passes) = (ChaCha8Rng::seed_from_u64(2), Vec::new());
    while passes.len() < 1000 {
        let trial = setting.trial(&mut rng);
        let test = |events: u32| RiskSets::plain(trial(events)).log_rank();
        let halfway = test(197);
        if (halfway.score / halfway.variance + 0.95_f64.ln()).abs() < 0.04 {
            let last = test(394);
            passes.push(last.score / last.variance.sqrt() >= 1.96);
        }
    }
    let truth = passes.iter().filter(|&&passes| passes).count() as f64 / 1000.0;
    println!("{truth:.3} pass; the model has {aware:.3}, and {unaware:.3} without the delay");
    assert!((unaware - 0.10).abs() < 0.02 && (aware - 0.36).abs() < 0.02 && (truth - aware).abs() < 0.045);
}

#[test]
fn the_grids_cost_is_near_that_of_following_its_advice() {
    for (sd, events) in [(0.1, 0), (0.25, 0), (0.25, 150)] {
        let plan = Plan::parse("delayed.toml", &PUBLISHED.replace("sd = 0", &format!("sd = {sd}"))).unwrap();
        let state = State { events, hazard_ratio: (events > 0).then_some(0.85), ..State::default() };
        // The planned dates, which leave the grid as the only approximation.
        let at = state.position(&plan).unwrap().reading_out(&plan.protocol, 36);
        let grid = measure(&plan, &at, Policy::Optimal, Precision::Auto).unwrap();
        let sampling = Sampling { trials: 40_000, ..Sampling::default() };
        let played = simulate(&plan, &at, Policy::Optimal, sampling, Precision::Auto).unwrap();
        println!(
            "sd {sd}, {events} events: {:.1} against {:.1} ({:.1})",
            grid.expected_cost, played.mean_cost, played.standard_error
        );
        assert!((played.launch_probability - grid.launch_probability).abs() < 0.008);
        assert!((played.mean_cost / grid.expected_cost - 1.0).abs() < 0.03);
    }
}

#[test]
fn a_delay_is_seen_in_many_trials_that_have_one_and_in_few_that_do_not() {
    const TRIALS: u32 = 1000;
    for (delay, ratio, allowed) in [(0.0, 1.0, 0.0..0.03), (0.0, 0.7, 0.0..0.03), (6.0, 0.45, 0.4..1.0)] {
        let setting = Setting { subjects: 600, delay, prior: [[ratio, 0.0, 0.5]; 2], ..USUAL };
        let (mut rng, mut ever, mut lastly) = (ChaCha8Rng::seed_from_u64(3), 0.0, 0.0);
        for _ in 0..TRIALS {
            let trial = setting.trial(&mut rng);
            let seen: Vec<bool> =
                (2..=13).map(|export| seen_delay(&trial(30 * export), -1.0).is_some()).collect();
            ever += f64::from(seen.contains(&true)) / f64::from(TRIALS);
            lastly += f64::from(seen[11]) / f64::from(TRIALS);
        }
        println!(
            "a delay of {delay} and a ratio of {ratio}: seen in {lastly:.3} at the end, and {ever:.3} at any of 12 exports"
        );
        assert!(allowed.contains(&ever));
    }
}

#[test]
fn a_delay_leaves_less_of_the_result_to_the_prior() {
    let keys = "events = 260\nsuccess = { test = 'log-rank', level = 0.025 }";
    let setting = Setting { prior: [[0.7, 0.25, 0.5]; 2], ..USUAL };
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let scores: Vec<f64> =
        (0..2000).map(|_| RiskSets::plain(setting.trial(&mut rng)(260)).log_rank().score).collect();
    let mean = scores.iter().sum::<f64>() / 2000.0;
    let variance = scores.iter().map(|score| (score - mean).powi(2)).sum::<f64>() / 2000.0;
    // Sampling alone gives a variance of a quarter for each event.
    let share = setting.plan(keys).protocol.design.share_of_prior();
    assert!((1.0 - 65.0 / variance - share).abs() < 0.06, "{share} with a variance of {variance}");
}
