//! How a portfolio is solved, and the limits. Each is checked against an estimate, beforehand.
//!
//! Effort is counted in nanoseconds of one core.

use crate::error::{Result, require};
use crate::portfolio::drugs::Pipeline;
use crate::portfolio::optimiser::{Reachable, exact_size};
use crate::portfolio::plants::Network;
use crate::solver::Precision;

/// On two cores: a few seconds, and about a minute.
const QUICK: f64 = 8e9;
const MOST_EFFORT: f64 = 1.2e11;
const MOST_BYTES: f64 = 1.8e9;
/// For one of the dozens of solves of a search.
const QUICK_SEARCH: f64 = 8e8;

/// Nodes times sites, over all periods. An approximate policy keeps four bytes for each.
const MOST_CELLS: f64 = 1.2e8;
const FEWEST_NODES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Exact,
    Lattice(Fineness),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fineness {
    /// Those that make the lattice.
    pub histories: usize,
    /// In each period.
    pub nodes: usize,
    /// The most sites over all periods that are swept whole.
    pub most_sites: f64,
    /// Past that, the sites in each sweep of the search.
    pub corridor: f64,
}

impl Fineness {
    pub const FULL: Self = Self { histories: 131_072, nodes: 1024, most_sites: 5e5, corridor: 2e5 };
    /// For a figure that only informs, or a solve that is repeated.
    pub const ROUGH: Self = Self { histories: 8192, nodes: 64, most_sites: 5e5, corridor: 5e4 };

    /// Whether the sites are too many to sweep whole.
    pub fn needs_a_corridor(self, network: &Network) -> bool {
        Reachable::new(network).total() > self.most_sites
    }

    /// The same, made coarser for a long horizon, long projects or many drugs.
    pub fn fitted(self, pipeline: &Pipeline, network: &Network) -> Result<Self> {
        let (reachable, periods) = (Reachable::new(network), network.periods);
        // The search needs room for a few courses around the longest project.
        let longest = network.unsettled().map(|plant| reachable.total_for(&[plant])).fold(0.0, f64::max);
        let (sites, least) = (reachable.total(), reachable.total().min(8.0 * longest));
        let most_sites = self.most_sites.max(least);
        let nodes = self.nodes.min((MOST_CELLS / sites.min(most_sites)) as usize);
        require!(
            nodes >= FEWEST_NODES,
            "the portfolio is too large to solve within a minute and 2 GB: {}. {LONGER_PERIODS}",
            describe(pipeline, network)
        );
        let each =
            (pipeline.settled() + 1) * (pipeline.chains.len() + network.supply.sets() / 2) + 16 * periods;
        let histories = (128 * nodes).min(self.histories * 4096 / each).clamp(2048, self.histories);
        Ok(Self {
            histories: 1 << (3 * histories / 2).ilog2(),
            nodes,
            most_sites,
            corridor: self.corridor.max(least),
        })
    }
}

const LONGER_PERIODS: &str =
    "Use longer periods (lower schedule.periods, and each gate's and project's periods)";

/// Of one exact sweep. Infinite if it would not fit in memory.
pub fn exact_effort(pipeline: &Pipeline, network: &Network) -> f64 {
    let reachable = Reachable::new(network);
    let ((effort, bytes), graph) =
        (exact_size(pipeline, network, &reachable.counts()), reachable.graph_bytes(network));
    if bytes + graph <= MOST_BYTES { effort + 3.0 * graph } else { f64::INFINITY }
}

impl Method {
    pub fn new(pipeline: &Pipeline, network: &Network, precision: Precision) -> Result<Self> {
        // Giving up a plant that is free to keep is priced by a sweep of its own.
        let effort = exact_effort(pipeline, network) * (1 + network.free_to_keep().count()) as f64;
        if precision == Precision::Exact {
            require!(
                effort <= MOST_EFFORT,
                "the portfolio is too large to solve exactly within a minute and 2 GB: {}. Leave out --exact, or \
                 drop a drug or a project",
                describe(pipeline, network)
            );
            return Ok(Self::Exact);
        }
        if precision == Precision::Auto && effort <= QUICK {
            return Ok(Self::Exact);
        }
        match Fineness::FULL.fitted(pipeline, network) {
            Err(_) if precision == Precision::Auto && effort <= MOST_EFFORT => Ok(Self::Exact),
            fitted => fitted.map(Self::Lattice),
        }
    }

    /// Whether it tries only some of the sites, and so can miss the best.
    pub fn uses_a_corridor(self, network: &Network) -> bool {
        matches!(self, Self::Lattice(fineness) if fineness.needs_a_corridor(network))
    }

    /// The method for a solve that is repeated, or that only informs.
    pub fn for_a_search(self, pipeline: &Pipeline, network: &Network) -> Result<Self> {
        match self {
            Self::Exact if exact_effort(pipeline, network) <= QUICK_SEARCH => Ok(self),
            _ => Fineness::ROUGH.fitted(pipeline, network).map(Self::Lattice),
        }
    }

    /// For following the advice through so many histories, which take `each` effort apart from that.
    pub(super) fn check_simulation(
        self,
        pipeline: &Pipeline,
        network: &Network,
        histories: usize,
        each: f64,
    ) -> Result<()> {
        let sites = Reachable::new(network).counts();
        // An exact sweep keeps the rows that some history visits.
        let bytes = |histories: f64| {
            let kept = (0..network.periods)
                .map(|period| 4.0 * sites[period] * pipeline.scenarios(period).min(histories));
            histories * (16 * network.periods + 24 * pipeline.chains.len()) as f64
                + if self == Self::Exact { kept.sum() } else { 0.0 }
        };
        let fits =
            |&histories: &f64| histories * each <= MOST_EFFORT && bytes(histories) <= MOST_BYTES * 0.75;
        let most = (0..21).rev().map(|power| f64::from(1 << power)).find(fits).unwrap_or(0.0);
        require!(histories >= 2, "simulate at least 2 histories");
        require!(
            histories <= 2_000_000 && fits(&(histories as f64)),
            "{histories} histories of this portfolio would take over a minute or 2 GB to simulate; ask for {most} or fewer{}",
            if self == Self::Exact { ", or add --approximate" } else { "" }
        );
        Ok(())
    }
}

fn describe(pipeline: &Pipeline, network: &Network) -> String {
    let most = |counts: Vec<f64>| match counts.into_iter().fold(1.0, f64::max) {
        small @ ..1e7 => format!("{small:.0}"),
        large => format!("{large:.1e}"),
    };
    format!(
        "over {} periods, its drugs have up to {} states and its projects {}",
        network.periods,
        most((0..network.periods).map(|period| pipeline.scenarios(period)).collect()),
        most(Reachable::new(network).counts())
    )
}
