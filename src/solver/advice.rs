//! One solve: what each choice would cost today, and which to make.

use std::array::from_fn;

use pulp::Arch;

use super::built_states::Layout;
use super::evidence::Needs;
use super::horizon::{self, Launch};
use super::kernel::Choices;
use super::laid_out::LaidOut;
use super::limits;
use super::policy_rules::{ByChoice, Conduct, Situation, cheapest, slot};
use super::precision::Care;
use super::solution::{Action, Alternative, Prospect, Recommendation, Solution};
use super::sweep::{Decide, Place, Turn};
use super::trial_ahead::{Evidence, TrialAhead};
use crate::error::Result;
use crate::model::{Bound, Choice, Firm, Look, Plan, Position, Protocol};

/// A solution, with what the other layers need beside it.
#[derive(Clone, Debug)]
pub struct Solved {
    pub solution: Solution,
    pub choice: Choice,
    costs: ByChoice<f64>,
    pub effort: f64,
}

impl Solved {
    /// The care for a search that repeats this solve dozens of times.
    pub fn for_a_search(&self, protocol: &Protocol, at: &Position) -> Care {
        let is_slow = self.effort > 6e8 && suits_a_grid(protocol, at);
        if self.solution.approximate || is_slow { Care::Rough } else { Care::Auto }
    }

    pub fn allows_a_search(&self) -> bool {
        limits::allows_a_search(self.effort)
    }

    /// The expected cost of a choice, even of one that the review schedule rules out.
    pub fn cost_of(&self, choice: Choice) -> f64 {
        self.costs[slot(choice)]
    }
}

fn suits_a_grid(protocol: &Protocol, at: &Position) -> bool {
    at.missing(protocol).iter().sum::<u32>() >= 200
}

pub fn advise(plan: &Plan, at: &Position, care: impl Into<Care>) -> Result<Solved> {
    advise_firm(&plan.firm, &plan.protocol, at, care.into())
}

fn advise_firm(firm: &Firm, protocol: &Protocol, at: &Position, care: Care) -> Result<Solved> {
    let solve =
        |at: &Position| advise_as(firm, TrialAhead::new(protocol, at, care)?, Conduct::advised(protocol));
    let (mut solved, simplified_dates) = limits::simplifying_dates(at, solve)?;
    solved.solution.simplified_dates = simplified_dates;
    Ok(solved)
}

/// An uncertain date is itself modelled less finely than a grid errs. So there a grid's advice stands,
/// unless the call is so close that its error could turn it.
fn advise_as(firm: &Firm, remaining: TrialAhead, conduct: Conduct) -> Result<Solved> {
    const CLOSE: f64 = 5e-3;
    let TrialAhead { protocol, at, care, .. } = remaining;
    let is_counted = matches!(remaining.evidence, Evidence::Counts(_));
    if care == Care::Auto && is_counted && at.forecast.is_some() && suits_a_grid(protocol, &at) {
        let solved = solve(firm, &TrialAhead { care: Care::Brisk, ..remaining.clone() }, conduct)?;
        let Solution { options, expected_cost, approximate, .. } = &solved.solution;
        let is_near =
            |option: &&Alternative| option.expected_cost - expected_cost < CLOSE * expected_cost.abs();
        if !approximate || options.iter().filter(is_near).count() < 2 {
            return Ok(solved);
        }
    }
    solve(firm, &remaining, conduct)
}

/// The predictive probability that the trial passes, with no solve.
pub fn success_probability(protocol: &Protocol, at: &Position) -> Result<f64> {
    // Only a look's share of each arm depends on the periods.
    let is_timeless = protocol.design.looks.is_empty() || protocol.design.counted().is_none();
    let at = if is_timeless { Position { trial_left: 0, forecast: None, ..*at } } else { *at };
    Ok(limits::simplifying_dates(&at, |at| TrialAhead::new(protocol, at, Care::Auto))?.0.chance.pass)
}

/// What a policy does in this period. It solves only if its rule leaves a choice.
pub fn choose(plan: &Plan, at: &Position, conduct: Conduct) -> Result<Choice> {
    let conduct = conduct.in_force(0, at.trial_left as usize);
    let solve = |at: &Position| {
        let remaining = TrialAhead::seen_by(&plan.protocol, at, Care::Auto, conduct)?;
        match forced(&plan.firm, &remaining, conduct) {
            Some(choice) => Ok(choice),
            None => Ok(advise_as(&plan.firm, remaining, conduct)?.choice),
        }
    };
    Ok(limits::simplifying_dates(at, solve)?.0)
}

fn forced(firm: &Firm, TrialAhead { at, chance, .. }: &TrialAhead, conduct: Conduct) -> Option<Choice> {
    conduct.in_force(0, at.trial_left as usize).forced(&Situation {
        period: at.elapsed,
        periods_left: at.left,
        chance: chance.pass,
        carrying_on: at.standing.unwrap_or(at.site.carrying_on(firm)),
        work_left: from_fn(|i| if i < firm.projects.len() { at.site.work_left(firm, i) } else { 0 }),
    })
}

fn solve(firm: &Firm, remaining: &TrialAhead, conduct: Conduct) -> Result<Solved> {
    let site = &remaining.at.site;
    let (mut costs, mut effort, mut approximate) = ([f64::INFINITY; 4], 0.0, false);
    let forced = forced(firm, remaining, conduct);
    let (choice, expected_cost) = if remaining.at.left == 0 {
        let (launch, chance) = (Launch::best(firm, site), remaining.chance.pass * remaining.at.approval);
        let choice = if chance == 1.0 || !remaining.can_launch {
            (launch.delay > 0 && remaining.can_launch).then_some(launch.project)
        } else {
            advise_firm(firm, remaining.protocol, &remaining.at.undecided(), remaining.care)?.choice
        };
        (choice, horizon::expected(firm, site, chance).0)
    } else {
        let is_bound = matches!(conduct, Conduct::NoPause | Conduct::Every(2..));
        let laid_out = LaidOut::new(firm, remaining, None, Needs::default(), is_bound)?;
        costs = choice_costs(remaining, conduct, &laid_out);
        (effort, approximate) = (laid_out.effort(), laid_out.is_grid());
        // With free work or full salvage, going on for nothing would tie with stopping.
        let carrying_on = site.carrying_on(firm).filter(|_| remaining.can_launch);
        let choice = forced.unwrap_or_else(|| cheapest(&costs, carrying_on));
        (choice, costs[slot(choice)])
    };
    let action = if choice.is_none() && !remaining.can_launch {
        Action::Abandon
    } else {
        Action::of(firm, site, choice)
    };
    let options = (0..costs.len())
        .map(|slot| (slot.checked_sub(1), costs[slot]))
        .filter(|&(option, cost)| cost.is_finite() && forced.is_none_or(|forced| forced == option))
        .map(|(option, expected_cost)| Alternative { project: firm.name_of(option), expected_cost })
        .collect();
    let recommendation = Recommendation { action, project: firm.name_of(choice) };
    let solution = Solution {
        success_probability: remaining.chance.pass,
        expected_cost,
        recommendation,
        options,
        approximate: approximate || remaining.is_estimated,
        simplified_dates: false,
        looks: prospects(remaining),
    };
    Ok(Solved { solution, choice, costs, effort })
}

fn prospects(TrialAhead { at, tests, stops, arrivals, .. }: &TrialAhead) -> Vec<Prospect> {
    // The readout is expected where the position has it.
    let last = (at.elapsed + at.trial_left).saturating_sub(1);
    let prospect = |(i, test): (usize, &Look)| Prospect {
        at: test.at,
        period: if i + 1 == tests.len() { last } else { last.min(at.elapsed + arrivals.median(i) as u32) },
        efficacy_z: test.efficacy.and_then(Bound::z),
        passes: stops[i].pass.min(1.0),
        fails: stops[i].fail.min(1.0),
    };
    tests.iter().enumerate().filter(|_| at.passed.is_none()).map(prospect).collect()
}

fn choice_costs(remaining: &TrialAhead, conduct: Conduct, laid_out: &LaidOut) -> ByChoice<f64> {
    let (firm, at, sites, arch) = (laid_out.firm, &remaining.at, &laid_out.sites, Arch::new());
    let turn = |period: usize, now: &Layout, next: &Layout| {
        // Today's choices are priced one by one, so this step only averages.
        if period == 0 {
            let average: Box<Decide> = Box::new(|_, later, out| {
                out.iter_mut().zip(0..).for_each(|(out, column)| *out = later.at(column))
            });
            return Turn { width: next.width, decide: average };
        }
        let choices = Choices::new(firm, sites, now, next);
        let freedom = conduct.in_force(period, remaining.ruled_periods()).freedom(at.elapsed + period as u32);
        Turn {
            width: now.width,
            decide: Box::new(move |_, later, out| choices.minimise(arch, freedom, later, out)),
        }
    };
    let horizon = |layout: &Layout| horizon::rows(firm, at.approval, sites, layout, &[|cost, _| cost]);
    let (next, mut later) = (sites.layout(1), Vec::new());
    laid_out.sweep(remaining, 1, 0).run(horizon, turn, |place, _, values| {
        if let Place::Station(0) = place {
            later = values.row(laid_out.root())[..next.width].to_vec();
        }
    });
    from_fn(|slot| {
        let choice = slot.checked_sub(1);
        let outlay = match choice.map(|i| (firm.projects.get(i), i)) {
            None => 0.0,
            Some((None, _)) => return f64::INFINITY,
            Some((Some(project), i)) => {
                project.next_cost(at.site.built[i])
                    + if at.site.active == choice { 0.0 } else { project.setup }
            }
        };
        outlay + later[sites.column(&next, &at.site.after(firm, choice))]
    })
}
