//! Several drugs that share plants.
//!
//! `drugs` is the uncertainty and `plants` the costs, and neither knows the other. `optimiser` joins them in
//! the recursion, and `policies` prices it beside simpler ways of deciding. A trial comes in only as its
//! `VerdictsAhead`.

mod advice;
mod comparison;
mod definition;
mod drug_outlook;
mod drugs;
mod file;
mod listing;
mod notes;
mod optimiser;
mod periods;
mod planning;
mod plants;
mod policies;
mod sensitivity;
mod settings;
mod state;
#[cfg(test)]
mod tests;
mod variations;

pub use advice::{ChoiceCosts, PortfolioAdvice, ProjectAdvice, UsualPractice, advise};
pub use comparison::{CostSpread, PolicyCost, PortfolioComparison, compare};
pub use definition::Portfolio;
pub use drug_outlook::{DrugOutlook, GateOutlook};
pub use file::{GateSource, is_portfolio};
pub use listing::ListedGate;
pub use notes::input_notes;
pub use planning::Planning;
pub use plants::{PlantAction, PlantChoice};
pub use policies::PortfolioPolicy;
pub use sensitivity::{PortfolioRanges, sensitivity};
pub use settings::{PortfolioSettings, SolveContext};
pub use state::{GateVerdict, PortfolioState};
pub use variations::in_words;
