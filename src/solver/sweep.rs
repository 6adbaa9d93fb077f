//! Backward induction, from the horizon to today, on as many threads as pay.
//!
//! Once a trial has ended, a site's worth depends only on whether it passed. So the review is swept
//! first, on two rows, and those then serve for an end in any period.

use pulp::Arch;
use rayon::prelude::*;

use super::built_states::{LANES, Layout, SiteGrid};
use super::kernel::{Later, Term, mix};
use super::lattice::{HIGH, Lattice, Layer, Step, successors};
use crate::model::Chance;

/// Multiply-adds in a share of rows that is worth handing to another thread.
const SHARE: usize = 200_000;

/// Rows that start on a cache line: a vector load across two lines costs double.
#[derive(Default)]
pub struct Matrix {
    numbers: Vec<f64>,
    start: usize,
    stride: usize,
}

impl Matrix {
    /// A shifted run may read one block past the end of its row.
    fn new(len: usize, stride: usize) -> Self {
        let numbers = vec![0.0; len + LANES + 8];
        Self { start: numbers.as_ptr().align_offset(64).min(8), numbers, stride }
    }

    /// A row, with whatever follows it.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.numbers[self.start + row * self.stride..]
    }

    fn rows_mut(&mut self, rows: usize) -> &mut [f64] {
        &mut self.numbers[self.start..][..rows * self.stride]
    }
}

/// Turns a row's discounted later values into its values now, given its chances.
pub type Decide<'a> = dyn Fn(Chance, Later, &mut [f64]) + Sync + 'a;

/// The firm's part in one period. It leaves channels of this `width`.
pub struct Turn<'a> {
    pub width: usize,
    pub decide: Box<Decide<'a>>,
}

/// Where the firm has just chosen.
#[derive(Clone, Copy)]
pub enum Place {
    /// So many periods after the trial's end. The rows are of a failed and a passed trial.
    Review(usize),
    Station(usize),
}

/// A row holds its channels side by side, and may end in one of notes, which is not carried back.
/// The first channel is what the firm believes; the others are what is so.
pub struct Sweep<'a> {
    pub lattice: &'a Lattice,
    pub sites: &'a SiteGrid<'a>,
    pub discount: f64,
    /// The most that the trial may last, and then the review's.
    pub periods: [usize; 2],
    pub channels: usize,
    pub notes: usize,
    /// The most rows times columns of any layer.
    pub most_cells: usize,
}

impl Sweep<'_> {
    /// `turn` gets a period with its layout and the next one's. `each` sees all that the firm decides.
    pub fn run<'t>(
        &self,
        horizon: impl FnOnce(&Layout) -> [Vec<f64>; 2],
        turn: impl Fn(usize, &Layout, &Layout) -> Turn<'t>,
        mut each: impl FnMut(Place, &Layout, &Matrix),
    ) {
        let (layers, sites, slots) = (&self.lattice.layers, self.sites, self.channels + self.notes);
        let (ended, ended_layout) = self.review(horizon, &turn, &mut each);
        let mut last_use = vec![0; layers.len()];
        for (place, layer) in layers.iter().enumerate() {
            layer.steps.iter().for_each(|step| last_use[step.to] = place);
        }
        let mut ends = Matrix::new(2 * self.channels * ended_layout.width, 0);
        let (mut values, mut spare): (Vec<Matrix>, Vec<Matrix>) = Default::default();
        let mut next = sites.layout(self.periods[0]);
        for period in layers.chunk_by(|a, b| a.period == b.period) {
            let now = sites.layout(period[0].period);
            let turn = turn(period[0].period, &now, &next);
            if period.iter().any(|layer| layer.stops != [false; 2] || layer.readout > 0.0) {
                ends.stride = self.channels * next.width;
                for (i, out) in ends.rows_mut(2).chunks_mut(next.width).enumerate() {
                    let row = &ended.row(i / self.channels)[i % self.channels * ended_layout.width..];
                    sites.narrow(&ended_layout, row, &next, out);
                }
            }
            for layer in period {
                let mut out = spare.pop().unwrap_or_else(|| Matrix::new(self.most_cells * slots, 0));
                let decide = layer.opens.map(|_| &*turn.decide);
                out.stride = if decide.is_some() { slots * turn.width } else { self.channels * next.width };
                let job = Job { sweep: self, layer, values: &values, ends: &ends, width: next.width, decide };
                job.run(&mut out);
                layer.opens.into_iter().for_each(|station| each(Place::Station(station), &now, &out));
                values.push(out);
                let place = values.len() - 1;
                for step in layer.steps.iter().filter(|step| last_use[step.to] == place) {
                    spare.push(std::mem::take(&mut values[step.to]));
                }
            }
            next = now;
        }
    }

    /// The worth of each site as the trial ends, failed and passed.
    fn review<'t>(
        &self,
        horizon: impl FnOnce(&Layout) -> [Vec<f64>; 2],
        turn: &impl Fn(usize, &Layout, &Layout) -> Turn<'t>,
        each: &mut impl FnMut(Place, &Layout, &Matrix),
    ) -> (Matrix, Layout) {
        let ([trial, review], slots) = (self.periods, self.channels + self.notes);
        let mut next = self.sites.layout(trial + review);
        let [mut later, mut out] =
            [(); 2].map(|()| Matrix::new(2 * slots * next.width, self.channels * next.width));
        later.rows_mut(2).copy_from_slice(&horizon(&next).concat());
        for period in (0..review).rev() {
            let now = self.sites.layout(trial + period);
            let Turn { width, decide } = turn(trial + period, &now, &next);
            out.stride = slots * width;
            for (row, out) in out.rows_mut(2).chunks_mut(slots * width).enumerate() {
                let values = later.row(row);
                decide(Chance::certain(row == HIGH), Later([(values, self.discount), (values, 0.0)]), out);
            }
            each(Place::Review(period), &now, &out);
            std::mem::swap(&mut later, &mut out);
            next = now;
        }
        (later, next)
    }
}

/// One layer's values, from those of the layers that it leads to.
struct Job<'a> {
    sweep: &'a Sweep<'a>,
    layer: &'a Layer,
    values: &'a [Matrix],
    ends: &'a Matrix,
    /// Of a channel in those.
    width: usize,
    decide: Option<&'a Decide<'a>>,
}

impl<'a> Job<'a> {
    fn run(&self, out: &mut Matrix) {
        let (rows, stride, arch) = (self.layer.rows(), out.stride, Arch::new());
        let band: usize = self.layer.steps.iter().map(|step| step.bands.mean_width()).sum();
        let share = SHARE.div_ceil(self.sweep.channels * self.width * band.max(1));
        let fill = |(i, out): (usize, &mut [f64])| self.fill(arch, i * share, out, stride);
        if rows < 4 * share {
            fill((0, out.rows_mut(rows)));
        } else {
            out.rows_mut(rows).par_chunks_mut(share * stride).enumerate().for_each(fill);
        }
    }

    /// Sets `terms` to all that a row may lead to. Only an open row has a `state`.
    #[inline(always)]
    fn list(&self, row: usize, state: Option<[u32; 2]>, is_believed: bool, terms: &mut Vec<Term<'a>>) {
        let (layer, layers) = (self.layer, &self.sweep.lattice.layers);
        terms.clear();
        if state.is_none() && layer.stops[row] {
            return terms.push((self.ends.row(row), 1.0));
        }
        let discount = if self.decide.is_some() { self.sweep.discount } else { 1.0 };
        for step in &layer.steps {
            let (values, scale) = (&self.values[step.to], discount * (1.0 - layer.readout) * step.weight);
            let (values, stride) = (values.row(0), values.stride);
            let term = move |row: usize, weight: f64| (&values[row * stride..], scale * weight);
            match state {
                Some(state) => {
                    successors(step.bands(is_believed), step.arm, state, &layers[step.to], term, terms)
                }
                None => terms.push(term(row, 1.0)),
            }
        }
        if layer.readout > 0.0 {
            let Chance { pass, fail } = layer.chances_as(is_believed)[row].times(discount * layer.readout);
            terms.extend(
                [fail, pass].into_iter().enumerate().map(|(row, weight)| (self.ends.row(row), weight)),
            );
        }
    }

    /// Along a line the control arm's weights stay the same, so this many rows are mixed as one.
    fn alike(&self, [x, y]: [u32; 2], stride: usize) -> usize {
        let Lattice { layers, is_mistaken, .. } = self.sweep.lattice;
        let [step @ Step { arm: 1, .. }] = &self.layer.steps[..] else { return 1 };
        if self.decide.is_some()
            || *is_mistaken
            || self.layer.readout > 0.0
            || stride != self.values[step.to].stride
        {
            return 1;
        }
        let (first, weights) = step.bands.band(y);
        layers[step.to].open_run(x, first..first + weights.len() as u32).min(self.layer.open_run(x, y..y + 1))
    }

    /// Fills `rest` with rows of `stride` numbers, from `row` on.
    fn fill(&self, arch: Arch, mut row: usize, mut rest: &mut [f64], stride: usize) {
        let (mut states, carried) = (self.layer.states(row), self.sweep.channels * self.width);
        let believed = if self.sweep.lattice.is_mistaken { self.width } else { 0 };
        let (mut mixed, mut terms) = (None, Vec::new());
        while !rest.is_empty() {
            let (first, state) = (row, if row > HIGH { states.next() } else { None });
            self.list(first, state, false, &mut terms);
            let chance = self.layer.chances.get(first).copied().unwrap_or_default();
            let rows = state.map_or(1, |state| self.alike(state, stride));
            let rows = if rows > 1 { rows.min(rest.len() / stride) } else { 1 };
            states.by_ref().take(rows - 1).count();
            let out;
            (out, rest) = rest.split_at_mut(rows * stride);
            row += rows;
            if let (Some(decide), 0, &[a, b]) = (self.decide, believed, &terms[..]) {
                decide(chance, Later([a, b]), out);
                continue;
            }
            let sums = match self.decide {
                Some(_) => mixed.get_or_insert_with(|| Matrix::new(carried, carried)).rows_mut(1),
                None => &mut *out,
            };
            mix(arch, &terms, believed, sums);
            if believed > 0 {
                self.list(first, state, true, &mut terms);
                mix(arch, &terms, 0, &mut sums[..believed]);
            }
            if let Some((decide, mixed)) = self.decide.zip(mixed.as_ref()) {
                decide(chance, Later::mixed(mixed.row(0)), out);
            }
        }
    }
}
