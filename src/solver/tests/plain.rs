//! The recursion with no shortcut, and a search that uses no recursion over states at all.

use std::collections::HashMap;

use statrs::function::beta::ln_beta;

use crate::model::{Bar, Bound, Choice, Counts, Look, Plan, Position};

type Built = [u32; 3];
type Futures = Vec<([Counts; 2], f64)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Trial {
    Running([(u32, u32); 2]),
    /// Whether it passed, and the period of the horizon.
    Ended(bool, u32),
}

impl Trial {
    pub fn running(counts: [Counts; 2]) -> Self {
        Self::Running(counts.map(|arm| (arm.successes, arm.failures)))
    }
}

fn choices(plan: &Plan, built: Built) -> impl Iterator<Item = Choice> {
    let open = (0..plan.firm.projects.len()).filter(move |&i| built[i] < plan.firm.projects[i].periods());
    std::iter::once(None).chain(open.map(Some))
}

fn work(plan: &Plan, mut built: Built, active: Choice, choice: Choice) -> (f64, Built) {
    let Some(i) = choice else { return (0.0, built) };
    let project = &plan.firm.projects[i];
    built[i] += 1;
    (
        project.spent(built[i]) - project.spent(built[i] - 1) + f64::from(active != choice) * project.setup,
        built,
    )
}

fn at_horizon(plan: &Plan, passed: bool, built: Built, active: Choice) -> f64 {
    let refunds: Vec<f64> =
        plan.firm.projects.iter().zip(built).map(|(p, built)| p.salvage * p.spent(built)).collect();
    let finish = |i: usize| {
        let (p, late) = (&plan.firm.projects[i], plan.firm.projects[i].periods() - built[i]);
        let setup = f64::from(late > 0 && active != Some(i)) * p.setup;
        p.spent(p.periods()) - p.spent(built[i])
            + setup
            + plan.firm.penalty.of(late)
            + p.operating
            + refunds[i]
    };
    let launch = f64::from(passed) * plan.protocol.approval_probability;
    launch * (0..plan.firm.projects.len()).map(finish).fold(f64::MAX, f64::min) - refunds.iter().sum::<f64>()
}

/// The counts that `new` more outcomes may lead to, drawn one at a time.
fn draw(plan: &Plan, mut futures: Futures, new: [u32; 2]) -> Futures {
    for arm in 0..2 {
        let evidence = |c: Counts| -> f64 {
            let parts = plan.protocol.design.responses().unwrap().priors[arm].components().iter();
            let (s, f) = (f64::from(c.successes), f64::from(c.failures));
            parts
                .map(|p| p.weight * (ln_beta(p.alpha + s, p.beta + f) - ln_beta(p.alpha, p.beta)).exp())
                .sum()
        };
        for _ in 0..new[arm] {
            let mut next: Futures = Vec::new();
            for ((counts, chance), one) in
                futures.iter().flat_map(|f| [(f, Counts::new(1, 0)), (f, Counts::new(0, 1))])
            {
                let mut then = *counts;
                then[arm] = then[arm].plus(one);
                let chance = chance * evidence(then[arm]) / evidence(counts[arm]);
                match next.iter_mut().find(|(other, _)| *other == then) {
                    Some((_, sum)) => *sum += chance,
                    None => next.push((then, chance)),
                }
            }
            futures = next;
        }
    }
    futures
}

fn verdict(plan: &Plan, look: &Look, counts: [Counts; 2]) -> Option<bool> {
    let z = plan.protocol.design.responses().unwrap().z(counts).unwrap_or(0.0);
    let lead = |bound: Bound| match bound {
        Bound::Z(_) if counts.iter().any(|arm| arm.total() == 0) => f64::NAN,
        Bound::Z(bound) => z - bound,
        Bound::Successes(bound) => f64::from(counts[0].successes) - f64::from(bound),
    };
    let fails = look.futility.is_some_and(|bound| lead(bound) <= 1e-10).then_some(false);
    look.efficacy.is_some_and(|bound| lead(bound) >= 0.0).then_some(true).or(fails)
}

/// Of a look that saw only some of the outcomes, over every choice of which.
fn likeliest_verdict(plan: &Plan, look: &Look, counts: [Counts; 2]) -> Option<bool> {
    let chosen =
        (0_u32..1 << (counts[0].total() + counts[1].total())).filter(|it| it.count_ones() == look.at);
    let seen = chosen.map(|it| (it % (1 << counts[0].successes)).count_ones());
    let verdicts: Vec<_> =
        seen.map(|x| verdict(plan, look, [Counts::new(x, look.at - x), Counts::default()])).collect();
    let orders = |one: &Option<bool>| verdicts.iter().filter(|&it| it == one).count();
    [Some(false), Some(true), None].into_iter().max_by_key(orders).unwrap()
}

/// How the trial may stand one period on.
fn arrivals(plan: &Plan, root: &Position, ahead: u32, trial: Trial) -> Vec<(Trial, f64)> {
    let Trial::Running(counts) = trial else { return vec![(trial, 1.0)] };
    let counts = counts.map(|(successes, failures)| Counts::new(successes, failures));
    let (periods, missing, tests) =
        (root.trial_left.max(1), root.missing(&plan.protocol), root.tests(&plan.protocol));
    let new = missing.map(|missing| (ahead + 1) * missing / periods - ahead * missing / periods);
    let (start, horizon) = (counts[0].total() + counts[1].total(), ahead + 1 + root.left - periods);
    let (mut futures, mut drawn, mut ends) = (vec![(counts, 1.0)], [0, 0], Vec::new());
    let looks = &tests[plan.protocol.design.looks_over(&root.held, root.known())..tests.len() - 1];
    for look in
        looks.iter().filter(|look| (look.at > start || ahead == 0) && look.at <= start + new[0] + new[1])
    {
        if look.at < start {
            match likeliest_verdict(plan, look, counts) {
                Some(passed) => return vec![(Trial::Ended(passed, horizon), 1.0)],
                None => continue,
            }
        }
        let treated = (look.at - start) * new[0] / (new[0] + new[1]).max(1);
        let seen = [treated, look.at - start - treated];
        futures = draw(plan, futures, [seen[0] - drawn[0], seen[1] - drawn[1]]);
        drawn = seen;
        futures.retain(|&(counts, chance)| {
            verdict(plan, look, counts)
                .map(|passed| ends.push((Trial::Ended(passed, horizon), chance)))
                .is_none()
        });
    }
    let stands = |(counts, chance): ([Counts; 2], f64)| match ahead + 1 == periods {
        true => (Trial::Ended(passes(plan, &tests, counts), horizon), chance),
        false => (Trial::running(counts), chance),
    };
    draw(plan, futures, [new[0] - drawn[0], new[1] - drawn[1]]).into_iter().map(stands).chain(ends).collect()
}

fn passes(plan: &Plan, tests: &[Look], counts: [Counts; 2]) -> bool {
    plan.protocol.design.responses().unwrap().clears(Bar::of_final(tests.last().unwrap()), counts)
}

pub struct Plain<'a> {
    plan: &'a Plan,
    root: Position,
    values: HashMap<(u32, Trial, Built, Choice), f64>,
    futures: HashMap<(u32, Trial), Vec<(Trial, f64)>>,
}

impl<'a> Plain<'a> {
    pub fn new(plan: &'a Plan, root: Position) -> Self {
        Self { plan, root, values: HashMap::new(), futures: HashMap::new() }
    }

    pub fn root_value(&mut self) -> f64 {
        let Position { counts, site, left, .. } = self.root;
        let ended = || Trial::Ended(self.root.passes(&self.plan.protocol).unwrap(), 0);
        self.value(0, if left == 0 { ended() } else { Trial::running(counts) }, site.built, site.active)
    }

    pub fn root_options(&mut self) -> Vec<(Choice, f64)> {
        let Position { counts, site, .. } = self.root;
        choices(self.plan, site.built)
            .map(|choice| (choice, self.option(0, Trial::running(counts), site.built, site.active, choice)))
            .collect()
    }

    fn option(&mut self, ahead: u32, trial: Trial, built: Built, active: Choice, choice: Choice) -> f64 {
        let (plan, (cost, built)) = (self.plan, work(self.plan, built, active, choice));
        let futures = self.futures.entry((ahead, trial));
        let futures = futures.or_insert_with(|| arrivals(plan, &self.root, ahead, trial)).clone();
        cost + plan.firm.discount
            * futures
                .iter()
                .map(|&(then, chance)| chance * self.value(ahead + 1, then, built, choice))
                .sum::<f64>()
    }

    fn value(&mut self, ahead: u32, trial: Trial, built: Built, active: Choice) -> f64 {
        let (plan, key) = (self.plan, (ahead, trial, built, active));
        if let Some(&value) = self.values.get(&key) {
            return value;
        }
        let held = ahead < self.root.trial_left
            && matches!(trial, Trial::Running(_))
            && !(self.root.elapsed + ahead).is_multiple_of(plan.protocol.schedule.review_every);
        let carrying_on = active.filter(|&i| built[i] < plan.firm.projects[i].periods());
        let value = match trial {
            Trial::Ended(passed, horizon) if ahead == horizon => at_horizon(plan, passed, built, active),
            _ => {
                let allowed = choices(plan, built).filter(|&choice| !held || choice == carrying_on);
                allowed
                    .map(|choice| self.option(ahead, trial, built, active, choice))
                    .fold(f64::MAX, f64::min)
            }
        };
        self.values.insert(key, value);
        value
    }
}

/// The expected cost of every strategy: each way to give every history of outcomes a choice.
pub fn every_strategy(
    plan: &Plan,
    root: &Position,
    ahead: u32,
    trial: Trial,
    built: Built,
    active: Choice,
) -> Vec<f64> {
    if let (Trial::Ended(passed, _), true) = (trial, ahead == root.left) {
        return vec![at_horizon(plan, passed, built, active)];
    }
    let costs_after = |choice: Choice| {
        let (cost, built) = work(plan, built, active, choice);
        arrivals(plan, root, ahead, trial).into_iter().fold(vec![cost], |so_far, (then, chance)| {
            let later = every_strategy(plan, root, ahead + 1, then, built, choice);
            so_far
                .iter()
                .flat_map(|a| later.iter().map(move |b| a + plan.firm.discount * chance * b))
                .collect()
        })
    };
    choices(plan, built).flat_map(costs_after).collect()
}
