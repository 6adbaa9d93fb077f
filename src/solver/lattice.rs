//! The rows of the value matrix: what may be known of the trial, and how one period's knowledge
//! leads to the next's.
//!
//! A layer holds only the states in which the trial is still open. The rest share two rows, `LOST`
//! and `WON`. `exact` and `grid` build the same structure, so one solver serves both.

use std::iter::repeat_n;
use std::ops::Range;

use super::grid::Grid;
use super::problem::{Chance, Problem};
use super::work::Work;
use super::{exact, grid};
use crate::error::{Error, Result};
use crate::model::Belief;

pub const LOST: usize = 0;
pub const WON: usize = 1;

/// How much work an exact answer is worth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Exact where that takes about a second, else approximate.
    #[default]
    Auto,
    /// Exact, or refused.
    Exact,
    /// On a grid over the test statistic, wherever outcomes are still to come.
    Approximate,
}

/// For one count of control successes: the treatment successes that leave the trial open.
#[derive(Clone, Copy)]
pub struct Line {
    pub low: u32,
    pub high: u32,
    first_row: u32,
}

impl Line {
    #[inline(always)]
    pub fn row(&self, x: u32) -> usize {
        if x < self.low {
            LOST
        } else if x >= self.high {
            WON
        } else {
            (self.first_row + x - self.low) as usize
        }
    }
}

pub struct Layer {
    first_line: u32,
    lines: Vec<Line>,
    rows: usize,
    /// One for each row, unless nothing needs them any more.
    pub chances: Vec<Chance>,
}

impl Layer {
    pub fn new(first_line: u32) -> Self {
        let chances = vec![Chance { pass: 0.0, fail: 1.0 }, Chance { pass: 1.0, fail: 0.0 }];
        Self { first_line, lines: Vec::new(), rows: chances.len(), chances }
    }

    /// Adds the next line, whose open states start at `low`.
    pub fn push(&mut self, low: u32, chances: &[Chance]) {
        self.lines.push(Line { low, high: low + chances.len() as u32, first_row: self.rows() as u32 });
        self.chances.extend(chances);
        self.rows += chances.len();
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The nearest line stands in for one that was too unlikely to keep.
    #[inline(always)]
    pub fn line(&self, y: u32) -> &Line {
        &self.lines[(y.saturating_sub(self.first_line) as usize).min(self.lines.len() - 1)]
    }

    /// Appends the `chances` of the states `xs` on line `y`, be they open or not.
    pub fn spread(&self, chances: &[Chance], y: u32, xs: Range<u32>, out: &mut Vec<Chance>) {
        let line = self.line(y);
        let [low, high] = [line.low, line.high].map(|x| x.clamp(xs.start, xs.end));
        out.extend(repeat_n(chances[LOST], (low - xs.start) as usize));
        out.extend(&chances[line.row(low)..][..(high - low) as usize]);
        out.extend(repeat_n(chances[WON], (xs.end - high) as usize));
    }

    /// How many states from `x` on are open on every one of the lines `ys`.
    pub fn open_run(&self, x: u32, ys: Range<u32>) -> usize {
        let open = |line: &Line| if x < line.low { 0 } else { line.high.saturating_sub(x) as usize };
        ys.map(|y| open(self.line(y))).min().unwrap_or(0)
    }

    /// The treatment and control successes of each open row from `row` on.
    pub fn states(&self, row: usize) -> impl Iterator<Item = [u32; 2]> {
        let row = row.max(2) as u32;
        let passed = self.lines.partition_point(|line| line.first_row + (line.high - line.low) <= row);
        self.lines.iter().zip(self.first_line..).skip(passed).flat_map(move |(line, y)| {
            (line.low + row.saturating_sub(line.first_row)..line.high).map(move |x| [x, y])
        })
    }
}

/// A banded matrix: from each count, the chances of a run of later counts.
pub struct Bands {
    first: u32,
    /// Each band's first later count, and where its weights lie.
    bands: Vec<(u32, Range<u32>)>,
    weights: Vec<f64>,
}

impl Bands {
    /// `band` appends one count's weights and returns its first later count.
    pub fn new(counts: Range<u32>, mut band: impl FnMut(u32, &mut Vec<f64>) -> u32) -> Self {
        let (first, mut weights) = (counts.start, Vec::with_capacity(2 * counts.len()));
        let bands = counts.map(|count| {
            let start = weights.len() as u32;
            (band(count, &mut weights), start..weights.len() as u32)
        });
        Self { first, bands: bands.collect(), weights }
    }

    #[inline(always)]
    pub fn band(&self, count: u32) -> (u32, &[f64]) {
        let (later, at) = &self.bands[(count - self.first) as usize];
        (*later, &self.weights[at.start as usize..at.end as usize])
    }

    pub fn entries(&self) -> usize {
        self.weights.len()
    }

    pub fn mean_width(&self) -> usize {
        self.weights.len() / self.bands.len().max(1)
    }
}

/// One arm's outcomes in one period.
pub struct Step {
    pub arm: usize,
    pub bands: Bands,
    /// The same as a firm that does not learn expects it.
    pub unlearned: Option<Bands>,
}

/// Appends a `term` for each row of `next` that `[x, y]` may lead to when `arm` reports.
#[inline(always)]
pub fn successors<T>(
    bands: &Bands,
    arm: usize,
    [x, y]: [u32; 2],
    next: &Layer,
    term: impl Fn(usize, f64) -> T,
    out: &mut Vec<T>,
) {
    let ((first, weights), line) = (bands.band([x, y][arm]), *next.line(y));
    let later = weights.iter().enumerate().map(move |(k, &weight)| (first + k as u32, weight));
    let lines = first
        .checked_sub(next.first_line)
        .and_then(|first| next.lines.get(first as usize..)?.get(..weights.len()));
    match lines {
        _ if arm == 0 => out.extend(later.map(move |(x, weight)| term(line.row(x), weight))),
        Some(lines) => {
            out.extend(lines.iter().zip(weights).map(move |(line, &weight)| term(line.row(x), weight)))
        }
        None => out.extend(later.map(move |(y, weight)| term(next.line(y).row(x), weight))),
    }
}

pub struct Lattice {
    pub layers: Vec<Layer>,
    /// Step i leads from layer i to layer i + 1.
    pub steps: Vec<Step>,
    /// The layer at which each period opens, and lastly the horizon's.
    pub opens: Vec<usize>,
    /// Present when the rows are a grid and not counts.
    pub grid: Option<Grid>,
    /// Multiply-adds in one sweep, roughly.
    pub effort: f64,
    /// The most rows times columns of any layer.
    pub most_cells: usize,
}

/// What a caller will do with the lattice.
#[derive(Default)]
pub struct Needs {
    pub precision: Precision,
    /// Values carried for each site, beyond the first.
    pub extra_channels: usize,
    /// Keep unlikely states too, as a table of choices must.
    pub whole: bool,
    pub unlearned: Option<[Belief; 2]>,
}

/// Counts work and memory while a lattice is built, so that too large a one is given up early.
#[derive(Clone)]
pub struct Meter<'a> {
    widths: &'a [usize],
    needs: &'a Needs,
    limit: f64,
    pub effort: f64,
    pub most_cells: usize,
    kept_bytes: f64,
}

const QUICK: f64 = 8e9;
const MOST_EFFORT: f64 = 4e11;
const MOST_BYTES: f64 = 2e9;

impl Meter<'_> {
    /// Charges for `rows` that each mix `band` rows of the period after `period`. `None` once the
    /// budget is spent.
    pub fn charge(&mut self, period: usize, rows: usize, band: usize) -> Option<()> {
        const PER_TERM: f64 = 24.0;
        self.most_cells = self.most_cells.max((rows + 2) * self.widths[period + 1]);
        let (rows, width) = (rows as f64 + 2.0, self.widths[period + 1] as f64);
        let channels = (self.needs.extra_channels + 1) as f64;
        let cost = rows * (band as f64 + 4.0) * (width + PER_TERM);
        self.effort += cost;
        // Earlier periods cost on average at least a quarter as much, so a quick try can stop now.
        let foreseen = if self.limit <= QUICK { cost * period as f64 / 4.0 } else { 0.0 };
        self.kept_bytes += rows * if self.needs.whole { 16.0 + width } else { 16.0 };
        let bytes = self.kept_bytes + 16.0 * rows * width * channels;
        // A quick answer is also a small one.
        let most_bytes = if self.limit > QUICK { MOST_BYTES } else { MOST_BYTES / 5.0 };
        (self.effort + foreseen <= self.limit && bytes <= most_bytes && self.kept_bytes <= MOST_BYTES / 4.0)
            .then_some(())
    }

    /// Charges for computing and keeping a banded matrix.
    pub fn keep(&mut self, bands: &Bands) {
        self.effort += 40.0 * bands.entries() as f64;
        self.kept_bytes += (8 * bands.entries() + 12 * bands.bands.len()) as f64;
    }
}

impl Lattice {
    pub fn new(problem: &Problem, work: &Work, needs: &Needs) -> Result<Self> {
        Self::within_limits(problem, work, needs).ok_or_else(|| too_large(problem, needs.precision))
    }

    fn within_limits(problem: &Problem, work: &Work, needs: &Needs) -> Option<Self> {
        let mut columns_left = (MOST_EFFORT / 200.0) as usize;
        let mut widths = vec![0; problem.periods() + 1];
        for (period, width) in widths.iter_mut().enumerate().rev() {
            *width = work.width(period, columns_left.min(MOST_BYTES as usize / 64))?;
            columns_left -= *width;
        }
        let meter =
            |limit: f64| Meter { widths: &widths, needs, limit, effort: 0.0, most_cells: 0, kept_bytes: 0.0 };
        let exact = |limit: f64| exact::build(problem, needs, meter(limit));
        let grid = || grid::build(problem, needs, meter(MOST_EFFORT));
        match needs.precision {
            _ if problem.unseen == [0, 0] => exact(MOST_EFFORT),
            Precision::Exact => exact(MOST_EFFORT),
            Precision::Approximate => grid(),
            // Where construction is what makes the problem large, a grid saves too little.
            Precision::Auto => exact(QUICK).or_else(|| match grid() {
                Some(grid) if grid.effort * 4.0 < QUICK => Some(grid),
                Some(grid) => exact((grid.effort * 4.0).min(MOST_EFFORT)).or(Some(grid)),
                None => exact(MOST_EFFORT),
            }),
        }
    }

    pub fn layer(&self, period: usize) -> &Layer {
        &self.layers[self.opens[period]]
    }

    /// The row for these further successes of the two arms after `period` periods.
    pub fn row(&self, problem: &Problem, period: usize, [x, y]: [u32; 2]) -> usize {
        let x = self.grid.as_ref().map_or(x, |grid| grid.node(problem, period, [x, y]));
        self.layer(period).line(y).row(x)
    }
}

fn too_large(problem: &Problem, precision: Precision) -> Error {
    let periods: Vec<String> = problem.plan.projects.iter().map(|p| p.periods().to_string()).collect();
    Error::new(format!(
        "the plan is too large to solve{}: {} outcomes to come over {} periods, with projects of {} periods. \
         Use longer periods (lower schedule.periods and each project's periods), or drop a project",
        if precision == Precision::Exact { " exactly" } else { "" },
        problem.unseen[0] + problem.unseen[1],
        problem.at.left,
        periods.join(" and "),
    ))
}
