//! The options of every command, and the configuration and database that they lead to.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use serde::Serialize;

use super::output::say;
use crate::config::{Config, Secrets, Trial};
use crate::health::{KnownFaults, check_not_lost};
use crate::store::{Access, Store};
use crate::time::{self, Time};
use crate::trial::TrialState;

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Global {
    /// The configuration
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        default_value = "trialwatch.toml",
        env = "TRIALWATCH_CONFIG"
    )]
    pub config: PathBuf,
    /// Print JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Global {
    pub fn load(&self) -> Result<Config> {
        self.load_with(Secrets::Skip)
    }

    pub fn load_with(&self, secrets: Secrets) -> Result<Config> {
        let config = Config::load(&self.config, secrets)?;
        check_not_lost(&config.database).map(|()| config)
    }

    pub async fn open(&self, access: Access) -> Result<(Config, Store)> {
        let config = self.load()?;
        // Only the daemon and `record` may bring a database into being.
        let store =
            Store::open(&config.database, if config.database.exists() { access } else { Access::Read })
                .await?;
        Ok((config, store))
    }

    /// Prints the JSON or the text, whichever was asked for.
    pub fn print(&self, json: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        say(if self.json { serde_json::to_string_pretty(json)? } else { text() })
    }
}

/// The database, unless the daemon has never run.
pub async fn existing(config: &Config) -> Result<Option<Store>> {
    match config.database.exists() {
        true => Store::open(&config.database, Access::Read).await.map(Some),
        false => Ok(None),
    }
}

/// A trial's logged state: an empty one if there is no database.
pub async fn logged_state(store: Option<&Store>, trial: &Trial) -> Result<TrialState> {
    match store {
        Some(store) => Ok(store.load(&trial.id).await?.state),
        None => Ok(TrialState::default()),
    }
}

/// The faults that the daemon has left, and the time to go by.
pub fn faults_and_time(config: &Config) -> (KnownFaults, Time) {
    let shown = time::now();
    let known = KnownFaults::read(&config.database, shown);
    let now = known.trusted(shown);
    (known, now)
}

/// For a command whose result has no place for the service's faults. Returns the time to go by.
pub fn warn_of_faults(config: &Config, trial: &str, state: &TrialState) -> Time {
    let (known, now) = faults_and_time(config);
    for fault in known.of(trial, &state.stamps, now) {
        super::progress::end();
        // The command has done its work, whether or not anyone reads this.
        let _ = writeln!(std::io::stderr(), "warning: {trial}: {}", fault.reason);
    }
    now
}

/// A warning for each unfinished trial that only the database has.
pub async fn warnings(store: Option<&Store>, config: &Config) -> Result<Vec<String>> {
    let Some(store) = store else { return Ok(Vec::new()) };
    let ids = store.unfinished(|id| config.lacks(id)).await?;
    Ok(ids.iter().map(|id| crate::config::unconfigured(id)).collect())
}

/// Commands that only solve start no runtime.
pub fn wait<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::runtime::Runtime::new()?.block_on(work)
}
