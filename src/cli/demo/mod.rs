//! `demo`: the real daemon, two seeded trials, and a mail server of its own.

mod demo_trial;
mod inbox;
mod responses;
mod survival;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use tokio::signal::unix::{SignalKind, signal};

use super::global::Global;
use demo_trial::DemoTrial;

#[derive(clap::Args)]
pub struct Args {
    /// Stay up afterwards and serve the dashboards, until Ctrl-C
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:8710")]
    serve: Option<SocketAddr>,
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
    let mut first =
        DemoTrial::open(global, &folder, responses::SCRIPT, args.serve, Arc::new(crate::time::now)).await?;
    responses::play(&mut first).await?;
    let mut told = first.audit().await?;

    // It has a daemon of its own, for the sake of its clock. Any free port will do for that one.
    let (calendar, serve) =
        (survival::FastClock::new()?, args.serve.map(|address| SocketAddr::new(address.ip(), 0)));
    let mut second =
        DemoTrial::open(global, &folder.join("sponsor"), survival::SCRIPT, serve, calendar.clock()).await?;
    survival::play(&mut second, &calendar).await?;
    told["survival"] = second.audit().await?;
    second.tell(
        "Both drugs worked, and when one does building regardless does about as well. The\n\
         advice earns its average saving in the trials that fail, or that pass early.\n",
    )?;
    global.print(&told, || next_steps(&folder))?;

    if let Some((address, sponsor)) = first.service.address().zip(second.service.address()) {
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        first.tell(format!("\nThe dashboard is at http://{address}/, and the sponsor's at http://{sponsor}/,\nuntil you press Ctrl-C."))?;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
    first.close().await;
    second.close().await;
    Ok(())
}

fn next_steps(folder: &Path) -> String {
    let (program, folder) = (std::env::args().next().unwrap_or("trialwatch".into()), folder.display());
    format!(
        "What to try next\n----------------\n\n  \
         Open the full reports:  {folder}/audit.html\n                          {folder}/sponsor/audit.html\n  \
         Trace an outcome:       {program} history --subject P007 --config {folder}/trialwatch.toml\n  \
         See the dashboards:     {program} demo --serve\n  \
         Start your own trial:   {program} init my-trial --from EXPORT"
    )
}
