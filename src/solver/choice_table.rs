//! Every choice that a rule would make, kept for maps and simulations.

use super::built_states::Layout;
use super::evaluate::run;
use super::evidence::Needs;
use super::laid_out::{LaidOut, Results};
use super::policy_costs::foresight;
use super::policy_rules::Conduct;
use super::precision::Care;
use super::sweep::Place;
use super::timetable::Station;
use super::trial_ahead::TrialAhead;
use crate::error::Result;
use crate::model::{Choice, Firm, Plan, Position, Site};

/// A policy's choice in every state that can follow today's.
pub struct ChoiceTable<'a> {
    pub remaining: TrialAhead<'a>,
    pub laid_out: LaidOut<'a>,
    /// As each period opens: those of the trial, and then of its review.
    layouts: Vec<Layout>,
    /// By row and then by site: for each station, and for each period of review.
    picks: [Vec<Vec<u8>>; 2],
}

impl<'a> ChoiceTable<'a> {
    /// `remaining` is as the firm sees it.
    pub fn new(firm: &'a Firm, remaining: TrialAhead<'a>, conduct: Conduct) -> Result<Self> {
        let laid_out = LaidOut::new(firm, &remaining, None, Needs { extra_channels: 0, whole: true }, true)?;
        let [trial, review] = remaining.periods();
        let mut picks = [laid_out.stations.len(), review].map(|places| vec![Vec::new(); places]);
        run(&remaining, &laid_out, conduct, 1, |place, layout, values| {
            let (picks, rows) = match place {
                Place::Station(station) => (&mut picks[0][station], laid_out.lattice().layer(station).rows()),
                Place::Review(period) => (&mut picks[1][period], 2),
            };
            let notes = (0..rows).flat_map(|row| &values.row(row)[layout.width..2 * layout.width]);
            *picks = notes.map(|&pick| pick as u8).collect();
        });
        let layouts = (0..trial + review).map(|period| laid_out.sites.layout(period)).collect();
        Ok(Self { remaining, laid_out, layouts, picks })
    }

    /// Of a firm that knows whether and when the product launches. All its choices are `in_review`.
    pub fn with_foresight(plan: &'a Plan, at: &Position, longest: u32) -> Result<Self> {
        let remaining = TrialAhead::new(&plan.protocol, &foresight(at, true, longest + 1), Care::Auto)?;
        Self::new(&plan.firm, remaining, Conduct::OPTIMAL)
    }

    pub fn stations(&self) -> &[Station] {
        &self.laid_out.stations
    }

    /// The choice at a station after these results, and the chance of passing.
    pub fn look_up(&self, station: usize, results: Results, site: &Site) -> (Choice, f64) {
        let row = self.laid_out.row(&self.remaining, station, results);
        let choice = self.pick(&self.picks[0][station], self.stations()[station].period, row, site);
        (choice, self.laid_out.lattice().layer(station).chances[row].pass)
    }

    /// The choice with `left` periods to the horizon, once the trial has ended.
    pub fn in_review(&self, left: usize, passed: bool, site: &Site) -> Choice {
        self.pick(&self.picks[1][self.picks[1].len() - left], self.layouts.len() - left, passed.into(), site)
    }

    fn pick(&self, picks: &[u8], period: usize, row: usize, site: &Site) -> Choice {
        let layout = &self.layouts[period];
        usize::from(picks[row * layout.width + self.laid_out.sites.column(layout, site)]).checked_sub(1)
    }
}
