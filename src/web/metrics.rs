//! Prometheus's text format. A blinded trial has only the figures of its plumbing.

use std::fmt::Write;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::Site;
use crate::daemon::Card;

/// A gauge's name and help, and for a trial its value with any further label.
type Gauge = (&'static str, &'static str, fn(&Card) -> Option<(String, f64)>);

fn bare(value: impl Into<f64>) -> Option<(String, f64)> {
    Some((String::new(), value.into()))
}

const PLUMBING: [Gauge; 5] = [
    ("worker_up", "1 if the trial's last pass was committed.", |card| bare(card.error.is_none())),
    ("blinded", "1 while the trial is blinded.", |card| bare(!card.is_open_label)),
    ("faults", "Stale feeds, refused files and undeliverable mail.", |card| bare(card.faults.len() as f64)),
    ("rejected_rows", "Rows that are not counted until they are mended.", |card| {
        bare(card.rejected_rows as f64)
    }),
    ("last_import_timestamp_seconds", "When new data was last read.", |card| {
        bare(card.last_import?.timestamp() as f64)
    }),
];

const RESULTS: [Gauge; 5] = [
    ("outcomes", "Subjects counted.", |card| bare(card.counts[0].total() + card.counts[1].total())),
    ("elapsed_periods", "Periods closed.", |card| bare(card.advice.as_ref()?.period)),
    ("success_probability", "The chance that the trial passes.", |card| {
        bare(card.advice.as_ref()?.solution.success_probability)
    }),
    ("expected_cost", "The expected cost from now on.", |card| {
        bare(card.advice.as_ref()?.solution.expected_cost)
    }),
    ("advice", "1 for the action advised.", |card| {
        Some((format!(",action=\"{}\"", card.advice.as_ref()?.solution.recommendation.action.name()), 1.0))
    }),
];

pub async fn metrics(State(site): State<Arc<Site>>) -> impl IntoResponse {
    let (cards, post) = (site.shared.board.cards(), site.shared.board.post().clone());
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, f64)>| {
        if !samples.is_empty() {
            writeln!(text, "# HELP trialwatch_{name} {help}\n# TYPE trialwatch_{name} gauge")
                .unwrap_or_default();
        }
        for (labels, value) in samples {
            writeln!(text, "trialwatch_{name}{{{labels}}} {value}").unwrap_or_default();
        }
    };
    for (gauges, are_results) in [(PLUMBING, false), (RESULTS, true)] {
        for (name, help, read) in gauges {
            // A trial's id holds nothing that needs escaping.
            let sample = |(id, card): (&String, &Card)| {
                read(card).map(|(more, value)| (format!("trial=\"{id}\"{more}"), value))
            };
            family(
                name,
                help,
                cards
                    .iter()
                    .filter(|(_, card)| card.is_open_label || !are_results)
                    .filter_map(sample)
                    .collect(),
            );
        }
    }
    let unsent = [("pending", post.pending), ("held", post.held), ("failed", post.failed)];
    family(
        "outbox_mails",
        "Mail that has not been sent.",
        unsent.map(|(state, mails)| (format!("state=\"{state}\""), mails as f64)).to_vec(),
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}
