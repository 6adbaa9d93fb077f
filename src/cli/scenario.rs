//! What a question is about: a plan file in a state that flags give, or a trial as it stands.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::Args;

use super::flag_values::project_periods;
use super::global::{Global, existing, logged_state, wait};
use crate::config::{WrongCall, load_plan};
use crate::model::{Counts, Plan, Position, State, Waypoint};
use crate::solver::Precision;
use crate::{current, time};

#[derive(Args)]
pub struct Scenario {
    /// A plan file; or a trial's id, for its logged plan and present state
    #[arg(value_name = "PLAN|TRIAL")]
    name: Option<String>,
    /// Solve exactly or not at all, however large the plan; where there is only a grid, on a finer one
    #[arg(long, conflicts_with = "approximate")]
    exact: bool,
    /// Solve on a grid, however small the plan
    #[arg(long)]
    approximate: bool,
    #[command(flatten)]
    state: StateArgs,
}

#[derive(Args)]
#[command(next_help_heading = "The state, for a plan file")]
struct StateArgs {
    /// Successes so far (of the treatment arm)
    #[arg(long, value_name = "N", default_value_t = 0)]
    successes: u32,
    /// Failures so far (of the treatment arm)
    #[arg(long, value_name = "N", default_value_t = 0)]
    failures: u32,
    /// Successes of the control arm
    #[arg(long, value_name = "N", default_value_t = 0)]
    control_successes: u32,
    /// Failures of the control arm
    #[arg(long, value_name = "N", default_value_t = 0)]
    control_failures: u32,
    /// Time to event: events so far, in both arms
    #[arg(long, value_name = "N", default_value_t = 0)]
    events: u32,
    /// Time to event: the hazard ratio observed, of treatment to control
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    hazard_ratio: Option<f64>,
    /// Continuous, or yes/no in the pooled view: outcomes so far, in both arms
    #[arg(long, value_name = "N", default_value_t = 0)]
    outcomes: u32,
    /// Continuous: the difference observed, treatment less control
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    difference: Option<f64>,
    /// Continuous: the standard deviation of one outcome [default: the plan's]
    #[arg(long, value_name = "S")]
    sd: Option<f64>,
    /// One over the squared standard error of the log hazard ratio or the difference [default: from the count]
    #[arg(long, value_name = "I")]
    information: Option<f64>,
    /// A look was held at this count, and said to go on; may be repeated [default: each planned one up to the count]
    #[arg(long, value_name = "N")]
    look: Vec<u32>,
    /// The last look that the count has reached has yet to give its verdict
    #[arg(long, conflicts_with = "look")]
    look_due: bool,
    /// Closed periods [default: those after which the plan expects the count]
    #[arg(long, value_name = "N")]
    elapsed: Option<u32>,
    /// With complete data: the periods that had closed at the readout [default: as planned; with a forecast, --elapsed]
    #[arg(long, value_name = "N")]
    readout: Option<u32>,
    /// Periods of work done on a project; may be repeated
    #[arg(long, value_name = "PROJECT=N", value_parser = project_periods)]
    built: Vec<(String, u32)>,
    /// The project worked on in the last period
    #[arg(long, value_name = "PROJECT")]
    active: Option<String>,
}

pub struct Resolved {
    pub plan: Arc<Plan>,
    pub at: Position,
    /// A trial's closed periods. A plan file has no past.
    pub past: Vec<Waypoint>,
    pub precision: Precision,
}

impl Scenario {
    pub fn resolve(&self, global: &Global) -> Result<Resolved> {
        let args = &self.state;
        let state = State {
            treatment: Counts::new(args.successes, args.failures),
            control: Counts::new(args.control_successes, args.control_failures),
            events: args.events,
            hazard_ratio: args.hazard_ratio,
            outcomes: args.outcomes,
            difference: args.difference,
            sd: args.sd,
            information: args.information,
            // Looks that are not listed are over once the next is due.
            looks: (args.look_due || !args.look.is_empty()).then(|| args.look.clone()),
            elapsed: args.elapsed,
            readout: args.readout,
            built: args.built.iter().cloned().collect(),
            active: args.active.clone(),
        };
        let precision = match (self.exact, self.approximate) {
            (true, _) => Precision::Exact,
            (_, true) => Precision::Approximate,
            _ => Precision::Auto,
        };
        let is_plan = |name: &&str| {
            Path::new(name).is_file()
                || name.ends_with(".toml")
                || !crate::text::is_id(name)
                || !global.config.exists()
        };
        if let Some(path) = self.name.as_deref().filter(is_plan) {
            let plan = load_plan(Path::new(path))?.plan;
            let at = state.position(&plan)?;
            ensure!(
                !args.look_due || at.look_due(&plan.protocol).is_some(),
                "no look can be due at this count; leave out --look-due"
            );
            return Ok(Resolved { at, plan, past: Vec::new(), precision });
        }
        ensure!(global.config.exists() && state == State::default(), WrongCall("name a plan file".into()));
        let config = global.load()?;
        let trial = config.trial(self.name.as_deref())?;
        let state = current::caught_up(
            trial,
            wait(async { logged_state(existing(&config).await?.as_ref(), trial).await })?,
            time::now(),
        )?
        .state;
        let plan = trial.plan_of(&state).clone();
        Ok(Resolved { at: state.position(&plan), past: state.waypoints(&plan), plan, precision })
    }
}
