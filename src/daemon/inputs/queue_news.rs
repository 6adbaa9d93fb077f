//! What a queue's reader and its trial's worker tell each other.

use tokio::sync::oneshot;

use crate::config::Feed;
use crate::subjects::{Extract, FeedId, ProblemKind, QueueMark, Stamp};
use crate::time::Time;
use crate::trial::TrialState;

/// Word from the queue of the feed at an index.
pub struct Arrival {
    pub feed: usize,
    pub news: QueueNews,
}

pub enum QueueNews {
    /// It only asks how things stand.
    Nothing,
    /// Why the broker cannot be read, or that it can again.
    Fault(Option<String>),
    /// A fault that is certainly in the configuration or the stream's, and so fails `check`.
    Misconfigured(String),
    Messages(QueueMark, Vec<(Stamp, Extract)>),
    /// It has given all that it held when it was reached.
    CaughtUp,
    /// What was lost, and where to resume if the stream's numbers have gone back.
    Lost(String, Option<QueueMark>),
    /// The messages already taken, under a new mapping.
    History(History),
}

#[derive(Clone, Default)]
pub struct History {
    pub messages: Vec<(u64, Extract)>,
    /// The number from which the stream holds every message.
    pub whole_from: Option<u64>,
    /// Each message's id in the former column of ids and in the present one.
    pub both_ids: Vec<(String, String)>,
}

/// How a queue's feed stands in the log.
pub struct QueueState {
    pub number: FeedId,
    pub place: u32,
    pub mark: QueueMark,
    pub recorded: Time,
    pub is_held: bool,
    /// Set while its messages must be read again.
    pub stale: Option<Stale>,
}

pub struct Stale {
    /// Its subject may now match messages that it has passed over.
    pub has_new_subject: bool,
    pub former_subject_column: Option<String>,
    /// The rejected messages that the log has enough of.
    pub kept: Vec<(u64, String)>,
}

/// An arrival, and where to say how its feed stands once it is committed.
pub type Offered = (Arrival, oneshot::Sender<Option<QueueState>>);

impl QueueState {
    pub fn of(feed: &Feed, state: &TrialState) -> Option<Self> {
        let (ledger, name) = (&state.ledger, &feed.rules.name);
        let logged = ledger
            .feed_named(name)
            .filter(|logged| ledger.mapping(logged.mapping) == Some(&feed.rules.mapping))?;
        let cursor = ledger.cursor(logged.number);
        let stale = logged.is_stale().then(|| {
            let has_same_cells = ledger
                .mapping(logged.claims_mapping)
                .is_some_and(|old| old.layout == feed.rules.mapping.layout);
            let kept =
                cursor.filter(|_| has_same_cells).map(|cursor| cursor.kept.clone()).unwrap_or_default();
            Stale {
                has_new_subject: ledger
                    .sources_of(logged.number)
                    .any(|source| source.import <= logged.named_after),
                former_subject_column: ledger.former_subject_column(logged).map(String::from),
                kept: kept.into_iter().collect(),
            }
        });
        Some(Self {
            number: logged.number,
            place: logged.place,
            mark: cursor.map(|cursor| cursor.mark.clone()).unwrap_or_default(),
            recorded: cursor.map(|cursor| cursor.recorded).unwrap_or_default(),
            is_held: is_held(feed, state),
            stale,
        })
    }
}

pub fn is_held(feed: &Feed, state: &TrialState) -> bool {
    state.problems.iter().any(|problem| problem.kind == ProblemKind::Held && problem.feed == feed.rules.name)
}
