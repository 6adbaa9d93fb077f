//! Prometheus's text format. A blinded trial has only the figures of its plumbing.

use std::fmt::Write;
use std::sync::Arc;

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;

use super::dashboard::Dashboard;
use crate::health::FaultKind;
use crate::public::Card;

/// A gauge's name and help, and for a trial its value with any further label.
type Metric = (&'static str, &'static str, fn(&Card) -> Option<(String, f64)>);

fn bare(value: impl Into<f64>) -> Option<(String, f64)> {
    Some((String::new(), value.into()))
}

fn one(label: &str, value: &str) -> Option<(String, f64)> {
    Some((format!(",{label}=\"{value}\""), 1.0))
}

const GAUGES: [Metric; 11] = [
    ("worker_up", "1 if the trial's last round was committed.", |card| bare(!card.public.is_log_stopped())),
    ("blinded", "1 while the trial is blinded.", |card| bare(card.public.results().is_none())),
    ("phase", "1 for the trial's phase.", |card| one("phase", &card.public.phase.words().replace(' ', "-"))),
    ("faults", "Stale feeds, refused files, undeliverable mail and the service's own faults.", |card| {
        bare(card.public.faults().len() as f64)
    }),
    ("rejected_rows", "Rows that are not counted until they are mended; at most 1 under a blind.", |card| {
        bare(card.public.rejected_rows as f64)
    }),
    ("last_import_timestamp_seconds", "When new data was last read.", |card| {
        bare(card.public.last_import?.timestamp() as f64)
    }),
    ("outcomes", "Outcomes counted, or events.", |card| bare(card.public.results()?.known)),
    ("elapsed_periods", "Periods closed.", |card| bare(card.public.advice()?.period)),
    ("success_probability", "The chance that the trial passes.", |card| {
        bare(card.public.advice()?.solution.success_probability)
    }),
    ("expected_cost", "The expected cost from now on.", |card| {
        bare(card.public.advice()?.solution.expected_cost)
    }),
    ("advice", "1 for the action advised.", |card| {
        one("action", card.public.advice()?.solution.recommendation.action.name())
    }),
];

pub async fn metrics(State(dashboard): State<Arc<Dashboard>>) -> impl IntoResponse {
    let (cards, outbox) = (dashboard.board.cards(), dashboard.board.outbox().clone());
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
    for (name, help, read) in GAUGES {
        // A trial's id holds nothing that needs escaping.
        let sample = |(id, card): (&String, &Card)| {
            read(card).map(|(more, value)| (format!("trial=\"{id}\"{more}"), value))
        };
        family(name, help, cards.iter().filter_map(sample).collect());
    }
    let of_each_kind = |(id, card): (&String, &Card)| {
        FaultKind::ALL.map(|kind| {
            let has_it = card.public.service_faults.iter().any(|fault| fault.kind == kind);
            (format!("trial=\"{id}\",kind=\"{}\"", kind.name()), f64::from(has_it))
        })
    };
    family(
        "service_fault",
        "1 while the service has this fault.",
        cards.iter().flat_map(of_each_kind).collect(),
    );
    let unsent = [("pending", outbox.pending), ("held", outbox.held), ("failed", outbox.failed)];
    family(
        "outbox_mails",
        "Mail that has not been sent.",
        unsent.map(|(state, mails)| (format!("state=\"{state}\""), mails as f64)).to_vec(),
    );
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}
