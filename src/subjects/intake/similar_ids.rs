//! Known subjects who come back under new ids, and so might count twice or escape a ruling.

use chrono::{NaiveDate, TimeDelta};
use foldhash::{HashMap, HashSet};

use super::feed_rules::FeedRules;
use super::id_forms::{as_number, last_number, shared_ends};
use super::series::Named;
use crate::subjects::claims::{Claim, Draft, Ledger, Observation, Rank, Says, SubjectKey, subject_key};
use crate::subjects::cluster::site_of;
use crate::subjects::extract::Extract;
use crate::subjects::problems::{IdChange, NewIds, Problem, ProblemKind, Reason};
use crate::text::without_zeros;

/// Fewer ids than this can look like known ones by chance.
const SEVERAL: usize = 3;
/// A subject reaches an export sooner than this after its start.
const LATE_ENTRY: TimeDelta = TimeDelta::days(90);
/// Of the new ids that share a key, so many are compared.
const MOST_RIVALS: usize = 50;

/// A subject with what a feed last gave it.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    id: &'a str,
    says: Option<Says>,
    /// Its start, or else its outcome's date.
    date: Option<NaiveDate>,
    is_ruled: bool,
}

#[derive(Clone, Copy)]
struct Pair<'a> {
    known: Candidate<'a>,
    new: Candidate<'a>,
}

impl<'a> Candidate<'a> {
    fn new(id: &'a str, claims: &[Claim]) -> Self {
        let last = claims.iter().rfind(|claim| claim.says.is_known() && !claim.is_ruling());
        let subject = Self {
            id,
            says: last.map(|it| it.says),
            date: None,
            is_ruled: claims.iter().any(Claim::is_ruling),
        };
        Self { date: subject.start().or(last.and_then(|it| it.date)), ..subject }
    }

    fn start(self) -> Option<NaiveDate> {
        self.says?.observed()?.baseline()?.start
    }

    fn result(self) -> Option<Observation> {
        self.says?.observed().filter(|observed| !observed.is_censored())
    }

    fn has_event(self) -> bool {
        self.result().is_some_and(Observation::is_event)
    }
}

impl Pair<'_> {
    fn starts_differ(self) -> bool {
        self.known.start().zip(self.new.start()).is_some_and(|(a, b)| a != b)
    }

    fn results_differ(self) -> bool {
        self.known.result().zip(self.new.result()).is_some_and(|(a, b)| a != b)
    }

    fn has_one_date(self) -> bool {
        self.known.date.is_some() && self.known.date == self.new.date && !self.results_differ()
    }

    fn has_one_event(self) -> bool {
        self.known.has_event() && self.known.says == self.new.says
    }
}

/// The ids that are new to the trial, and the known ones that an input does not name.
pub struct IdSearch<'a> {
    new: Vec<Candidate<'a>>,
    known: Vec<Candidate<'a>>,
    pairs: Vec<Pair<'a>>,
}

/// What else a file tells of its ids.
pub struct FileIds<'a> {
    pub extract: &'a Extract,
    pub named: &'a Named,
    /// Those whom the export before it listed.
    pub missing: &'a Named,
    /// It is a known file with as many rows as it had.
    pub is_edited_in_place: bool,
}

impl<'a> IdSearch<'a> {
    fn new(draft: &'a Draft, rules: &FeedRules, is_named: impl Fn(&str) -> bool) -> Self {
        // A first file has no known ids to be compared with, and messages have each other.
        let has_rivals = draft.ledger.last_rank > Rank::OLDEST || rules.stream.is_some();
        let new = new_ids(draft).take_while(|_| has_rivals);
        let new: Vec<_> = new.map(|(id, claims)| Candidate::new(id, claims)).collect();
        let may_count = |claim: &Claim| {
            claim.is_live() || claim.is_ruling() || (claim.says == Says::Pending && !rules.is_snapshot())
        };
        let known = draft.ledger.claimed().take_while(|_| !new.is_empty());
        let known = known.filter(|(id, claims)| !is_named(id) && claims.iter().any(may_count));
        Self { known: known.map(|(id, claims)| Candidate::new(id, claims)).collect(), new, pairs: Vec::new() }
    }

    pub fn in_messages(draft: &'a Draft, rules: &FeedRules) -> Self {
        let mut search = Self::new(draft, rules, |_| false);
        search.known.extend_from_slice(&search.new);
        search.keep(search.pair_by(|it, _| vec![as_number(it.id)]));
        search
    }

    pub fn in_file(draft: &'a Draft, rules: &FeedRules, file: &FileIds) -> Self {
        let mut search = Self::new(draft, rules, |id| file.named.contains(id));
        search.keep(search.pair_by(|it, _| vec![as_number(it.id)]));
        if rules.hold_above < 1.0 && !rules.mapping.subject.is_empty() {
            search.keep_if_most(search.pair_by(|it, is_new| shared_ends(it.id, is_new)), |_| false);
            search.pair_by_number(file);
            search.pair_by_data(file);
        }
        search
    }

    /// As when a site is renamed. Every site numbers from 1, so it takes a date in common or a subject who has left.
    fn pair_by_number(&mut self, file: &FileIds) {
        let has_left = |it: Candidate| file.missing.contains(it.id) || it.is_ruled;
        let pairs = self.pair_by(|it, is_new| {
            let is_worth_it = is_new || has_left(it) || it.start().is_some();
            // A known subject may have had no start.
            let starts = if is_new { vec![None, it.start()] } else { vec![it.start()] };
            starts
                .into_iter()
                .filter_map(|start| Some((last_number(it.id).filter(|_| is_worth_it)?, start)))
                .collect()
        });
        let sites: HashSet<&str> =
            file.named.iter().filter(|_| !pairs.is_empty()).map(|id| site_of(id)).collect();
        let has_lost_its_site = |it: Candidate| !file.missing.is_empty() && !sites.contains(site_of(it.id));
        self.keep_if_most(pairs, |pair| {
            has_left(pair.known) && (pair.has_one_date() || has_lost_its_site(pair.known))
        });
    }

    /// For ids that have nothing in common. Many subjects share a start, but few an event too.
    fn pair_by_data(&mut self, file: &FileIds) {
        let events = self.pair_by(|it, _| {
            it.says.filter(|_| it.has_event() && it.start().is_some()).into_iter().collect()
        });
        let are_all_renamed =
            events.len() >= SEVERAL.max(self.new.iter().filter(|it| it.has_event()).count().div_ceil(2));
        let mut pairs = self.pair_by(|it, is_new| {
            let may_pair = is_new || are_all_renamed || file.missing.contains(it.id);
            let is_telling = it.date.is_some() || (file.is_edited_in_place && !it.is_ruled);
            let says = it.says.filter(|_| may_pair && is_telling);
            says.map(|says| (says.arm(), it.date, says.success())).into_iter().collect()
        });
        pairs.retain(|pair| are_all_renamed || !pair.results_differ());
        if are_all_renamed || pairs.is_empty() {
            return self.keep(pairs);
        }
        let lately = file.extract.latest_start().map(|latest| latest - LATE_ENTRY);
        let is_no_newcomer = |it: Candidate| it.start().is_some_and(|start| Some(start) < lately);
        self.keep_if_most(pairs, |pair| {
            pair.has_one_event() || is_no_newcomer(pair.new) || file.is_edited_in_place
        });
    }

    /// Gives each known subject the likeliest new id that shares a key with it. `keys` is told which kind it has.
    fn pair_by<K: std::hash::Hash + Eq>(&self, keys: impl Fn(Candidate, bool) -> Vec<K>) -> Vec<Pair<'a>> {
        if self.new.is_empty() || self.known.is_empty() {
            return Vec::new();
        }
        let mut by_key = HashMap::<K, Vec<Candidate>>::default();
        for &new in &self.new {
            keys(new, true).into_iter().for_each(|key| by_key.entry(key).or_default().push(new));
        }
        let mut all = Vec::new();
        for &known in &self.known {
            let rivals = keys(known, false).into_iter().filter_map(|key| by_key.get(&key)).flatten();
            let pairs = rivals.take(MOST_RIVALS).map(|&new| Pair { known, new });
            all.extend(pairs.filter(|pair| pair.new.id != known.id && !pair.starts_differ()));
        }
        all.sort_by_cached_key(|pair| {
            let distance = strsim::levenshtein(pair.known.id, pair.new.id);
            (!pair.has_one_event(), !pair.has_one_date(), distance, pair.known.says != pair.new.says)
        });
        let mut taken = HashSet::default();
        all.retain(|pair| {
            !taken.contains(pair.new.id) && taken.insert(pair.known.id) && taken.insert(pair.new.id)
        });
        all
    }

    /// Keeps all the pairs if they are most of those that could be, and agree; or else the sure ones.
    fn keep_if_most(&mut self, mut pairs: Vec<Pair<'a>>, is_sure: impl Fn(Pair) -> bool) {
        let enough = SEVERAL.max(self.new.len().min(self.known.len()).div_ceil(2));
        let differ = pairs.iter().filter(|pair| pair.results_differ()).count();
        let (is_most, agree) = (pairs.len() >= enough, differ < SEVERAL.max(pairs.len() / 4));
        pairs.retain(|&pair| (agree && (is_most || is_sure(pair))) || (pair.has_one_date() && is_sure(pair)));
        self.keep(pairs);
    }

    fn keep(&mut self, pairs: Vec<Pair<'a>>) {
        let paired: HashSet<&str> = pairs.iter().flat_map(|pair| [pair.known.id, pair.new.id]).collect();
        self.new.retain(|it| !paired.contains(it.id));
        self.known.retain(|it| !paired.contains(it.id));
        self.pairs.extend(pairs);
    }

    /// Each known id with its new one.
    pub fn renames(&self) -> Vec<(String, String)> {
        self.pairs.iter().map(|pair| (pair.known.id.into(), pair.new.id.into())).collect()
    }

    /// `None` if one subject at most has moved, as to another site, and nothing hangs on it.
    pub fn doubt(&self, rules: &FeedRules) -> Option<NewIds> {
        let ruled = self.pairs.iter().find(|pair| pair.known.is_ruled);
        let Pair { known, new } = ruled.or(self.pairs.first())?;
        let change = match [known.id, new.id] {
            [a, b] if without_zeros(a) == without_zeros(b) => IdChange::LeadingZeros,
            [a, b] if as_number(a) == as_number(b) => IdChange::NumberFormat,
            _ => IdChange::Other,
        };
        let counts_twice = change != IdChange::Other && !rules.is_snapshot();
        let is_certain = change != IdChange::Other
            || self.pairs.len() >= SEVERAL
            || self.pairs.iter().all(|pair| pair.has_one_date());
        (self.pairs.len() > 1 || ruled.is_some() || counts_twice).then(|| NewIds {
            change,
            subjects: self.pairs.len(),
            example: [known.id, new.id].map(String::from),
            is_ruled: ruled.is_some(),
            follow_if_accepted: rules.is_snapshot() && is_certain,
        })
    }
}

fn new_ids<'d>(draft: &'d Draft) -> impl Iterator<Item = (&'d str, &'d [Claim])> {
    draft
        .edits()
        .filter(|(_, logged, now)| logged.is_empty() && !now.is_empty())
        .map(|(id, _, now)| (id, now))
}

/// The known id that an unknown one is, except for leading zeros.
pub fn lookalike<'l>(ledger: &'l Ledger, id: &str) -> Option<&'l str> {
    let bare = ledger.claims(id).is_empty().then(|| without_zeros(&subject_key(id)))?;
    ledger.claimed().map(|(known, _)| known).find(|known| without_zeros(known) == bare)
}

/// Two forms in one file count as two subjects, since they may be. A person is told once.
pub fn side_by_side(draft: &Draft, rules: &FeedRules, named: &Named, file: &str) -> Option<Problem> {
    let (mut by_number, mut twins) = (HashMap::<SubjectKey, &str>::default(), Vec::new());
    by_number.reserve(new_ids(draft).count());
    for (id, _) in new_ids(draft) {
        twins.extend(by_number.insert(without_zeros(id), id).map(|twin| [twin, id]));
    }
    if (1..named.len()).contains(&by_number.len()) {
        twins.extend(named.iter().filter_map(|id| Some([*by_number.get(&without_zeros(id))?, id.as_str()])));
    }
    let ids =
        twins.into_iter().filter(|[a, b]| a != b).map(|[a, b]| [a.min(b), a.max(b)]).min()?.map(String::from);
    Some(Problem::new(
        ProblemKind::Alike,
        &rules.name,
        &rules.name,
        Reason::TwoSpellings { file: file.into(), ids },
    ))
}
