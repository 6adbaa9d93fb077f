//! The trial's design: its arms, and which final counts pass.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::belief::{Belief, Counts};
use super::rule::Rule;

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub outcomes: u32,
    pub prior: Belief,
}

#[derive(Clone, Debug)]
pub struct Design {
    /// Treatment, then control. A single-arm trial has a control arm of no outcomes.
    arms: [Arm; 2],
    has_control: bool,
    rule: Rule,
    /// Every solve needs the boundary, and for a large trial it costs more than the solve.
    boundary: Arc<Mutex<Option<Boundary>>>,
}

#[derive(Debug)]
struct Boundary {
    sizes: [u32; 2],
    needed: Arc<[u32]>,
}

impl PartialEq for Design {
    fn eq(&self, other: &Self) -> bool {
        (&self.arms, self.has_control, self.rule) == (&other.arms, other.has_control, other.rule)
    }
}

impl Design {
    pub fn new(treatment: Arm, control: Option<Arm>, rule: Rule) -> Self {
        let has_control = control.is_some();
        let control = control.unwrap_or(Arm { outcomes: 0, prior: Belief::beta(1.0, 1.0) });
        Self { arms: [treatment, control], has_control, rule, boundary: Arc::default() }
    }

    pub fn arms(&self) -> &[Arm; 2] {
        &self.arms
    }

    pub fn rule(&self) -> Rule {
        self.rule
    }

    /// Whether there is a control rate, be it only a historical one.
    pub fn has_control(&self) -> bool {
        self.has_control
    }

    /// Whether subjects are enrolled in both arms.
    pub fn is_randomised(&self) -> bool {
        self.arms[1].outcomes > 0
    }

    pub fn outcomes(&self) -> u32 {
        self.arms[0].outcomes + self.arms[1].outcomes
    }

    /// The outcomes that each arm still awaits.
    ///
    /// A trial enrols to its total, so what one arm has over its plan will not come in the other.
    /// Past three standard deviations of a random split, that other arm is more likely just late.
    pub fn missing(&self, counts: [Counts; 2]) -> [u32; 2] {
        let (planned, known) = (self.arms.each_ref().map(|arm| arm.outcomes), counts.map(Counts::total));
        let variance = f64::from(planned[0]) * f64::from(planned[1]) / f64::from(self.outcomes());
        let surplus =
            |arm: usize| known[arm].saturating_sub(planned[arm]).min((3.0 * variance.sqrt()) as u32);
        [0, 1].map(|arm| planned[arm].saturating_sub(known[arm] + surplus(1 - arm)))
    }

    pub fn is_complete(&self, counts: [Counts; 2]) -> bool {
        self.missing(counts) == [0, 0]
    }

    /// Whether an arm is short of its own plan, so that only a person can say that no more will come.
    pub fn has_short_arm(&self, counts: [Counts; 2]) -> bool {
        (0..2).any(|arm| counts[arm].total() < self.arms[arm].outcomes)
    }

    pub fn posteriors(&self, counts: [Counts; 2]) -> [Belief; 2] {
        [0, 1].map(|arm| self.arms[arm].prior.after(counts[arm]))
    }

    pub fn with_prior(&self, arm: usize, prior: Belief) -> Self {
        let mut design = self.clone();
        design.arms[arm].prior = prior;
        if matches!(self.rule, Rule::PosteriorRate { .. } | Rule::PosteriorDifference { .. }) {
            design.boundary = Arc::default();
        }
        design
    }

    /// Whether the trial passes if it ends with these counts.
    pub fn passes(&self, counts: [Counts; 2]) -> bool {
        self.rule.passes([&self.arms[0].prior, &self.arms[1].prior], counts)
    }

    /// For each final number of control successes, the fewest treatment successes that pass: one
    /// more than the arm's size where none do.
    pub fn boundary(&self, sizes: [u32; 2]) -> Arc<[u32]> {
        let cache = || self.boundary.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().as_ref().filter(|known| known.sizes == sizes) {
            return known.needed.clone();
        }
        const STRETCH: usize = 1024;
        let mut needed = vec![0; sizes[1] as usize + 1];
        if needed.len() <= STRETCH {
            self.walk(sizes, 0, &mut needed);
        } else {
            let stretches = needed.par_chunks_mut(STRETCH).enumerate();
            stretches.for_each(|(i, stretch)| self.walk(sizes, (i * STRETCH) as u32, stretch));
        }
        let needed: Arc<[u32]> = needed.into();
        *cache() = Some(Boundary { sizes, needed: needed.clone() });
        needed
    }

    /// Every rule is monotone in each arm, so the boundary is a staircase: bisect for its first
    /// stair, then climb.
    fn walk(&self, [n, m]: [u32; 2], first_control: u32, needed: &mut [u32]) {
        let passes = |x: u32, y: u32| x > n || self.passes([Counts::new(x, n - x), Counts::new(y, m - y)]);
        let (mut x, mut high) = (0, n + 1);
        while x < high {
            match x.midpoint(high) {
                middle if passes(middle, first_control) => high = middle,
                middle => x = middle + 1,
            }
        }
        for (needed, y) in needed.iter_mut().zip(first_control..) {
            while !passes(x, y) {
                x += 1;
            }
            *needed = x;
        }
    }
}
