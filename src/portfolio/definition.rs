//! The portfolio, as its file defines it.

use super::drugs::Drug;
use super::periods::Periods;
use super::plants::Plant;
use crate::error::{Error, Result};
use crate::text::{listed, quoted};
use crate::time::Time;

/// A checked portfolio file: several drugs with their gates, and the projects that they share.
#[derive(Clone, Debug)]
pub struct Portfolio {
    pub(crate) periods: Periods,
    pub(crate) unit: Option<String>,
    pub(super) discount: f64,
    /// Infinite if there is none.
    pub(super) budget: f64,
    pub(super) drugs: Vec<Drug>,
    /// Of each drug.
    pub(super) penalties: Vec<f64>,
    pub(super) plants: Vec<Plant>,
    /// What the file may not have meant.
    pub(super) notes: Vec<String>,
}

impl Portfolio {
    pub(crate) fn has_drug(&self, name: &str) -> bool {
        self.drug_named(name).is_ok()
    }

    pub(super) fn drug_named(&self, name: &str) -> Result<usize> {
        place_of("drug", name, self.drugs.iter().map(|drug| &drug.name))
    }

    pub(super) fn plant_named(&self, name: &str) -> Result<usize> {
        place_of("project", name, self.plants.iter().map(|plant| &plant.name))
    }

    /// The periods closed at `now`, if a monitored trial ties the portfolio to the present.
    pub(crate) fn elapsed_at(&self, now: Time) -> Option<u32> {
        let mut members = self.drugs.iter().flat_map(|drug| &drug.gates).flat_map(|gate| &gate.members);
        let is_monitored = members.any(|member| member.at_outset.is_some());
        self.periods.calendar.filter(|_| is_monitored).map(|calendar| calendar.period_at(now))
    }
}

fn place_of<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a String> + Clone) -> Result<usize> {
    let lacks = || {
        Error::new(format!("the portfolio has no {kind} {}; it has {}", quoted(name), listed(names.clone())))
    };
    names.clone().position(|it| it == name).ok_or_else(lacks)
}
