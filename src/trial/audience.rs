//! Who may be told what. All of it is stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The most that an audience's mail may tell. The blind is kept by this, whatever the audience is called.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clearance {
    Results,
    /// Under a blind, only at planned reviews.
    Advice,
    /// What anyone may know, such as the phase and the faults.
    Public,
}

macro_rules! audiences {
    ($($variant:ident = $name:literal, $clearance:ident;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Audience {
            $(#[serde(rename = $name)] $variant,)+
        }

        impl Audience {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn name(self) -> &'static str {
                [$($name),+][self as usize]
            }

            pub fn clearance(self) -> Clearance {
                [$(Clearance::$clearance),+][self as usize]
            }
        }
    };
}

audiences! {
    Full = "full", Results;
    Action = "action", Advice;
    Health = "health", Public;
}

impl Audience {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|audience| audience.name() == name)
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
