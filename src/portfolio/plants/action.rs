//! A choice, in the words of the advice.

use serde::Serialize;

use super::plant::{Plant, PlantChoice, PlantState};

/// What to do with a project, given how it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum PlantAction {
    /// Start, resume or go on with the work.
    Build,
    /// Stop the work under way.
    Pause,
    /// No work is under way, and none is advised yet.
    Wait,
    /// It is finished: keep it.
    Ready,
    /// Sell or cancel it now.
    GiveUp,
    /// It was given up before.
    GivenUp,
}

impl PlantAction {
    pub(crate) fn new(plant: &Plant, state: PlantState, choice: PlantChoice) -> Self {
        match choice {
            PlantChoice::Work => Self::Build,
            PlantChoice::GiveUp => Self::GiveUp,
            PlantChoice::Hold if state == PlantState::GIVEN_UP => Self::GivenUp,
            PlantChoice::Hold if plant.is_finished(state) => Self::Ready,
            PlantChoice::Hold if state.is_active() => Self::Pause,
            PlantChoice::Hold => Self::Wait,
        }
    }

    /// It comes before a project's name.
    pub(crate) fn verb(self) -> &'static str {
        match self {
            Self::Build => "build",
            Self::Pause => "pause",
            Self::Wait => "wait with",
            Self::Ready => "keep",
            Self::GiveUp => "give up",
            Self::GivenUp => "do without",
        }
    }
}
