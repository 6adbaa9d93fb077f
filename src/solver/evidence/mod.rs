//! The kinds of evidence. Each says how it moves and where it ends the trial, by building a lattice.
//!
//! | what is known | its law | its lattice |
//! |---|---|---|
//! | each arm's successes | `counts_ahead` | `counts`; or `grid`, by way of `counts_as_score` or `unlearned` |
//! | a score | `score_ahead` | `grid` |
//! | only that the trial goes on | the chance that each test stops it | `blind` |

pub mod axis;
pub mod blind;
pub mod counts;
pub mod counts_ahead;
pub mod counts_as_score;
pub mod grid;
pub mod score_ahead;
pub mod unlearned;

/// What a lattice must hold beyond what today's choice needs.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// Values carried for each site, beyond the first.
    pub extra_channels: usize,
    /// Unlikely states too, as a table of choices must.
    pub whole: bool,
}
