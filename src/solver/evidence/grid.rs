//! The lattice of evidence that is one number: evenly spaced values, and normal steps between them.
//!
//! The midpoint rule is all but exact for a normal step once the spacing is below its deviation.
//! What error is left comes from the kinks of the value, where the best choice changes, and from the
//! bounds of a look, on which the axis ends.

use foldhash::HashMap;

use super::Needs;
use super::axis::Axis;
use crate::model::walk::{Bounds, Move, Normal, Strand, above, below, span, turning_point};
use crate::model::{Chance, normal_quantile, score};
use crate::solver::lattice::{Bands, Lattice};
use crate::solver::precision::Care;
use crate::solver::size_meter::Meter;
use crate::solver::timetable::Station;

/// The strands once each arm has so many more results.
pub type Walk<'a> = &'a dyn Fn([u32; 2]) -> Vec<Strand>;

pub struct Motion<'a> {
    /// The true one, and then any other that the firm believes in.
    pub walks: &'a [Walk<'a>],
    /// Each test's results, and its bounds.
    pub tests: &'a [[u32; 2]],
    pub bounds: &'a [Bounds],
    /// Of the whole trial.
    pub chance: Chance,
}

/// The values that stations with the same results and the same tests behind them need.
struct Extent {
    range: [f64; 2],
    /// The least deviation of a step from or to it.
    scale: f64,
    /// The first period that has it.
    period: usize,
    is_point: bool,
}

impl Extent {
    fn axis(&self, fineness: f64) -> Axis {
        // Today's choice turns most on the next few periods, whose rows are also the shortest.
        let fineness = fineness.max((4.0 * fineness).min(16.0) / (self.period.max(1) as f64).sqrt());
        let [low, high] = self.range;
        let count = match self.is_point {
            _ if low >= high => 0,
            true => 1,
            false => ((high - low) * fineness / self.scale).ceil().clamp(1.0, 1e9) as u32,
        };
        Axis::new(self.range, count, self.is_point)
    }
}

struct GridBuilder<'a> {
    motion: &'a Motion<'a>,
    stations: &'a [Station],
    /// By station, then by walk.
    strands: Vec<Vec<Vec<Strand>>>,
    /// By test, then by walk.
    at_tests: Vec<Vec<Vec<Strand>>>,
    /// The chances below which a value joins `LOW` and `HIGH`.
    tail: Chance,
    /// The deviations that leave out no more than those.
    width: f64,
    is_whole: bool,
}

/// The lattice, and each station's axis.
pub fn build(
    motion: &Motion,
    stations: &[Station],
    care: Care,
    needs: Needs,
    meter: &mut Meter,
) -> Option<(Lattice, Vec<Axis>)> {
    // The share of the cost that the tails may hold, the effort that a finer grid is worth, and the
    // nodes to a deviation that one period needs. Errors at kinks average out over more periods.
    let (tail, budget, least) = match care {
        Care::Rough => (1e-4, 1e7, 4.0),
        Care::Exact => (1e-9, 4e9, 8.0),
        _ => (1e-7, if needs.whole { 6e8 } else { 6e7 }, 8.0),
    };
    let tail =
        Chance { pass: tail * motion.chance.pass.max(1e-100), fail: tail * motion.chance.fail.max(1e-2) };
    let at = |known: [u32; 2]| motion.walks.iter().map(|walk| walk(known)).collect();
    let builder = GridBuilder {
        motion,
        stations,
        strands: stations.iter().map(|station| at(station.known)).collect(),
        at_tests: motion.tests.iter().map(|&known| at(known)).collect(),
        tail,
        width: -normal_quantile(tail.pass.min(tail.fail)),
        is_whole: needs.whole || motion.walks.len() > 1,
    };
    let periods = stations[stations.len() - 1].period as f64 + 1.0;
    let (extents, of_station) = builder.extents(periods);
    let axes = |fineness: f64| of_station.iter().map(|&i| extents[i].axis(fineness)).collect::<Vec<Axis>>();
    let effort = |axes: &[Axis]| {
        let price = |(i, station): (usize, &Station)| {
            meter.price(station.period, axes[i].count as usize, builder.band(i, axes))
        };
        stations.iter().enumerate().map(price).sum::<f64>()
    };
    let coarsest = least / periods.sqrt().min(5.0);
    // Effort grows as the square of the fineness.
    let finer = (budget / effort(&axes(coarsest))).sqrt().max(1.0);
    let axes = axes((coarsest * finer).min(if care == Care::Exact { 32.0 } else { 16.0 }));
    // The axes give the whole cost, so a grid that is too large is given up before any of it is made.
    for (i, station) in stations.iter().enumerate() {
        let (rows, band) = (axes[i].count as usize, builder.band(i, &axes));
        meter.keep((rows * band, rows));
        meter.charge(station.period, rows, band)?;
    }
    let mut lattice = Lattice::new(stations.len(), motion.walks.len() > 1);
    for (from, station) in stations.iter().enumerate().rev() {
        let stops = station.test().map_or([false; 2], |test| builder.stops(test));
        lattice.add_line((from, station), axes[from].count, stops, |to| {
            let bands = |walk: usize| match of_station[from] == of_station[to] {
                true => Bands::new(1..axes[from].count + 1, |node, out| {
                    out.push(1.0);
                    node
                }),
                false => builder.bands([from, to], walk, &axes),
            };
            (bands(0), (motion.walks.len() > 1).then(|| bands(1)))
        });
    }
    Some((lattice, axes))
}

impl GridBuilder<'_> {
    fn stops(&self, test: usize) -> [bool; 2] {
        self.motion.bounds[test].map(|bound| bound.is_finite() || test + 1 == self.motion.tests.len())
    }

    /// The least deviation of the noise between two points, over the walks.
    fn deviation(from: &[Vec<Strand>], to: &[Vec<Strand>]) -> f64 {
        from.iter().zip(to).map(|(from, to)| Strand::noise_between(from, to)).fold(f64::MAX, f64::min)
    }

    /// The weights in a row of a station, roughly.
    fn band(&self, from: usize, axes: &[Axis]) -> usize {
        let nodes = |&(to, _): &(usize, f64)| {
            let reach = 2.0 * self.width * Self::deviation(&self.strands[from], &self.strands[to]);
            (reach / axes[to].spacing).min(axes[to].count.into()) as usize + 2
        };
        self.stations[from].next.iter().map(nodes).sum()
    }

    /// The extents, and which of them each station has.
    fn extents(&self, periods: f64) -> (Vec<Extent>, Vec<usize>) {
        let (mut extents, mut places) = (Vec::new(), HashMap::default());
        let place = |(i, station): (usize, &Station)| {
            *places.entry((station.over, station.known)).or_insert_with(|| {
                extents.push(self.extent(i));
                extents.len() - 1
            })
        };
        let of_station: Vec<usize> = self.stations.iter().enumerate().map(place).collect();
        // A far smaller step than the usual one is widened, and not followed.
        let least =
            Self::deviation(&self.strands[0], &self.at_tests[self.at_tests.len() - 1]) / periods.sqrt() / 6.0;
        for (from, station) in self.stations.iter().enumerate() {
            for &(to, _) in station.next.iter().filter(|&&(to, _)| of_station[to] != of_station[from]) {
                let deviation = Self::deviation(&self.strands[from], &self.strands[to]).max(least);
                for place in [of_station[from], of_station[to]] {
                    extents[place].scale = extents[place].scale.min(deviation);
                }
            }
        }
        (extents, of_station)
    }

    fn extent(&self, index: usize) -> Extent {
        let (station, here) = (&self.stations[index], &self.strands[index]);
        // The look that these results met, if none has come since.
        let look = station.over.checked_sub(1).filter(|&test| self.motion.tests[test] == station.known);
        let [low, high] = look.map_or([f64::NEG_INFINITY, f64::INFINITY], |test| self.motion.bounds[test]);
        let marginal: Vec<Normal> = here[0].iter().map(Strand::normal).collect();
        let reach = span(&marginal, self.width);
        let is_point = here[0][0].noise == 0.0;
        let range = match reach[0] {
            _ if station.over == self.motion.tests.len() => [high; 2],
            value if is_point && value >= high => [f64::NEG_INFINITY; 2],
            value if is_point && value <= low => [f64::INFINITY; 2],
            value if is_point => [value - 0.5, value + 0.5],
            _ => {
                let open_high = if high.is_finite() { high } else { self.decided(index, 1).max(low) };
                let open_low = if low.is_finite() { low } else { self.decided(index, 0) }.min(open_high);
                if self.is_whole {
                    [open_low, open_high]
                } else {
                    reach.map(|it| it.clamp(open_low, open_high))
                }
            }
        };
        Extent { range, scale: f64::MAX, period: station.period, is_point }
    }

    /// The value beyond which a station all but surely fares as `LOW` does (`side` 0) or as `HIGH`: it
    /// crosses no bound on the other side until it is stopped on this one.
    fn decided(&self, index: usize, side: usize) -> f64 {
        let (here, first, bounds) = (&self.strands[index], self.stations[index].over, self.motion.bounds);
        let last = (first..bounds.len()).find(|&test| self.stops(test)[side]).unwrap_or(first);
        let edge = |test: usize| bounds[test][if test == last { side } else { 1 - side }];
        let moves: Vec<(Move, f64)> = (first..=last)
            .flat_map(|test| {
                here.iter().zip(&self.at_tests[test]).map(move |(from, to)| (Move::new(from, to), edge(test)))
            })
            .collect();
        let is_past = |value: f64| {
            let mut law = Vec::new();
            let escapes = moves.iter().any(|(step, edge)| {
                step.law(value, &mut law);
                if side == 0 {
                    above(&law, *edge) > self.tail.pass
                } else {
                    below(&law, *edge) > self.tail.fail
                }
            });
            escapes == (side == 0)
        };
        let noise = here[0].iter().map(|strand| strand.weight * strand.noise).sum::<f64>().sqrt();
        let scale = Self::deviation(here, &self.at_tests[last]).clamp(1e-6 * noise, noise);
        turning_point(
            if edge(last).is_finite() { edge(last) } else { here[0][0].mean },
            2.0 * scale,
            4,
            is_past,
        )
    }

    fn bands(&self, [from, to]: [usize; 2], walk: usize, axes: &[Axis]) -> Bands {
        let (step, mut law) = (Move::new(&self.strands[from][walk], &self.strands[to][walk]), Vec::new());
        // Before a test the value leaps within the step, so the axis that it leaves must follow it too.
        let least =
            0.75 * axes[to].grain().max(if self.stations[to].is_test { axes[from].grain() } else { 0.0 });
        Bands::new(1..axes[from].count + 1, |node, out| {
            step.law(axes[from].value(node), &mut law);
            law.retain(|part| part.weight > 1e-3 * self.tail.pass.min(self.tail.fail));
            let (mean, sd) = score::moments(&law);
            // Many components that nearly coincide are as good as one.
            if law.len() > 3
                && law.iter().map(|part| part.weight * part.sd * part.sd).sum::<f64>() > 0.97 * sd * sd
            {
                law = vec![Normal { weight: 1.0, mean, sd }];
            }
            law.iter_mut().for_each(|part| part.sd = part.sd.max(least));
            axes[to].spread(&law, self.width, out)
        })
    }
}
