//! What one course has cost, kept through amendments.

use std::sync::Arc;

use super::opening::Opening;
use crate::analysis::CostsPaid;
use crate::model::{Choice, MAX_PROJECTS, Plan, Site};

pub struct AmendedCosts {
    pub paid: CostsPaid,
    plan: Arc<Plan>,
    /// What each project's work cost when it was done, undiscounted.
    by_project: [f64; MAX_PROJECTS],
}

impl AmendedCosts {
    pub fn new(plan: &Arc<Plan>) -> Self {
        Self { paid: CostsPaid::new(Site::default()), plan: plan.clone(), by_project: Default::default() }
    }

    /// Moves on to an opening, whose plan may have other projects.
    pub fn open(&mut self, Opening { plan, head_start, .. }: &Opening) {
        let (mut site, mut by_project) =
            (self.paid.site.under(&plan.firm, &self.plan.firm), [0.0; MAX_PROJECTS]);
        for (i, project) in plan.firm.projects.iter().enumerate() {
            site.built[i] += head_start[i];
            by_project[i] = project.spent(head_start[i])
                + self.plan.firm.project_index(&project.name).map_or(0.0, |i| self.by_project[i]);
        }
        (self.paid.site, self.by_project, self.plan) = (site, by_project, plan.clone());
    }

    pub fn work(&mut self, choice: Choice) {
        let before = self.paid.site.built;
        self.paid.period(&self.plan.firm, choice);
        if let Some(i) = self.paid.site.active {
            self.by_project[i] += self.plan.firm.projects[i].next_cost(before[i]);
        }
    }

    /// Salvage is a share of what was paid, whatever an amendment has made of the price since.
    pub fn settle(&mut self, launches: bool) {
        let mut firm = self.plan.firm.clone();
        for ((project, paid), built) in
            firm.projects.iter_mut().zip(self.by_project).zip(self.paid.site.built)
        {
            let price = project.spent(built);
            if price > 0.0 && (paid - price).abs() > 1e-12 * price {
                project.salvage *= paid / price;
            }
        }
        self.paid.settle(&firm, launches);
    }
}
