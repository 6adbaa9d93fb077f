//! Two arms' times to an event: the log-rank test, Cox's hazard ratio and Kaplan and Meier's curve.
//!
//! All three rest on the risk sets: for each time at which an event falls, who was still followed.
//! Ties in Cox's likelihood are Efron's (1977), as in R's `coxph`.

use serde::Serialize;

/// One subject, from its start to its event or to when it was last seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FollowUp {
    pub days: f64,
    pub has_event: bool,
    pub is_control: bool,
    pub stratum: u32,
    /// In days since 1970.
    pub start: Option<f64>,
}

impl FollowUp {
    pub fn end(&self) -> Option<f64> {
        Some(self.start? + self.days)
    }

    /// What was known of it before a day opened, if it had started.
    pub fn before(self, day: f64) -> Option<Self> {
        let open = Some(day - self.start?).filter(|&open| open > 0.0)?;
        Some(if self.days >= open { Self { days: open, has_event: false, ..self } } else { self })
    }
}

/// Treatment, then control.
#[derive(Clone, Copy)]
struct RiskSet {
    days: f64,
    at_risk: [f64; 2],
    events: [f64; 2],
}

/// In order of time within each stratum.
pub struct RiskSets(Vec<RiskSet>);

/// Treatment's expected events less its observed ones, and the variance of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct LogRank {
    pub score: f64,
    pub variance: f64,
}

/// A hazard ratio of treatment to control, with Wald's 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Cox {
    pub hazard_ratio: f64,
    pub low: f64,
    pub high: f64,
}

impl RiskSets {
    pub fn stratified(subjects: impl IntoIterator<Item = FollowUp>) -> Self {
        let mut subjects: Vec<FollowUp> = subjects.into_iter().collect();
        subjects.sort_unstable_by(|a, b| a.stratum.cmp(&b.stratum).then(a.days.total_cmp(&b.days)));
        let mut sets = Vec::new();
        for stratum in subjects.chunk_by(|a, b| a.stratum == b.stratum) {
            let mut at_risk = by_arm(stratum.iter());
            for tied in stratum.chunk_by(|a, b| a.days == b.days) {
                let (events, leaving) = (by_arm(tied.iter().filter(|it| it.has_event)), by_arm(tied.iter()));
                sets.extend((events != [0.0; 2]).then_some(RiskSet { days: tied[0].days, at_risk, events }));
                at_risk = [0, 1].map(|arm| at_risk[arm] - leaving[arm]);
            }
        }
        Self(sets)
    }

    pub fn plain(subjects: impl IntoIterator<Item = FollowUp>) -> Self {
        Self::stratified(subjects.into_iter().map(|subject| FollowUp { stratum: 0, ..subject }))
    }

    /// Those up to so many `days` on study, and the rest.
    pub fn split_at(&self, days: f64) -> [Self; 2] {
        let (early, late) = self.0.iter().partition(|set| set.days <= days);
        [Self(early), Self(late)]
    }

    pub fn events(&self) -> u32 {
        self.0.iter().map(|set| (set.events[0] + set.events[1]) as u32).sum()
    }

    /// Cox's hazard ratio, or Peto's where that does not exist.
    pub fn ratio(&self) -> Option<f64> {
        let LogRank { score, variance } = self.log_rank();
        self.cox().map(|cox| cox.hazard_ratio).or((variance > 0.0).then(|| (-score / variance).exp()))
    }

    pub fn log_rank(&self) -> LogRank {
        let mut test = LogRank::default();
        for &RiskSet { at_risk: [treated, controls], events, .. } in &self.0 {
            let (all, fell) = (treated + controls, events[0] + events[1]);
            test.score += fell * treated / all - events[0];
            test.variance += fell * treated * controls / (all * all) * (all - fell) / (all - 1.0).max(1.0);
        }
        test
    }

    /// The score test of a hazard ratio: the log-rank test at 1, and else that of Cox's partial likelihood.
    pub fn test_of(&self, ratio: f64) -> LogRank {
        if ratio == 1.0 {
            return self.log_rank();
        }
        let (slope, variance) = self.derivatives(ratio);
        LogRank { score: -slope, variance }
    }

    /// `None` unless each arm has had an event while the other was at risk: the ratio is then 0 or infinite.
    pub fn cox(&self) -> Option<Cox> {
        let tells = |arm: usize| self.0.iter().any(|set| set.events[arm] > 0.0 && set.at_risk[1 - arm] > 0.0);
        if !(tells(0) && tells(1)) {
            return None;
        }
        let (mut log_ratio, mut information) = (0.0_f64, 0.0);
        for _ in 0..100 {
            let slope;
            (slope, information) = self.derivatives(log_ratio.exp());
            // Newton's whole step can overshoot far from the peak.
            let step = (slope / information).clamp(-0.5, 0.5);
            log_ratio += step;
            if step.abs() < 1e-12 {
                break;
            }
        }
        let [hazard_ratio, low, high] = [0.0, -1.0, 1.0]
            .map(|side| (log_ratio + side * 1.959_963_984_540_054 / information.sqrt()).exp());
        Some(Cox { hazard_ratio, low, high })
    }

    /// The slope and the information of the log partial likelihood.
    fn derivatives(&self, ratio: f64) -> (f64, f64) {
        let (mut slope, mut information) = (0.0, 0.0);
        for RiskSet { at_risk, events, .. } in &self.0 {
            let fell = events[0] + events[1];
            slope += events[0];
            for gone in 0..fell as u32 {
                let [treated, controls] =
                    [0, 1].map(|arm| at_risk[arm] - f64::from(gone) / fell * events[arm]);
                let share = treated * ratio / (treated * ratio + controls);
                (slope, information) = (slope - share, information + share * (1.0 - share));
            }
        }
        (slope, information)
    }
}

fn by_arm<'a>(subjects: impl Iterator<Item = &'a FollowUp>) -> [f64; 2] {
    let mut counts = [0.0; 2];
    subjects.for_each(|subject| counts[usize::from(subject.is_control)] += 1.0);
    counts
}

/// The share without an event, after each day on which one fell.
pub struct KaplanMeier(pub Vec<(f64, f64)>);

impl KaplanMeier {
    pub fn new(subjects: impl IntoIterator<Item = FollowUp>) -> Self {
        let step = |share: &mut f64, set: RiskSet| {
            *share *= 1.0 - (set.events[0] + set.events[1]) / (set.at_risk[0] + set.at_risk[1]);
            Some((set.days, *share))
        };
        Self(RiskSets::plain(subjects).0.into_iter().scan(1.0, step).collect())
    }

    pub fn at(&self, days: f64) -> f64 {
        self.0[..self.0.partition_point(|step| step.0 <= days)].last().map_or(1.0, |step| step.1)
    }

    /// Where the curve is level at one half, it is the middle of that stretch, as in R and SAS.
    pub fn median(&self) -> Option<f64> {
        let first = |limit: f64| self.0.iter().find(|step| step.1 < limit).map(|step| step.0);
        let reached = first(0.5 + 1e-9)?;
        Some(first(0.5 - 1e-9).map_or(reached, |passed| reached.midpoint(passed)))
    }
}
