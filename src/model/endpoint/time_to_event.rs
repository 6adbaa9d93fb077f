//! Times to an event, compared by the log-rank test.

use super::definition::{Endpoint, InferenceAndSizes};
use super::keys::{Better, RawTrial};
use super::scored::{level, with_prior};
use super::shared_keys::{TestName, needed_count};
use crate::model::design::Data;
use crate::model::margin::ScoreAtRatio;
use crate::model::score::{Measure, Scored, Summary};
use crate::model::split::Split;
use crate::model::survival::{LogRank, RiskSets};
use crate::model::totals::{Sample, Totals};
use crate::toml_file::{BadKey, check};

pub const ENDPOINT: Endpoint = Endpoint {
    name: "time-to-event",
    data: Data::Times,
    example: include_str!("../../../config/survival.plan.toml"),
    read,
};

const HAZARD_RATIO: Measure = Measure {
    name: "hazard ratio",
    is_ratio: true,
    test: "a log-rank test, with hazards taken as proportional and",
    scale: |days| days,
    totals,
    score,
    fit: Some(|sample| Some(RiskSets::stratified(sample.times).cox()?.hazard_ratio)),
};

fn totals(Sample { times, .. }: Sample) -> Totals {
    let results = times.iter().filter(|subject| subject.has_event).count() as u32;
    let LogRank { score, variance } = RiskSets::stratified(times).log_rank();
    Totals { results, lead: score, weight: variance, ..Totals::default() }
}

fn score(scored: &Scored, &Totals { lead, weight, at_margin, .. }: &Totals) -> Summary {
    // A period that closed before an amendment has its score at another margin.
    let distance = |ratio: f64| (ratio / scored.margin).ln().abs();
    let nearest = at_margin.filter(|it| distance(it.ratio) < distance(1.0));
    let at_one = ScoreAtRatio { ratio: 1.0, lead, weight, peak: None };
    let split = Split::of(&at_margin.unwrap_or(at_one), scored.allocation).filter(|_| scored.margin != 1.0);
    let ScoreAtRatio { lead, weight, .. } =
        nearest.unwrap_or(at_one).moved_to(scored.margin, scored.allocation);
    // The lead is in events that treatment was spared, so the log keeps the same one whichever is better.
    Summary { score: 0.0 - scored.sign * lead, information: weight, split, ..Summary::default() }
}

fn read(trial: &mut RawTrial) -> Result<InferenceAndSizes, BadKey> {
    let events = needed_count(&mut trial.events, "events", "the events at the final analysis")?;
    let allocation = trial.allocation.unwrap_or(0.5);
    let mend = "is the treatment arm's share, from 0.01 to 0.99; write 2:1 as 0.667";
    check((0.01..=0.99).contains(&allocation), "allocation", mend)?;
    let level =
        level(&mut trial.success, TestName::LogRank, "must be \"log-rank\" for a time-to-event trial")?;
    let margin = trial.success.margin.take().unwrap_or(1.0);
    let sign = trial.better.unwrap_or(Better::Lower).sign();
    let mend = format!(
        "is a hazard ratio from 0.25 to 4, not a difference: 1 for superiority, or say {} for non-inferiority",
        if sign > 0.0 { 0.8 } else { 1.3 }
    );
    check((0.25..=4.0).contains(&margin), "success.margin", &mend)?;

    let scored =
        Scored { measure: &HAZARD_RATIO, sign, sd: 1.0, allocation, level, margin, prior: Vec::new() };
    let form = "a time-to-event trial's prior is { hazard_ratio = 0.8, sd = 0.2 }, with the sd of its log";
    let inference = with_prior(scored, trial, ["hazard_ratio", form], |ratio, sd| {
        let mend = "must be from 0.01 to 100; give the ratio of treatment to control, not its log";
        check((0.01..=100.0).contains(&ratio), "hazard_ratio", mend)?;
        check((0.0..=10.0).contains(&sd), "sd", "is of the log hazard ratio, and must be from 0 to 10")
    })?;
    Ok((inference, [events, 0]))
}
