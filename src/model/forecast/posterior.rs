//! The posterior of some unknowns that each have a standard normal prior, given counts that are Poisson.
//!
//! Fisher's scoring finds its peak and its curvature. Draws from the normal law with those are then weighed
//! by the true density, which corrects for its skew.

pub const UNKNOWNS: usize = 17;
pub type Unknowns = [f64; UNKNOWNS];
type Square = [Unknowns; UNKNOWNS];

/// A count, and its mean.
pub type Tallied = (f64, f64);

pub fn ln_density(unknowns: &Unknowns, counts: &[Tallied]) -> f64 {
    let fit = |&(count, mean): &Tallied| count * mean.max(1e-300).ln() - mean;
    counts.iter().map(fit).sum::<f64>() - 0.5 * unknowns.iter().map(|it| it * it).sum::<f64>()
}

pub struct Peak {
    pub at: Unknowns,
    ln_density: f64,
    /// Cholesky's lower factor of the information.
    factor: Square,
}

impl Peak {
    /// `expect` gives the same counts each time, with the means that some unknowns imply.
    pub fn find(expect: impl Fn(&Unknowns) -> Vec<Tallied>) -> Self {
        let (mut at, mut counts) = ([0.0; UNKNOWNS], expect(&[0.0; UNKNOWNS]));
        let mut steps_left = 25;
        loop {
            let (slope, information) = derivatives(&at, &counts, &expect);
            let peak = Self { at, ln_density: ln_density(&at, &counts), factor: cholesky(information) };
            let scaled = peak.solve_lower(slope);
            steps_left -= 1;
            if steps_left == 0 || scaled.iter().map(|it| it * it).sum::<f64>() < 0.01 {
                return peak;
            }
            // Far from the peak, a whole step can overshoot.
            let tries = (0..12).map(|halvings| peak.draw(scaled.map(|it| it * 0.5_f64.powi(halvings))));
            let mut tries = tries.map(|next| (next, expect(&next)));
            match tries.find(|(next, counts)| ln_density(next, counts) > peak.ln_density) {
                Some(better) => (at, counts) = better,
                None => return peak,
            }
        }
    }

    /// The log of the normal law's volume, but for a constant.
    pub fn ln_volume(&self) -> f64 {
        -(0..UNKNOWNS).map(|i| self.factor[i][i].ln()).sum::<f64>()
    }

    /// The log of the chance of the counts, but for a constant (Laplace).
    pub fn ln_evidence(&self) -> f64 {
        self.ln_density + self.ln_volume()
    }

    /// The point of the normal law that some standard normal `deviates` stand for.
    pub fn draw(&self, mut deviates: Unknowns) -> Unknowns {
        for i in (0..UNKNOWNS).rev() {
            let later: f64 = (i + 1..UNKNOWNS).map(|j| self.factor[j][i] * deviates[j]).sum();
            deviates[i] = (deviates[i] - later) / self.factor[i][i];
        }
        std::array::from_fn(|i| self.at[i] + deviates[i])
    }

    fn solve_lower(&self, mut values: Unknowns) -> Unknowns {
        for i in 0..UNKNOWNS {
            let earlier: f64 = (0..i).map(|j| self.factor[i][j] * values[j]).sum();
            values[i] = (values[i] - earlier) / self.factor[i][i];
        }
        values
    }
}

/// The slope of the log density, and the lower half of Fisher's information.
fn derivatives(
    at: &Unknowns,
    counts: &[Tallied],
    expect: impl Fn(&Unknowns) -> Vec<Tallied>,
) -> (Unknowns, Square) {
    const NUDGE: f64 = 1e-3;
    let mut gradients = vec![[0.0; UNKNOWNS]; counts.len()];
    for i in (0..UNKNOWNS).filter(|_| !counts.is_empty()) {
        let mut nudged = *at;
        nudged[i] += NUDGE;
        for ((gradient, before), after) in gradients.iter_mut().zip(counts).zip(expect(&nudged)) {
            gradient[i] = (after.1.max(1e-300) / before.1.max(1e-300)).ln() / NUDGE;
        }
    }
    let mut slope = at.map(|it| -it);
    let mut information: Square = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    for (gradient, &(count, mean)) in gradients.iter().zip(counts) {
        for i in 0..UNKNOWNS {
            slope[i] += (count - mean) * gradient[i];
            (0..=i).for_each(|j| information[i][j] += mean * gradient[i] * gradient[j]);
        }
    }
    (slope, information)
}

fn cholesky(mut matrix: Square) -> Square {
    for i in 0..UNKNOWNS {
        for j in 0..=i {
            let rest = matrix[i][j] - (0..j).map(|k| matrix[i][k] * matrix[j][k]).sum::<f64>();
            // The prior alone makes each pivot at least 1, whatever rounding says.
            matrix[i][j] = if i == j { rest.max(1.0).sqrt() } else { rest / matrix[j][j] };
        }
    }
    matrix
}
