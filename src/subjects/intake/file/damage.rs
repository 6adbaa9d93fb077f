//! Whether what an export lacks or changes is clustered, at its end or in one site.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::subjects::claims::{Draft, Ledger, Says, SubjectChange, SubjectKey, standing, subject_key};
use crate::subjects::cluster::{Share, SiteCluster, clusters_among, site_of};
use crate::subjects::extract::Extract;
use crate::subjects::intake::limits::FEW;
use crate::subjects::intake::series::{LAST_SUBJECTS, Named};
use crate::subjects::problems::{Damage, SiteHarm};

/// No ordinary export gives an event to this share of its censored subjects.
const NEARLY_ALL: f64 = 0.75;

/// The subjects that an export lists at one site, by what they counted as before it.
#[derive(Clone, Copy, Default)]
struct SiteSize {
    listed: usize,
    counted: usize,
    events: usize,
}

/// An export beside the one before it.
pub struct ExportComparison<'a> {
    ledger: &'a Ledger,
    extract: &'a Extract,
    named: &'a Named,
    /// Those whom only the earlier one lists, and the last that it lists.
    missing: Named,
    last_before: Vec<SubjectKey>,
    /// Only those that could be damage.
    changes: HashMap<&'a str, SubjectChange>,
    sites: OnceCell<HashMap<SubjectKey, SiteSize>>,
}

impl<'a> ExportComparison<'a> {
    pub fn new(draft: &'a Draft, extract: &'a Extract, named: &'a Named) -> Self {
        // A first import has nothing to be compared with.
        let changes = draft.changes().take_while(|_| draft.ledger.headcount.subjects() > 0);
        let changes =
            changes.filter(|&(id, it)| (it.is_reversal() || it.is_a_new_event()) && named.contains(id));
        let (missing, last_before, sites) = Default::default();
        Self { ledger: draft.ledger, extract, named, missing, last_before, changes: changes.collect(), sites }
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
        let missing: Vec<_> =
            self.missing.iter().map(SubjectKey::as_str).filter(|_| damage.is_empty()).collect();
        let rescaled = self.changed(SubjectChange::is_rescaled);
        let corrected = self.changed(|it| it.is_reversal() || it.is_an_overdue_event());
        let by_site = [
            (SiteHarm::Missing, self.clusters(&missing, hold_above, |site, missing| site.listed + missing)),
            (SiteHarm::Rescaled, self.clusters(&rescaled, hold_above, |site, _| site.counted)),
            // A site may report a batch of events at once, but not for most of its subjects.
            (
                SiteHarm::NewEvents,
                self.clusters(&self.changed(SubjectChange::is_a_new_event), 0.5, |site, _| {
                    site.listed - site.events
                }),
            ),
            (
                SiteHarm::EventsChanged,
                self.clusters(&self.changed(SubjectChange::reverses_an_event), hold_above, |site, _| {
                    site.events
                }),
            ),
            (SiteHarm::Changed, self.clusters(&corrected, hold_above, |site, _| site.counted)),
        ];
        for (harm, clusters) in by_site {
            for cluster in clusters {
                let is_named = |known: &Damage| known.changed_site() == Some(&cluster.site);
                if !damage.iter().any(is_named) {
                    damage.push(Damage::Site(cluster, harm));
                }
            }
        }
        // An id need not tell its site.
        if rescaled.len() >= FEW && !damage.iter().any(|it| matches!(it, Damage::Site(_, SiteHarm::Rescaled)))
        {
            damage.push(Damage::Rescaled { subjects: rescaled.len() });
        }
        damage
    }

    /// Whether nearly all censored subjects have an event, and most events become censored. An early export may have none.
    pub fn swaps_flag(&self) -> bool {
        let undone = self.changed(|it| it.swaps_its_flag() && it.reverses_an_event()).len();
        let new = self.changed(|it| it.swaps_its_flag() && it.is_a_new_event()).len();
        undone + new >= FEW && {
            let (counted, events) =
                self.sites().values().fold((0, 0), |sum, site| (sum.0 + site.counted, sum.1 + site.events));
            Share { marked: new, of: counted - events }.is_over(NEARLY_ALL)
                && (events == 0 || 2 * undone > events)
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

    fn changed(&self, test: fn(SubjectChange) -> bool) -> Vec<&'a str> {
        self.changes.iter().filter(|(_, change)| test(**change)).map(|(id, _)| *id).collect()
    }

    /// `size` is how many of a site's subjects could have been marked, given how many are.
    fn clusters(&self, marked: &[&str], limit: f64, size: fn(SiteSize, usize) -> usize) -> Vec<SiteCluster> {
        if marked.len() < 2 {
            return Vec::new();
        }
        let mut marks: HashMap<&str, usize> = self.sites().keys().map(|site| (site.as_str(), 0)).collect();
        marked.iter().for_each(|id| *marks.entry(site_of(id)).or_default() += 1);
        let share = |(site, marked): (_, usize)| {
            (
                site,
                Share {
                    marked,
                    of: size(self.sites().get(site).copied().unwrap_or_default(), marked).max(marked),
                },
            )
        };
        clusters_among(marks.into_iter().map(share).collect(), limit)
    }

    fn sites(&self) -> &HashMap<SubjectKey, SiteSize> {
        self.sites.get_or_init(|| {
            let mut sites = HashMap::<SubjectKey, SiteSize>::default();
            for said in self.extract.said() {
                let was = self.ledger.counted_as(said.subject).and_then(Says::observed);
                let site = sites.entry(subject_key(site_of(said.subject))).or_default();
                site.listed += 1;
                site.counted += usize::from(was.is_some());
                site.events += usize::from(was.is_some_and(|was| was.is_event()));
            }
            sites
        })
    }

    /// The end is that of the file before, or of enrolment: the pooled view keeps no order of rows.
    fn cut_end(&self) -> Option<Damage> {
        let last_rows = self.last_before.iter().rev().take_while(|id| !self.named.contains(*id)).count();
        let lacks = self.missing.len().max(last_rows);
        if lacks == 0 {
            return None;
        }
        let latest = self.extract.latest_start();
        let is_later = |id: &&SubjectKey| self.ledger.baseline_by_feed(id).and_then(|it| it.start) > latest;
        let last_to_start = self.missing.iter().filter(|id| latest.is_some() && is_later(id)).count();
        let (run, all) =
            (last_rows.max(last_to_start), Share { marked: lacks, of: self.named.len() + lacks });
        let is_cut = run >= LAST_SUBJECTS || Share { marked: run, of: run }.is_beyond_chance(all, 1);
        is_cut.then_some(Damage::CutShort { lacks })
    }
}
