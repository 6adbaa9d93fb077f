//! The policies, and what each is expected to cost.

use std::fmt;
use std::mem::discriminant;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::error::{Error, Result};
use crate::model::{Plan, Position, Protocol};
use crate::solver::{
    Conduct, Measures, Outlay, Precision, TrialAhead, launch_chances, measure_conduct, with_foresight,
};
use crate::text::quoted;

/// A way of deciding. Each binds until the readout; then all but `Hindsight` are `Optimal`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Policy {
    /// Follows the recursion.
    Optimal,
    /// Optimal among those that change their choice only every so many periods.
    Every(u32),
    /// Optimal if each success rate, or the effect, is its prior mean for good.
    NoLearning,
    /// Optimal among those that finish what they start.
    NoPause,
    /// Builds the first project just in time, whatever the outcomes.
    AtRisk,
    /// Does no work before the readout.
    AfterReadout,
    /// Picks at the start the cheapest of `AfterReadout` and `AtRisk` on any one project.
    CommitOnce,
    /// Builds the first project while it has no slack and success is at least this likely.
    Threshold(f64),
    /// Knows from the start whether and when the product launches: a lower bound.
    Hindsight,
    /// Optimal among those that from now on learn only whether each look stopped the trial.
    Blind,
}

/// One of each kind, with its name and what it does, in the order of every table.
const POLICIES: &[(Policy, &str, &str)] = &[
    (Policy::Optimal, "optimal", "has the least expected cost, deciding afresh in each period"),
    (Policy::Every(6), "every", "is optimal, but changes its choice only at reviews this many periods apart"),
    (Policy::Blind, "blind", "is optimal, but learns only whether each look stopped the trial"),
    (
        Policy::NoLearning,
        "no-learning",
        "never revises its first estimate of the response rate, or the effect",
    ),
    (Policy::NoPause, "no-pause", "finishes whatever it starts"),
    (Policy::AtRisk, "at-risk", "builds the first project just in time, whatever the outcomes"),
    (Policy::AfterReadout, "after-readout", "does no work until the trial has ended"),
    (Policy::CommitOnce, "commit-once", "decides once, at the start, whether and what to build"),
    (
        Policy::Threshold(0.5),
        "threshold",
        "builds the first project just in time, while success is at least this likely",
    ),
    (
        Policy::Hindsight,
        "hindsight",
        "knows the result and its date from the start: a lower bound, not a choice that anyone had",
    ),
];

impl Policy {
    pub(crate) fn examples() -> impl Iterator<Item = Self> {
        POLICIES.iter().map(|&(policy, ..)| policy)
    }

    /// One of each kind. Reviews are the plan's own, or else five in the trial.
    pub(crate) fn all(protocol: &Protocol) -> Vec<Self> {
        let every = match protocol.schedule.review_every {
            1 => protocol.schedule.periods.div_ceil(5).max(2),
            planned => planned,
        };
        Self::examples()
            .map(|policy| if let Self::Every(_) = policy { Self::Every(every) } else { policy })
            .collect()
    }

    fn words(self) -> [&'static str; 2] {
        let listed = POLICIES.iter().find(|(policy, ..)| discriminant(policy) == discriminant(&self));
        listed.map_or([""; 2], |&(_, name, meaning)| [name, meaning])
    }

    /// What it does, to follow its name in a sentence.
    pub(crate) fn meaning(self) -> &'static str {
        self.words()[1]
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let policy = match name.split_once(':') {
            Some(("every", m)) => m.parse().ok().filter(|m| (1..=1_000_000).contains(m)).map(Self::Every),
            Some(("threshold", p)) => p.parse().ok().filter(|p| (0.0..=1.0).contains(p)).map(Self::Threshold),
            _ => Self::examples().find(|policy| policy.to_string() == name),
        };
        policy.ok_or_else(|| {
            let names: Vec<String> = Self::examples().map(|policy| policy.to_string()).collect();
            Error::new(format!("no policy is called {}; use one of {}", quoted(name), names.join(", ")))
        })
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [name, _] = self.words();
        match self {
            Self::Every(m) => write!(f, "{name}:{m}"),
            Self::Threshold(p) => write!(f, "{name}:{p}"),
            _ => f.write_str(name),
        }
    }
}

impl Serialize for Policy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Makes a policy's opening decision. `Hindsight` is optimal, from a position of `solver::foresight`.
pub fn conduct(plan: &Plan, at: &Position, policy: Policy, precision: Precision) -> Result<Conduct> {
    let at_risk = |project: usize| Conduct::JustInTime { project, least_chance: 0.0 };
    let idle = Conduct::Dictated(|_| None);
    Ok(match policy {
        Policy::Optimal | Policy::Hindsight => Conduct::OPTIMAL,
        Policy::Every(periods) => Conduct::Every(periods.max(1)),
        Policy::NoLearning => Conduct::NoLearning,
        Policy::NoPause => Conduct::NoPause,
        Policy::Blind => Conduct::Blind,
        Policy::AtRisk => at_risk(0),
        Policy::AfterReadout => idle,
        Policy::Threshold(least_chance) => Conduct::JustInTime { project: 0, least_chance },
        Policy::CommitOnce => {
            let mut best = (idle, f64::INFINITY);
            for conduct in std::iter::once(idle).chain((0..plan.firm.projects.len()).map(at_risk)) {
                let cost = measure_conduct(plan, at, conduct, precision.into())?.expected_cost;
                if cost + 1e-9 * cost.abs() < best.1 {
                    best = (conduct, cost);
                }
            }
            best.0
        }
    })
}

pub fn measure(plan: &Plan, at: &Position, policy: Policy, precision: Precision) -> Result<Measures> {
    if policy == Policy::Hindsight {
        return hindsight(plan, at, precision);
    }
    let measures = measure_conduct(plan, at, conduct(plan, at, policy, precision)?, precision.into())?;
    if policy != Policy::Optimal || !measures.approximate {
        return Ok(measures);
    }
    // Two policies need no grid and bound the optimum. Where a grid strays past one, that one is nearer.
    let (least, most) = (hindsight(plan, at, precision)?, measure(plan, at, Policy::Blind, precision)?);
    let bounded = match measures.expected_cost {
        cost if cost < least.expected_cost => least,
        cost if cost > most.expected_cost => most,
        _ => measures,
    };
    Ok(Measures { approximate: true, ..bounded })
}

fn hindsight(plan: &Plan, at: &Position, precision: Precision) -> Result<Measures> {
    let remaining = TrialAhead::new(&plan.protocol, at, precision.into())?;
    let endings = remaining.endings();
    let (known, mut sum) =
        (with_foresight(plan, at, endings.last().map_or(0, |last| last.0))?, Outlay::default());
    for (left, chance) in endings {
        let (launch, [lost, won]) = (launch_chances(at, chance), known[left as usize]);
        sum.cost += launch.pass * won.cost + launch.fail * lost.cost;
        sum.penalty += launch.pass * won.penalty;
        sum.waste += launch.fail * lost.waste;
    }
    Ok(Measures::new(at, remaining.chance, sum, remaining.is_estimated))
}
