//! How a new mapping gets at its sources, since nothing here may read a file.

use crate::subjects::claims::{FileMark, LoggedFeed, Source};
use crate::subjects::extract::Extract;

/// Reads the sources of the feeds whose mapping has changed.
pub trait Rereader {
    /// `None` if it is gone, or is refused under the new mapping.
    fn file(&mut self, source: &Source) -> Option<(FileMark, Extract)>;

    /// The messages that have been taken and can still be had, in order; and the number from which
    /// the stream holds every message, if there is one.
    fn messages(&self, feed: &LoggedFeed) -> (&[(u64, Extract)], Option<u64>);

    /// Each row's id in the column `former` and in the present one, wherever a row has both.
    fn both_ids(&mut self, feed: &LoggedFeed, former: &str) -> Vec<(String, String)>;
}
