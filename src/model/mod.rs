//! The plan, priors and posteriors, success rules, looks and clocks. No I/O, and no other layer.

mod accrual;
mod belief;
mod calendar;
pub mod cohort;
mod design;
mod difference;
mod endpoint;
mod forecast;
mod known;
mod looks;
mod normal;
mod plan;
mod plan_file;
mod position;
mod projection;
mod responses;
mod rule;
pub mod score;
mod state;
pub mod survival;
#[cfg(test)]
mod tests;
mod totals;
pub mod walk;

pub use belief::{Belief, Component, Counts, Estimate};
pub use design::{Data, Design, Inference};
pub use difference::difference;
pub use endpoint::{ENDPOINTS, Endpoint};
pub use forecast::Forecast;
pub use known::Known;
pub use looks::{Bound, Held, Look, Spending};
pub use normal::normal_quantile;
pub use plan::{MAX_PROJECTS, Plan, Project};
pub use position::{Choice, Position, Site, Waypoint};
pub use projection::Projection;
pub use responses::{Bar, Responses};
pub use rule::Rule;
pub use state::State;
pub use totals::{Measurements, Sample, Totals};
pub use walk::Chance;
