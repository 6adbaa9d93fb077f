//! Where bytes come from.

pub(super) mod folder;
pub(super) mod queue;
