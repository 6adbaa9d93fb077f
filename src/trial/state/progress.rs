//! How far the trial has come by the log, whatever the data say since: its looks, its phase and its end.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::{Held, Known, Protocol};
use crate::trial::log_events::{LookHeld, LookVerdict, Ruling};
use crate::trial::phase::{Phase, Stage};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TrialProgress {
    pub stage: Stage,
    /// The stage that an amendment last took it back from, with the outcomes and periods planned then.
    undone: Option<(Stage, [u32; 2])>,
    /// By number, the looks that said to go on.
    looks: BTreeMap<usize, WentOn>,
    pub readout: Option<Ruling>,
    pub approval: Option<Ruling>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct WentOn {
    at: u32,
    /// The outcomes that were planned in all when it was first recorded.
    of: Option<u32>,
}

impl TrialProgress {
    /// For each look up to the last that said to go on: the count at which it did, if that is on record.
    pub fn went_on(&self) -> Vec<Option<u32>> {
        let last = self.looks.last_key_value().map_or(0, |(&number, _)| number);
        (1..=last).map(|number| self.looks.get(&number).map(|look| look.at)).collect()
    }

    /// The looks up to a count of `most` that are over by a record. Those before the last of them are too.
    pub fn held(&self, protocol: &Protocol, most: u32) -> Held {
        let counts =
            self.went_on().into_iter().zip(&protocol.design.looks).map(|(at, look)| at.unwrap_or(look.at));
        let held: Held = counts.take_while(|&at| at <= most).collect();
        held.under((1..).map(|number| self.looks.range(number..).next()?.1.of))
    }

    pub(super) fn note_look(&mut self, look: &LookHeld, planned: Option<u32>) {
        let of = self.looks.remove(&look.number).map_or(planned, |before| before.of);
        if look.verdict == LookVerdict::Continue {
            self.looks.insert(look.number, WentOn { at: look.at, of });
        }
    }

    pub(super) fn note_readout(&mut self, ruling: &Ruling) {
        (self.readout, self.stage.phase) = (Some(ruling.clone()), Phase::Running);
    }

    pub(super) fn note_approval(&mut self, ruling: &Ruling) {
        (self.approval, self.stage.phase) = (Some(ruling.clone()), Phase::Running);
    }

    pub(super) fn reopen(&mut self) {
        (self.readout, self.approval, self.stage, self.undone) = Default::default();
    }

    /// A person who makes the trial or its review longer has said that it is not over.
    pub(super) fn amend(&mut self, old: &Protocol, new: &Protocol, known: Known) {
        let size = |protocol: &Protocol| [protocol.design.outcomes(), protocol.schedule.periods];
        let awaits_more = new.design.outcomes() > old.design.outcomes() && !known.is_complete(&new.design);
        let has_more_review =
            new.review_periods > old.review_periods || new.approval_probability < old.approval_probability;
        if let Some((stage, _)) = self.undone.take_if(|(_, then)| *then == size(new)) {
            self.stage = stage;
        } else if awaits_more || new.schedule.periods > old.schedule.periods {
            // It may be a typo, and putting that right must not move the readout.
            let stage = std::mem::take(&mut self.stage);
            self.undone = self.undone.or(stage.readout.map(|_| (stage, size(old))));
        } else if has_more_review && self.stage.phase == Phase::Launched {
            self.stage.phase = Phase::InReview;
        }
    }
}
