//! What one course of action really cost, discounted to its start.

use crate::model::{Choice, Firm, MAX_PROJECTS, Site};
use crate::solver::{Launch, salvage};

#[derive(Clone, Copy, Debug, Default)]
pub struct CostsPaid {
    pub site: Site,
    /// What a unit of today's money was worth at the start.
    pub factor: f64,
    pub spend: f64,
    pub setup: f64,
    pub penalty: f64,
    pub operating: f64,
    pub salvage: f64,
    pub restarts: u32,
    pub worked_on: [bool; MAX_PROJECTS],
    pub switched_from: [bool; MAX_PROJECTS],
    /// The project launched with, and the periods of delay.
    pub launch: Option<(usize, u32)>,
}

impl CostsPaid {
    pub fn new(site: Site) -> Self {
        Self { site, factor: 1.0, ..Self::default() }
    }

    pub fn total(&self) -> f64 {
        self.spend + self.setup + self.penalty + self.operating - self.salvage
    }

    /// Pays for one period of `choice`.
    pub fn period(&mut self, firm: &Firm, choice: Choice) {
        let (before, after) = (self.site, self.site.after(firm, choice));
        if let Some(i) = after.active {
            self.spend += self.factor * firm.projects[i].next_cost(before.built[i]);
            if before.active != Some(i) {
                self.setup += self.factor * firm.projects[i].setup;
                self.restarts += u32::from(before.built[i] > 0);
            }
            self.turn_to(i);
        }
        self.site = after;
        self.factor *= firm.discount;
    }

    /// Adds what falls due at the horizon.
    pub fn settle(&mut self, firm: &Firm, launches: bool) {
        if !launches {
            self.salvage = self.factor * salvage(firm, &self.site);
            return;
        }
        let launch = Launch::best(firm, &self.site);
        self.spend += self.factor * launch.work;
        self.setup += self.factor * launch.setup;
        self.penalty = self.factor * launch.penalty;
        self.operating = self.factor * launch.operating;
        self.salvage = self.factor * launch.salvage;
        self.launch = Some((launch.project, launch.delay));
        self.turn_to(launch.project);
    }

    fn turn_to(&mut self, project: usize) {
        self.worked_on[project] = true;
        if let Some(last) = self.site.last.filter(|&last| last != project) {
            self.switched_from[last] = true;
        }
    }
}
