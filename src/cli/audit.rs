//! `audit`.

use std::path::PathBuf;

use anyhow::Result;

use super::global::{Global, warn_of_faults};
use super::output::{say, write_private};
use super::progress;
use crate::analysis::Policy;
use crate::config::load_plan;
use crate::report::audit::{Paper, csv};
use crate::store::Access;

#[derive(Default, clap::Args)]
pub struct Args {
    /// The trial's id, unless there is only one
    pub trial: Option<String>,
    /// A policy to replay; may be repeated [default: one of each kind]
    #[arg(long, long_help = super::planning::policies())]
    pub policy: Vec<Policy>,
    /// Replay under another plan's costs, priors or projects
    #[arg(long, value_name = "OTHER")]
    pub plan: Option<PathBuf>,
    /// Also write the report as one self-contained page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
}

/// Runs the audit, writes any page, and hands the report to `show`.
pub async fn with_paper(global: &Global, args: &Args, show: impl FnOnce(&Paper) -> Result<()>) -> Result<()> {
    let (config, store) = global.open(Access::Read).await?;
    let trial = config.trial(args.trial.as_deref())?;
    let other = args.plan.as_deref().map(load_plan).transpose()?;
    let (bar, head) = (progress("replaying", 1), store.head().await?);
    let mut events = store.history(&trial.id, head.seq).await?;
    let mut state = store.load_through(&trial.id, head.seq).await?.state;
    let now = warn_of_faults(&config, &trial.id, &state);
    // A trial that waits to be joined is audited as `status` shows it.
    if state.plan().is_some_and(|plan| state.is_joining(&plan.protocol, now)) {
        events.extend(crate::current::foreseen(trial, &mut state, head.seq, now)?);
    }
    let (audit, blinded) =
        (crate::audit::audit(&events, &args.policy, other.as_ref())?, trial.is_blind(&state));
    drop(bar);
    let paper = Paper { trial: &trial.id, audit: &audit, head: &head, blinded };
    if let Some(path) = &args.html {
        write_private(path, &paper.html(now))?;
    }
    show(&paper)
}

pub async fn run(global: &Global, args: &Args) -> Result<()> {
    with_paper(global, args, |paper| {
        if args.csv { say(csv(paper.audit)) } else { global.print(paper, || paper.text()) }
    })
    .await
}
