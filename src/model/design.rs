//! The trial's design: its endpoint, its size, and when it is tested.

use super::accrual::{Accrual, Wait};
use super::belief::Counts;
use super::effect_delay::EffectDelay;
use super::looks::{Bound, Held, Look, Spending};
use super::margin::ScoreAtRatio;
use super::normal::normal_quantile;
use super::responses::Responses;
use super::rule::Rule;
use super::score::{Scored, moments};
use super::survival::RiskSets;
use super::survival_curve::{SurvivalCurve, Treatment};
use super::totals::{LateEvents, Sample, Totals};

/// What each subject gives. Feeds, claims and the tables of subjects follow this, and know no endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Data {
    #[default]
    YesNo,
    Values,
    /// To an event, or to the last contact.
    Times,
}

/// How results move the belief. The solver follows this, and knows no endpoint.
#[derive(Clone, Debug, PartialEq)]
pub enum Inference {
    Response(Responses),
    Score(Scored),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    /// Its name in `ENDPOINTS`.
    pub endpoint: &'static str,
    pub data: Data,
    pub inference: Inference,
    /// The outcomes planned on treatment and on control. A score's results all count as the first.
    pub sizes: [u32; 2],
    pub looks: Vec<Look>,
    pub spending: Option<Spending>,
    /// Only the number of results is known, and that each look said to go on.
    pub is_pooled: bool,
    pub accrual: Option<Accrual>,
    pub effect_delay: Option<EffectDelay>,
}

impl Design {
    pub fn responses(&self) -> Option<&Responses> {
        if let Inference::Response(responses) = &self.inference { Some(responses) } else { None }
    }

    pub fn scored(&self) -> Option<&Scored> {
        if let Inference::Score(scored) = &self.inference { Some(scored) } else { None }
    }

    /// The endpoint, if the data are each arm's successes and failures.
    pub fn counted(&self) -> Option<&Responses> {
        self.responses().filter(|_| !self.is_pooled)
    }

    /// Whether there is a control rate, be it only a historical one.
    pub fn has_control(&self) -> bool {
        self.responses().is_some_and(|responses| responses.has_control)
    }

    /// Whether subjects are enrolled in both arms.
    pub fn is_randomised(&self) -> bool {
        self.sizes[1] > 0 || self.scored().is_some()
    }

    /// Whether a subject may be a control: a randomised one, or one that adds to a historical rate.
    pub fn takes_controls(&self) -> bool {
        self.has_control() || self.is_randomised()
    }

    /// The results planned: outcomes in both arms together, or events.
    pub fn outcomes(&self) -> u32 {
        self.sizes[0] + self.sizes[1]
    }

    pub fn is_time_to_event(&self) -> bool {
        self.data == Data::Times
    }

    /// Whether the event is one to hope for, such as recovery.
    pub fn has_good_event(&self) -> bool {
        self.is_time_to_event() && self.scored().is_some_and(|scored| scored.sign > 0.0)
    }

    pub fn totals(&self, sample: Sample) -> Totals {
        let Some(scored) = self.scored() else { return Totals::default() };
        let sets = || RiskSets::stratified(sample.times.iter().copied());
        let at_margin = self.survival_margin().map(|margin| ScoreAtRatio::new(&sets(), margin));
        let late = self.delay_in_days().map(|days| {
            let [_, late] = sets().split_at(days);
            LateEvents { days, events: late.events(), score: ScoreAtRatio::new(&late, scored.margin) }
        });
        Totals { at_margin, late, ..(scored.measure.totals)(sample) }
    }

    /// The hazard ratio at which subjects' times are scored, unless that is 1.
    fn survival_margin(&self) -> Option<f64> {
        Some(self.scored()?.margin)
            .filter(|&margin| margin != 1.0 && self.is_time_to_event() && !self.is_pooled)
    }

    /// Where subjects' times are split.
    fn delay_in_days(&self) -> Option<f64> {
        self.effect_delay.as_ref().filter(|_| !self.is_pooled).map(|delay| delay.days)
    }

    /// Whether `totals` give this design's score exactly. Those made under another plan may not.
    pub fn can_score(&self, totals: &Totals) -> bool {
        let margin = self.survival_margin();
        let split = totals.late.map(|late| (late.days, late.score.ratio));
        margin.is_none_or(|margin| totals.at_margin.is_some_and(|it| it.ratio == margin))
            && self.delay_in_days().is_none_or(|days| split == Some((days, margin.unwrap_or(1.0))))
    }

    /// Has the drug act only after so long on study. The prior and the accrual must be in place.
    pub fn delay_the_effect(&mut self, periods: f64, days: f64) {
        let events = self.outcomes();
        let (Inference::Score(scored), Some(accrual)) = (&self.inference, &mut self.accrual) else { return };
        let Wait::Event { curve, .. } = &mut accrual.wait else { return };
        let treatment = Treatment { share: scored.allocation, hazard_ratio: scored.centre(), delay: periods };
        *curve = SurvivalCurve::new(curve.median, curve.cured, treatment);
        self.effect_delay = Some(EffectDelay::new(periods, days, accrual, events));
    }

    /// What one result is called.
    pub fn noun(&self) -> &'static str {
        if self.is_time_to_event() { "event" } else { "outcome" }
    }

    /// The outcomes that each arm still awaits.
    ///
    /// A trial enrols to its total, so what one arm has over its plan will not come in the other.
    /// Past three standard deviations of a random split, that other arm is more likely just late.
    pub fn missing(&self, counts: [Counts; 2]) -> [u32; 2] {
        let (planned, known) = (self.sizes, counts.map(Counts::total));
        let variance = f64::from(planned[0]) * f64::from(planned[1]) / f64::from(self.outcomes());
        let surplus =
            |arm: usize| known[arm].saturating_sub(planned[arm]).min((3.0 * variance.sqrt()) as u32);
        [0, 1].map(|arm| planned[arm].saturating_sub(known[arm] + surplus(1 - arm)))
    }

    pub fn is_complete(&self, counts: [Counts; 2]) -> bool {
        self.missing(counts) == [0, 0]
    }

    /// Whether an arm is short of its own plan, so that only a person can say that no more will come.
    pub fn has_short_arm(&self, counts: [Counts; 2]) -> bool {
        self.counted().is_some() && (0..2).any(|arm| counts[arm].total() < self.sizes[arm])
    }

    /// The one-sided level, of a test that has a z.
    pub fn level(&self) -> Option<f64> {
        match &self.inference {
            Inference::Score(Scored { level, .. })
            | Inference::Response(Responses { rule: Rule::Z { level, .. }, .. }) => Some(*level),
            Inference::Response(_) => None,
        }
    }

    /// The share of the final estimate's variance that comes from the prior, and not from sampling. That is
    /// also the correlation of two such trials of one effect.
    pub fn share_of_prior(&self) -> f64 {
        let (prior, sampling) = match &self.inference {
            Inference::Score(scored) => {
                let information = scored.unit(&Default::default()) * f64::from(self.outcomes());
                let late = self.effect_delay.as_ref().map_or(1.0, |delay| delay.late_share(self.outcomes()));
                (moments(&scored.prior_slope()).1.powi(2), (information * late * late).recip())
            }
            Inference::Response(responses) => {
                let arms = responses.priors.iter().zip(self.sizes).filter(|&(_, size)| size > 0);
                arms.fold((0.0, 0.0), |(prior, sampling), (belief, size)| {
                    let of_one = belief.mean() * (1.0 - belief.mean());
                    let of_rate = of_one / (belief.strength() + 1.0);
                    (prior + of_rate, sampling + (of_one - of_rate) / f64::from(size))
                })
            }
        };
        prior / (prior + sampling)
    }

    /// How many looks `known` results have reached.
    pub fn looks_reached(&self, known: u32) -> usize {
        self.looks.partition_point(|look| look.at <= known)
    }

    /// Each look that `known` results have reached, as held where it was planned.
    pub fn held_as_planned(&self, known: u32) -> Held {
        self.looks[..self.looks_reached(known)].iter().map(|look| look.at).collect()
    }

    /// How many looks are over. One that nobody reported is over once the next is due.
    pub fn looks_over(&self, held: &Held, known: u32) -> usize {
        let due = self.looks_reached(known) + usize::from(known >= self.outcomes());
        held.counts().len().max(due.saturating_sub(1)).min(self.looks.len())
    }

    /// The final test, were the trial to end at `known` results. Looks that are not over spend nothing.
    pub fn final_test(&self, held: &Held, known: u32) -> Look {
        let over = self.looks_over(held, known).min(known.saturating_sub(1) as usize);
        let tests =
            Self { looks: self.looks[..over].into(), ..self.clone() }.tests(held, known, known.max(1));
        tests[over]
    }

    /// Every look and lastly the final test, at the count where it fell or will fall, with its bounds.
    pub fn tests(&self, held: &Held, known: u32, last: u32) -> Vec<Look> {
        let (over, mut tests, mut before) = (self.looks_over(held, known), self.looks.clone(), 0);
        for (i, look) in tests.iter_mut().enumerate() {
            // A bound in successes means nothing at another count, so such a look waits where it was planned.
            let due = if look.is_in_successes() { look.at } else { look.at.max(known) };
            let at = if i < over { *held.counts().get(i).unwrap_or(&look.at) } else { due };
            look.at = at.max(before + 1).min(last - (self.looks.len() - i) as u32);
            before = look.at;
        }
        let level = self.level();
        let (efficacy, spends) =
            (level.map(|level| Bound::Z(-normal_quantile(level))), tests.iter().any(|look| look.spends));
        tests.push(Look { at: last, efficacy, futility: None, spends });
        if let Some((spending, level)) = self.spending.zip(level) {
            spending.set_bounds(level, self.outcomes(), held, &mut tests);
        }
        tests
    }
}
