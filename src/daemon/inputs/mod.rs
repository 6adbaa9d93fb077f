//! Offering a trial's files and messages to a pass. The daemon and `check` both do it this way.

mod carrier;
mod lookout;
mod position;
mod rereader;
mod scanner;

use std::collections::{HashMap, HashSet};

use chrono::TimeDelta;
use tokio::sync::oneshot;

pub use carrier::{Carrier, Run};
pub use scanner::{Scan, Surroundings};

use crate::config::{Feed, Trial};
use crate::time::Time;
use crate::trial::{Pass, Problem, ProblemKind, QueueMark, Reading, Stamp, TrialState};
use rereader::History;
use scanner::Scanner;

/// Messages within this time of each other are one change, however they are batched.
const RUN_OF_MESSAGES: TimeDelta = TimeDelta::minutes(1);

/// Word from the queue of the feed at an index.
pub struct Arrival {
    pub feed: usize,
    pub news: News,
}

pub enum News {
    /// It only asks how things stand.
    Nothing,
    /// Why the broker cannot be read, or that it can again.
    Fault(Option<String>),
    Messages(QueueMark, Vec<(Stamp, Reading)>),
    /// It has given all that it held when it was reached.
    CaughtUp,
    /// What was lost, and where to resume if the stream's numbers have gone back.
    Lost(String, Option<QueueMark>),
    /// The messages already taken, under a new mapping.
    History(History),
}

/// How a queue's feed stands in the log.
pub struct Standing {
    pub number: u32,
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
pub type Offered = (Arrival, oneshot::Sender<Option<Standing>>);

impl Standing {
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

/// What is remembered of a trial's inputs between passes.
#[derive(Default)]
pub struct Inputs {
    scanner: Scanner,
    /// By the feed's index, until its new mapping has been taken.
    histories: HashMap<usize, History>,
    /// By the feed's index: when messages lately removed or flipped subjects, and how many.
    reversals: HashMap<usize, Vec<(Time, usize)>>,
    /// The indexes of the queues that have given their backlog.
    caught_up: HashSet<usize>,
    /// The files that a new mapping was last weighed on, and held.
    held_on: Option<Vec<crate::feed::Found>>,
}

impl Inputs {
    /// Has everything looked at afresh.
    pub fn forget(&mut self) {
        self.scanner.forget();
        self.held_on = None;
    }

    pub fn offer(
        &mut self,
        around: &Surroundings,
        trial: &Trial,
        pass: &mut Pass,
        arrival: Option<&Arrival>,
    ) -> Scan {
        let rules: Vec<_> = trial.feeds.iter().map(|feed| &feed.rules).collect();
        pass.configure(&rules, &|i, name| trial.feeds[i].folder().is_some_and(|folder| folder.covers(name)));
        let arrival = arrival.map(|Arrival { feed, news }| (*feed, &trial.feeds[*feed], news));
        match arrival {
            Some((i, _, News::History(history))) => {
                self.histories.insert(i, history.clone());
                self.held_on = None;
            }
            Some((i, _, News::CaughtUp)) => drop(self.caught_up.insert(i)),
            Some((_, feed, News::Fault(fault))) => set_fault(feed, fault.as_deref(), pass),
            Some((_, feed, News::Lost(what, resume))) => pass.note_loss(&feed.rules, what, resume.as_ref()),
            _ => {}
        }
        let mut scan = Scan::default();
        let listings: Vec<_> = trial.feeds.iter().map(|feed| around.list(feed, pass)).collect();
        let waiting = self.remap(around, trial, &listings, pass, &mut scan);
        let listed = (0..trial.feeds.len()).filter(|i| !waiting.contains(i));
        let listed: Vec<_> =
            listed.filter_map(|i| Some((i, &trial.feeds[i], listings[i].as_deref()?))).collect();
        self.scanner.scan(around, &listed, pass, &mut scan);
        if let Some((i, feed, News::Messages(mark, messages))) = arrival {
            self.take_messages(i, feed, mark, messages, pass);
        }
        let is_at_fault = |feed: &Feed| {
            pass.state()
                .problems
                .iter()
                .any(|problem| problem.feed == feed.rules.name && problem.kind.is_refusal())
        };
        let mut queues = trial.feeds.iter().enumerate().filter(|(_, feed)| feed.folder().is_none());
        scan.awaits_queue = queues.any(|(i, feed)| !self.caught_up.contains(&i) && !is_at_fault(feed));
        scan
    }

    fn take_messages(
        &mut self,
        index: usize,
        feed: &Feed,
        mark: &QueueMark,
        messages: &[(Stamp, Reading)],
        pass: &mut Pass,
    ) {
        let (lately, was_held) = (self.reversals.entry(index).or_default(), is_held(feed, pass.state()));
        lately.retain(|(time, _)| was_held || pass.now - *time < RUN_OF_MESSAGES);
        let change = pass.weigh_messages(
            &feed.rules,
            mark,
            messages,
            lately.iter().map(|(_, subjects)| subjects).sum(),
        );
        let reversals = change.reversals();
        match pass.take(change) {
            true if was_held => lately.clear(),
            true if reversals > 0 => lately.push((pass.now, reversals)),
            _ => {}
        }
    }
}

fn is_held(feed: &Feed, state: &TrialState) -> bool {
    state.problems.iter().any(|problem| problem.kind == ProblemKind::Held && problem.feed == feed.rules.name)
}

fn set_fault(feed: &Feed, fault: Option<&str>, pass: &mut Pass) {
    let name = &feed.rules.name;
    let fault = fault.map(|reason| Problem::new(ProblemKind::Feed, name, name, reason));
    pass.replace_problems(|problem| problem.feed == *name && problem.kind == ProblemKind::Feed, fault);
}
