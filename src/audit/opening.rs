//! What was known as one period opened.

use std::sync::Arc;

use crate::error::Result;
use crate::model::{MAX_PROJECTS, Plan, Position};
use crate::solver::success_probability;

#[derive(Clone)]
pub struct Opening {
    pub plan: Arc<Plan>,
    pub at: Position,
    /// Work that every policy has here for nothing, since it was done before the trial.
    pub head_start: [u32; MAX_PROJECTS],
    /// The projects that the daemon advised at some time in the period.
    pub advised: Vec<Option<String>>,
}

impl Opening {
    /// The chance that the trial passes, by the plan of the time.
    pub fn chance(&self) -> Result<f64> {
        success_probability(&self.plan.protocol, &self.at)
    }
}
