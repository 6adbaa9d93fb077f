//! The command line: arguments in, a result on standard output, and an exit status.

mod actor;
mod args;
mod audit;
mod check;
mod clock;
mod database;
mod demo;
mod explain;
mod failure;
mod flag_values;
mod global;
mod history;
mod init;
mod outbox;
mod output;
mod planning;
mod portfolio;
mod progress;
mod question;
mod record;
mod scenario;
mod status;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser};

use crate::daemon;
use crate::health::MachineClocks;
use args::{Cli, Command, LogFormat};
use global::{Global, wait};
use progress::progress;

/// Runs the `trialwatch` command with this process's arguments.
pub fn main() -> ExitCode {
    let Cli { global, command } = Cli::try_parse().unwrap_or_else(|error| failure::refuse_arguments(&error));
    run(&global, command).map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS)
}

fn run(global: &Global, command: Command) -> Result<()> {
    if !matches!(command, Command::Demo(_) | Command::Run { once: false, .. }) {
        progress::report_while_slow();
    }
    match command {
        Command::Demo(args) => wait(demo::run(global, args)),
        Command::Init(args) => init::run(global, &args),
        Command::Check { portfolio: None } => wait(check::run(global)),
        Command::Check { portfolio: Some(file) } => portfolio::check(global, &file),
        Command::Run { once, log_format } => {
            start_logging(global.json || log_format == LogFormat::Json);
            let clocks = MachineClocks::real();
            if once {
                wait(daemon::run_once(&global.config, clocks, progress::end))
            } else {
                wait(daemon::run(&global.config, clocks))
            }
        }
        Command::Status { trial, as_of } => wait(status::run(global, trial.as_deref(), as_of)),
        Command::Explain { trial, subject } => wait(explain::run(global, trial.as_deref(), &subject)),
        Command::History(args) => wait(history::events(global, &args)),
        Command::Record(args) => wait(record::run(global, args)),
        Command::Solve(question) => planning::solve(global, &question),
        Command::Compare(args) => planning::compare(global, &args),
        Command::Sensitivity(question) => planning::sensitivity(global, &question),
        Command::Map(args) => planning::map(global, &args),
        Command::Leakage { scenario, seed } => planning::leakage(global, &scenario, seed),
        Command::Audit(args) => wait(audit::run(global, &args)),
        Command::Disclosures { trial, csv } => wait(history::disclosures(global, trial.as_deref(), csv)),
        Command::Outbox { action } => wait(outbox::run(global, action)),
        Command::Verify { head, advice } => wait(database::verify(global, head, advice)),
        Command::Rebuild => wait(database::rebuild(global)),
        Command::Backup { file } => wait(database::backup(global, &file)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "trialwatch", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
        Command::Manual { folder } => Ok(clap_mangen::generate_to(Cli::command(), folder)?),
    }
}

fn start_logging(as_json: bool) {
    use tracing_subscriber::prelude::*;
    // Libraries' own lines could hold a payload or a login.
    let ours = tracing_subscriber::filter::Targets::new().with_target("trialwatch", tracing::Level::INFO);
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .with_ansi(io::stderr().is_terminal() && !as_json);
    let lines = if as_json { lines.json().flatten_event(true).boxed() } else { lines.boxed() };
    tracing_subscriber::registry().with(lines).with(ours).init();
}
