//! SQLite: the hash-chained log, and the tables that derive from it.

mod identity;
mod log;
mod migrations;
mod open;
mod outbox;
mod pools;
mod queue_checks;
mod trials;
mod unfinished;
mod upgrade;
mod verify;

pub use identity::Moved;
pub use log::{Filter, StoredEvent};
pub use open::{Access, DaemonLock};
pub use pools::Store;
pub use trials::Loaded;
