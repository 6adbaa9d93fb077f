//! One policy, with a site of its own, walked along the timeline.

use serde::Serialize;

use super::timeline::{Moment, Timeline};
use crate::error::Result;
use crate::model::{Choice, Plan, Position, Site};
use crate::solver::{self, Conduct, Ledger, Policy, Precision};
use crate::trial::Work;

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

/// A site under an amended plan, whose projects may have moved.
fn under(to: &Plan, from: &Plan, site: Site) -> Site {
    let moved = |choice: Choice| to.project_index(&from.projects[choice?].name);
    let mut built = [0; 3];
    for (i, new) in (0..from.projects.len()).filter_map(|i| Some((i, moved(Some(i))?))) {
        built[new] = site.built[i].min(to.projects[new].periods());
    }
    Site { built, active: moved(site.active), last: moved(site.last) }
}

fn first_site(timeline: &Timeline) -> Site {
    timeline.logged.construction.opening(&timeline.outset().plan, 0)
}

/// Makes each period's choice by `decide`, and returns the books as they stand today.
fn walk(
    timeline: &Timeline,
    mut decide: impl FnMut(&Moment, &mut Ledger) -> Result<Choice>,
) -> Result<(Course, Ledger)> {
    let (mut course, mut ledger, mut plan) =
        (Course::default(), Ledger::new(first_site(timeline)), &timeline.outset().plan);
    for moment in &timeline.moments {
        ledger.site = under(&moment.plan, plan, ledger.site);
        plan = &moment.plan;
        let choice = decide(moment, &mut ledger)?;
        ledger.period(plan, choice);
        course.choices.push(plan.name_of(ledger.site.active));
        course.running_cost.push(ledger.total());
    }
    ledger.site = under(&timeline.now.plan, plan, ledger.site);
    Ok((course, ledger))
}

/// Settles the books, or else adds what `conduct` expects to pay from `at` on.
fn close(
    timeline: &Timeline,
    at: &Position,
    conduct: Conduct,
    (course, mut ledger): (Course, Ledger),
) -> Result<Course> {
    let (plan, mut expected_to_come) = (&timeline.now.plan, None);
    if let Some(launched) = timeline.now.at.launched(plan) {
        ledger.factor *= plan.discount.powi(at.left as i32);
        ledger.settle(plan, launched);
    } else {
        let to_come =
            solver::measure_conduct(plan, &Position { site: ledger.site, ..*at }, conduct, Precision::Auto)?;
        expected_to_come = Some(ledger.factor * to_come.expected_cost);
    }
    let Ledger { spend, setup, penalty, operating, salvage, restarts, launch, .. } = ledger;
    let delay = launch.map(|(_, delay)| delay);
    Ok(Course {
        cost: ledger.total(),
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
    let Moment { plan, at, .. } = timeline.outset();
    let expected =
        solver::measure(plan, &Position { site: first_site(timeline), ..*at }, policy, Precision::Auto)?;
    Ok(Course {
        policy: policy.to_string(),
        expected_at_outset: expected.expected_cost,
        approximate: expected.approximate,
        ..course
    })
}

pub fn policy(timeline: &Timeline, policy: Policy) -> Result<Course> {
    let Moment { plan: first, at, .. } = timeline.outset();
    let opening =
        solver::conduct(first, &Position { site: first_site(timeline), ..*at }, policy, Precision::Auto)?;
    let conduct = |plan: &Plan| match opening {
        Conduct::JustInTime { project, least_chance } => Conduct::JustInTime {
            project: plan.project_index(&first.projects[project].name).unwrap_or(0),
            least_chance,
        },
        other => other,
    };
    let books = walk(timeline, |Moment { plan, at, .. }, ledger| {
        solver::choose(plan, &Position { site: ledger.site, ..*at }, conduct(plan))
    })?;
    named(timeline, policy, close(timeline, &timeline.now.at, conduct(&timeline.now.plan), books)?)
}

/// Knows whether and when the product launches. Until that is known, it is the average of both.
pub fn hindsight(timeline: &Timeline, launch_probability: f64) -> Result<Course> {
    let horizon = timeline.moments.len() as u32 + timeline.now.at.left;
    let knowing = |launches: bool| {
        let books = walk(timeline, |Moment { plan, at, .. }, ledger| {
            let at =
                Position { site: ledger.site, left: horizon - at.elapsed, ..solver::foresight(at, launches) };
            solver::choose(plan, &at, Conduct::OPTIMAL)
        })?;
        close(timeline, &solver::foresight(&timeline.now.at, launches), Conduct::OPTIMAL, books)
    };
    let course = match timeline.now.at.launched(&timeline.now.plan) {
        Some(launched) => knowing(launched)?,
        None => {
            let (lost, won) = (knowing(false)?, knowing(true)?);
            let mix = |lost: f64, won: f64| lost + launch_probability * (won - lost);
            Course {
                cost: mix(lost.cost, won.cost),
                expected_to_come: lost
                    .expected_to_come
                    .zip(won.expected_to_come)
                    .map(|(lost, won)| mix(lost, won)),
                spend: mix(lost.spend, won.spend),
                setup: mix(lost.setup, won.setup),
                running_cost: lost
                    .running_cost
                    .iter()
                    .zip(&won.running_cost)
                    .map(|(lost, won)| mix(*lost, *won))
                    .collect(),
                ..if launch_probability < 0.5 { lost } else { won }
            }
        }
    };
    named(timeline, Policy::Hindsight, course)
}

/// What the firm reported. It is expected to cost what the advice is, plus its departures.
pub fn actual(timeline: &Timeline) -> Result<Option<(Course, Vec<Departure>)>> {
    let (construction, now) = (&timeline.logged.construction, &timeline.now);
    if construction
        .reports()
        .iter()
        .filter_map(|report| report.work.project())
        .any(|name| now.plan.project_index(name).is_none())
    {
        return Ok(None);
    }
    let mut departures = Vec::new();
    let (course, mut ledger) = walk(timeline, |Moment { plan, at, advised }, ledger| {
        ledger.catch_up(plan, construction.opening(plan, at.elapsed).built);
        let choice = construction.during(plan, at.elapsed).active;
        if at.left > 0 && !advised.contains(&plan.name_of(choice)) {
            let solved = solver::advise(plan, &Position { site: ledger.site, ..*at }, Precision::Auto)?;
            let reports = construction.reports().iter().rev();
            let mut in_force = reports.filter(|report| {
                report.period <= at.elapsed && !matches!(report.work, Work::Progress { .. })
            });
            departures.extend((solved.choice != choice).then(|| Departure {
                period: at.elapsed,
                advised: plan.name_of(solved.choice),
                actual: plan.name_of(choice),
                expected_cost: ledger.factor * (solved.cost_of(choice) - solved.solution.expected_cost),
                reason: in_force.next().and_then(|report| report.reason.clone()),
            }));
        }
        Ok(choice)
    })?;
    ledger.catch_up(&now.plan, construction.opening(&now.plan, timeline.moments.len() as u32).built);
    let course = close(timeline, &now.at, Conduct::advised(&now.plan), (course, ledger))?;
    let advised = named(timeline, Policy::Every(timeline.outset().plan.schedule.review_every), course)?;
    let expected_at_outset =
        advised.expected_at_outset + departures.iter().map(|departure| departure.expected_cost).sum::<f64>();
    Ok(Some((Course { policy: "actual".into(), expected_at_outset, ..advised }, departures)))
}
