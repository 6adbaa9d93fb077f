//! Whether what an export lacks or changes is clustered, at its end or in one site.

use foldhash::HashMap;

use crate::subjects::claims::{Draft, Ledger, Says, SubjectChange, SubjectKey, standing};
use crate::subjects::cluster::{Share, site_clusters, site_of};
use crate::subjects::intake::limits::FEW;
use crate::subjects::intake::series::{LAST_SUBJECTS, Named};
use crate::subjects::problems::{Damage, SiteHarm};

/// No ordinary export gives an event to this share of its censored subjects.
const NEARLY_ALL: f64 = 0.75;

fn was_counted(change: SubjectChange) -> bool {
    change.was.is_some()
}

fn was_an_event(change: SubjectChange) -> bool {
    change.was.is_some_and(|was| was.observed.is_event())
}

fn was_censored(change: SubjectChange) -> bool {
    change.was.is_some_and(|was| was.observed.is_censored())
}

fn is_a_new_event(change: SubjectChange) -> bool {
    !was_an_event(change) && change.now.is_some_and(|now| now.observed.is_event())
}

/// An export beside the one before it.
pub struct ExportComparison<'a> {
    ledger: &'a Ledger,
    named: &'a Named,
    /// Those whom only the earlier one lists, and the last that it lists.
    missing: Named,
    last_before: Vec<SubjectKey>,
    /// Only those that could be damage. Any other counts as no change.
    changes: HashMap<&'a str, SubjectChange>,
}

impl<'a> ExportComparison<'a> {
    pub fn new(draft: &'a Draft, named: &'a Named) -> Self {
        // A first import has nothing to be compared with.
        let changes = draft.changes().take_while(|_| draft.ledger.headcount.subjects() > 0);
        let may_be_damage = |change: SubjectChange| change.is_reversal() || is_a_new_event(change);
        let changes = changes.filter(|&(id, change)| may_be_damage(change) && named.contains(id)).collect();
        let (missing, last_before) = Default::default();
        Self { ledger: draft.ledger, named, missing, last_before, changes }
    }

    /// Nobody misses a subject whom a person has retracted.
    pub fn note_missing(&mut self, missing: &Named, last_before: &[SubjectKey]) {
        let is_expected =
            |id: &&SubjectKey| standing(self.ledger.claims(id)).is_none_or(|it| it.says != Says::Retracted);
        self.missing = missing.iter().filter(is_expected).cloned().collect();
        self.last_before = last_before.iter().filter(is_expected).cloned().collect();
    }

    pub fn damage(&self, hold_above: f64) -> Vec<Damage> {
        let mut damage: Vec<Damage> = self.cut_end().into_iter().collect();
        if damage.is_empty() && self.missing.len() > 1 {
            let listed = self.named.iter().filter(|id| !self.ledger.claims(id).is_empty());
            let subjects = listed.map(|id| (&**id, false)).chain(self.missing.iter().map(|id| (&**id, true)));
            damage.extend(
                site_clusters(subjects, hold_above).into_iter().map(|it| Damage::Site(it, SiteHarm::Missing)),
            );
        }
        let rescaled = self.changes.values().filter(|change| change.is_rescaled()).count();
        let mut add =
            |harm, limit, among: fn(SubjectChange) -> bool, is_marked: fn(SubjectChange) -> bool| {
                let marked =
                    self.changes.values().filter(|&&change| among(change) && is_marked(change)).count();
                let clusters = (marked > 1).then(|| site_clusters(self.marks(among, is_marked), limit));
                for cluster in clusters.into_iter().flatten() {
                    if !damage.iter().any(|known| known.site() == Some(&cluster.site)) {
                        damage.push(Damage::Site(cluster, harm));
                    }
                }
            };
        add(SiteHarm::Rescaled, hold_above, was_counted, SubjectChange::is_rescaled);
        // A site may report a batch of events at once, but not for most of its subjects.
        add(SiteHarm::NewEvents, 0.5, |it| !was_an_event(it), is_a_new_event);
        add(SiteHarm::EventsChanged, hold_above, was_an_event, SubjectChange::is_reversal);
        add(SiteHarm::Changed, hold_above, was_counted, |it| it.is_reversal() || it.is_an_overdue_event());
        // An id need not tell its site.
        if rescaled >= FEW && !damage.iter().any(|it| matches!(it, Damage::Site(_, SiteHarm::Rescaled))) {
            damage.push(Damage::Rescaled { subjects: rescaled });
        }
        damage
    }

    /// Whether nearly all censored subjects have an event, and most events become censored. An early export may have none.
    pub fn swaps_flag(&self) -> bool {
        let swapped = |among: fn(SubjectChange) -> bool| -> Share {
            self.marks(among, SubjectChange::swaps_its_flag).map(|(_, is_marked)| is_marked).collect()
        };
        self.changes.values().filter(|change| change.swaps_its_flag()).count() >= FEW && {
            let (events, censored) = (swapped(was_an_event), swapped(was_censored));
            censored.is_over(NEARLY_ALL) && (events.of == 0 || events.is_over(0.5))
        }
    }

    /// The subjects that the `damage` has struck.
    pub fn struck(&self, damage: &[Damage]) -> Named {
        let subjects = self.named.iter().chain(&self.missing);
        subjects.filter(|id| damage.iter().any(|damage| self.is_struck(damage, id))).cloned().collect()
    }

    fn is_struck(&self, damage: &Damage, id: &str) -> bool {
        match damage {
            Damage::CutShort { .. } | Damage::Site(_, SiteHarm::Missing) => self.missing.contains(id),
            // What else the site sends is no more to be trusted.
            Damage::Site(cluster, _) => site_of(id) == cluster.site,
            Damage::Rescaled { .. } => self
                .changes
                .get(id)
                .is_some_and(|change| change.is_rescaled() || change.is_an_overdue_event()),
        }
    }

    /// Each listed subject who is `among` some, and whether its change is marked.
    fn marks(
        &self,
        among: fn(SubjectChange) -> bool,
        is_marked: fn(SubjectChange) -> bool,
    ) -> impl Iterator<Item = (&str, bool)> {
        self.named.iter().filter_map(move |id| {
            let unchanged = || {
                let was = self.ledger.counted(id);
                SubjectChange { was, now: was }
            };
            let change = self.changes.get(&**id).copied().unwrap_or_else(unchanged);
            among(change).then(|| (&**id, is_marked(change)))
        })
    }

    /// The end is that of the file before, or of enrolment: the pooled view keeps no order of rows.
    fn cut_end(&self) -> Option<Damage> {
        let last_rows = self.last_before.iter().rev().take_while(|id| !self.named.contains(*id)).count();
        let lacks = self.missing.len().max(last_rows);
        if lacks == 0 {
            return None;
        }
        let start = |id: &SubjectKey| self.ledger.baseline_by_feed(id)?.start;
        let latest = self.named.iter().filter_map(start).max();
        let last_to_start = self.missing.iter().filter(|id| latest.is_some() && start(id) > latest).count();
        let (run, all) =
            (last_rows.max(last_to_start), Share { marked: lacks, of: self.named.len() + lacks });
        let is_cut = run >= LAST_SUBJECTS || Share { marked: run, of: run }.is_beyond_chance(all, 1);
        is_cut.then_some(Damage::CutShort { lacks })
    }
}
