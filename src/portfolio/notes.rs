//! What should make a reader doubt a portfolio's advice.

use super::definition::Portfolio;
use super::drugs::{DateDoubt, DrugState};
use super::optimiser::ChoiceValues;
use super::planning::Planning;
use super::plants::{Network, Plant, PlantState};
use super::policies::Method;
use super::settings::PortfolioSettings;
use super::variations::{Variations, in_words};
use crate::error::Result;
use crate::text::quoted;

/// Those that need no solve.
pub fn input_notes(planning: &Planning) -> Vec<String> {
    let mut notes = planning.portfolio.notes.clone();
    for (today, chain) in planning.drugs.iter().zip(&planning.pipeline.chains) {
        let drug = quoted(&today.drug.name);
        notes.extend(
            today
                .doubts
                .iter()
                .map(|(gate, doubt)| format!("Gate {} of {drug} {}", quoted(gate), date_note(*doubt))),
        );
        if matches!(today.state, DrugState::AtGate { .. }) && chain.launched_by.last() == Some(&0.0) {
            notes.push(format!(
                "{drug} has no chance of passing its gates by the horizon, so it plays no part in the advice."
            ));
        }
    }
    for (plant, &state) in planning.network.plants.iter().zip(&planning.network.today) {
        notes.extend(over_budget(planning, plant, state));
        if planning.state.active.contains(&plant.name) && state.built() == Some(0) {
            notes.push(format!(
                "{} is given as active with no work done, so it is taken as not started.",
                quoted(&plant.name)
            ));
        }
    }
    notes
}

fn date_note(doubt: DateDoubt) -> String {
    let ask = "If it has ended, say so with --passed or --failed.";
    match doubt {
        DateDoubt::MayHaveEnded => format!("could have ended by now. It is taken to be still running. {ask}"),
        DateDoubt::Overdue => {
            format!("is overdue. It keeps its chance, and is expected as this period ends. {ask}")
        }
        DateDoubt::PassedEarly(date) => format!(
            "is taken to have passed as period {date} opened, which is earlier than the file allows. Check --elapsed, or \
             add =N to --passed."
        ),
        DateDoubt::BeforeItOpens => {
            "is dated before the gates ahead of it can pass, so it ends as it opens.".into()
        }
    }
}

fn over_budget(planning: &Planning, plant: &Plant, state: PlantState) -> Option<String> {
    let (name, budget, left) =
        (quoted(&plant.name), planning.network.budget, &plant.costs.each()[state.built()?..]);
    let start = left.first()? + plant.setup;
    if !state.is_active() && !planning.network.affords(start) {
        let (verb, fix) = match state.built()? {
            0 => ("start", ""),
            _ => ("restart", " If the work is under way, add --active."),
        };
        return Some(format!(
            "The budget of {budget} can never {verb} {name}: that takes {start}, with its setup.{fix}"
        ));
    }
    let dearest = left.iter().copied().fold(0.0, f64::max);
    let note =
        || format!("The budget of {budget} can never finish {name}: one of its periods costs {dearest}.");
    (!planning.network.affords(dearest)).then(note)
}

/// For any figure that rests on a solve by `method`.
pub fn corridor_note(network: &Network, method: Method) -> Option<String> {
    method.uses_a_corridor(network).then(|| {
        "There are too many ways to build these projects to try them all. Even where one choice is clearly ahead, \
         a cheaper one may have been missed, above all if a budget binds. To be surer, drop the least likely \
         projects or use longer periods."
            .into()
    })
}

/// Solves again with the horizon twice as far away.
pub fn horizon_note(
    planning: &Planning,
    method: Method,
    today: &ChoiceValues,
    settings: PortfolioSettings,
) -> Option<String> {
    let mut longer: Portfolio = planning.portfolio.clone();
    longer.periods.count += planning.network.periods as u32;
    let changes = || -> Result<_> {
        let longer = Planning::new(&longer, planning.state)?;
        let method = method.for_a_search(&longer.pipeline, &longer.network)?;
        let variations = Variations::new(planning, today, method, settings).ignoring_close_calls();
        Ok((variations.changes(&longer), method.uses_a_corridor(&longer.network)))
    };
    let periods = longer.periods.count;
    match changes() {
        Ok((changes, _)) if changes.is_empty() => None,
        // A coarse corridor sees that more would pay, but can pick the wrong project.
        Ok((_, true)) => Some(format!(
            "The horizon is so near that it seems to change the advice. Unless sales really end by then, raise \
             schedule.periods to {periods} and solve again."
        )),
        Ok((changes, false)) => Some(format!(
            "The horizon is so near that it changes the advice. With {periods} periods it would be: {}. Raise \
             schedule.periods, unless sales really end by then.",
            in_words(&changes)
        )),
        Err(_) => Some(
            "The portfolio is too large to check whether a later horizon would change the advice.".into(),
        ),
    }
}
