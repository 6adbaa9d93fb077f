//! A JetStream stream. The database, not the broker, says where to resume.

mod consumer;
mod link;
mod losses;

pub use consumer::{Delivered, Subscription};
pub use link::{Queue, QueueLogin, StreamLink};
pub use losses::{Gap, Survey};
