//! One gate's verdict and its date, from what has been reported of it, of its members and of later gates.
//!
//! A date that was given is a fact. Any other is the latest that keeps every reported verdict on one of the
//! file's dates.

use std::collections::{BTreeMap, BTreeSet};

use super::gate::{Gate, Verdicts};
use crate::error::{Result, require};
use crate::text::quoted;

/// Reported verdicts, with their dates if those were given. The key is the gate's place, and the
/// member's unless the verdict is the whole gate's.
pub type GateNews = BTreeMap<(usize, Option<usize>), (bool, Option<i64>)>;

#[derive(Clone, Copy)]
pub struct GateEnd {
    pub passed: bool,
    pub date: i64,
    /// No date was given, and the file has none so early.
    pub is_unplanned: bool,
}

#[derive(Clone, Copy)]
pub struct ReportedGate<'a> {
    pub gates: &'a [Gate],
    pub place: usize,
    pub opened: i64,
    pub today: i64,
    pub news: &'a GateNews,
}

impl ReportedGate<'_> {
    /// Its members' verdicts, and its own.
    pub fn verdicts(&self) -> Result<(Verdicts, Option<GateEnd>)> {
        let (gate, known) = (self.gate(), self.known());
        for (place, member) in gate.members.iter().enumerate() {
            self.check_given(&member.name, Some(place))?;
        }
        self.check_given(&gate.name, None)?;
        let end = self.verdict(&known)?.map(|passed| self.end(&known, passed)).transpose()?;
        Ok((known, end))
    }

    fn gate(&self) -> &Gate {
        &self.gates[self.place]
    }

    fn given(&self, member: Option<usize>) -> Option<i64> {
        self.news.get(&(self.place, member))?.1
    }

    fn check_given(&self, name: &str, member: Option<usize>) -> Result<()> {
        let &Self { opened, today, .. } = self;
        let Some(date) = self.given(member) else { return Ok(()) };
        require!(
            (opened..=today).contains(&date),
            "{} cannot have ended after {date} periods: it opened after {opened}, and --elapsed is {today}",
            quoted(name)
        );
        Ok(())
    }

    fn known(&self) -> Verdicts {
        std::array::from_fn(|place| {
            let ends = &self.gate().members.get(place)?.ends;
            let reported = self.news.get(&(self.place, Some(place))).map(|news| news.0);
            // A verdict that was never in doubt needs no report. A monitored trial's result is one of these.
            let (chance, (last, _)) = (ends.chance(), ends.dates(self.opened).next_back()?);
            let is_over = (chance.pass == 0.0 || chance.fail == 0.0) && last <= self.today;
            reported.or(is_over.then_some(chance.fail == 0.0))
        })
    }

    fn verdict(&self, known: &Verdicts) -> Result<Option<bool>> {
        // News of a later gate means that this one has passed.
        let implied = self.news.keys().any(|key| key.0 > self.place).then_some(true);
        let said =
            [self.news.get(&(self.place, None)).map(|news| news.0), implied, self.gate().verdict(known)];
        let Some(passed) = said.into_iter().flatten().next() else { return Ok(None) };
        require!(
            !said.contains(&Some(!passed)),
            "{}, given what else is known of it",
            self.cannot_have(passed)
        );
        Ok(Some(passed))
    }

    fn cannot_have(&self, passed: bool) -> String {
        format!("{} cannot have {}", quoted(&self.gate().name), if passed { "passed" } else { "failed" })
    }

    fn end(&self, known: &Verdicts, passed: bool) -> Result<GateEnd> {
        let (first, last) = self.bounds(known, passed);
        if let Some(date) = self.given(None) {
            require!(
                (first..=last).contains(&date),
                "{} after {date} periods, given its members' dates; correct one, or leave out the group's",
                self.cannot_have(passed)
            );
            return Ok(GateEnd { passed, date, is_unplanned: false });
        }
        let later = self.news.iter().filter(|(key, _)| key.0 > self.place).filter_map(|(_, news)| news.1);
        let last = later.fold(last, i64::min).max(first);
        let (dates, mut tried) = (self.planned(known, passed), BTreeSet::new());
        let latest_first = || dates.range(..=last).rev().copied();
        let planned = latest_first().find(|&date| self.rest_fits(date, &mut tried)).or(latest_first().next());
        Ok(GateEnd { passed, date: planned.unwrap_or(last), is_unplanned: planned.is_none() })
    }

    /// The first and last dates that its members' given dates leave it, whatever the file says.
    fn bounds(&self, known: &Verdicts, passed: bool) -> (i64, i64) {
        let settle = if passed == self.gate().decisive() { i64::min } else { i64::max };
        let members = (0..self.gate().members.len()).filter(|&member| known[member] != Some(!passed));
        let open = (self.opened, self.today);
        let spans = members.map(|member| self.given(Some(member)).map_or(open, |date| (date, date)));
        spans.reduce(|a, b| (settle(a.0, b.0), settle(a.1, b.1))).unwrap_or(open)
    }

    /// The dates so far at which it can have ended so, if each member with no given date kept to the file.
    fn planned(&self, known: &Verdicts, passed: bool) -> BTreeSet<i64> {
        let dates_of = |verdict: Option<bool>| -> Vec<Vec<i64>> {
            let members = (0..self.gate().members.len()).filter(|&member| known[member] == verdict);
            let dates =
                |member| self.given(Some(member)).map_or_else(|| self.in_file(member, passed), |it| vec![it]);
            members.map(dates).collect()
        };
        let (ended, running) = (dates_of(Some(passed)), dates_of(None));
        if passed != self.gate().decisive() {
            // It waits for every member.
            let members = [ended, running].concat();
            let first = members.iter().map(|dates| dates.first().copied().unwrap_or(i64::MAX)).max();
            return members.concat().into_iter().filter(|&date| Some(date) >= first).collect();
        }
        // The first member to end so settles it. One that is known to have done so is taken to be that one.
        let last = ended.iter().filter_map(|dates| dates.last().copied()).fold(self.today, i64::min);
        let members = if ended.is_empty() { running } else { ended };
        members.concat().into_iter().filter(|&date| date <= last).collect()
    }

    /// The file's dates so far for a member's verdict, in order.
    fn in_file(&self, member: usize, passed: bool) -> Vec<i64> {
        let dates = self.gate().members[member].ends.dates_of(self.opened, passed);
        dates.filter(|&date| date <= self.today).collect()
    }

    /// Whether every later verdict can fall on one of the file's dates, if this gate passed at `date`.
    fn rest_fits(&self, date: i64, tried: &mut BTreeSet<(usize, i64)>) -> bool {
        let next = Self { place: self.place + 1, opened: date, ..*self };
        let is_last_news = self.news.keys().all(|key| key.0 <= self.place);
        is_last_news || (tried.insert((next.place, date)) && next.fits(tried))
    }

    /// The same for its own verdicts and the later ones. What was `tried` before did not fit.
    fn fits(&self, tried: &mut BTreeSet<(usize, i64)>) -> bool {
        let known = self.known();
        let agrees = |member: Option<usize>, date: i64| self.given(member).is_none_or(|given| given == date);
        for (member, verdict) in known.into_iter().enumerate() {
            let Some(passed) = verdict else { continue };
            if !self.in_file(member, passed).into_iter().any(|date| agrees(Some(member), date)) {
                return false;
            }
        }
        match self.verdict(&known) {
            Ok(Some(passed)) => self
                .planned(&known, passed)
                .into_iter()
                .any(|date| agrees(None, date) && self.rest_fits(date, tried)),
            Ok(None) => true,
            Err(_) => false,
        }
    }
}
