//! Whether the results that a workbook stores for its formulas are results at all.

use std::collections::{HashMap, HashSet};

use crate::feed::format::cell::{STALE, UNCALCULATED};

/// A row and a column, from 0.
pub type CellAddress = (u32, u32);

pub struct Formula {
    pub place: CellAddress,
    /// Its stored result is zero or empty, which is what a library writes for want of one.
    pub is_placeholder: bool,
    pub has_result: bool,
}

/// Where a workbook says that its results come from.
#[derive(Clone, Copy, PartialEq)]
pub enum Calculation {
    Calculated,
    /// A library wrote it. It calculates nothing, but its caller may have given the results.
    Supplied,
    /// Calculation is manual, or the workbook asks for it.
    Outdated,
}

impl Calculation {
    /// The error value for each formula whose result cannot be believed.
    pub fn distrust(self, formulas: &[Formula]) -> HashMap<CellAddress, &'static str> {
        let supplied: HashSet<u32> = formulas
            .iter()
            .filter(|formula| !formula.is_placeholder)
            .map(|formula| formula.place.1)
            .collect();
        let mark = |formula: &Formula| match self {
            _ if !formula.has_result => Some(UNCALCULATED),
            Self::Supplied | Self::Outdated if !supplied.contains(&formula.place.1) => Some(UNCALCULATED),
            Self::Outdated => Some(STALE),
            Self::Calculated | Self::Supplied => None,
        };
        formulas.iter().filter_map(|formula| Some((formula.place, mark(formula)?))).collect()
    }
}
