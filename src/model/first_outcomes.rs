//! A look whose bounds are in successes sees its first `at` outcomes, however many have come since.
//!
//! Where their order is unknown, each is as likely as any other, whatever the true rate. So the successes
//! that the look sees among tied outcomes are hypergeometric, and so is the number of undated ones that it sees.

use statrs::function::factorial::ln_binomial;

use super::belief::Counts;
use super::looks::{Bound, Look};

/// What a look makes of its first `at` outcomes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FirstOutcomes {
    pub at: u32,
    /// All that may be among them.
    pub candidates: Counts,
    /// Of those, the ones that may have come at any time, and the ones that tie for the last place.
    pub undated: u32,
    pub tied: u32,
    /// The fewest and the most successes that it may see.
    pub range: (u32, u32),
    /// The likeliest verdict: whether it stops the trial, and if so as passed.
    pub verdict: Option<bool>,
    /// The share of the possible orders that give it, unless all do.
    pub chance: Option<f64>,
    /// A number of successes that gives it.
    pub successes: u32,
}

/// Each number of successes that `drawn` of these may have, with its chance.
fn draws(from: Counts, drawn: u32) -> Vec<(u32, f64)> {
    let ways = |of: u32, chosen: u32| ln_binomial(of.into(), chosen.into());
    let chance = |hits: u32| {
        (ways(from.successes, hits) + ways(from.failures, drawn - hits) - ways(from.total(), drawn)).exp()
    };
    (drawn.saturating_sub(from.failures)..=drawn.min(from.successes))
        .map(|hits| (hits, chance(hits)))
        .collect()
}

/// The first `count` outcomes are all of one part, and enough of the next, whose order is unknown.
fn cut(groups: &[Counts], count: u32) -> (Counts, Counts) {
    let mut before = Counts::default();
    for &tied in groups {
        if before.total() + tied.total() >= count {
            return (before, tied);
        }
        before = before.plus(tied);
    }
    (before, Counts::default())
}

impl FirstOutcomes {
    /// `groups` come in order, and the outcomes within one are tied. `None` if there are too few.
    pub fn among(look: &Look, groups: &[Counts], undated: Counts) -> Option<Self> {
        let (at, dated) = (look.at, groups.iter().map(|group| group.total()).sum());
        // By the number of successes seen. One that is possible may still have a chance that rounds to 0.
        let mut chances: Vec<Option<f64>> = vec![None; at as usize + 1];
        for (of_dated, chance) in draws(Counts::new(dated, undated.total()), at) {
            let ((before, tied), of_undated) = (cut(groups, of_dated), draws(undated, at - of_dated));
            for (hits, of_hits) in draws(tied, of_dated - before.total()) {
                for &(more, of_more) in &of_undated {
                    let seen = (before.successes + hits + more) as usize;
                    *chances[seen].get_or_insert(0.0) += chance * of_hits * of_more;
                }
            }
        }
        let possible = || (0..).zip(&chances).filter_map(|(successes, chance)| Some((successes, (*chance)?)));
        let verdict_on = |successes: u32| match (look.efficacy, look.futility) {
            (Some(Bound::Successes(least)), _) if successes >= least => Some(true),
            (_, Some(Bound::Successes(most))) if successes <= most => Some(false),
            _ => None,
        };
        let (range, (before, tied)) =
            ((possible().next()?.0, possible().last()?.0), cut(groups, at.min(dated)));
        let mut best = Self {
            at,
            candidates: before.plus(tied).plus(undated),
            undated: undated.total(),
            tied: tied.total(),
            range,
            verdict: verdict_on(range.0),
            chance: None,
            successes: range.0,
        };
        if verdict_on(range.1) == best.verdict {
            return Some(best);
        }
        // Going on is tried first, so that an even chance does not end the trial.
        for verdict in [None, Some(true), Some(false)] {
            let giving = || possible().filter(|&(successes, _)| verdict_on(successes) == verdict);
            let chance: f64 = giving().map(|(_, chance)| chance).sum();
            if let Some((successes, _)) =
                giving().next().filter(|_| chance > best.chance.unwrap_or(0.0) + 1e-9)
            {
                best = Self { verdict, chance: Some(chance), successes, ..best };
            }
        }
        Some(best)
    }
}
