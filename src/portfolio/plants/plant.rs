//! One project: its states, and what each choice costs.

use serde::Serialize;

use crate::model::running_totals;

/// What to do with a project in one period.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PlantChoice {
    /// Do no work. A plant that is ready supplies the drugs.
    Hold,
    /// Do one period's work.
    Work,
    /// Sell or cancel it, for good.
    GiveUp,
}

impl PlantChoice {
    /// A tie goes to the earlier.
    pub(crate) const ALL: [Self; 3] = [Self::Hold, Self::Work, Self::GiveUp];
}

/// Twice the periods built, plus one if it was worked on in the last period. That also tells a plant that has
/// just been finished from one in use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PlantState(u16);

impl PlantState {
    pub const GIVEN_UP: Self = Self(u16::MAX);

    pub fn new(built: usize, is_active: bool) -> Self {
        Self(2 * built as u16 + u16::from(is_active))
    }

    /// `None` once it is given up.
    pub fn built(self) -> Option<usize> {
        (self != Self::GIVEN_UP).then_some(usize::from(self.0 / 2))
    }

    pub fn is_active(self) -> bool {
        self != Self::GIVEN_UP && self.0 % 2 == 1
    }

    pub fn choice_leading_to(self, next: Self) -> PlantChoice {
        match next.built() {
            built if built == self.built() => PlantChoice::Hold,
            Some(_) => PlantChoice::Work,
            None => PlantChoice::GiveUp,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct PlantMove {
    pub to: PlantState,
    pub cost: f64,
    /// The part of the cost that the budget limits.
    pub building: f64,
}

#[derive(Clone, Debug)]
pub struct WorkCosts {
    each: Vec<f64>,
    /// On the first 0, 1, ... periods.
    spent: Vec<f64>,
}

impl WorkCosts {
    pub fn new(each: Vec<f64>) -> Self {
        Self { spent: running_totals(&each), each }
    }

    /// Of each period of work.
    pub fn each(&self) -> &[f64] {
        &self.each
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::new(self.each.iter().map(|cost| cost * factor).collect())
    }
}

#[derive(Clone, Debug)]
pub struct Plant {
    pub name: String,
    pub costs: WorkCosts,
    pub setup: f64,
    pub capacity: f64,
    pub running_cost: f64,
    pub upkeep: f64,
    pub salvage: f64,
    pub exit_cost: f64,
}

impl Plant {
    pub fn periods(&self) -> usize {
        self.costs.each().len()
    }

    pub fn is_finished(&self, state: PlantState) -> bool {
        state.built() == Some(self.periods())
    }

    pub fn is_under_way(&self, state: PlantState) -> bool {
        state.is_active() && !self.is_finished(state)
    }

    /// The state after a period in which it supplied the drugs.
    pub fn supplying(&self) -> PlantState {
        PlantState::new(self.periods(), false)
    }

    /// Giving it up, less salvage. `None` if there is nothing to give up.
    pub fn exit(&self, state: PlantState) -> Option<f64> {
        let built = state.built().filter(|&built| built > 0 || self.periods() == 0)?;
        Some(self.exit_cost - self.salvage * self.costs.spent[built])
    }

    /// It is sold at the horizon only if that brings in money.
    pub fn at_horizon(&self, state: PlantState) -> f64 {
        self.exit(state).unwrap_or(0.0).min(0.0)
    }

    /// `None` if the choice is not open.
    pub fn after(&self, state: PlantState, choice: PlantChoice) -> Option<PlantMove> {
        let paying = |to: PlantState, cost: f64| PlantMove { to, cost, building: 0.0 };
        match (choice, state.built()) {
            (PlantChoice::Hold, None) => Some(paying(state, 0.0)),
            (PlantChoice::Hold, Some(built)) => Some(paying(
                PlantState::new(built, false),
                if self.is_finished(state) { self.upkeep } else { 0.0 },
            )),
            (PlantChoice::Work, built) => {
                let built = built?;
                let cost = self.costs.each().get(built)? + if state.is_active() { 0.0 } else { self.setup };
                Some(PlantMove { to: PlantState::new(built + 1, true), cost, building: cost })
            }
            (PlantChoice::GiveUp, _) => Some(paying(PlantState::GIVEN_UP, self.exit(state)?)),
        }
    }

    /// Whether it can be given up, though that brings nothing in and keeping it costs nothing.
    pub fn is_free_to_keep(&self, state: PlantState) -> bool {
        (self.upkeep == 0.0 || !self.is_finished(state)) && self.exit(state).is_some_and(|exit| exit >= 0.0)
    }

    /// The moves that may be the best.
    pub fn moves(&self, state: PlantState) -> impl Iterator<Item = PlantMove> {
        let is_useful =
            move |&choice: &PlantChoice| choice != PlantChoice::GiveUp || !self.is_free_to_keep(state);
        PlantChoice::ALL.into_iter().filter(is_useful).filter_map(move |choice| self.after(state, choice))
    }

    /// Whether nothing is left to decide or to pay.
    pub fn is_settled(&self, state: PlantState) -> bool {
        self.moves(state).all(|next| next.to == state && next.cost == 0.0)
    }
}
