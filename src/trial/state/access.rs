//! Who may know what, and what each reader has been told.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::time::Time;
use crate::trial::audience::{Audience, Readership};
use crate::trial::mail::{Disclosure, Told};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AccessRecord {
    pub readership: Option<Readership>,
    pub was_blinded: bool,
    /// Each releaser's latest key. A name that has had one never does without.
    pub keys: BTreeMap<String, String>,
    told: BTreeMap<String, (Time, Told)>,
    /// The readers who have heard nothing since a wrong clock was corrected, with the periods that reopened.
    misinformed: BTreeMap<String, u32>,
}

fn reader(audience: Audience, address: &str) -> String {
    format!("{}:{}", audience.name(), address.to_lowercase())
}

impl AccessRecord {
    /// What a reader last heard, and when.
    pub fn told(&self, audience: Audience, address: &str) -> Option<&(Time, Told)> {
        self.told.get(&reader(audience, address))
    }

    /// How many periods have been reopened since a reader last heard.
    pub fn reopened_since_told(&self, audience: Audience, address: &str) -> Option<u32> {
        self.misinformed.get(&reader(audience, address)).copied()
    }

    pub(super) fn owe_a_correction(&mut self, reopened: u32) {
        for reader in self.told.keys().filter(|_| reopened > 0) {
            let periods = self.misinformed.entry(reader.clone()).or_default();
            *periods = reopened.max(*periods);
        }
    }

    pub(super) fn declare(&mut self, readership: &Readership) {
        // Mail to a reader who has left is withdrawn, so one who comes back starts afresh.
        let readers = readership.alerts.iter().flat_map(|it| it.to.iter().map(|to| reader(it.audience, to)));
        let readers: BTreeSet<String> = readers.collect();
        self.told.retain(|reader, _| readers.contains(reader));
        self.misinformed.retain(|reader, _| readers.contains(reader));
        self.was_blinded |= readership.blinded;
        self.keys.extend(readership.keys.clone());
        self.readership = Some(readership.clone());
    }

    pub(super) fn disclose(&mut self, disclosure: &Disclosure, recorded: Time) {
        for address in &disclosure.to {
            self.misinformed.remove(&reader(disclosure.audience, address));
            self.told.insert(reader(disclosure.audience, address), (recorded, disclosure.told.clone()));
        }
    }
}
