//! How much effort an answer is worth.

/// How much effort an exact answer is worth. Time-to-event and continuous trials are always on a grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Exact where that takes about a second, else approximate.
    #[default]
    Auto,
    /// Exact, or refused. Where there is only a grid, a finer one.
    Exact,
    /// On a grid over the test statistic, wherever outcomes are still to come.
    Approximate,
}

/// A `Precision`, or one that only the solver and its searches ask for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Care {
    Exact,
    Auto,
    /// Exact only where a grid would save no time to speak of.
    Brisk,
    Grid,
    /// On a coarse grid, for a search that solves dozens of times.
    Rough,
}

impl From<Precision> for Care {
    fn from(precision: Precision) -> Self {
        match precision {
            Precision::Auto => Self::Auto,
            Precision::Exact => Self::Exact,
            Precision::Approximate => Self::Grid,
        }
    }
}
