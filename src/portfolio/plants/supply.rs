//! A period's lost margin and running costs.
//!
//! Line up the units of demand from the highest penalty down, and the units of capacity from the lowest
//! running cost up. Each unit of demand then costs the lesser of its penalty and the running cost opposite.

use super::plant::Plant;

/// A set of plants, with a bit for each by its place in the file.
pub type Ready = u8;

/// A set of plants, as a smaller set and the one that is dearest to run.
#[derive(Clone, Debug)]
pub(super) struct PlantSet {
    pub ready: usize,
    pub rest: usize,
    pub running_cost: f64,
    pub capacity: f64,
    pub capacity_of_rest: f64,
}

#[derive(Clone, Debug)]
pub struct Supply {
    /// Each drug's place and penalty, from the highest penalty down.
    pub(super) drugs: Vec<(usize, f64)>,
    /// Each plant's place, capacity and running cost, from the cheapest up.
    plants: Vec<(usize, f64, f64)>,
    /// Every set but the empty one, from the least capacity up.
    pub(super) sets: Vec<PlantSet>,
}

impl Supply {
    pub fn new(penalties: &[f64], plants: &[Plant]) -> Self {
        let mut drugs: Vec<(usize, f64)> = penalties.iter().copied().enumerate().collect();
        drugs.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut plants: Vec<_> =
            plants.iter().enumerate().map(|(i, it)| (i, it.capacity, it.running_cost)).collect();
        plants.sort_by(|a, b| a.2.total_cmp(&b.2));
        let mut sets =
            vec![PlantSet { ready: 0, rest: 0, running_cost: 0.0, capacity: 0.0, capacity_of_rest: 0.0 }];
        for &(place, more, running_cost) in &plants {
            let with = |&PlantSet { ready: rest, capacity, .. }: &PlantSet| PlantSet {
                ready: rest | 1 << place,
                rest,
                running_cost,
                capacity: capacity + more,
                capacity_of_rest: capacity,
            };
            sets.extend(sets.iter().map(with).collect::<Vec<_>>());
        }
        sets.remove(0);
        sets.sort_by(|a, b| a.capacity.total_cmp(&b.capacity));
        Self { drugs, plants, sets }
    }

    /// How many sets of plants there are.
    pub fn sets(&self) -> usize {
        self.sets.len() + 1
    }

    /// Each drug's penalty, over their mean.
    pub fn relative_penalties(&self) -> Vec<f64> {
        let mean = self.drugs.iter().map(|drug| drug.1).sum::<f64>() / self.drugs.len() as f64;
        let mut penalties = vec![0.0; self.drugs.len()];
        self.drugs
            .iter()
            .filter(|_| mean > 0.0)
            .for_each(|&(drug, penalty)| penalties[drug] = penalty / mean);
        penalties
    }

    pub fn cost(&self, demands: &[f64], ready: Ready) -> f64 {
        let mut plants = self.plants.iter().filter(|plant| ready >> plant.0 & 1 == 1);
        let (mut cost, mut room, mut running_cost) = (0.0, 0.0, 0.0);
        for &(drug, penalty) in &self.drugs {
            let mut unmet = demands[drug];
            while unmet > room {
                cost += room * penalty.min(running_cost);
                unmet -= room;
                (room, running_cost) =
                    plants.next().map_or((f64::INFINITY, f64::INFINITY), |it| (it.1, it.2));
            }
            cost += unmet * penalty.min(running_cost);
            room -= unmet;
        }
        cost
    }

    /// Sets `costs` to the `cost` of every set of plants, in one walk along the demand.
    pub fn costs(&self, demands: &[f64], costs: &mut [f64]) {
        // Where each plant starts to run at a loss: the demand up to there, and the margin on it.
        let mut limits = [(0.0, 0.0); Ready::BITS as usize];
        let mut plants = self.plants.iter().rev().peekable();
        let (mut sets, mut units, mut margin) = (self.sets.iter().peekable(), 0.0, 0.0);
        // First, the margin on as much demand as each set could meet.
        for &(drug, penalty) in &self.drugs {
            while let Some(plant) = plants.next_if(|plant| plant.2 >= penalty) {
                limits[plant.0] = (units, margin);
            }
            while let Some(set) = sets.next_if(|set| set.capacity <= units + demands[drug]) {
                costs[set.ready] = margin + penalty * (set.capacity - units);
            }
            (units, margin) = (units + demands[drug], margin + penalty * demands[drug]);
        }
        plants.for_each(|plant| limits[plant.0] = (units, margin));
        sets.for_each(|set| costs[set.ready] = margin);
        costs[0] = 0.0;
        // Then what each set's dearest plant saves. The margin of the rest is read before it is replaced.
        for set in self.sets.iter().rev() {
            let added = (set.ready ^ set.rest).trailing_zeros() as usize;
            let (most_units, most_margin) = limits[added];
            let made = set.capacity.min(most_units) - set.capacity_of_rest.min(most_units);
            let gained = costs[set.ready].min(most_margin) - costs[set.rest].min(most_margin);
            costs[set.ready] = gained - set.running_cost * made;
        }
        costs[0] = margin;
        self.sets.iter().for_each(|set| costs[set.ready] = costs[set.rest] - costs[set.ready]);
    }
}
