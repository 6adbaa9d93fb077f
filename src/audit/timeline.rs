//! What was known as each period opened.

use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::model::{Plan, Position};
use crate::trial::{Basis, Entry, Event, Logged, Pass, PlanText, TrialState};

#[derive(Clone)]
pub struct Moment {
    pub plan: Arc<Plan>,
    pub at: Position,
    /// The projects that the daemon advised at some time in the period.
    pub advised: Vec<Option<String>>,
}

pub struct Timeline {
    /// One for each closed period.
    pub moments: Vec<Moment>,
    pub now: Moment,
    /// The state as it was logged, for what the firm reported.
    pub logged: TrialState,
    pub basis: Basis,
    pub amendments: usize,
}

impl Timeline {
    pub fn new(events: &[Logged], other: Option<&PlanText>) -> Result<Self> {
        let mut logged = TrialState::default();
        events.iter().for_each(|event| logged.apply(&event.entry, event.recorded));
        let plan = logged
            .plan
            .clone()
            .ok_or(Error::new("the log holds nothing of this trial yet; `trialwatch run` starts it"))?;
        if let Some(other) = other {
            let clock =
                |plan: &Plan| (plan.schedule.periods, plan.schedule.calendar, plan.design.has_control());
            require!(
                clock(&other.plan) == clock(&plan.plan),
                "the other plan must keep the trial's arms and schedule (periods, start, period); its costs, priors and projects may differ"
            );
        }
        logged.construction.seal(&plan.plan, logged.closes.len() as u32);
        let (basis, retimed) = retime(events, &logged, &plan);
        let (mut state, mut moments, mut opening) = (TrialState::default(), Vec::new(), None::<Moment>);
        let moment = |state: &TrialState| {
            let plan = state.plan.as_ref().unwrap_or(&plan).plan.clone();
            Moment { at: Position { standing: None, ..state.position(&plan) }, plan, advised: Vec::new() }
        };
        for Logged { entry, recorded, .. } in retimed.as_deref().unwrap_or(events) {
            match (&entry.event, other) {
                (Event::Plan(_), Some(other)) => state
                    .apply(&Entry { event: Event::Plan(other.clone().into()), ..entry.clone() }, *recorded),
                _ => state.apply(entry, *recorded),
            }
            // The same instants at which the daemon makes a period's choice.
            match &entry.event {
                Event::PeriodClosed(_) => moments.extend(opening.replace(moment(&state))),
                Event::Advice(advice) => {
                    let opening = opening.as_mut().filter(|_| other.is_none() && retimed.is_none());
                    opening.into_iter().for_each(|opening| {
                        opening.advised.push(advice.solution.recommendation.project.clone())
                    });
                }
                Event::Readout(_) | Event::Approval(_) => opening = Some(moment(&state)),
                Event::Plan(_) if state.is_new() => opening = Some(moment(&state)),
                _ => {}
            }
        }
        let is_over = |moment: &Moment| {
            let is_approved =
                logged.approval.as_ref().is_some_and(|approval| moment.at.elapsed >= approval.period);
            is_approved || (moment.at.left == 0 && moment.at.launched(&moment.plan).is_some())
        };
        moments.truncate(moments.iter().take_while(|moment| !is_over(moment)).count());
        let followed = events.iter().filter_map(|event| match &event.entry.event {
            Event::PeriodClosed(closed) => {
                closed.followed.as_ref().map(|work| (closed.period, work.project()))
            }
            _ => None,
        });
        // Work that was taken as done was the advice, however the replay places the outcomes.
        for (period, project) in followed.filter(|_| other.is_none()) {
            moments
                .get_mut(period as usize)
                .into_iter()
                .for_each(|moment| moment.advised.push(project.map(String::from)));
        }
        let amendments =
            events.iter().filter(|event| matches!(event.entry.event, Event::Plan(_))).count() - 1;
        Ok(Self { moments, now: moment(&state), logged, basis, amendments })
    }

    pub fn outset(&self) -> &Moment {
        self.moments.first().unwrap_or(&self.now)
    }
}

/// How outcomes are placed in time, and the events anew if the log does not place them so.
///
/// The daemon already orders a first import by date or row. But if a calendar's periods closed
/// empty before a whole trial was dropped in, the periods must be closed again around its outcomes.
fn retime(events: &[Logged], logged: &TrialState, plan: &PlanText) -> (Basis, Option<Vec<Logged>>) {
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
    let basis =
        if outcomes().all(|(_, date)| date.is_some()) { Basis::OutcomeDates } else { Basis::RowOrder };
    let first = events.iter().position(|event| event.recorded == imported).unwrap_or(0);
    let is_close = |event: &Logged| matches!(event.entry.event, Event::PeriodClosed(_));
    if plan.plan.schedule.calendar.is_none() || !events[..first].iter().any(is_close) {
        return (basis, None);
    }
    if logged.position(&plan.plan).missing(&plan.plan) != [0, 0] {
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
    let mut pass = Pass::new(&mut state, plan, false, imported);
    pass.run(|pass| {
        before
            .iter()
            .filter(|event| is_data(&event.entry.event))
            .for_each(|event| pass.push(event.entry.clone()))
    });
    let again = pass.finish().into_iter().map(|entry| Logged { seq: 0, recorded: imported, entry });
    let rulings =
        before.iter().filter(|event| matches!(event.entry.event, Event::Readout(_) | Event::Approval(_)));
    (basis, Some(again.chain(rulings.chain(after).cloned()).collect()))
}
