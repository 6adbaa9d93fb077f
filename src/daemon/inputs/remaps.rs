//! Reading a feed's sources again, once its mapping has changed.

use std::collections::HashMap;

use super::file_scan::{Scan, Scanner, Surroundings};
use super::queue_news::History;
use crate::config::{Feed, Trial};
use crate::feed::{self, Export, Found, Tail};
use crate::subjects::{
    Extract, FeedId, FileMark, Ledger, LoggedFeed, Problem, ProblemKind, Rereader, Source, SourceId,
};
use crate::trial::Round;

/// One feed's sources, as far as they are still there.
struct Shelf<'a> {
    feed: &'a Feed,
    files: &'a [Found],
    history: Option<&'a History>,
    /// By the source's number.
    found: HashMap<SourceId, &'a Found>,
}

/// By the feed's number.
struct Shelves<'a> {
    shelves: HashMap<FeedId, Shelf<'a>>,
    refusals: Vec<Problem>,
}

/// The file that each source now is: the one with its bytes, or else the one with its name.
fn locate<'a>(
    ledger: &Ledger,
    number: FeedId,
    feed: &Feed,
    files: &'a [Found],
) -> HashMap<SourceId, &'a Found> {
    let hash =
        |found: &'a Found| (found, Export::open(found, &feed.mapping).ok().map(|export| export.sha256()));
    let mut left: Vec<(&Found, Option<String>)> = files.iter().map(hash).collect();
    let mut located = HashMap::new();
    for (by_bytes, by_name) in [(true, true), (true, false), (false, true)] {
        left.retain(|(found, sha256)| {
            let is_it = |source: &&Source| {
                !located.contains_key(&source.number)
                    && (!by_bytes || source.sha256() == sha256.as_deref())
                    && (!by_name || source.file_name() == Some(&found.name))
            };
            let source = ledger.sources_of(number).filter(is_it).max_by_key(|source| source.import);
            source.map(|source| located.insert(source.number, *found)).is_none()
        });
    }
    located
}

/// Whether a file is one that was away, or refused, when the mapping changed, and can now be read.
fn is_back(ledger: &Ledger, logged: &LoggedFeed, feed: &Feed, found: &Found) -> bool {
    let own = ledger.file(logged.number, &found.name);
    let mut alike =
        ledger.sources_of(logged.number).filter(|source| source.mapping != logged.mapping).peekable();
    if alike.peek().is_none() || own.is_some_and(|own| own.mapping == logged.mapping) {
        return false;
    }
    let is_outdated =
        own.is_some_and(|own| ledger.mapping(own.mapping).is_none_or(|old| !feed.rules.mapping.extends(old)));
    Export::open(found, &feed.mapping).is_ok_and(|export| {
        let sha256 = export.sha256();
        (is_outdated || alike.any(|source| source.sha256() == Some(&sha256)))
            && export.read(Tail::Read).is_ok()
    })
}

impl Rereader for Shelves<'_> {
    fn messages(&self, feed: &LoggedFeed) -> (&[(u64, Extract)], Option<u64>) {
        let history = self.shelves.get(&feed.number).and_then(|shelf| shelf.history);
        history.map_or((&[], None), |history| (&history.messages, history.whole_from))
    }

    fn file(&mut self, source: &Source) -> Option<(FileMark, Extract)> {
        let Shelf { feed, found, .. } = self.shelves.get(&source.feed)?;
        let found = found.get(&source.number)?;
        let read = Export::open(found, &feed.mapping)
            .and_then(|export| Ok((export.mark(&feed.rules.mapping), export.read(Tail::Read)?.extract)));
        let refusal = |reason| Problem::refusal(&feed.rules.name, &found.name, reason);
        read.map_err(|reason| self.refusals.push(refusal(reason))).ok()
    }

    fn both_ids(&mut self, logged: &LoggedFeed, former: &str) -> Vec<(String, String)> {
        let Some(Shelf { feed, files, history, .. }) = self.shelves.get(&logged.number) else {
            return Vec::new();
        };
        let of_file = |found: &Found| {
            feed::read_file(&found.path)
                .map(|bytes| feed::both_ids(Some(&found.name), &bytes, &feed.mapping, former))
        };
        let pairs = files
            .iter()
            .flat_map(of_file)
            .flatten()
            .chain(history.iter().flat_map(|history| history.both_ids.clone()));
        pairs.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}

/// What is remembered of the new mappings that wait to be taken.
#[derive(Default)]
pub struct Remaps {
    /// By the feed's index.
    histories: HashMap<usize, History>,
    /// The files that they were last weighed on, and held.
    held_on: Option<Vec<Found>>,
}

impl Remaps {
    /// Has them weighed afresh.
    pub fn forget(&mut self) {
        self.held_on = None;
    }

    pub fn add_history(&mut self, feed: usize, history: History) {
        self.histories.insert(feed, history);
        self.forget();
    }

    /// Takes or holds every new mapping whose sources are at hand. Returns the indices of the
    /// feeds that can take nothing new yet.
    pub fn take(
        &mut self,
        scanner: &mut Scanner,
        around: &Surroundings,
        trial: &Trial,
        listings: &[Option<Vec<Found>>],
        round: &mut Round,
        scan: &mut Scan,
    ) -> Vec<usize> {
        let ledger = &round.state().ledger;
        let (mut ready, mut waiting, mut must_wait) = (Vec::new(), Vec::new(), false);
        for (i, feed) in trial.feeds.iter().enumerate() {
            let Some(logged) = ledger.feed_named(&feed.rules.name) else { continue };
            let files = listings[i].as_deref().unwrap_or_default();
            let is_back = |found: &Found| scanner.is_unseen(i, found) && is_back(ledger, logged, feed, found);
            if !logged.is_stale() && !files.iter().any(is_back) {
                continue;
            }
            waiting.push(i);
            let wait = scanner.until_settled(around, i, files);
            scan.come_back_in(wait);
            let has_read_nothing = ledger.sources_of(logged.number).next().is_none();
            if has_read_nothing
                || (wait.is_none() && (listings[i].is_some() || self.histories.contains_key(&i)))
            {
                ready.push((i, feed, logged.number, files));
            } else {
                // The others go ahead without a feed that is out of reach, unless it renames subjects.
                let is_down =
                    |problem: &Problem| problem.kind == ProblemKind::Feed && problem.feed == logged.name;
                must_wait |= ledger.former_subject_column(logged).is_some()
                    || !round.state().problems.iter().any(is_down);
            }
        }
        let files: Vec<Found> = ready.iter().flat_map(|(.., files)| files.iter().cloned()).collect();
        if ready.is_empty() || must_wait || self.held_on.as_ref() == Some(&files) {
            return waiting;
        }
        let shelf = |&(i, feed, number, files)| {
            (
                number,
                Shelf {
                    feed,
                    files,
                    history: self.histories.get(&i),
                    found: locate(ledger, number, feed, files),
                },
            )
        };
        let mut shelves = Shelves { shelves: ready.iter().map(shelf).collect(), refusals: Vec::new() };
        let rules: Vec<_> = ready.iter().map(|(_, feed, ..)| &feed.rules).collect();
        let change = round.intake().weigh_remap(&rules, &mut shelves);
        if !files.iter().all(Found::is_unchanged) {
            scan.come_back_in(Some(around.settle));
            return waiting;
        }
        let (is_taken, refusals) = (round.take(change), shelves.refusals);
        let is_ours = |problem: &Problem| {
            problem.kind == ProblemKind::File && rules.iter().any(|rules| rules.name == problem.feed)
        };
        round.replace_problems(is_ours, refusals);
        if is_taken {
            scanner.forget();
            waiting.retain(|i| ready.iter().all(|(taken, ..)| taken != i));
        }
        self.held_on = (!is_taken).then_some(files);
        waiting
    }

    pub fn committed(&mut self, trial: &Trial, ledger: &Ledger) {
        self.histories.retain(|&i, _| {
            ledger.feed_named(&trial.feeds[i].rules.name).is_some_and(|feed| feed.is_stale())
        });
    }
}
