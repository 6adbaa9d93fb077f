//! Recognising the log's feeds in an edited configuration.

use super::context::Intake;
use super::feed_rules::FeedRules;
use crate::subjects::claims::{FeedId, FeedsChanged, Ledger, LoggedFeed, Source};
use crate::subjects::problems::{Problem, ProblemKind};

/// Whether the pattern of the configured feed at an index matches a file's name.
type Covers<'a> = &'a dyn Fn(usize, &str) -> bool;

fn pattern<'a>(name: &'a str, origin: &'a Option<String>) -> &'a str {
    let unnumbered =
        name.rsplit_once(" #").filter(|(_, n)| n.parse::<u32>().is_ok()).map_or(name, |(pattern, _)| pattern);
    origin.as_deref().unwrap_or(unnumbered)
}

/// For each configured feed, the number of the logged feed that it carries on. The surest pairs go first.
fn heirs(ledger: &Ledger, configured: &[&FeedRules], covers: Covers) -> Vec<Option<FeedId>> {
    let mut pairs = Vec::new();
    for (i, rules) in configured.iter().enumerate() {
        for feed in ledger.feeds().iter().filter(|feed| feed.stream == rules.stream) {
            let mut files = ledger.sources_of(feed.number).filter_map(|source| source.file.as_ref());
            let is_same_pattern = pattern(&feed.name, &feed.origin) == pattern(&rules.name, &rules.origin);
            let is_same_name = rules.origin.is_some() && feed.name == rules.name;
            let covered = files.clone().filter(|mark| covers(i, &mark.file)).count();
            let is_same_mapping = match ledger.mapping(feed.mapping) {
                Some(mapping) => *mapping == rules.mapping,
                None => files.next_back().is_some_and(|mark| mark.mapping == rules.mapping.fingerprint),
            };
            // A feed that goes as another comes is taken to have moved.
            let has_moved = feed.is_configured && ledger.gives(feed) == rules.mapping.gives;
            if is_same_name || is_same_pattern || covered > 0 || has_moved {
                let likeness = (1e6 * strsim::normalized_levenshtein(&feed.name, &rules.name)) as u32;
                let sureness = (
                    is_same_pattern,
                    covered > 0,
                    is_same_name,
                    is_same_mapping,
                    feed.is_configured,
                    covered,
                    likeness,
                );
                pairs.push((sureness, i, feed.number));
            }
        }
    }
    pairs.sort_by_key(|&(sureness, ..)| std::cmp::Reverse(sureness));
    let mut heirs = vec![None; configured.len()];
    for (_, i, feed) in pairs {
        if heirs[i].is_none() && !heirs.contains(&Some(feed)) {
            heirs[i] = Some(feed);
        }
    }
    heirs
}

/// Format 1 made a new feed of each new pattern, and let its snapshots retract the old one's subjects.
fn succeeds(ledger: &Ledger, feed: FeedId, source: &Source) -> bool {
    let ended = ledger.sources_of(source.feed).map(|other| other.import).max();
    let first = ledger.sources_of(feed).next().filter(|first| first.mapping.is_none());
    source.mapping.is_none() && source.file.is_some() && first.is_some_and(|first| Some(first.import) > ended)
}

fn change(ledger: &Ledger, configured: &[&FeedRules], covers: Covers) -> FeedsChanged {
    let unconfigured = |feed: &LoggedFeed| LoggedFeed { is_configured: false, ..feed.clone() };
    let mut feeds: Vec<LoggedFeed> = ledger.feeds().iter().map(unconfigured).collect();
    let (mut mappings, mut numbers) = (ledger.mappings().to_vec(), Vec::new());
    let heirs = heirs(ledger, configured, covers);
    for (i, (rules, heir)) in configured.iter().zip(&heirs).enumerate() {
        if !mappings.contains(&rules.mapping) {
            mappings.push(rules.mapping.clone());
        }
        let mapping = mappings.iter().position(|mapping| *mapping == rules.mapping);
        let number = heir.unwrap_or(FeedId::at(feeds.len()));
        if heir.is_none() {
            feeds.push(LoggedFeed {
                number,
                stream: rules.stream.clone(),
                claims_mapping: mapping,
                ..LoggedFeed::default()
            });
        }
        let is_taken =
            |place: &u32| feeds.iter().any(|other| other.place == *place && other.stream == rules.stream);
        let free = (i as u32 + 1..).find(|place| !is_taken(place)).unwrap_or_default();
        let feed = &mut feeds[number.index()];
        if feed.origin.as_ref().unwrap_or(&feed.name) != rules.origin.as_ref().unwrap_or(&rules.name) {
            feed.named_after = ledger.last_rank;
        }
        (feed.name, feed.origin) = (rules.name.clone(), rules.origin.clone());
        (feed.is_configured, feed.mapping) = (true, mapping);
        feed.place = if feed.place == 0 { free } else { feed.place };
        numbers.push(number);
    }
    let mut moved = Vec::new();
    for source in ledger.sources() {
        let covering =
            || (0..configured.len()).filter(|&i| source.file_name().is_some_and(|name| covers(i, name)));
        let successor = || {
            (0..configured.len())
                .find(|&i| configured[i].is_snapshot() && succeeds(ledger, numbers[i], source))
        };
        let heir = covering().next().or_else(|| successor().filter(|_| !numbers.contains(&source.feed)));
        let Some(i) = heir.filter(|_| covering().all(|i| numbers[i] != source.feed)) else { continue };
        moved.push((source.number, numbers[i]));
        // Its claims are made again if they may now mean something else, or another file is the newest.
        let old = ledger.feed(source.feed).and_then(|feed| feed.claims_mapping);
        let was_snapshot =
            configured.iter().zip(&numbers).any(|(rules, &n)| n == source.feed && rules.is_snapshot());
        if old != feeds[numbers[i].index()].mapping || configured[i].is_snapshot() {
            let feed = &mut feeds[numbers[i].index()];
            feed.claims_mapping = old.filter(|_| old != feed.mapping);
        }
        if was_snapshot && let Some(feed) = feeds.get_mut(source.feed.index()).filter(|feed| !feed.is_stale())
        {
            feed.claims_mapping = None;
        }
    }
    FeedsChanged { feeds, mappings: mappings.split_off(ledger.mappings().len()), moved }
}

impl Intake<'_> {
    /// How the configured feeds differ from the log's, if they do; and the problems that are then open.
    pub fn reconfigure(
        self,
        configured: &[&FeedRules],
        covers: Covers,
    ) -> Option<(FeedsChanged, Vec<Problem>)> {
        let ledger = self.ledger;
        let is_logged = |rules: &&FeedRules| {
            ledger.feed_named(&rules.name).is_some_and(|feed| {
                feed.origin == rules.origin && ledger.mapping(feed.mapping) == Some(&rules.mapping)
            })
        };
        let logged = ledger.feeds().iter().filter(|feed| feed.is_configured).count();
        if logged == configured.len() && configured.iter().all(is_logged) {
            return None;
        }
        let change = change(ledger, configured, covers);
        // A problem follows its file or its feed. A loss of messages outlasts both.
        let follow = |problem: &Problem| {
            let Some(old) = ledger.feed_named(&problem.feed).filter(|_| problem.kind != ProblemKind::Lost)
            else {
                return (problem.feed.is_empty() || problem.kind == ProblemKind::Lost)
                    .then(|| problem.clone());
            };
            let file = ledger.file(old.number, &problem.file);
            let moved =
                change.moved.iter().find(|(source, _)| file.is_some_and(|file| file.number == *source));
            let feed = &change.feeds[moved.map_or(old.number, |(_, feed)| *feed).index()];
            let file = if problem.file == old.name && file.is_none() { &feed.name } else { &problem.file };
            // A mapping that was held and has been restored leaves nothing to accept.
            let is_moot =
                problem.kind == ProblemKind::Held && *file == feed.name && feed.mapping != old.mapping;
            // A fault of the old subject or folder says nothing of the new one.
            let is_left_behind = problem.kind == ProblemKind::Feed && feed.name != old.name;
            (feed.is_configured && !is_moot && !is_left_behind).then(|| Problem {
                feed: feed.name.clone(),
                file: file.clone(),
                ..problem.clone()
            })
        };
        let problems: Vec<Problem> = self.problems.iter().filter_map(follow).collect();
        Some((change, problems))
    }
}
