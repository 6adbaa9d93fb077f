//! Where a survival trial strains the model of its hazards.

use super::words::{estimate, percent};
use crate::model::delay_signs::{SeenDelay, seen_delay};
use crate::model::{Position, Protocol};
use crate::trial::TrialState;

pub fn cautions(protocol: &Protocol, at: &Position) -> Vec<String> {
    if at.is_complete(protocol) {
        return Vec::new();
    }
    [distant_margin(protocol), long_delay(protocol), other_late_share(protocol, at)]
        .into_iter()
        .flatten()
        .collect()
}

fn distant_margin(protocol: &Protocol) -> Option<String> {
    let scored = protocol.design.scored()?;
    Some(format!(
        "The prior's hazard ratio of {} is far from the margin of {}, so the chances are approximate. A high \
         one may be up to 10 points too low.",
        estimate(scored, scored.far_from_margin()?),
        scored.margin
    ))
}

/// Nobody plans a trial that ends before its drug acts, so the delay is more likely in the wrong unit.
fn long_delay(protocol: &Protocol) -> Option<String> {
    let delay = protocol.design.effect_delay.as_ref()?;
    let share = delay.late_share(protocol.design.outcomes());
    (share < 0.2).then(|| {
        format!(
            "Only {} of the planned events are expected after the effect's delay of {} periods. \
             Check that trial.effect_delay is in periods, and not in days.",
            percent(share),
            delay.periods
        )
    })
}

/// The late events to come are the plan's, so it matters if those so far are not.
fn other_late_share(protocol: &Protocol, at: &Position) -> Option<String> {
    let (late, known) = (at.summary.after_delay?.events?, f64::from(at.known()));
    let expected = protocol.design.effect_delay.as_ref()?.late_events(at.known());
    // Three times the most that a binomial count's deviation can be, and a tenth of the events.
    let is_far = (f64::from(late) - expected).abs() > (1.5 * known.sqrt()).max(0.1 * known);
    is_far.then(|| {
        format!(
            "Of the events so far, {late} fell after the effect's delay, where the plan expects {expected:.0}. The \
             chances take the plan's share for the events to come, so they may be off. Bring trial.accrual up to date."
        )
    })
}

/// It rests on the arms, so it is only for those who may see the results.
pub fn unplanned_delay(protocol: &Protocol, state: &TrialState, at: &Position) -> Option<String> {
    let design = &protocol.design;
    let is_open = !design.is_pooled && design.effect_delay.is_none() && !at.is_complete(protocol);
    let scored = design.scored().filter(|_| is_open && design.is_time_to_event())?;
    let SeenDelay { days, hazard_ratios } = seen_delay(&state.ledger.follow_ups(), scored.sign)?;
    let [early, late] = hazard_ratios.map(|ratio| estimate(scored, ratio));
    let periods =
        protocol.schedule.calendar.map(|it| format!(", which is about {:.1} here", days / it.days()));
    Some(format!(
        "The drug seems to act after a delay: the hazard ratio is {early} in each subject's first {days:.0} days, and \
         {late} from then on. The plan takes hazards as proportional, so its chance of success may be too low. \
         If a delay is plausible, give the plan an accrual and trial.effect_delay, in periods{}.",
        periods.unwrap_or_default()
    ))
}

/// A sentence for what the grid gives under a delayed effect, with a space before it. `so` is what follows.
pub fn whole_score_only(protocol: &Protocol, so: &str) -> String {
    protocol.design.effect_delay.as_ref().map_or(String::new(), |_| {
        format!(
            " This goes by the hazard ratio over all follow-up, and not by that after the delay, so {so}."
        )
    })
}
