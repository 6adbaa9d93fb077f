//! The numbers of imports, sources and feeds. Each counts from 1, and is stored as a bare number.

use serde::{Deserialize, Serialize};

macro_rules! number {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub struct $name(u32);
    };
}

number! {
    /// The place of an import or a ruling among all of a trial's. A claim has the rank at which it was first made.
    Rank
}
number! {
    /// A file, whatever it is called and however often it is rewritten; or a feed's queue.
    SourceId
}
number!(FeedId);

impl Rank {
    /// Before all others. An older export's claims have it, so that they overrule nothing.
    pub const OLDEST: Self = Self(0);
    pub const MAX: Self = Self(u32::MAX);

    pub fn plus(self, imports: usize) -> Self {
        Self(self.0 + imports as u32)
    }

    pub fn previous(self) -> Self {
        Self(self.0.saturating_sub(1))
    }
}

impl SourceId {
    /// The source of a ruling.
    pub const PERSON: Self = Self(0);

    pub fn at(index: usize) -> Self {
        Self(index as u32 + 1)
    }

    /// Its place in the list of sources. A person has none.
    pub fn index(self) -> Option<usize> {
        (self.0 as usize).checked_sub(1)
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl FeedId {
    /// The feed of a ruling.
    pub const NONE: Self = Self(0);

    pub fn at(index: usize) -> Self {
        Self(index as u32 + 1)
    }

    /// Its place in the list of feeds. That of `NONE` is past any list's end.
    pub fn index(self) -> usize {
        (self.0 as usize).wrapping_sub(1)
    }
}

impl From<FeedId> for u32 {
    fn from(feed: FeedId) -> Self {
        feed.0
    }
}
