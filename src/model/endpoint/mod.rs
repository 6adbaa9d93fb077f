//! The endpoints that a plan can name. A file for each, and a line in `ENDPOINTS`.

mod binary;
mod continuous;
mod definition;
pub(super) mod keys;
mod means;
mod scored;
pub(super) mod shared_keys;
mod time_to_event;

pub use definition::Endpoint;

/// The first is the default. Of those with one kind of data, `init` takes the first.
pub const ENDPOINTS: &[Endpoint] = &[binary::ENDPOINT, time_to_event::ENDPOINT, continuous::ENDPOINT];
