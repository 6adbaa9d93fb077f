//! The recursion with no shortcut, and a search that uses no recursion over states at all.

use std::collections::HashMap;

use statrs::function::beta::ln_beta;

use crate::model::{Choice, Counts, Plan, Position};

type Built = [u32; 3];
type Futures = Vec<([Counts; 2], f64)>;

fn choices(plan: &Plan, built: Built) -> impl Iterator<Item = Choice> {
    let open = (0..plan.projects.len()).filter(move |&i| built[i] < plan.projects[i].periods());
    std::iter::once(None).chain(open.map(Some))
}

fn work(plan: &Plan, mut built: Built, active: Choice, choice: Choice) -> (f64, Built) {
    let Some(i) = choice else { return (0.0, built) };
    let project = &plan.projects[i];
    built[i] += 1;
    (
        project.spent(built[i]) - project.spent(built[i] - 1) + f64::from(active != choice) * project.setup,
        built,
    )
}

fn at_horizon(plan: &Plan, counts: [Counts; 2], built: Built, active: Choice) -> f64 {
    let refunds: Vec<f64> =
        plan.projects.iter().zip(built).map(|(p, built)| p.salvage * p.spent(built)).collect();
    let finish = |i: usize| {
        let (p, late) = (&plan.projects[i], plan.projects[i].periods() - built[i]);
        let setup = f64::from(late > 0 && active != Some(i)) * p.setup;
        p.spent(p.periods()) - p.spent(built[i]) + setup + plan.penalty.of(late) + p.operating + refunds[i]
    };
    let launch = f64::from(plan.design.passes(counts)) * plan.approval_probability;
    launch * (0..plan.projects.len()).map(finish).fold(f64::MAX, f64::min) - refunds.iter().sum::<f64>()
}

/// The counts that may be known one period on, drawn one outcome at a time.
fn arrivals(plan: &Plan, root: &Position, ahead: u32, counts: [Counts; 2]) -> Vec<([Counts; 2], f64)> {
    let mut futures = vec![(counts, 1.0)];
    for arm in (0..2).filter(|_| ahead < root.trial_left) {
        let evidence = |c: Counts| -> f64 {
            let parts = plan.design.arms()[arm].prior.components().iter();
            let (s, f) = (f64::from(c.successes), f64::from(c.failures));
            parts
                .map(|p| p.weight * (ln_beta(p.alpha + s, p.beta + f) - ln_beta(p.alpha, p.beta)).exp())
                .sum()
        };
        let known = |j: u32| j * root.missing(plan)[arm] / root.trial_left;
        for _ in known(ahead)..known(ahead + 1) {
            let mut next: Vec<([Counts; 2], f64)> = Vec::new();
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

pub struct Plain<'a> {
    plan: &'a Plan,
    root: Position,
    values: HashMap<(u32, [u32; 2], Built, Choice), f64>,
    futures: HashMap<(u32, [u32; 2]), Futures>,
}

impl<'a> Plain<'a> {
    pub fn new(plan: &'a Plan, root: Position) -> Self {
        Self { plan, root, values: HashMap::new(), futures: HashMap::new() }
    }

    pub fn root_value(&mut self) -> f64 {
        self.value(0, self.root.counts, self.root.site.built, self.root.site.active)
    }

    pub fn root_options(&mut self) -> Vec<(Choice, f64)> {
        let Position { counts, site, .. } = self.root;
        choices(self.plan, site.built)
            .map(|choice| (choice, self.option(0, counts, site.built, site.active, choice)))
            .collect()
    }

    fn option(
        &mut self,
        ahead: u32,
        counts: [Counts; 2],
        built: Built,
        active: Choice,
        choice: Choice,
    ) -> f64 {
        let (plan, (cost, built)) = (self.plan, work(self.plan, built, active, choice));
        let futures = self.futures.entry((ahead, counts.map(|c| c.successes)));
        let futures = futures.or_insert_with(|| arrivals(plan, &self.root, ahead, counts)).clone();
        cost + plan.discount
            * futures
                .iter()
                .map(|&(then, chance)| chance * self.value(ahead + 1, then, built, choice))
                .sum::<f64>()
    }

    fn value(&mut self, ahead: u32, counts: [Counts; 2], built: Built, active: Choice) -> f64 {
        let (plan, key) = (self.plan, (ahead, counts.map(|c| c.successes), built, active));
        if let Some(&value) = self.values.get(&key) {
            return value;
        }
        let held = ahead < self.root.trial_left
            && !(self.root.elapsed + ahead).is_multiple_of(plan.schedule.review_every);
        let carrying_on = active.filter(|&i| built[i] < plan.projects[i].periods());
        let value = if ahead == self.root.left {
            at_horizon(plan, counts, built, active)
        } else {
            let allowed = choices(plan, built).filter(|&choice| !held || choice == carrying_on);
            allowed.map(|choice| self.option(ahead, counts, built, active, choice)).fold(f64::MAX, f64::min)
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
    counts: [Counts; 2],
    built: Built,
    active: Choice,
) -> Vec<f64> {
    if ahead == root.left {
        return vec![at_horizon(plan, counts, built, active)];
    }
    let costs_after = |choice: Choice| {
        let (cost, built) = work(plan, built, active, choice);
        arrivals(plan, root, ahead, counts).into_iter().fold(vec![cost], |so_far, (then, chance)| {
            let later = every_strategy(plan, root, ahead + 1, then, built, choice);
            so_far.iter().flat_map(|a| later.iter().map(move |b| a + plan.discount * chance * b)).collect()
        })
    };
    choices(plan, built).flat_map(costs_after).collect()
}
