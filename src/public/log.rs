//! The lines that a round leaves in the daemon's log.

use super::view::Public;
use crate::report::{import, words};
use crate::text::plain;
use crate::trial::{Advice, Entry, Event};

const MOST_REJECTIONS: usize = 20;

impl Public {
    /// Logs what has changed since `before`, by the round that made `entries`.
    pub fn log(&self, trial: &str, before: &Self, entries: &[Entry]) {
        for Entry { event, source, .. } in entries {
            match event {
                Event::Plan(_) => tracing::info!(trial, "adopted the plan"),
                Event::Access(_) => tracing::info!(trial, "recorded who may know what"),
                Event::Joined(_) => tracing::info!(trial, "placed its outcomes among the past periods"),
                Event::Import(_) if self.results().is_none() => {
                    tracing::info!(trial, "read {}", plain(source))
                }
                _ => {}
            }
        }
        let is_new = |fault: &&String| !before.faults.contains(fault);
        if self.results().is_some() {
            log_openly(trial, entries);
            self.joining.iter().filter(is_new).for_each(|fault| tracing::warn!(trial, "{fault}"));
        } else {
            self.faults.iter().filter(is_new).for_each(|fault| tracing::warn!(trial, "{fault}"));
        }
        if self.phase != before.phase {
            tracing::info!(trial, "new phase: {}", self.phase.words());
        }
        if let Some(advice) = self.advice().filter(|&advice| Some(advice) != before.advice()) {
            log_advice(trial, advice, before.advice());
        }
    }
}

fn log_openly(trial: &str, entries: &[Entry]) {
    let mut rejections = 0;
    for Entry { event, source, .. } in entries {
        match event {
            Event::Import(import) => {
                let reading = import::reading(import).map(|words| format!(" {words}")).unwrap_or_default();
                tracing::info!(trial, rows = import.rows, "read {}{reading}", plain(source))
            }
            Event::Rejected(problem) if rejections < MOST_REJECTIONS => {
                rejections += 1;
                tracing::warn!(trial, "{problem}");
            }
            Event::Disclosure(told) => {
                tracing::info!(trial, to = told.to.join(", "), "alert: {}", plain(&told.subject))
            }
            _ => {}
        }
    }
}

fn log_advice(trial: &str, advice @ Advice { period, solution, .. }: &Advice, before: Option<&Advice>) {
    let is_change = before
        .is_none_or(|before| !before.solution.recommendation.says_the_same_as(&solution.recommendation));
    tracing::info!(
        trial,
        period,
        outcomes = advice.known(),
        success_probability = (solution.success_probability * 1e4).round() / 1e4,
        "{}: {}",
        if is_change { "new advice" } else { "advice stands" },
        words::recommendation(&solution.recommendation)
    );
}
