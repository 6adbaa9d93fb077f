//! The ways in which a rate may depart from the plan's over time.
//!
//! Its log is moved by a level, by a tilt against the log of time (which makes a constant hazard into
//! Weibull's), and by a few cosine waves (which together are a random walk).

use std::f64::consts::PI;

pub const BENDS: usize = 6;

/// The standard deviation of each.
#[derive(Clone, Copy)]
pub struct Doubt {
    pub level: f64,
    pub tilt: f64,
    pub waves: f64,
}

/// One stretch of time.
pub struct Stretch {
    /// From 0 to 1.
    pub place: f64,
    pub log_time: f64,
    /// Its part in the total that the plan states, which only the level changes.
    pub weight: f64,
}

/// A planned rate in each stretch, and how far one standard deviation of each bend moves its log.
pub struct Bendable(Vec<(f64, [f64; BENDS])>);

impl Bendable {
    pub fn new(planned: impl Iterator<Item = (f64, Stretch)>, doubt: Doubt) -> Self {
        let moves = |stretch: &Stretch| -> [f64; BENDS] {
            std::array::from_fn(|bend| match bend as f64 - 1.0 {
                ..0.0 => doubt.level,
                0.0 => doubt.tilt * stretch.log_time,
                wave => doubt.waves / wave * (wave * PI * stretch.place).cos(),
            })
        };
        let (mut rates, weights): (Vec<_>, Vec<f64>) =
            planned.map(|(rate, stretch)| ((rate, moves(&stretch)), stretch.weight)).unzip();
        let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        for bend in 1..BENDS {
            let mean =
                rates.iter().zip(&weights).map(|(rate, weight)| rate.1[bend] * weight / total).sum::<f64>();
            rates.iter_mut().for_each(|rate| rate.1[bend] -= mean);
        }
        Self(rates)
    }

    /// The rate in each stretch, with each bend at so many standard deviations.
    pub fn at(&self, bends: [f64; BENDS]) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |(rate, moves)| {
            rate * moves.iter().zip(bends).map(|(by, bend)| by * bend).sum::<f64>().clamp(-40.0, 40.0).exp()
        })
    }
}
