//! The ways of deciding, and where each takes the firm in a history.

mod commit_once;
mod hindsight;
mod method;
mod optimal;
mod policy;
mod pricing;
mod replan;
mod schedule;

#[cfg(test)]
pub use method::Fineness;
pub use method::{Method, exact_effort};
pub use optimal::{Optimum, options_today};
pub use policy::PortfolioPolicy;
pub use pricing::{PricedOptimum, Pricing};
