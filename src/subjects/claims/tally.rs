//! One source's rows, counted by what its mapping made of them. It is stored.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// A source's rows as the mapping left them. The other fields add up to `read`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub read: usize,
    pub filtered_out: usize,
    /// Rejected rows that name no subject, and those that do.
    pub nameless: usize,
    pub rejected: usize,
    pub pending: usize,
    /// Rows that give their subject's outcome or arm, and the other rows of those subjects.
    pub outcomes: usize,
    pub spare: usize,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, more: Self) {
        self.read += more.read;
        self.filtered_out += more.filtered_out;
        self.nameless += more.nameless;
        self.rejected += more.rejected;
        self.pending += more.pending;
        self.outcomes += more.outcomes;
        self.spare += more.spare;
    }
}
