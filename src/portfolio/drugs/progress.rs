//! How far a drug has come today, from the verdicts that have been reported.

use std::collections::BTreeMap;

use super::drug::{Drug, DrugState};
use super::ends::{Anchor, Ends};
use super::gate::{Gate, Member, Verdicts};
use crate::error::{Result, require};
use crate::model::Chance;
use crate::text::quoted;

/// Reported verdicts, with their dates if those were given. The key is the gate's place, and the
/// member's unless the verdict is the whole gate's.
pub type GateNews = BTreeMap<(usize, Option<usize>), (bool, Option<i64>)>;

/// Why a member with no verdict is worth a note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lateness {
    /// Some of its dates have gone by.
    MayHaveEnded,
    /// All of them have. It keeps its chance, and is expected as this period ends.
    Overdue,
}

#[derive(Clone, Debug)]
pub struct DrugToday {
    /// With its dates as they are now expected.
    pub drug: Drug,
    pub state: DrugState,
    /// The members of the open gate that are late, by name.
    pub late: Vec<(String, Lateness)>,
}

impl DrugToday {
    /// A drug that has passed every gate is `Launched(0)`, whatever its demand.
    pub fn new(drug: &Drug, news: &GateNews, today: i64) -> Result<Self> {
        let mut drug = drug.clone();
        let members = drug.gates.iter_mut().flat_map(|gate| &mut gate.members);
        members.for_each(|member| member.ends = member.ends.as_of(today));
        let mut opened = 0;
        for place in 0..drug.gates.len() {
            let gate = ReportedGate { gate: &drug.gates[place], place, opened, today, news };
            let (known, verdict) = gate.verdicts()?;
            match verdict {
                Some((true, date)) => opened = date,
                Some((false, _)) => return Ok(Self { drug, state: DrugState::Failed, late: Vec::new() }),
                None => {
                    let running = drug.gates[place].members.iter_mut().zip(known).filter(|it| it.1.is_none());
                    let late =
                        running.filter_map(|(member, _)| allow_for_lateness(member, opened, today)).collect();
                    return Ok(Self { drug, state: DrugState::AtGate { gate: place, opened, known }, late });
                }
            }
        }
        Ok(Self { drug, state: DrugState::Launched(0), late: Vec::new() })
    }
}

struct ReportedGate<'a> {
    gate: &'a Gate,
    place: usize,
    opened: i64,
    today: i64,
    news: &'a GateNews,
}

impl ReportedGate<'_> {
    /// Its members' verdicts, and its own with the date.
    fn verdicts(&self) -> Result<(Verdicts, Option<(bool, i64)>)> {
        let gate = self.gate;
        let ended = (0..gate.members.len()).map(|member| self.member(member)).collect::<Result<Vec<_>>>()?;
        let known: Verdicts = std::array::from_fn(|member| Some((*ended.get(member)?)?.0));
        let by_members = gate.verdict(&known).map(|passed| {
            let dates = ended.iter().flatten().filter(|end| end.0 == passed).map(|end| end.1);
            (passed, if passed == gate.decisive() { dates.min() } else { dates.max() }.unwrap_or(self.today))
        });
        // News of a later gate means that this one has passed.
        let implied = || self.news.keys().any(|key| key.0 > self.place).then_some((true, None));
        let Some((passed, date)) = self.news.get(&(self.place, None)).copied().or_else(implied) else {
            return Ok((known, by_members));
        };
        require!(
            by_members.is_none_or(|(theirs, _)| theirs == passed) && (passed || implied().is_none()),
            "{} cannot have {}, given what else is known of it",
            quoted(&gate.name),
            if passed { "passed" } else { "failed" }
        );
        let date = date.or(by_members.map(|(_, date)| date));
        Ok((known, Some((passed, self.dated(&gate.name, &gate.members, passed, date)?))))
    }

    fn member(&self, place: usize) -> Result<Option<(bool, i64)>> {
        let member = &self.gate.members[place];
        if let Some(&(passed, date)) = self.news.get(&(self.place, Some(place))) {
            return Ok(Some((passed, self.dated(&member.name, std::slice::from_ref(member), passed, date)?)));
        }
        // A verdict that was never in doubt needs no report. A monitored trial's result is one of these.
        let (chance, last) = (member.ends.chance(), member.ends.dates(self.opened).next_back());
        let date = last.map(|(date, _)| date).filter(|&date| date <= self.today);
        Ok(date.filter(|_| chance.pass == 0.0 || chance.fail == 0.0).map(|date| (chance.fail == 0.0, date)))
    }

    /// The date that was given; or else the latest so far at which that verdict was expected; or else today.
    fn dated(&self, name: &str, members: &[Member], passed: bool, given: Option<i64>) -> Result<i64> {
        let &Self { opened, today, .. } = self;
        let share = |chance: Chance| if passed { chance.pass } else { chance.fail };
        let expected = members.iter().flat_map(|Member { ends, .. }| {
            ends.dates(opened).filter(move |&(date, tail)| share(tail) > share(ends.after(opened, date)))
        });
        let latest = expected.map(|(date, _)| date).filter(|&date| date <= today).max();
        let date = given.or(latest).unwrap_or(today);
        require!(
            (opened..=today).contains(&date),
            "{} cannot have ended after {date} periods: it opened after {opened}, and --elapsed is {today}",
            quoted(name)
        );
        Ok(date)
    }
}

fn allow_for_lateness(member: &mut Member, opened: i64, today: i64) -> Option<(String, Lateness)> {
    let (first, (last, chance)) =
        (member.ends.dates(opened).next()?.0, member.ends.dates(opened).next_back()?);
    if last <= today {
        member.ends = Ends::new(Anchor::Calendar, [(today + 1, chance)]);
    }
    let lateness = if last <= today { Lateness::Overdue } else { Lateness::MayHaveEnded };
    (first <= today).then(|| (member.name.clone(), lateness))
}
