//! A score's results to come, and the tests that it must meet. Counts are from today on.

use crate::model::score::{Scored, Summary, strands};
use crate::model::walk::{self, Bounds, Normal, Strand};
use crate::model::{Bound, Chance, Look};

#[derive(Clone)]
pub struct ScoreAhead {
    /// Of the effect.
    pub belief: Vec<Normal>,
    pub score: f64,
    information: f64,
    /// The first results to come, whose information is known. Only a retold past has any.
    retold: Summary,
    /// The information that each later one adds.
    unit: f64,
    tests: Vec<u32>,
    pub bounds: Vec<Bounds>,
}

impl ScoreAhead {
    /// Stands at `seen`, and will come to `retold`, which may be the same.
    pub fn new(
        scored: &Scored,
        [seen, retold]: [&Summary; 2],
        belief: Vec<Normal>,
        looks: &[Look],
        tests: &[[u32; 2]],
    ) -> Self {
        let mut score_ahead = Self {
            belief,
            score: seen.score,
            information: seen.information,
            retold: Summary {
                known: retold.known - seen.known,
                information: retold.information - seen.information,
                ..*retold
            },
            unit: scored.unit(retold),
            tests: tests.iter().map(|known| known[0]).collect(),
            bounds: Vec::new(),
        };
        let bounds = looks.iter().zip(&score_ahead.tests).enumerate().map(|(i, (look, &known))| {
            let in_score = |bound: Option<Bound>| Some(bound?.z()? * score_ahead.information(known).sqrt());
            let high = in_score(look.efficacy).unwrap_or(f64::INFINITY);
            [
                if i + 1 == looks.len() {
                    high
                } else {
                    in_score(look.futility).unwrap_or(f64::NEG_INFINITY).min(high)
                },
                high,
            ]
        });
        score_ahead.bounds = bounds.collect();
        score_ahead
    }

    /// What `known` more results add to the information.
    pub fn gain(&self, known: u32) -> f64 {
        let retold = known.min(self.retold.known);
        self.retold.information * f64::from(retold) / f64::from(self.retold.known.max(1))
            + self.unit * f64::from(known - retold)
    }

    pub fn information(&self, known: u32) -> f64 {
        self.information + self.gain(known)
    }

    pub fn strands(&self, known: u32) -> Vec<Strand> {
        strands(&self.belief, self.score, self.gain(known))
    }

    /// The chance that each test ends the trial.
    pub fn stops(&self) -> Vec<Chance> {
        let points: Vec<Vec<Strand>> =
            [0].iter().chain(&self.tests).map(|&known| self.strands(known)).collect();
        walk::stops(&points, &self.bounds)
    }

    /// Whether this score ends the trial at a test, and if so as passed.
    pub fn verdict(&self, test: usize, score: f64) -> Option<bool> {
        let [low, high] = self.bounds[test];
        (score >= high || score <= low).then_some(score >= high)
    }
}
