//! Offering a trial's files and messages to a round. The daemon and `check` both do it this way.

mod file_scan;
mod file_writers;
mod queue_losses;
mod queue_news;
mod queue_reader;
mod queue_resume;
mod remaps;

use std::collections::{HashMap, HashSet};

use chrono::TimeDelta;

pub use file_scan::{Scan, Surroundings};
pub use file_writers::Writers;
pub use queue_news::{Arrival, Offered, QueueNews, QueueState};
pub use queue_reader::{QueueReader, RunMode};

use crate::config::{Feed, Trial};
use crate::subjects::{Extract, Ledger, QueueMark, Stamp};
use crate::time::Time;
use crate::trial::Round;
use file_scan::{Scanner, set_fault};
use queue_news::is_held;
use remaps::Remaps;

/// Messages within this time of each other are one change, however they are batched.
const RUN_OF_MESSAGES: TimeDelta = TimeDelta::minutes(1);

/// What is remembered of a trial's inputs between rounds.
#[derive(Default)]
pub struct Inputs {
    scanner: Scanner,
    remaps: Remaps,
    /// By the feed's index: when messages lately removed or flipped subjects, and how many.
    reversals: HashMap<usize, Vec<(Time, usize)>>,
    /// The indexes of the queues that have given their backlog.
    caught_up: HashSet<usize>,
}

impl Inputs {
    /// Has everything looked at afresh.
    pub fn forget(&mut self) {
        self.scanner.forget();
        self.remaps.forget();
    }

    /// Lets go of the messages whose new mapping is now on record.
    pub fn committed(&mut self, trial: &Trial, ledger: &Ledger) {
        self.remaps.committed(trial, ledger);
    }

    pub fn offer(
        &mut self,
        around: &Surroundings,
        trial: &Trial,
        round: &mut Round,
        arrival: Option<&Arrival>,
    ) -> Scan {
        let rules: Vec<_> = trial.feeds.iter().map(|feed| &feed.rules).collect();
        round.configure(&rules, &|i, name| trial.feeds[i].folder().is_some_and(|folder| folder.covers(name)));
        let arrival = arrival.map(|Arrival { feed, news }| (*feed, &trial.feeds[*feed], news));
        match arrival {
            Some((i, _, QueueNews::History(history))) => self.remaps.add_history(i, history.clone()),
            Some((i, _, QueueNews::CaughtUp)) => drop(self.caught_up.insert(i)),
            Some((_, feed, QueueNews::Fault(fault))) => set_fault(feed, fault.as_deref(), round),
            Some((_, feed, QueueNews::Misconfigured(fault))) => set_fault(feed, Some(fault), round),
            Some((_, feed, QueueNews::Lost(what, resume))) => {
                round.note_loss(&feed.rules, what, resume.as_ref())
            }
            _ => {}
        }
        let mut scan = Scan::default();
        let listings: Vec<_> = trial.feeds.iter().map(|feed| around.list(feed, round)).collect();
        let waiting = self.remaps.take(&mut self.scanner, around, trial, &listings, round, &mut scan);
        let listed = (0..trial.feeds.len()).filter(|i| !waiting.contains(i));
        let listed: Vec<_> =
            listed.filter_map(|i| Some((i, &trial.feeds[i], listings[i].as_deref()?))).collect();
        self.scanner.scan(around, &listed, round, &mut scan);
        if let Some((i, feed, QueueNews::Messages(mark, messages))) = arrival {
            self.take_messages(i, feed, mark, messages, round);
        }
        let is_at_fault = |feed: &Feed| {
            round
                .state()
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
        messages: &[(Stamp, Extract)],
        round: &mut Round,
    ) {
        let (lately, was_held) = (self.reversals.entry(index).or_default(), is_held(feed, round.state()));
        lately.retain(|(time, _)| was_held || round.now - *time < RUN_OF_MESSAGES);
        let change = round.intake().weigh_messages(
            &feed.rules,
            mark,
            messages,
            lately.iter().map(|(_, subjects)| subjects).sum(),
        );
        let reversals = change.reversals();
        match round.take(change) {
            true if was_held => lately.clear(),
            true if reversals > 0 => lately.push((round.now, reversals)),
            _ => {}
        }
    }
}
