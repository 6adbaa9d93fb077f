//! Whether two arms' times show that the drug took time to act.
//!
//! Follow-up is cut at a few quantiles of the event times. At each, a score test asks whether the hazard ratio
//! is better after the cut than Cox's ratio over all follow-up.

use super::survival::{FollowUp, LogRank, RiskSets};

/// With fewer, the tests' normal laws are too rough this far out.
const LEAST_EVENTS: usize = 60;
/// It is high, since there are several cuts and every export is tested.
const CLEAR_CHANGE: f64 = 3.3;
const CLEAR_BENEFIT: f64 = 2.0;

/// The hazard ratios before and after so many `days` on study.
#[derive(Clone, Copy, Debug)]
pub struct SeenDelay {
    pub days: f64,
    pub hazard_ratios: [f64; 2],
}

/// The clearest cut with a benefit after it and none before. `sign` is -1 where a lower ratio is better.
pub fn seen_delay(subjects: &[FollowUp], sign: f64) -> Option<SeenDelay> {
    let mut times: Vec<f64> = subjects.iter().filter(|it| it.has_event).map(|it| it.days).collect();
    if times.len() < LEAST_EVENTS {
        return None;
    }
    times.sort_by(f64::total_cmp);
    let sets = RiskSets::stratified(subjects.iter().copied());
    let overall = sets.cox()?.hazard_ratio;
    let benefit = |LogRank { score, variance }: LogRank| -sign * score / variance.sqrt();
    let cut = |tenths: usize| {
        let days = times[times.len() * tenths / 10];
        let [early, late] = sets.split_at(days);
        let [before, after] = [&early, &late].map(|part| part.test_of(overall));
        // The overall ratio was fitted to both parts, which takes up some of the variance.
        let change = benefit(LogRank {
            variance: (before.variance.recip() + after.variance.recip()).recip(),
            ..after
        });
        let acts_late =
            benefit(early.log_rank()) < CLEAR_BENEFIT && benefit(late.log_rank()) >= CLEAR_BENEFIT;
        (change >= CLEAR_CHANGE && acts_late).then_some(())?;
        Some((change, SeenDelay { days, hazard_ratios: [early.ratio()?, late.ratio()?] }))
    };
    (2..=7).filter_map(cut).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, seen)| seen)
}
