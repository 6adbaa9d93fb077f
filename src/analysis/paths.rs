//! Seeded futures of a trial: its results, its dates and its end.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Beta, Binomial, Distribution, StandardNormal};

use crate::error::{Result, require};
use crate::model::{Belief, Data, Position, Protocol};
use crate::solver::{Care, Evidence, Fixed, Results, Station, TrialAhead, hazards, timetable};

/// Which trials to simulate. Every policy meets the same ones.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sampling {
    /// How many.
    pub trials: u32,
    /// The same seed gives the same trials.
    pub seed: u64,
    /// The treatment's and the control's true rates. `None` draws one from the posterior.
    pub true_rates: [Option<f64>; 2],
    /// The true hazard ratio of a time-to-event trial. `None` draws one from the posterior.
    pub true_hazard_ratio: Option<f64>,
    /// The true difference of a continuous trial. `None` draws one from the posterior.
    pub true_difference: Option<f64>,
}

impl Default for Sampling {
    fn default() -> Self {
        Self {
            trials: 10_000,
            seed: 1,
            true_rates: [None, None],
            true_hazard_ratio: None,
            true_difference: None,
        }
    }
}

impl Sampling {
    fn fixed(&self, protocol: &Protocol) -> Result<Fixed> {
        require!(
            self.true_rates.iter().flatten().all(|rate| (0.0..=1.0).contains(rate)),
            "a true rate must be from 0 to 1"
        );
        let (scored, given) = (protocol.design.scored(), [self.true_hazard_ratio, self.true_difference]);
        let (flag, own) = match protocol.design.data {
            Data::YesNo => ("--true-rate", None),
            Data::Times => ("--true-hazard-ratio", given[0]),
            Data::Values => ("--true-difference", given[1]),
        };
        require!(
            given.iter().flatten().count() == own.iter().count()
                && (scored.is_none() || self.true_rates == [None; 2]),
            "that truth belongs to another endpoint; this plan takes {flag}"
        );
        require!(
            self.true_rates[1].is_none() || protocol.design.has_control(),
            "the plan has no control arm to give a rate to"
        );
        let effect = scored.zip(own).map(|(scored, estimate)| scored.effect(estimate));
        require!(effect.is_none_or(f64::is_finite), "{flag} must be a number, and a ratio above 0");
        Ok(Fixed { rates: self.true_rates, effect })
    }
}

/// One trial's future.
pub struct Path {
    /// The station at which each of its periods opens, and the results by then.
    pub openings: Vec<(usize, Results)>,
    pub passes: bool,
    pub launches: bool,
}

/// Where futures are drawn from.
pub struct World<'a> {
    pub remaining: TrialAhead<'a>,
    stations: Vec<Station>,
    sampling: Sampling,
    fixed: Fixed,
}

fn pick(weights: impl Iterator<Item = f64>, rng: &mut ChaCha8Rng) -> usize {
    let (mut left, mut likeliest) = (rng.random::<f64>(), (0, 0.0));
    for (i, weight) in weights.enumerate() {
        left -= weight;
        if left < 0.0 {
            return i;
        }
        likeliest = if weight > likeliest.1 { (i, weight) } else { likeliest };
    }
    likeliest.0
}

fn draw_rate(belief: &Belief, rng: &mut ChaCha8Rng) -> f64 {
    let component = belief.components()[pick(belief.components().iter().map(|part| part.weight), rng)];
    Beta::new(component.alpha, component.beta).map_or(component.mean(), |beta| beta.sample(rng))
}

impl<'a> World<'a> {
    pub fn new(protocol: &'a Protocol, at: &Position, sampling: Sampling, care: Care) -> Result<Self> {
        let fixed = sampling.fixed(protocol)?;
        // The pooled view has no results to draw, so its truth goes into the chances of each verdict.
        let is_pooled = protocol.design.is_pooled;
        let remaining = TrialAhead::supposing(
            protocol,
            at,
            care,
            if is_pooled { fixed } else { Fixed::default() },
            is_pooled,
        )?;
        Ok(Self { stations: timetable(&remaining.arrivals), remaining, sampling, fixed })
    }

    pub fn paths(&self) -> impl Iterator<Item = Path> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.sampling.seed);
        (0..self.sampling.trials).map(move |_| self.path(&mut rng))
    }

    fn path(&self, rng: &mut ChaCha8Rng) -> Path {
        let TrialAhead { at, arrivals, evidence, .. } = &self.remaining;
        let (truth, last) = (self.draw_truth(rng), arrivals.tests.len() - 1);
        let score = if let Evidence::Score(score_ahead) = evidence { score_ahead.score } else { 0.0 };
        let (mut index, mut results, mut openings) = (0, Results { score, ..Results::default() }, Vec::new());
        let passes = loop {
            let station = &self.stations[index];
            if let Some(passes) = station.test().and_then(|test| self.verdict(test, results, rng)) {
                break passes;
            }
            openings.extend((!station.is_test && at.left > 0).then_some((index, results)));
            if station.readout > 0.0 && rng.random::<f64>() < station.readout {
                let results = self.draw(truth, [station.known, arrivals.unseen()], results, rng);
                break self.verdict(last, results, rng) == Some(true);
            }
            index = match station.next[..] {
                [] => break false,
                [(only, _)] => only,
                ref ways => ways[pick(ways.iter().map(|way| way.1), rng)].0,
            };
            results = self.draw(truth, [station.known, self.stations[index].known], results, rng);
        };
        Path { openings, passes, launches: rng.random::<f64>() < at.approval && passes }
    }

    /// Each arm's rate; or the score's slope.
    fn draw_truth(&self, rng: &mut ChaCha8Rng) -> [f64; 2] {
        match &self.remaining.evidence {
            Evidence::Counts(counts_ahead) => [0, 1].map(|arm| {
                self.fixed.rates[arm].unwrap_or_else(|| draw_rate(&counts_ahead.beliefs[arm], rng))
            }),
            Evidence::Score(score_ahead) => {
                let part = score_ahead.belief[pick(score_ahead.belief.iter().map(|part| part.weight), rng)];
                let fixed = self.remaining.protocol.design.scored().zip(self.fixed.effect);
                let fixed = fixed.map(|(scored, effect)| scored.slope_under(effect));
                [fixed.unwrap_or(part.mean + part.sd * rng.sample::<f64, _>(StandardNormal)), 0.0]
            }
            Evidence::Verdicts => [0.0; 2],
        }
    }

    fn draw(
        &self,
        truth: [f64; 2],
        [from, to]: [[u32; 2]; 2],
        mut results: Results,
        rng: &mut ChaCha8Rng,
    ) -> Results {
        match &self.remaining.evidence {
            Evidence::Counts(_) => {
                for arm in [0, 1] {
                    results.successes[arm] += match to[arm] - from[arm] {
                        0 => 0,
                        1 => u32::from(rng.random::<f64>() < truth[arm]),
                        new => Binomial::new(new.into(), truth[arm]).map_or(0, |law| law.sample(rng) as u32),
                    };
                }
            }
            Evidence::Score(score_ahead) => {
                let gain = score_ahead.gain(to[0]) - score_ahead.gain(from[0]);
                let drift = score_ahead.drift(truth[0], to[0]) - score_ahead.drift(truth[0], from[0]);
                results.score += drift + gain.sqrt() * rng.sample::<f64, _>(StandardNormal);
            }
            Evidence::Verdicts => {}
        }
        results
    }

    /// Whether a test ends the trial, and if so as passed.
    fn verdict(&self, test: usize, results: Results, rng: &mut ChaCha8Rng) -> Option<bool> {
        match &self.remaining.evidence {
            Evidence::Counts(counts_ahead) => counts_ahead.verdict(test, results.successes),
            Evidence::Score(score_ahead) => score_ahead.verdict(test, results.score),
            Evidence::Verdicts => {
                [Some(false), None, Some(true)][pick(hazards(&self.remaining.stops, test).into_iter(), rng)]
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Plan, State};

    #[test]
    fn a_true_ratio_beyond_a_margin_passes_as_its_split_of_the_cases_would() {
        for view in ["", "view = 'pooled'"] {
            let text = include_str!("../../config/survival.plan.toml");
            let text = format!(
                "[trial]\nendpoint = 'time-to-event'\nevents = 150\nprior = {{ hazard_ratio = 0.25, sd = 1 }}\n\
                 success = {{ test = 'log-rank', level = 0.025, margin = 0.3 }}\n{view}{}",
                &text[text.find("\n[schedule]").unwrap()..]
            );
            let plan = Plan::parse("plan.toml", &text).unwrap();
            let sampling = Sampling { true_hazard_ratio: Some(0.195), ..Sampling::default() };
            let at = State::default().position(&plan).unwrap();
            let world = World::new(&plan.protocol, &at, sampling, Care::Auto).unwrap();
            // That ratio gives z = 1.96 on average.
            let passed = world.paths().filter(|path| path.passes).count();
            assert!((4800..5200).contains(&passed), "{passed}");
        }
    }
}
