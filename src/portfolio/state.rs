//! A portfolio's state as a caller gives it, and its checks against the file.

use std::collections::{BTreeMap, BTreeSet};

use super::definition::Portfolio;
use super::drugs::{Drug, DrugState, DrugToday, GateNews};
use super::listing::gate_number;
use super::plants::{JointSite, PlantState};
use crate::error::{Error, Result, require};
use crate::model::key_checks::is_money;
use crate::text::{listed, quoted};

/// A state to advise on. The default is period 0, with nothing built and no gate ended.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PortfolioState {
    /// Closed periods. The horizon stays where it is.
    pub elapsed: u32,
    /// Periods of work done, by project name.
    pub built: BTreeMap<String, u32>,
    /// The projects worked on in the last period.
    pub active: BTreeSet<String>,
    /// The projects that have been given up.
    pub given_up: BTreeSet<String>,
    /// The gates that have ended.
    pub verdicts: Vec<GateVerdict>,
    /// Demand that has become known, by drug name.
    pub demand: BTreeMap<String, f64>,
}

/// That a gate has ended, and so that the gates before it have passed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GateVerdict {
    /// The drug's name.
    pub drug: String,
    /// The name of a gate or of a group's member; or its number, such as "2" or "2.1". `None` is the open gate.
    pub gate: Option<String>,
    /// Whether it passed.
    pub passed: bool,
    /// The periods that had closed once it was known. `None` is the latest date so far that the file gives it,
    /// or else today.
    pub after: Option<u32>,
}

impl GateVerdict {
    /// For the drug's open gate.
    pub fn new(drug: &str, passed: bool) -> Self {
        Self { drug: drug.into(), gate: None, passed, after: None }
    }
}

impl PortfolioState {
    pub(super) fn site(&self, portfolio: &Portfolio) -> Result<JointSite> {
        for name in self.built.keys().chain(&self.active).chain(&self.given_up) {
            portfolio.plant_named(name)?;
        }
        let mut site = JointSite::default();
        for (state, plant) in site.iter_mut().zip(&portfolio.plants) {
            let (name, periods) = (&plant.name, plant.periods());
            let (built, is_active) =
                (self.built.get(name).map_or(0, |&it| it as usize), self.active.contains(name));
            require!(built <= periods, "{} needs only {periods} periods of work, not {built}", quoted(name));
            require!(
                !(is_active && self.given_up.contains(name)),
                "{} cannot be both active and given up",
                quoted(name)
            );
            *state = match self.given_up.contains(name) {
                true => PlantState::GIVEN_UP,
                false => PlantState::new(built, is_active && (1..periods).contains(&built)),
            };
        }
        Ok(site)
    }

    pub(super) fn drugs(&self, portfolio: &Portfolio) -> Result<Vec<DrugToday>> {
        for name in self.demand.keys().chain(self.verdicts.iter().map(|verdict| &verdict.drug)) {
            portfolio.drug_named(name)?;
        }
        let today = |drug: &Drug| {
            self.drug(drug).map_err(|error| Error::new(format!("{}: {error}", quoted(&drug.name))))
        };
        portfolio.drugs.iter().map(today).collect()
    }

    fn drug(&self, drug: &Drug) -> Result<DrugToday> {
        let mut today = DrugToday::new(drug, &self.news(drug)?, self.elapsed.into())?;
        if let Some(&amount) = self.demand.get(&drug.name) {
            require!(is_money(amount), "its demand must be a number from 0 to 1e15");
            today.drug.demands = vec![(amount, 1.0)];
        }
        require!(
            today.state != DrugState::Launched(0) || today.drug.demands.len() == 1,
            "it has launched, so its demand is known; add --demand DRUG=AMOUNT"
        );
        Ok(today)
    }

    fn news(&self, drug: &Drug) -> Result<GateNews> {
        let mut verdicts: Vec<&GateVerdict> =
            self.verdicts.iter().filter(|it| it.drug == drug.name).collect();
        require!(
            verdicts.iter().all(|it| it.gate.is_some() == verdicts[0].gate.is_some()),
            "some of its verdicts name a gate and some do not, which leaves their order in doubt; name the gate in each"
        );
        // A failure is the last news of a drug.
        verdicts.sort_by_key(|verdict| !verdict.passed);
        let mut news = GateNews::new();
        for GateVerdict { gate, passed, after, .. } in verdicts {
            let place = match gate {
                Some(name) => gate_named(drug, name)?,
                None => (self.open_gate(drug, &news, *passed)?, None),
            };
            let is_new = news.insert(place, (*passed, after.map(i64::from))).is_none();
            let gate = &drug.gates[place.0];
            let name = place.1.map_or(&gate.name, |member| &gate.members[member].name);
            require!(is_new, "{} is given two verdicts; keep one", quoted(name));
        }
        Ok(news)
    }

    /// The gate for a verdict that names none.
    fn open_gate(&self, drug: &Drug, news: &GateNews, passed: bool) -> Result<usize> {
        let DrugState::AtGate { gate, .. } = DrugToday::new(drug, news, self.elapsed.into())?.state else {
            return Err(Error::new("it has no open gate left, so it takes no more verdicts"));
        };
        // A failure ends the drug at any gate.
        require!(
            !passed || gate == news.len(),
            "{} has passed with no need of a verdict, so this one could be for it or for {}; name the gate, as \
             DRUG:GATE",
            quoted(&drug.gates[gate - 1].name),
            quoted(&drug.gates[gate].name)
        );
        Ok(gate)
    }
}

/// The place of a gate, and of its member if the name is one's.
fn gate_named(drug: &Drug, name: &str) -> Result<(usize, Option<usize>)> {
    let mut known = Vec::new();
    for (place, gate) in drug.gates.iter().enumerate() {
        known.push((&gate.name, (place, None)));
        let members = gate.members.iter().enumerate().filter(|_| gate.members.len() > 1);
        known.extend(members.map(|(i, member)| (&member.name, (place, Some(i)))));
    }
    let found: Vec<_> = known.iter().filter(|it| it.0 == name).collect();
    // A number settles what the names leave open.
    if let Some((_, place)) = known.iter().find(|it| gate_number(it.1) == name && found.len() != 1) {
        return Ok(*place);
    }
    match found[..] {
        [(_, place)] => Ok(*place),
        [] => Err(Error::new(format!(
            "it has no gate {}; it has {}",
            quoted(name),
            listed(known.iter().map(|it| it.0))
        ))),
        _ => Err(Error::new(format!(
            "several gates are called {}; give one of their numbers, {}",
            quoted(name),
            listed(found.iter().map(|it| gate_number(it.1)))
        ))),
    }
}
