//! Who is told what and when, in what words, and over SMTP.

mod audience;
mod due;
mod letter;
mod news;
mod oauth;
mod scene;
mod smtp;
mod smtp_connection;
#[cfg_attr(fuzzing, allow(missing_docs))]
mod smtp_reply;
mod smtp_slots;
mod tls;

use std::collections::HashSet;

pub use letter::{Failure, Letter};
pub use scene::Scene;
pub use smtp::Postbox;
#[cfg(fuzzing)]
pub use smtp_reply::Reply;

use crate::config::{Alert, Trial};
use crate::health::UnloggedMail;
use crate::public::Public;
use crate::time::Time;
use crate::trial::{Disclosure, MailState};
use news::{Message, News};

/// The messages that are due. Each compares the present with what its reader last heard, so a
/// backlog makes one summary, and a restart or a reload makes none.
pub fn due(scene: &Scene) -> Vec<Disclosure> {
    let (mut disclosures, mut served) = (Vec::new(), HashSet::new());
    for alert in &scene.trial.alerts {
        let mut groups: Vec<(News, Vec<String>)> = Vec::new();
        for address in &alert.to {
            let news = audience::news(scene, alert, address);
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
            let message = audience::message(scene, alert.audience, &news);
            disclosure(alert, to, scene.trial.is_blind(scene.state), state, news, message)
        }));
    }
    disclosures
}

/// The health mail that is due while the log cannot be written, after what was `sent` so far.
/// Mail that needs a release has to wait.
pub fn due_without_the_log(
    trial: &Trial,
    public: &Public,
    sent: &[UnloggedMail],
    now: Time,
) -> Vec<Disclosure> {
    let alerts = trial.alerts.iter().filter(|alert| alert.release_by.is_empty());
    let (mut disclosures, mut served) = (Vec::new(), HashSet::new());
    for (alert, address) in alerts.flat_map(|alert| alert.to.iter().map(move |to| (alert, to))) {
        let last =
            sent.iter().rfind(|mail| mail.disclosure.to.iter().any(|to| to.eq_ignore_ascii_case(address)));
        let last = last.map(|mail| (mail.sent, mail.disclosure.told.clone()));
        if last.as_ref().is_none_or(|(at, _)| due::has_passed(alert.min_interval, *at, now))
            && let Some((news, message)) = audience::without_the_log(&trial.id, public, alert, last.as_ref())
            && served.insert(address.to_lowercase())
        {
            let (to, blinded) = (vec![address.clone()], public.results().is_none());
            disclosures.push(disclosure(alert, to, blinded, MailState::Sent, news, message));
        }
    }
    disclosures
}

fn disclosure(
    alert: &Alert,
    to: Vec<String>,
    blinded: bool,
    state: MailState,
    News { reason, told, .. }: News,
    Message { subject, text, html }: Message,
) -> Disclosure {
    let (audience, release_by, reason) = (alert.audience, alert.release_by.clone(), reason.name().into());
    Disclosure { audience, to, reason, blinded, state, release_by, told, subject, text, html }
}
