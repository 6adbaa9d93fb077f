//! How far each of a portfolio's inputs can move, alone, before the advice changes.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use serde::Serialize;

use super::definition::Portfolio;
use super::notes::{corridor_note, input_notes};
use super::planning::Planning;
use super::plants::PlantAction;
use super::policies::{Method, Optimum, exact_effort};
use super::settings::SolveContext;
use super::state::PortfolioState;
use super::variations::{ProjectAction, Variations};
use crate::analysis::{Probe, Search, Sensitivity};
use crate::error::Result;
use crate::solver::Precision;

/// Each drug is varied on its own only if the drugs times one solve's effort stay within this.
const MOST_EFFORT_BY_DRUG: f64 = 5e8;

#[derive(Debug, Serialize)]
pub struct PortfolioRanges {
    /// Today's advice.
    pub projects: Vec<ProjectAction>,
    /// Beyond an edge are the projects whose advice changes there.
    pub ranges: Vec<Sensitivity<Vec<ProjectAction>>>,
    pub notes: Vec<String>,
}

/// A range is of drugs.
#[derive(Clone)]
enum Lever {
    Penalty(Range<usize>),
    Demand(Range<usize>),
    Cost(usize),
}

impl Lever {
    /// Its name and its value. That of several drugs together is a factor.
    fn describe(&self, Planning { portfolio, drugs, .. }: &Planning) -> (String, f64) {
        match self {
            Self::Cost(plant) => {
                let plant = &portfolio.plants[*plant];
                (format!("total cost of {}", plant.name), plant.costs.each().iter().sum())
            }
            Self::Penalty(all) if all.len() > 1 => ("all penalties, as a factor".into(), 1.0),
            Self::Demand(all) if all.len() > 1 => ("all demand, as a factor".into(), 1.0),
            Self::Penalty(one) => {
                (format!("penalty of {}", drugs[one.start].drug.name), portfolio.penalties[one.start])
            }
            Self::Demand(one) => {
                let drug = &drugs[one.start].drug;
                (
                    format!("mean demand of {}", drug.name),
                    drug.demands.iter().map(|(amount, chance)| amount * chance).sum(),
                )
            }
        }
    }

    fn times(&self, planning: &Planning, factor: f64) -> (Portfolio, PortfolioState) {
        let (mut portfolio, mut state) = (planning.portfolio.clone(), planning.state.clone());
        match self.clone() {
            Self::Cost(plant) => portfolio.plants[plant].costs = portfolio.plants[plant].costs.times(factor),
            Self::Penalty(drugs) => {
                portfolio.penalties[drugs].iter_mut().for_each(|penalty| *penalty *= factor)
            }
            Self::Demand(drugs) => {
                for drug in &mut portfolio.drugs[drugs] {
                    let amounts = drug.demands.iter_mut().map(|demand| &mut demand.0);
                    amounts.chain(state.demand.get_mut(&drug.name)).for_each(|amount| *amount *= factor);
                }
            }
        }
        (portfolio, state)
    }
}

pub fn sensitivity(planning: &Planning, context: SolveContext) -> Result<PortfolioRanges> {
    let Planning { pipeline, network, .. } = planning;
    let method = Method::new(pipeline, network, context.settings.precision)?;
    let today = Optimum::new(pipeline, network, method, &[], context).today;
    let insists = context.settings.precision == Precision::Exact;
    let method = if insists { method } else { method.for_a_search(pipeline, network)? };
    let variations = Variations::new(planning, &today, method, context.settings);

    let (drugs, approximate) = (planning.drugs.len(), method != Method::Exact);
    let is_quick = !approximate && exact_effort(pipeline, network) * drugs as f64 <= MOST_EFFORT_BY_DRUG;
    let levers = levers(planning, if drugs > 1 && (insists || is_quick) { drugs } else { 0 });
    let (search, done) = (if approximate { Search::COARSE } else { Search::FINE }, AtomicUsize::new(0));
    let range = |lever: &Lever| {
        let (input, value) = lever.describe(planning);
        let probe = |factor: f64| {
            (context.progress)("searching each input's range", done.load(Ordering::Relaxed), levers.len());
            let (portfolio, state) = lever.times(planning, factor);
            let changes = variations.changes(&Planning::new(&portfolio, &state)?);
            Ok(if changes.is_empty() { Probe::Same } else { Probe::Changed(changes) })
        };
        let [low, high] = search.edges(probe, |factor| value * factor)?;
        done.fetch_add(1, Ordering::Relaxed);
        Ok(Sensitivity { input, value, low, high, approximate })
    };
    // A large solve fills the cores by itself, and several at once would multiply the memory.
    let ranges: Vec<Result<_>> =
        if is_quick { levers.par_iter().map(range).collect() } else { levers.iter().map(range).collect() };

    let mut notes = input_notes(planning);
    notes.extend(corridor_note(network, method));
    if drugs > 1 && !insists && !is_quick {
        let can_insist = Method::new(pipeline, network, Precision::Exact).is_ok();
        let singly = if can_insist { " With --exact, each is also varied on its own." } else { "" };
        notes.push(format!("At this size the drugs are varied together.{singly}"));
    }
    let advised = |((plant, state), &choice)| (plant, PlantAction::new(plant, state, choice));
    let projects = network.plants.iter().zip(network.today).zip(&variations.advised).map(advised);
    Ok(PortfolioRanges {
        projects: projects
            .map(|(plant, action)| ProjectAction { project: plant.name.clone(), action })
            .collect(),
        ranges: ranges.into_iter().collect::<Result<_>>()?,
        notes,
    })
}

/// Those that can matter, with so many drugs taken `singly`.
fn levers(planning: &Planning, singly: usize) -> Vec<Lever> {
    let may_sell = |&drug: &usize| planning.pipeline.chains[drug].launched_by.last() > Some(&0.0);
    let drugs = std::iter::once(0..planning.drugs.len())
        .chain((0..singly).filter(may_sell).map(|drug| drug..drug + 1));
    let levers = drugs.flat_map(|drugs| [Lever::Penalty(drugs.clone()), Lever::Demand(drugs)]);
    levers
        .chain(planning.network.unsettled().map(Lever::Cost))
        .filter(|lever| lever.describe(planning).1 > 0.0)
        .collect()
}
