//! What a course of action is expected to cost, by recursion.

use serde::Serialize;

use super::arrivals::{Arrivals, share_out};
use super::evaluate::{launch_chances, run};
use super::evidence::Needs;
use super::evidence::blind::hazards;
use super::horizon;
use super::laid_out::LaidOut;
use super::policy_rules::Conduct;
use super::precision::Care;
use super::sweep::Place;
use super::trial_ahead::TrialAhead;
use crate::error::Result;
use crate::model::{Chance, Counts, Firm, Plan, Position};

/// What a policy is expected to cost, under the true Bayesian law.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// The chance that the trial passes and the product is approved.
    pub launch_probability: f64,
    /// The expected discounted cost.
    pub expected_cost: f64,
    /// The expected discounted delay penalty, given a launch. `None` if there can be none.
    pub penalty_given_launch: Option<f64>,
    /// The expected discounted spend, given no launch. `None` if a launch is certain.
    pub spend_given_no_launch: Option<f64>,
    /// Whether the figures come from a grid and not from the exact recursion.
    pub approximate: bool,
}

/// Discounted sums that a course of action is expected to come to.
#[derive(Clone, Copy, Default)]
pub struct Outlay {
    pub cost: f64,
    pub penalty: f64,
    /// What is spent on a product that does not launch.
    pub waste: f64,
}

impl Measures {
    pub(crate) fn new(at: &Position, chance: Chance, outlay: Outlay, approximate: bool) -> Self {
        let Chance { pass: launch, fail: no_launch } = launch_chances(at, chance);
        Self {
            launch_probability: launch,
            expected_cost: outlay.cost,
            penalty_given_launch: (launch > 0.0).then_some(outlay.penalty / launch),
            spend_given_no_launch: (launch < 1.0).then_some(outlay.waste / no_launch),
            approximate,
        }
    }
}

fn at_horizon(firm: &Firm, at: &Position, launch: f64) -> Outlay {
    let (cost, penalty) = horizon::expected(firm, &at.site, launch);
    Outlay { cost, penalty, waste: 0.0 }
}

pub fn measure_conduct(plan: &Plan, at: &Position, conduct: Conduct, care: Care) -> Result<Measures> {
    let Plan { protocol, firm } = plan;
    let remaining = TrialAhead::new(protocol, at, care)?;
    if at.left == 0 {
        let outlay = at_horizon(firm, at, remaining.chance.pass * at.approval);
        return Ok(Measures::new(at, remaining.chance, outlay, false));
    }
    let is_blind = matches!(conduct, Conduct::Blind | Conduct::NeverUnblinded);
    let remaining = if is_blind { remaining.blinded() } else { remaining };
    let is_mistaken = matches!(conduct, Conduct::NoLearning | Conduct::NeverUnblinded);
    let believed = is_mistaken.then(|| TrialAhead::seen_by(protocol, at, care, conduct)).transpose()?;
    let (evaluation, mut outlay) = (Evaluation::new(firm, &remaining, believed.as_ref())?, Outlay::default());
    evaluation.run(conduct, |place, read| {
        if let Place::Station(0) = place {
            outlay = read(evaluation.laid_out.root());
        }
    });
    Ok(Measures::new(at, remaining.chance, outlay, evaluation.laid_out.is_grid() || remaining.is_estimated))
}

/// The position of a firm that knows whether the product launches, `left` periods from now.
pub fn foresight(at: &Position, launches: bool, left: u32) -> Position {
    Position { passed: Some(launches), approval: 1.0, trial_left: 0, left, forecast: None, ..*at }
}

/// What a firm pays if it knows that there is no launch, and that there is one, after each number
/// of periods up to `longest`. Nothing else changes with time, so the review of one long horizon
/// gives them all.
pub fn with_foresight(plan: &Plan, at: &Position, longest: u32) -> Result<Vec<[Outlay; 2]>> {
    let Plan { protocol, firm } = plan;
    let mut outlays = vec![[0.0, 1.0].map(|launch| at_horizon(firm, at, launch))];
    let remaining = TrialAhead::new(protocol, &foresight(at, true, longest + 1), Care::Auto)?;
    Evaluation::new(firm, &remaining, None)?.run(Conduct::OPTIMAL, |place, read| {
        if let Place::Review(_) = place {
            outlays.push([0, 1].map(read));
        }
    });
    Ok(outlays)
}

/// The expected cost in the pooled view, if the firm saw all the data today and from then on.
pub fn cost_if_unblinded(plan: &Plan, at: &Position, care: Care) -> Result<f64> {
    let Plan { protocol, firm } = plan;
    let mut open = protocol.clone();
    open.design.is_pooled = false;
    let (pooled, mut at) = (TrialAhead::new(protocol, at, care)?, *at);
    if at.overrun_look(protocol).is_some() {
        return cost_by_verdict(plan, &pooled, care);
    }
    let (tests, over) = (at.tests(protocol), protocol.design.looks_over(&at.held, at.known()));
    let sizes = share_out(protocol.design.sizes, tests[tests.len() - 1].at);
    let (today, looks) = (share_out(sizes, at.known()), &tests[over..tests.len() - 1]);
    let (unseen, looks) =
        ([0, 1].map(|arm| sizes[arm] - today[arm]), looks.iter().map(|look| look.at - at.known()));
    let arrivals = Arrivals::of(&at, unseen, &looks.collect::<Vec<_>>());
    at.summary.information =
        protocol.design.scored().map_or(0.0, |it| it.unit(&at.summary) * f64::from(at.known()));
    let remaining =
        TrialAhead { protocol: &open, at, arrivals, ..pooled }.retold(&[today], &tests[..over], at.site);
    let (evaluation, mut cost) = (Evaluation::new(firm, &remaining, None)?, 0.0);
    let (laid_out, lattice) = (&evaluation.laid_out, evaluation.laid_out.lattice());
    let masses = lattice.reach(laid_out.root());
    evaluation.run(Conduct::OPTIMAL, |place, read| match place {
        Place::Station(station) if laid_out.stations[station].period == 1 => {
            let masses = &masses[lattice.of_station[station]];
            let weighed = masses.iter().enumerate().map(|(row, mass)| mass * read(row).cost);
            cost = weighed.sum::<f64>() / masses.iter().sum::<f64>();
        }
        _ => {}
    });
    Ok(cost)
}

/// The same while a look is due that saw fewer outcomes than there are. The data would tell its verdict.
fn cost_by_verdict(plan: &Plan, pooled: &TrialAhead, care: Care) -> Result<f64> {
    let (at, [fails, goes_on, passes]) = (&pooled.at, hazards(&pooled.stops, 0));
    let over = pooled.protocol.design.looks_over(&at.held, at.known());
    let held = at.tests(pooled.protocol)[..=over].iter().map(|test| test.at).collect();
    let mut open = plan.clone();
    open.protocol.design.is_pooled = false;
    let stopping = |counts: Counts| {
        let at = Position { counts: [counts, Counts::default()], summary: Default::default(), ..*at };
        measure_conduct(&open, &at, Conduct::OPTIMAL, care).map(|measures| measures.expected_cost)
    };
    let mut cost = 0.0;
    for (chance, counts) in [(fails, Counts::new(0, at.known())), (passes, Counts::new(at.known(), 0))] {
        cost += if chance > 0.0 { chance * stopping(counts)? } else { 0.0 };
    }
    if goes_on > 1e-12 {
        cost += goes_on * cost_if_unblinded(plan, &Position { held, ..*at }, care)?;
    }
    Ok(cost)
}

/// A trial ahead that is ready to be measured.
struct Evaluation<'a> {
    remaining: &'a TrialAhead<'a>,
    laid_out: LaidOut<'a>,
    channels: usize,
}

impl<'a> Evaluation<'a> {
    fn new(firm: &'a Firm, remaining: &'a TrialAhead<'a>, believed: Option<&TrialAhead>) -> Result<Self> {
        let channels = 3 + usize::from(believed.is_some());
        let laid_out = LaidOut::new(
            firm,
            remaining,
            believed,
            Needs { extra_channels: channels - 1, whole: false },
            true,
        )?;
        Ok(Self { remaining, laid_out, channels })
    }

    /// Shows `each` every place where the firm chooses, with what any row there comes to from today's site.
    fn run(&self, conduct: Conduct, mut each: impl FnMut(Place, &dyn Fn(usize) -> Outlay)) {
        run(self.remaining, &self.laid_out, conduct, self.channels, |place, layout, values| {
            let column = self.laid_out.sites.column(layout, &self.remaining.at.site);
            each(place, &|row| {
                let [cost, penalty, waste] = [if self.channels > 3 { 3 } else { 0 }, 1, 2]
                    .map(|channel| values.row(row)[channel * layout.width + column]);
                Outlay { cost, penalty, waste }
            });
        });
    }
}
