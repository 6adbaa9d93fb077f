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
}

fn reader(audience: Audience, address: &str) -> String {
    format!("{}:{}", audience.name(), address.to_lowercase())
}

impl AccessRecord {
    /// What a reader last heard, and when.
    pub fn told(&self, audience: Audience, address: &str) -> Option<&(Time, Told)> {
        self.told.get(&reader(audience, address))
    }

    pub(super) fn declare(&mut self, readership: &Readership) {
        // Mail to a reader who has left is withdrawn, so one who comes back starts afresh.
        let readers = readership.alerts.iter().flat_map(|it| it.to.iter().map(|to| reader(it.audience, to)));
        let readers: BTreeSet<String> = readers.collect();
        self.told.retain(|reader, _| readers.contains(reader));
        self.was_blinded |= readership.blinded;
        self.keys.extend(readership.keys.clone());
        self.readership = Some(readership.clone());
    }

    pub(super) fn disclose(&mut self, disclosure: &Disclosure, recorded: Time) {
        for address in &disclosure.to {
            self.told.insert(reader(disclosure.audience, address), (recorded, disclosure.told.clone()));
        }
    }
}
