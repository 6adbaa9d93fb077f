//! Whether some subjects stand closer together than chance would put them.
//!
//! Data cleaning is scattered. Damage is not: it strikes one site, or the end of a file.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

/// Scattered cleaning is taken for damage less often than this.
const CHANCE: f64 = 1e-3;

/// Of a group of subjects, so many are `marked`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Share {
    pub marked: usize,
    pub of: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SiteCluster {
    /// How its subjects' ids begin.
    pub site: String,
    #[serde(flatten)]
    pub share: Share,
}

/// An id without the subject's own number, which is taken to have at most three digits.
pub fn site_of(id: &str) -> &str {
    let digits = id.bytes().rev().take_while(u8::is_ascii_digit).count();
    &id[..id.len() - digits.min(3)]
}

impl Share {
    pub fn add(&mut self, is_marked: bool) {
        self.marked += usize::from(is_marked);
        self.of += 1;
    }

    pub fn is_over(self, limit: f64) -> bool {
        self.marked as f64 > limit * self.of as f64
    }

    /// Whether this group has too many of `all` the marked subjects, for one of so many `groups`.
    /// The chance is bounded above by adding it up over each choice of that many members.
    pub fn is_beyond_chance(self, all: Self, groups: usize) -> bool {
        let log_factor = |i: usize| {
            let choices = (self.of - i) as f64 / (i + 1) as f64;
            (choices * all.marked.saturating_sub(i) as f64 / all.of.saturating_sub(i).max(1) as f64).ln()
        };
        (0..self.marked).map(log_factor).sum::<f64>() < (CHANCE / groups as f64).ln()
    }
}

/// The sites that have over `limit` of their subjects marked, and too many for chance.
pub fn site_clusters<'a>(subjects: impl Iterator<Item = (&'a str, bool)>, limit: f64) -> Vec<SiteCluster> {
    let mut sites = HashMap::<&str, Share>::default();
    subjects.for_each(|(id, is_marked)| sites.entry(site_of(id)).or_default().add(is_marked));
    clusters_among(sites.into_iter().collect(), limit)
}

/// The same, from each site's share.
pub fn clusters_among(mut sites: Vec<(&str, Share)>, limit: f64) -> Vec<SiteCluster> {
    sites.retain(|(_, share)| share.of > 0);
    sites.sort_unstable_by_key(|(site, _)| *site);
    let all = sites
        .iter()
        .fold(Share::default(), |all, (_, it)| Share { marked: all.marked + it.marked, of: all.of + it.of });
    let clustered =
        sites.iter().filter(|(_, share)| share.is_over(limit) && share.is_beyond_chance(all, sites.len()));
    clustered.map(|&(site, share)| SiteCluster { site: site.into(), share }).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn scattered_subjects_make_no_cluster_and_a_small_site_does() {
        let ids: Vec<String> = (0..603).map(|i| format!("ONC-{}-{:03}", 100 + i / 50, i % 50)).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut is_false_alarm = |rate: f64| {
            !site_clusters(ids.iter().map(|id| (id.as_str(), rng.random_bool(rate))), 0.0).is_empty()
        };
        assert!((0..3000).filter(|i| is_false_alarm([0.005, 0.02, 0.1][i % 3])).count() <= 3);

        let found = site_clusters(ids.iter().map(|id| (id.as_str(), id.contains("-112-"))), 0.1);
        assert_eq!(found, [SiteCluster { site: "ONC-112-".into(), share: Share { marked: 3, of: 3 } }]);
    }
}
