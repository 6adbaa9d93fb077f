//! The costs: projects, and what they supply. It knows a drug only by its demand and its penalty.

mod action;
mod expected_supply;
mod network;
mod plant;
mod supply;

pub use action::PlantAction;
pub use expected_supply::expected_costs;
pub use network::{JointSite, MAX_PLANTS, Network};
pub use plant::{Plant, PlantChoice, PlantState, WorkCosts};
pub use supply::{Ready, Supply};
