//! How far an input can be multiplied or divided before the advice changes.

use serde::Serialize;

use crate::error::Result;

const WIDEST: f64 = 100.0;

/// One input's range. `T` is advice.
#[derive(Debug, Serialize)]
pub struct Sensitivity<T> {
    pub input: String,
    pub value: f64,
    pub low: Edge<T>,
    pub high: Edge<T>,
    pub approximate: bool,
}

#[derive(Debug, Serialize)]
pub struct Edge<T> {
    /// The farthest value with today's advice.
    pub value: f64,
    /// The advice just past it. `None` if the search ended here without a change.
    pub beyond: Option<T>,
}

/// What one factor does to the advice.
pub enum Probe<T> {
    Same,
    Changed(T),
    /// The input cannot go so far.
    Impossible,
}

#[derive(Clone, Copy)]
pub struct Search {
    /// Each way, from 1 out to a factor of `WIDEST`.
    steps: u32,
    /// Of an edge, as a share of it.
    tolerance: f64,
}

impl Search {
    pub const FINE: Self = Self { steps: 12, tolerance: 1e-3 };
    pub const COARSE: Self = Self { steps: 5, tolerance: 2e-2 };

    /// The low edge and the high one. `value` gives the input at a factor.
    pub fn edges<T: Send>(
        self,
        probe: impl Fn(f64) -> Result<Probe<T>> + Sync,
        value: impl Fn(f64) -> f64 + Sync,
    ) -> Result<[Edge<T>; 2]> {
        let edge = |limit: f64| {
            self.edge(limit, &probe).map(|(factor, beyond)| Edge { value: value(factor), beyond })
        };
        let (low, high) = rayon::join(|| edge(WIDEST.recip()), || edge(WIDEST));
        Ok([low?, high?])
    }

    /// The nearest change is wanted, and advice need not be monotone: step outward, then bisect.
    fn edge<T>(self, limit: f64, probe: impl Fn(f64) -> Result<Probe<T>>) -> Result<(f64, Option<T>)> {
        let mut same = 1.0;
        for step in 1..=self.steps {
            let other = limit.powf((f64::from(step) / f64::from(self.steps)).powi(2));
            match probe(other)? {
                Probe::Same => same = other,
                Probe::Changed(beyond) => return self.bisect(same, (other, beyond), probe),
                Probe::Impossible => break,
            }
        }
        Ok((same, None))
    }

    fn bisect<T>(
        self,
        mut same: f64,
        (mut other, mut beyond): (f64, T),
        probe: impl Fn(f64) -> Result<Probe<T>>,
    ) -> Result<(f64, Option<T>)> {
        while (same / other).ln().abs() > self.tolerance {
            let middle = f64::sqrt(same * other);
            match probe(middle)? {
                Probe::Same => same = middle,
                Probe::Changed(nearer) => (other, beyond) = (middle, nearer),
                Probe::Impossible => break,
            }
        }
        Ok((same, Some(beyond)))
    }
}
