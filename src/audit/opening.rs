//! What was known as one period opened.

use std::sync::Arc;

use crate::model::{MAX_PROJECTS, Plan, Position};

#[derive(Clone)]
pub struct Opening {
    pub plan: Arc<Plan>,
    pub at: Position,
    /// Work that every policy has here for nothing, since it was done before the trial.
    pub head_start: [u32; MAX_PROJECTS],
    /// The projects that the daemon advised at some time in the period.
    pub advised: Vec<Option<String>>,
}
