//! Every choice that a rule would make, kept for maps and simulations.

use super::conduct::Conduct;
use super::evaluate::run;
use super::evidence::Needs;
use super::laid_out::{Prepared, Results};
use super::measures::foresight;
use super::precision::Care;
use super::site::Layout;
use super::sweep::Place;
use super::timetable::Station;
use super::trial_ahead::Problem;
use crate::error::Result;
use crate::model::{Choice, Plan, Position, Site};

/// A policy's choice in every state that can follow a problem's own.
pub struct Table<'a> {
    pub problem: Problem<'a>,
    pub prepared: Prepared<'a>,
    /// As each period opens: those of the trial, and then of its review.
    layouts: Vec<Layout>,
    /// By row and then by site: for each station, and for each period of review.
    picks: [Vec<Vec<u8>>; 2],
}

impl<'a> Table<'a> {
    /// `problem` is as the firm sees it.
    pub fn new(problem: Problem<'a>, conduct: Conduct) -> Result<Self> {
        let prepared = Prepared::new(&problem, None, Needs { extra_channels: 0, whole: true }, true)?;
        let [trial, review] = problem.periods();
        let mut picks = [prepared.stations.len(), review].map(|places| vec![Vec::new(); places]);
        run(&problem, &prepared, conduct, 1, |place, layout, values| {
            let (picks, rows) = match place {
                Place::Station(station) => (&mut picks[0][station], prepared.lattice().layer(station).rows()),
                Place::Review(period) => (&mut picks[1][period], 2),
            };
            let notes = (0..rows).flat_map(|row| &values.row(row)[layout.width..2 * layout.width]);
            *picks = notes.map(|&pick| pick as u8).collect();
        });
        let layouts = (0..trial + review).map(|period| prepared.work.layout(period)).collect();
        Ok(Self { problem, prepared, layouts, picks })
    }

    /// Of a firm that knows whether and when the product launches. All its choices are `in_review`.
    pub fn with_foresight(plan: &'a Plan, at: &Position, longest: u32) -> Result<Self> {
        Self::new(Problem::new(plan, &foresight(at, true, longest + 1), Care::Auto)?, Conduct::OPTIMAL)
    }

    pub fn stations(&self) -> &[Station] {
        &self.prepared.stations
    }

    /// The choice at a station after these results, and the chance of passing.
    pub fn look_up(&self, station: usize, results: Results, site: &Site) -> (Choice, f64) {
        let row = self.prepared.row(&self.problem, station, results);
        let choice = self.pick(&self.picks[0][station], self.stations()[station].period, row, site);
        (choice, self.prepared.lattice().layer(station).chances[row].pass)
    }

    /// The choice with `left` periods to the horizon, once the trial has ended.
    pub fn in_review(&self, left: usize, passed: bool, site: &Site) -> Choice {
        self.pick(&self.picks[1][self.picks[1].len() - left], self.layouts.len() - left, passed.into(), site)
    }

    fn pick(&self, picks: &[u8], period: usize, row: usize, site: &Site) -> Choice {
        let layout = &self.layouts[period];
        usize::from(picks[row * layout.width + self.prepared.work.column(layout, site)]).checked_sub(1)
    }
}
