//! What a person reports of a look.

use super::clock_reading::ClockReading;
use crate::error::{Error, Result, require};
use crate::model::Plan;
use crate::text::count;
use crate::time::Time;
use crate::trial::log_events::{Event, LookHeld, LookVerdict, Ruling};
use crate::trial::state::TrialState;

#[derive(Clone, Copy, Debug)]
pub struct LookReport {
    pub verdict: LookVerdict,
    /// Which look, from 1. `None` leaves it to the counts.
    pub number: Option<usize>,
    /// The outcomes that it saw. `None` is those counted now, or no more than planned for bounds in successes.
    pub at: Option<u32>,
}

/// What a look's report is checked against.
pub(super) struct LookCheck<'a> {
    pub state: &'a TrialState,
    pub plan: &'a Plan,
    pub clock: ClockReading<'a>,
}

impl LookCheck<'_> {
    /// `period` is the one that was open `when` the look was held.
    pub fn events(
        &self,
        report: LookReport,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
    ) -> Result<Vec<Event>> {
        let (looks, went_on, known) =
            (&self.plan.protocol.design.looks, self.state.progress.went_on(), self.state.known());
        require!(
            !looks.is_empty(),
            "the plan has no looks; add trial.looks, or use `trialwatch record readout`"
        );
        require!(
            !self.state.is_read_out(),
            "the trial's end is on record; if that is wrong, `trialwatch record reopen` withdraws it"
        );
        require!(
            report.number.is_none_or(|number| (1..=looks.len()).contains(&number)),
            "--number must be from 1 to {}, the plan's last look",
            looks.len()
        );
        let (verdict, noun) = (report.verdict, self.plan.protocol.design.noun());
        if verdict == LookVerdict::Withdrawn {
            let number = report.number.unwrap_or(went_on.len());
            let at = number.checked_sub(1).and_then(|place| *went_on.get(place)?);
            let at = at.ok_or(Error::new(
                "no such verdict is on record; `trialwatch history --type look` lists them",
            ))?;
            return Ok(vec![Event::Look(LookHeld { number, at, verdict, reason })]);
        }
        require!(
            report.at.is_some()
                || self.state.periods.closes.get(period as usize).is_none_or(|close| close.known() == known),
            "more {noun}s have come since that date; add --at with the count that the look saw"
        );
        let place = self.which_look(report)?;
        // A stop is dated by its count, and so stays in the period in which the advice had it.
        let saw_first = verdict == LookVerdict::Continue && looks[place].is_in_successes();
        let at = report.at.unwrap_or(if saw_first { known.min(looks[place].at) } else { known });
        require!(at > 0, "a look sees at least one {noun}");
        require!(
            at <= known,
            "a look cannot have been held at {at}, with {} counted; take in its data first",
            count(known, noun)
        );
        require!(
            at < self.plan.protocol.design.outcomes(),
            "that is the final analysis; give the look's count with --at, or use `trialwatch record readout`"
        );
        for (other, said) in
            went_on.iter().enumerate().filter_map(|(i, at)| Some((i, (*at)?))).filter(|it| it.0 != place)
        {
            require!(
                said.cmp(&at) == other.cmp(&place) && (verdict == LookVerdict::Continue || other < place),
                "look {} said to go on at {said}, which look {} at {at} would contradict; if that is wrong, \
                 `trialwatch record look withdraw --number {0}` undoes it",
                other + 1,
                place + 1
            );
        }
        let look = Event::Look(LookHeld { number: place + 1, at, verdict, reason });
        if verdict == LookVerdict::Continue {
            return Ok(if went_on.get(place) == Some(&Some(at)) { Vec::new() } else { vec![look] });
        }
        // A committee may see outcomes somewhat before they come here, but a mistyped year moves the launch.
        let by_then = self.state.periods.closes.get(period as usize).map_or(known, |close| close.known());
        require!(
            self.plan.protocol.schedule.calendar.is_none() || by_then >= at / 2,
            "only {} had come by the end of that date's period, and the look saw {at}; check --date, or use \
             `trialwatch record readout --date`",
            count(by_then, noun)
        );
        let ends = self.end_of_look(at, period, when);
        let positive = verdict == LookVerdict::Efficacy;
        let reason = format!(
            "stopped for {} at {}, as period {} ends",
            if positive { "efficacy" } else { "futility" },
            count(at, noun),
            ends.saturating_sub(1)
        );
        Ok(vec![look, Event::Readout(Ruling { positive, period: ends, reason: Some(reason) })])
    }

    /// The periods that have closed once the look's own has. On the outcome clock its count dates it.
    fn end_of_look(&self, at: u32, period: u32, when: Option<Time>) -> u32 {
        let by_count =
            self.plan.protocol.schedule.calendar.is_none().then(|| self.plan.protocol.outcome_clock(at - 1));
        let ends =
            1 + when.and_then(|when| self.clock.period_by_calendar(when)).or(by_count).unwrap_or(period);
        self.state.readout_period(&self.plan.protocol).map_or(ends, |readout| readout.min(ends))
    }

    /// The look that is named, or due, or much the nearest to the count given.
    fn which_look(&self, LookReport { number, at, .. }: LookReport) -> Result<usize> {
        let (looks, went_on) = (&self.plan.protocol.design.looks, self.state.progress.went_on());
        let due = self.state.position(self.plan).look_due(&self.plan.protocol);
        if let Some(place) =
            number.map(|it| it - 1).or(due.filter(|&due| at.is_none_or(|at| at >= looks[due].at)))
        {
            return Ok(place);
        }
        let counts =
            || looks.iter().enumerate().map(|(i, look)| went_on.get(i).copied().flatten().unwrap_or(look.at));
        let listed = counts().map(|at| at.to_string()).collect::<Vec<_>>().join(", ");
        let Some(at) = at else {
            return Err(Error::new(format!(
                "no look is due: they fall at {listed}, and the count is {}. For one that was held at another count, \
                 or to correct one, add --at with its count",
                self.state.known()
            )));
        };
        let mut distances: Vec<(u32, usize)> = counts().map(|count| count.abs_diff(at)).zip(0..).collect();
        distances.sort();
        require!(
            distances.get(1).is_none_or(|second| second.0 >= distances[0].0.saturating_mul(3)),
            "the looks fall at {listed}, so it is not plain which was held at {at}; add --number"
        );
        Ok(distances[0].1)
    }
}
