//! Deciding a trial's rounds again, at their true times.
//!
//! What came in is kept, and counts as it did. What the clock made of it is made afresh: the periods, the work
//! taken as done, the phase and the advice. A person's report gets its period by the rules of `record`.

use super::Round;
use super::look::LookReport;
use super::record::Record;
use crate::error::{Error, Result, require};
use crate::subjects::ProblemKind;
use crate::time::{Time, is_well_after, show};
use crate::trial::clock_correction::{ClockCorrection, DroppedRecord, NewHistory, RedoneRound, RedoneStep};
use crate::trial::clock_report::ClockReport;
use crate::trial::history::{history_of, history_without, start_of_corrections};
use crate::trial::log_events::{Entry, Event, Logged, LookHeld, LookVerdict, PlanText, Ruling};
use crate::trial::state::{ClockDoubt, TrialState};
use crate::trial::true_times::TrueTimes;

/// The entries that put a trial's `log` right, and its state with them. There are none if nothing is wrong.
pub fn correct_clock(
    mut log: Vec<Logged>,
    report: &ClockReport,
    follows_advice: bool,
    actor: &str,
    now: Time,
) -> Result<(TrialState, Vec<Entry>)> {
    let before = TrialState::of(&history_of(log.clone())?);
    let doubt = before.stamps.doubt(now);
    report.check(matches!(doubt, Some(ClockDoubt::Behind(_))), now)?;
    let named = report.rounds_in(&log).map(|events| (start_of_corrections(&log, *events.start()), events));
    let replaces_since = named.as_ref().map(|(since, _)| *since);
    let history = history_without(log.clone(), replaces_since.unwrap_or(i64::MAX))?;
    let TrueTimes { times, redated, first, .. } = match named {
        Some((since, events)) => TrueTimes::named(&history, report, events, since, now)?,
        None => TrueTimes::found(&history, report, doubt, now)?,
    };
    let is_needed = !redated.is_empty() || report.leap.is_some();
    let Some(plan) = before.plan.clone().filter(|_| is_needed) else { return Ok((before, Vec::new())) };

    let (reason, leap) = (report.reason.clone(), report.leap);
    let mut correction = ClockCorrection { reason, leap, redated, ..ClockCorrection::default() };
    if first < history.len() {
        let mut state = TrialState::of(&history[..first]);
        if let Some(calendar) = plan.plan.protocol.schedule.calendar {
            let since = |periods: u32| periods.min(before.elapsed()).saturating_sub(state.elapsed());
            (correction.reopened, correction.closed_again) =
                (since(u32::MAX), since(calendar.period_at(now)));
        }
        let past = PastRounds { history: &history, times: &times, plan: &plan, follows_advice };
        let rounds = past.redo(first, &mut state, &mut correction.dropped)?;
        correction.history = Some(NewHistory { replaces_since, unchanged: first, rounds });
    }

    // The state comes from the event as it is stored, as it will for every later reader.
    let entry = Entry { event: Event::Clock(correction.into()), happened: now, source: actor.into() };
    log.push(Logged { seq: log.last().map_or(0, |last| last.seq) + 1, recorded: now, entry: entry.clone() });
    let mut state = TrialState::of(&history_of(log)?);
    require!(
        state.stamps.ahead_of(now).is_none(),
        "other events too are dated after {}; leave out --from and --to, or take in those events as well",
        show(now)
    );
    let mut round = Round::new(&mut state, &plan, follows_advice, now);
    if !round.state.is_joining(&plan.plan.protocol, now) {
        round.run(|_| true);
    }
    let entries = [vec![entry], round.finish()].concat();
    Ok((state, entries))
}

struct PastRounds<'a> {
    history: &'a [Logged],
    /// The true time of each event.
    times: &'a [Time],
    /// As they are today.
    plan: &'a PlanText,
    follows_advice: bool,
}

impl PastRounds<'_> {
    fn redo(
        &self,
        first: usize,
        state: &mut TrialState,
        dropped: &mut Vec<DroppedRecord>,
    ) -> Result<Vec<RedoneRound>> {
        let &Self { history, times, plan, .. } = self;
        let (places, mut rounds): (Vec<usize>, _) = ((first..history.len()).collect(), Vec::new());
        for places in
            places.chunk_by(|&a, &b| (history[a].recorded, times[a]) == (history[b].recorded, times[b]))
        {
            let (first, next, at) = (places[0], places[0] + places.len(), times[places[0]]);
            // Only a calendar's periods depend on the clock.
            let steps = if plan.plan.protocol.schedule.calendar.is_some() {
                let plan =
                    if let Event::Plan(adopted) = &history[first].entry.event { adopted } else { plan };
                // A backlog may take several rounds, and a trial is joined only after the last.
                let is_last = times.get(next).is_none_or(|&next| is_well_after(next, at));
                Redo::new(state, plan, self.followed_advice(first), history, at)
                    .run(places, is_last, dropped)?
            } else {
                vec![RedoneStep::Kept(first..next)]
            };
            rounds.push(RedoneRound { event: history[first].seq, at, steps });
        }
        Ok(rounds)
    }

    /// The setting is in no event, but shows in the next period to close.
    fn followed_advice(&self, place: usize) -> bool {
        let shown = self.history[place..].iter().find_map(|logged| match &logged.entry.event {
            Event::PeriodClosed(closed) => Some(closed.followed.is_some()),
            _ => None,
        });
        shown.unwrap_or(self.follows_advice)
    }
}

/// What becomes of an event.
enum Handling<'a> {
    MadeAfresh,
    Amendment(&'a PlanText),
    /// It waits for the periods that are due to close.
    Input,
    /// It has no bearing on any period.
    Note,
    Report(Record, Option<String>),
}

fn handling(history: &[Logged], place: usize) -> Handling<'_> {
    let Entry { event, source, .. } = &history[place].entry;
    let is_stop = |logged: &Logged| {
        let stops = [LookVerdict::Efficacy, LookVerdict::Futility];
        matches!(&logged.entry.event, Event::Look(look) if stops.contains(&look.verdict))
    };
    let report = |record: Record, reason: &Option<String>| Handling::Report(record, reason.clone());
    match event {
        Event::Joined(_) if &**source != "clock" => report(Record::Join, &None),
        Event::PeriodClosed(_) | Event::Advice(_) | Event::Phase(_) | Event::Joined(_) => {
            Handling::MadeAfresh
        }
        Event::Rejected(it) | Event::Mended(it) if it.kind == ProblemKind::Solver => Handling::MadeAfresh,
        Event::Readout(_) if history[..place].last().is_some_and(is_stop) => Handling::MadeAfresh,
        Event::Plan(plan) => Handling::Amendment(plan),
        Event::Construction(it) => report(Record::Work(it.work.clone()), &it.reason),
        Event::Look(LookHeld { number, at, verdict, reason }) => report(
            Record::Look(LookReport { verdict: *verdict, number: Some(*number), at: Some(*at) }),
            reason,
        ),
        Event::Readout(Ruling { positive, reason, .. }) => {
            report(Record::Readout { passed: Some(*positive) }, reason)
        }
        Event::Approval(Ruling { positive, reason, .. }) => {
            report(Record::Approval { approved: *positive }, reason)
        }
        Event::Reopened(it) => report(Record::Reopen, &Some(it.reason.clone())),
        Event::Access(_) | Event::Disclosure(_) | Event::Delivery(_) | Event::Viewed(_) | Event::Clock(_) => {
            Handling::Note
        }
        Event::Feeds(_)
        | Event::Import(_)
        | Event::Claims(_)
        | Event::Outcome(_)
        | Event::Correction(_)
        | Event::Retraction(_)
        | Event::Exclusion(_)
        | Event::Upheld(_)
        | Event::Confirmation(_)
        | Event::Rejected(_)
        | Event::Mended(_)
        | Event::Dismissed(_)
        | Event::Accepted(_) => Handling::Input,
    }
}

/// The events of one instant, which may be several rounds.
struct Redo<'a> {
    round: Round<'a>,
    history: &'a [Logged],
    /// For each entry of the round that is an old event, that event's place.
    kept: Vec<Option<usize>>,
}

fn keep(round: &mut Round, kept: &mut Vec<Option<usize>>, history: &[Logged], place: usize) {
    kept.resize(round.entries.len(), None);
    kept.push(Some(place));
    round.push(history[place].redated(round.now).entry);
}

impl<'a> Redo<'a> {
    fn new(
        state: &'a mut TrialState,
        plan: &PlanText,
        follows: bool,
        history: &'a [Logged],
        at: Time,
    ) -> Self {
        Self { round: Round::new(state, plan, follows, at), history, kept: Vec::new() }
    }

    fn run(
        mut self,
        places: &[usize],
        is_last: bool,
        dropped: &mut Vec<DroppedRecord>,
    ) -> Result<Vec<RedoneStep>> {
        let history = self.history;
        let is_advice = |place: usize| matches!(history[place].entry.event, Event::Advice(_));
        let has_all = is_last || places.iter().any(|&place| is_advice(place));
        let (mut inputs, mut is_reported) = (Vec::new(), false);
        for &place in places {
            let (Logged { seq, recorded, entry }, handling) = (&history[place], handling(history, place));
            let ends_a_round =
                is_advice(place) || matches!(handling, Handling::Amendment(_) | Handling::Report(..));
            if ends_a_round && !inputs.is_empty() {
                self.take(&std::mem::take(&mut inputs), has_all);
            }
            match handling {
                Handling::MadeAfresh => {}
                Handling::Input => inputs.push(place),
                Handling::Note => keep(&mut self.round, &mut self.kept, history, place),
                Handling::Amendment(plan) => self.round.amend(plan).map_err(|error| {
                    let at = show(self.round.now);
                    Error::new(format!("the plan of event {seq} cannot have been adopted at {at}: {error}"))
                })?,
                Handling::Report(record, reason) => {
                    let when = (entry.happened != *recorded).then(|| entry.happened.min(self.round.now));
                    let is_join = matches!(record, Record::Join);
                    let refusal = self.round.record(record, when, reason, &entry.source).err();
                    let refusal = refusal.filter(|_| !is_join);
                    dropped.extend(refusal.map(|why| DroppedRecord { event: *seq, why: why.to_string() }));
                    is_reported = true;
                }
            }
        }
        if !inputs.is_empty() || !is_reported {
            self.take(&inputs, has_all);
        }
        self.steps()
    }

    fn take(&mut self, inputs: &[usize], has_all: bool) {
        self.round.run(|round| {
            inputs.iter().for_each(|&place| keep(round, &mut self.kept, self.history, place));
            has_all
        });
    }

    fn steps(self) -> Result<Vec<RedoneStep>> {
        let mut steps = Vec::new();
        for (i, Entry { event, happened, source }) in self.round.finish().into_iter().enumerate() {
            match (self.kept.get(i).copied().flatten(), steps.last_mut()) {
                (Some(place), Some(RedoneStep::Kept(run))) if run.end == place => run.end += 1,
                (Some(place), _) => steps.push(RedoneStep::Kept(place..place + 1)),
                (None, _) => {
                    let payload = event.payload().and_then(|text| serde_json::from_str(&text));
                    let payload = payload.map_err(|error| Error::new(error.to_string()))?;
                    let (kind, source) = (event.kind().into(), source.to_string());
                    steps.push(RedoneStep::Made { kind, happened, source, payload });
                }
            }
        }
        Ok(steps)
    }
}
