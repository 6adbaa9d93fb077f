//! `history` and `disclosures`.

use std::collections::HashMap;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use serde::Serialize;

use super::flag_values::end_of;
use super::global::Global;
use super::output::say;
use crate::report::{PageTable, history};
use crate::store::{Access, Filter};
use crate::subjects::{Input, subject_key};
use crate::time::{self, Time, stamp};
use crate::trial::{Event, MailState};

#[derive(clap::Args)]
pub struct Args {
    /// The trial's id, unless there is only one
    trial: Option<String>,
    /// Only one subject's events, each traced to its file's hash
    #[arg(long)]
    subject: Option<String>,
    /// Only events of this type; may be repeated
    #[arg(long = "type", value_name = "TYPE", value_parser = PossibleValuesParser::new(Event::KINDS))]
    kinds: Vec<String>,
    /// Only events recorded at or after this time
    #[arg(long, value_name = "TIME", value_parser = time::parse)]
    since: Option<Time>,
    /// Only events recorded by this time, or by the end of this date
    #[arg(long, value_name = "TIME", value_parser = end_of)]
    until: Option<Time>,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

#[derive(Serialize)]
struct EventLine<'a> {
    seq: i64,
    trial: &'a str,
    #[serde(rename = "type")]
    kind: &'a str,
    version: i64,
    happened_at: &'a str,
    recorded_at: &'a str,
    source: &'a str,
    line: Option<u64>,
    file_sha256: Option<&'a str>,
    payload: &'a serde_json::value::RawValue,
    hash: &'a str,
}

pub async fn events(global: &Global, args: &Args) -> Result<()> {
    let (config, store) = global.open(Access::Read).await?;
    let trial = config.trial(args.trial.as_deref())?;
    let (mut hashes, mut rows, noun) = (HashMap::new(), Vec::new(), trial.plan.plan.protocol.design.noun());
    let visit = |stored: crate::store::StoredEvent| {
        let logged = stored.parse()?;
        let event = &logged.entry.event;
        if let Event::Import(import) = event
            && let Input::File(mark) = &import.input
        {
            hashes.insert(import.number, mark.sha256.clone());
        }
        let (subject, import, line) = history::origin(event);
        let is_wanted = args
            .subject
            .as_deref()
            .is_none_or(|wanted| subject.is_some_and(|id| subject_key(id) == subject_key(wanted)))
            && (args.kinds.is_empty() || args.kinds.contains(&stored.kind))
            && args.since.is_none_or(|since| logged.recorded >= since)
            && args.until.is_none_or(|until| logged.recorded <= until);
        let file_sha256 = import.and_then(|number| hashes.get(&number)).map(String::as_str);
        let crate::store::StoredEvent {
            seq,
            trial,
            kind,
            version,
            happened_at,
            recorded_at,
            source,
            payload,
            hash,
        } = &stored;
        if is_wanted && global.json {
            let payload = serde_json::from_str(payload)?;
            let line = EventLine {
                seq: *seq,
                trial,
                kind,
                version: *version,
                happened_at,
                recorded_at,
                source,
                line,
                file_sha256,
                payload,
                hash,
            };
            say(serde_json::to_string(&line)?)?;
        } else if is_wanted && args.csv {
            let (number, line) = (seq.to_string(), line.map(|line| line.to_string()).unwrap_or_default());
            let cells = [
                &number,
                kind,
                happened_at,
                recorded_at,
                source,
                &line,
                file_sha256.unwrap_or_default(),
                subject.unwrap_or_default(),
                &history::describe(event, noun),
                hash,
            ];
            rows.push(cells.map(str::to_owned).to_vec());
        } else if is_wanted {
            let place = line.map_or(source.clone(), |line| format!("{source}:{line}"));
            let traced = file_sha256
                .filter(|_| args.subject.is_some())
                .map_or(String::new(), |hash| format!("; file SHA-256 {hash}"));
            let recorded = logged.recorded.format("%Y-%m-%d %H:%M:%S").to_string();
            rows.push(vec![
                seq.to_string(),
                recorded,
                kind.clone(),
                place,
                history::describe(event, noun) + &traced,
            ]);
        }
        Ok(())
    };
    store.read(Filter::of(&trial.id), visit).await?;
    match (global.json, args.csv) {
        (true, _) => Ok(()),
        (_, true) => say(PageTable::new(
            &[
                "seq",
                "type",
                "happened_at",
                "recorded_at",
                "source",
                "line",
                "file_sha256",
                "subject",
                "details",
                "hash",
            ],
            rows,
        )
        .csv()),
        _ => say(PageTable::new(&["Event", "Recorded (UTC)", "Type", "Source", "Details"], rows).text()),
    }
}

/// One reader's sight of one thing.
#[derive(Serialize)]
struct Disclosed {
    event: i64,
    written_at: String,
    to: String,
    audience: &'static str,
    blinded: bool,
    reason: String,
    state: &'static str,
    released_by: Option<String>,
    /// Whether the releaser showed their key.
    release_verified: Option<bool>,
    delivered_at: Option<String>,
    text: String,
}

pub async fn disclosures(global: &Global, trial: Option<&str>, csv: bool) -> Result<()> {
    let (config, store) = global.open(Access::Read).await?;
    let (mut all, mut was_blinded): (Vec<Disclosed>, _) = (Vec::new(), None);
    for logged in store.mail_events(&config.trial(trial)?.id).await? {
        let at = stamp(logged.recorded);
        let disclosed = |to: &str, audience, blinded, reason: &str, state, text: &str| {
            let (to, reason, text) = (to.into(), reason.into(), text.into());
            Disclosed {
                event: logged.seq,
                written_at: at.clone(),
                to,
                audience,
                blinded,
                reason,
                state,
                released_by: None,
                release_verified: None,
                delivered_at: None,
                text,
            }
        };
        match &logged.entry.event {
            Event::Disclosure(told) => {
                all.extend(told.to.iter().map(|to| {
                    disclosed(
                        to,
                        told.audience.name(),
                        told.blinded,
                        &told.reason,
                        told.state.name(),
                        &told.text,
                    )
                }));
            }
            // Lifting or restoring a blind tells everyone, or stops doing so.
            Event::Access(access)
                if was_blinded.replace(access.blinded).is_some_and(|was| was != access.blinded) =>
            {
                let state = if access.blinded { "blinded" } else { "unblinded" };
                all.push(disclosed(
                    "anyone",
                    "full",
                    access.blinded,
                    "configuration",
                    state,
                    &history::access(access),
                ));
            }
            Event::Viewed(viewed) => all.push(disclosed(
                &viewed.user,
                "full",
                was_blinded.unwrap_or(true),
                "dashboard",
                "viewed",
                "The trial's page or its JSON.",
            )),
            Event::Delivery(delivery) => {
                if let Some(mail) =
                    all.iter_mut().rfind(|mail| mail.event == delivery.disclosure && mail.to == delivery.to)
                {
                    if mail.state == MailState::Held.name() && delivery.state == MailState::Pending {
                        mail.released_by = Some(logged.entry.source.to_string());
                        mail.release_verified = Some(delivery.is_verified);
                    }
                    mail.delivered_at =
                        mail.delivered_at.take().or((delivery.state == MailState::Sent).then_some(at));
                    mail.state = delivery.state.name();
                }
            }
            _ => {}
        }
    }
    let head = [
        "event",
        "written_at",
        "to",
        "audience",
        "blinded",
        "reason",
        "state",
        "released_by",
        "delivered_at",
        "text",
        "release_verified",
    ];
    let is_shown = |&(name, _): &(&str, &str)| csv || name != "text";
    let rows = all.iter().map(|d| {
        let (event, blinded) = (d.event.to_string(), d.blinded.to_string());
        let verified = d.release_verified.map(|it| it.to_string()).unwrap_or_default();
        let [released, delivered] =
            [&d.released_by, &d.delivered_at].map(|text| text.as_deref().unwrap_or_default());
        let cells: [&str; 11] = [
            &event,
            &d.written_at,
            &d.to,
            d.audience,
            &blinded,
            &d.reason,
            d.state,
            released,
            delivered,
            &d.text,
            &verified,
        ];
        head.into_iter().zip(cells).filter(is_shown).map(|(_, cell)| cell.into()).collect()
    });
    let table =
        PageTable::new(&head.into_iter().filter(|name| is_shown(&(name, ""))).collect::<Vec<_>>(), rows);
    global.print(&all, || if csv { table.csv() } else { table.text() })
}
