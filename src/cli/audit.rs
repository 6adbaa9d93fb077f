//! `audit`.

use std::path::PathBuf;

use anyhow::Result;

use super::args::Global;
use super::{progress, say, write_private};
use crate::config::load_plan;
use crate::report::audit::{Paper, csv};
use crate::solver::Policy;
use crate::store::Access;

#[derive(Default, clap::Args)]
pub struct Args {
    /// The trial's id, unless there is only one
    pub trial: Option<String>,
    /// A policy to replay; may be repeated [default: one of each kind]
    #[arg(long, long_help = super::planning::POLICIES)]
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
    let audit = crate::audit::audit(&store.events(&trial.id, head.seq).await?, &args.policy, other.as_ref())?;
    let blinded = trial.is_blind(&store.load_through(&trial.id, head.seq).await?.state);
    drop(bar);
    let paper = Paper { trial: &trial.id, audit: &audit, head: &head, blinded };
    if let Some(path) = &args.html {
        write_private(path, &paper.html(crate::time::now()))?;
    }
    show(&paper)
}

pub async fn run(global: &Global, args: &Args) -> Result<()> {
    with_paper(global, args, |paper| {
        if args.csv { say(csv(paper.audit)) } else { global.print(paper, || paper.text()) }
    })
    .await
}
