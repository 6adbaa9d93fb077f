//! Files and messages into extracts.
//!
//! A `source` gives bytes. A `format` makes a table of the mapped columns alone, so nothing else in
//! an export can reach the log. A `mapping` reads the table into one row for each subject.

mod export;
mod format;
#[cfg(any(test, fuzzing))]
mod fuzzing;
mod limits;
mod mapping;
mod message;
mod renaming;
mod source;
#[cfg(test)]
mod tests;

pub use export::Export;
pub use format::{Column, Tail, normal};
#[cfg(fuzzing)]
pub use fuzzing::exercise;
pub use mapping::dates::DateFormat;
pub use mapping::draft::{DraftFeed, ExportSample, Wanted, is_named_like_an_arm};
pub use mapping::join::Overruled;
pub use mapping::labels::{Labels, Means, Threshold};
pub use mapping::numbers::{LARGEST_VALUE, MOST_DAYS};
pub use mapping::subject_rows::Parsed;
pub use mapping::timing::{Numbers, TimeUnit, Timing};
pub use mapping::{Assessed, BelowLimit, Condition, Mapping, Repeats};
pub use message::read_message;
pub use renaming::both_ids;
pub use source::folder::{Folder, Found, read_file};
pub use source::queue::{Delivered, Gap, NoSuchSubject, Queue, QueueLogin, StreamLink, Subscription, Survey};
