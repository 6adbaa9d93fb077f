//! Counts effort and memory while a lattice is built, so that too large a one is given up early.
//!
//! Effort is counted in multiply-adds, of which two cores do some seven billion a second.

/// About a second, and about a minute.
pub const QUICK: f64 = 8e9;
pub const MOST_EFFORT: f64 = 4e11;
pub const MOST_BYTES: f64 = 2e9;

#[derive(Clone)]
pub struct Meter<'a> {
    /// Of a row as each period opens, and lastly at the horizon.
    widths: &'a [usize],
    /// The numbers held at once for each cell of a layer.
    copies: usize,
    /// Every state's choice is kept.
    is_whole: bool,
    limit: f64,
    pub effort: f64,
    pub most_cells: usize,
    kept_bytes: f64,
}

impl<'a> Meter<'a> {
    pub fn new(widths: &'a [usize], copies: usize, is_whole: bool, limit: f64) -> Self {
        Self { widths, copies, is_whole, limit, effort: 0.0, most_cells: 0, kept_bytes: 0.0 }
    }

    /// The effort of `rows` that each mix `band` rows of the period after `period`.
    pub fn price(&self, period: usize, rows: usize, band: usize) -> f64 {
        const PER_TERM: f64 = 24.0;
        (rows as f64 + 2.0) * (band as f64 + 4.0) * (self.widths[period + 1] as f64 + PER_TERM)
    }

    /// Charges that price. `None` once the budget is spent.
    pub fn charge(&mut self, period: usize, rows: usize, band: usize) -> Option<()> {
        self.most_cells = self.most_cells.max((rows + 2) * self.widths[period + 1]);
        let cost = self.price(period, rows, band);
        let (rows, width) = (rows as f64 + 2.0, self.widths[period + 1] as f64);
        self.effort += cost;
        // Earlier periods cost on average at least a quarter as much, so a quick try can stop now.
        let foreseen = if self.limit <= QUICK { cost * period as f64 / 4.0 } else { 0.0 };
        self.kept_bytes += rows * if self.is_whole { 16.0 + width } else { 16.0 };
        let bytes = self.kept_bytes + 8.0 * rows * width * self.copies as f64;
        // A quick answer is also a small one.
        let most_bytes = if self.limit > QUICK { MOST_BYTES } else { MOST_BYTES / 5.0 };
        (self.effort + foreseen <= self.limit && bytes <= most_bytes && self.kept_bytes <= MOST_BYTES / 4.0)
            .then_some(())
    }

    /// Charges for computing and keeping a banded matrix.
    pub fn keep(&mut self, (weights, bands): (usize, usize)) {
        self.effort += 40.0 * weights as f64;
        self.kept_bytes += 8.0 * weights as f64 + 12.0 * bands as f64;
    }
}
