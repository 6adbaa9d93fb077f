//! The trial ahead, laid out for the sweep: the lattice that suits it, and the way from results to rows.

use super::built_states::SiteGrid;
use super::evidence::axis::Axis;
use super::evidence::counts_ahead::CountsAhead;
use super::evidence::counts_as_score::{Margin, fitted_bounds};
use super::evidence::grid::{self, Motion, Walk};
use super::evidence::unlearned::Unlearned;
use super::evidence::{Needs, blind, counts};
use super::lattice::Lattice;
use super::limits;
use super::precision::Care;
use super::size_meter::{MOST_EFFORT, Meter, QUICK};
use super::sweep::Sweep;
use super::timetable::{Station, timetable};
use super::trial_ahead::{Evidence, TrialAhead};
use crate::error::Result;
use crate::model::Firm;
use crate::model::walk::Bounds;

/// The results since today.
#[derive(Clone, Copy, Default)]
pub struct Results {
    pub successes: [u32; 2],
    /// The whole score, with what it was today.
    pub score: f64,
}

/// What a lattice's rows stand for.
enum Rows {
    Counts,
    Verdicts,
    /// One axis for each station.
    Score(Vec<Axis>),
    Margin(Vec<Axis>, Margin),
}

struct Built {
    lattice: Lattice,
    rows: Rows,
    effort: f64,
    most_cells: usize,
}

pub struct LaidOut<'a> {
    pub firm: &'a Firm,
    pub stations: Vec<Station>,
    pub sites: SiteGrid<'a>,
    built: Built,
}

impl<'a> LaidOut<'a> {
    /// `believed` is the trial as the firm sees it, if it is mistaken. `remember` is as for `SiteGrid`.
    pub fn new(
        firm: &'a Firm,
        remaining: &TrialAhead,
        believed: Option<&TrialAhead>,
        needs: Needs,
        remember: bool,
    ) -> Result<Self> {
        let (TrialAhead { protocol, at, care, .. }, periods) = (remaining, remaining.periods().iter().sum());
        let too_large = || {
            let is_counted = matches!(remaining.evidence, Evidence::Counts(_));
            limits::too_large(protocol, Some(firm), at, *care == Care::Exact && is_counted, needs.whole)
        };
        let sites = SiteGrid::new(firm, at.site, periods, remaining.head_start, remember);
        let (widths, stations) =
            (sites.widths(periods).ok_or_else(too_large)?, timetable(&remaining.arrivals));
        let built = LatticeBuilder { remaining, believed, needs, stations: &stations, widths }
            .build()
            .ok_or_else(too_large)?;
        Ok(Self { firm, stations, sites, built })
    }

    pub fn lattice(&self) -> &Lattice {
        &self.built.lattice
    }

    /// Multiply-adds in one sweep, roughly.
    pub fn effort(&self) -> f64 {
        self.built.effort
    }

    pub fn axis(&self, station: usize) -> Option<&Axis> {
        match &self.built.rows {
            Rows::Score(axes) | Rows::Margin(axes, _) => Some(&axes[station]),
            Rows::Counts | Rows::Verdicts => None,
        }
    }

    pub fn is_grid(&self) -> bool {
        self.axis(0).is_some()
    }

    pub fn sweep(&self, remaining: &TrialAhead, channels: usize, notes: usize) -> Sweep<'_> {
        let (lattice, discount, most_cells) = (self.lattice(), self.firm.discount, self.built.most_cells);
        Sweep {
            lattice,
            sites: &self.sites,
            discount,
            periods: remaining.periods(),
            channels,
            notes,
            most_cells,
        }
    }

    /// Today's row.
    pub fn root(&self) -> usize {
        self.lattice().layer(0).line(0).row((!matches!(self.built.rows, Rows::Counts)).into())
    }

    /// The row of a station for these results, with which the trial goes on.
    pub fn row(&self, remaining: &TrialAhead, station: usize, results: Results) -> usize {
        let Station { known, over, .. } = self.stations[station];
        let [x, y] = match (&self.built.rows, &remaining.evidence) {
            (Rows::Counts, _) => results.successes,
            (Rows::Score(axes), _) => [axes[station].node(results.score), 0],
            (Rows::Margin(axes, margin), Evidence::Counts(counts_ahead)) => {
                let node = axes[station].node(margin.score_of(counts_ahead, known, results.successes));
                // Right after a look the axis ends on its bounds, which the counts only nearly share.
                let follows_look =
                    over > 0 && counts_ahead.tests[over - 1] == known && axes[station].count > 0;
                [if follows_look { node.clamp(1, axes[station].count) } else { node }, 0]
            }
            _ => [1, 0],
        };
        self.lattice().layer(station).line(y).row(x)
    }
}

struct LatticeBuilder<'a> {
    remaining: &'a TrialAhead<'a>,
    believed: Option<&'a TrialAhead<'a>>,
    needs: Needs,
    stations: &'a [Station],
    widths: Vec<usize>,
}

impl LatticeBuilder<'_> {
    fn build(&self) -> Option<Built> {
        let (remaining, believed) = (self.remaining, self.believed.map(|it| &it.evidence));
        match &remaining.evidence {
            Evidence::Counts(counts_ahead) if counts_ahead.unseen() != [0, 0] => self.counts(counts_ahead),
            Evidence::Score(score_ahead) if remaining.arrivals.unseen() != [0, 0] => {
                let other = if let Some(Evidence::Score(other)) = believed { Some(other) } else { None };
                let (truth, belief) = (
                    |[n, _]: [u32; 2]| score_ahead.strands(n),
                    |[n, _]: [u32; 2]| other.unwrap_or(score_ahead).strands(n),
                );
                self.grid(
                    &[&truth as Walk, &belief][..1 + usize::from(other.is_some())],
                    &score_ahead.bounds,
                    Rows::Score,
                )
            }
            _ => self.metered(MOST_EFFORT, |meter| {
                let believed = self.believed.map(|it| &it.stops[..]);
                Some((blind::build(self.stations, &remaining.stops, believed, meter)?, Rows::Verdicts))
            }),
        }
    }

    fn counts(&self, counts_ahead: &CountsAhead) -> Option<Built> {
        let remaining = self.remaining;
        let believed = self
            .believed
            .and_then(|it| if let Evidence::Counts(it) = &it.evidence { Some(&it.beliefs) } else { None });
        let may_be_exact = !matches!(remaining.care, Care::Grid | Care::Rough)
            && !remaining.is_estimated
            && counts::foresee(counts_ahead, self.stations, remaining.chance, self.meter(MOST_EFFORT))
                .is_some();
        let exact = |limit: f64| {
            let build = |meter: &mut Meter| {
                counts::build(counts_ahead, believed, self.stations, remaining.chance, self.needs, meter)
            };
            self.metered(limit, |meter| Some((may_be_exact.then(|| build(meter))??, Rows::Counts)))
        };
        let grid = || match believed {
            Some(beliefs) => {
                let walk = Unlearned::new(counts_ahead, beliefs.each_ref().map(|belief| belief.mean()));
                let (truth, belief) =
                    (|known| walk.true_strands(known), |known| walk.believed_strands(known));
                self.grid(
                    &[&truth, &belief],
                    &fitted_bounds(&counts_ahead.tests, &truth, &remaining.stops),
                    Rows::Score,
                )
            }
            None => {
                let margin = Margin::new(counts_ahead);
                let walk = |known| margin.strands(known);
                let bounds = fitted_bounds(&counts_ahead.tests, &walk, &remaining.stops);
                self.grid(&[&walk], &bounds, |axes| Rows::Margin(axes, margin.clone()))
            }
        };
        match remaining.care {
            Care::Exact => exact(MOST_EFFORT),
            Care::Grid | Care::Rough => grid(),
            // Where construction is what makes the solve large, a grid saves too little.
            Care::Auto | Care::Brisk => {
                let (quick, worth) =
                    if remaining.care == Care::Auto { (QUICK, 16.0) } else { (QUICK / 16.0, 2.0) };
                exact(quick).or_else(|| match grid() {
                    Some(grid) if grid.effort * worth < quick => Some(grid),
                    Some(grid) => exact((grid.effort * worth).min(MOST_EFFORT)).or(Some(grid)),
                    None => exact(MOST_EFFORT),
                })
            }
        }
    }

    fn grid(&self, walks: &[Walk], bounds: &[Bounds], rows: impl FnOnce(Vec<Axis>) -> Rows) -> Option<Built> {
        let TrialAhead { arrivals, chance, care, .. } = self.remaining;
        let motion = Motion { walks, tests: &arrivals.tests, bounds, chance: *chance };
        self.metered(MOST_EFFORT, |meter| {
            grid::build(&motion, self.stations, *care, self.needs, meter)
                .map(|(lattice, axes)| (lattice, rows(axes)))
        })
    }

    fn meter(&self, limit: f64) -> Meter<'_> {
        // With uncertain dates, the layers on either side of each look are held at once.
        let layers =
            if self.remaining.at.forecast.is_some() { 2 * self.remaining.tests.len().min(4) } else { 2 };
        Meter::new(&self.widths, layers * (self.needs.extra_channels + 1), self.needs.whole, limit)
    }

    fn metered(
        &self,
        limit: f64,
        build: impl FnOnce(&mut Meter) -> Option<(Lattice, Rows)>,
    ) -> Option<Built> {
        let (mut meter, [trial, review]) = (self.meter(limit), self.remaining.periods());
        (trial..trial + review).try_for_each(|period| meter.charge(period, 0, 1))?;
        let (lattice, rows) = build(&mut meter)?;
        Some(Built { lattice, rows, effort: meter.effort, most_cells: meter.most_cells })
    }
}
