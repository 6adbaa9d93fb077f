//! A problem laid out for the sweep: the lattice that suits it, and the way from results to rows.

use super::evidence::axis::Axis;
use super::evidence::counts_ahead::Tally;
use super::evidence::grid::{self, Course, Walk};
use super::evidence::margin::{Margin, fitted_bounds};
use super::evidence::unlearned::Unlearned;
use super::evidence::{Needs, blind, counts};
use super::lattice::Lattice;
use super::limits;
use super::precision::Care;
use super::site::Work;
use super::size_meter::{MOST_EFFORT, Meter, QUICK};
use super::sweep::Sweep;
use super::timetable::{Station, timetable};
use super::trial_ahead::{Evidence, Problem};
use crate::error::Result;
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

pub struct Prepared<'a> {
    pub stations: Vec<Station>,
    pub work: Work<'a>,
    built: Built,
}

impl<'a> Prepared<'a> {
    /// `believed` is the problem as the firm sees it, if it is mistaken. `remember` is as for `Work`.
    pub fn new(
        problem: &Problem<'a>,
        believed: Option<&Problem>,
        needs: Needs,
        remember: bool,
    ) -> Result<Self> {
        let (Problem { plan, at, care, .. }, periods) = (problem, problem.periods().iter().sum());
        let too_large = || {
            let is_counted = matches!(problem.evidence, Evidence::Counts(_));
            limits::too_large(plan, at, *care == Care::Exact && is_counted, needs.whole)
        };
        let work = Work::new(plan, at.site, periods, problem.head_start, remember);
        let (widths, stations) = (work.widths(periods).ok_or_else(too_large)?, timetable(&problem.arrivals));
        let built = Builder { problem, believed, needs, stations: &stations, widths }
            .build()
            .ok_or_else(too_large)?;
        Ok(Self { stations, work, built })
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

    pub fn sweep(&self, problem: &Problem, channels: usize, notes: usize) -> Sweep<'_> {
        let (lattice, discount, most_cells) = (self.lattice(), problem.plan.discount, self.built.most_cells);
        Sweep { lattice, work: &self.work, discount, periods: problem.periods(), channels, notes, most_cells }
    }

    /// Today's row.
    pub fn root(&self) -> usize {
        self.lattice().layer(0).line(0).row((!matches!(self.built.rows, Rows::Counts)).into())
    }

    /// The row of a station for these results, with which the trial goes on.
    pub fn row(&self, problem: &Problem, station: usize, results: Results) -> usize {
        let Station { known, over, .. } = self.stations[station];
        let [x, y] = match (&self.built.rows, &problem.evidence) {
            (Rows::Counts, _) => results.successes,
            (Rows::Score(axes), _) => [axes[station].node(results.score), 0],
            (Rows::Margin(axes, margin), Evidence::Counts(tally)) => {
                let node = axes[station].node(margin.score_of(tally, known, results.successes));
                // Right after a look the axis ends on its bounds, which the counts only nearly share.
                let follows_look = over > 0 && tally.tests[over - 1] == known && axes[station].count > 0;
                [if follows_look { node.clamp(1, axes[station].count) } else { node }, 0]
            }
            _ => [1, 0],
        };
        self.lattice().layer(station).line(y).row(x)
    }
}

struct Builder<'a> {
    problem: &'a Problem<'a>,
    believed: Option<&'a Problem<'a>>,
    needs: Needs,
    stations: &'a [Station],
    widths: Vec<usize>,
}

impl Builder<'_> {
    fn build(&self) -> Option<Built> {
        let (problem, believed) = (self.problem, self.believed.map(|it| &it.evidence));
        match &problem.evidence {
            Evidence::Counts(tally) if tally.unseen() != [0, 0] => self.counts(tally),
            Evidence::Score(gauge) if problem.arrivals.unseen() != [0, 0] => {
                let other = if let Some(Evidence::Score(other)) = believed { Some(other) } else { None };
                let (truth, belief) = (
                    |[n, _]: [u32; 2]| gauge.strands(n),
                    |[n, _]: [u32; 2]| other.unwrap_or(gauge).strands(n),
                );
                self.grid(
                    &[&truth as Walk, &belief][..1 + usize::from(other.is_some())],
                    &gauge.bounds,
                    Rows::Score,
                )
            }
            _ => self.metered(MOST_EFFORT, |meter| {
                let believed = self.believed.map(|it| &it.stops[..]);
                Some((blind::build(self.stations, &problem.stops, believed, meter)?, Rows::Verdicts))
            }),
        }
    }

    fn counts(&self, tally: &Tally) -> Option<Built> {
        let problem = self.problem;
        let believed = self
            .believed
            .and_then(|it| if let Evidence::Counts(it) = &it.evidence { Some(&it.beliefs) } else { None });
        let may_be_exact = !matches!(problem.care, Care::Grid | Care::Rough)
            && !problem.is_estimated
            && counts::foresee(tally, self.stations, problem.chance, self.meter(MOST_EFFORT)).is_some();
        let exact = |limit: f64| {
            let build = |meter: &mut Meter| {
                counts::build(tally, believed, self.stations, problem.chance, self.needs, meter)
            };
            self.metered(limit, |meter| Some((may_be_exact.then(|| build(meter))??, Rows::Counts)))
        };
        let grid = || match believed {
            Some(beliefs) => {
                let walk = Unlearned::new(tally, beliefs.each_ref().map(|belief| belief.mean()));
                let (truth, belief) =
                    (|known| walk.true_strands(known), |known| walk.believed_strands(known));
                self.grid(
                    &[&truth, &belief],
                    &fitted_bounds(&tally.tests, &truth, &problem.stops),
                    Rows::Score,
                )
            }
            None => {
                let margin = Margin::new(tally);
                let walk = |known| margin.strands(known);
                let bounds = fitted_bounds(&tally.tests, &walk, &problem.stops);
                self.grid(&[&walk], &bounds, |axes| Rows::Margin(axes, margin.clone()))
            }
        };
        match problem.care {
            Care::Exact => exact(MOST_EFFORT),
            Care::Grid | Care::Rough => grid(),
            // Where construction is what makes the problem large, a grid saves too little.
            Care::Auto | Care::Brisk => {
                let (quick, worth) =
                    if problem.care == Care::Auto { (QUICK, 16.0) } else { (QUICK / 16.0, 2.0) };
                exact(quick).or_else(|| match grid() {
                    Some(grid) if grid.effort * worth < quick => Some(grid),
                    Some(grid) => exact((grid.effort * worth).min(MOST_EFFORT)).or(Some(grid)),
                    None => exact(MOST_EFFORT),
                })
            }
        }
    }

    fn grid(&self, walks: &[Walk], bounds: &[Bounds], rows: impl FnOnce(Vec<Axis>) -> Rows) -> Option<Built> {
        let Problem { arrivals, chance, care, .. } = self.problem;
        let course = Course { walks, tests: &arrivals.tests, bounds, chance: *chance };
        self.metered(MOST_EFFORT, |meter| {
            grid::build(&course, self.stations, *care, self.needs, meter)
                .map(|(lattice, axes)| (lattice, rows(axes)))
        })
    }

    fn meter(&self, limit: f64) -> Meter<'_> {
        // With uncertain dates, the layers on either side of each look are held at once.
        let layers = if self.problem.at.forecast.is_some() { 2 * self.problem.tests.len().min(4) } else { 2 };
        Meter::new(&self.widths, layers * (self.needs.extra_channels + 1), self.needs.whole, limit)
    }

    fn metered(
        &self,
        limit: f64,
        build: impl FnOnce(&mut Meter) -> Option<(Lattice, Rows)>,
    ) -> Option<Built> {
        let (mut meter, [trial, review]) = (self.meter(limit), self.problem.periods());
        (trial..trial + review).try_for_each(|period| meter.charge(period, 0, 1))?;
        let (lattice, rows) = build(&mut meter)?;
        Some(Built { lattice, rows, effort: meter.effort, most_cells: meter.most_cells })
    }
}
