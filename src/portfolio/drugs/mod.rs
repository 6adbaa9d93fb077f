//! The uncertainty: drugs, their gates, and the ways in which they may turn out. It knows no plant or cost.

mod chain;
mod copula;
mod drug;
mod ends;
mod gate;
mod histories;
mod pipeline;
mod progress;
mod reported;
mod transitions;

pub use chain::Chain;
pub use drug::{Drug, DrugState};
pub use ends::{Anchor, Ends};
pub use gate::{Gate, MAX_MEMBERS, Member, Needed, Verdicts};
pub use histories::{Histories, Mean};
pub use pipeline::Pipeline;
pub use progress::{DateDoubt, DrugToday};
pub use reported::GateNews;
pub use transitions::{Transitions, tally};
