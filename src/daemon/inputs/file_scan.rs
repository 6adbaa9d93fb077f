//! Deciding when a changed file may be read, and offering it to a round.
//!
//! A file that only adds subjects is taken as soon as it pauses, since half of it says nothing
//! that the whole will not. Anything else (a correction, a retraction, a bad row, a last line with
//! no end) may be an artefact of a writer that is not done, so it waits until the file has settled.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::time::{Duration, Instant};

use super::file_writers::{Writer, Writers};
use crate::config::Feed;
use crate::feed::{Export, Found, Parsed, Tail};
use crate::subjects::{PARTIAL, Problem, ProblemKind, Reason};
use crate::trial::Round;

pub struct Surroundings<'a> {
    pub database: &'a Path,
    pub settle: Duration,
    pub writers: &'a Writers,
    /// A single run cannot tell a pause from the end, so it need not wait for one.
    pub is_single_run: bool,
}

/// A file as last seen.
struct Seen {
    found: Found,
    since: Instant,
    /// Since when it has had changes that were not taken.
    waiting_since: Instant,
    is_done: bool,
}

#[derive(Default)]
pub struct Scanner {
    /// By the feed's index, and then by file name.
    seen: HashMap<usize, HashMap<String, Seen>>,
}

#[derive(Default)]
pub struct Scan {
    /// How soon to look again.
    pub come_back: Option<Duration>,
    /// A file will be ready soon, and nothing of it has been taken.
    pub awaits_file: bool,
    /// A queue that is not at fault has yet to give all that it holds.
    pub awaits_queue: bool,
}

/// How sure it is that a file's writer is done.
struct Patience {
    /// Until it counts as settled.
    wait: Duration,
    /// It is an open log, whose whole lines may be taken meanwhile.
    is_open_log: bool,
}

impl Scan {
    pub(super) fn come_back_in(&mut self, wait: Option<Duration>) {
        self.come_back = self.come_back.into_iter().chain(wait).min();
    }
}

impl Surroundings<'_> {
    /// A feed's files, oldest first. There are none for a queue, or for a folder at fault.
    pub(super) fn list(&self, feed: &Feed, round: &mut Round) -> Option<Vec<Found>> {
        let files = feed.folder()?.files(self.database);
        set_fault(feed, files.as_ref().err().map(String::as_str), round);
        files.ok()
    }
}

impl Seen {
    /// Notes the file as it now is, and says for how long it has been so.
    fn watch<'s>(
        all: &'s mut HashMap<String, Seen>,
        found: &Found,
        now: Instant,
    ) -> (&'s mut Self, Duration) {
        let fresh = |waiting_since| Seen { found: found.clone(), since: now, waiting_since, is_done: false };
        let seen = all.entry(found.name.clone()).or_insert_with(|| fresh(now));
        if seen.found != *found {
            *seen = fresh(if seen.is_done { now } else { seen.waiting_since });
        }
        // A share's clock may run ahead of ours, so our own watch counts too.
        let quiet = found.changed.elapsed().unwrap_or_default().max(now - seen.since);
        (seen, quiet)
    }
}

impl Scanner {
    pub fn forget(&mut self) {
        self.seen.values_mut().flat_map(HashMap::values_mut).for_each(|seen| seen.is_done = false);
    }

    pub fn is_unseen(&self, feed: usize, found: &Found) -> bool {
        self.seen
            .get(&feed)
            .and_then(|all| all.get(&found.name))
            .is_none_or(|seen| !seen.is_done || seen.found != *found)
    }

    /// How long until every file has settled, but for any that never pauses.
    pub fn until_settled(&mut self, around: &Surroundings, feed: usize, files: &[Found]) -> Option<Duration> {
        let (all, now) = (self.seen.entry(feed).or_default(), Instant::now());
        let wait = |found: &Found| {
            let (seen, quiet) = Seen::watch(all, found, now);
            around
                .settle
                .checked_sub(quiet)
                .filter(|wait| !wait.is_zero() && now - seen.waiting_since <= 10 * around.settle)
        };
        files.iter().filter_map(wait).max()
    }

    /// Offers every changed file to `round`, oldest first whatever its feed. `listed` has each feed's index.
    pub fn scan(
        &mut self,
        around: &Surroundings,
        listed: &[(usize, &Feed, &[Found])],
        round: &mut Round,
        scan: &mut Scan,
    ) {
        let names: Vec<HashSet<&str>> =
            listed.iter().map(|(.., files)| files.iter().map(|file| &*file.name).collect()).collect();
        let mut backlog: Vec<(usize, &Found)> = Vec::new();
        for (i, (index, _, files)) in listed.iter().enumerate() {
            self.seen.entry(*index).or_default().retain(|name, _| names[i].contains(name.as_str()));
            backlog
                .extend(files.iter().filter(|found| self.is_unseen(*index, found)).map(|found| (i, found)));
        }
        backlog.sort_by(|(_, a), (_, b)| a.by_age(b));
        let (settle, now, mut is_waiting) = (around.settle, Instant::now(), vec![false; listed.len()]);
        for (i, found) in backlog {
            let (index, feed, _) = listed[i];
            let (all, mut offer) =
                (self.seen.entry(index).or_default(), FileOffer { round, feed, names: &names[i] });
            let (seen, quiet) = Seen::watch(all, found, now);
            if is_waiting[i] {
                continue;
            }
            let writer = around.writers.of(&found.path);
            let never_pauses = now - seen.waiting_since > 10 * settle && quiet < settle;
            let (pause, wait) = match writer {
                Some(Writer::Done) => (Duration::ZERO, Duration::ZERO),
                _ if never_pauses => (Duration::ZERO, Duration::ZERO),
                Some(Writer::Busy) => (settle / 10, 10 * settle),
                None => (if around.is_single_run { Duration::ZERO } else { settle / 10 }, settle),
            };
            let patience = Patience {
                wait: wait.saturating_sub(quiet),
                is_open_log: never_pauses || (quiet >= settle && quiet < wait),
            };
            let again = if quiet < pause { Err(pause - quiet) } else { offer.file(found, &patience) };
            match again {
                // A rewrite within one tick of the file system's clock would look unchanged.
                Ok(()) if quiet < settle && !around.is_single_run => {
                    seen.waiting_since = now;
                    scan.come_back_in(Some(settle - quiet));
                }
                Ok(()) => seen.is_done = true,
                // The feed's newer files wait too, so that a backlog keeps its order.
                Err(wait) => {
                    scan.come_back_in(Some(wait.min(settle)));
                    scan.awaits_file |= !patience.is_open_log && now - seen.waiting_since <= 2 * settle;
                    is_waiting[i] = true;
                }
            }
        }
        // This comes last, so that a file that was renamed has taken its problems along.
        for (i, (_, feed, _)) in listed.iter().enumerate().filter(|&(i, _)| !is_waiting[i]) {
            let has_no_file = |problem: &Problem| {
                problem.feed == feed.rules.name
                    && problem.kind.goes_with_its_file()
                    && !names[i].contains(problem.file.as_str())
            };
            round.replace_problems(has_no_file, []);
        }
    }
}

struct FileOffer<'a, 'p> {
    round: &'a mut Round<'p>,
    feed: &'a Feed,
    names: &'a HashSet<&'a str>,
}

impl FileOffer<'_, '_> {
    /// Takes or refuses a file, or says how long to wait for it.
    fn file(&mut self, found: &Found, patience: &Patience) -> Result<(), Duration> {
        const STILL_CHANGING: Duration = Duration::from_millis(20);
        let settled = if patience.wait.is_zero() { Ok(()) } else { Err(patience.wait) };
        let export = Export::open(found, &self.feed.mapping);
        if !found.is_unchanged() {
            return Err(STILL_CHANGING);
        }
        let export = match export {
            Ok(export) => export,
            Err(reason) => return settled.map(|()| self.refuse(found, reason)),
        };
        let rules = &self.feed.rules;
        let mut mark = export.mark(&rules.mapping);
        if self.round.has_taken(rules, &mark) {
            return Ok(());
        }
        let tail = if patience.is_open_log { Tail::Skip } else { Tail::Read };
        let Parsed { extract, unterminated, .. } = match export.read(tail) {
            Ok(read) => read,
            Err(reason) => return settled.map(|()| self.refuse(found, reason)),
        };
        let is_partial = unterminated && tail == Tail::Skip;
        if is_partial {
            mark.mapping += PARTIAL;
            if self.round.has_taken(rules, &mark) {
                return Err(patience.wait.max(STILL_CHANGING));
            }
        }
        let change =
            self.round.intake().weigh_file(rules, &mark, &extract, &|name| self.names.contains(name));
        if !change.only_adds() || (unterminated && !is_partial) {
            settled?;
        }
        self.round.take(change);
        if is_partial { Err(patience.wait.max(STILL_CHANGING)) } else { Ok(()) }
    }

    fn refuse(&mut self, found: &Found, reason: Reason) {
        let key = &self.feed.rules.name;
        let refusal = [Problem::refusal(key, &found.name, reason)];
        self.round.replace_problems(
            |problem| {
                problem.is_about(key, &found.name)
                    && !matches!(problem.kind, ProblemKind::Row | ProblemKind::Unfit | ProblemKind::Suspect)
            },
            refusal,
        );
    }
}

pub(super) fn set_fault(feed: &Feed, fault: Option<&str>, round: &mut Round) {
    let name = &feed.rules.name;
    let fault =
        fault.map(|reason| Problem::new(ProblemKind::Feed, name, name, Reason::Quoted(reason.into())));
    round.replace_problems(|problem| problem.feed == *name && problem.kind == ProblemKind::Feed, fault);
}
