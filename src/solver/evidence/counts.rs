//! The lattice of success counts, built backward from the final test.
//!
//! Three things are left out, each below `TAIL` times the root's own chance of passing (or of
//! failing): states that all but surely fare as `LOW` or `HIGH` do join them, counts that are all but
//! unreachable are dropped, and so are the far ends of each band. Each changes the future only on
//! an event of that chance, so a step errs by at most 4 `TAIL` times the largest cost at stake,
//! weighed by the chance of passing. docs/solver.md gives the argument.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Needs;
use super::counts_ahead::{CountsAhead, count_variance};
use crate::model::{Belief, Chance, Counts};
use crate::solver::arrivals::Arrivals;
use crate::solver::lattice::{Bands, HIGH, LOW, Lattice, Layer, Step, decided, expect};
use crate::solver::size_meter::Meter;
use crate::solver::timetable::{Station, timetable};

const TAIL: f64 = 1e-12;

/// The chance that each test ends the trial, unless that takes more effort than `limit`.
pub fn stops(counts_ahead: &CountsAhead, limit: f64) -> Option<Vec<Chance>> {
    type Counted = (CountsAhead, f64, Option<Vec<Chance>>);
    /// With looks this can take a second or two, and every policy asks it of the same states.
    static RECENT: Mutex<Vec<Counted>> = Mutex::new(Vec::new());
    const MOST_KEPT: usize = 128;
    if counts_ahead.last() == 0 {
        return Some(vec![counts_ahead.chance_of_clearing(0, 1).0]);
    }
    let recent = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((.., stops)) = recent().iter().find(|known| known.1 == limit && known.0 == *counts_ahead) {
        return stops.clone();
    }
    let (stops, mut recent) = (count_stops(counts_ahead, limit), recent());
    recent.truncate(MOST_KEPT);
    recent.insert(0, (counts_ahead.clone(), limit, stops.clone()));
    stops
}

fn count_stops(counts_ahead: &CountsAhead, limit: f64) -> Option<Vec<Chance>> {
    let at_end = counts_ahead.chance_of_clearing(counts_ahead.last(), 1).0;
    // A look may make passing far less likely than the final test alone does.
    let (stations, scale) =
        (timetable(&Arrivals::at_once(&counts_ahead.tests)), Chance { pass: 1e-8 * at_end.pass, fail: 0.0 });
    let lattice = build(
        counts_ahead,
        None,
        &stations,
        scale,
        Needs::default(),
        &mut Meter::new(&[0, 0], 0, false, limit),
    )?;
    let masses = lattice.reach(lattice.layer(0).line(0).row(0));
    let ended = |station: usize| {
        let (mass, stops) = (&masses[lattice.of_station[station]], lattice.layer(station).stops);
        Chance { pass: f64::from(stops[HIGH]) * mass[HIGH], fail: f64::from(stops[LOW]) * mass[LOW] }
    };
    Some((1..stations.len()).map(ended).collect())
}

/// Charges for less than `build` will, from the spread of the counts alone.
pub fn foresee(
    counts_ahead: &CountsAhead,
    stations: &[Station],
    chance: Chance,
    mut meter: Meter,
) -> Option<()> {
    // The lattice keeps about fourteen standard deviations.
    const KEPT: f64 = 8.0;
    const PER_COUNT_IN_REACH: f64 = 30.0;
    let is_open = chance.pass > 1e-100 && chance.fail > 1e-12;
    let reach = |arm: usize, n: u32| {
        (KEPT * count_variance(&counts_ahead.beliefs[arm], n.into()).sqrt()).min(n.into()) + 1.0
    };
    let (all, controls) = (
        f64::from(counts_ahead.unseen()[0].max(1)),
        counts_ahead.beliefs[1].mean() * f64::from(counts_ahead.unseen()[1]),
    );
    let rate = (counts_ahead.needed_at_end(controls as u32) as f64 / all).clamp(0.0, 1.0);
    for station in stations
        .iter()
        .filter(|station| station.next.iter().any(|&(next, _)| stations[next].known != station.known))
    {
        let ([known, controls], left) = (station.known, all - f64::from(station.known[0]));
        let open = KEPT * (rate * (1.0 - rate) * f64::from(known) * left / all).sqrt();
        let rows = if is_open { open.min(reach(0, known)).min(left) * reach(1, controls) } else { 0.0 };
        meter.effort += PER_COUNT_IN_REACH * reach(0, known);
        meter.charge(station.period, rows as usize, 2)?;
    }
    Some(())
}

/// `believed` is what a mistaken firm takes the rates to be, and `chance` that of the whole trial.
pub fn build(
    counts_ahead: &CountsAhead,
    believed: Option<&[Belief; 2]>,
    stations: &[Station],
    chance: Chance,
    needs: Needs,
    meter: &mut Meter,
) -> Option<Lattice> {
    let mut builder = CountsBuilder {
        counts_ahead,
        believed,
        is_whole: needs.whole || believed.is_some(),
        negligible: Chance { pass: TAIL * chance.pass.max(1e-100), fail: TAIL * chance.fail.max(1e-4) },
        lattice: Lattice::new(stations.len(), believed.is_some()),
        escapes: Vec::new(),
        reaches: HashMap::default(),
        meter,
    };
    let mut forgotten = 0;
    for (index, station) in stations.iter().enumerate().rev() {
        let mut ways = SmallVec::<[Way; 2]>::new();
        for &(next, weight) in &station.next {
            let (mut to, known) = (builder.lattice.of_station[next], stations[next].known);
            let new = [0, 1].map(|arm| known[arm] - station.known[arm]);
            // The treatment arm reports first, and the control's outcomes take a layer of their own.
            if !new.contains(&0) {
                let way = Way { to, weight: 1.0, arm: 1, new: new[1] };
                to = builder.add(station.period, [known[0], station.known[1]], None, &[way])?;
            }
            let arm = usize::from(new[0] == 0 && new[1] > 0);
            ways.push(Way { to, weight, arm, new: new[arm] });
        }
        let place = builder.add(station.period, station.known, station.test(), &ways)?;
        builder.lattice.layers[place].mark(index, station);
        builder.lattice.of_station[index] = place;
        // The optimal choice does not look at chances, and fresh memory is slow.
        while builder.lattice.layers[forgotten].period > station.period + 1 {
            let layer = &mut builder.lattice.layers[forgotten];
            if needs.extra_channels == 0 && !needs.whole && layer.readout == 0.0 {
                layer.chances = Vec::new();
            }
            builder.escapes[forgotten] = Default::default();
            forgotten += 1;
        }
    }
    Some(builder.lattice)
}

struct CountsBuilder<'a, 'm> {
    counts_ahead: &'a CountsAhead,
    believed: Option<&'a [Belief; 2]>,
    is_whole: bool,
    /// The chances below which a state joins `LOW` and `HIGH`.
    negligible: Chance,
    lattice: Lattice,
    /// For each layer, as it is and as believed: each row's chances of faring otherwise than `LOW`
    /// (`pass`) and than `HIGH` (`fail`). Without looks those are its chances, and this is empty.
    escapes: Vec<[Vec<Chance>; 2]>,
    reaches: HashMap<(usize, u32), Range<u32>>,
    meter: &'a mut Meter<'m>,
}

/// A step that is yet to be computed: `new` outcomes of one arm.
#[derive(Clone, Copy)]
struct Way {
    to: usize,
    weight: f64,
    arm: usize,
    new: u32,
}

impl CountsBuilder<'_, '_> {
    /// Dropping every chance below this, of `n` + 1, drops a negligible sum.
    fn cut(&self, n: u32) -> f64 {
        self.negligible.pass.min(self.negligible.fail) / f64::from(n + 1)
    }

    /// The successes among an arm's next `n` outcomes that are worth keeping.
    fn reach(&mut self, arm: usize, n: u32) -> Range<u32> {
        // For few outcomes, finding the range costs more than it saves.
        let few = if self.counts_ahead.unseen()[1] == 0 { 256 } else { 32 };
        if self.is_whole || n <= few {
            return 0..n + 1;
        }
        let (belief, cut) = (&self.counts_ahead.beliefs[arm], self.cut(n));
        let find = || {
            let mut law = Vec::new();
            let first = belief.predict(Counts::default(), n, cut, &mut law);
            first..first + law.len() as u32
        };
        self.reaches.entry((arm, n)).or_insert_with(find).clone()
    }

    /// The states on line `y` that may be open: outside them, all that follows is `LOW` or all is `HIGH`.
    fn window(&self, y: u32, reach: &Range<u32>, test: Option<usize>, ways: &[Way]) -> Range<u32> {
        let (mut low, mut high) = (i64::MAX, i64::MIN);
        for &Way { to, arm, new, .. } in ways {
            let next = &self.lattice.layers[to];
            for line in (y..=y + new * arm as u32).map(|y| next.line(y)) {
                low = low.min(i64::from(line.low) - i64::from(new * (1 - arm as u32)));
                high = high.max(line.high.into());
            }
        }
        if let Some([to_go_on, to_pass]) = test.map(|test| self.counts_ahead.needed(test, y)) {
            high = to_pass.unwrap_or(high.max(to_go_on.unwrap_or(high)));
            low = to_go_on.unwrap_or(low).min(high);
        }
        let within = |x: i64| x.clamp(reach.start.into(), reach.end.into()) as u32;
        within(low)..within(high)
    }

    /// Adds the layer at which `known` outcomes are in, and returns its place.
    fn add(&mut self, period: usize, known: [u32; 2], test: Option<usize>, ways: &[Way]) -> Option<usize> {
        let reach = [0, 1].map(|arm| self.reach(arm, known[arm]));
        // Twenty standard deviations bound a band, before any is computed.
        let band = ways.iter().map(|way| (way.new + 1).min(10 * way.new.isqrt() + 10) as usize).sum();
        self.meter.clone().charge(period, reach[1].len(), band)?;
        let windows: Vec<Range<u32>> =
            reach[1].clone().map(|y| self.window(y, &reach[0], test, ways)).collect();
        let most_rows = windows.iter().map(Range::len).sum();
        self.meter.clone().charge(period, most_rows, band)?;

        let mut layer = Layer::new(period, reach[1].start);
        layer.stops = test.map_or([false; 2], |test| self.counts_ahead.stops(test));
        let open = || windows.iter().filter(|window| !window.is_empty());
        let xs = open().map(|window| window.start).min().zip(open().map(|window| window.end).max());
        for &Way { to, weight, arm, new } in ways {
            let counts = xs.map_or(0..0, |(low, high)| if arm == 0 { low..high } else { reach[1].clone() });
            let (known, cut) = (known[arm], self.cut(new));
            let bands = |belief: &Belief| {
                Bands::new(counts.clone(), |x, out| {
                    x + belief.predict(Counts::new(x, known - x), new, cut, out)
                })
            };
            let believed = self.believed.map(|beliefs| bands(&beliefs[arm]));
            layer.steps.push(Step {
                to,
                weight,
                arm,
                bands: bands(&self.counts_ahead.beliefs[arm]),
                believed,
            });
        }
        let escapes = self.fill(&mut layer, reach[1].start, windows, most_rows);
        layer.steps.iter().for_each(|step| self.meter.keep(step.bands.size()));
        self.meter.charge(
            period,
            layer.rows(),
            layer.steps.iter().map(|step| step.bands.mean_width()).sum(),
        )?;
        self.lattice.layers.push(layer);
        self.escapes.push(escapes);
        Some(self.escapes.len() - 1)
    }

    /// Gives a layer its lines and chances, and returns its escapes.
    fn fill(
        &self,
        layer: &mut Layer,
        first: u32,
        windows: Vec<Range<u32>>,
        most_rows: usize,
    ) -> [Vec<Chance>; 2] {
        // Four lists, if all are wanted: the chances and then the escapes, each as it is and as believed.
        let has_looks = self.counts_ahead.last() > 0;
        let wanted =
            || (0..4).filter(|&list| (list < 2 || has_looks) && (list % 2 == 0 || self.believed.is_some()));
        let (mut lists, mut line): ([Vec<Chance>; 4], [Vec<Chance>; 4]) = Default::default();
        for list in wanted() {
            lists[list] = decided();
            lists[list].reserve(most_rows);
        }
        for (window, y) in windows.into_iter().zip(first..) {
            let (mut from, mut to) = (window.len(), 0);
            for list in wanted() {
                let later = |to: usize| {
                    let next = &self.lattice.layers[to];
                    (
                        next,
                        if list < 2 { next.chances_as(list == 1) } else { &self.escapes[to][list - 2][..] },
                    )
                };
                expect(&layer.steps, list % 2 == 1, (window.clone(), y), later, &mut line[list]);
                // Whatever goes on here fares otherwise than a row that stops.
                for escape in line[list].iter_mut().filter(|_| list >= 2 && layer.stops != [false; 2]) {
                    escape.pass = if layer.stops[LOW] { 1.0 } else { escape.pass };
                    escape.fail = if layer.stops[HIGH] { 1.0 } else { escape.fail };
                }
                if list >= 2 || !has_looks {
                    let open = self.open_part(&line[list]);
                    (from, to) = (from.min(open.start), to.max(open.end));
                }
            }
            wanted().for_each(|list| lists[list].extend(&line[list][from..to]));
            layer.push(window.start + from as u32..window.start + to as u32);
        }
        let [chances, believed, escapes @ ..] = lists;
        (layer.chances, layer.believed) = (chances, believed);
        escapes
    }

    /// Results improve along a line, so the decided states are at its ends.
    fn open_part(&self, escapes: &[Chance]) -> Range<usize> {
        let low = escapes.iter().take_while(|escape| escape.pass < self.negligible.pass).count();
        let high =
            escapes[low..].iter().rev().take_while(|escape| escape.fail < self.negligible.fail).count();
        low..escapes.len() - high
    }
}
