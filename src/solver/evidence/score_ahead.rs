//! A score's results to come, and the tests that it must meet. Counts are from today on.

use crate::model::score::{Scored, Summary};
use crate::model::walk::{self, Bounds, Normal, Strand};
use crate::model::{Bound, Chance, EffectDelay, Look};

#[derive(Clone)]
pub struct ScoreAhead {
    /// Of the score's slope, which is the effect unless a hazard ratio must beat a margin.
    pub belief: Vec<Normal>,
    pub score: f64,
    information: f64,
    /// The results so far.
    known: u32,
    delay: Option<EffectDelay>,
    /// The mean score for each unit of information that comes before the drug acts.
    early_slope: f64,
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
        delay: Option<EffectDelay>,
        [seen, retold]: [&Summary; 2],
        belief: Vec<Normal>,
        looks: &[Look],
        tests: &[[u32; 2]],
    ) -> Self {
        let mut score_ahead = Self {
            belief,
            score: seen.score,
            information: seen.information,
            known: seen.known,
            early_slope: if delay.is_some() { scored.slope_of(1.0) } else { 0.0 },
            delay,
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
        self.gain_from(known, f64::from)
    }

    /// The part of that gain which comes once the drug acts.
    fn late_gain(&self, known: u32) -> f64 {
        let Some(delay) = &self.delay else { return self.gain(known) };
        self.gain_from(known, |more| delay.late_events(self.known + more) - delay.late_events(self.known))
    }

    /// `counted` says how many of so many more results count.
    fn gain_from(&self, known: u32, counted: impl Fn(u32) -> f64) -> f64 {
        let retold = counted(known.min(self.retold.known));
        self.retold.information * retold / f64::from(self.retold.known.max(1))
            + self.unit * (counted(known) - retold)
    }

    /// What `known` more results add to the score on average, under this `slope`.
    pub fn drift(&self, slope: f64, known: u32) -> f64 {
        let late = self.late_gain(known);
        slope * late + self.early_slope * (self.gain(known) - late)
    }

    pub fn information(&self, known: u32) -> f64 {
        self.information + self.gain(known)
    }

    pub fn strands(&self, known: u32) -> Vec<Strand> {
        self.strands_under(&self.belief, known)
    }

    fn strands_under(&self, belief: &[Normal], known: u32) -> Vec<Strand> {
        let strand = |part: &Normal| Strand {
            weight: part.weight,
            mean: self.score + self.drift(part.mean, known),
            noise: self.gain(known),
            drift: [part.sd * self.late_gain(known), 0.0],
        };
        belief.iter().filter(|part| part.weight > 0.0).map(strand).collect()
    }

    /// The chance that each test ends the trial.
    pub fn stops(&self) -> Vec<Chance> {
        if self.delay.is_none() || self.tests.len() == 1 {
            return self.stops_under(&self.belief);
        }
        // After a delay, a score that was gained late says more of the effect than one that was gained early.
        // The score at a look then does not sum up the past, as the recursion needs, unless the effect is given.
        let mut stops = vec![Chance::default(); self.tests.len()];
        for effect in self.belief.iter().flat_map(|part| part.points(self.sharpness())) {
            let given = self.stops_under(&[Normal { weight: 1.0, ..effect }]);
            stops.iter_mut().zip(given).for_each(|(sum, stop)| *sum = sum.plus(effect.weight, stop));
        }
        stops
    }

    fn stops_under(&self, belief: &[Normal]) -> Vec<Chance> {
        let points: Vec<Vec<Strand>> =
            [0].iter().chain(&self.tests).map(|&known| self.strands_under(belief, known)).collect();
        walk::stops(&points, &self.bounds)
    }

    /// At least the information on the effect in the tests to come, which limits how fast their chances
    /// can change with it.
    fn sharpness(&self) -> f64 {
        self.late_gain(self.tests[self.tests.len() - 1])
    }

    /// Whether this score ends the trial at a test, and if so as passed.
    pub fn verdict(&self, test: usize, score: f64) -> Option<bool> {
        let [low, high] = self.bounds[test];
        (score >= high || score <= low).then_some(score >= high)
    }
}
