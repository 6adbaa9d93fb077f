//! A gate: trials that run side by side, and what is learned of them in a period.

use std::sync::Arc;

use super::copula::dependence;
use super::ends::Ends;
use crate::model::Chance;

pub const MAX_MEMBERS: usize = 6;

/// Of each member: passed, failed, or still running.
pub type Verdicts = [Option<bool>; MAX_MEMBERS];

#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    pub ends: Ends,
    /// Its chances before any data, if it is a monitored trial.
    pub at_outset: Option<Chance>,
}

/// How many of its members a gate needs to pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Needed {
    All,
    Any,
}

/// A plain gate is a group of one.
#[derive(Clone, Debug)]
pub struct Gate {
    pub name: String,
    pub members: Vec<Member>,
    needed: Needed,
    dependence: Arc<[f64]>,
}

impl Gate {
    pub fn alone(member: Member) -> Self {
        Self::group(member.name.clone(), vec![member], Needed::All, 0.0)
    }

    /// The dependence is that of the outset. Since it multiplies today's chances, a monitored member's
    /// data change the odds of its passing in every joint outcome alike.
    pub fn group(name: String, members: Vec<Member>, needed: Needed, correlation: f64) -> Self {
        let at_outset: Vec<Chance> =
            members.iter().map(|it| it.at_outset.unwrap_or(it.ends.chance())).collect();
        Self { name, members, needed, dependence: dependence(&at_outset, correlation).into() }
    }

    /// The verdict that one member's can settle.
    pub fn decisive(&self) -> bool {
        self.needed == Needed::Any
    }

    pub fn verdict(&self, known: &Verdicts) -> Option<bool> {
        let (known, decisive) = (&known[..self.members.len()], self.decisive());
        if known.contains(&Some(decisive)) {
            Some(decisive)
        } else {
            (!known.contains(&None)).then_some(!decisive)
        }
    }

    /// The first date at which the members that are still running can pass it.
    pub fn first_pass(&self, opened: i64, known: Verdicts) -> Option<i64> {
        let running = self.members.iter().zip(known).filter(|(_, verdict)| verdict.is_none());
        let firsts = running.filter_map(|(member, _)| member.ends.dates_of(opened, true).next());
        if self.needed == Needed::Any { firsts.min() } else { firsts.max() }
    }

    /// What may be known at `date`, with its chance, given what was `known` a period before.
    pub fn step(&self, opened: i64, date: i64, known: Verdicts) -> Vec<(Verdicts, f64)> {
        let mut ways = vec![(known, [Chance::default(); MAX_MEMBERS])];
        for (i, member) in self.members.iter().enumerate() {
            let [before, after] = [date - 1, date].map(|date| member.ends.after(opened, date));
            let outcomes = match known[i] {
                Some(passed) => vec![(Some(passed), Chance::certain(passed))],
                None => vec![
                    (None, after),
                    (Some(true), Chance { pass: before.pass - after.pass, fail: 0.0 }),
                    (Some(false), Chance { pass: 0.0, fail: before.fail - after.fail }),
                ],
            };
            let extend = |&(verdicts, weights): &(Verdicts, [Chance; MAX_MEMBERS])| {
                outcomes.iter().filter(|(_, weight)| weight.total() > 0.0).map(move |&(verdict, weight)| {
                    let mut way = (verdicts, weights);
                    (way.0[i], way.1[i]) = (verdict, weight);
                    way
                })
            };
            ways = ways.iter().flat_map(extend).collect();
        }
        let weigh = |weights: &[Chance]| self.joint(weights).map(|(_, weight)| weight).sum::<f64>();
        let ways: Vec<(Verdicts, f64)> =
            ways.iter().map(|(known, weights)| (*known, weigh(weights))).collect();
        let total: f64 = ways.iter().map(|way| way.1).sum();
        ways.into_iter().filter(|way| way.1 > 0.0).map(|(known, weight)| (known, weight / total)).collect()
    }

    /// The chance of passing, given what is `known` at `date`.
    pub fn chance(&self, opened: i64, date: i64, known: Verdicts) -> f64 {
        let weight = |(member, known): (&Member, Option<bool>)| {
            known.map_or(member.ends.after(opened, date), Chance::certain)
        };
        let weights: Vec<Chance> = self.members.iter().zip(known).map(weight).collect();
        let add = |sum: Chance, (verdicts, weight): (Verdicts, f64)| {
            sum.plus(weight, Chance::certain(self.verdict(&verdicts) == Some(true)))
        };
        let sum = self.joint(&weights).fold(Chance::default(), add);
        sum.pass / sum.total()
    }

    /// Every set of final verdicts, weighed by each member's own weight for its verdict.
    fn joint(&self, weights: &[Chance]) -> impl Iterator<Item = (Verdicts, f64)> {
        self.dependence.iter().enumerate().map(move |(set, dependence)| {
            let passes = |i: usize| set >> i & 1 == 1;
            let own =
                (0..self.members.len()).map(|i| if passes(i) { weights[i].pass } else { weights[i].fail });
            (std::array::from_fn(|i| Some(passes(i))), dependence * own.product::<f64>())
        })
    }
}
