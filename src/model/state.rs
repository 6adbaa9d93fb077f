//! A state as a caller gives it, and its checks against the plan.

use std::collections::BTreeMap;

use super::belief::Counts;
use super::design::Data;
use super::firm::{Firm, MAX_PROJECTS};
use super::forecast::{Forecast, Roster};
use super::looks::Held;
use super::margin::treated_share;
use super::plan::Plan;
use super::position::{Position, Site, Waypoint};
use super::protocol::Protocol;
use super::score::Summary;
use super::split::Split;
use crate::error::{Error, Result, require};
use crate::text::{count, quoted};

const MOST: u32 = 10_000_000;

/// A state to advise on. The default is the start of the trial.
///
/// Give the fields of the plan's endpoint alone. Its pooled view takes only `events` or `outcomes`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Yes/no: the treatment arm's outcomes so far.
    pub treatment: Counts,
    /// Yes/no: the control arm's outcomes so far.
    pub control: Counts,
    /// Time to event: the events so far, in both arms.
    pub events: u32,
    /// Time to event: the hazard ratio observed, of treatment to control.
    pub hazard_ratio: Option<f64>,
    /// Continuous: the outcomes so far, in both arms.
    pub outcomes: u32,
    /// Continuous: the difference observed, treatment less control.
    pub difference: Option<f64>,
    /// Continuous: the standard deviation of one outcome. `None` takes the plan's.
    pub sd: Option<f64>,
    /// One over the variance of the log hazard ratio or of the difference. `None` takes it from the count.
    pub information: Option<f64>,
    /// The counts at which looks were held and said to go on. `None` is each planned one up to the count.
    pub looks: Option<Vec<u32>>,
    /// Closed periods. `None` takes those after which the plan expects the count.
    pub elapsed: Option<u32>,
    /// Once the data are complete, the periods that had closed at the readout. `None` is as planned;
    /// or with a forecast, `elapsed`.
    pub readout: Option<u32>,
    /// Periods of work done, by project name.
    pub built: BTreeMap<String, u32>,
    /// The project worked on in the last period.
    pub active: Option<String>,
    /// The subjects who have started, in both arms, with or without a result. It needs `accrual` and `elapsed`.
    pub enrolled: Option<u32>,
}

impl State {
    pub(crate) fn position(&self, plan: &Plan) -> Result<Position> {
        let Plan { protocol, firm } = plan;
        let (counts, noun) = ([self.treatment, self.control], protocol.design.noun());
        require!(
            counts.iter().all(|arm| arm.total() <= MOST) && self.events.max(self.outcomes) <= MOST,
            "an arm cannot have more than {MOST} {noun}s"
        );
        self.check_kind(protocol)?;
        require!(
            protocol.design.has_control() || self.control.total() == 0,
            "the plan has no control arm; leave out the control counts"
        );
        let (summary, known) = (self.summary(protocol)?, self.known());
        let by_clock = protocol.outcome_clock(known);
        let by_accrual = protocol.design.accrual.as_ref().map(|accrual| {
            let longest = if known > 0 { 10 * protocol.schedule.periods } else { 0 };
            accrual.time_of(f64::from(known) + 0.5, longest.into()) as u32
        });
        let elapsed = self.elapsed.or(self.readout).or(by_accrual).unwrap_or(by_clock);
        require!(elapsed <= MOST, "elapsed cannot exceed {MOST}");
        let (site, held) = (self.site(firm)?, self.held(protocol)?);
        let roster = self.roster(protocol)?;
        let position =
            Position { held, ..Position::untimed(protocol, Waypoint { counts, summary, site }, elapsed) }
                .timed(protocol, 0, |pace| Forecast::new(protocol, pace, &roster));
        let is_complete = position.is_complete(protocol);
        require!(
            self.readout.is_none_or(|readout| is_complete && readout <= elapsed),
            "--readout is for a trial that has ended; give the final counts, and an --elapsed that is no earlier"
        );
        let readout = self.readout.or((is_complete && protocol.schedule.forecast).then_some(elapsed));
        let position = readout.map_or(position, |readout| position.reading_out(protocol, readout));
        let periods = protocol.schedule.periods;
        let horizon = readout.unwrap_or(periods) + protocol.review_periods;
        if position.trial_left == 0 {
            require!(elapsed <= horizon, "elapsed is {elapsed}, past the horizon of {horizon} periods");
            require!(
                by_clock == periods || is_complete,
                "elapsed is {elapsed}, so the trial's {periods} periods are over, yet {noun}s are missing; \
                 lower elapsed or give the final counts"
            );
        }
        let is_short = protocol.design.has_short_arm(counts);
        Ok(if is_short || protocol.design.is_pooled { position.undecided() } else { position })
    }

    pub(crate) fn known(&self) -> u32 {
        let counts = [self.treatment.total(), self.control.total(), self.events, self.outcomes];
        counts.into_iter().fold(0, u32::saturating_add)
    }

    /// Refuses the data of another endpoint, which would otherwise be ignored.
    fn check_kind(&self, protocol: &Protocol) -> Result<()> {
        let design = &protocol.design;
        let (kind, takes): (&str, &[&str]) = match design.data {
            Data::Times => (design.endpoint, &["--events", "--hazard-ratio", "--information"]),
            Data::Values => (design.endpoint, &["--outcomes", "--difference", "--sd", "--information"]),
            Data::YesNo if design.is_pooled => ("yes/no", &["--outcomes"]),
            Data::YesNo => {
                ("yes/no", &["--successes", "--failures", "--control-successes", "--control-failures"])
            }
        };
        let (view, takes) = if design.is_pooled { (" in the pooled view", &takes[..1]) } else { ("", takes) };
        let given = [
            ("--successes", self.treatment.successes > 0),
            ("--failures", self.treatment.failures > 0),
            ("--control-successes", self.control.successes > 0),
            ("--control-failures", self.control.failures > 0),
            ("--events", self.events > 0),
            ("--hazard-ratio", self.hazard_ratio.is_some()),
            ("--outcomes", self.outcomes > 0),
            ("--difference", self.difference.is_some()),
            ("--sd", self.sd.is_some()),
            ("--information", self.information.is_some()),
        ];
        for (flag, is_given) in given {
            require!(
                !is_given || takes.contains(&flag),
                "{flag} does not fit a {kind} trial{view}, which takes only {}",
                takes.join(", ")
            );
        }
        Ok(())
    }

    fn summary(&self, protocol: &Protocol) -> Result<Summary> {
        let seen = Summary { known: self.events + self.outcomes, sd: self.sd, ..Summary::default() };
        let Some(scored) = protocol.design.scored().filter(|_| !protocol.design.is_pooled) else {
            return Ok(seen);
        };
        let is_within =
            |value: Option<f64>, low: f64, high: f64| value.is_none_or(|it| (low..=high).contains(&it));
        require!(
            is_within(self.hazard_ratio, 1e-3, 1e3),
            "--hazard-ratio must be from 0.001 to 1000; give the ratio, not its log"
        );
        require!(is_within(self.sd, 1e-9, 1e9), "--sd must be above 0, from 1e-9 to 1e9");
        let [known, flag] = match protocol.design.is_time_to_event() {
            true => ["--events", "--hazard-ratio"],
            false => ["--outcomes", "--difference"],
        };
        let estimate = self.hazard_ratio.or(self.difference);
        if seen.known == 0 {
            require!(
                estimate.or(self.information).is_none(),
                "give {known} too: how many the estimate is from"
            );
            return Ok(seen);
        }
        let lacking =
            || Error::new(format!("give {flag} too; or set trial.view = \"pooled\" if it is not known"));
        let estimate = estimate.ok_or_else(lacking)?;
        let (effect, usual) = (scored.effect(estimate), f64::from(seen.known) * scored.unit(&seen));
        require!(
            is_within(self.information, usual / 100.0, usual * 100.0),
            "--information is one over the squared standard error, and should be about {usual:.4} for {}",
            count(seen.known, protocol.design.noun())
        );
        require!(
            effect.abs() * scored.unit(&seen).sqrt() <= 100.0,
            "--difference is out of all proportion to the standard deviation; give both in the same unit"
        );
        // With a standard error the test is Wald's. Without one it is the score test, as from subjects' data.
        let (slope, information) =
            self.information.map_or((scored.slope_of(estimate), usual), |it| (effect, it));
        let fitted = scored.share_at_margin().map(|_| estimate);
        let split = fitted.map(|ratio| match self.information {
            Some(information) => Split::around(scored.allocation, ratio, information),
            None => {
                Split { events: seen.known.into(), share: treated_share(scored.allocation, ratio), late: 1.0 }
            }
        });
        let whole = Summary { score: slope * information, information, fitted, split, ..seen };
        let after_delay = protocol.design.effect_delay.as_ref().map(|delay| delay.inferred(scored, &whole));
        Ok(Summary { after_delay, ..whole })
    }

    fn roster(&self, protocol: &Protocol) -> Result<Roster> {
        let Some(enrolled) = self.enrolled else { return Ok(Roster::default()) };
        require!(
            protocol.design.accrual.is_some(),
            "--enrolled needs the plan's enrolment; add trial.accrual, or leave it out"
        );
        require!(
            self.elapsed.or(self.readout).is_some(),
            "give --elapsed too: the periods that it took to enrol {enrolled}"
        );
        require!(
            (self.known()..=MOST).contains(&enrolled),
            "--enrolled counts every subject who has started, so it must be from the {} to {MOST}",
            count(self.known(), protocol.design.noun())
        );
        Ok(Roster { enrolled: Some(enrolled), ..Roster::default() })
    }

    fn held(&self, protocol: &Protocol) -> Result<Held> {
        let (design, known) = (&protocol.design, self.known());
        let Some(looks) = &self.looks else {
            return Ok(design.held_as_planned(known));
        };
        require!(
            looks.len() <= design.looks.len(),
            "the plan has {}, and --look is given {}",
            count(design.looks.len(), "look"),
            count(looks.len(), "time")
        );
        require!(
            looks.first() != Some(&0) && looks.is_sorted_by(|a, b| a < b),
            "give each --look the count at which it was held, from the first look to the last"
        );
        let last = looks.last().copied().unwrap_or(0);
        require!(
            last <= known,
            "a look cannot have been held at {last}, with {} known",
            count(known, design.noun())
        );
        require!(last < design.outcomes(), "a look at {last} would be the final analysis; leave it out");
        Ok(looks.iter().copied().collect())
    }

    fn site(&self, firm: &Firm) -> Result<Site> {
        let mut site = Site::default();
        for (name, &built) in &self.built {
            let project = firm.project_named(name)?;
            let periods = firm.projects[project].periods();
            require!(built <= periods, "{} needs only {periods} periods of work, not {built}", quoted(name));
            site.built[project] = built;
        }
        site.active = self.active.as_deref().map(|name| firm.project_named(name)).transpose()?;
        let mut begun = (0..MAX_PROJECTS).filter(|&project| site.built[project] > 0);
        site.last = site.active.or(begun.next().filter(|_| begun.next().is_none()));

        Ok(site)
    }
}
