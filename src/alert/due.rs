//! Shall we tell this reader of the advice? The answer is a named reason.
//!
//! A rule may put a message off, but never drops one: the question is asked again at each round,
//! so the last message always comes to match the present advice.

use chrono::TimeDelta;

use super::news::{MailReason, News};
use super::scene::Scene;
use crate::config::Alert;
use crate::solver::{Action, Recommendation, Solution};
use crate::time::Time;
use crate::trial::{Clearance, Phase, Told};

/// A clock that has stepped back must not silence anyone.
pub fn has_passed(span: TimeDelta, since: Time, now: Time) -> bool {
    now < since || now - since >= span
}

/// Under a blind, the timing of a message would tell as much as its words. So one goes out at each
/// planned review and at no other time, and every way of not building reads the same.
pub fn review(scene: &Scene, last: Option<&Told>) -> Option<News> {
    let review = scene
        .state
        .advice
        .review
        .as_ref()
        .filter(|review| last.is_none_or(|last| last.review != Some(review.period)))?;
    let project = review.solution.recommendation.project.clone();
    let advice =
        Recommendation { action: if project.is_some() { Action::Build } else { Action::Wait }, project };
    Some(News::new(
        MailReason::Review,
        Told { advice: Some(advice), review: Some(review.period), ..Told::default() },
    ))
}

pub fn advice(scene: &Scene, alert: &Alert, last: Option<&(Time, Told)>) -> Option<News> {
    let solution = &scene.state.advice.current()?.solution;
    let probability =
        (alert.audience.clearance() == Clearance::Results).then_some(solution.success_probability);
    let plan = scene.trial.plan_of(scene.state);
    let at = scene.state.position(plan);
    let is_last_due = plan.protocol.design.counted().is_none()
        && at.is_complete(&plan.protocol)
        && scene.state.phase(plan) == Phase::AwaitingReadout;
    let look = at
        .look_due(&plan.protocol)
        .or(is_last_due.then_some(plan.protocol.design.looks.len()))
        .map(|place| place + 1);
    let mut told =
        Told { advice: Some(solution.recommendation.clone()), probability, look, ..Told::default() };
    let Some((at, last @ Told { advice: Some(before), .. })) = last else {
        return Some(News::new(MailReason::First, told));
    };
    let crossed = crossing(alert, last, solution.success_probability);
    told.crossed = crossed.map(|(level, _)| level).or(last.crossed);
    let changed_from = (!before.says_the_same_as(&solution.recommendation)).then(|| before.clone());
    let reason = if look != last.look {
        look.map(MailReason::LookDue).or(last.look.map(MailReason::LookOver))?
    } else if changed_from.is_some() {
        let has_stood =
            scene.state.advice.since.is_none_or(|since| has_passed(alert.close_call_wait, since, scene.now));
        (crossed.is_some() || has_stood || !is_close_call(alert, before, solution))
            .then_some(MailReason::Changed)?
    } else if let Some((level, rising)) = crossed {
        MailReason::Crossed { level, rising }
    } else {
        (!alert.remind_after.is_zero()
            && scene.now - *at >= alert.remind_after
            && is_ignored(scene, solution))
        .then_some(MailReason::NotFollowed)?
    };
    Some(News { reason, told, changed_from })
}

/// The farthest level passed since the reader last heard, and whether upward.
fn crossing(alert: &Alert, last: &Told, now: f64) -> Option<(f64, bool)> {
    let before = last.probability?;
    let is_clear = |level: f64| {
        last.crossed != Some(level)
            || (now - level).abs() >= alert.hysteresis.min(level / 2.0).min((1.0 - level) / 2.0)
    };
    let passed =
        alert.levels.iter().copied().filter(|&level| (before >= level) != (now >= level) && is_clear(level));
    passed.min_by(|a, b| (a - now).abs().total_cmp(&(b - now).abs())).map(|level| (level, now >= level))
}

/// Whether keeping to what the reader was told would cost next to nothing.
fn is_close_call(alert: &Alert, before: &Recommendation, solution: &Solution) -> bool {
    let kept = solution
        .options
        .iter()
        .find(|option| option.project == before.project && option.project != solution.recommendation.project);
    kept.is_some_and(|kept| {
        alert.close_call > 0.0
            && kept.expected_cost - solution.expected_cost < alert.close_call * solution.expected_cost.abs()
    })
}

fn is_ignored(scene: &Scene, solution: &Solution) -> bool {
    let plan = scene.trial.plan_of(scene.state);
    !scene.trial.follows_advice
        && !scene.state.phase(plan).is_last()
        && plan.firm.name_of(scene.state.position(plan).site.active) != solution.recommendation.project
}
