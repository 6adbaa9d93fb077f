//! How far a drug has come today.

use super::drug::{Drug, DrugState};
use super::ends::{Anchor, Ends};
use super::gate::{Gate, Member, Verdicts};
use super::reported::{GateEnd, GateNews, ReportedGate};
use crate::error::Result;

/// Why a gate's date is worth a note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DateDoubt {
    /// It has no verdict, and some of its dates have gone by.
    MayHaveEnded,
    /// All of them have. It keeps its chance, and is expected as this period ends.
    Overdue,
    /// It passed, though none of its dates has come. It is taken to have done so at this one.
    PassedEarly(i64),
    /// All of its dates come before the gates ahead of it can pass.
    BeforeItOpens,
}

#[derive(Clone, Debug)]
pub struct DrugToday {
    /// With its dates as they are now expected.
    pub drug: Drug,
    pub state: DrugState,
    /// By the name of a gate or a member.
    pub doubts: Vec<(String, DateDoubt)>,
}

impl DrugToday {
    /// A drug that has passed every gate is `Launched(0)`, whatever its demand.
    pub fn new(drug: &Drug, news: &GateNews, today: i64) -> Result<Self> {
        let (mut drug, mut opened, mut doubts) = (drug.clone(), 0, Vec::new());
        let members = drug.gates.iter_mut().flat_map(|gate| &mut gate.members);
        members.for_each(|member| member.ends = member.ends.as_of(today));
        for place in 0..drug.gates.len() {
            let gate = &drug.gates[place];
            let (known, end) = ReportedGate { gates: &drug.gates, place, opened, today, news }.verdicts()?;
            match end {
                Some(GateEnd { passed: true, date, is_unplanned }) => {
                    doubts.extend(is_unplanned.then(|| (gate.name.clone(), DateDoubt::PassedEarly(date))));
                    opened = date;
                }
                Some(_) => return Ok(Self { drug, state: DrugState::Failed, doubts: Vec::new() }),
                None => {
                    let running = drug.gates[place].members.iter_mut().zip(known).filter(|it| it.1.is_none());
                    doubts
                        .extend(running.filter_map(|(member, _)| allow_for_lateness(member, opened, today)));
                    doubts.extend(out_of_order(&drug.gates[place..], opened, known));
                    return Ok(Self {
                        drug,
                        state: DrugState::AtGate { gate: place, opened, known },
                        doubts,
                    });
                }
            }
        }
        Ok(Self { drug, state: DrugState::Launched(0), doubts: Vec::new() })
    }
}

fn allow_for_lateness(member: &mut Member, opened: i64, today: i64) -> Option<(String, DateDoubt)> {
    let (first, (last, chance)) =
        (member.ends.dates(opened).next()?.0, member.ends.dates(opened).next_back()?);
    if last <= today {
        member.ends = Ends::new(Anchor::Calendar, [(today + 1, chance)]);
    }
    let doubt = if last <= today { DateDoubt::Overdue } else { DateDoubt::MayHaveEnded };
    (first <= today).then(|| (member.name.clone(), doubt))
}

/// The first of the `gates` `opened` then, and that much is `known` of it.
fn out_of_order(gates: &[Gate], mut opened: i64, mut known: Verdicts) -> Vec<(String, DateDoubt)> {
    let mut doubts = Vec::new();
    for pair in gates.windows(2) {
        opened = pair[0].first_pass(opened, std::mem::take(&mut known)).unwrap_or(opened);
        let is_stale = |Member { ends, .. }: &&Member| {
            ends.anchor == Anchor::Calendar && ends.dates(0).all(|it| it.0 < opened)
        };
        doubts.extend(
            pair[1].members.iter().filter(is_stale).map(|it| (it.name.clone(), DateDoubt::BeforeItOpens)),
        );
    }
    doubts
}
