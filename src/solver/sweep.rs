//! Backward induction over a lattice, one period at a time, on as many threads as pay.

use pulp::Arch;
use rayon::prelude::*;

use super::kernel::{LANES, Later, mix};
use super::lattice::{Bands, Lattice, Step, WON, successors};
use super::problem::Chance;

/// Multiply-adds in a share of rows that is worth handing to another thread.
const SHARE: usize = 200_000;

/// Numbers that start on a cache line: a vector load across two lines costs double.
#[derive(Default)]
struct Buffer {
    numbers: Vec<f64>,
    start: usize,
}

impl Buffer {
    /// A shifted run may read one block past the end of its row.
    fn new(len: usize) -> Self {
        let numbers = vec![0.0; len + LANES + 8];
        Self { start: numbers.as_ptr().align_offset(64).min(8), numbers }
    }

    fn get(&self) -> &[f64] {
        &self.numbers[self.start..]
    }

    fn get_mut(&mut self) -> &mut [f64] {
        &mut self.numbers[self.start..]
    }
}

/// One period's values. A row holds its channels side by side, and may end in one of notes, which
/// is not carried back.
pub struct Sweep<'a> {
    lattice: &'a Lattice,
    discount: f64,
    channels: usize,
    notes: usize,
    /// Of one channel, and of a whole row.
    width: usize,
    stride: usize,
    values: Buffer,
    spare: Buffer,
    pub arch: Arch,
}

/// Turns a row's later values into its values now.
type Decide<'a> = &'a (dyn Fn(Chance, Later, &mut [f64]) + Sync);

impl<'a> Sweep<'a> {
    /// Starts at the horizon, where the only rows are `LOST` and `WON`.
    pub fn new(
        lattice: &'a Lattice,
        discount: f64,
        channels: usize,
        notes: bool,
        last_rows: [Vec<f64>; 2],
    ) -> Self {
        let (stride, notes) = (last_rows[0].len(), usize::from(notes));
        let len = (lattice.most_cells * (channels + notes)).max(2 * stride);
        let (mut values, spare) = (Buffer::new(len), Buffer::new(len));
        values.get_mut()[..2 * stride].copy_from_slice(&last_rows.concat());
        Self {
            lattice,
            discount,
            channels,
            notes,
            width: stride / channels,
            stride,
            values,
            spare,
            arch: Arch::new(),
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.values.get()[row * self.stride..][..self.stride]
    }

    /// Steps back to the opening of `period`, whose channels have this `width`.
    pub fn step(&mut self, period: usize, width: usize, decide: Decide) {
        let Lattice { opens, steps, .. } = self.lattice;
        let (first, end) = (opens[period], opens[period + 1]);
        for layer in (first + 1..end).rev() {
            self.apply(layer, Some(&steps[layer]), self.channels * self.width, None);
        }
        self.apply(first, steps[first..end].first(), (self.channels + self.notes) * width, Some(decide));
        self.width = width;
    }

    fn apply(&mut self, layer: usize, step: Option<&Step>, stride: usize, decide: Option<Decide>) {
        let rows = self.lattice.layers[layer].rows();
        let mut spare = std::mem::take(&mut self.spare);
        let out = &mut spare.get_mut()[..rows * stride];
        let share = SHARE.div_ceil(self.stride * step.map_or(1, |step| step.bands.mean_width().max(1)));
        let fill = |(i, out): (usize, &mut [f64])| self.fill(layer, step, i * share, out, stride, decide);
        if rows < 4 * share {
            fill((0, out));
        } else {
            out.par_chunks_mut(share * stride).enumerate().for_each(fill);
        }
        self.spare = std::mem::replace(&mut self.values, spare);
        self.stride = stride;
    }

    /// Fills `rest` with rows of `stride` numbers, from `row` on.
    fn fill(
        &self,
        layer: usize,
        step: Option<&Step>,
        mut row: usize,
        mut rest: &mut [f64],
        stride: usize,
        decide: Option<Decide>,
    ) {
        let (layers, values) = (&self.lattice.layers, self.values.get());
        let mut states = layers[layer].states(row);
        let (carried, discount) =
            (self.channels * self.width, if decide.is_some() { self.discount } else { 1.0 });
        let (mut mixed, mut terms) = (None, Vec::new());
        while !rest.is_empty() {
            let open = step.filter(|_| row > WON).and_then(|step| Some((step, states.next()?)));
            // Each successor's offset and weight.
            let own_row = row;
            let list = |bands: fn(&Step) -> &Bands, terms: &mut Vec<(usize, f64)>| {
                terms.clear();
                let stride = self.stride;
                let term = move |row: usize, weight: f64| (row * stride, discount * weight);
                match open {
                    Some((step, state)) => {
                        successors(bands(step), step.arm, state, &layers[layer + 1], term, terms)
                    }
                    None => terms.push(term(own_row, 1.0)),
                }
            };
            list(|step| &step.bands, &mut terms);
            let chance = layers[layer].chances.get(row).copied().unwrap_or_default();
            // The first channel is what the firm believes; the others are what is so.
            let believed = if step.is_some_and(|step| step.unlearned.is_some()) { self.width } else { 0 };
            // Along a line, the control arm's weights stay the same, so many rows are mixed as one.
            let mut rows = 1;
            if let (Some((step @ Step { arm: 1, .. }, [x, y])), None, 0, true) =
                (open, decide, believed, stride == self.stride)
            {
                let (first, weights) = step.bands.band(y);
                let run = layers[layer + 1].open_run(x, first..first + weights.len() as u32);
                rows = run.min(layers[layer].open_run(x, y..y + 1)).clamp(1, rest.len() / stride);
                states.by_ref().take(rows - 1).count();
            }
            let out;
            (out, rest) = rest.split_at_mut(rows * stride);
            row += rows;
            if let (Some(decide), 0, &[(a, p), (b, q)]) = (decide, believed, &terms[..]) {
                decide(chance, Later([(&values[a..], p), (&values[b..], q)]), out);
                continue;
            }
            let mixed = mixed.get_or_insert_with(|| Buffer::new(carried));
            let sums = if decide.is_some() { &mut mixed.get_mut()[..carried] } else { &mut *out };
            mix(self.arch, &values[believed..], &terms, &mut sums[believed..]);
            if believed > 0 {
                list(|step| step.unlearned.as_ref().unwrap_or(&step.bands), &mut terms);
                mix(self.arch, values, &terms, &mut sums[..believed]);
            }
            if let Some(decide) = decide {
                decide(chance, Later::mixed(mixed.get()), out);
            }
        }
    }
}
