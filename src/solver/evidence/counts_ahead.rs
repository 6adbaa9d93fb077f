//! A yes/no trial's outcomes to come, and the tests that they must meet. Counts are from today on.

use std::sync::Arc;

use crate::model::{Bar, Belief, Chance, Counts, Look, Responses};

#[derive(Clone, PartialEq)]
pub struct CountsAhead {
    pub beliefs: [Belief; 2],
    /// Each arm's outcomes at each look, and lastly at the final test.
    pub tests: Vec<[u32; 2]>,
    /// The successes before today.
    seen: [u32; 2],
    /// For each test, the boundaries to go on and to pass.
    boundaries: Vec<[Option<Arc<[u32]>>; 2]>,
}

/// The variance of the successes in `n` outcomes.
pub fn count_variance(belief: &Belief, n: f64) -> f64 {
    let (mean, strength) = (belief.mean(), belief.strength());
    mean * (1.0 - mean) * n * (strength + n) / (strength + 1.0)
}

impl CountsAhead {
    /// `looks` and `tests` both end with the final test.
    pub fn new(
        responses: &Responses,
        seen: [Counts; 2],
        beliefs: [Belief; 2],
        looks: &[Look],
        tests: &[[u32; 2]],
    ) -> Self {
        let boundaries = looks.iter().zip(tests).enumerate().map(|(i, (look, new))| {
            let sizes = [0, 1].map(|arm| seen[arm].total() + new[arm]);
            let bars = if i + 1 == looks.len() { [Some(Bar::of_final(look)); 2] } else { Bar::of_look(look) };
            // A look cannot compare an arm that has no outcome.
            let applies =
                |bar: &Bar| !matches!(bar, Bar::Z(_)) || i + 1 == looks.len() || !sizes.contains(&0);
            bars.map(|bar| bar.filter(applies).map(|bar| responses.boundary(bar, sizes)))
        });
        Self {
            beliefs,
            tests: tests.into(),
            seen: seen.map(|arm| arm.successes),
            boundaries: boundaries.collect(),
        }
    }

    pub fn last(&self) -> usize {
        self.tests.len() - 1
    }

    pub fn unseen(&self) -> [u32; 2] {
        self.tests[self.last()]
    }

    /// Whether a test can fail the trial, and whether it can pass it.
    pub fn stops(&self, test: usize) -> [bool; 2] {
        self.boundaries[test].each_ref().map(Option::is_some)
    }

    /// The treatment successes to go on and to pass, given the control's. They may be negative.
    pub fn needed(&self, test: usize, control: u32) -> [Option<i64>; 2] {
        let needed = |boundary: &[u32]| {
            i64::from(boundary[(self.seen[1] + control) as usize]) - i64::from(self.seen[0])
        };
        self.boundaries[test].each_ref().map(|boundary| boundary.as_deref().map(needed))
    }

    pub fn needed_at_end(&self, control: u32) -> i64 {
        self.needed(self.last(), control)[1].unwrap_or(0)
    }

    /// Whether these successes end the trial at a test, and if so as passed.
    pub fn verdict(&self, test: usize, [x, y]: [u32; 2]) -> Option<bool> {
        match self.needed(test, y) {
            [_, Some(to_pass)] if i64::from(x) >= to_pass => Some(true),
            [Some(to_go_on), _] if i64::from(x) < to_go_on => Some(false),
            _ => None,
        }
    }

    /// Whether some test from `first` on can be passed, once `successes` of `known` are in.
    /// Futility is left out, since a committee may overrule it.
    pub fn can_pass(&self, first: usize, known: [u32; 2], [x, y]: [u32; 2]) -> bool {
        let is_in_reach = |test: usize| {
            self.needed(test, y)[1]
                .is_some_and(|needed| needed <= i64::from(x + self.tests[test][0] - known[0]))
        };
        (first..self.tests.len()).any(is_in_reach)
    }

    /// The chance of clearing one of a test's two boundaries, whatever the other tests say, and of
    /// ending right on it: a sum over the control arm of the treatment arm's tails.
    pub fn chance_of_clearing(&self, test: usize, side: usize) -> (Chance, f64) {
        let [(first, treatment), (first_control, control)] = [0, 1].map(|arm| {
            let mut law = Vec::new();
            (self.beliefs[arm].predict(Counts::default(), self.tests[test][arm], 1e-150, &mut law), law)
        });
        let (mut below, mut above) = (vec![0.0; treatment.len() + 1], vec![0.0; treatment.len() + 1]);
        for (up, down) in (0..treatment.len()).zip((0..treatment.len()).rev()) {
            below[up + 1] = below[up] + treatment[up];
            above[down] = above[down + 1] + treatment[down];
        }
        let (mut chance, mut density) = (Chance::default(), 0.0);
        for (&weight, y) in control.iter().zip(first_control..) {
            let needed = self.needed(test, y)[side].unwrap_or(0);
            let split = (needed - i64::from(first)).clamp(0, treatment.len() as i64) as usize;
            chance = chance.plus(weight, Chance { pass: above[split], fail: below[split] });
            let beside = &treatment[split.saturating_sub(1)..(split + 1).min(treatment.len())];
            density += weight * beside.iter().sum::<f64>() / 2.0;
        }
        (Chance { pass: chance.pass / chance.total(), fail: chance.fail / chance.total() }, density)
    }

    /// The treatment successes needed at the end when the control's number about `mean`, and their
    /// slope there.
    pub fn boundary_near(&self, mean: f64, variance: f64) -> (f64, f64) {
        let at = |y: f64| (y.round().max(0.0) as u32).min(self.unseen()[1]);
        let half = (variance.sqrt() / 2.0).max(8.0);
        let (low, high) = (at(mean - half), at(mean + half));
        let slope =
            (self.needed_at_end(high) - self.needed_at_end(low)) as f64 / f64::from((high - low).max(1));
        // Several stairs are averaged, since one may be half a success off the line.
        let near = at(mean - 4.0)..at(mean + 4.0) + 1;
        let on_line = |y: u32| self.needed_at_end(y) as f64 + slope * (mean - f64::from(y));
        (near.clone().map(on_line).sum::<f64>() / near.len() as f64, slope)
    }
}
