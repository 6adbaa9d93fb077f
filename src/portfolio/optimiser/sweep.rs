//! The pass from the horizon back to today, and its two inner loops.
//!
//! No sum depends on how rows are shared between threads, so neither does any result.

use std::array::from_fn;
use std::sync::Arc;

use pulp::Arch;
use rayon::prelude::*;

use super::graph::{self, Fork, GraphStep};
use crate::portfolio::drugs::Transitions;
use crate::portfolio::plants::{JointSite, Network};
use crate::solver::{LANES, Term, mix, vectorised};

/// The rows that choose together, one in each vector lane.
const ROWS: usize = 8;

/// One site's values in those rows. It fills one line of the cache.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct RowLanes([f64; ROWS]);

/// What a period's rows are.
#[derive(Clone)]
pub struct Stratum {
    /// By row and set of plants: the lost margin and running costs.
    pub supply: Vec<f64>,
    /// In turn, these take the expectation over the next period's rows.
    pub passes: Vec<Transitions>,
}

/// Roughly the nanoseconds of one core that it takes so many rows to choose among so many sites.
pub fn sweep_effort(network: &Network, rows: f64, sites: f64) -> f64 {
    rows.max(ROWS as f64) * sites * (1.0 + 0.4 * network.unsettled().count() as f64)
}

/// What each site is worth to a firm that goes to it in one period.
pub struct Ahead<'a> {
    network: &'a Network,
    step: &'a GraphStep,
    supply: &'a [f64],
    expected: &'a ValueMatrix,
}

impl Ahead<'_> {
    pub fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        let supply = &self.supply[row * self.network.supply.sets()..];
        let sites = self.expected.row(row).iter().zip(&self.step.ready);
        sites.map(|(later, &ready)| self.network.discount * later + supply[usize::from(ready)])
    }
}

/// The least expected cost from today, for each of today's rows.
pub fn values_today(
    network: &Network,
    sites: &[Arc<[JointSite]>],
    stratum: impl Fn(usize) -> Stratum,
) -> Vec<f64> {
    sweep(network, &graph::steps(network, sites), stratum, |_, _| {})
}

/// The same, showing each period to `visit` on the way.
pub fn sweep(
    network: &Network,
    steps: &[Arc<GraphStep>],
    stratum: impl Fn(usize) -> Stratum,
    mut visit: impl FnMut(usize, &Ahead),
) -> Vec<f64> {
    let (arch, last) = (Arch::new(), &steps[steps.len() - 1].sites);
    let (mut values, mut spare) = (ValueMatrix::default(), ValueMatrix::default());
    values
        .reshape(1, last.len())
        .iter_mut()
        .zip(&**last)
        .for_each(|(it, site)| *it = network.at_horizon(site));
    for (period, step) in steps.iter().enumerate().rev() {
        let Stratum { supply, passes } = stratum(period);
        for moves in &passes {
            expect(arch, moves, &values, &mut spare);
            std::mem::swap(&mut values, &mut spare);
        }
        let ahead = Ahead { network, step, supply: &supply, expected: &values };
        visit(period, &ahead);
        choose(arch, &ahead, &mut spare);
        std::mem::swap(&mut values, &mut spare);
    }
    (0..values.rows).map(|row| values.row(row)[0]).collect()
}

#[derive(Default)]
struct ValueMatrix {
    cells: Vec<f64>,
    rows: usize,
    /// Padded to whole vectors.
    width: usize,
}

impl ValueMatrix {
    /// The cells then hold nothing of meaning.
    fn reshape(&mut self, rows: usize, columns: usize) -> &mut [f64] {
        (self.rows, self.width) = (rows, columns.next_multiple_of(LANES));
        if self.cells.len() < rows * self.width {
            // Free the old cells first, so that both are never held at once.
            self.cells = Vec::new();
            self.cells = vec![0.0; rows * self.width];
        }
        &mut self.cells[..rows * self.width]
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.cells[row * self.width..][..self.width]
    }
}

fn expect(arch: Arch, moves: &Transitions, later: &ValueMatrix, out: &mut ValueMatrix) {
    const SHARE: usize = 64;
    let width = later.width;
    // Rows that mix many others share them, and a narrow strip of those stays in the cache.
    let strip = if moves.spread() > 8.0 { 128 } else { width };
    out.reshape(moves.states(), width).par_chunks_mut(SHARE * width).enumerate().for_each(|(share, out)| {
        let terms =
            |row: usize| moves.from(share * SHARE + row).iter().map(|&(to, it)| (later.row(to as usize), it));
        let terms: Vec<Vec<Term>> = (0..out.len() / width).map(|row| terms(row).collect()).collect();
        for from in (0..width).step_by(strip) {
            for (terms, out) in terms.iter().zip(out.chunks_mut(width)) {
                mix(arch, terms, from, &mut out[..width.min(from + strip)]);
            }
        }
    });
}

/// A few rows are turned on their side, so that any way between two sites is one vector operation.
fn choose(arch: Arch, ahead: &Ahead, out: &mut ValueMatrix) {
    let (stages, rows) = (&ahead.step.stages, ahead.expected.rows);
    let sites = stages.first().map_or(1, Vec::len);
    let width = sites.next_multiple_of(LANES);
    let widest = stages.iter().map(Vec::len).fold(width.max(ahead.expected.width), usize::max);
    let scratch = || [0; 2].map(|_| vec![RowLanes([0.0; ROWS]); widest]);
    let blocks = out.reshape(rows, sites).par_chunks_mut(ROWS * width).enumerate();
    let share = rows.div_ceil(ROWS * 4 * rayon::current_num_threads());
    blocks.with_min_len(share).for_each_init(scratch, |[now, next], (block, out)| {
        let rows = from_fn(|lane| (block * ROWS + lane).min(rows - 1));
        vectorised(
            arch,
            #[inline(always)]
            || {
                load(arch, ahead.expected, rows, now);
                add_supply(ahead, rows, now);
                for stage in stages.iter().rev() {
                    minimise(stage, now, next);
                    std::mem::swap(now, next);
                }
                store(arch, &now[..width], out);
            },
        );
    });
}

#[inline(always)]
fn load(arch: Arch, values: &ValueMatrix, rows: [usize; ROWS], sites: &mut [RowLanes]) {
    let sites = &mut sites.as_chunks_mut::<LANES>().0[..values.width / LANES];
    for (half, rows) in rows.as_chunks::<LANES>().0.iter().enumerate() {
        let [a, b, c, d] = rows.map(|row| values.row(row).as_chunks::<LANES>().0);
        for (sites, (((a, b), c), d)) in sites.iter_mut().zip(a.iter().zip(b).zip(c).zip(d)) {
            for (site, lanes) in sites.iter_mut().zip(transposed(arch, [*a, *b, *c, *d])) {
                site.0.as_chunks_mut().0[half] = lanes;
            }
        }
    }
}

#[inline(always)]
fn add_supply(Ahead { network, step, supply, .. }: &Ahead, rows: [usize; ROWS], sites: &mut [RowLanes]) {
    let (sets, discount) = (network.supply.sets(), network.discount);
    let supply: Vec<[f64; ROWS]> = (0..sets).map(|set| rows.map(|row| supply[row * sets + set])).collect();
    for (site, &ready) in sites.iter_mut().zip(&step.ready) {
        let supply = supply[usize::from(ready)];
        site.0 = from_fn(|lane| discount * site.0[lane] + supply[lane]);
    }
}

#[inline(always)]
fn minimise(stage: &[Fork], later: &[RowLanes], out: &mut [RowLanes]) {
    let least = |a: f64, b: f64| if a < b { a } else { b };
    for (out, Fork { costs, to }) in out.iter_mut().zip(stage) {
        let [a, b, c] = [later[to[0] as usize].0, later[to[1] as usize].0, later[to[2] as usize].0];
        out.0 = from_fn(|lane| least(least(a[lane] + costs[0], b[lane] + costs[1]), c[lane] + costs[2]));
    }
}

#[inline(always)]
fn store(arch: Arch, sites: &[RowLanes], out: &mut [f64]) {
    for (half, rows) in out.chunks_mut(LANES * sites.len()).enumerate().take(ROWS / LANES) {
        let mut rows = rows.chunks_mut(sites.len()).map(|row| row.as_chunks_mut::<LANES>().0);
        // The last block may have fewer rows.
        let mut rows: [&mut [[f64; LANES]]; LANES] = from_fn(|_| rows.next().unwrap_or_default());
        for (i, sites) in sites.as_chunks::<LANES>().0.iter().enumerate() {
            let tile = transposed(arch, from_fn(|site| sites[site].0.as_chunks().0[half]));
            for (row, cells) in rows.iter_mut().zip(tile) {
                if let Some(out) = row.get_mut(i) {
                    *out = cells;
                }
            }
        }
    }
}

/// The compiler would move each number by itself, which takes longer than the choices do.
#[inline(always)]
fn transposed(arch: Arch, tile: [[f64; LANES]; LANES]) -> [[f64; LANES]; LANES] {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) => {
            let ([a, b, c, d], avx) = (pulp::cast(tile), simd.avx);
            let even = [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d)];
            let odd = [avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d)];
            pulp::cast([
                avx._mm256_permute2f128_pd::<0x20>(even[0], even[1]),
                avx._mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
                avx._mm256_permute2f128_pd::<0x31>(even[0], even[1]),
                avx._mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
            ])
        }
        _ => from_fn(|row| from_fn(|column| tile[column][row])),
    }
}
