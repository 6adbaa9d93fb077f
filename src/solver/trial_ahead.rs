//! The horizon that remains, seen from one position: what is to come, when, and how it may end.

use super::arrivals::{Arrivals, share_out};
use super::evidence::counts_as_score::Margin;
use super::evidence::score_ahead::ScoreAhead;
use super::evidence::{counts, counts_ahead::CountsAhead};
use super::limits;
use super::policy_rules::Conduct;
use super::precision::Care;
use super::size_meter::{MOST_EFFORT, QUICK};
use crate::error::{Result, require};
use crate::model::score::{Summary, moments};
use crate::model::walk::Normal;
use crate::model::{Belief, Chance, Counts, Inference, Look, Position, Protocol, Site};

/// What the firm will learn.
#[derive(Clone)]
pub enum Evidence {
    Counts(CountsAhead),
    Score(ScoreAhead),
    /// Only whether each test stops the trial.
    Verdicts,
}

/// What is taken as certain, in place of a belief.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Fixed {
    pub rates: [Option<f64>; 2],
    pub effect: Option<f64>,
}

impl Fixed {
    fn at_prior_means(protocol: &Protocol) -> Self {
        let rate = |arm: usize| protocol.design.responses().map(|responses| responses.priors[arm].mean());
        Self {
            rates: [0, 1].map(rate),
            effect: protocol.design.scored().map(|scored| moments(&scored.prior).0),
        }
    }
}

#[derive(Clone)]
pub struct TrialAhead<'a> {
    pub protocol: &'a Protocol,
    pub at: Position,
    pub care: Care,
    /// The looks to come, and lastly the final test.
    pub tests: Vec<Look>,
    pub arrivals: Arrivals,
    pub evidence: Evidence,
    /// The chance that each test ends the trial, and that any does.
    pub stops: Vec<Chance>,
    pub chance: Chance,
    /// Those come from a normal approximation, since the trial is too large to count.
    pub is_estimated: bool,
    pub can_launch: bool,
    /// Periods of work that the firm may gain on the clock. Only a retold past has any.
    pub head_start: u32,
}

impl<'a> TrialAhead<'a> {
    /// As things are.
    pub fn new(protocol: &'a Protocol, at: &Position, care: Care) -> Result<Self> {
        Self::supposing(protocol, at, care, Fixed::default(), protocol.design.is_pooled)
    }

    /// As a firm of this conduct sees things.
    pub fn seen_by(protocol: &'a Protocol, at: &Position, care: Care, conduct: Conduct) -> Result<Self> {
        match conduct {
            Conduct::NoLearning => Self::supposing(
                protocol,
                at,
                care,
                Fixed::at_prior_means(protocol),
                protocol.design.is_pooled,
            ),
            Conduct::NeverUnblinded => Self::supposing(protocol, at, care, Fixed::default(), true),
            Conduct::Blind => Self::new(protocol, at, care).map(Self::blinded),
            _ => Self::new(protocol, at, care),
        }
    }

    pub fn blinded(self) -> Self {
        Self { evidence: Evidence::Verdicts, ..self }
    }

    /// If `is_pooled`, all that is known of the data is that the looks so far said to go on.
    pub fn supposing(
        protocol: &'a Protocol,
        at: &Position,
        care: Care,
        fixed: Fixed,
        is_pooled: bool,
    ) -> Result<Self> {
        limits::check_boundary(protocol, at)?;
        limits::check_forecast(protocol, at)?;
        let (all, design) = (at.tests(protocol), &protocol.design);
        let over = if at.passed.is_some() { all.len() - 1 } else { design.looks_over(&at.held, at.known()) };
        let counts_of = |tests: &[Look], known: u32| -> Vec<u32> {
            tests[..tests.len() - 1].iter().map(|look| look.at.saturating_sub(known)).collect()
        };
        let (unseen, looks) = (at.missing(protocol), counts_of(&all[over..], at.known()));
        let arrivals = Arrivals::of(at, unseen, &looks);
        let mut tests = all[over..].to_vec();
        if let Some(due) = at.due_look_on_all(protocol).filter(|_| !is_pooled) {
            tests[0] = due;
        }
        let (evidence, (stops, is_estimated)) = match at.passed {
            Some(passed) => (Evidence::Verdicts, (vec![Chance::certain(passed)], false)),
            None if is_pooled => {
                let whole =
                    Arrivals::even(share_out(design.sizes, all[all.len() - 1].at), 1, &counts_of(&all, 0));
                let (stops, is_estimated) = Evidence::new(
                    protocol,
                    Default::default(),
                    [&Summary::default(); 2],
                    fixed,
                    &all,
                    &whole,
                )
                .stops(care);
                let going_on = Chance::sum(&stops[over..]).total();
                require!(
                    going_on > 1e-14,
                    "the trial would all but surely have stopped at a look that said to go on; {}",
                    if fixed == Fixed::default() {
                        "widen the prior"
                    } else {
                        "suppose a truth that is nearer to no effect"
                    }
                );
                (
                    Evidence::Verdicts,
                    (stops[over..].iter().map(|stop| stop.times(going_on.recip())).collect(), is_estimated),
                )
            }
            None => {
                let evidence = Evidence::new(protocol, at.counts, [&at.summary; 2], fixed, &tests, &arrivals);
                let stops = evidence.stops(care);
                (evidence, stops)
            }
        };
        let chance = total(&stops);
        let can_pass = match &evidence {
            Evidence::Counts(counts_ahead) => counts_ahead.can_pass(0, [0, 0], [0, 0]),
            _ => chance.pass > 0.0 || unseen != [0, 0],
        };
        let can_launch = can_pass && at.approval > 0.0;
        Ok(Self {
            protocol,
            at: *at,
            care,
            tests,
            arrivals,
            evidence,
            stops,
            chance,
            is_estimated,
            can_launch,
            head_start: 0,
        })
    }

    /// The same from a root at which nothing is known, and the firm has this `site`. `past` has each
    /// arm's results as each period up to the present one opened, and `looks` those that fell in them.
    pub fn retold(&self, past: &[[u32; 2]], looks: &[Look], site: Site) -> Self {
        let (protocol, at, before) = (self.protocol, &self.at, past.len() as u32);
        let arrivals = self.arrivals.after(past, &looks.iter().map(|look| look.at).collect::<Vec<_>>());
        // At the horizon no period is left, and the last past one ends the trial.
        let arrivals = if at.left == 0 { arrivals.shortened() } else { arrivals };
        let tests = [looks, &self.tests].concat();
        let (evidence, (stops, is_estimated)) = if protocol.design.is_pooled {
            let stops = looks.iter().map(|_| Chance::default()).chain(self.stops.iter().copied());
            (Evidence::Verdicts, (stops.collect(), self.is_estimated))
        } else {
            let summaries = [&Summary::default(), &at.summary];
            let evidence =
                Evidence::new(protocol, Default::default(), summaries, Fixed::default(), &tests, &arrivals);
            let stops = evidence.stops(self.care);
            (evidence, stops)
        };
        let every = protocol.schedule.review_every;
        let at = Position {
            // Only the place in the cycle of reviews matters.
            elapsed: at.elapsed + every - before % every,
            trial_left: at.trial_left.max(1).min(at.left) + before,
            left: at.left + before,
            site,
            ..*at
        };
        Self { at, tests, arrivals, evidence, chance: total(&stops), stops, is_estimated, ..*self }
    }

    /// The most periods that the trial may last, and then those of its review.
    pub fn periods(&self) -> [usize; 2] {
        [self.arrivals.periods(), self.at.left.saturating_sub(self.at.trial_left.max(1)) as usize]
    }

    /// The periods in which a policy's rule binds, if the trial lasts.
    pub fn ruled_periods(&self) -> usize {
        if self.at.trial_left == 0 { 0 } else { self.arrivals.periods() }
    }

    /// For each number of periods in which the trial may end, the chances that it passes and fails then.
    pub fn verdicts(&self) -> impl Iterator<Item = (u32, Chance)> {
        let verdict = |period: usize| {
            let falls = |sum: Chance, (test, &stop): (usize, &Chance)| {
                sum.plus(self.arrivals.falls(period, test), stop)
            };
            (period as u32 + 1, self.stops.iter().enumerate().fold(Chance::default(), falls))
        };
        (0..self.arrivals.periods()).map(verdict).filter(|(_, chance)| chance.total() > 0.0)
    }

    /// The same by the periods to the horizon, which follows the review.
    pub fn endings(&self) -> Vec<(u32, Chance)> {
        let left = |periods: u32| if self.at.left == 0 { 0 } else { periods + self.periods()[1] as u32 };
        self.verdicts().map(|(periods, chance)| (left(periods), chance)).collect()
    }
}

/// The chances of passing and failing at any test. Rounding must not take a certainty past one.
fn total(stops: &[Chance]) -> Chance {
    let sum = Chance::sum(stops);
    if stops.len() == 1 { sum } else { Chance { pass: sum.pass / sum.total(), fail: sum.fail / sum.total() } }
}

impl Evidence {
    fn new(
        protocol: &Protocol,
        seen: [Counts; 2],
        summaries: [&Summary; 2],
        fixed: Fixed,
        tests: &[Look],
        arrivals: &Arrivals,
    ) -> Self {
        match &protocol.design.inference {
            Inference::Response(responses) => {
                let belief = |arm: usize| {
                    fixed.rates[arm].map_or_else(|| responses.priors[arm].after(seen[arm]), Belief::certain)
                };
                Self::Counts(CountsAhead::new(responses, seen, [0, 1].map(belief), tests, &arrivals.tests))
            }
            Inference::Score(scored) => {
                let certain =
                    |effect: f64| vec![Normal { weight: 1.0, mean: scored.slope_under(effect), sd: 0.0 }];
                let belief = fixed.effect.map_or_else(|| scored.posterior(summaries[0]), certain);
                let delay = protocol.design.effect_delay.clone();
                Self::Score(ScoreAhead::new(scored, delay, summaries, belief, tests, &arrivals.tests))
            }
        }
    }

    /// The chance that each test ends the trial, and whether that is only an estimate.
    fn stops(&self, care: Care) -> (Vec<Chance>, bool) {
        let limit = match care {
            Care::Exact => MOST_EFFORT,
            Care::Rough => QUICK / 200.0,
            _ => 2.0 * QUICK,
        };
        match self {
            Self::Counts(counts_ahead) => counts::stops(counts_ahead, limit).map_or_else(
                || (Margin::new(counts_ahead).stops(counts_ahead), true),
                |stops| (stops, false),
            ),
            Self::Score(score_ahead) => (score_ahead.stops(), false),
            Self::Verdicts => (Vec::new(), false),
        }
    }
}
