//! A large yes/no trial as a firm that does not learn follows it.
//!
//! That firm acts on one number: the margin by which it expects to pass, if the outcomes to come have
//! its fixed rates. It takes that for a walk with no drift. In truth it drifts, and the firm may
//! build or stop far from the true boundary, so the whole shape of the prior matters. Each Beta law
//! is exactly a mixture of its posteriors after a few supposed outcomes; those are nearly normal, and
//! each pair of them is a strand.

use super::counts_ahead::CountsAhead;
use crate::model::walk::{Normal, Strand, above, turning_point};
use crate::model::{Belief, Component, Counts};

/// The outcomes supposed in each arm: of two, whose strands multiply, and of one alone.
const SUPPOSED: [u32; 2] = [16, 48];

pub struct Unlearned<'a> {
    counts_ahead: &'a CountsAhead,
    fixed: [f64; 2],
    /// Of each arm's true rate.
    parts: [Vec<Component>; 2],
    /// What the true margin gains by the end, so that it passes exactly as often as the counts.
    correction: f64,
}

fn split(belief: &Belief, supposed: u32) -> Vec<Component> {
    let parts = belief.components().iter().flat_map(|part| {
        // A strong law is near enough to a normal one as it is.
        let supposed = if part.alpha.min(part.beta) > 100.0 { 0 } else { supposed };
        let (one, mut chances) = (Belief::beta(part.alpha, part.beta), Vec::new());
        let first = one.predict(Counts::default(), supposed, 1e-6, &mut chances);
        chances.into_iter().zip(first..).map(move |(chance, k)| Component {
            weight: part.weight * chance,
            ..one.after(Counts::new(k, supposed - k)).components()[0]
        })
    });
    parts.filter(|part| part.weight > 1e-9).collect()
}

impl<'a> Unlearned<'a> {
    pub fn new(counts_ahead: &'a CountsAhead, fixed: [f64; 2]) -> Self {
        let supposed = |arm: usize| {
            SUPPOSED[usize::from(counts_ahead.unseen().contains(&0))] * counts_ahead.unseen()[arm].min(1)
        };
        let parts = [0, 1].map(|arm| split(&counts_ahead.beliefs[arm], supposed(arm)));
        let walk = Self { counts_ahead, fixed, parts, correction: 0.0 };
        let at_end: Vec<Normal> =
            walk.true_strands(counts_ahead.unseen()).iter().map(Strand::normal).collect();
        let chance = counts_ahead.chance_of_clearing(counts_ahead.last(), 1).0.pass.clamp(1e-12, 1.0 - 1e-6);
        Self { correction: -turning_point(0.0, 1.0, 20, |edge| above(&at_end, edge) < chance), ..walk }
    }

    pub fn believed_strands(&self, known: [u32; 2]) -> Vec<Strand> {
        let [treatment, control] = self.fixed.map(|rate| [Belief::certain(rate).components()[0]]);
        self.strands([&treatment, &control], known, 0.0)
    }

    pub fn true_strands(&self, known: [u32; 2]) -> Vec<Strand> {
        self.strands([&self.parts[0], &self.parts[1]], known, self.correction)
    }

    fn strands(&self, parts: [&[Component]; 2], known: [u32; 2], correction: f64) -> Vec<Strand> {
        let ([n, m], [all, all_controls]) = (known.map(f64::from), self.counts_ahead.unseen().map(f64::from));
        let noise = |part: &Component| part.mean() * (1.0 - part.mean()) - part.variance();
        let shift = (all - n) * self.fixed[0] + 0.5 + correction * (n + m) / (all + all_controls);
        let mut strands = Vec::new();
        for control in parts[1] {
            let needed = self
                .counts_ahead
                .boundary_near(m * control.mean() + (all_controls - m) * self.fixed[1], 0.0)
                .0;
            let variance = all_controls * (noise(control) + all_controls * control.variance());
            let slope = self.counts_ahead.boundary_near(all_controls * control.mean(), variance).1.max(1e-3);
            strands.extend(parts[0].iter().map(|treatment| Strand {
                weight: treatment.weight * control.weight,
                mean: n * treatment.mean() + shift - needed,
                noise: n * noise(treatment) + slope * slope * m * noise(control),
                drift: [n * treatment.variance().sqrt(), slope * m * control.variance().sqrt()],
            }));
        }
        strands
    }
}
