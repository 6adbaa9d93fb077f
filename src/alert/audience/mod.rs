//! When each audience is told, and in what words. A file for each, and a line in `rules`.

mod action;
mod full;
mod health;
mod phrases;

use super::due;
use super::news::{MailReason, Message, News};
use super::scene::Scene;
use crate::config::Alert;
use crate::health::FaultKind;
use crate::model::Protocol;
use crate::public::Public;
use crate::time::Time;
use crate::trial::{Audience, Clearance, Told};

/// What a reader last heard, and when.
type Heard<'a> = Option<&'a (Time, Told)>;

/// When an audience has news, and its words for that. There is a kind for each `Clearance`, which is
/// handed no more than it may tell. A `&str` is the trial's id.
enum Rules {
    Results(fn(&Scene, &Alert, Heard) -> Option<News>, fn(&Scene, &News) -> Message),
    /// It has no say in when, since under a blind the timing would tell.
    Advice(fn(&str, &Protocol, &Public, &News) -> Message),
    Public(fn(&Public, Heard) -> Option<News>, fn(&str, &News) -> Message),
}

fn rules(audience: Audience) -> Rules {
    match audience {
        Audience::Full => Rules::Results(due::advice, full::message),
        Audience::Action => Rules::Advice(action::message),
        Audience::Health => Rules::Public(health::news, health::message),
    }
}

pub fn news(scene: &Scene, alert: &Alert, address: &str) -> Option<News> {
    let (access, audience) = (&scene.state.access, alert.audience);
    match access.reopened_since_told(audience, address).filter(|_| audience.clearance() != Clearance::Public)
    {
        // What they heard under a wrong clock is void, so they start afresh.
        Some(periods) => {
            Some(News { reason: MailReason::Corrected(periods), ..news_since(scene, alert, None)? })
        }
        None => news_since(scene, alert, access.told(audience, address)),
    }
}

fn news_since(scene: &Scene, alert: &Alert, last: Heard) -> Option<News> {
    match rules(alert.audience) {
        Rules::Advice(_) if scene.trial.is_blind(scene.state) => {
            due::review(scene, last.map(|(_, told)| told))
        }
        _ if last.is_some_and(|(at, _)| !due::has_passed(alert.min_interval, *at, scene.now)) => None,
        Rules::Results(news, _) => news(scene, alert, last),
        Rules::Advice(_) => due::advice(scene, alert, last),
        Rules::Public(news, _) => news(scene.public, last),
    }
}

pub fn message(scene: &Scene, audience: Audience, news: &News) -> Message {
    let id = &scene.trial.id;
    let protocol = &scene.trial.plan_of(scene.state).protocol;
    let message = match rules(audience) {
        Rules::Results(_, message) => message(scene, news),
        Rules::Advice(message) => message(id, protocol, scene.public, news),
        Rules::Public(_, message) => return message(id, news),
    };
    let is_in_doubt = protocol.schedule.calendar.is_some()
        && scene.public.service_faults.iter().any(|fault| fault.kind == FaultKind::Clock);
    match news.reason {
        MailReason::Corrected(periods) => message.opening_with(&phrases::corrected(periods)),
        _ if is_in_doubt => message.opening_with(phrases::CLOCK_IN_DOUBT),
        _ => message,
    }
}

/// News and its words, for an audience that needs nothing from the log.
pub fn without_the_log(id: &str, public: &Public, alert: &Alert, last: Heard) -> Option<(News, Message)> {
    let Rules::Public(news, message) = rules(alert.audience) else { return None };
    news(public, last).map(|news| (news.clone(), message(id, &news)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_audience_is_handed_just_what_it_is_cleared_for() {
        for &audience in Audience::ALL {
            let handed = match rules(audience) {
                Rules::Results(..) => Clearance::Results,
                Rules::Advice(_) => Clearance::Advice,
                Rules::Public(..) => Clearance::Public,
            };
            assert_eq!(handed, audience.clearance(), "{audience:?}");
        }
    }
}
