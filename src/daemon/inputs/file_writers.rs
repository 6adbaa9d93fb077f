//! What file events say of each file's writer.

use crate::public::lock;
use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{Event, EventKind};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

#[derive(Clone, Copy, PartialEq)]
pub enum Writer {
    /// It has written and has not closed the file.
    Busy,
    /// It renamed the file into place, so the file is whole.
    Done,
}

/// By canonical path.
#[derive(Default)]
pub struct Writers(Mutex<HashMap<PathBuf, Writer>>);

fn canonical(file: &Path) -> Option<PathBuf> {
    Some(file.parent()?.canonicalize().ok()?.join(file.file_name()?))
}

impl Writers {
    pub fn of(&self, file: &Path) -> Option<Writer> {
        let path = canonical(file)?;
        lock(&self.0).get(&path).copied()
    }

    pub fn note(&self, event: &Event) {
        let mut writers = lock(&self.0);
        for path in &event.paths {
            match event.kind {
                EventKind::Modify(ModifyKind::Data(_)) => writers.insert(path.clone(), Writer::Busy),
                EventKind::Modify(ModifyKind::Name(RenameMode::To)) => {
                    writers.insert(path.clone(), Writer::Done)
                }
                EventKind::Modify(ModifyKind::Name(RenameMode::From))
                | EventKind::Access(AccessKind::Close(AccessMode::Write))
                | EventKind::Create(_)
                | EventKind::Remove(_) => writers.remove(path),
                _ => None,
            };
        }
    }
}
