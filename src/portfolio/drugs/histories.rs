//! Whole futures of the pipeline: all of them, or a seeded sample.
//!
//! One number from 0 to 1 picks a drug's path, and paths are ordered by the demand that they end with.
//! So a scrambled Sobol sequence (Burley, 2020) spreads a sample far more evenly than chance would.
//! Its points are not independent, so the standard error comes from batches that are.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::chain::Chain;
use super::pipeline::Pipeline;

/// History `h` is in batch `h % BATCHES`.
const BATCHES: usize = 32;

/// A mean over histories.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mean {
    pub value: f64,
    /// `None` if it is exact.
    pub standard_error: Option<f64>,
}

impl Mean {
    pub fn exact(value: f64) -> Self {
        Self { value, standard_error: None }
    }

    /// A sampled mean that strays past an exact bound is nearer the truth at that bound.
    pub fn no_less_than(self, bound: Option<Self>) -> Self {
        self.bounded(bound, f64::max)
    }

    pub fn no_more_than(self, bound: Option<Self>) -> Self {
        self.bounded(bound, f64::min)
    }

    fn bounded(self, bound: Option<Self>, pick: fn(f64, f64) -> f64) -> Self {
        let bound = bound.filter(|bound| bound.standard_error.is_none() && self.standard_error.is_some());
        bound.map_or(self, |bound| Self { value: pick(self.value, bound.value), ..self })
    }
}

/// One drug's state in each period, from its last change back to today.
struct DrugPath {
    states: Vec<u16>,
    /// The numbers from `from` to `from + chance` pick it.
    from: f64,
    chance: f64,
}

impl DrugPath {
    /// One period further back, from each of some states with their weights.
    fn branches(&self, sources: &[(usize, f64)]) -> impl Iterator<Item = Self> {
        let total: f64 = sources.iter().map(|source| source.1).sum();
        sources.iter().filter(|source| source.1 > 0.0).scan(self.from, move |next, &(state, weight)| {
            let (from, chance) = (*next, self.chance * (weight / total));
            *next += chance;
            Some(Self { states: [&self.states[..], &[state as u16]].concat(), from, chance })
        })
    }
}

pub struct Histories<'a> {
    pub pipeline: &'a Pipeline,
    /// Every drug's paths, end to end. Each has its state in every period up to `settled`.
    states: Vec<u16>,
    settled: usize,
    /// By history and drug: where its path starts.
    picks: Vec<usize>,
    /// By period, drug and state.
    demands: Vec<Vec<&'a [f64]>>,
    /// Of each history, if these are all that there are.
    chances: Option<Vec<f64>>,
}

impl<'a> Histories<'a> {
    /// Every history, if there are at most `most`.
    pub fn all(pipeline: &'a Pipeline, most: usize) -> Option<Self> {
        if pipeline.chains.iter().map(count_paths).product::<f64>() > most as f64 {
            return None;
        }
        let paths: Vec<Vec<DrugPath>> = pipeline.chains.iter().map(|chain| paths(chain, |_| true)).collect();
        let (mut picks, mut chances) =
            (vec![Vec::new(); paths.len()], vec![1.0; paths.iter().map(Vec::len).product()]);
        for (mut rest, chance) in chances.iter_mut().enumerate() {
            for (paths, picks) in paths.iter().zip(&mut picks) {
                picks.push((rest % paths.len()) as u32);
                *chance *= paths[rest % paths.len()].chance;
                rest /= paths.len();
            }
        }
        Some(Self { chances: Some(chances), ..Self::new(pipeline, &paths, &picks) })
    }

    /// Samples with one seed are independent if their `stream`s differ.
    pub fn sample(pipeline: &'a Pipeline, count: usize, seed: u64, stream: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(stream);
        let scrambles: [u32; BATCHES] = std::array::from_fn(|_| random.next_u32());
        let draw = |(drug, chain): (usize, &Chain)| {
            let point =
                |h: usize| sobol_burley::sample((h / BATCHES) as u32, drug as u32, scrambles[h % BATCHES]);
            let points: Vec<f64> = (0..count).map(|h| point(h).into()).collect();
            let mut sorted = points.clone();
            sorted.sort_unstable_by_key(|point| point.to_bits());
            let is_picked = |path: &DrugPath| {
                let next = sorted.get(sorted.partition_point(|&point| point < path.from));
                next.is_some_and(|&point| point <= path.from + path.chance + 1e-12)
            };
            let paths = paths(chain, is_picked);
            let pick =
                |&point: &f64| paths.partition_point(|path| path.from <= point).saturating_sub(1) as u32;
            let picks: Vec<u32> = points.iter().map(pick).collect();
            (paths, picks)
        };
        let (paths, picks): (Vec<_>, Vec<_>) = pipeline.chains.par_iter().enumerate().map(draw).unzip();
        Self::new(pipeline, &paths, &picks)
    }

    /// Each drug has its paths, and the one that each history takes.
    fn new(pipeline: &'a Pipeline, paths: &[Vec<DrugPath>], picks: &[Vec<u32>]) -> Self {
        let (settled, mut states, mut firsts) = (pipeline.settled(), Vec::new(), Vec::new());
        for paths in paths {
            firsts.push(states.len());
            for DrugPath { states: backwards, .. } in paths {
                states.extend(
                    (0..=settled).map(|period| backwards[backwards.len().saturating_sub(period + 1)]),
                );
            }
        }
        let starts = |h: usize| {
            picks.iter().zip(&firsts).map(move |(picks, first)| first + picks[h] as usize * (settled + 1))
        };
        let demands =
            |period: usize| pipeline.chains.iter().map(|chain| &chain.periods[period].demands[..]).collect();
        let (picks, demands) =
            ((0..picks[0].len()).flat_map(starts).collect(), (0..=settled).map(demands).collect());
        Self { pipeline, states, settled, picks, demands, chances: None }
    }

    pub fn count(&self) -> usize {
        self.picks.len() / self.pipeline.chains.len()
    }

    /// Each drug's state.
    pub fn states(&self, history: usize, period: usize) -> impl Iterator<Item = usize> {
        let (drugs, states) = (self.pipeline.chains.len(), &self.states[period.min(self.settled)..]);
        self.picks[history * drugs..][..drugs].iter().map(move |&start| states[start].into())
    }

    /// Sets `demands` to each drug's.
    pub fn demands(&self, history: usize, period: usize, demands: &mut Vec<f64>) {
        let states = self.demands[period.min(self.settled)].iter().zip(self.states(history, period));
        demands.clear();
        demands.extend(states.map(|(demands, state)| demands[state]));
    }

    /// The mean of one figure for each history.
    pub fn mean(&self, figures: &[f64]) -> Mean {
        if let Some(chances) = &self.chances {
            return Mean::exact(figures.iter().zip(chances).map(|(figure, chance)| figure * chance).sum());
        }
        let batch = |first: usize| {
            let figures = figures[first..].iter().step_by(BATCHES);
            figures.clone().sum::<f64>() / figures.len() as f64
        };
        let means: Vec<f64> = (0..BATCHES.min(figures.len())).map(batch).collect();
        let batches = means.len() as f64;
        let value = means.iter().sum::<f64>() / batches;
        let squares: f64 = means.iter().map(|mean| (mean - value).powi(2)).sum();
        Mean { value, standard_error: Some((squares / batches / (batches - 1.0)).sqrt()) }
    }

    /// The same, but sharpened by a control variate: like figures whose `true_mean` is known.
    pub fn controlled_mean(&self, figures: &[f64], controls: &[f64], true_mean: f64) -> Mean {
        let centre = self.mean(controls).value;
        let moment = |of: &[f64], mean: f64| -> f64 {
            of.iter().zip(controls).map(|(it, control)| (it - mean) * (control - centre)).sum()
        };
        let slope = moment(figures, self.mean(figures).value) / moment(controls, centre);
        // Controls that hardly vary have no slope to speak of.
        let slope = if slope.is_finite() { slope.clamp(0.0, 1.0) } else { 0.0 };
        let adjusted = figures.iter().zip(controls).map(|(it, control)| it - slope * (control - true_mean));
        self.mean(&adjusted.collect::<Vec<_>>())
    }
}

fn count_paths(chain: &Chain) -> f64 {
    chain.periods.iter().rev().fold(vec![1.0], |later: Vec<f64>, period| {
        period.moves.rows().map(|row| row.iter().map(|&(to, _)| later[to as usize]).sum()).collect()
    })[0]
}

/// The wanted paths in order, traced from the last change back to today.
fn paths(chain: &Chain, is_wanted: impl Fn(&DrugPath) -> bool) -> Vec<DrugPath> {
    let mut paths = vec![DrugPath { states: Vec::new(), from: 0.0, chance: 1.0 }];
    for period in chain.periods[..=chain.settled].iter().rev() {
        let mut states: Vec<usize> = (0..period.demands.len()).collect();
        states.sort_by(|&a, &b| period.demands[a].total_cmp(&period.demands[b]));
        let mut sources = vec![Vec::new(); period.moves.targets];
        for &state in &states {
            for &(to, chance) in period.moves.from(state) {
                sources[to as usize].push((state, period.chances[state] * chance));
            }
        }
        let last: Vec<(usize, f64)> = states.iter().map(|&state| (state, period.chances[state])).collect();
        let mut longer = Vec::new();
        for mut path in paths {
            let sources = path.states.last().map_or(&last, |&later| &sources[usize::from(later)]);
            if let [(state, _)] = sources[..] {
                path.states.push(state as u16);
                longer.push(path);
            } else {
                longer.extend(path.branches(sources).filter(&is_wanted));
            }
        }
        paths = longer;
    }
    paths
}
