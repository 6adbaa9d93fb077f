//! What to do with each project in this period, and the figures behind it.

use serde::Serialize;

use super::drug_outlook::DrugOutlook;
use super::drugs::Mean;
use super::notes::{corridor_note, horizon_note, input_notes};
use super::planning::Planning;
use super::plants::{Plant, PlantAction, PlantChoice, PlantState};
use super::policies::{Method, PortfolioPolicy, PricedOptimum, Pricing, options_today};
use super::settings::SolveContext;
use crate::error::Result;

/// The advice for one state of a portfolio.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PortfolioAdvice {
    /// The expected discounted cost from now on. If approximate, it is the simulated cost of following the advice.
    pub expected_cost: f64,
    /// Whether the advice comes from a lattice and not from the exact recursion.
    pub approximate: bool,
    /// Of an approximate `expected_cost`.
    pub standard_error: Option<f64>,
    /// In the file's order.
    pub projects: Vec<ProjectAdvice>,
    /// In the file's order.
    pub drugs: Vec<DrugOutlook>,
    /// This period's work, setups, upkeep and exits, less salvage.
    pub spend: f64,
    /// `None` if it would take too long to price.
    pub usual_practice: Option<UsualPractice>,
    /// Whatever should make a reader doubt the advice.
    pub notes: Vec<String>,
}

/// The advice for one project.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ProjectAdvice {
    /// Its name.
    pub project: String,
    /// The best choice.
    pub choice: PlantChoice,
    /// What that means for the project as it stands.
    pub action: PlantAction,
    /// What each choice would cost.
    pub options: ChoiceCosts,
    /// What the best choice pays in this period.
    pub spend: f64,
    /// The periods of work done. `None` once it is given up.
    pub built: Option<u32>,
    /// The periods of work that it needs in all.
    pub periods: u32,
}

/// The least expected cost with each choice, and the other projects at their best. `None` if it is not open.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ChoiceCosts {
    /// With no work in this period.
    pub hold: Option<f64>,
    /// With work in this period.
    pub work: Option<f64>,
    /// If it is given up now.
    pub give_up: Option<f64>,
}

/// What the advice saves against planning each year for the expected demand.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct UsualPractice {
    /// A `Replan`.
    pub policy: PortfolioPolicy,
    /// That policy's.
    pub expected_cost: f64,
    /// That less the advice's.
    pub saving: f64,
    /// Of the saving, if either cost is simulated.
    pub standard_error: Option<f64>,
}

pub fn advise(planning: &Planning, context: SolveContext) -> Result<PortfolioAdvice> {
    let Planning { portfolio, pipeline, network, .. } = planning;
    let method = Method::new(pipeline, network, context.settings.precision)?;
    let pricing = Pricing::new(pipeline, network, method, context);
    let optimum = || -> Result<_> {
        let optimum = pricing.optimal(None);
        let options =
            options_today((pipeline, network), method, (&optimum.today, optimum.cost.value), context)?;
        (context.progress)("trying a later horizon", 0, 1);
        Ok((options, horizon_note(planning, method, &optimum.today, context.settings), optimum))
    };
    // The usual practice takes little memory, and keeps a core busy between the sweeps' steps.
    let every = portfolio.periods.usual_review();
    let (optimum, usual) = rayon::join(optimum, || pricing.replan(every as usize));
    let (options, horizon_note, PricedOptimum { today, cost, .. }) = optimum?;
    let project = |(i, plant)| ProjectAdvice::new(plant, [network.today[i], today.best[i]], options[i]);
    let projects: Vec<ProjectAdvice> = network.plants.iter().enumerate().map(project).collect();
    Ok(PortfolioAdvice {
        expected_cost: cost.value,
        approximate: method != Method::Exact,
        standard_error: cost.standard_error,
        spend: projects.iter().map(|project| project.spend).sum(),
        projects,
        drugs: planning.outlooks(),
        usual_practice: usual.ok().map(|theirs| UsualPractice::new(every, theirs, cost)),
        notes: input_notes(planning)
            .into_iter()
            .chain(corridor_note(network, method))
            .chain(horizon_note)
            .collect(),
    })
}

impl ProjectAdvice {
    fn new(plant: &Plant, [state, next]: [PlantState; 2], [hold, work, give_up]: [Option<f64>; 3]) -> Self {
        let choice = state.choice_leading_to(next);
        Self {
            project: plant.name.clone(),
            choice,
            action: PlantAction::new(plant, state, choice),
            options: ChoiceCosts { hold, work, give_up },
            spend: plant.after(state, choice).map_or(0.0, |next| next.cost),
            built: state.built().map(|built| built as u32),
            periods: plant.periods() as u32,
        }
    }
}

impl UsualPractice {
    fn new(every: u32, theirs: Mean, ours: Mean) -> Self {
        let expected_cost = theirs.no_less_than(Some(ours)).value;
        let errors = [theirs, ours].into_iter().filter_map(|mean| mean.standard_error);
        Self {
            policy: PortfolioPolicy::Replan(every),
            expected_cost,
            saving: expected_cost - ours.value,
            standard_error: errors.reduce(f64::hypot),
        }
    }
}
