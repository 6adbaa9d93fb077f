//! The files that a feed's pattern names.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use globset::{GlobBuilder, GlobMatcher};

use crate::feed::limits;
use crate::text::numbered;

#[derive(Clone, Debug)]
pub struct Folder {
    /// The part of the pattern before any wildcard, as written and as a path to open.
    written: PathBuf,
    pub path: PathBuf,
    matcher: GlobMatcher,
    /// Levels of folders that the pattern reaches into.
    pub depth: usize,
}

/// A file as it was when listed. If two are equal, it has not changed in between.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// As the configuration would write it, so that the log does not depend on where it lies.
    pub name: String,
    pub path: PathBuf,
    pub modified: SystemTime,
    /// The inode's time of change, which a copy that keeps `modified` still moves.
    pub changed: SystemTime,
    pub len: u64,
}

impl Found {
    fn new(name: String, path: PathBuf, metadata: &Metadata) -> Self {
        let changed =
            UNIX_EPOCH + Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
        let sane =
            |time: &SystemTime| time.duration_since(UNIX_EPOCH).is_ok_and(|age| age.as_secs() < 1 << 37);
        Self {
            name,
            path,
            modified: metadata.modified().ok().filter(sane).unwrap_or(changed),
            changed,
            len: metadata.len(),
        }
    }

    pub fn by_age(&self, other: &Self) -> std::cmp::Ordering {
        let by_name = || (numbered(&self.name), &self.name).cmp(&(numbered(&other.name), &other.name));
        self.modified.cmp(&other.modified).then_with(by_name)
    }

    pub fn is_unchanged(&self) -> bool {
        fs::metadata(&self.path)
            .is_ok_and(|now| Self::new(self.name.clone(), self.path.clone(), &now) == *self)
    }
}

/// Lock files, and the names that editors, browsers and transfers use while they write.
fn is_temporary(name: &str) -> bool {
    let name = name.to_lowercase();
    let marks =
        ["tmp", "temp", "part", "partial", "filepart", "crdownload", "download", "swp", "bak", "lock"];
    name.starts_with(['.', '~', '#'])
        || name.ends_with('~')
        || name.split('.').skip(1).any(|part| marks.contains(&part))
        || matches!(name.as_str(), "thumbs.db" | "desktop.ini")
}

impl Folder {
    /// `pattern` is relative to `base`. Its wildcards match in any letter case.
    pub fn new(base: &Path, pattern: &str) -> Result<Self, globset::Error> {
        let pattern = if base.join(pattern).is_dir() { Path::new(pattern).join("*") } else { pattern.into() };
        let parts: Vec<Component> = pattern.components().filter(|part| *part != Component::CurDir).collect();
        let is_plain = |part: &&Component| !part.as_os_str().to_string_lossy().contains(['*', '?', '[', '{']);
        let (written, rest) =
            parts.split_at(parts.iter().take_while(is_plain).count().min(parts.len().saturating_sub(1)));
        let (written, glob): (PathBuf, PathBuf) = (written.iter().collect(), rest.iter().collect());
        let glob = glob.to_string_lossy();
        let matcher =
            GlobBuilder::new(&glob).literal_separator(true).case_insensitive(true).build()?.compile_matcher();
        let depth = if glob.contains("**") { 8 } else { rest.len().saturating_sub(1) };
        Ok(Self { path: base.join(&written), written, matcher, depth })
    }

    /// Whether the pattern would find a file of this name, as `Found` has it.
    pub fn covers(&self, name: &str) -> bool {
        Path::new(name).strip_prefix(&self.written).is_ok_and(|relative| self.matcher.is_match(relative))
    }

    /// Oldest first, and without the database's own files: merely opening one would drop SQLite's locks.
    pub fn files(&self, database: &Path) -> Result<Vec<Found>, String> {
        let mut found = Vec::new();
        self.walk(Path::new(""), self.depth, &mut found).map_err(|error| {
            format!(
                "cannot list the folder {} ({error}); create or mount it, or correct `files`",
                self.path.display()
            )
        })?;
        let database = database.file_name().unwrap_or_default().as_encoded_bytes();
        found.retain(|file| {
            let suffix = file.path.file_name().unwrap_or_default().as_encoded_bytes().strip_prefix(database);
            let is_backup = suffix.is_some_and(|it| it.starts_with(b".format-") && it.ends_with(b".bak"));
            !is_backup && !matches!(suffix, Some(b"" | b"-wal" | b"-shm" | b"-journal" | b".faults"))
        });
        found.sort_by(Found::by_age);
        Ok(found)
    }

    fn walk(&self, within: &Path, depth: usize, found: &mut Vec<Found>) -> io::Result<()> {
        for entry in fs::read_dir(self.path.join(within))? {
            let entry = entry?;
            let (path, relative) = (entry.path(), within.join(entry.file_name()));
            if is_temporary(&entry.file_name().to_string_lossy()) {
                continue;
            }
            match fs::metadata(&path) {
                Ok(metadata) if metadata.is_dir() && depth > 0 => self.walk(&relative, depth - 1, found)?,
                Ok(metadata) if metadata.is_file() && self.matcher.is_match(&relative) => {
                    found.push(Found::new(
                        self.written.join(relative).to_string_lossy().into(),
                        path,
                        &metadata,
                    ));
                }
                // It went away since it was listed, or it is a pipe or a device.
                _ => {}
            }
        }
        Ok(())
    }
}

/// A whole file, unless it is over the limit.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let read = || {
        let file = File::open(path)?;
        let (mut bytes, len) = (Vec::new(), file.metadata()?.len());
        if len <= limits::FILE_BYTES {
            bytes.reserve(len as usize + 1);
            file.take(limits::FILE_BYTES + 1).read_to_end(&mut bytes)?;
        }
        Ok((len.max(bytes.len() as u64) <= limits::FILE_BYTES).then_some(bytes))
    };
    let bytes = read()
        .map_err(|error: io::Error| format!("cannot read it ({error}); check its name and permissions"))?;
    bytes.ok_or("it is over the limit of 256 MiB; export fewer columns".into())
}
