//! Whether what an export lacks or changes is clustered, at its end or in one site.

use foldhash::HashMap;

use crate::subjects::claims::{Draft, Ledger, Says, SubjectChange, SubjectKey, Value, standing};
use crate::subjects::cluster::{Share, site_clusters, site_of};
use crate::subjects::intake::limits::FEW;
use crate::subjects::intake::series::{LAST_SUBJECTS, Named};
use crate::subjects::problems::{Damage, SiteHarm};

/// A site may report a batch of events at once, but not for this share of its subjects.
const NEARLY_ALL: f64 = 0.75;

/// An export beside the one before it.
pub struct ExportComparison<'a> {
    ledger: &'a Ledger,
    named: &'a Named,
    /// Those whom only the earlier one lists, and the last that it lists.
    missing: Named,
    last_before: Vec<SubjectKey>,
    /// Of the subjects who counted, all but those who are only followed further.
    changes: HashMap<&'a str, SubjectChange>,
}

impl<'a> ExportComparison<'a> {
    pub fn new(draft: &'a Draft, named: &'a Named) -> Self {
        let matters = |(id, change): &(&str, SubjectChange)| {
            (change.is_reversal() || change.swaps_its_flag()) && named.contains(*id)
        };
        let (missing, last_before) = Default::default();
        Self {
            ledger: draft.ledger,
            named,
            missing,
            last_before,
            changes: draft.changes().filter(matters).collect(),
        }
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
        let is_corrected = |change: SubjectChange| change.is_reversal() || change.is_an_overdue_event();
        let mut add = |harm, limit, among: fn(Value) -> bool, is_marked: fn(SubjectChange) -> bool| {
            let marked =
                self.changes.values().filter(|&&it| it.was.is_some_and(among) && is_marked(it)).count();
            let clusters = (marked > 1).then(|| site_clusters(self.marks(among, is_marked), limit));
            for cluster in clusters.into_iter().flatten() {
                if !damage.iter().any(|known| known.site() == Some(&cluster.site)) {
                    damage.push(Damage::Site(cluster, harm));
                }
            }
        };
        add(SiteHarm::Rescaled, hold_above, |_| true, SubjectChange::is_rescaled);
        add(SiteHarm::NewEvents, NEARLY_ALL, |was| was.observed.is_censored(), SubjectChange::swaps_its_flag);
        add(SiteHarm::EventsChanged, hold_above, |was| was.observed.is_event(), SubjectChange::is_reversal);
        add(SiteHarm::Changed, hold_above, |_| true, is_corrected);
        // An id need not tell its site.
        if rescaled >= FEW && !damage.iter().any(|it| matches!(it, Damage::Site(_, SiteHarm::Rescaled))) {
            damage.push(Damage::Rescaled { subjects: rescaled });
        }
        damage
    }

    /// Whether most events become censored, and most censored subjects have an event.
    pub fn swaps_flag(&self) -> bool {
        let swapped = |among: fn(Value) -> bool| {
            let mut share = Share::default();
            self.marks(among, SubjectChange::swaps_its_flag).for_each(|(_, is_marked)| share.add(is_marked));
            share.is_over(0.5)
        };
        self.changes.len() >= FEW
            && swapped(|was| was.observed.is_event())
            && swapped(|was| was.observed.is_censored())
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

    /// Each listed subject who counted as one of `among`, and whether its change is marked.
    fn marks(
        &self,
        among: fn(Value) -> bool,
        is_marked: fn(SubjectChange) -> bool,
    ) -> impl Iterator<Item = (&str, bool)> {
        let counted = self.named.iter().filter(move |id| self.ledger.counted(id).is_some_and(among));
        counted.map(move |id| (&**id, self.changes.get(&**id).is_some_and(|&change| is_marked(change))))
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
