//! Each gate as it was read, for a person to check.

use serde::Serialize;

use super::definition::Portfolio;
use super::drugs::{Anchor, Drug, Gate, Member};

/// A plain gate, or one member of a group.
#[derive(Debug, Serialize)]
pub struct ListedGate {
    pub drug: String,
    /// As `--passed` takes it.
    pub number: String,
    pub name: String,
    pub probability: f64,
    /// Each number of periods after which it may end.
    pub periods: Vec<i64>,
    /// They count from the gate's opening, and not from period 0.
    pub from_opening: bool,
}

/// "2" or "2.1", from the place of a gate and of its member.
pub fn gate_number((gate, member): (usize, Option<usize>)) -> String {
    match member {
        Some(member) => format!("{}.{}", gate + 1, member + 1),
        None => (gate + 1).to_string(),
    }
}

impl Portfolio {
    pub(crate) fn listed_gates(&self, elapsed: u32) -> Vec<ListedGate> {
        let listed = |drug: &Drug, number: String, Member { name, ends, .. }: &Member| ListedGate {
            drug: drug.name.clone(),
            number,
            name: name.clone(),
            probability: ends.chance().pass,
            periods: ends.as_of(elapsed.into()).dates(0).map(|(date, _)| date).collect(),
            from_opening: ends.anchor == Anchor::Opening,
        };
        let mut gates = Vec::new();
        for drug in &self.drugs {
            for (gate, Gate { members, .. }) in drug.gates.iter().enumerate() {
                let number = |place: usize| gate_number((gate, (members.len() > 1).then_some(place)));
                gates.extend(
                    members.iter().enumerate().map(|(place, member)| listed(drug, number(place), member)),
                );
            }
        }
        gates
    }
}
