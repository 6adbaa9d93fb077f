//! One fault of the service, in words that anyone may read.

use std::collections::BTreeSet;

use serde::Serialize;

use crate::text::{listed, plain};
use crate::time::{roughly, show};
use crate::trial::{ClockDoubt, Leap};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FaultKind {
    Clock,
    Reload,
    Moved,
    Write,
}

impl FaultKind {
    pub const ALL: [Self; 4] = [Self::Clock, Self::Reload, Self::Moved, Self::Write];

    pub fn name(self) -> &'static str {
        ["clock", "reload", "moved", "write"][self as usize]
    }

    /// Whether nothing can be put on record, and so no mail can go by the outbox.
    pub fn stops_the_log(self) -> bool {
        matches!(self, Self::Moved | Self::Write)
    }
}

/// Its words stay the same for as long as it lasts, or its readers would hear of it again.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ServiceFault {
    pub kind: FaultKind,
    pub reason: String,
}

impl ServiceFault {
    fn new(kind: FaultKind, reason: &str) -> Self {
        Self { kind, reason: plain(reason) }
    }

    pub(super) fn leap(leap: Leap) -> Self {
        let way = if leap.to > leap.from { "ahead" } else { "back" };
        let reason = format!(
            "the clock leapt {way} by {}, from {} to {}, and the daemon keeps to its own time; put the clock right, \
             or if it is right now, run `trialwatch record clock`",
            roughly(leap.size().abs()),
            show(leap.from),
            show(leap.to)
        );
        Self::new(FaultKind::Clock, &reason)
    }

    pub fn doubt(doubt: ClockDoubt) -> Self {
        let reason = match doubt {
            ClockDoubt::Behind(latest) => &format!(
                "the clock is behind the log, which has an event of {}, so the periods and the advice may be wrong; \
                 put the clock right, or if it is right now, run `trialwatch record clock`",
                show(latest)
            ),
            ClockDoubt::Undated(_) => {
                "the clock has been behind the log, so some data may be counted in the wrong period; run \
                 `trialwatch record clock`, with --slow-by or --fast-by if you know how wrong it was"
            }
        };
        Self::new(FaultKind::Clock, reason)
    }

    pub(super) fn reload(why: &str) -> Self {
        let reason = format!(
            "a reload was refused, so the daemon runs on its old configuration; fix this and reload again: {why}"
        );
        Self::new(FaultKind::Reload, &reason)
    }

    pub(super) fn moved(what: &str) -> Self {
        let reason = format!(
            "{what}, so the daemon has stopped work; stop it, put the right database in place, run \
             `trialwatch verify`, and start it again"
        );
        Self::new(FaultKind::Moved, &reason)
    }

    pub(super) fn write(why: &str, waiting: &BTreeSet<String>) -> Self {
        let names = listed(waiting.iter());
        let waiting = match waiting.len() {
            0 => String::new(),
            1 => format!("an export is waiting, and is not counted yet ({names}): "),
            _ => format!("exports are waiting, and are not counted yet ({names}): "),
        };
        Self::new(FaultKind::Write, &(waiting + why))
    }
}
