//! Whether the advice would differ for a portfolio that is a little different.
//!
//! A large portfolio's variations are solved on a coarse lattice. Its errors are much the same for the
//! portfolio and for a variation, so they are measured on the first and taken off the second.

use serde::Serialize;

use super::optimiser::ChoiceValues;
use super::planning::Planning;
use super::plants::{PlantAction, PlantChoice};
use super::policies::{Method, Optimum};
use super::settings::{PortfolioSettings, SolveContext};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ProjectAction {
    pub project: String,
    pub action: PlantAction,
}

/// "build stainless, pause contract".
pub fn in_words(actions: &[ProjectAction]) -> String {
    let words = actions.iter().map(|it| format!("{} {}", it.action.verb(), it.project));
    words.collect::<Vec<_>>().join(", ")
}

/// By project and choice: how much more than the best it costs.
type Gaps = Vec<[Option<f64>; 3]>;

pub struct Variations {
    method: Method,
    settings: PortfolioSettings,
    pub advised: Vec<PlantChoice>,
    corrections: Vec<[f64; 3]>,
    /// A choice must gain more than this to count as a change.
    tolerance: f64,
}

impl Variations {
    /// `today` is the advice for `planning`. The variations are solved by `method`.
    pub fn new(
        planning: &Planning,
        today: &ChoiceValues,
        method: Method,
        settings: PortfolioSettings,
    ) -> Self {
        let is_exact = method == Method::Exact;
        let advised =
            planning.network.today.iter().zip(today.best).map(|(state, next)| state.choice_leading_to(next));
        let mut variations = Self {
            method,
            settings,
            advised: advised.take(planning.network.plants.len()).collect(),
            corrections: vec![[0.0; 3]; planning.network.plants.len()],
            tolerance: today.least.abs() * if is_exact { 1e-9 } else { 5e-4 },
        };
        if !is_exact {
            let error = |(fine, rough): (&[Option<f64>; 3], &[Option<f64>; 3])| {
                std::array::from_fn(|choice| {
                    fine[choice].zip(rough[choice]).map_or(0.0, |(fine, rough)| fine - rough)
                })
            };
            variations.corrections = gaps(today).iter().zip(&variations.gaps(planning)).map(error).collect();
        }
        variations
    }

    /// For a warning, which a coarse lattice's noise must not set off: a change must gain 0.2%.
    pub fn ignoring_close_calls(self) -> Self {
        Self { tolerance: self.tolerance * if self.method == Method::Exact { 1.0 } else { 4.0 }, ..self }
    }

    /// The projects whose advice differs, with their new advice.
    pub fn changes(&self, variation: &Planning) -> Vec<ProjectAction> {
        let network = &variation.network;
        let change = |(place, gaps): (usize, [Option<f64>; 3])| {
            let cost = |choice: PlantChoice| {
                let favour = if choice == self.advised[place] { self.tolerance } else { 0.0 };
                gaps[choice as usize]
                    .map_or(f64::INFINITY, |gap| gap + self.corrections[place][choice as usize] - favour)
            };
            let cheaper = |best: PlantChoice, choice: PlantChoice| {
                if cost(choice) < cost(best) { choice } else { best }
            };
            let best = PlantChoice::ALL.into_iter().fold(self.advised[place], cheaper);
            let plant = &network.plants[place];
            let action = PlantAction::new(plant, network.today[place], best);
            (best != self.advised[place]).then(|| ProjectAction { project: plant.name.clone(), action })
        };
        self.gaps(variation).into_iter().enumerate().filter_map(change).collect()
    }

    fn gaps(&self, Planning { pipeline, network, .. }: &Planning) -> Gaps {
        gaps(&Optimum::new(pipeline, network, self.method, &[], SolveContext::quiet(self.settings)).today)
    }
}

fn gaps(today: &ChoiceValues) -> Gaps {
    today.by_choice.iter().map(|choices| choices.map(|choice| Some(choice?.0 - today.least))).collect()
}
