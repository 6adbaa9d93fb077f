//! When each audience is told, and in what words. A file for each, and a line in `rules`.

mod action;
mod full;
mod health;
mod phrases;

use super::due;
use super::news::{Message, News};
use super::scene::Scene;
use crate::config::Alert;
use crate::time::Time;
use crate::trial::{Audience, Clearance, Told};

/// Whether there is news for a reader, given what they last heard and when.
type When = fn(&Scene, &Alert, Option<&(Time, Told)>) -> Option<News>;
type Wording = fn(&Scene, &News) -> Message;

/// Only an audience that is cleared for results may be handed the scene, which has the trial's state.
fn rules(audience: Audience) -> (When, Wording) {
    match audience {
        Audience::Full => (due::advice, full::message),
        Audience::Action => (due::advice, |scene, news| {
            action::message(&scene.trial.id, scene.trial.plan_of(scene.state), scene.public, news)
        }),
        Audience::Health => (
            |scene, _, last| health::news(scene.public, last),
            |scene, news| health::message(&scene.trial.id, news),
        ),
    }
}

/// The blind and `min_interval` bind every audience, whatever its own rule says.
pub fn news(scene: &Scene, alert: &Alert, last: Option<&(Time, Told)>) -> Option<News> {
    if alert.audience.clearance() == Clearance::Advice && scene.trial.is_blind(scene.state) {
        return due::review(scene, last.map(|(_, told)| told));
    }
    if last.is_some_and(|(at, _)| !due::has_passed(alert.min_interval, *at, scene.now)) {
        return None;
    }
    rules(alert.audience).0(scene, alert, last)
}

pub fn message(scene: &Scene, audience: Audience, news: &News) -> Message {
    rules(audience).1(scene, news)
}
