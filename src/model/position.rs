//! Where a trial and a firm stand: all that the solver needs beside the plan.

use super::belief::Counts;
use super::firm::{Firm, MAX_PROJECTS};
use super::first_outcomes::FirstOutcomes;
use super::forecast::{Forecast, Pace, Roster};
use super::looks::{Held, Look};
use super::protocol::Protocol;
use super::responses::Bar;
use super::score::Summary;

/// The project to work on, by its place in the plan, or `None` to do no work.
pub type Choice = Option<usize>;

/// The firm's construction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Site {
    pub built: [u32; MAX_PROJECTS],
    pub active: Choice,
    /// The project last worked on, however long ago.
    pub last: Choice,
}

impl Site {
    pub fn work_left(&self, firm: &Firm, project: usize) -> u32 {
        firm.projects[project].periods().saturating_sub(self.built[project])
    }

    /// The choice that changes nothing.
    pub fn carrying_on(&self, firm: &Firm) -> Choice {
        self.active.filter(|&project| self.work_left(firm, project) > 0)
    }

    /// The site under an amended plan, whose projects may have moved. Work beyond a shortened
    /// project's end is kept, since a later amendment may have use for it.
    pub fn under(self, to: &Firm, from: &Firm) -> Self {
        let moved = |choice: Choice| to.project_index(&from.projects[choice?].name);
        let mut built = [0; MAX_PROJECTS];
        for (i, new) in (0..from.projects.len()).filter_map(|i| Some((i, moved(Some(i))?))) {
            built[new] = self.built[i];
        }
        Self { built, active: moved(self.active), last: moved(self.last) }
    }

    /// The site after one period of `choice`. Work on a finished project is no work.
    pub fn after(mut self, firm: &Firm, choice: Choice) -> Self {
        self.active = choice.filter(|&project| self.work_left(firm, project) > 0);
        if let Some(project) = self.active {
            self.built[project] += 1;
            self.last = self.active;
        }
        self
    }
}

/// What was known and built when a past period opened.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waypoint {
    pub counts: [Counts; 2],
    pub summary: Summary,
    pub site: Site,
}

impl Waypoint {
    pub fn known(&self) -> u32 {
        self.counts[0].total() + self.counts[1].total() + self.summary.known
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    /// The data are one of these two, and the other is empty.
    pub counts: [Counts; 2],
    pub summary: Summary,
    pub held: Held,
    /// What a look that is overrun sees, where the order of the outcomes is known.
    pub first_outcomes: Option<FirstOutcomes>,
    pub elapsed: u32,
    /// Periods until the readout.
    pub trial_left: u32,
    /// Periods until the horizon.
    pub left: u32,
    /// Where the readout's date is uncertain. The periods left are then those expected.
    pub forecast: Option<Forecast>,
    /// The horizon has passed with the launch undecided, and `left` is the open period alone.
    pub is_overdue: bool,
    /// The readout as recorded, which overrules the success rule.
    pub passed: Option<bool>,
    /// The chance of approval: 0 or 1 once it is recorded.
    pub approval: f64,
    pub site: Site,
    /// Between reviews: the last review's advice, if the firm has yet to answer it.
    pub standing: Option<Choice>,
}

impl Position {
    /// The position that follows from the counts and the clock alone, as a period opens. Each look
    /// that the counts have reached said to go on.
    pub fn new(protocol: &Protocol, counts: [Counts; 2], elapsed: u32, site: Site) -> Self {
        Self::from_waypoint(protocol, Waypoint { counts, summary: Summary::default(), site }, elapsed)
    }

    /// The same for any endpoint.
    pub fn from_waypoint(protocol: &Protocol, point: Waypoint, elapsed: u32) -> Self {
        Self::untimed(protocol, point, elapsed)
            .timed(protocol, 0, |pace| Forecast::new(protocol, pace, &Roster::default()))
    }

    /// The same, but with the readout as planned, even where it would be forecast.
    pub fn untimed(
        protocol: &Protocol,
        point @ Waypoint { counts, summary, site }: Waypoint,
        elapsed: u32,
    ) -> Self {
        let (forecast, trial_left, left, is_overdue, passed, standing) = Default::default();
        let (approval, held) =
            (protocol.approval_probability, protocol.design.held_as_planned(point.known()));
        Self {
            counts,
            summary,
            held,
            first_outcomes: None,
            elapsed,
            trial_left,
            left,
            forecast,
            is_overdue,
            passed,
            approval,
            site,
            standing,
        }
        .reading_out(protocol, protocol.schedule.periods)
    }

    /// The same, with the readout as planned or as forecast. `fresh` results came in the open period.
    pub fn timed(self, protocol: &Protocol, fresh: u32, forecast: impl FnOnce(Pace) -> Forecast) -> Self {
        let (schedule, elapsed, missing) =
            (&protocol.schedule, self.elapsed, self.missing(protocol).iter().sum());
        if schedule.calendar.is_none() || missing == 0 || !(schedule.forecast || elapsed >= schedule.periods)
        {
            return self.reading_out(protocol, schedule.periods);
        }
        let forecast = forecast(Pace { known: self.known(), fresh, missing, elapsed });
        Self {
            forecast: Some(forecast),
            ..self.reading_out(protocol, elapsed + forecast.periods_until(missing))
        }
    }

    pub fn waypoint(&self) -> Waypoint {
        Waypoint { counts: self.counts, summary: self.summary, site: self.site }
    }

    /// The same, with the readout falling when `readout` periods have closed.
    pub fn reading_out(self, protocol: &Protocol, readout: u32) -> Self {
        let trial_left = readout.saturating_sub(self.elapsed);
        let left = (readout + protocol.review_periods).saturating_sub(self.elapsed);
        Self { trial_left, left, forecast: None, ..self }
    }

    /// The same, but a decision that is overdue is expected as the open period ends. Its chances are
    /// what they were, so the passing of a date is no news and cannot turn the advice.
    pub fn undecided(self) -> Self {
        if self.left == 0 { Self { left: 1, is_overdue: true, ..self } } else { self }
    }

    /// Periods until the horizon, by the plan alone.
    pub fn planned_left(&self) -> u32 {
        self.left - u32::from(self.is_overdue)
    }

    pub fn known(&self) -> u32 {
        self.waypoint().known()
    }

    /// The outcomes still to come in each arm. Results that are not counted by arm are all the first's.
    pub fn missing(&self, protocol: &Protocol) -> [u32; 2] {
        match protocol.design.counted() {
            _ if self.passed.is_some() => [0, 0],
            Some(_) => protocol.design.missing(self.counts),
            None => [protocol.design.outcomes().saturating_sub(self.known()), 0],
        }
    }

    /// Whether no result is still to come.
    pub fn is_complete(&self, protocol: &Protocol) -> bool {
        self.missing(protocol) == [0, 0]
    }

    /// The outcomes that each arm will end with.
    pub fn final_sizes(&self, protocol: &Protocol) -> [u32; 2] {
        let missing = self.missing(protocol);
        [0, 1].map(|arm| self.counts[arm].total() + missing[arm])
    }

    /// Every look and lastly the final test, at the count where it fell or will fall.
    pub fn tests(&self, protocol: &Protocol) -> Vec<Look> {
        let last = self.known() + self.missing(protocol).iter().sum::<u32>();
        protocol.design.tests(&self.held, self.known(), last.max(protocol.design.outcomes()))
    }

    /// The place of the look whose count has been reached, until its verdict is in.
    pub fn look_due(&self, protocol: &Protocol) -> Option<usize> {
        let over = protocol.design.looks_over(&self.held, self.known());
        (self.passed.is_none() && over < protocol.design.looks_reached(self.known())).then_some(over)
    }

    /// Whether the data so far pass the final test. The pooled view cannot tell.
    pub fn passes(&self, protocol: &Protocol) -> Option<bool> {
        let last = protocol.design.final_test(&self.held, self.known());
        match protocol.design.counted() {
            Some(responses) => Some(responses.clears(Bar::of_final(&last), self.counts)),
            None => Some(self.summary.z()? >= last.efficacy?.z()?),
        }
    }

    /// Whether a look's bounds would stop the trial on the data so far, and if so as passed.
    pub fn verdict(&self, protocol: &Protocol, look: &Look) -> Option<bool> {
        let clears = |bar: Bar| match (protocol.design.counted(), bar) {
            (Some(responses), _) => Some(responses.clears(bar, self.counts)),
            (None, Bar::Z(least)) => self.summary.z().map(|z| z >= least),
            (None, _) => None,
        };
        match Bar::of_look(look).map(|bar| bar.and_then(clears)) {
            [_, Some(true)] => Some(true),
            [Some(false), _] => Some(false),
            _ => None,
        }
    }

    /// The trial's result, once it has ended.
    pub fn result(&self, protocol: &Protocol) -> Option<bool> {
        let ended = self.trial_left == 0 && self.is_complete(protocol);
        self.passed.or_else(|| ended.then(|| self.passes(protocol)).flatten())
    }

    /// Whether the product launches, once nothing is left to learn or decide.
    pub fn launched(&self, protocol: &Protocol) -> Option<bool> {
        match self.result(protocol)? && self.approval > 0.0 {
            false => Some(false),
            true => (self.planned_left() == 0 && self.approval == 1.0).then_some(true),
        }
    }

    /// The next period, this one included, in which the choice may change.
    pub fn next_review(&self, protocol: &Protocol) -> u32 {
        self.elapsed.next_multiple_of(protocol.schedule.review_every).min(self.elapsed + self.trial_left)
    }
}
