use chrono::TimeDelta;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::analysis::measure;
use crate::model::{Counts, State};
use crate::solver::Precision;
use crate::solver::tests::{random_plan, with_looks};
use crate::subjects::Arm;
use crate::time::{Time, parse};
use crate::trial::{
    Event, Given, LookReport, LookVerdict, OutcomeReport, Phase, Record, Round, TrialState, Work,
};

/// A log in memory, written by the same decisions as the daemon's.
#[derive(Clone)]
struct History {
    plan: PlanText,
    follows_advice: bool,
    state: TrialState,
    events: Vec<Logged>,
    now: Time,
}

impl History {
    fn new(text: &str, follows_advice: bool) -> Self {
        let (plan, now) = (PlanText::parse("plan", text.into()).unwrap(), parse("2030-01-01").unwrap());
        let mut history =
            Self { plan, follows_advice, state: TrialState::default(), events: Vec::new(), now };
        history.pass(|pass| pass.run(|_| true));
        history
    }

    fn pass(&mut self, decide: impl FnOnce(&mut Round)) {
        self.now += TimeDelta::hours(1);
        let mut pass = Round::new(&mut self.state, &self.plan, self.follows_advice, self.now);
        decide(&mut pass);
        self.events.extend(pass.finish().into_iter().map(|entry| Logged {
            seq: 0,
            recorded: self.now,
            entry,
        }));
    }

    fn record(&mut self, record: Record) {
        self.pass(|pass| pass.record(record, None, Some("because".into()), "test").unwrap());
    }

    fn outcome(&mut self, subject: u32, success: bool, arm: Arm) {
        self.record(Record::Outcome(OutcomeReport::of(
            &subject.to_string(),
            Given::Response(success),
            Some(arm),
        )));
    }

    /// Draws outcomes from the predictive law until there are `known`, the arms keeping pace.
    fn draw_until(&mut self, known: u32, rng: &mut ChaCha8Rng) {
        let design = self.plan.plan.protocol.design.clone();
        while self.state.known() < known {
            let (counts, [treated, controls]) = (self.state.ledger.headcount.counts, design.sizes);
            let is_control = counts[1].total() * treated < counts[0].total() * controls;
            let success = rng.random::<f64>()
                < design.counted().unwrap().posteriors(counts)[usize::from(is_control)].mean();
            self.outcome(self.state.known(), success, if is_control { Arm::Control } else { Arm::Treatment });
        }
    }

    fn finish(&mut self, rng: &mut ChaCha8Rng) {
        let plan = self.plan.plan.clone();
        self.draw_until(plan.protocol.design.outcomes(), rng);
        if self.state.position(&plan).launched(&plan.protocol).is_none() {
            self.record(Record::Approval {
                approved: rng.random::<f64>() < plan.protocol.approval_probability,
            });
        }
    }

    fn audit(&self) -> Audit {
        audit(&self.events, &[], None).unwrap()
    }
}

fn seeded_histories(cases: u64) -> impl Iterator<Item = (History, ChaCha8Rng)> {
    (0..cases)
        .map(ChaCha8Rng::seed_from_u64)
        .map(|mut rng| (History::new(&random_plan(&mut rng, 12, 8), true), rng))
}

#[test]
fn no_policy_beats_hindsight_in_a_running_or_a_finished_trial() {
    for (mut history, mut rng) in seeded_histories(150) {
        history.draw_until(history.plan.plan.protocol.design.outcomes() / 2, &mut rng);
        let running = history.audit();
        history.finish(&mut rng);
        let finished = history.audit();
        assert!(finished.launched.is_some());
        for course in running.policies.iter().chain(&finished.policies) {
            assert!(course.regret > -1e-7, "{course:?}\n{}", history.plan.text);
        }
    }
}

/// The committee follows the plan's bounds, but now and then nobody records that it said to go on.
#[test]
fn a_trial_with_looks_is_advised_as_its_state_would_be_and_no_policy_beats_hindsight() {
    let mut verdicts = Vec::new();
    for mut rng in (0..120).map(ChaCha8Rng::seed_from_u64) {
        let mut text = with_looks(&random_plan(&mut rng, 12, 8), &mut rng);
        if rng.random() {
            text = text
                .replace("[schedule]\n", "[schedule]\nstart = 2030-01-01\nperiod = '5h'\nforecast = true\n");
        }
        let every = rng.random_range(1..=2);
        let mut history = History::new(
            &text.replace("[schedule]\n", &format!("[schedule]\nreview_every = {every}\n")),
            true,
        );
        let (plan, mut held) = (history.plan.plan.clone(), Vec::new());
        for look in &plan.protocol.design.looks {
            history.draw_until(look.at, &mut rng);
            let at = history.state.position(&plan);
            assert!(
                at.look_due(&plan.protocol) == Some(held.len())
                    && history.state.phase(&plan) != Phase::Running,
                "{text}"
            );
            let advice = history.state.advice.current().unwrap().solution.clone();
            if plan.protocol.schedule.calendar.is_none() && every == 1 {
                let [treatment, control] = at.counts;
                let state = State { treatment, control, looks: Some(held.clone()), ..State::default() };
                let apart = crate::model::Position { site: at.site, ..state.position(&plan).unwrap() };
                assert_eq!(
                    crate::solver::advise(&plan, &apart, Precision::Auto).unwrap().solution,
                    advice,
                    "{text}"
                );
            }
            assert!(history.audit().policies.iter().all(|course| course.regret > -1e-7), "{text}");
            let verdict = match (advice.looks[0].passes, advice.looks[0].fails) {
                (1.0, 0.0) => LookVerdict::Efficacy,
                (0.0, 1.0) => LookVerdict::Futility,
                (0.0, 0.0) => LookVerdict::Continue,
                chances => panic!("{chances:?} for a look that is due\n{text}"),
            };
            verdicts.push(verdict);
            held.push(look.at);
            if verdict != LookVerdict::Continue || rng.random() {
                history.record(Record::Look(LookReport { verdict, number: None, at: None }));
                assert_eq!(history.state.position(&plan).look_due(&plan.protocol), None);
            }
            if verdict != LookVerdict::Continue {
                // The launch falls where the advice had priced it.
                let now = history.state.position(&plan);
                let horizon =
                    history.state.readout_period(&plan.protocol).unwrap() + plan.protocol.review_periods;
                let period = plan
                    .protocol
                    .schedule
                    .calendar
                    .map_or(plan.protocol.outcome_clock(look.at - 1), |_| now.elapsed);
                assert_eq!(horizon, period + 1 + plan.protocol.review_periods, "{text}");
                let action = history.state.advice.current().unwrap().solution.recommendation.action;
                assert_eq!(
                    action == crate::solver::Action::Abandon,
                    verdict == LookVerdict::Futility,
                    "{text}"
                );
                assert_eq!(now.passed, Some(verdict == LookVerdict::Efficacy));
                break;
            }
        }
        if !history.state.is_read_out() {
            history.draw_until(plan.protocol.design.outcomes(), &mut rng);
            history.record(Record::Readout { passed: None });
        }
        if history.state.position(&plan).launched(&plan.protocol).is_none() {
            history.record(Record::Approval { approved: true });
        }
        let audit = history.audit();
        assert!(
            audit.launched.is_some() && audit.policies.iter().all(|course| course.regret > -1e-7),
            "{text}"
        );
    }
    for verdict in [LookVerdict::Continue, LookVerdict::Efficacy, LookVerdict::Futility] {
        assert!(verdicts.iter().filter(|&&it| it == verdict).count() > 10, "{verdicts:?}");
    }
}

#[test]
fn the_blind_policy_makes_the_same_choices_whatever_the_outcomes() {
    let mut differing = 0;
    for (history, mut rng) in seeded_histories(60) {
        let periods = history.plan.plan.protocol.schedule.periods as usize;
        let [one, other] = [(); 2].map(|()| {
            let mut history = history.clone();
            history.finish(&mut rng);
            let audit = history.audit();
            ["blind", "optimal"].map(|name| audit.course(name).unwrap().choices[..periods].to_vec())
        });
        assert_eq!(one[0], other[0], "{}", history.plan.text);
        differing += usize::from(one[1] != other[1]);
    }
    assert!(differing > 3, "{differing}");
}

#[test]
fn later_outcomes_and_corrections_never_change_an_earlier_choice() {
    let mut diverged = 0;
    for (mut history, mut rng) in seeded_histories(100) {
        history.draw_until(history.plan.plan.protocol.design.outcomes().div_ceil(2), &mut rng);
        let (shared, mut other) = (history.state.elapsed() as usize, history.clone());
        other.outcome(0, false, Arm::Treatment);
        history.finish(&mut rng);
        other.finish(&mut rng);
        for (a, b) in history
            .audit()
            .policies
            .iter()
            .zip(&other.audit().policies)
            .filter(|(a, _)| a.policy != "hindsight")
        {
            assert_eq!(a.choices[..shared], b.choices[..shared], "{}", a.policy);
            diverged += usize::from(a.choices != b.choices);
        }
    }
    assert!(diverged > 50, "only {diverged} courses diverged");
}

#[test]
fn under_follows_advice_optimal_repeats_the_recorded_advice() {
    for (mut history, mut rng) in seeded_histories(150) {
        history.finish(&mut rng);
        let advice = history.events.iter().filter_map(|logged| {
            if let Event::Advice(advice) = &logged.entry.event { Some(advice) } else { None }
        });
        let mut first_in_period: Vec<_> =
            advice.map(|advice| (advice.period, advice.solution.recommendation.project.clone())).collect();
        first_in_period.dedup_by_key(|(period, _)| *period);
        let (audit, recorded): (_, Vec<_>) =
            (history.audit(), first_in_period.into_iter().map(|(_, project)| project).collect());
        let (optimal, actual) = (audit.course("optimal").unwrap(), audit.course("actual").unwrap());
        assert_eq!(optimal.choices, recorded[..audit.periods], "{}", history.plan.text);
        assert_eq!(
            (&actual.choices, actual.cost, audit.departures.len()),
            (&optimal.choices, optimal.cost, 0)
        );
    }
}

const SMALL: &str = "trial = { outcomes = 12, prior = { alpha = 2, beta = 2 }, success.min_successes = 6 }\n\
    schedule.periods = 6\napproval = { periods = 1, probability = 0.8 }\ncosts = { discount = 0.95, delay_penalty = 9 }\n\
    project = [{ name = 'slow', periods = 7, cost = 3, setup = 2, salvage = 0.2 }, { name = 'quick', periods = 3, cost = 8, operating = 6 }]";

#[test]
fn realised_costs_average_to_the_exact_ones() {
    const TRIALS: u64 = 1500;
    let start = History::new(SMALL, true);
    let play = |seed: u64| {
        let mut history = start.clone();
        history.finish(&mut ChaCha8Rng::seed_from_u64(seed));
        history.audit()
    };
    let (audits, plan): (Vec<Audit>, _) = ((0..TRIALS).map(play).collect(), &start.plan.plan);
    for policy in Policy::all(&plan.protocol) {
        let exact = measure(plan, &State::default().position(plan).unwrap(), policy, Precision::Exact)
            .unwrap()
            .expected_cost;
        let courses = || audits.iter().map(|audit| audit.course(&policy.to_string()).unwrap());
        let mean = courses().map(|course| course.cost).sum::<f64>() / TRIALS as f64;
        let error = courses().map(|course| (course.cost - mean).powi(2)).sum::<f64>().sqrt() / TRIALS as f64;
        assert!((mean - exact).abs() < 3.0 * error, "{policy}: {mean} +- {error} is not {exact}");
        assert!(courses().all(|course| course.expected_at_outset == exact));
    }
}

#[test]
fn a_departure_is_priced_on_what_was_known_and_its_books_add_up() {
    let mut history = History::new(SMALL, false);
    history.record(Record::Work(Work::Build { project: "quick".into() }));
    (0..2).for_each(|subject| history.outcome(subject, false, Arm::Treatment));
    history.record(Record::Work(Work::Pause));
    (2..12).for_each(|subject| history.outcome(subject, false, Arm::Treatment));
    let (audit, plan) = (history.audit(), &history.plan.plan);

    let first = crate::solve(plan, &State::default(), Precision::Exact).unwrap();
    let [departure] = &audit.departures[..] else { panic!("{:?}", audit.departures) };
    assert_eq!(
        (departure.period, departure.actual.as_deref(), departure.reason.as_deref()),
        (0, Some("quick"), Some("because"))
    );
    assert_eq!(departure.expected_cost, first.options[2].expected_cost - first.expected_cost);
    let actual = audit.course("actual").unwrap();
    assert_eq!(
        (audit.launched, actual.cost, actual.regret, history.state.ledger.headcount.counts[0]),
        (Some(false), 8.0, 8.0, Counts::new(0, 12))
    );
}

#[test]
fn an_amendment_applies_from_its_own_period_even_if_it_moves_the_projects() {
    let mut history = History::new(SMALL, false);
    history.record(Record::Work(Work::Build { project: "slow".into() }));
    (0..4).for_each(|subject| history.outcome(subject, true, Arm::Treatment));
    let (head, _) = SMALL.split_once("project =").unwrap();
    let moved = format!(
        "{head}project = [{{ name = 'new', periods = 9, cost = 50 }}, {{ name = 'slow', periods = 7, cost = 5 }}]"
    );
    let amended = PlanText::parse("plan", moved).unwrap();
    history.pass(|pass| pass.amend(&amended).unwrap());
    (4..12).for_each(|subject| history.outcome(subject, true, Arm::Treatment));
    history.record(Record::Approval { approved: true });
    let audit = history.audit();
    let paid = 2.0 + (0..7).map(|t| if t < 3 { 3.0 } else { 5.0 } * 0.95_f64.powi(t)).sum::<f64>();
    for policy in ["actual", "at-risk"] {
        assert!((audit.course(policy).unwrap().cost - paid).abs() < 1e-9, "{:?}", audit.course(policy));
    }
}
