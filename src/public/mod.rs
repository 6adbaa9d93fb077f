//! What anyone may know of a trial.
//!
//! Logs, metrics, health mail, exit codes and open pages are given this and nothing else, so the
//! blind is kept here and in no output. Under a blind, every field must come out the same whichever
//! subjects succeed.

mod board;
mod log;
mod outbox;
mod view;

pub use board::{Board, Card, STUCK_AFTER, lock};
pub use outbox::{PublicOutbox, is_confidential};
pub use view::{OpenResults, Public};
