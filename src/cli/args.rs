//! The commands and flags. Their comments are the help and the manual.

use std::path::PathBuf;

use clap::{Parser, Subcommand, ValueEnum};

use super::global::Global;
use super::{audit, demo, history, init, outbox, planning, question, record, scenario, status};

/// Tells a drug maker when to build, pause or switch plants as a trial's outcomes arrive
#[derive(Parser)]
#[command(
    name = "trialwatch",
    version,
    after_help = "New here? Try `trialwatch demo`, then `trialwatch init`."
)]
pub struct Cli {
    #[command(flatten)]
    pub global: Global,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the real daemon on a simulated trial, with no set-up
    Demo(demo::Args),
    /// Write a commented configuration and plan that run as they are
    Init(init::Args),
    /// Validate everything and show what the daemon would count, storing nothing
    Check {
        /// Check this portfolio file instead, and show how its gates are read
        portfolio: Option<PathBuf>,
    },
    /// Run the daemon
    Run {
        /// Take what is waiting, send what is due and exit: with 1 if an input was refused
        #[arg(long)]
        once: bool,
        /// How to write the log on standard error
        #[arg(long, value_name = "FORMAT", default_value = "text")]
        log_format: LogFormat,
    },
    /// Show the current advice, and why
    Status {
        /// The trial's id; without it, every trial
        trial: Option<String>,
        /// Show what was known and advised at a time, at the end of a date (UTC), or after an event number
        #[arg(long, value_name = "TIME|EVENT", value_parser = status::as_of)]
        as_of: Option<status::AsOf>,
    },
    /// List every claim about a subject, and say which stands and why
    #[command(allow_missing_positional = true)]
    Explain {
        /// The trial's id, unless there is only one
        trial: Option<String>,
        /// The subject's id
        subject: String,
    },
    /// List a trial's events
    History(history::Args),
    /// Report what the firm did, or what happened outside the feeds
    Record(record::Args),
    /// Give the advice for any state of a plan or a portfolio, with no database
    Solve(question::Question),
    /// Compare the policies' expected costs
    Compare(planning::CompareArgs),
    /// Show how far each penalty, cost, prior or demand can move before the advice changes
    Sensitivity(question::Question),
    /// Show for each period which success counts mean build, switch or wait
    Map(planning::MapArgs),
    /// Show what the bare advice at each review would tell a blinded reader
    Leakage {
        #[command(flatten)]
        scenario: scenario::Scenario,
        /// The seed of the simulated trials
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// Replay a trial's history under other policies
    Audit(audit::Args),
    /// List who was told what and when, for the study report
    Disclosures {
        /// The trial's id, unless there is only one
        trial: Option<String>,
        /// Print CSV
        #[arg(long, conflicts_with = "json")]
        csv: bool,
    },
    /// List, release or resend mail, or send a test
    Outbox {
        #[command(subcommand)]
        action: Option<outbox::OutboxCommand>,
    },
    /// Check the hash chain, and that derived state equals a fresh fold
    Verify {
        /// A head hash kept elsewhere, to detect a log that was cut short or rewritten
        #[arg(long, value_name = "HASH")]
        head: Option<String>,
        /// Also solve all past advice again, and list where today's solver differs
        #[arg(long)]
        advice: bool,
    },
    /// Recreate everything that derives from the log
    Rebuild,
    /// Copy the database, even while the daemon writes
    Backup {
        /// A file that does not exist yet
        file: PathBuf,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Manual { folder: PathBuf },
}
