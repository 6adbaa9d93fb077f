//! What a sweep leaves: the worth of today's choices, and the means to follow its advice later.

use std::sync::Arc;

use foldhash::{HashMap, HashMapExt};
use rayon::prelude::*;

use super::graph::{self, GraphStep};
use super::sweep::{Ahead, Stratum, sweep};
use crate::portfolio::plants::{JointSite, Network, PlantChoice};

/// Today's choices, as the sweep values them.
#[derive(Clone, Debug)]
pub struct ChoiceValues {
    /// The site that the best choices lead to, and their cost.
    pub best: JointSite,
    pub least: f64,
    /// By project and choice: the least cost with it, and where it leads. `None` if the sweep lacked it.
    pub by_choice: Vec<[Option<(f64, JointSite)>; 3]>,
}

/// What the sites are worth in some of one period's rows.
#[derive(Clone, Default)]
struct KeptRows {
    rows: Vec<u32>,
    values: Vec<Vec<f32>>,
}

pub struct Strategy {
    pub today: ChoiceValues,
    steps: Vec<Arc<GraphStep>>,
    kept: Vec<KeptRows>,
}

/// Where the firm goes in each of some histories.
pub struct Courses {
    sites: Vec<Arc<[JointSite]>>,
    /// By period and history: a place in that period's sites.
    places: Vec<Vec<u32>>,
}

impl Courses {
    pub fn of(&self, history: usize) -> impl Iterator<Item = JointSite> {
        self.sites.iter().zip(&self.places).map(move |(sites, places)| sites[places[history] as usize])
    }
}

impl Strategy {
    /// It can later be followed along any of the `walks`, which have each history's row by period.
    pub fn new(
        network: &Network,
        sites: &[Arc<[JointSite]>],
        stratum: impl Fn(usize) -> Stratum,
        walks: &[&[Vec<u32>]],
    ) -> Self {
        let steps = graph::steps(network, sites);
        let (mut first, mut kept) = (Vec::new(), vec![KeptRows::default(); steps.len()]);
        sweep(network, &steps, stratum, |period, ahead| match period {
            0 => first = ahead.row(0).collect(),
            _ => kept[period] = KeptRows::new(ahead, walks.iter().flat_map(|walks| &walks[period])),
        });
        Self { today: ChoiceValues::new(network, &sites[0], &first), steps, kept }
    }

    /// Each history starts by going to its site in `firsts`, and then takes the advice of its rows.
    pub fn follow(&self, walks: &[Vec<u32>], firsts: impl Iterator<Item = JointSite>) -> Courses {
        let place = |site: JointSite| self.steps[0].sites.partition_point(|it| *it < site) as u32;
        let mut places: Vec<Vec<u32>> = vec![firsts.take(walks[0].len()).map(place).collect()];
        let mut known = HashMap::new();
        for ((step, kept), rows) in self.steps.iter().zip(&self.kept).zip(walks).skip(1) {
            let advice = |(&row, &from): (&u32, &u32)| {
                *known.entry((row, from)).or_insert_with(|| step.best(from as usize, kept.row(row)) as u32)
            };
            places.push(rows.iter().zip(&places[places.len() - 1]).map(advice).collect());
            known.clear();
        }
        Courses { sites: self.steps.iter().map(|step| step.sites.clone()).collect(), places }
    }
}

impl KeptRows {
    fn new<'a>(ahead: &Ahead, wanted: impl Iterator<Item = &'a u32>) -> Self {
        let mut rows: Vec<u32> = wanted.copied().collect::<foldhash::HashSet<u32>>().into_iter().collect();
        rows.sort_unstable();
        let values = rows.par_iter().map(|&row| ahead.row(row as usize).map(|value| value as f32).collect());
        Self { values: values.collect(), rows }
    }

    fn row(&self, row: u32) -> &[f32] {
        &self.values[self.rows.partition_point(|&kept| kept < row)]
    }
}

impl ChoiceValues {
    fn new(network: &Network, sites: &[JointSite], values: &[f64]) -> Self {
        let priced = sites.iter().zip(values).filter_map(|(site, value)| {
            let moves = || network.moves(&network.today, site);
            let cost = value + moves().map(|it| it.cost).sum::<f64>();
            (cost.is_finite() && network.affords(moves().map(|it| it.building).sum()))
                .then_some((cost, *site))
        });
        let priced: Vec<(f64, JointSite)> = priced.collect();
        let with = |plant: usize, choice: PlantChoice| {
            let makes_it =
                |(_, site): &(f64, JointSite)| network.today[plant].choice_leading_to(site[plant]) == choice;
            priced.iter().copied().filter(makes_it).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let least = priced.iter().map(|it| it.0).fold(f64::INFINITY, f64::min);
        // Holding sorts first, so it wins a tie.
        let best =
            priced.iter().find(|it| it.0 <= least + 1e-10 * least.abs()).map_or(network.today, |it| it.1);
        let by_choice =
            (0..network.plants.len()).map(|plant| PlantChoice::ALL.map(|choice| with(plant, choice)));
        Self { best, least, by_choice: by_choice.collect() }
    }
}
