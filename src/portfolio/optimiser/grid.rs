//! The sites that can be reached by each period.

use std::sync::Arc;

use crate::portfolio::plants::{JointSite, Network, PlantState};

pub struct Reachable {
    today: JointSite,
    /// By project and period: its states as that period ends, in order.
    states: Vec<Vec<Arc<[PlantState]>>>,
}

impl Reachable {
    pub fn new(network: &Network) -> Self {
        let of_plant = |(plant, today): (usize, PlantState)| {
            let step = |states: &mut Arc<[PlantState]>, _| {
                let moves = states.iter().flat_map(|&state| network.plants[plant].moves(state));
                let mut next: Vec<PlantState> = moves.map(|next| next.to).collect();
                next.sort_unstable();
                next.dedup();
                if next[..] != states[..] {
                    *states = next.into();
                }
                Some(states.clone())
            };
            (0..network.periods).scan(Arc::from([today]), step).collect()
        };
        Self {
            today: network.today,
            states: (0..network.plants.len()).zip(network.today).map(of_plant).collect(),
        }
    }

    /// How many states some projects have together, over all periods.
    pub fn total_for(&self, plants: &[usize]) -> f64 {
        let count = |period: usize| {
            plants.iter().map(|&plant| self.states[plant][period].len() as f64).product::<f64>()
        };
        (0..self.states[0].len()).map(count).sum()
    }

    /// How many sites there are as each period ends.
    pub fn counts(&self) -> Vec<f64> {
        let count = |period: usize| self.states.iter().map(|states| states[period].len() as f64).product();
        (0..self.states[0].len()).map(count).collect()
    }

    /// Over all periods.
    pub fn total(&self) -> f64 {
        self.counts().iter().sum()
    }

    /// Roughly what the graph of every site takes. Periods with the same sites share theirs.
    pub fn graph_bytes(&self, network: &Network) -> f64 {
        let (mut counts, stages) = (self.counts(), network.unsettled().count() as f64);
        counts.dedup();
        // Under a budget, the later stages have a node for each amount spent so far.
        let nodes = if network.has_tight_budget() { stages * (1.0 + stages / 2.0) } else { stages };
        (counts.iter().sum::<f64>() + 3.0 * counts[counts.len() - 1]) * (17.0 + 40.0 * nodes)
    }

    /// Whether every site can be swept in seconds, for a few rows.
    pub fn is_small(&self, network: &Network) -> bool {
        self.total() <= 5e7 && self.graph_bytes(network) <= 1.2e9
    }

    /// `site` with some projects in every state that they can have, in order.
    pub fn around(&self, site: JointSite, plants: &[usize], period: usize) -> Vec<JointSite> {
        plants.iter().fold(vec![site], |sites, &plant| {
            let vary = |mut site: JointSite| {
                self.states[plant][period].iter().map(move |&state| {
                    site[plant] = state;
                    site
                })
            };
            sites.into_iter().flat_map(vary).collect()
        })
    }

    /// Every site in order, as each period ends.
    pub fn all(&self) -> Vec<Arc<[JointSite]>> {
        let plants: Vec<usize> = (0..self.states.len()).collect();
        let mut sites: Vec<Arc<[JointSite]>> = Vec::new();
        for period in 0..self.states[0].len() {
            let same = sites
                .last()
                .filter(|_| self.states.iter().all(|states| states[period] == states[period - 1]));
            sites.push(same.cloned().unwrap_or_else(|| self.around(self.today, &plants, period).into()));
        }
        sites
    }
}
