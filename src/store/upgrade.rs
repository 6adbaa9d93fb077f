//! Migrating a database of an older format. There is no way back, so a backup comes first.

use std::fs::{File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::migrations::{LATEST, migrator};
use super::pools::Store;

impl Store {
    /// The caller keeps other migrations out. `lock` is the file that a daemon holds.
    pub(super) async fn upgrade(&self, path: &Path, lock: &Path, format: i64) -> Result<()> {
        let _no_daemon = keep_daemon_out(lock, format)?;
        let backup = unused_name(path, format);
        self.backup(&backup).await.with_context(|| {
            format!(
                "it has the older format {format}, and is not upgraded without a backup; make room in its \
                 folder, or use an account that may write there. Writing {} failed",
                backup.display()
            )
        })?;
        announce(&format!(
            "Upgrading the database {} from format {format} to {LATEST}. The old version of Trialwatch will \
             refuse it from now on. To go back, restore the backup {}",
            path.display(),
            backup.display()
        ));
        let Err(error) = migrator().run(&self.writer).await else { return Ok(()) };
        // A service that is restarted again and again would otherwise fill the disk with copies.
        if self.format().await.is_ok_and(|now| now == format) && std::fs::remove_file(&backup).is_ok() {
            return Err(error).context("the upgrade failed and changed nothing, so its backup was removed");
        }
        Err(error).with_context(|| format!("the upgrade failed halfway; restore {}", backup.display()))
    }
}

/// A daemon that runs on an older format is an older version, and could not read what we write.
fn keep_daemon_out(lock: &Path, format: i64) -> Result<Option<File>> {
    // It is not created, since the daemon's account might then be unable to open it.
    let file = match File::open(lock) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => {
            opened.with_context(|| format!("cannot open {}; use the daemon's account", lock.display()))?
        }
    };
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => bail!(
            "it has the older format {format}, and an older trialwatch daemon is still running on it. \
             It is untouched; stop or restart that daemon, then try again"
        ),
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock the database"),
    }
}

/// `trialwatch.db.format-2.bak`, and then `trialwatch.db.format-2.2.bak`. Feeds pass over these names.
fn unused_name(database: &Path, format: i64) -> PathBuf {
    let name = |copy: &str| database.with_added_extension(format!("format-{format}{copy}.bak"));
    let (mut path, mut copy) = (name(""), 1);
    while path.symlink_metadata().is_ok() {
        copy += 1;
        path = name(&format!(".{copy}"));
    }
    path
}

/// The daemon's standard error is its log, which may be JSON.
fn announce(line: &str) {
    if tracing::dispatcher::has_been_set() {
        tracing::warn!("{line}");
    } else {
        let _ = writeln!(std::io::stderr(), "{line}");
    }
}
