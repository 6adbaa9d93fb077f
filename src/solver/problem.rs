//! The horizon that remains, seen from one position. Counts here are of outcomes still to come.

use std::sync::Arc;

use crate::model::{Belief, Counts, Plan, Position};

/// The chances that the trial passes and fails, each accurate however small.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chance {
    pub pass: f64,
    pub fail: f64,
}

pub struct Problem<'a> {
    pub plan: &'a Plan,
    pub at: Position,
    pub beliefs: [Belief; 2],
    pub unseen: [u32; 2],
    /// Each arm's outcomes known after 0, 1, ... periods.
    pub known: Vec<[u32; 2]>,
    /// Periods of work that the firm may gain on the clock. Only a map of the past has any.
    pub head_start: u32,
    pub chance: Chance,
    /// The chance of ending right on the boundary.
    pub density: f64,
    boundary: Arc<[u32]>,
}

/// The beliefs of a firm that takes each rate to be its prior mean for good.
pub fn fixed_beliefs(plan: &Plan) -> [Belief; 2] {
    plan.design.arms().each_ref().map(|arm| Belief::certain(arm.prior.mean()))
}

/// The variance of the successes in `n` outcomes, given a belief's mean and strength.
pub fn count_variance(mean: f64, strength: f64, n: f64) -> f64 {
    mean * (1.0 - mean) * n * (strength + n) / (strength + 1.0)
}

/// Each arm's outcomes known after 0, 1, ... periods, if those missing arrive evenly.
pub fn arrivals(plan: &Plan, at: &Position) -> Vec<[u32; 2]> {
    // Outcomes that are missing after the last trial period arrive in the next.
    let (missing, periods) = (at.missing(plan), u64::from(at.trial_left.max(1)));
    let after = |j: u64| missing.map(|missing| (j.min(periods) * u64::from(missing) / periods) as u32);
    (0..=at.left.into()).map(after).collect()
}

impl<'a> Problem<'a> {
    pub fn new(plan: &'a Plan, at: &Position) -> Self {
        Self::believing(plan, at, plan.design.posteriors(at.counts))
    }

    pub fn believing(plan: &'a Plan, at: &Position, beliefs: [Belief; 2]) -> Self {
        Self::scheduled(plan, at, beliefs, at.missing(plan), arrivals(plan, at))
    }

    pub fn scheduled(
        plan: &'a Plan,
        at: &Position,
        beliefs: [Belief; 2],
        unseen: [u32; 2],
        known: Vec<[u32; 2]>,
    ) -> Self {
        let boundary = match at.passed {
            Some(_) => Arc::default(),
            None => plan.design.boundary([0, 1].map(|arm| at.counts[arm].total() + unseen[arm])),
        };
        let chance = Chance::default();
        let mut problem =
            Self { plan, at: *at, beliefs, unseen, known, head_start: 0, chance, density: 0.0, boundary };
        (problem.chance, problem.density) = problem.predictive_chance();
        problem
    }

    pub fn periods(&self) -> usize {
        self.at.left as usize
    }

    /// The treatment successes that pass, given the control's. It may be negative.
    pub fn needed(&self, control: u32) -> i64 {
        let [treatment, seen] = self.at.counts.map(|arm| arm.successes);
        match self.at.passed {
            Some(passed) => (!passed).into(),
            None => i64::from(self.boundary[(seen + control) as usize]) - i64::from(treatment),
        }
    }

    pub fn can_launch(&self) -> bool {
        self.at.approval > 0.0 && self.needed(0) <= self.unseen[0].into()
    }

    /// The predictive probability: a sum over the control arm of the treatment arm's tails.
    fn predictive_chance(&self) -> (Chance, f64) {
        let [(first, treatment), (first_control, control)] = [0, 1].map(|arm| {
            let mut law = Vec::new();
            (self.beliefs[arm].predict(Counts::default(), self.unseen[arm], 1e-150, &mut law), law)
        });
        let (mut below, mut above) = (vec![0.0; treatment.len() + 1], vec![0.0; treatment.len() + 1]);
        for (up, down) in (0..treatment.len()).zip((0..treatment.len()).rev()) {
            below[up + 1] = below[up] + treatment[up];
            above[down] = above[down + 1] + treatment[down];
        }
        let (mut pass, mut fail, mut density) = (0.0, 0.0, 0.0);
        for (weight, y) in control.iter().zip(first_control..) {
            let split = (self.needed(y) - i64::from(first)).clamp(0, treatment.len() as i64) as usize;
            pass += weight * above[split];
            fail += weight * below[split];
            density += weight
                * treatment[split.saturating_sub(1)..(split + 1).min(treatment.len())].iter().sum::<f64>()
                / 2.0;
        }
        (Chance { pass: pass / (pass + fail), fail: fail / (pass + fail) }, density)
    }
}
