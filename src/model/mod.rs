//! The plan, priors and posteriors, success rules, looks and clocks. No I/O, and no other layer.

mod accrual;
mod belief;
mod calendar;
mod design;
mod endpoint;
mod firm;
mod forecast;
pub mod key_checks;
mod known;
mod looks;
mod margin;
mod normal;
mod plan;
mod plan_file;
mod position;
mod protocol;
mod rate_difference;
mod responses;
mod rule;
pub mod score;
mod state;
pub mod survival;
mod survival_curve;
#[cfg(test)]
mod tests;
mod totals;
pub mod walk;

pub use accrual::{Accrual, Wait};
pub use belief::{Belief, Component, Counts, Estimate};
pub use calendar::{Calendar, PeriodLength};
pub use design::{Data, Design, Inference};
pub use endpoint::{ENDPOINTS, Endpoint};
pub use firm::{Firm, MAX_PROJECTS, Project, running_totals};
pub use forecast::{Forecast, Pace, Roster, Sighting, cut_off, has_stopped_enrolling, lost};
pub use known::Known;
pub use looks::{Bound, Held, Look, Spending};
pub use normal::{normal_cdf, normal_quantile};
pub use plan::Plan;
pub use position::{Choice, Position, Site, Waypoint};
pub use protocol::Protocol;
pub use rate_difference::difference;
pub use responses::{Bar, Responses};
pub use rule::Rule;
pub use state::State;
pub use totals::{Measurements, Sample, Totals};
pub use walk::Chance;
