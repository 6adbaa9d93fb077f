//! `[[trial.feed]]`.

mod endpoint;
mod keys;
mod mapping;
mod queue;

use crate::config::files::Base;
use crate::feed::{Folder, Mapping, Queue, Repeats};
use crate::model::Protocol;
use crate::subjects::{FeedRules, Mode};
use crate::toml_file::{BadKey, check};
pub(super) use keys::{Others, RawFeed};

#[derive(Debug)]
pub struct Feed {
    pub rules: FeedRules,
    pub origin: Origin,
    pub mapping: Mapping,
}

impl Feed {
    pub fn folder(&self) -> Option<&Folder> {
        if let Origin::Files(folder) = &self.origin { Some(folder) } else { None }
    }
}

#[derive(Debug)]
pub enum Origin {
    Files(Folder),
    Queue(Queue),
}

impl RawFeed {
    pub(super) fn check(
        mut self,
        base: &Base,
        protocol: &Protocol,
        others: &mut Others,
    ) -> Result<Feed, BadKey> {
        let (written, origin) = match (self.files.take(), self.nats.take()) {
            (Some(pattern), None) => {
                let folder =
                    Folder::new(base.folder, &pattern).map_err(|error| BadKey::new("files", error))?;
                (pattern, Origin::Files(folder))
            }
            (None, Some(queue)) => {
                check(self.mode == Mode::Append, "mode", "cannot be \"snapshot\" for a queue; remove it")?;
                let queue = queue.check(base).map_err(|bad| bad.within("nats"))?;
                (format!("nats:{}/{}", queue.stream, queue.subject), Origin::Queue(queue))
            }
            _ => return Err(BadKey::new("files", "a feed needs either `files` or `nats`, and not both")),
        };
        let (name, written) = self.name(written, &others.taken)?;
        others.taken.push(name.clone());
        let hold_above = self.hold_above.unwrap_or(0.1);
        check((0.0..=1.0).contains(&hold_above), "hold_above", "must be from 0 to 1; write 10% as 0.1")?;
        let queue = if let Origin::Queue(queue) = &origin { Some(queue) } else { None };
        let unconfirmed = std::mem::take(&mut self.unconfirmed).into_vec();
        let (mode, mapping) = (self.mode, self.mapping(protocol, others)?);
        let (stream, mark) =
            (queue.map(|queue| queue.stream.clone()), mapping.mark(mode, queue.map(|queue| &*queue.subject)));
        let keeps_best = mapping.repeats == Repeats::Best;
        Ok(Feed {
            rules: FeedRules {
                name,
                origin: written,
                stream,
                mapping: mark,
                hold_above,
                keeps_best,
                keeps_first_event: mapping.repeats == Repeats::FirstEvent,
                unconfirmed,
            },
            origin,
            mapping,
        })
    }

    /// Its name; and its pattern or queue, if that is not its name.
    fn name(&self, written: String, taken: &[String]) -> Result<(String, Option<String>), BadKey> {
        let Some(name) = &self.name else {
            let mut names = std::iter::once(written.clone()).chain((2..).map(|n| format!("{written} #{n}")));
            return Ok((names.find(|name| !taken.contains(name)).unwrap_or_default(), None));
        };
        let is_plain = name.len() <= 64 && !name.trim().is_empty() && crate::text::plain(name) == *name;
        check(is_plain, "name", "must be one line of up to 64 characters")?;
        check(!taken.contains(name), "name", "is another feed's too; give each its own")?;
        Ok((name.clone(), Some(written)))
    }
}
