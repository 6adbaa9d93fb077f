//! Evidence that is one number, and moves as a mixture of Gaussian processes.
//!
//! Each strand of the mixture is noise with independent increments, plus a drift that is unknown but
//! fixed. Given the value now, a later one is then a mixture of normal laws. The chance of crossing
//! a bound first at each of several tests follows by the recursive integration of Armitage,
//! McPherson and Rowe (1969), here on Gauss-Legendre panels.

use std::f64::consts::TAU;

use super::normal::normal_cdf;

/// The chances of passing and of failing, each accurate however small.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Chance {
    pub pass: f64,
    pub fail: f64,
}

impl Chance {
    pub fn certain(passes: bool) -> Self {
        Self { pass: passes.into(), fail: (!passes).into() }
    }

    pub fn total(self) -> f64 {
        self.pass + self.fail
    }

    #[inline(always)]
    pub fn plus(self, weight: f64, other: Self) -> Self {
        Self { pass: self.pass + weight * other.pass, fail: self.fail + weight * other.fail }
    }

    pub fn times(self, factor: f64) -> Self {
        Self::default().plus(factor, self)
    }

    pub fn sum(chances: &[Self]) -> Self {
        chances.iter().fold(Self::default(), |sum, &chance| sum.plus(1.0, chance))
    }
}

/// One component of a mixture. With no deviation it is a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Normal {
    pub weight: f64,
    pub mean: f64,
    pub sd: f64,
}

impl Normal {
    /// Points that stand for it in the mean of a function which is as smooth as a normal likelihood with this
    /// `information`. On such a function the trapezoidal rule errs by less than one part in 100,000.
    pub fn points(self, information: f64) -> Vec<Self> {
        const WIDTH: f64 = 7.5;
        const MOST_STEPS: f64 = 1000.0;
        if self.sd == 0.0 {
            return vec![self];
        }
        let steps = (WIDTH / 1.25 * (1.0 + information * self.sd * self.sd).sqrt()).ceil().min(MOST_STEPS);
        let deviations = || (-steps as i32..=steps as i32).map(|step| WIDTH * f64::from(step) / steps);
        let density = |z: f64| (-0.5 * z * z).exp();
        let total: f64 = deviations().map(density).sum();
        let point = |z: f64| Self {
            weight: self.weight * density(z) / total,
            mean: self.mean + z * self.sd,
            sd: 0.0,
        };
        deviations().map(point).collect()
    }
}

/// Turns the logs of weights into weights that sum to one.
pub(super) fn normalise(mut parts: Vec<Normal>) -> Vec<Normal> {
    let most = parts.iter().map(|part| part.weight).fold(f64::MIN, f64::max);
    let total: f64 = parts.iter().map(|part| (part.weight - most).exp()).sum();
    parts.iter_mut().for_each(|part| part.weight = (part.weight - most).exp() / total);
    parts
}

/// The weight at or above `edge`.
pub fn above(law: &[Normal], edge: f64) -> f64 {
    law.iter().map(|part| part.weight * tail(part.mean - edge, part.sd)).sum()
}

/// The weight at or below `edge`.
pub fn below(law: &[Normal], edge: f64) -> f64 {
    law.iter().map(|part| part.weight * tail(edge - part.mean, part.sd)).sum()
}

fn tail(lead: f64, sd: f64) -> f64 {
    match lead {
        _ if lead >= 9.0 * sd => 1.0,
        _ if lead < -38.0 * sd => 0.0,
        _ => normal_cdf(lead / sd),
    }
}

/// From `width` deviations below the lowest component to as far above the highest.
pub fn span(law: &[Normal], width: f64) -> [f64; 2] {
    law.iter().fold([f64::MAX, f64::MIN], |[low, high], part| {
        [low.min(part.mean - width * part.sd), high.max(part.mean + width * part.sd)]
    })
}

/// Where `has_come` turns true as its argument rises, to `scale` halved so many times.
pub fn turning_point(guess: f64, scale: f64, halvings: u32, has_come: impl Fn(f64) -> bool) -> f64 {
    let is_past = has_come(guess);
    let (mut near, mut step, mut doublings) = (guess, if is_past { -scale } else { scale }, 0);
    while has_come(near + step) == is_past && doublings < 40 {
        (near, step, doublings) = (near + step, 2.0 * step, doublings + 1);
    }
    for _ in 0..halvings + doublings {
        step /= 2.0;
        if has_come(near + step) == is_past {
            near += step;
        }
    }
    near + step / 2.0
}

/// One strand at one point of the trial.
#[derive(Clone, Copy, Debug)]
pub struct Strand {
    pub weight: f64,
    pub mean: f64,
    /// The variance of the noise so far.
    pub noise: f64,
    /// The deviations that two independent unknown drifts have added so far.
    pub drift: [f64; 2],
}

impl Strand {
    fn covariance(&self, later: &Self) -> f64 {
        self.noise + self.drift[0] * later.drift[0] + self.drift[1] * later.drift[1]
    }

    /// The deviation of the noise between two points: the finest scale on which a move's law changes.
    pub fn noise_between(from: &[Self], to: &[Self]) -> f64 {
        from.iter()
            .zip(to)
            .map(|(from, to)| from.weight * (to.noise - from.noise))
            .sum::<f64>()
            .max(0.0)
            .sqrt()
    }

    /// Its law, as seen from the start.
    pub fn normal(&self) -> Normal {
        Normal { weight: self.weight, mean: self.mean, sd: self.covariance(self).sqrt() }
    }
}

/// How the value moves from one point of the trial to a later one.
pub struct Move {
    links: Vec<Link>,
    deviation: f64,
}

struct Link {
    ln_weight: f64,
    mean: f64,
    precision: f64,
    slope: f64,
    later: Normal,
}

impl Move {
    pub fn new(from: &[Strand], to: &[Strand]) -> Self {
        let link = |(from, to): (&Strand, &Strand)| {
            let variance = from.covariance(from);
            let precision = if variance > 0.0 { variance.recip() } else { 0.0 };
            let slope = if variance > 0.0 { from.covariance(to) / variance } else { 1.0 };
            let left = to.covariance(to) - slope * from.covariance(to);
            let sd = if to.noise > from.noise { left.max(to.noise - from.noise).sqrt() } else { 0.0 };
            let ln_weight = from.weight.ln() + if variance > 0.0 { 0.5 * precision.ln() } else { 0.0 };
            Link { ln_weight, mean: from.mean, precision, slope, later: Normal { sd, ..to.normal() } }
        };
        Self { links: from.iter().zip(to).map(link).collect(), deviation: Strand::noise_between(from, to) }
    }

    /// Sets `out` to the law of the later value, given this one.
    pub fn law(&self, value: f64, out: &mut Vec<Normal>) {
        const FAINTEST: f64 = -40.0;
        let fit = |link: &Link| link.ln_weight - 0.5 * link.precision * (value - link.mean).powi(2);
        let best = self.links.iter().map(fit).fold(f64::MIN, f64::max);
        out.clear();
        out.extend(self.links.iter().filter(|link| fit(link) - best > FAINTEST).map(|link| Normal {
            weight: (fit(link) - best).exp(),
            mean: link.later.mean + link.slope * (value - link.mean),
            sd: link.later.sd,
        }));
        let total: f64 = out.iter().map(|part| part.weight).sum();
        out.iter_mut().for_each(|part| part.weight /= total);
    }
}

/// The values at or below which a test fails the trial, and at or above which it passes it.
pub type Bounds = [f64; 2];

/// The chance that each test ends the trial. `points` are the start, and then each test.
pub fn stops(points: &[Vec<Strand>], bounds: &[Bounds]) -> Vec<Chance> {
    let mut stops = Vec::new();
    follow(points, |test, law| {
        let [low, high] = bounds[test];
        // A point on both bounds passes.
        stops.push(Chance { pass: above(law, high), fail: below(law, low.min(high.next_down())) });
        bounds[test]
    });
    stops
}

/// The bounds at which each test ends the trial with the chances wanted. A chance of 0 has none.
pub fn bounds_for(points: &[Vec<Strand>], wanted: &[Chance]) -> Vec<Bounds> {
    let mut bounds = Vec::new();
    follow(points, |test, law| {
        let marginal: Vec<Normal> = points[test + 1].iter().map(Strand::normal).collect();
        let ([low, high], Chance { pass, fail }) = (span(&marginal, 1.0), wanted[test]);
        if low == high {
            // Nothing comes before this test, so its verdict is certain.
            let past = |chance: f64, way: f64| if chance > 0.5 { low + way } else { -way * f64::INFINITY };
            bounds.push([past(fail, 1.0), past(pass, -1.0)]);
            return bounds[test];
        }
        let most = (1.0 - 1e-12) * law.iter().map(|part| part.weight).sum::<f64>();
        let find = |has_come: &dyn Fn(f64) -> bool| match most > 0.0 {
            true => turning_point(low.midpoint(high), high - low, 42, has_come),
            false => low.midpoint(high),
        };
        bounds.push([
            if fail > 0.0 { find(&|edge| below(law, edge) > fail.min(most)) } else { f64::NEG_INFINITY },
            if pass > 0.0 { find(&|edge| above(law, edge) < pass.min(most)) } else { f64::INFINITY },
        ]);
        bounds[test]
    });
    bounds
}

/// Shows `decide` the law with which the trial comes to each test, and keeps what lies between its bounds.
fn follow(points: &[Vec<Strand>], mut decide: impl FnMut(usize, &[Normal]) -> Bounds) {
    let moves: Vec<Move> = points.windows(2).map(|pair| Move::new(&pair[0], &pair[1])).collect();
    let (mut open, mut one) = (vec![(points[0][0].mean, 1.0)], Vec::new());
    for (test, step) in moves.iter().enumerate() {
        let mut law = Vec::new();
        for &(value, mass) in &open {
            step.law(value, &mut one);
            law.extend(one.iter().map(|part| Normal { weight: mass * part.weight, ..*part }));
        }
        let [low, high] = decide(test, &law);
        let Some(next) = moves.get(test + 1) else { return };
        if step.deviation == 0.0 {
            open.retain(|&(value, _)| low < value && value < high);
            continue;
        }
        // A far bound matters: a later test may be passed only by way of it.
        let marginal: Vec<Normal> = points[test + 1].iter().map(Strand::normal).collect();
        let (near, far) = (span(&marginal, 9.0), span(&marginal, 38.0));
        let low = if low.is_finite() { low.max(far[0]) } else { near[0].min(high - 9.0 * step.deviation) };
        let high = if high.is_finite() { high.min(far[1]) } else { near[1].max(low + 9.0 * step.deviation) };
        let scale = if next.deviation > 0.0 { step.deviation.min(next.deviation) } else { step.deviation };
        open = masses(&law, [low.max(far[0]), high.min(far[1])], 1.5 * scale);
    }
}

/// A law between two edges, as masses on nodes.
fn masses(law: &[Normal], [low, high]: [f64; 2], panel: f64) -> Vec<(f64, f64)> {
    const GAUSS_LEGENDRE: [(f64, f64); 4] = [
        (0.183_434_642_495_649_8, 0.362_683_783_378_362),
        (0.525_532_409_916_329, 0.313_706_645_877_887_3),
        (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
        (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
    ];
    let panels = ((high - low) / panel).ceil().clamp(0.0, 20_000.0) as usize;
    let half = (high - low) / panels as f64 / 2.0;
    let left = GAUSS_LEGENDRE.iter().rev().map(|&(at, weight)| (-at, weight));
    let rule: Vec<(f64, f64)> = left.chain(GAUSS_LEGENDRE).collect();
    let in_panel = |i: usize| rule.iter().map(move |(at, _)| (low + half * (2.0 * i as f64 + 1.0 + at), 0.0));
    let mut nodes: Vec<(f64, f64)> = (0..panels).flat_map(in_panel).collect();
    // The first law is a few components, whose far tails a far bound needs.
    let width = if law.len() <= 10 { 38.0 } else { 12.0 };
    for part in law {
        let [from, to] = span(&[*part], width).map(|edge| nodes.partition_point(|node| node.0 < edge));
        for (value, density) in &mut nodes[from..to] {
            *density += part.weight / part.sd * (-0.5 * ((*value - part.mean) / part.sd).powi(2)).exp();
        }
    }
    for ((_, mass), (_, weight)) in nodes.iter_mut().zip(rule.iter().cycle()) {
        *mass *= half * weight / TAU.sqrt();
    }
    nodes.retain(|&(_, mass)| mass > 0.0);
    nodes
}
