//! Deciding when a changed file may be read, and offering it to a pass.
//!
//! A file that only adds subjects is taken as soon as it pauses, since half of it says nothing
//! that the whole will not. Anything else (a correction, a retraction, a bad row, a last line with
//! no end) may be an artefact of a writer that is not done, so it waits until the file has settled.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use crate::config::{Feed, Source, Trial};
use crate::daemon::Shared;
use crate::daemon::watcher::Writer;
use crate::feed::{self, Folder, Found, Read, Tail};
use crate::trial::{FileMark, Intake, PARTIAL, Pass, Problem, ProblemKind, Standing};

/// A file as last seen.
struct Seen {
    found: Found,
    since: Instant,
    /// Since when it has had changes that were not taken.
    waiting_since: Instant,
    is_done: bool,
}

pub struct Scanner {
    /// For each feed, by file name.
    seen: Vec<HashMap<String, Seen>>,
    /// A single run cannot tell a pause from the end, so it need not wait for one.
    is_single_run: bool,
}

#[derive(Default)]
pub struct Scan {
    /// How soon to look again.
    pub come_back: Option<Duration>,
    /// A file will be ready soon, and nothing of it has been taken.
    pub awaits_file: bool,
}

/// How sure it is that a file's writer is done.
struct Patience {
    /// Until it counts as settled.
    wait: Duration,
    /// It is an open log, whose whole lines may be taken meanwhile.
    is_open_log: bool,
}

impl Scanner {
    pub fn new(is_single_run: bool) -> Self {
        Self { seen: Vec::new(), is_single_run }
    }

    /// Has every file looked at afresh.
    pub fn forget(&mut self) {
        self.seen.iter_mut().flat_map(HashMap::values_mut).for_each(|seen| seen.is_done = false);
    }

    /// Offers every changed file to `pass`.
    pub fn scan(&mut self, shared: &Shared, trial: &Trial, pass: &mut Pass) -> Scan {
        self.seen.resize_with(trial.feeds.len(), HashMap::new);
        pass.replace_problems(
            |problem| !problem.feed.is_empty() && trial.feeds.iter().all(|feed| feed.key != problem.feed),
            [],
        );
        let mut scan = Scan::default();
        for (i, feed) in trial.feeds.iter().enumerate() {
            if let Source::Files(folder) = &feed.source {
                self.scan_folder(
                    shared,
                    i,
                    folder,
                    &mut Offer { pass, feed, intake: trial.intake(feed) },
                    &mut scan,
                );
            }
        }
        scan
    }

    fn scan_folder(
        &mut self,
        shared: &Shared,
        feed: usize,
        folder: &Folder,
        offer: &mut Offer,
        scan: &mut Scan,
    ) {
        let key = offer.intake.feed;
        let mut files = match folder.list() {
            Ok(files) => files,
            Err(reason) => {
                let fault = Problem::new(ProblemKind::Feed, key, key, reason);
                offer.pass.replace_problems(
                    |problem| problem.feed == key && problem.kind == ProblemKind::Feed,
                    [fault],
                );
                return;
            }
        };
        // Merely opening and closing the database would drop SQLite's locks on it.
        let database = shared.config.database.file_name().unwrap_or_default().as_encoded_bytes();
        files.retain(|file| {
            let suffix = file.path.file_name().unwrap_or_default().as_encoded_bytes().strip_prefix(database);
            !matches!(suffix, Some(b"" | b"-wal" | b"-shm" | b"-journal"))
        });
        let names: HashSet<&str> = files.iter().map(|file| file.name.as_str()).collect();
        offer
            .pass
            .replace_problems(|problem| problem.feed == key && !names.contains(problem.file.as_str()), []);
        self.seen[feed].retain(|name, _| names.contains(name.as_str()));

        let (settle, now) = (shared.config.settle.std(), Instant::now());
        let mut come_back =
            |wait: Duration| scan.come_back = Some(scan.come_back.map_or(wait, |other| other.min(wait)));
        for found in &files {
            let fresh =
                |waiting_since| Seen { found: found.clone(), since: now, waiting_since, is_done: false };
            let seen = self.seen[feed].entry(found.name.clone()).or_insert_with(|| fresh(now));
            if seen.found != *found {
                *seen = fresh(if seen.is_done { now } else { seen.waiting_since });
            } else if seen.is_done {
                continue;
            }
            // A share's clock may run ahead of ours, so our own watch counts too.
            let quiet = found.changed.elapsed().unwrap_or_default().max(now - seen.since);
            let writer = shared.writers.of(&found.path);
            let never_pauses = now - seen.waiting_since > 10 * settle && quiet < settle;
            let (pause, wait) = match writer {
                Some(Writer::Done) => (Duration::ZERO, Duration::ZERO),
                _ if never_pauses => (Duration::ZERO, Duration::ZERO),
                Some(Writer::Busy) => (settle / 10, 10 * settle),
                None => (if self.is_single_run { Duration::ZERO } else { settle / 10 }, settle),
            };
            let patience = Patience {
                wait: wait.saturating_sub(quiet),
                is_open_log: never_pauses || (quiet >= settle && quiet < wait),
            };
            let again = if quiet < pause { Err(pause - quiet) } else { offer.file(found, &patience) };
            match again {
                // A rewrite within one tick of the file system's clock would look unchanged.
                Ok(()) if quiet < settle && !self.is_single_run => {
                    seen.waiting_since = now;
                    come_back(settle - quiet);
                }
                Ok(()) => seen.is_done = true,
                // Newer files wait too, so that a backlog keeps its order.
                Err(wait) => {
                    come_back(wait.min(settle));
                    scan.awaits_file |= !patience.is_open_log && now - seen.waiting_since <= 2 * settle;
                    return;
                }
            }
        }
    }
}

struct Offer<'a, 'p> {
    pass: &'a mut Pass<'p>,
    feed: &'a Feed,
    intake: Intake<'a>,
}

impl Offer<'_, '_> {
    /// Takes or refuses a file, or says how long to wait for it.
    fn file(&mut self, found: &Found, patience: &Patience) -> Result<(), Duration> {
        const STILL_CHANGING: Duration = Duration::from_millis(20);
        let settled = if patience.wait.is_zero() { Ok(()) } else { Err(patience.wait) };
        let bytes = feed::read_file(&found.path);
        if !found.is_unchanged() {
            return Err(STILL_CHANGING);
        }
        let bytes = match bytes {
            Ok(bytes) => bytes,
            Err(reason) => return settled.map(|()| self.refuse(found, Some(reason))),
        };
        if bytes.len() < 16 && crate::text::decode(&bytes, None).text.trim().is_empty() {
            return settled.map(|()| self.refuse(found, None));
        }
        let (file, sha256) = (found.name.clone(), hex::encode(Sha256::digest(&bytes)));
        let mut mark = FileMark {
            file,
            sha256,
            bytes: bytes.len(),
            modified: found.modified.into(),
            mapping: self.feed.mapping.fingerprint(),
        };
        let standing = self.intake.standing(self.pass.state(), &mark);
        if standing == Standing::Taken {
            // It may have been refused or held in between, and put back as it was.
            let is_about_it =
                |problem: &Problem| problem.feed == self.intake.feed && problem.file == found.name;
            self.pass
                .replace_problems(|problem| is_about_it(problem) && !problem.kind.can_be_dismissed(), []);
            return Ok(());
        }
        let tail = if patience.is_open_log { Tail::Skip } else { Tail::Read };
        let read = match self.intake.ignores(self.pass.state(), &mark) {
            true => Ok(Read::default()),
            false => feed::read(&found.name, &bytes, &self.feed.mapping, tail),
        };
        let Read { mut reading, unterminated, .. } = match read {
            Ok(read) => read,
            Err(error) => return settled.map(|()| self.refuse(found, Some(error.to_string()))),
        };
        let old = self
            .intake
            .last_mark(self.pass.state(), &mark)
            .and_then(|last| Some((bytes.get(..last.bytes)?, last)));
        if let Some((start, _)) = old.filter(|(start, last)| {
            start.len() < bytes.len() && hex::encode(Sha256::digest(start)) == last.sha256
        }) {
            reading.old_lines = crate::text::decode(start, None).text.matches('\n').count() as u64;
        }
        let is_partial = unterminated && tail == Tail::Skip;
        if is_partial {
            mark.mapping += PARTIAL;
            if self.intake.standing(self.pass.state(), &mark) == Standing::Taken {
                return Err(patience.wait.max(STILL_CHANGING));
            }
        }
        let changes = self.intake.compare(self.pass.state(), mark, reading);
        if !changes.only_adds() || (unterminated && !is_partial) {
            settled?;
        }
        self.pass.take_file(&self.intake, changes);
        if is_partial { Err(patience.wait.max(STILL_CHANGING)) } else { Ok(()) }
    }

    /// With no reason the file is empty: nothing to take, and nothing to complain of.
    fn refuse(&mut self, found: &Found, reason: Option<String>) {
        let key = self.intake.feed;
        let refusal = reason.map(|reason| Problem::new(ProblemKind::File, key, &found.name, reason));
        self.pass.replace_problems(
            |problem| problem.feed == key && problem.file == found.name && problem.kind != ProblemKind::Row,
            refusal,
        );
    }
}
