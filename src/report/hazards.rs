//! Where a survival trial strains the model of its hazards.

use super::words::estimate;
use crate::model::{Position, Protocol};

/// They follow from the plan and the count alone.
pub fn cautions(protocol: &Protocol, at: &Position) -> Vec<String> {
    if at.is_complete(protocol) {
        return Vec::new();
    }
    distant_margin(protocol).into_iter().collect()
}

fn distant_margin(protocol: &Protocol) -> Option<String> {
    let scored = protocol.design.scored()?;
    Some(format!(
        "The prior's hazard ratio of {} is far from the margin of {}, so the chances are approximate, and may be \
         off by 5 to 10 points.",
        estimate(scored, scored.far_from_margin()?),
        scored.margin
    ))
}
