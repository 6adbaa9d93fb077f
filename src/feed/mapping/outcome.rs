//! What a cell of the outcome's column means.

use super::labels::{Labels, Means, meaning};
use super::values::has_digit;
use super::{BelowLimit, Mapping, values};
use crate::feed::format::normal;
use crate::subjects::{Flaw, RowFault};

/// How a value came by its meaning.
#[derive(Clone, Copy, PartialEq)]
pub enum By {
    Label,
    Blank,
    Threshold,
    Otherwise,
}

impl Mapping {
    pub(super) fn outcome_labels(&self) -> [(&Labels, Means); 3] {
        [(&self.success, Means::Success), (&self.failure, Means::Failure), (&self.pending, Means::Pending)]
    }

    /// What a blank or a listed value means. `None` for any other.
    pub(super) fn labelled(&self, cell: &str) -> Option<(Means, By)> {
        let (labels, value) = (self.outcome_labels(), normal(cell));
        // Beside a time, an empty flag that is listed is a label like any other.
        let is_given = (!value.is_empty() || self.numbers.is_some())
            && labels.iter().any(|(labels, _)| labels.given && labels.has(&value));
        if !is_given && self.is_blank(&value) {
            return Some((meaning(labels, "").unwrap_or(Means::Pending), By::Blank));
        }
        meaning(labels, &value).map(|means| (means, By::Label))
    }

    /// `None` if it is unknown.
    pub(super) fn outcome_in(&self, cell: &str) -> Result<Option<(Means, By)>, RowFault> {
        if let Some(labelled) = self.labelled(cell) {
            return Ok(Some(labelled));
        }
        values::check_sound(cell, &self.outcome.name)?;
        if self.threshold.is_none() && self.otherwise.is_none() {
            return Ok(None);
        }
        let number = if self.threshold.is_some() {
            self.value_in(cell, &self.outcome.name)?
        } else {
            self.measurement(cell)?
        };
        match self.threshold.zip(number) {
            Some((threshold, number)) => Ok(Some((threshold.means(cell, number)?, By::Threshold))),
            // What starts as a number does may be one, such as "5-10" or "1,250".
            None if self.threshold.is_some() && has_digit(cell) => Ok(None),
            None if values::is_filler(cell) => Ok(None),
            None => Ok(self.otherwise.map(|means| (means, By::Otherwise))),
        }
    }

    /// The measurement in a cell of an outcome or a baseline. One beyond a limit is among the most
    /// extreme, so it must never be taken for a missing one.
    pub(super) fn value_in(&self, cell: &str, column: &str) -> Result<Option<(f64, bool)>, RowFault> {
        let fault = |flaw: Flaw| Err(flaw.of(cell).in_column(column));
        match (values::limit(cell), self.below_limit) {
            (Some((limit, is_percent)), Some(BelowLimit::Half)) => Ok(Some((limit / 2.0, is_percent))),
            (Some(limit), Some(BelowLimit::Limit)) => Ok(Some(limit)),
            (Some((_, is_percent)), Some(BelowLimit::Zero)) => Ok(Some((0.0, is_percent))),
            (Some(_), None) => fault(Flaw::BelowLimit),
            (None, _) if cell.starts_with(['<', '>', '\u{2264}', '\u{2265}']) && has_digit(cell) => {
                fault(Flaw::BeyondLimit)
            }
            (None, _) => self.measurement(cell),
        }
    }

    /// The number in a cell. A usual code for "missing" is in doubt until the feed has listed its own.
    pub(super) fn measurement(&self, cell: &str) -> Result<Option<(f64, bool)>, RowFault> {
        let codes = self.missing.values();
        let are_known = || {
            self.missing.given
                && (codes.is_empty() || codes.iter().any(|code| values::number(code).is_some()))
        };
        match values::number(cell) {
            Some((number, false)) if values::is_code(number) && !are_known() => {
                Err(Flaw::LikelyCode.of(cell))
            }
            number => Ok(number),
        }
    }
}
