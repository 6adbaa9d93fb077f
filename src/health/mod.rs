//! The service's own faults, and the time that it trusts.
//!
//! `status`, `check`, the dashboard, the metrics, `/healthz` and health mail all ask `KnownFaults::of`.
//! None of it depends on the log being written.

mod fault;
mod file;
mod known;
mod live;
mod timekeeper;

pub use fault::{FaultKind, ServiceFault};
pub use file::check_not_lost;
pub use known::{KnownFaults, UnloggedMail};
pub use live::Health;
pub use timekeeper::MachineClocks;
