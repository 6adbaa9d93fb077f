//! What a person reports.

use super::Round;
use super::look::{LookCheck, LookReport};
use super::ruling::{OutcomeReport, Ruled, Rulings};
use crate::error::{Result, require};
use crate::subjects::Problems;
use crate::text::quoted;
use crate::time::{Time, show};
use crate::trial::construction::{Report, Work};
use crate::trial::log_events::{Accepted, Dismissed, Entry, Event, LookVerdict};

#[derive(Clone, Debug)]
pub enum Record {
    Work(Work),
    Outcome(OutcomeReport),
    Retract {
        subject: String,
    },
    Look(LookReport),
    /// `None` applies the success rule to the outcomes that there are.
    Readout {
        passed: Option<bool>,
    },
    Approval {
        approved: bool,
    },
    Reopen,
    /// Closes a late trial's past periods on the data that there are.
    Join,
    /// Closes a period of regulatory review on the outcome clock, where no outcome can.
    Period,
    Accept {
        file: Option<String>,
        same_subjects: bool,
    },
    Dismiss,
}

impl Round<'_> {
    /// Records what `actor` reports as having happened `when`, or now.
    pub fn record(
        &mut self,
        record: Record,
        when: Option<Time>,
        reason: Option<String>,
        actor: &str,
    ) -> Result<()> {
        let happened = when.unwrap_or(self.now);
        require!(
            happened <= self.now,
            "{} is in the future; record things once they have happened",
            show(happened)
        );
        // A trial that is being joined leaves its past periods for the first exports to fill.
        let mut is_joining = self.state().is_joining(&self.plan.protocol, self.now);
        let is_join = matches!(record, Record::Join);
        require!(
            is_joining || !is_join,
            "the trial does not wait to be joined; `trialwatch run` keeps its clock"
        );
        let is_an_end = match record {
            Record::Look(report) => matches!(report.verdict, LookVerdict::Efficacy | LookVerdict::Futility),
            _ => matches!(record, Record::Readout { .. } | Record::Approval { .. }),
        };
        if is_joining && (is_join || is_an_end) {
            self.join(Some(actor));
            is_joining = false;
        }
        if !is_joining {
            self.catch_up();
        }
        if !is_joining && matches!(record, Record::Work(_)) {
            self.resume_until(happened);
        }
        let period = match (self.plan.protocol.schedule.calendar, when) {
            (Some(calendar), _) if is_joining => calendar.period_at(happened),
            (_, Some(when)) => self.state().periods.closes.partition_point(|close| close.at <= when) as u32,
            (_, None) => self.state().elapsed(),
        };
        for event in self.events_for(record, period, when, reason, actor)? {
            self.push(Entry { event, happened, source: actor.into() });
        }
        // A ruling may have been the last mend that the outcome clock waited for.
        if is_joining && !self.state().is_joining(&self.plan.protocol, self.now) {
            self.join(None);
            is_joining = false;
        }
        if !is_joining {
            self.catch_up();
            self.advise();
        }
        Ok(())
    }

    fn events_for(
        &mut self,
        record: Record,
        period: u32,
        when: Option<Time>,
        reason: Option<String>,
        actor: &str,
    ) -> Result<Vec<Event>> {
        let event = match record {
            Record::Work(work) => {
                self.check_work(&work, period)?;
                Event::Construction(Report { period, work, reason })
            }
            Record::Outcome(report) => return self.rule(|rulings| rulings.outcome(report, reason)),
            Record::Retract { subject } => return self.rule(|rulings| rulings.retraction(&subject, reason)),
            Record::Look(report) => {
                let check = LookCheck { state: self.state, plan: &self.plan, clock: self.clock() };
                return check.events(report, period, when, reason);
            }
            Record::Readout { passed } => Event::Readout(self.readout(passed, period, when, reason)?),
            Record::Approval { approved } => Event::Approval(self.approval(approved, period, when, reason)?),
            Record::Reopen => Event::Reopened(self.reopened(reason)?),
            Record::Period => {
                self.close_review_period(actor)?;
                return Ok(Vec::new());
            }
            Record::Join => return Ok(Vec::new()),
            Record::Accept { file, same_subjects } => {
                return acceptances(&self.state.problems, file.as_deref(), same_subjects, reason);
            }
            Record::Dismiss => {
                require!(
                    self.state().problems.iter().any(|problem| problem.kind.can_be_dismissed()),
                    "there is no rejected row or doubt to dismiss"
                );
                Event::Dismissed(Dismissed { rows: self.state().problems.rejected_rows(), reason })
            }
        };
        Ok(vec![event])
    }

    fn rule(&mut self, decide: impl FnOnce(&Rulings) -> Result<Ruled>) -> Result<Vec<Event>> {
        let (ledger, problems, design) =
            (&self.state.ledger, &self.state.problems, &self.plan.protocol.design);
        let Ruled { ended, event } =
            decide(&Rulings { ledger, problems, design, today: self.now.date_naive() })?;
        self.replace_problems(|problem| ended.contains(problem), []);
        Ok(event.into_iter().collect())
    }

    fn check_work(&self, work: &Work, period: u32) -> Result<()> {
        require!(
            !self.follows_advice || work.is_progress(),
            "this trial takes its advice as done; set construction = \"reported\" to report building yourself"
        );
        let Some(name) = work.project() else { return Ok(()) };
        let project = self.plan.firm.project_named(name)?;
        let periods = self.plan.firm.projects[project].periods();
        if let Work::Progress { built, .. } = work {
            require!(*built <= periods, "{} needs only {periods} periods of work, not {built}", quoted(name));
        } else {
            let site = self.state().construction.during(&self.plan.firm, period);
            require!(
                site.work_left(&self.plan.firm, project) > 0,
                "{} is finished; if not, record its progress first",
                quoted(name)
            );
        }
        Ok(())
    }
}

fn acceptances(
    problems: &Problems,
    file: Option<&str>,
    same_subjects: bool,
    reason: Option<String>,
) -> Result<Vec<Event>> {
    let named = |held: &str| file.is_none_or(|file| std::path::Path::new(held).ends_with(file));
    let held =
        problems.iter().filter(|problem| named(&problem.file) && (!same_subjects || problem.is_of_new_ids()));
    let accepted = held.filter_map(|held| {
        Some(Accepted {
            file: held.file.clone(),
            sha256: held.sha256.clone()?,
            same_subjects,
            reason: reason.clone(),
        })
    });
    let events: Vec<Event> = accepted.map(Event::Accepted).collect();
    let what = if same_subjects { "no file with new ids" } else { "nothing" };
    let of_it = file.map(|file| format!(" for {}", quoted(file))).unwrap_or_default();
    require!(!events.is_empty(), "{what} waits to be accepted{of_it}; `trialwatch status` lists what does");
    Ok(events)
}
