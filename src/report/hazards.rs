//! Where a survival trial strains the model of its hazards.

use super::words::{estimate, percent};
use crate::model::delay_signs::{SeenDelay, seen_delay};
use crate::model::{Position, Protocol};
use crate::trial::TrialState;

/// They follow from the plan and the count alone.
pub fn cautions(protocol: &Protocol, at: &Position) -> Vec<String> {
    if at.is_complete(protocol) {
        return Vec::new();
    }
    distant_margin(protocol).into_iter().chain(long_delay(protocol)).collect()
}

fn distant_margin(protocol: &Protocol) -> Option<String> {
    let scored = protocol.design.scored()?;
    Some(format!(
        "The prior's hazard ratio of {} is far from the margin of {}, so the chances are approximate, and may be \
         off by 5 to 10 points.",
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
