//! One gate's verdict and its date, from what has been reported of it, of its members and of later gates.

use std::collections::BTreeMap;

use super::gate::{Gate, Member, Verdicts};
use crate::error::{Result, require};
use crate::model::Chance;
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

pub struct ReportedGate<'a> {
    pub gate: &'a Gate,
    pub place: usize,
    pub opened: i64,
    pub today: i64,
    pub news: &'a GateNews,
}

impl ReportedGate<'_> {
    /// Its members' verdicts, and its own.
    pub fn verdicts(&self) -> Result<(Verdicts, Option<GateEnd>)> {
        let (gate, whole) = (self.gate, self.news.get(&(self.place, None)));
        let ended = (0..gate.members.len()).map(|member| self.member(member)).collect::<Result<Vec<_>>>()?;
        let known: Verdicts = std::array::from_fn(|member| Some((*ended.get(member)?)?.passed));
        // News of a later gate means that this one has passed.
        let implied = self.news.keys().any(|key| key.0 > self.place).then_some(true);
        let said = [whole.map(|news| news.0), implied, gate.verdict(&known)];
        let Some(passed) = said.into_iter().flatten().next() else { return Ok((known, None)) };
        let (name, verb) = (quoted(&gate.name), if passed { "passed" } else { "failed" });
        require!(!said.contains(&Some(!passed)), "{name} cannot have {verb}, given what else is known of it");
        let Some(date) = whole.and_then(|news| news.1) else {
            return Ok((known, self.by_members(passed, &ended)));
        };
        let members = self.news.iter().filter(|(key, news)| key.0 == self.place && news.0 == passed);
        let fits = |theirs: i64| if passed == gate.decisive() { theirs >= date } else { theirs <= date };
        require!(
            members.filter_map(|(_, news)| news.1).all(fits),
            "{name} cannot have {verb} after {date} periods, given its members' dates"
        );
        Ok((known, Some(self.given(&gate.name, passed, date)?)))
    }

    /// The end of the member that settled it. One with no verdict of its own is taken to have kept to the file.
    fn by_members(&self, passed: bool, ended: &[Option<GateEnd>]) -> Option<GateEnd> {
        let known = ended.iter().flatten().copied().filter(|end| end.passed == passed);
        let running = self.gate.members.iter().zip(ended).filter(|(_, end)| end.is_none());
        let supposed = running.map(|(member, _)| self.expected(member, passed));
        match passed == self.gate.decisive() {
            true => {
                known.min_by_key(|end| end.date).or(supposed.max_by_key(|end| (!end.is_unplanned, end.date)))
            }
            false => known.chain(supposed).max_by_key(|end| end.date),
        }
    }

    fn member(&self, place: usize) -> Result<Option<GateEnd>> {
        let member = &self.gate.members[place];
        if let Some(&(passed, date)) = self.news.get(&(self.place, Some(place))) {
            return date
                .map_or(Ok(self.expected(member, passed)), |date| self.given(&member.name, passed, date))
                .map(Some);
        }
        // A verdict that was never in doubt needs no report. A monitored trial's result is one of these.
        let (chance, last) = (member.ends.chance(), member.ends.dates(self.opened).next_back());
        let is_over =
            (chance.pass == 0.0 || chance.fail == 0.0) && last.is_some_and(|(date, _)| date <= self.today);
        Ok(is_over.then(|| self.expected(member, chance.fail == 0.0)))
    }

    fn given(&self, name: &str, passed: bool, date: i64) -> Result<GateEnd> {
        let &Self { opened, today, .. } = self;
        require!(
            (opened..=today).contains(&date),
            "{} cannot have ended after {date} periods: it opened after {opened}, and --elapsed is {today}",
            quoted(name)
        );
        Ok(GateEnd { passed, date, is_unplanned: false })
    }

    /// At the latest of the file's dates that the news allows; or if it allows none, as late as it does.
    fn expected(&self, Member { ends, .. }: &Member, passed: bool) -> GateEnd {
        let later = self.news.iter().filter(|(key, _)| key.0 > self.place || **key == (self.place, None));
        let latest = later.filter_map(|(_, news)| news.1).fold(self.today, i64::min).max(self.opened);
        let share = |chance: Chance| if passed { chance.pass } else { chance.fail };
        let possible = ends
            .dates(self.opened)
            .filter(|&(date, tail)| share(tail) > share(ends.after(self.opened, date)));
        let planned = possible.map(|(date, _)| date).filter(|&date| date <= latest).max();
        GateEnd { passed, date: planned.unwrap_or(latest), is_unplanned: planned.is_none() }
    }
}
