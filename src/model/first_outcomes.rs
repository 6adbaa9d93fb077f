//! A look whose bounds are in successes sees its first `at` outcomes, however many have come since.
//!
//! Where their order is unknown, each is as likely as any other, whatever the true rate. So the successes
//! that the look sees among tied outcomes are hypergeometric.

use std::ops::RangeInclusive;

use statrs::function::factorial::ln_binomial;

use super::belief::Counts;
use super::looks::{Bound, Look};

/// The first `at` outcomes are all of `before`, and enough of `tied`, whose order is unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FirstOutcomes {
    pub at: u32,
    pub before: Counts,
    pub tied: Counts,
}

/// What a look makes of its first outcomes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Judgement {
    /// The likeliest verdict: whether it stops the trial, and if so as passed.
    pub verdict: Option<bool>,
    /// The share of the possible orders that give it, unless all do.
    pub chance: Option<f64>,
    /// A number of successes that gives it.
    pub successes: u32,
}

impl FirstOutcomes {
    /// `groups` come in order, and the outcomes within one are tied. `None` if there are too few.
    pub fn among(at: u32, groups: impl IntoIterator<Item = Counts>) -> Option<Self> {
        let mut before = Counts::default();
        for tied in groups {
            if before.total() + tied.total() >= at {
                return Some(Self { at, before, tied });
            }
            before = before.plus(tied);
        }
        None
    }

    fn drawn(&self) -> u32 {
        self.at - self.before.total()
    }

    /// How many of them may be successes.
    pub fn successes(&self) -> RangeInclusive<u32> {
        let (sure, drawn) = (self.before.successes, self.drawn());
        sure + drawn.saturating_sub(self.tied.failures)..=sure + drawn.min(self.tied.successes)
    }

    fn chance_of(&self, successes: u32) -> f64 {
        let ways = |of: u32, chosen: u32| ln_binomial(of.into(), chosen.into());
        let (tied, drawn, hits) = (self.tied, self.drawn(), successes - self.before.successes);
        (ways(tied.successes, hits) + ways(tied.failures, drawn - hits) - ways(tied.total(), drawn)).exp()
    }

    pub fn judged_by(&self, look: &Look) -> Judgement {
        let verdict = |successes: u32| match (look.efficacy, look.futility) {
            (Some(Bound::Successes(least)), _) if successes >= least => Some(true),
            (_, Some(Bound::Successes(most))) if successes <= most => Some(false),
            _ => None,
        };
        let (fewest, most) = self.successes().into_inner();
        let mut best = Judgement { verdict: verdict(fewest), chance: None, successes: fewest };
        if verdict(most) == best.verdict {
            return best;
        }
        // Going on is tried first, so that an even chance does not end the trial.
        for candidate in [None, Some(true), Some(false)] {
            let giving = || self.successes().filter(|&successes| verdict(successes) == candidate);
            let chance: f64 = giving().map(|successes| self.chance_of(successes)).sum();
            if let Some(successes) = giving().next().filter(|_| chance > best.chance.unwrap_or(0.0) + 1e-9) {
                best = Judgement { verdict: candidate, chance: Some(chance), successes };
            }
        }
        best
    }
}
