//! The policies' names.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::error::{Error, Result};
use crate::text::quoted;

/// A way of deciding for a portfolio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PortfolioPolicy {
    /// Follows the recursion.
    Optimal,
    /// Fixes the best whole schedule today.
    CommitOnce,
    /// Every so many periods, plans as if the expected demand were certain. It finishes what it starts.
    Replan(u32),
    /// Knows every launch in advance: a lower bound.
    Hindsight,
}

impl PortfolioPolicy {
    /// How many periods lie between its decisions, if it has such a number.
    pub(crate) fn review_periods(self) -> u32 {
        if let Self::Replan(every) = self { every.max(1) } else { 1 }
    }
}

impl FromStr for PortfolioPolicy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let every = name.strip_prefix("replan:").and_then(|periods| periods.parse().ok());
        let mut named = [Self::Optimal, Self::CommitOnce, Self::Hindsight].into_iter();
        let policy = every.filter(|&periods| periods > 0).map(Self::Replan);
        policy.or(named.find(|policy| policy.to_string() == name)).ok_or_else(|| {
            let names = "optimal, commit-once, replan:4, hindsight";
            Error::new(format!("no policy is called {} for a portfolio; use one of {names}", quoted(name)))
        })
    }
}

impl fmt::Display for PortfolioPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Optimal => f.write_str("optimal"),
            Self::CommitOnce => f.write_str("commit-once"),
            Self::Replan(every) => write!(f, "replan:{every}"),
            Self::Hindsight => f.write_str("hindsight"),
        }
    }
}

impl Serialize for PortfolioPolicy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
