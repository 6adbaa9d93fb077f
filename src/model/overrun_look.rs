//! A look in successes that is still due when more outcomes have come than it sees.

use super::belief::Counts;
use super::first_outcomes::FirstOutcomes;
use super::looks::{Bound, Look};
use super::position::Position;
use super::protocol::Protocol;

impl Position {
    /// Outcomes that add to a historical control's rate are counted, but are no successes of the drug.
    fn for_a_look(&self) -> Counts {
        Counts::new(self.counts[0].successes, self.known() - self.counts[0].successes)
    }

    /// The look that is due, if its bounds are in successes and more outcomes have come than it sees.
    pub fn overrun_look<'p>(&self, protocol: &'p Protocol) -> Option<&'p Look> {
        let look = &protocol.design.looks[self.look_due(protocol)?];
        (look.is_in_successes() && look.at < self.known()).then_some(look)
    }

    /// Such a look with what it sees, unless the view is pooled.
    pub fn seen_by_due_look<'p>(&self, protocol: &'p Protocol) -> Option<(&'p Look, FirstOutcomes)> {
        let look = self.overrun_look(protocol).filter(|_| protocol.design.counted().is_some())?;
        let all = self.for_a_look();
        let fits = |first: &FirstOutcomes| {
            let used = first.candidates;
            first.at == look.at && used.successes <= all.successes && used.failures <= all.failures
        };
        let unordered = || FirstOutcomes::among(look, &[all], Counts::default());
        Some((look, self.first_outcomes.filter(fits).or_else(unordered)?))
    }

    /// The same look with its bounds raised by the later successes, so that all the outcomes give its verdict.
    pub fn due_look_on_all(&self, protocol: &Protocol) -> Option<Look> {
        let (look, first) = self.seen_by_due_look(protocol)?;
        let later = self.counts[0].successes - first.successes;
        let raised = |bound: Bound| match bound {
            Bound::Successes(successes) => Bound::Successes(successes + later),
            Bound::Z(_) => bound,
        };
        Some(Look { efficacy: look.efficacy.map(raised), futility: look.futility.map(raised), ..*look })
    }

    /// What a look to come would see, were these outcomes followed by a `run` on treatment.
    pub fn seen_after(&self, protocol: &Protocol, look: &Look, run: Counts) -> Option<FirstOutcomes> {
        let settled = self.seen_by_due_look(protocol).map(|(_, first)| first).filter(|it| it.at == look.at);
        settled.or_else(|| FirstOutcomes::among(look, &[self.for_a_look(), run], Counts::default()))
    }

    /// The longest run of `each` that can be supposed, if a look in successes would stop the trial during it.
    /// A longer one would reach the next test, and so take that look to have said to go on.
    pub fn longest_run(&self, protocol: &Protocol, each: Counts) -> Option<u32> {
        let (tests, over) = (self.tests(protocol), protocol.design.looks_over(&self.held, self.known()));
        tests[over..].windows(2).filter(|pair| pair[0].is_in_successes()).find_map(|pair| {
            let length = pair[1].at.saturating_sub(self.known() + 1);
            let run = Counts::new(each.successes * length, each.failures * length);
            self.seen_after(protocol, &pair[0], run)?.verdict.map(|_| length)
        })
    }
}
