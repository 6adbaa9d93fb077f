//! The file beside the database in which the daemon leaves its faults for the commands.
//!
//! It is written in place and keeps spare room, so that a full disk does not stop it. If even that
//! fails it is emptied, which takes no room, and readers take an empty file for that fault.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::known::KnownFaults;
use crate::time::{self, Time};

const ROOM: usize = 32 * 1024;

pub(super) fn path_beside(database: &Path) -> PathBuf {
    let mut path = database.canonicalize().unwrap_or(database.into()).into_os_string();
    path.push(".faults");
    path.into()
}

/// Fails if the database went from under a daemon and is not back. An empty trial would pass for the real one.
pub fn check_not_lost(database: &Path) -> anyhow::Result<()> {
    let is_lost = |known: KnownFaults| known.moved.is_some() || known.was_moved;
    anyhow::ensure!(
        database.exists() || !is_lost(KnownFaults::read(database, time::now())),
        "the database {} was moved or deleted under the daemon; put it back, or restore a backup. To start a new \
         log instead, stop the daemon and delete {}",
        database.display(),
        path_beside(database).display()
    );
    Ok(())
}

impl KnownFaults {
    /// What the daemon of `database` last left, as it stands when the clock is `shown`.
    pub fn read(database: &Path, shown: Time) -> Self {
        let path = path_beside(database);
        let (mut known, mut text, name) = (Self::default(), String::new(), path.display());
        let read = File::open(&path)
            .and_then(|mut file| file.lock_shared().and_then(|()| file.read_to_string(&mut text)));
        match read.map(|_| serde_json::from_str(&text)) {
            Ok(Ok(read)) => known = read,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => {
                known.note_failed_write("", format!("cannot read the daemon's faults in {name}: {error}"), [])
            }
            Ok(Err(_)) => {
                let why = format!(
                    "the daemon could not write {name}, so exports may be waiting; check that its disk is not full"
                );
                known.note_failed_write("", why, []);
            }
        }
        known.update(shown);
        known
    }

    /// Takes a leap that a person has confirmed out of the file, since no daemon may be running to do so.
    pub fn forget_leap(database: &Path, shown: Time) -> io::Result<()> {
        let mut known = Self::read(database, shown);
        known.leap = None;
        known.write(&path_beside(database))
    }

    pub(super) fn write(&self, path: &Path) -> io::Result<()> {
        let mut text = serde_json::to_vec(self)?;
        if !path.exists() {
            // A reader must not find a new file empty. If this fails, so does the write below.
            let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
            let _ = tempfile::NamedTempFile::new_in(folder).and_then(|new| {
                new.as_file().write_all_at(&text, 0)?;
                Ok(new.persist_noclobber(path)?)
            });
        }
        let file = OpenOptions::new().write(true).create(true).truncate(false).mode(0o600).open(path)?;
        file.lock()?;
        text.resize(text.len().max(ROOM).max(file.metadata()?.len() as usize), b' ');
        if std::fs::read(path).is_ok_and(|old| old == text) {
            return Ok(());
        }
        file.write_all_at(&text, 0).and_then(|()| file.sync_data()).inspect_err(|_| drop(file.set_len(0)))
    }
}
