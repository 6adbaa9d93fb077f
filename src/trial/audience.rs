//! Who may be told what. All of it is stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Audience {
    Full,
    Action,
    Health,
}

/// The most that an audience's mail may tell. The blind is kept by this, whatever the audience is called.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clearance {
    Results,
    /// Under a blind, only at planned reviews.
    Advice,
    Faults,
}

impl Audience {
    /// The name must be the variant's in kebab case, as the configuration and the log have it.
    fn about(self) -> (&'static str, Clearance) {
        match self {
            Self::Full => ("full", Clearance::Results),
            Self::Action => ("action", Clearance::Advice),
            Self::Health => ("health", Clearance::Faults),
        }
    }

    pub fn name(self) -> &'static str {
        self.about().0
    }

    pub fn clearance(self) -> Clearance {
        self.about().1
    }

    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }
}

/// Who may know what, as the configuration has it from now on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Readership {
    pub blinded: bool,
    pub alerts: Vec<Readers>,
    /// Who can sign in to a blinded trial's pages.
    pub users: Vec<String>,
    /// The digest of each releaser's key, by name.
    pub keys: BTreeMap<String, String>,
}

impl Readership {
    /// The alerts that send an audience's mail to an address.
    pub fn readers_of(&self, audience: &str, address: &str) -> impl Iterator<Item = &Readers> {
        let has_address = |it: &Readers| it.to.iter().any(|to| to.to_lowercase() == address.to_lowercase());
        self.alerts.iter().filter(move |it| it.audience.name() == audience && has_address(it))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Readers {
    pub to: Vec<String>,
    pub audience: Audience,
    pub release_by: Vec<String>,
}
