//! What is asked of the solver: policies, simulation, the map, ranges, tipping points and leakage.

mod costs_paid;
mod leakage;
mod map;
mod paths;
mod policy;
mod price_of_blind;
mod search;
mod sensitivity;
mod simulate;
#[cfg(test)]
mod tests;
mod tipping;

pub use costs_paid::CostsPaid;
pub use leakage::{Review, leakage};
pub use map::{Level, Map, MapPeriod, Zone, map};
pub use paths::Sampling;
pub use policy::{Policy, conduct, measure};
pub use price_of_blind::{BlindPrice, price_of_the_blind};
pub use search::{Probe, Search, Sensitivity};
pub use sensitivity::sensitivity;
pub use simulate::{ProjectUse, Simulation, simulate};
pub use tipping::{Tipping, tipping_points};
