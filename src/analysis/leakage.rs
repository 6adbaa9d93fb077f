//! What the bare advice would tell a blinded reader about the chance of success.

use std::collections::BTreeMap;

use serde::Serialize;

use super::paths::{Sampling, World};
use super::simulate::percentile;
use crate::error::Result;
use crate::model::{Choice, Plan, Position};
use crate::solver::{ChoiceTable, Conduct, Precision, limits};

#[derive(Debug, Serialize)]
pub struct Review {
    pub period: u32,
    pub actions: Vec<AdviceGroup>,
}

/// The simulated trials in which a review gives one advice, and their success probabilities.
#[derive(Debug, Serialize)]
pub struct AdviceGroup {
    /// `None` reads as "do not build".
    pub project: Option<String>,
    /// Of all the trials, with those that have ended.
    pub share: f64,
    pub lowest: f64,
    pub median: f64,
    pub highest: f64,
}

/// Each planned review before the readout is expected, for a firm that follows the advice.
pub fn leakage(plan: &Plan, at: &Position, sampling: Sampling, precision: Precision) -> Result<Vec<Review>> {
    let Plan { protocol, firm } = plan;
    limits::check_simulation(sampling.trials, at.left, at.trial_left / protocol.schedule.review_every)?;
    let world = World::new(protocol, at, sampling, precision.into())?;
    let table = ChoiceTable::new(firm, world.remaining.clone(), Conduct::advised(protocol))?;
    let mut chances: BTreeMap<u32, BTreeMap<Choice, Vec<f64>>> = BTreeMap::new();
    for path in world.paths() {
        let mut site = at.site;
        for (period, (station, results)) in (at.elapsed..).zip(path.openings).take(at.trial_left as usize) {
            let (choice, chance) = table.look_up(station, results, &site);
            if period.is_multiple_of(protocol.schedule.review_every) {
                chances.entry(period).or_default().entry(choice).or_default().push(chance);
            }
            site = site.after(firm, choice);
        }
    }
    let told = |(choice, mut chances): (Choice, Vec<f64>)| {
        chances.sort_by(f64::total_cmp);
        let [lowest, median, highest] = [0.0, 0.5, 1.0].map(|share| percentile(&chances, share));
        let share = chances.len() as f64 / f64::from(sampling.trials);
        AdviceGroup { project: firm.name_of(choice), share, lowest, median, highest }
    };
    let reviews = chances
        .into_iter()
        .map(|(period, by_choice)| Review { period, actions: by_choice.into_iter().map(told).collect() });
    Ok(reviews.collect())
}
