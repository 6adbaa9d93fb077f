//! What a question is about: a plan file in a state that flags give, or a trial as it stands.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::Args;

use super::flag_values::project_periods;
use super::global::{Global, existing, logged_state, wait, warn_of_faults};
use crate::config::{Trial, WrongCall, parse_plan, read_text};
use crate::current;
use crate::model::{Counts, Plan, Position, State, Waypoint};
use crate::solver::Precision;
use crate::trial::TrialState;

#[derive(Args)]
pub struct Scenario {
    /// A plan file; or a trial's id, for its logged plan and present state. solve, compare and sensitivity also take a portfolio file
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
#[command(next_help_heading = "The state, for a file")]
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
    /// Subjects who have started, in both arms, with or without a result; needs the plan's accrual, and --elapsed
    #[arg(long, value_name = "N")]
    enrolled: Option<u32>,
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
    /// The project worked on in the last period; for a portfolio, it may be repeated
    #[arg(long, value_name = "PROJECT")]
    active: Vec<String>,
}

pub struct Resolved {
    pub plan: Arc<Plan>,
    pub at: Position,
    /// A trial's closed periods. A plan file has no past.
    pub past: Vec<Waypoint>,
    pub precision: Precision,
}

/// A file is read only once, since it may be a pipe.
pub struct NamedFile {
    pub path: PathBuf,
    pub text: String,
}

impl Scenario {
    /// `None` if the name is a trial's.
    pub fn file(&self, global: &Global) -> Result<Option<NamedFile>> {
        let is_file = |name: &&str| {
            Path::new(name).is_file()
                || name.ends_with(".toml")
                || !crate::text::is_id(name)
                || !global.config.exists()
        };
        let read = |name: &str| Ok(NamedFile { path: name.into(), text: read_text(Path::new(name))? });
        self.name.as_deref().filter(is_file).map(read).transpose()
    }

    pub fn precision(&self) -> Precision {
        match (self.exact, self.approximate) {
            (true, _) => Precision::Exact,
            (_, true) => Precision::Approximate,
            _ => Precision::Auto,
        }
    }

    pub fn active(&self) -> &[String] {
        &self.state.active
    }

    pub fn built(&self) -> &[(String, u32)] {
        &self.state.built
    }

    pub fn state(&self) -> State {
        let args = &self.state;
        State {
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
            enrolled: args.enrolled,
            elapsed: args.elapsed,
            readout: args.readout,
            built: args.built.iter().cloned().collect(),
            active: args.active.first().cloned(),
        }
    }

    pub fn resolve(&self, global: &Global) -> Result<Resolved> {
        self.resolve_with(global, self.file(global)?)
    }

    pub fn resolve_with(&self, global: &Global, file: Option<NamedFile>) -> Result<Resolved> {
        let (state, precision) = (self.state(), self.precision());
        ensure!(
            self.active().len() <= 1,
            WrongCall("a plan works on one project at a time; give --active once".into())
        );
        if let Some(NamedFile { path, text }) = file {
            let plan = parse_plan(&path, text)?.plan;
            let at = state.position(&plan)?;
            ensure!(
                !self.state.look_due || at.look_due(&plan.protocol).is_some(),
                "no look can be due at this count; leave out --look-due"
            );
            return Ok(Resolved { at, plan, past: Vec::new(), precision });
        }
        ensure!(global.config.exists() && state == State::default(), WrongCall("name a plan file".into()));
        let (trial, state) = monitored(global, self.name.as_deref())?;
        let plan = trial.plan_of(&state).clone();
        Ok(Resolved { at: state.position(&plan), past: state.waypoints(&plan), plan, precision })
    }
}

/// A trial of the configuration, and its state as the daemon would have it now.
pub fn monitored(global: &Global, id: Option<&str>) -> Result<(Arc<Trial>, TrialState)> {
    let config = global.load()?;
    let trial = config.trial(id)?;
    let logged = wait(async { logged_state(existing(&config).await?.as_ref(), trial).await })?;
    let now = warn_of_faults(&config, &trial.id, &logged);
    Ok((trial.clone(), current::caught_up(trial, logged, now)?.state))
}
