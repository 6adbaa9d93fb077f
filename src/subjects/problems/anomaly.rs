//! What is unusual about a change, with the facts. It is stored.

use serde::{Deserialize, Serialize};

use super::column_doubt::ColumnDoubt;
use super::emptiness::Emptiness;
use crate::subjects::claims::Effect;
use crate::subjects::cluster::{Share, SiteCluster};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum HeldInput {
    /// With what it would do, and whatever may explain that.
    File {
        effect: Effect,
        emptiness: Option<Emptiness>,
        damage: Vec<Damage>,
    },
    Messages {
        from: u64,
    },
    Mapping,
}

/// Why a change is held.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Anomaly {
    ManySubjects(Share),
    ManyEvents {
        events: Share,
        mostly_later: bool,
    },
    OverdueEvents {
        events: usize,
    },
    SwappedFlag,
    NewIds(NewIds),
    Column(ColumnDoubt),
    /// The first snapshot under a feed's new pattern has none of its subjects.
    OtherSubjects {
        removed: usize,
    },

    // A new mapping's own.
    /// A new column of ids leaves subjects under their old ones.
    IdsLeftBehind {
        subjects: usize,
        first: String,
    },
    /// It reads exports from before their subjects were renamed.
    FormerIds {
        subjects: usize,
        first: String,
    },
    /// It reads rows that had been set aside.
    TakesDamage(Effect),
    /// Today's reading of the sources differs from what format 1 counted.
    Recounted(Effect),
    OverturnsRulings {
        rulings: usize,
    },
}

/// Known subjects seem to have new ids.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NewIds {
    pub change: IdChange,
    pub subjects: usize,
    /// A known id and its new one, and whether a person has ruled on that subject.
    pub example: [String; 2],
    pub is_ruled: bool,
    /// A snapshot would drop the old ids anyway, and the match is sure. Otherwise a person must say which.
    pub follow_if_accepted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IdChange {
    LeadingZeros,
    /// As 1.1 is to 1.10.
    NumberFormat,
    Other,
}

/// Changes that are too alike to be data cleaning, however few they are.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Damage {
    CutShort { lacks: usize },
    Site(SiteCluster, SiteHarm),
    Rescaled { subjects: usize },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SiteHarm {
    Missing,
    Rescaled,
    NewEvents,
    EventsChanged,
    Changed,
}

impl Damage {
    pub fn changed_site(&self) -> Option<&String> {
        match self {
            Self::Site(cluster, harm) if *harm != SiteHarm::Missing => Some(&cluster.site),
            _ => None,
        }
    }
}
