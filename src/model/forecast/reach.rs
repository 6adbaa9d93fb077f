//! How far a roster's data reach, and whether enrolment has closed. Times are in days since 1970.

use super::roster::Roster;
use super::visits::last_day;
use crate::model::accrual::{Accrual, Enrolment, Wait};
use crate::model::survival::FollowUp;

/// The share of the places from which a trial counts as full.
pub const NEARLY_FULL: f64 = 0.98;

pub struct Reach {
    pub cut_off: f64,
    /// The cut-off is only when the latest outcomes were due. Outcomes cannot tell an old export from a long wait.
    pub is_inferred: bool,
    /// From which the plan's time runs.
    pub first_start: f64,
    /// In order.
    pub starts: Vec<f64>,
    /// Those of them with no start too.
    pub subjects: u32,
    pub has_closed: bool,
}

impl Roster {
    /// The subjects enrolled, unless it seems that only those with a result are listed.
    pub(super) fn enrolment(&self, plan: &Accrual, known: u32) -> Option<u32> {
        let enrolled = self.enrolled?.max(known);
        let overdue =
            self.last_due().map_or(0, |last| self.waiting.iter().filter(|&&start| start <= last).count());
        let awaits_some = (enrolled - known) as usize > overdue;
        let is_full = f64::from(enrolled) >= NEARLY_FULL * f64::from(plan.enrolment.subjects);
        (is_full || known == 0 || awaits_some).then_some(enrolled)
    }

    /// The start that best divides those who have an outcome from those who wait for one.
    fn last_due(&self) -> Option<f64> {
        let finished = self.finished.iter().map(|&start| (start, 1));
        let mut subjects: Vec<(f64, i64)> =
            finished.chain(self.waiting.iter().map(|&start| (start, -1))).collect();
        subjects.sort_by(|a, b| a.0.total_cmp(&b.0));
        let leads = subjects.iter().scan(0, |lead, &(start, more)| {
            *lead += more;
            Some((start, *lead))
        });
        leads.filter(|&(_, lead)| lead > 0).max_by_key(|&(_, lead)| lead).map(|(start, _)| start)
    }

    /// `None` if the subjects are not all listed, or most lack a start. The plan starts on the day `opens`, a
    /// `period` is in days, and no date past `latest` is believed.
    pub fn reach(&self, plan: &Accrual, known: u32, [opens, period, latest]: [f64; 3]) -> Option<Reach> {
        let enrolled = self.enrolment(plan, known).filter(|_| period >= 1.0)?;
        let timed = self.times.iter().filter_map(|subject| subject.start);
        let mut starts: Vec<f64> = timed.chain(self.waiting.iter().chain(&self.finished).copied()).collect();
        starts.sort_by(f64::total_cmp);
        if 2 * starts.len() <= enrolled as usize {
            return None;
        }
        // Subjects may be randomised after the day to which follow-up runs. They are then still to come.
        let ends = self.times.iter().filter_map(FollowUp::end);
        let has_follow_up = self.times.iter().any(|subject| !subject.has_event);
        let (seen, _) = last_day(ends.chain(starts.iter().copied().filter(|_| !has_follow_up)), latest)?;
        let ahead =
            if has_follow_up { self.waiting.iter().filter(|&&start| start > seen).count() } else { 0 };
        starts.truncate(starts.len().saturating_sub(ahead).max(1));

        // A few starts before the plan's are taken as mistyped.
        let is_early = starts[starts.len() / 20] < opens;
        let first_start = if is_early { starts[starts.len() / 100] } else { starts[0].max(opens) };
        let due = match plan.wait {
            Wait::FollowUp(periods) => self.last_due().map(|start| (start + periods * period).min(latest)),
            Wait::Event { .. } => None,
        };
        // Outcomes' own dates settle it, unless they are too early to be those of the outcomes.
        let dated = last_day(self.outcome_days.iter().copied(), latest).filter(|&(day, dated)| {
            2 * dated > self.finished.len() && due.is_some_and(|due| day > due - 60.0)
        });
        let (seen, due) = dated.map_or((seen, due), |(day, _)| (seen.max(day), None));
        let (subjects, last) = (enrolled - ahead as u32, due.map_or(seen, |due| due.max(seen)));
        let has_closed = subjects >= plan.enrolment.subjects
            || has_stopped(&plan.enrolment, &starts, [first_start, last], period);
        let is_inferred = has_closed && last > seen;
        Some(Reach {
            cut_off: if is_inferred { last } else { seen },
            is_inferred,
            first_start,
            starts,
            subjects,
            has_closed,
        })
    }
}

/// Whether three months have passed with no start, in which the plan's rates and the pace until then would have given ten.
fn has_stopped(plan: &Enrolment, starts: &[f64], [first, cut_off]: [f64; 2], period: f64) -> bool {
    let seen = starts.partition_point(|&start| start <= cut_off);
    let Some(&last) = starts[..seen].last() else { return false };
    // A start just before a planned pause must not make the pause look like a stop.
    let [until_then, until_later, until_now] =
        [last, last + 30.0, cut_off].map(|day| plan.effort((day - first).max(0.0) / period));
    cut_off - last > 90.0 && (until_now - until_later) * seen as f64 > 10.0 * until_then
}
