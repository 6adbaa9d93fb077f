//! A JetStream stream. The database, not the broker, says where to resume.

mod consumer;
mod link;
mod losses;
mod patterns;
mod settings;
mod subject_check;

pub use consumer::{Delivered, Subscription};
pub use link::{Queue, QueueLogin, StreamLink};
pub use losses::{Gap, Survey};
pub use subject_check::NoSuchSubject;
