//! Who is told what and when, in what words, and over SMTP.

mod audience;
mod due;
mod letter;
mod news;
mod oauth;
mod scene;
mod smtp;
mod smtp_connection;
mod smtp_reply;
mod smtp_slots;
mod tls;

use std::collections::HashSet;

pub use letter::{Failure, Letter};
pub use scene::Scene;
pub use smtp::Postbox;

use crate::trial::{Disclosure, MailState};
use news::{Message, News};

/// The messages that are due. Each compares the present with what its reader last heard, so a
/// backlog makes one summary, and a restart or a reload makes none.
pub fn due(scene: &Scene) -> Vec<Disclosure> {
    let (mut disclosures, mut served) = (Vec::new(), HashSet::new());
    for alert in &scene.trial.alerts {
        let mut groups: Vec<(News, Vec<String>)> = Vec::new();
        for address in &alert.to {
            let news = audience::news(scene, alert, scene.state.access.told(alert.audience, address));
            let Some(news) = news.filter(|_| served.insert((alert.audience.name(), address.to_lowercase())))
            else {
                continue;
            };
            match groups.iter_mut().find(|(other, _)| *other == news) {
                Some((_, to)) => to.push(address.clone()),
                None => groups.push((news, vec![address.clone()])),
            }
        }
        let state = match (scene.has_mail_server, alert.release_by.is_empty()) {
            (false, _) => MailState::Logged,
            (true, true) => MailState::Pending,
            (true, false) => MailState::Held,
        };
        disclosures.extend(groups.into_iter().map(|(news, to)| {
            let Message { subject, text, html } = audience::message(scene, alert.audience, &news);
            let (blinded, release_by) = (scene.trial.is_blind(scene.state), alert.release_by.clone());
            Disclosure {
                audience: alert.audience,
                to,
                reason: news.reason.name().into(),
                blinded,
                state,
                release_by,
                told: news.told,
                subject,
                text,
                html,
            }
        }));
    }
    disclosures
}
