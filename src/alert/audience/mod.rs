//! When each audience is told, and in what words. A file for each, and a line in `rules`.

mod action;
mod full;
mod health;
mod phrases;

use super::due;
use super::news::{Message, News};
use super::scene::Scene;
use crate::config::Alert;
use crate::model::Protocol;
use crate::public::Public;
use crate::time::Time;
use crate::trial::{Audience, Told};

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

pub fn news(scene: &Scene, alert: &Alert, last: Heard) -> Option<News> {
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
    match rules(audience) {
        Rules::Results(_, message) => message(scene, news),
        Rules::Advice(message) => message(id, &scene.trial.plan_of(scene.state).protocol, scene.public, news),
        Rules::Public(_, message) => message(id, news),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::trial::Clearance;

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
