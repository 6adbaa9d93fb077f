//! What the data say so far, in each endpoint's own terms.

use serde::Serialize;

use super::words::{self, capitalised, estimate, percent};
use crate::model::score::{AfterDelay, Scored, Summary};
use crate::model::{Component, Counts, Estimate, Position, Protocol, difference};
use crate::text::count;

/// The data, and the posterior in the form that a prior takes.
#[derive(Clone, Debug, Serialize)]
pub struct EvidenceReport {
    pub evidence: SoFar,
    /// The treatment arm's components, with their present weights.
    pub posterior: Option<Vec<Component>>,
    pub control_posterior: Option<Vec<Component>>,
    /// The posterior hazard ratio or difference of a time-to-event or continuous trial.
    pub effect: Option<Estimate>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SoFar {
    pub known: u32,
    /// The pooled view has none.
    #[serde(flatten)]
    pub observed: Option<ObservedEffect>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ObservedEffect {
    /// The hazard ratio or the difference; of one yes/no arm, its rate.
    pub estimate: Option<f64>,
    pub information: Option<f64>,
    pub z: Option<f64>,
    /// Under a delayed effect, and from subjects' data: what the posterior rests on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after_delay: Option<LateEffect>,
}

#[derive(Clone, Debug, Serialize)]
pub struct LateEffect {
    pub events: u32,
    /// From their score; or with a margin, Cox's.
    pub estimate: Option<f64>,
    pub information: f64,
}

impl LateEffect {
    fn of(scored: &Scored, seen: &Summary) -> Option<Self> {
        let AfterDelay { score, information, events, split } = seen.after_delay?;
        let estimate = (information > 0.0).then(|| scored.estimate_from(score / information, split));
        Some(Self { events: events?, estimate, information })
    }
}

/// A yes/no trial's posterior rates.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Rates {
    pub rate: Option<Estimate>,
    pub control_rate: Option<Estimate>,
    pub difference: Option<Estimate>,
}

impl EvidenceReport {
    pub fn new(protocol: &Protocol, at: &Position) -> Self {
        let (design, seen) = (&protocol.design, &at.summary);
        let (counted, scored) = (design.counted(), design.scored().filter(|_| !design.is_pooled));
        let rate = |arm: Counts| (arm.total() > 0).then(|| f64::from(arm.successes) / f64::from(arm.total()));
        let [treatment, control] = at.counts.map(rate);
        let observed = counted.map(|responses| ObservedEffect {
            estimate: if design.is_randomised() {
                treatment.zip(control).map(|(a, b)| a - b)
            } else {
                treatment
            },
            information: None,
            z: responses.z(at.counts),
            after_delay: None,
        });
        let observed = observed.or(scored.map(|scored| ObservedEffect {
            estimate: seen.fitted.or(scored.observed(seen)),
            information: Some(seen.information),
            z: seen.z().filter(|_| !seen.lacks_comparison),
            after_delay: LateEffect::of(scored, seen),
        }));
        let posterior = |arm: usize| counted.map(|it| it.posteriors(at.counts)[arm].components().into());
        Self {
            evidence: SoFar { known: at.known(), observed },
            posterior: posterior(0),
            control_posterior: posterior(1).filter(|_| design.has_control()),
            effect: scored.map(|scored| scored.summarise(seen)),
        }
    }
}

impl Rates {
    pub fn new(protocol: &Protocol, at: &Position) -> Self {
        let Some(responses) = protocol.design.counted() else { return Self::default() };
        let [treatment, control] = responses.posteriors(at.counts);
        Self {
            rate: Some(treatment.estimate()),
            control_rate: responses.has_control.then(|| control.estimate()),
            difference: responses.has_control.then(|| difference(&treatment, &control)),
        }
    }
}

pub fn facts(
    protocol: &Protocol,
    at: &Position,
    evidence: &EvidenceReport,
    rates: &Rates,
) -> Vec<(String, String)> {
    let mut facts = match (protocol.design.scored().zip(evidence.effect), rates.rate) {
        (Some((scored, effect)), _) => of_a_score(protocol, at, scored, effect),
        (_, Some(rate)) => of_counts(at, evidence, rate, rates),
        _ => {
            vec![("View".into(), "pooled: only the count and each look's verdict are known".into())]
        }
    };
    let over = protocol.design.looks_over(&at.held, at.known());
    if over > 0 && at.passed.is_none() {
        let held: Vec<String> = at.tests(protocol)[..over].iter().map(|look| look.at.to_string()).collect();
        facts.push((
            "Looks so far".into(),
            format!("the trial went on after {} {}s", held.join(", "), protocol.design.noun()),
        ));
    }
    facts
}

fn of_a_score(
    protocol: &Protocol,
    at: &Position,
    scored: &Scored,
    effect: Estimate,
) -> Vec<(String, String)> {
    let label = scored.measure.name;
    let is_delayed = protocol.design.effect_delay.is_some();
    let [overall, after] = if is_delayed { [" over all follow-up", " after the delay"] } else { [""; 2] };
    let late = LateEffect::of(scored, &at.summary).map(|late| {
        let ratio = late.estimate.map(|it| format!("{label} about {}, from ", estimate(scored, it)));
        ("After the delay".into(), ratio.unwrap_or_default() + &count(late.events, "event"))
    });
    let observed =
        at.summary.fitted.or(scored.observed(&at.summary)).zip(at.summary.z()).map(|(observed, z)| {
            let from = count(at.known(), protocol.design.noun());
            (
                capitalised(label),
                format!("{} observed{overall}, from {from}; z = {z:.2}", estimate(scored, observed)),
            )
        });
    let [mean, low, high] = [effect.mean, effect.low, effect.high].map(|it| estimate(scored, it));
    let better = if protocol.design.has_good_event() { "; higher is better" } else { "" };
    let believed = format!("{label} {mean}{after} (95% interval {low} to {high}){better}");
    observed
        .into_iter()
        .chain(late)
        .chain([(if at.known() > 0 { "Posterior" } else { "Prior" }.into(), believed)])
        .collect()
}

fn of_counts(
    at: &Position,
    evidence: &EvidenceReport,
    rate: Estimate,
    rates: &Rates,
) -> Vec<(String, String)> {
    let arm = |counts: Counts, estimate: Estimate| {
        format!("{}, from {} of {}", words::rate(estimate), counts.successes, counts.total())
    };
    let mut facts = match rates.control_rate.zip(rates.difference) {
        None => vec![("Response rate", arm(at.counts[0], rate))],
        Some((control, gap)) => {
            let [mean, low, high] = [gap.mean, gap.low, gap.high].map(|share| 100.0 * share);
            vec![
                ("Treatment", arm(at.counts[0], rate)),
                ("Control", arm(at.counts[1], control)),
                ("Difference", format!("{mean:+.1} points (95% interval {low:+.1} to {high:+.1})")),
            ]
        }
    };
    facts.extend(evidence.posterior.iter().map(|parts| ("Posterior", mixture(parts))));
    facts.extend(evidence.control_posterior.iter().map(|parts| ("Control's posterior", mixture(parts))));
    facts.into_iter().map(|(label, fact)| (label.into(), fact)).collect()
}

fn mixture(components: &[Component]) -> String {
    let short = |number: f64| (100.0 * number).round() / 100.0;
    let one = |part: &Component| {
        let weight = (components.len() > 1).then(|| format!(" with weight {}", percent(part.weight)));
        format!("Beta({}, {}){}", short(part.alpha), short(part.beta), weight.unwrap_or_default())
    };
    components.iter().map(one).collect::<Vec<_>>().join("; ")
}
