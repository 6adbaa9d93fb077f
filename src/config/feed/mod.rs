//! `[[trial.feed]]`.

mod endpoint;
mod mapping;
mod queue;

use std::collections::BTreeMap;

use serde::Deserialize;

use super::Base;
use crate::document::{Fault, check};
use crate::feed::{DateFormat, Folder, Mapping, Means, Queue, Repeats, TimeUnit};
use crate::model::Plan;
use crate::trial::{Fact, FeedRules, Mode};
use mapping::{RawAssessed, RawColumns, RawLabels, RawSuccess};
use queue::RawQueue;

#[derive(Debug)]
pub struct Feed {
    pub rules: FeedRules,
    pub source: Source,
    pub mapping: Mapping,
}

impl Feed {
    pub fn folder(&self) -> Option<&Folder> {
        if let Source::Files(folder) = &self.source { Some(folder) } else { None }
    }
}

#[derive(Debug)]
pub enum Source {
    Files(Folder),
    Queue(Queue),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFeed {
    name: Option<String>,
    #[serde(default)]
    gives: Fact,
    files: Option<String>,
    nats: Option<RawQueue>,
    #[serde(default)]
    mode: Mode,
    hold_above: Option<f64>,
    #[serde(default)]
    columns: RawColumns,
    success: Option<RawSuccess>,
    failure: Option<RawLabels>,
    pending: Option<RawLabels>,
    event: Option<RawLabels>,
    censored: Option<RawLabels>,
    time_unit: Option<TimeUnit>,
    otherwise: Option<Means>,
    missing: Option<RawLabels>,
    #[serde(default)]
    ignore_zeros: bool,
    treatment: Option<RawLabels>,
    control: Option<RawLabels>,
    #[serde(default, rename = "where")]
    filters: BTreeMap<String, RawLabels>,
    assessed: Option<RawAssessed>,
    #[serde(default)]
    repeats: Repeats,
    sheet: Option<String>,
    member: Option<String>,
    date_format: Option<DateFormat>,
    encoding: Option<String>,
}

/// What a feed must know of its trial's other feeds.
pub(super) struct Others {
    has_list: bool,
    without_ids: usize,
    /// The most columns that any has for the stratum.
    strata: usize,
    /// The names of those before it.
    taken: Vec<String>,
}

impl Others {
    pub fn new(feeds: &[RawFeed]) -> Self {
        let has_list = feeds.iter().any(|feed| feed.gives == Fact::Arm);
        let without_ids = feeds.iter().filter(|feed| !feed.has_ids()).count();
        Self {
            has_list,
            without_ids,
            strata: feeds.iter().map(RawFeed::strata).max().unwrap_or(0),
            taken: Vec::new(),
        }
    }
}

impl RawFeed {
    pub(super) fn check(mut self, base: &Base, plan: &Plan, others: &mut Others) -> Result<Feed, Fault> {
        let (origin, source) = match (self.files.take(), self.nats.take()) {
            (Some(pattern), None) => {
                let folder =
                    Folder::new(base.folder, &pattern).map_err(|error| Fault::new("files", error))?;
                (pattern, Source::Files(folder))
            }
            (None, Some(queue)) => {
                check(self.mode == Mode::Append, "mode", "cannot be \"snapshot\" for a queue; remove it")?;
                let queue = queue.check(base).map_err(|fault| fault.within("nats"))?;
                (format!("nats:{}/{}", queue.stream, queue.subject), Source::Queue(queue))
            }
            _ => return Err(Fault::new("files", "a feed needs either `files` or `nats`, and not both")),
        };
        let (name, origin) = self.name(origin, &others.taken)?;
        others.taken.push(name.clone());
        let hold_above = self.hold_above.unwrap_or(0.1);
        check((0.0..=1.0).contains(&hold_above), "hold_above", "must be from 0 to 1; write 10% as 0.1")?;
        let queue = if let Source::Queue(queue) = &source { Some(queue) } else { None };
        let (mode, mapping) = (self.mode, self.mapping(plan, others)?);
        let (stream, mark) =
            (queue.map(|queue| queue.stream.clone()), mapping.mark(mode, queue.map(|queue| &*queue.subject)));
        let keeps_best = mapping.repeats == Repeats::Best;
        Ok(Feed {
            rules: FeedRules { name, origin, stream, mapping: mark, hold_above, keeps_best },
            source,
            mapping,
        })
    }

    /// Its name; and its pattern or queue, if that is not its name.
    fn name(&self, origin: String, taken: &[String]) -> Result<(String, Option<String>), Fault> {
        let Some(name) = &self.name else {
            let mut names = std::iter::once(origin.clone()).chain((2..).map(|n| format!("{origin} #{n}")));
            return Ok((names.find(|name| !taken.contains(name)).unwrap_or_default(), None));
        };
        let is_plain = name.len() <= 64 && !name.trim().is_empty() && crate::text::plain(name) == *name;
        check(is_plain, "name", "must be one line of up to 64 characters")?;
        check(!taken.contains(name), "name", "is another feed's too; give each its own")?;
        Ok((name.clone(), Some(origin)))
    }
}
