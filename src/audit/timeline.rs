//! What was known as each period opened.

use std::sync::Arc;

use super::actual_work::{self, ActualPeriod};
use super::opening::Opening;
use crate::error::{Error, Result, require};
use crate::model::{Firm, Plan, Position};
use crate::trial::{Basis, Entry, Event, Logged, PlanText, Round, TrialState};

pub struct Timeline {
    /// One for each period up to the trial's end, and lastly today's.
    pub openings: Vec<Opening>,
    /// Every period that has opened, before any ruling that came in it.
    pub as_opened: Vec<Opening>,
    /// What the firm did in each, unless the plan replayed lacks a project that it worked on.
    pub actual_periods: Option<Vec<ActualPeriod>>,
    /// The state as it was logged, for what the firm reported.
    pub logged: TrialState,
    /// The same as it was replayed.
    pub replayed: TrialState,
    pub basis: Basis,
    pub amendments: usize,
}

impl Timeline {
    pub fn new(events: &[Logged], other: Option<&PlanText>) -> Result<Self> {
        let mut logged = TrialState::of(events);
        let plan = logged
            .plan
            .clone()
            .ok_or(Error::new("the log holds nothing of this trial yet; `trialwatch run` starts it"))?;
        if let Some(other) = other {
            let clock = |plan: &Plan| {
                (
                    plan.protocol.schedule.periods,
                    plan.protocol.schedule.calendar,
                    plan.protocol.design.responses().map(|it| it.has_control),
                    plan.protocol.design.endpoint,
                    plan.protocol.design.is_pooled,
                )
            };
            require!(
                clock(&other.plan) == clock(&plan.plan),
                "the other plan must keep the trial's arms and schedule (periods, start, period), its endpoint and its \
                 view; its costs, priors and projects may differ"
            );
            logged.check_looks(&other.plan)?;
        }
        logged.construction.seal(&plan.plan.firm, logged.periods.closes.len() as u32);
        let (basis, retimed) = retime(events, &logged, &plan);
        let (mut state, mut openings, mut current) = (TrialState::default(), Vec::new(), None::<Opening>);
        let mut as_opened = Vec::new();
        let opening = |state: &TrialState| {
            let plan = state.plan.as_ref().unwrap_or(&plan).plan.clone();
            let at = Position { standing: None, ..state.position(&plan) };
            Opening { at, plan, head_start: Default::default(), advised: Vec::new() }
        };
        for Logged { entry, recorded, .. } in retimed.as_deref().unwrap_or(events) {
            match (&entry.event, other) {
                (Event::Plan(_), Some(other)) => state
                    .apply(&Entry { event: Event::Plan(other.clone().into()), ..entry.clone() }, *recorded),
                _ => state.apply(entry, *recorded),
            }
            // The same instants at which the daemon makes a period's choice.
            match &entry.event {
                Event::PeriodClosed(_) => openings.extend(current.replace(opening(&state))),
                Event::Advice(advice) => {
                    let current = current.as_mut().filter(|_| other.is_none() && retimed.is_none());
                    current.into_iter().for_each(|current| {
                        current.advised.push(advice.solution.recommendation.project.clone())
                    });
                }
                Event::Joined(_) | Event::Readout(_) | Event::Approval(_) | Event::Reopened(_) => {
                    current = Some(opening(&state))
                }
                Event::Plan(_) if state.is_new() => current = Some(opening(&state)),
                _ => {}
            }
            let opens = matches!(entry.event, Event::PeriodClosed(_) | Event::Joined(_));
            if opens || (matches!(entry.event, Event::Plan(_)) && state.is_new()) {
                as_opened.truncate(state.elapsed() as usize);
                as_opened.extend(current.clone());
            }
        }
        let now = opening(&state);
        openings.truncate(periods_that_count(&state, &logged, &now));
        let followed = events.iter().filter_map(|event| match &event.entry.event {
            Event::PeriodClosed(closed) => {
                closed.followed.as_ref().map(|work| (closed.period, work.project()))
            }
            _ => None,
        });
        // Work that was taken as done was the advice, however the replay places the outcomes.
        for (period, project) in followed.filter(|_| other.is_none()) {
            openings
                .get_mut(period as usize)
                .into_iter()
                .for_each(|opening| opening.advised.push(project.map(String::from)));
        }
        let amendments =
            events.iter().filter(|event| matches!(event.entry.event, Event::Plan(_))).count() - 1;
        openings.push(now);
        let closes = || events.iter().filter(|event| matches!(event.entry.event, Event::PeriodClosed(_)));
        let first_read = closes().next().map(|first| first.recorded);
        let joined_at = closes().take_while(|close| Some(close.recorded) == first_read).count() as u32;
        let actual_periods = admit_projects(&mut openings, &logged)
            .then(|| actual_work::actual_periods(&logged, &mut openings, joined_at));
        Ok(Self { openings, as_opened, actual_periods, logged, replayed: state, basis, amendments })
    }

    pub fn outset(&self) -> &Opening {
        &self.openings[0]
    }

    pub fn closed(&self) -> &[Opening] {
        &self.openings[..self.openings.len() - 1]
    }

    pub fn now(&self) -> &Opening {
        &self.openings[self.openings.len() - 1]
    }

    pub fn launched(&self) -> Option<bool> {
        self.now().at.launched(&self.now().plan.protocol)
    }
}

/// Delay runs from the real launch, however late that was recorded. With no launch, work that went on
/// past the end was still paid for.
fn periods_that_count(state: &TrialState, logged: &TrialState, Opening { plan, at, .. }: &Opening) -> usize {
    let planned = state.readout_period(&plan.protocol).map(|readout| readout + plan.protocol.review_periods);
    let end =
        state.progress.approval.as_ref().map(|approval| approval.period).or(planned).unwrap_or(at.elapsed);
    let was_at_work = |&period: &u32| logged.construction.during(&plan.firm, period).active.is_some();
    let periods = match at.launched(&plan.protocol) {
        None => at.elapsed,
        Some(true) => end,
        Some(false) => (end..at.elapsed).rfind(was_at_work).map_or(end, |last| last + 1),
    };
    periods as usize
}

/// Work that the firm took up as soon as an amendment added it was open to every policy too.
/// Says whether the last plan has all that the firm worked on.
fn admit_projects(openings: &mut [Opening], logged: &TrialState) -> bool {
    let has_all = |firm: &Firm, period: usize| {
        let reports = logged.construction.reports().iter().filter(|report| report.period as usize <= period);
        reports.filter_map(|report| report.work.project()).all(|name| firm.project_index(name).is_some())
    };
    if openings.last().is_some_and(|now| !has_all(&now.plan.firm, usize::MAX)) {
        return false;
    }
    for period in (1..openings.len()).rev().map(|next| next - 1) {
        let (plan, next) = (&openings[period].plan, &openings[period + 1].plan);
        let is_at_work = |firm: &Firm| logged.construction.during(firm, period as u32).active.is_some();
        if !has_all(&plan.firm, period) || (is_at_work(&next.firm) && !is_at_work(&plan.firm)) {
            let firm = Firm { projects: next.firm.projects.clone(), ..plan.firm.clone() };
            openings[period].plan = Arc::new(Plan { protocol: plan.protocol.clone(), firm });
        }
    }
    true
}

/// How outcomes are placed in time, and the events anew if the log does not place them so.
///
/// The daemon already places a first import by date or row. But if a calendar's periods closed
/// empty before a whole trial was dropped in, the periods must be closed again around its outcomes.
fn retime(events: &[Logged], logged: &TrialState, plan: &PlanText) -> (Basis, Option<Vec<Logged>>) {
    if let Some(joined) = logged
        .periods
        .joined
        .as_ref()
        .filter(|joined| joined.past().last().is_some_and(|last| last.results() > 0))
    {
        return (joined.basis, None);
    }
    let outcomes = || {
        events.iter().filter_map(|event| match &event.entry.event {
            Event::Outcome(outcome) => Some((event.recorded, outcome.date)),
            _ => None,
        })
    };
    let Some((imported, _)) =
        outcomes().next().filter(|(first, _)| outcomes().all(|(recorded, _)| recorded == *first))
    else {
        return (Basis::AsRecorded, None);
    };
    let basis = match outcomes().all(|(_, date)| date.is_some()) {
        _ if plan.plan.protocol.design.is_time_to_event() => logged.basis(),
        true => Basis::OutcomeDates,
        false => Basis::RowOrder,
    };
    let first = events.iter().position(|event| event.recorded == imported).unwrap_or(0);
    let is_close = |event: &Logged| matches!(event.entry.event, Event::PeriodClosed(_));
    if plan.plan.protocol.schedule.calendar.is_none() || !events[..first].iter().any(is_close) {
        return (basis, None);
    }
    if !logged.position(&plan.plan).is_complete(&plan.plan.protocol) {
        return (Basis::AsRecorded, None);
    }
    let (before, after) =
        events.split_at(events.iter().rposition(|event| event.recorded == imported).unwrap_or(first) + 1);
    let is_data = |event: &Event| {
        matches!(
            event,
            Event::Feeds(_)
                | Event::Import(_)
                | Event::Claims(_)
                | Event::Upheld(_)
                | Event::Exclusion(_)
                | Event::Outcome(_)
                | Event::Correction(_)
                | Event::Retraction(_)
        )
    };
    let mut state = TrialState::default();
    let mut round = Round::new(&mut state, plan, false, imported);
    before
        .iter()
        .filter(|event| is_data(&event.entry.event))
        .for_each(|event| round.push(event.entry.clone()));
    round.foresee();
    let again = round.finish().into_iter().map(|entry| Logged { seq: 0, recorded: imported, entry });
    let rulings = before.iter().filter(|event| {
        matches!(
            event.entry.event,
            Event::Look(_) | Event::Readout(_) | Event::Approval(_) | Event::Reopened(_)
        )
    });
    (basis, Some(again.chain(rulings.chain(after).cloned()).collect()))
}
