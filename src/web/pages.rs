//! The dashboard's two pages.

use std::collections::BTreeMap;

use maud::{Markup, html};

use crate::public::{Card, OpenResults};
use crate::report::words::{capitalised, percent, recommendation};
use crate::report::{Chart, Page, PageTable, Status, document, history};
use crate::text::{count, plain};
use crate::time::{Time, roughly};
use crate::trial::Logged;

fn live(title: &str, main: Markup) -> String {
    let body = html! {
        p #lost .fault role="alert" hidden { "The daemon does not answer, so this page may be out of date." }
        main { (main) }
        script src="/live.js" {}
    };
    document(title, body)
}

/// It shows no blinded result to anyone, so a glance at it is never a disclosure.
pub fn overview(cards: &BTreeMap<String, Card>, now: Time) -> String {
    let main = html! {
        h1 { "Trialwatch" }
        p.quiet { (count(cards.len(), "trial")) }
        div.cards { @for (id, Card { public, .. }) in cards {
            a.card href=(format!("/trials/{id}")) {
                h2 { (id) }
                @match public.results() {
                    None => { p { strong { "Blinded" } } p { "Results need a sign-in" } },
                    Some(OpenResults { advice: None, .. }) => p { strong { "No advice yet" } },
                    Some(OpenResults { advice: Some(advice), known, planned, noun }) => {
                        p { strong { (capitalised(&recommendation(&advice.solution.recommendation))) } }
                        p { (percent(advice.solution.success_probability)) " chance of success" }
                        p { (known) " of " (planned) " " (noun) "s" }
                    },
                }
                p { "Phase: " (public.phase.words()) }
                p.quiet { (public.last_import.map_or("No data yet".into(), |time| format!("New data {} ago", roughly(now - time)))) }
                @if public.rejected_rows > 0 && public.results().is_some() { p.fault { (count(public.rejected_rows, "rejected row")) } }
                @for fault in public.faults().iter().take(3) { p.fault { (plain(fault)) } }
            }
        } }
    };
    live("Trialwatch", main)
}

pub fn trial(status: &Status, charts: &[Chart], recent: &[Logged]) -> String {
    let (mut advice, mut rest) = (Page::default(), Page::default());
    status.write_advice(&mut advice);
    status.write_data(rest.heading("Feed health"));
    let row = |Logged { seq, recorded, entry }: &Logged| {
        let what = format!(
            "{}: {}",
            capitalised(entry.event.kind()),
            history::describe(&entry.event, status.plan.protocol.design.noun())
        );
        vec![seq.to_string(), recorded.format("%Y-%m-%d %H:%M").to_string(), what]
    };
    rest.heading("Recent events")
        .table(PageTable::new(&["Event", "Recorded (UTC)", "What"], recent.iter().map(row)));
    let main = html! {
        p.quiet { a href="/" { "All trials" } }
        h1 { (status.trial) }
        @for fault in &status.faults { p.fault { (fault.reason) } }
        (advice.html())
        @for chart in charts { (chart.html()) }
        (rest.html())
    };
    live(&format!("{} - Trialwatch", status.trial), main)
}
