//! The two inner loops: the expectation over rows, and the minimum over choices.
//!
//! They are written on small arrays, which the compiler turns into whatever vector instructions
//! `Arch` finds at run time. They use no fused multiply-add and sum in one order, so every
//! processor and thread count rounds alike.

use std::array::from_fn;

use pulp::Arch;

use super::built_states::{LANES, Layout, Run, SiteGrid};
use crate::model::{Firm, MAX_PROJECTS};

type Lanes = [f64; LANES];

#[inline(always)]
fn zip(a: Lanes, b: Lanes, f: impl Fn(f64, f64) -> f64) -> Lanes {
    from_fn(|lane| f(a[lane], b[lane]))
}

#[inline(always)]
fn add(a: Lanes, b: Lanes) -> Lanes {
    zip(a, b, |a, b| a + b)
}

#[inline(always)]
fn min(a: Lanes, b: Lanes) -> Lanes {
    zip(a, b, |a, b| if a < b { a } else { b })
}

/// Runs `work` compiled for the best instructions at hand. The `FnOnce` bound matters: a closure
/// inferred as `Fn` is called through a shim that is not inlined, and stays on the baseline ones.
#[inline(always)]
pub fn vectorised(arch: Arch, work: impl FnOnce()) {
    arch.dispatch(work);
}

/// A row, with whatever follows it in memory, and its weight.
pub type Term<'a> = (&'a [f64], f64);

/// Sets `out`, from column `from` on, to the weighted sum of the terms.
pub fn mix(arch: Arch, terms: &[Term], from: usize, out: &mut [f64]) {
    /// Keeps `N` sums in registers while it walks the terms, and returns where it stopped.
    #[inline(always)]
    fn blocks<const N: usize>(terms: &[Term], out: &mut [f64], mut at: usize) -> usize {
        for block in out[at..].as_chunks_mut::<N>().0 {
            let mut sums = [0.0; N];
            for &(row, weight) in terms {
                let row = &row[at..at + N];
                for lane in 0..N {
                    sums[lane] += weight * row[lane];
                }
            }
            *block = sums;
            at += N;
        }
        at
    }
    vectorised(
        arch,
        #[inline(always)]
        || {
            let at = blocks::<32>(terms, out, from);
            let at = blocks::<16>(terms, out, at);
            let at = blocks::<8>(terms, out, at);
            blocks::<LANES>(terms, out, at);
        },
    );
}

/// A row's discounted expected later values, as a blend of two rows.
///
/// One outcome leads to only two rows, and blending those as they are read saves a pass over
/// memory. More rows are mixed into one beforehand.
#[derive(Clone, Copy)]
pub struct Later<'a>(pub [Term<'a>; 2]);

impl<'a> Later<'a> {
    pub fn mixed(row: &'a [f64]) -> Self {
        Self([(row, 1.0), (row, 0.0)])
    }

    #[inline(always)]
    pub fn at(&self, column: usize) -> f64 {
        let [(a, p), (b, q)] = self.0;
        p * a[column] + q * b[column]
    }

    /// Reads `blocks` blocks from `column` on.
    #[inline(always)]
    fn along(&self, column: usize, blocks: usize) -> impl Fn(usize) -> Lanes {
        let [(a, p), (b, q)] = self.0;
        let (a, b) = (
            a[column..column + blocks * LANES].as_chunks().0,
            b[column..column + blocks * LANES].as_chunks().0,
        );
        #[inline(always)]
        move |block| zip(a[block], b[block], |a, b| p * a + q * b)
    }
}

/// What a policy lets the firm do in a period.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    Full,
    /// Work under way must go on.
    OnlyIfIdle,
    /// The firm must carry on as it is.
    None,
}

/// One period's choices, the same for every row.
pub struct Choices<'a> {
    pub runs: Vec<Run>,
    pub plane_start: [usize; MAX_PROJECTS],
    pub setup: [f64; MAX_PROJECTS],
    pub inner: usize,
    pub inner_cost: &'a [f64],
    pub projects: usize,
}

impl<'a> Choices<'a> {
    pub fn new(firm: &Firm, sites: &'a SiteGrid, now: &Layout, next: &Layout) -> Self {
        Self {
            runs: sites.runs(now, next),
            plane_start: sites.plane.map(|plane| now.plane_start(plane)),
            setup: from_fn(|i| firm.projects.get(i).map_or(0.0, |project| project.setup)),
            inner: sites.inner(),
            inner_cost: &sites.inner_cost,
            projects: firm.projects.len(),
        }
    }

    /// Sets `out` to each site's least cost.
    pub fn minimise(&self, arch: Arch, freedom: Freedom, later: Later, out: &mut [f64]) {
        // Each arm is compiled apart, so the common cases run without a branch.
        vectorised(
            arch,
            #[inline(always)]
            || match (self.projects, freedom, self.plane_start == [0; MAX_PROJECTS]) {
                (1, Freedom::Full, _) => self.minimise_over::<1>(Freedom::Full, true, later, out),
                (2, Freedom::Full, true) => self.minimise_over::<2>(Freedom::Full, false, later, out),
                (1, ..) => self.minimise_over::<1>(freedom, true, later, out),
                (2, ..) => self.minimise_over::<2>(freedom, true, later, out),
                _ => self.minimise_over::<3>(freedom, true, later, out),
            },
        );
    }

    /// `active_matters` may be false only if no project has a plane, and so none a setup cost.
    #[inline(always)]
    fn minimise_over<const N: usize>(
        &self,
        freedom: Freedom,
        active_matters: bool,
        later: Later,
        out: &mut [f64],
    ) {
        // From here on the fastest-varying project is number 0.
        let order: [usize; N] = from_fn(|i| (self.inner + i) % N);
        let (setup, plane_start) =
            (order.map(|i| [self.setup[i]; LANES]), order.map(|i| self.plane_start[i] / LANES));
        let (out, inner_cost) = (out.as_chunks_mut::<LANES>().0, self.inner_cost.as_chunks().0);
        for run in &self.runs {
            let (at, blocks) = (run.at / LANES, run.len.div_ceil(LANES));
            let wait = later.along(run.after_waiting, blocks);
            let after_work: [_; N] = from_fn(|i| later.along(run.after_work[order[i]], blocks));
            let cost = order.map(|i| [run.cost[i]; LANES]);
            for (block, &inner_cost) in inner_cost[..blocks].iter().enumerate() {
                let go_on: [Lanes; N] =
                    from_fn(|i| add(if i == 0 { inner_cost } else { cost[i] }, after_work[i](block)));
                let mut idle = wait(block);
                if freedom != Freedom::None {
                    let start = |i: usize| if active_matters { add(go_on[i], setup[i]) } else { go_on[i] };
                    idle = (0..N).fold(idle, |best, i| min(best, start(i)));
                }
                out[at + block] = idle;
                // Without this, the compiler may vectorise again across blocks, at half the speed.
                std::hint::black_box(());
                for i in 0..N {
                    if !active_matters || plane_start[i] == 0 {
                        continue;
                    }
                    out[plane_start[i] + at + block] = match freedom {
                        Freedom::Full => min(go_on[i], idle),
                        _ => zip(
                            go_on[i],
                            idle,
                            |go_on, idle| if go_on < f64::INFINITY { go_on } else { idle },
                        ),
                    };
                }
            }
        }
    }
}
