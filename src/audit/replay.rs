//! One policy, with a site of its own, walked along the timeline.

use rayon::prelude::*;
use serde::Serialize;

use super::actual_work::ActualPeriod;
use super::amended_costs::AmendedCosts;
use super::hindsight;
use super::opening::Opening;
use super::timeline::Timeline;
use crate::analysis::{self, BlindPrice, CostsPaid, Policy};
use crate::error::Result;
use crate::model::{Choice, Plan, Position, Site};
use crate::solver::limits::simplifying_dates;
use crate::solver::{self, Care, Conduct, Precision, TrialAhead};

/// What a policy did and paid. Money is discounted to the trial's start.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Course {
    pub policy: String,
    /// In all, or so far if the trial still runs.
    pub cost: f64,
    pub expected_to_come: Option<f64>,
    /// Against hindsight, with any cost to come counted on both sides.
    pub regret: f64,
    pub expected_at_outset: f64,
    pub spend: f64,
    pub setup: f64,
    pub penalty: f64,
    pub operating: f64,
    pub salvage: f64,
    pub delay: Option<u32>,
    pub restarts: u32,
    pub choices: Vec<Option<String>>,
    /// The cost after each period.
    #[serde(skip)]
    pub running_cost: Vec<f64>,
    #[serde(skip)]
    pub approximate: bool,
}

impl Course {
    pub fn total(&self) -> f64 {
        self.cost + self.expected_to_come.unwrap_or(0.0)
    }
}

/// A period in which the firm did other than the advice for its own site.
#[derive(Clone, Debug, Serialize)]
pub struct Departure {
    pub period: u32,
    pub advised: Option<String>,
    pub actual: Option<String>,
    /// What it added to the expected cost, on what was known then.
    pub expected_cost: f64,
    pub reason: Option<String>,
}

fn first_site(timeline: &Timeline) -> Site {
    let mut costs = AmendedCosts::new(&timeline.outset().plan);
    costs.open(timeline.outset());
    costs.paid.site
}

/// Makes each period's choice by `decide`, which gets its number, and returns the costs so far.
fn walk(
    timeline: &Timeline,
    mut decide: impl FnMut(usize, &Opening, &mut CostsPaid) -> Result<Choice>,
) -> Result<(Course, AmendedCosts)> {
    let (mut course, mut costs) = (Course::default(), AmendedCosts::new(&timeline.outset().plan));
    for (period, opening) in timeline.closed().iter().enumerate() {
        costs.open(opening);
        let choice = decide(period, opening, &mut costs.paid)?;
        costs.work(choice);
        course.choices.push(opening.plan.firm.name_of(costs.paid.site.active));
        course.running_cost.push(costs.paid.total());
    }
    costs.open(timeline.now());
    Ok((course, costs))
}

/// If the end is known, adds its costs; or else what `conduct` expects to pay from `at` on.
fn close(
    timeline: &Timeline,
    at: &Position,
    conduct: Conduct,
    (course, mut costs): (Course, AmendedCosts),
) -> Result<Course> {
    let (plan, mut expected_to_come) = (&timeline.now().plan, None);
    if let Some(launched) = timeline.launched() {
        costs.paid.factor *= plan.firm.discount.powi(at.planned_left() as i32);
        costs.settle(launched);
    } else {
        let at = Position { site: costs.paid.site, ..*at };
        let (to_come, _) =
            simplifying_dates(&at, |at| solver::measure_conduct(plan, at, conduct, Care::Auto))?;
        expected_to_come = Some(costs.paid.factor * to_come.expected_cost);
    }
    let paid = costs.paid;
    let CostsPaid { spend, setup, penalty, operating, salvage, restarts, launch, .. } = paid;
    let delay = launch.map(|(_, delay)| delay);
    Ok(Course {
        cost: paid.total(),
        expected_to_come,
        spend,
        setup,
        penalty,
        operating,
        salvage,
        delay,
        restarts,
        ..course
    })
}

fn named(timeline: &Timeline, policy: Policy, course: Course) -> Result<Course> {
    let Opening { plan, at, .. } = timeline.outset();
    let at = Position { site: first_site(timeline), ..*at };
    let (expected, is_simplified) =
        simplifying_dates(&at, |at| analysis::measure(plan, at, policy, Precision::Auto))?;
    Ok(Course {
        policy: policy.to_string(),
        expected_at_outset: expected.expected_cost,
        approximate: expected.approximate || is_simplified,
        ..course
    })
}

pub fn policy(timeline: &Timeline, policy: Policy) -> Result<Course> {
    let Opening { plan: first, at, .. } = timeline.outset();
    let at = Position { site: first_site(timeline), ..*at };
    let (first_conduct, _) =
        simplifying_dates(&at, |at| analysis::conduct(first, at, policy, Precision::Auto))?;
    let conduct = |plan: &Plan| match first_conduct {
        Conduct::JustInTime { project, least_chance } => Conduct::JustInTime {
            project: plan.firm.project_index(&first.firm.projects[project].name).unwrap_or(0),
            least_chance,
        },
        Conduct::Blind => Conduct::NeverUnblinded,
        other => other,
    };
    let costs = walk(timeline, |_, Opening { plan, at, .. }, paid| {
        // A firm that builds regardless does not stop each time that the forecast slips.
        let is_committed =
            matches!(first_conduct, Conduct::JustInTime { least_chance: 0.0, .. }) && at.forecast.is_some();
        if let Some(project) = paid.site.carrying_on(&plan.firm).filter(|_| is_committed && at.trial_left > 0)
        {
            return Ok(Some(project));
        }
        solver::choose(plan, &Position { site: paid.site, ..*at }, conduct(plan))
    })?;
    named(timeline, policy, close(timeline, &timeline.now().at, conduct(&timeline.now().plan), costs)?)
}

/// As it was expected at the outset. `courses` have the costs that are already known.
pub fn price_of_the_blind(timeline: &Timeline, courses: &[Course]) -> Result<Option<BlindPrice>> {
    let measured = |policy: Policy| {
        courses.iter().find(|it| it.policy == policy.to_string()).map(|it| it.expected_at_outset)
    };
    let Opening { plan, at, .. } = timeline.outset();
    if measured(Policy::Blind).is_none() {
        return Ok(None);
    }
    let price = |at: &Position| analysis::price_of_the_blind(plan, at, measured, Precision::Auto);
    Ok(simplifying_dates(&Position { site: first_site(timeline), ..*at }, price)?.0)
}

/// The cheapest course for a firm that knows whether the product launches, `left` periods from now.
fn knowing(timeline: &Timeline, launches: bool, left: u32) -> Result<Course> {
    let now = timeline.now();
    let following = |choices: &[Choice]| {
        let costs = walk(timeline, |period, _, _| Ok(choices.get(period).copied().flatten()))?;
        close(timeline, &solver::foresight(&now.at, launches, left), Conduct::OPTIMAL, costs)
    };
    let mut best = following(&[])?;
    if !launches {
        return Ok(best);
    }
    let to_come = if timeline.launched().is_some() { 0 } else { left as usize };
    let later = std::iter::repeat_n(Opening { head_start: Default::default(), ..now.clone() }, to_come);
    let openings: Vec<Opening> = timeline.openings.iter().cloned().chain(later).collect();
    for project in &now.plan.firm.projects {
        solver::limits::check_table(openings.len(), project.periods())?;
        let course = following(&hindsight::choices(&openings, &project.name))?;
        if course.total() < best.total() - 1e-12 * best.total().abs() {
            best = course;
        }
    }
    Ok(best)
}

/// Knows whether and when the product launches. Until that is known, it is the average over all ends.
pub fn hindsight(timeline: &Timeline) -> Result<Course> {
    let Opening { plan, at, .. } = timeline.now();
    if let Some(launched) = timeline.launched() {
        return named(timeline, Policy::Hindsight, knowing(timeline, launched, at.left)?);
    }
    let (remaining, _) = simplifying_dates(at, |at| TrialAhead::new(&plan.protocol, at, Care::Auto))?;
    let ends = remaining.endings().into_iter().flat_map(|(left, chance)| {
        let launch = solver::launch_chances(at, chance);
        [(launch.fail, false, left), (launch.pass, true, left)]
    });
    let ends: Vec<(f64, bool, u32)> = ends.filter(|end| end.0 > 0.0).collect();
    let course =
        |&(chance, launches, left): &(f64, bool, u32)| Ok((chance, knowing(timeline, launches, left)?));
    let courses: Vec<(f64, Course)> = ends.par_iter().map(course).collect::<Result<_>>()?;
    let mean =
        |of: &dyn Fn(&Course) -> f64| courses.iter().map(|(chance, course)| chance * of(course)).sum::<f64>();
    // Its choices are those for the likeliest end on the likelier side.
    let is_launch_likely = remaining.chance.pass * at.approval >= 0.5;
    let side =
        courses.iter().zip(&ends).filter(|(_, end)| end.1 == is_launch_likely).map(|(course, _)| course);
    let likeliest =
        side.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, course)| course.clone()).unwrap_or_default();
    let course = Course {
        cost: mean(&|it| it.cost),
        expected_to_come: Some(mean(&|it| it.expected_to_come.unwrap_or(0.0))),
        spend: mean(&|it| it.spend),
        setup: mean(&|it| it.setup),
        running_cost: (0..timeline.closed().len())
            .map(|period| mean(&|it| it.running_cost[period]))
            .collect(),
        ..likeliest
    };
    named(timeline, Policy::Hindsight, course)
}

/// What the firm reported. It is expected to cost what the advice is, plus its departures.
pub fn actual(timeline: &Timeline) -> Result<Option<(Course, Vec<Departure>)>> {
    let Some(actual_periods) = &timeline.actual_periods else { return Ok(None) };
    let (construction, now, mut departures) = (&timeline.logged.construction, timeline.now(), Vec::new());
    let undo = |site: &mut Site, done: &ActualPeriod| {
        site.built = std::array::from_fn(|i| site.built[i].saturating_sub(done.lost[i]));
    };
    let (course, mut costs) = walk(timeline, |period, Opening { plan, at, advised, .. }, paid| {
        let done @ ActualPeriod { choice, is_inferred, .. } = actual_periods[period];
        undo(&mut paid.site, &done);
        if at.left > 0 && !is_inferred && !advised.contains(&plan.firm.name_of(choice)) {
            let solved = solver::advise(plan, &Position { site: paid.site, ..*at }, Precision::Auto)?;
            let choice = choice.filter(|&project| paid.site.work_left(&plan.firm, project) > 0);
            departures.extend((solved.choice != choice).then(|| Departure {
                period: at.elapsed,
                advised: plan.firm.name_of(solved.choice),
                actual: plan.firm.name_of(choice),
                expected_cost: paid.factor * (solved.cost_of(choice) - solved.solution.expected_cost),
                reason: construction.choice_in(at.elapsed).and_then(|report| report.reason.clone()),
            }));
        }
        Ok(choice)
    })?;
    undo(&mut costs.paid.site, &actual_periods[timeline.closed().len()]);
    let course = close(timeline, &now.at, Conduct::advised(&now.plan.protocol), (course, costs))?;
    let advised =
        named(timeline, Policy::Every(timeline.outset().plan.protocol.schedule.review_every), course)?;
    let expected_at_outset =
        advised.expected_at_outset + departures.iter().map(|departure| departure.expected_cost).sum::<f64>();
    Ok(Some((Course { policy: "actual".into(), expected_at_outset, ..advised }, departures)))
}
