//! The subjects' own data, as a statistician would first tabulate them.

use chrono::NaiveDate;
use serde::Serialize;

use super::continuous::Continuous;
use super::date_notes::{self, SLACK};
use super::page::{Page, PageTable};
use super::words::{ARMS, estimate, or_dash, some_of};
use crate::model::score::Scored;
use crate::model::survival::{Cox, FollowUp, KaplanMeier, LogRank, RiskSets};
use crate::model::{Data, Design, Protocol, cut_off, lost};
use crate::subjects::Value;
use crate::text::count;
use crate::time::{MONTH, Time, date_of, day_number};
use crate::trial::TrialState;

/// At most one is there, by the endpoint.
#[derive(Debug, Default, Serialize)]
pub struct Subjects {
    survival: Option<Survival>,
    continuous: Option<Continuous>,
    #[serde(skip)]
    pub cautions: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Survival {
    #[serde(flatten)]
    all: Group,
    /// The day to which the data run, if the subjects have starts.
    cut_off: Option<NaiveDate>,
    /// The censored subjects who went silent long before it.
    lost: Option<usize>,
    /// The pooled view has none.
    #[serde(flatten)]
    by_arm: Option<Comparison>,
}

#[derive(Debug, Serialize)]
struct Group {
    subjects: usize,
    events: usize,
    median_days: Option<f64>,
}

#[derive(Debug, Serialize)]
struct Comparison {
    /// Treatment, then control.
    arms: [Group; 2],
    strata: usize,
    plain: LogRankTest,
    stratified: Option<LogRankTest>,
}

/// Of no difference between the arms, whatever the plan's margin. Score and z are positive where treatment does better.
#[derive(Debug, Serialize)]
struct LogRankTest {
    #[serde(flatten)]
    log_rank: LogRank,
    z: Option<f64>,
    cox: Option<Cox>,
}

impl Group {
    fn new(subjects: impl Iterator<Item = FollowUp> + Clone) -> Self {
        Self {
            subjects: subjects.clone().count(),
            events: subjects.clone().filter(|subject| subject.has_event).count(),
            median_days: KaplanMeier::new(subjects).median(),
        }
    }

    fn row(&self, name: &str) -> Vec<String> {
        let median =
            self.median_days.map_or("not reached".into(), |days| format!("{:.1} months", days / MONTH));
        vec![name.into(), self.subjects.to_string(), self.events.to_string(), median]
    }
}

impl LogRankTest {
    fn new(sets: RiskSets, design: &Design) -> Self {
        let LogRank { score: spared, variance } = sets.log_rank();
        // Negating would turn a score of 0 into -0.
        let score = if design.has_good_event() { 0.0 - spared } else { spared };
        Self {
            log_rank: LogRank { score, variance },
            z: (variance > 0.0).then(|| score / variance.sqrt()),
            cox: sets.cox(),
        }
    }

    fn row(&self, name: String, scored: &Scored) -> Vec<String> {
        let interval = |cox: Cox| format!("{} to {}", estimate(scored, cox.low), estimate(scored, cox.high));
        let ratio = or_dash(self.cox, |cox| estimate(scored, cox.hazard_ratio));
        vec![name, or_dash(self.z, |z| format!("{z:.3}")), ratio, or_dash(self.cox, interval)]
    }
}

impl Survival {
    fn new(subjects: &[FollowUp], design: &Design, cut_off: Option<f64>) -> Self {
        let all = || subjects.iter().copied();
        let strata = all().map(|subject| subject.stratum).collect::<std::collections::HashSet<_>>();
        let by_arm = (!design.is_pooled).then(|| Comparison {
            arms: [false, true]
                .map(|is_control| Group::new(all().filter(move |it| it.is_control == is_control))),
            strata: strata.len(),
            plain: LogRankTest::new(RiskSets::plain(all()), design),
            stratified: strata
                .iter()
                .any(|&stratum| stratum != 0)
                .then(|| LogRankTest::new(RiskSets::stratified(all()), design)),
        });
        Self {
            all: Group::new(all()),
            cut_off: cut_off.and_then(date_of),
            lost: cut_off.map(|day| lost(subjects, day)),
            by_arm,
        }
    }

    fn cautions(&self, state: &TrialState, now: Time) -> Vec<String> {
        let mut cautions = Vec::new();
        if let Some(by_arm) = self.by_arm.as_ref().filter(|_| self.all.events > 0) {
            let test = by_arm.stratified.as_ref().unwrap_or(&by_arm.plain);
            cautions.extend((test.cox.is_none() && test.z.is_some()).then(|| {
                "One arm has had no event while the other was at risk, so Cox's hazard ratio does not exist yet. \
                 The one shown is from the score, which the advice rests on in any case. With no margin, it is Peto's."
                    .into()
            }));
            cautions.extend((by_arm.strata > 20.max(self.all.subjects / 5)).then(|| {
                format!("There are {} strata, which leaves few subjects to compare in each. Check `columns.stratum`.", by_arm.strata)
            }));
        }
        cautions.extend((self.all.events >= 20 && self.all.events == self.all.subjects).then(|| {
            "Every subject has had its event. If others are still followed, the exports must list them too, or the test is biased.".into()
        }));
        let is_ahead =
            |value: &Value| value.follow_up().and_then(|it| it.end()) > Some(day_number(now) + SLACK);
        let ahead: Vec<&str> = state
            .ledger
            .subjects()
            .filter(|(_, value)| value.as_ref().is_some_and(is_ahead))
            .map(|(id, _)| id)
            .collect();
        cautions.extend(some_of(&ahead).map(|who| {
            format!("The start and the time of {who} add up to a day in the future. Check those rows, `time_unit` and `columns.start`.")
        }));
        cautions
    }
}

impl Subjects {
    pub fn new(protocol: &Protocol, state: &TrialState, now: Time) -> Self {
        let mut subjects = Self::tabulated(protocol, state, now);
        subjects.cautions.extend(date_notes::of_subjects(protocol, state, now));
        subjects
    }

    fn tabulated(protocol: &Protocol, state: &TrialState, now: Time) -> Self {
        match (protocol.design.data, protocol.design.scored()) {
            (Data::Times, _) => {
                let subjects = state.ledger.follow_ups();
                let cut_off = cut_off(&subjects, day_number(now) + SLACK);
                let survival = Survival::new(&subjects, &protocol.design, cut_off);
                Self { cautions: survival.cautions(state, now), survival: Some(survival), continuous: None }
            }
            (Data::Values, Some(scored)) if !protocol.design.is_pooled => {
                let continuous = Continuous::new(&protocol.design, scored, state);
                Self { cautions: continuous.cautions.clone(), continuous: Some(continuous), survival: None }
            }
            _ => Self::default(),
        }
    }

    pub fn write(&self, page: &mut Page, protocol: &Protocol) {
        let Some(scored) = protocol.design.scored() else { return };
        if let Some(Survival { all, cut_off, lost, by_arm }) =
            self.survival.as_ref().filter(|it| it.all.subjects > 0)
        {
            let rows = match by_arm {
                Some(by_arm) => by_arm.arms.iter().zip(ARMS).map(|(arm, name)| arm.row(name)).collect(),
                None => vec![all.row("Both, pooled")],
            };
            page.table(PageTable::new(&["Arm", "Subjects", "Events", "Median time"], rows));
            // With a margin, the advice rests on another z.
            let (advised, z) = if scored.margin == 1.0 {
                (", as advised on", "Log-rank z")
            } else {
                ("", "Log-rank z, no margin")
            };
            let tests = by_arm.iter().filter(|_| all.events > 0).flat_map(
                |Comparison { strata, plain, stratified, .. }| {
                    let stratified = stratified
                        .as_ref()
                        .map(|test| test.row(format!("stratified ({strata}){advised}"), scored));
                    stratified.into_iter().chain([plain.row("unstratified".into(), scored)])
                },
            );
            page.table(PageTable::new(&["Analysis", z, "Cox hazard ratio", "95% interval"], tests));
            page.paragraph(cut_off.zip(*lost).map_or(String::new(), |(date, lost)| {
                format!("The data run to {date}, with {} taken as lost to follow-up.", count(lost, "subject"))
            }));
        }
        self.continuous.iter().for_each(|continuous| continuous.write(page, scored));
    }
}
