//! What the firm pays and recovers at the horizon.

use super::built_states::{Layout, SiteGrid};
use crate::model::{Firm, Site};

/// The bill for launching with one project.
#[derive(Clone, Copy)]
pub struct Launch {
    pub project: usize,
    pub delay: u32,
    pub work: f64,
    pub setup: f64,
    pub penalty: f64,
    pub operating: f64,
    /// Recovered from the other projects.
    pub salvage: f64,
}

impl Launch {
    /// The cheapest launch. A tie goes to the work under way, then to the plan's order.
    pub fn best(firm: &Firm, site: &Site) -> Self {
        let others = (0..firm.projects.len()).filter(|&project| Some(project) != site.active);
        let first = Self::with(firm, site, site.active.unwrap_or(0));
        others.map(|project| Self::with(firm, site, project)).fold(first, |best, other| {
            if other.total() < best.total() - 1e-9 * best.total().abs() { other } else { best }
        })
    }

    fn with(firm: &Firm, site: &Site, index: usize) -> Self {
        let (project, delay) = (&firm.projects[index], site.work_left(firm, index));
        let spent = project.spent(site.built[index]);
        Self {
            project: index,
            delay,
            work: project.spent(project.periods()) - spent,
            setup: if delay > 0 && site.active != Some(index) { project.setup } else { 0.0 },
            penalty: firm.penalty.of(delay),
            operating: project.operating,
            salvage: salvage(firm, site) - project.salvage * spent,
        }
    }

    pub fn total(&self) -> f64 {
        self.work + self.setup + self.penalty + self.operating - self.salvage
    }
}

/// What all the projects return if none is used.
pub fn salvage(firm: &Firm, site: &Site) -> f64 {
    firm.projects.iter().zip(site.built).map(|(project, built)| project.salvage * project.spent(built)).sum()
}

/// The expected cost and the expected penalty at the horizon, given the chance of a launch.
pub fn expected(firm: &Firm, site: &Site, launch: f64) -> (f64, f64) {
    let refund = 0.0 - (1.0 - launch) * salvage(firm, site);
    if launch == 0.0 {
        return (refund, 0.0);
    }
    let best = Launch::best(firm, site);
    (launch * best.total() + refund, launch * best.penalty)
}

/// The rows of a failed and a passed trial at the horizon. Each of `channels` picks a site's number
/// from its cost and its penalty.
pub fn rows(
    firm: &Firm,
    approval: f64,
    sites: &SiteGrid,
    layout: &Layout,
    channels: &[Channel],
) -> [Vec<f64>; 2] {
    [0.0, approval].map(|launch| {
        let mut row = vec![0.0; channels.len() * layout.width];
        for site in sites.sites(layout) {
            let (column, (cost, penalty)) = (sites.column(layout, &site), expected(firm, &site, launch));
            for (place, channel) in channels.iter().enumerate() {
                row[place * layout.width + column] = channel(cost, penalty);
            }
        }
        row
    })
}

pub type Channel = fn(f64, f64) -> f64;
