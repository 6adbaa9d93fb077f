//! Interim looks, and the bounds at which each stops the trial.

use super::normal::{normal_cdf, normal_quantile};
use super::walk::{self, Chance, Strand};

pub const MAX_LOOKS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Z(f64),
    Successes(u32),
}

impl Bound {
    pub fn z(self) -> Option<f64> {
        if let Self::Z(z) = self { Some(z) } else { None }
    }
}

/// A look, or the final test.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Look {
    /// Outcomes in both arms together, or events.
    pub at: u32,
    /// It passes at or above this.
    pub efficacy: Option<Bound>,
    /// It fails at or below this.
    pub futility: Option<Bound>,
    /// Whether the spending function sets its efficacy bound.
    pub spends: bool,
}

impl Look {
    pub fn is_in_successes(&self) -> bool {
        matches!(self.efficacy.or(self.futility), Some(Bound::Successes(_)))
    }
}

/// How the error of a test is spent over the looks (Lan and DeMets, 1983).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spending {
    ObrienFleming,
    Pocock,
    Power(f64),
    HwangShihDecani(f64),
}

impl Spending {
    /// What may be spent of `level` by this share of the planned count.
    fn by(self, level: f64, share: f64) -> f64 {
        match self {
            Self::ObrienFleming => 2.0 * normal_cdf(normal_quantile(level / 2.0) / share.sqrt()),
            Self::Pocock => level * ((std::f64::consts::E - 1.0) * share).ln_1p(),
            Self::Power(shape) => level * share.powf(shape),
            Self::HwangShihDecani(0.0) => level * share,
            Self::HwangShihDecani(shape) => level * (-shape * share).exp_m1() / (-shape).exp_m1(),
        }
    }

    /// Gives each look that spends its bound. The last spends all that is left, and futility does not bind.
    pub(super) fn set_bounds(self, level: f64, planned: u32, held: &Held, looks: &mut [Look]) {
        let by_look = |(i, look): (usize, &Look)| {
            let share =
                f64::from(look.at) / f64::from(held.sizes.get(i).copied().flatten().unwrap_or(planned));
            look.spends.then(|| self.by(level, share.min(1.0)))
        };
        let mut spent = vec![0.0];
        // What a look spent under a smaller plan stays spent.
        for by_then in looks.iter().enumerate().filter_map(by_look) {
            spent.push(by_then.max(spent[spent.len() - 1]));
        }
        spent.last_mut().into_iter().for_each(|last| *last = level);
        let mut looks: Vec<&mut Look> = looks.iter_mut().filter(|look| look.spends).collect();
        let shares: Vec<f64> = looks.iter().map(|look| f64::from(look.at) / f64::from(planned)).collect();
        let wanted: Vec<Chance> =
            spent.windows(2).map(|pair| Chance { pass: pair[1] - pair[0], fail: 0.0 }).collect();
        let no_effect = |&noise: &f64| vec![Strand { weight: 1.0, mean: 0.0, noise, drift: [0.0; 2] }];
        let points: Vec<Vec<Strand>> = [0.0].iter().chain(&shares).map(no_effect).collect();
        for ((look, share), [_, bound]) in
            looks.iter_mut().zip(shares).zip(walk::bounds_for(&points, &wanted))
        {
            look.efficacy = bound.is_finite().then(|| Bound::Z(bound / share.sqrt()));
        }
    }
}

/// The counts at which the first looks were held, and said to go on.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Held {
    counts: [u32; MAX_LOOKS],
    /// The results that were planned in all when each was held, where that is on record.
    sizes: [Option<u32>; MAX_LOOKS],
    len: usize,
}

impl Held {
    pub fn counts(&self) -> &[u32] {
        &self.counts[..self.len]
    }

    /// The same, given what was planned in all when each was held.
    pub fn under(mut self, sizes: impl Iterator<Item = Option<u32>>) -> Self {
        self.sizes[..self.len].iter_mut().zip(sizes).for_each(|(place, size)| *place = size);
        self
    }
}

impl FromIterator<u32> for Held {
    fn from_iter<I: IntoIterator<Item = u32>>(counts: I) -> Self {
        let mut held = Self::default();
        for (place, count) in held.counts.iter_mut().zip(counts) {
            (*place, held.len) = (count, held.len + 1);
        }
        held
    }
}
