//! `demo`: the real daemon, a seeded trial, and a mail server of its own.

mod inbox;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};

use super::args::Global;
use super::{audit, say};
use crate::config::{Config, Secrets};
use crate::daemon::{Service, Shared};
use crate::report::words;
use crate::store::{Access, DaemonLock, Store};
use inbox::Inbox;

const PLAN: &str = include_str!("responses.plan.toml");
const CONFIG: &str = include_str!("responses.toml");
/// Chosen for a trial in which the advice builds, pauses and switches.
const SEED: u64 = 37;
const TRUE_RATE: f64 = 0.55;
const IN_EACH_EXPORT: usize = 4;

#[derive(clap::Args)]
pub struct Args {
    /// Stay up afterwards and serve the dashboard, until Ctrl-C
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:8710")]
    serve: Option<std::net::SocketAddr>,
    /// A new or empty folder to work in [default: a scratch folder]
    #[arg(long)]
    dir: Option<PathBuf>,
}

pub async fn run(global: &Global, args: Args) -> Result<()> {
    let folder = match args.dir {
        Some(dir) => dir,
        None => tempfile::Builder::new().prefix("trialwatch-demo-").tempdir()?.keep(),
    };
    ensure!(
        !folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()),
        "{} is not empty; name a new folder",
        folder.display()
    );
    let mut inbox = Inbox::open().await?;
    let web = args.serve.map_or(String::new(), |address| format!("\n[web]\nlisten = \"{address}\"\n"));
    let demo = Global { config: folder.join("trialwatch.toml"), json: global.json };
    std::fs::create_dir_all(folder.join("incoming"))
        .with_context(|| format!("cannot create {}", folder.display()))?;
    std::fs::write(folder.join("plan.toml"), PLAN)?;
    std::fs::write(&demo.config, CONFIG.replace("2525", &inbox.port.to_string()) + &web)?;

    let config = Config::load(&demo.config, Secrets::Read)?;
    let _lock = DaemonLock::take(&config.database)?;
    let store = Store::open(&config.database, Access::Write).await?;
    let mut service = Service::start(Shared::new(config, store.clone(), Arc::new(crate::time::now))).await?;
    let tell = |text: String| if global.json { Ok(()) } else { say(text) };
    tell(
        "A simulated trial of 120 patients needs 60 responses to pass. A stainless plant\n\
          takes the whole trial to build; a single-use one is quicker, and dearer. The real\n\
          daemon is watching a folder, and an export lands there each month.\n"
            .into(),
    )?;
    let mails =
        tokio::time::timeout(Duration::from_secs(25), play(&folder, &service.shared, &mut inbox, &tell))
            .await
            .context("the demo stalled")??;

    let report = folder.join("audit.html");
    let show = |paper: &crate::report::audit::Paper| {
        let json = json!({ "folder": folder, "report": report, "mails": mails, "audit": paper });
        global.print(&json, || format!("\n{}\n\n{}", paper.summary(), next_steps(&folder, &report)))
    };
    audit::with_paper(&demo, &audit::Args { html: Some(report.clone()), ..Default::default() }, show).await?;
    if let Some(address) = service.address() {
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        tell(format!("\nThe dashboard is at http://{address}/ until you press Ctrl-C."))?;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
    service.stop().await;
    store.close().await;
    Ok(())
}

/// Drops each month's cumulative export, and returns the subjects of the mails that they caused.
async fn play(
    folder: &Path,
    shared: &Shared,
    inbox: &mut Inbox,
    tell: &impl Fn(String) -> Result<()>,
) -> Result<Vec<String>> {
    let plan = &shared.config.trials[0].plan.plan;
    let (mut rng, mut export, mut subjects) =
        (ChaCha8Rng::seed_from_u64(SEED), String::from("patient,response\n"), Vec::new());
    for month in 0..=plan.schedule.periods {
        if month > 0 {
            for patient in 1..=IN_EACH_EXPORT {
                let response = if rng.random::<f64>() < TRUE_RATE { "PR" } else { "PD" };
                export += &format!("P{:03},{response}\n", (month as usize - 1) * IN_EACH_EXPORT + patient);
            }
            std::fs::write(folder.join("incoming/export.tmp"), &export)?;
            std::fs::rename(
                folder.join("incoming/export.tmp"),
                folder.join(format!("incoming/month-{month:02}.csv")),
            )?;
        }
        let advice = loop {
            let advice = shared
                .board
                .with_card("demo", |card| card.public.advice().cloned())
                .filter(|advice| advice.period == month);
            tokio::time::sleep(Duration::from_millis(if advice.is_some() { 60 } else { 5 })).await;
            match advice {
                Some(advice) if shared.store.unsent().await?.is_empty() => break advice,
                _ => {}
            }
        };
        let (counts, solution) = (advice.counts[0], advice.solution);
        let (chance, what) =
            (words::percent(solution.success_probability), words::recommendation(&solution.recommendation));
        tell(format!(
            "month {month:>2}  {:>2} of {:>3} responded  chance {chance:>6}  {what}",
            counts.successes,
            counts.total()
        ))?;
        while let Some(mail) = inbox.take() {
            // One mail in full shows what they are like.
            let body = if mail.subject.contains("switch") {
                format!("\n{}\n", textwrap::indent(&mail.text, "          | "))
            } else {
                String::new()
            };
            tell(format!("          mail to planner@example.org: {}{body}", mail.subject))?;
            subjects.push(mail.subject);
        }
    }
    Ok(subjects)
}

fn next_steps(folder: &Path, report: &Path) -> String {
    let config = folder.join("trialwatch.toml");
    let (program, config) = (std::env::args().next().unwrap_or("trialwatch".into()), config.display());
    format!(
        "What to try next\n----------------\n\n  \
         Open the full report:  {}\n  \
         Trace an outcome:      {program} history --subject P007 --config {config}\n  \
         See the dashboard:     {program} demo --serve\n  \
         Start your own trial:  {program} init my-trial",
        report.display()
    )
}
