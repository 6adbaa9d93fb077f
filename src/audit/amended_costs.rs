//! One course's accounts, kept through amendments.

use std::sync::Arc;

use super::opening::Moment;
use crate::analysis::Ledger;
use crate::model::{Choice, MAX_PROJECTS, Plan, Site};

pub struct Books {
    pub ledger: Ledger,
    plan: Arc<Plan>,
    /// What each project's work cost when it was done, undiscounted.
    paid: [f64; MAX_PROJECTS],
}

impl Books {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self { ledger: Ledger::new(Site::default()), plan: plan.clone(), paid: Default::default() }
    }

    /// Moves on to a moment, whose plan may have other projects.
    pub fn open(&mut self, Moment { plan, head_start, .. }: &Moment) {
        let (mut site, mut paid) = (self.ledger.site.under(plan, &self.plan), [0.0; MAX_PROJECTS]);
        for (i, project) in plan.projects.iter().enumerate() {
            site.built[i] += head_start[i];
            paid[i] = project.spent(head_start[i])
                + self.plan.project_index(&project.name).map_or(0.0, |i| self.paid[i]);
        }
        (self.ledger.site, self.paid, self.plan) = (site, paid, plan.clone());
    }

    pub fn work(&mut self, choice: Choice) {
        let before = self.ledger.site.built;
        self.ledger.period(&self.plan, choice);
        if let Some(i) = self.ledger.site.active {
            self.paid[i] += self.plan.projects[i].next_cost(before[i]);
        }
    }

    /// Salvage is a share of what was paid, whatever an amendment has made of the price since.
    pub fn settle(&mut self, launches: bool) {
        let mut plan = (*self.plan).clone();
        for ((project, paid), built) in plan.projects.iter_mut().zip(self.paid).zip(self.ledger.site.built) {
            let price = project.spent(built);
            if price > 0.0 && (paid - price).abs() > 1e-12 * price {
                project.salvage *= paid / price;
            }
        }
        self.ledger.settle(&plan, launches);
    }
}
