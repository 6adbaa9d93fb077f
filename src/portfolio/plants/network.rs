//! All the projects as they stand today, and what a course of choices costs.

use super::plant::{Plant, PlantChoice, PlantMove, PlantState};
use super::supply::{Ready, Supply};

pub const MAX_PLANTS: usize = Ready::BITS as usize;

/// Every project's state, by its place in the file.
pub type JointSite = [PlantState; MAX_PLANTS];

#[derive(Clone, Debug)]
pub struct Network {
    pub plants: Vec<Plant>,
    pub supply: Supply,
    pub discount: f64,
    /// Infinite if there is none.
    pub budget: f64,
    pub today: JointSite,
    /// From today to the horizon.
    pub periods: usize,
}

impl Network {
    pub fn affords(&self, building: f64) -> bool {
        // Rounding must not rule out spending the budget in full.
        building <= self.budget + 1e-9_f64.max(1e-14 * self.budget)
    }

    /// Whether a course keeps to the budget in every period.
    pub fn affords_course(&self, course: &[JointSite]) -> bool {
        let mut periods = std::iter::once(&self.today).chain(course).zip(course);
        periods.all(|(from, to)| self.affords(self.moves(from, to).map(|it| it.building).sum()))
    }

    /// Whether the budget could ever rule a choice out.
    pub fn has_tight_budget(&self) -> bool {
        let dearest = |plant: &Plant| {
            plant.costs.each().iter().fold(0.0, |most: f64, cost| most.max(cost + plant.setup))
        };
        !self.affords(self.plants.iter().map(dearest).sum())
    }

    /// The projects for which something is left to decide or to pay.
    pub fn unsettled(&self) -> impl Iterator<Item = usize> {
        (0..self.plants.len()).filter(|&plant| !self.plants[plant].is_settled(self.today[plant]))
    }

    /// The projects that could be given up today, though that cannot pay.
    pub fn free_to_keep(&self) -> impl Iterator<Item = usize> {
        (0..self.plants.len()).filter(|&plant| self.plants[plant].is_free_to_keep(self.today[plant]))
    }

    /// The sets of plants that may ever be in use together, from the smallest.
    pub fn possible_sets(&self) -> Vec<usize> {
        let open: usize = self.unsettled().map(|plant| 1 << plant).sum();
        let always = usize::from(self.ready(&self.today)) & !open;
        (0..self.supply.sets()).filter(|set| set & !open == always).collect()
    }

    /// The plants that supplied the drugs in a period that ended at this site.
    pub fn ready(&self, site: &JointSite) -> Ready {
        let bit = |(i, plant): (usize, &Plant)| Ready::from(site[i] == plant.supplying()) << i;
        self.plants.iter().enumerate().map(bit).sum()
    }

    pub fn at_horizon(&self, site: &JointSite) -> f64 {
        self.plants.iter().zip(site).map(|(plant, &state)| plant.at_horizon(state)).sum()
    }

    /// The site after one period. A choice that is not open is taken as holding.
    pub fn after(&self, site: &JointSite, choose: impl Fn(usize) -> PlantChoice) -> JointSite {
        std::array::from_fn(|i| {
            let to = |choice: PlantChoice| Some(self.plants.get(i)?.after(site[i], choice)?.to);
            self.plants.get(i).and_then(|_| to(choose(i)).or(to(PlantChoice::Hold))).unwrap_or_default()
        })
    }

    /// What each project does between two sites.
    pub fn moves(&self, from: &JointSite, to: &JointSite) -> impl Iterator<Item = PlantMove> {
        let plants = self.plants.iter().zip(from).zip(to);
        plants.filter_map(|((plant, &from), &to)| plant.after(from, from.choice_leading_to(to)))
    }

    /// The discounted total of a course, which is the site as each period ends. `supply` gives a period's
    /// lost margin and running costs.
    pub fn cost_of(
        &self,
        course: impl IntoIterator<Item = JointSite>,
        mut supply: impl FnMut(usize, Ready) -> f64,
    ) -> f64 {
        let (mut total, mut worth, mut site) = (0.0, 1.0, self.today);
        for (period, next) in course.into_iter().enumerate() {
            let outlay: f64 = self.moves(&site, &next).map(|it| it.cost).sum();
            total += worth * (outlay + supply(period, self.ready(&next)));
            (worth, site) = (worth * self.discount, next);
        }
        total + worth * self.at_horizon(&site)
    }
}
