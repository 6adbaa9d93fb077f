//! What the subjects' dates say of the export itself: its cut-off, its visits, and who is lost. Times are in days.

use crate::model::survival::FollowUp;

/// The last of some `days`. One or two mistyped dates do not move it, nor any past `latest`.
pub(super) fn last_day(days: impl Iterator<Item = f64>, latest: f64) -> Option<(f64, usize)> {
    let mut days: Vec<f64> = days.filter(|&day| day <= latest).collect();
    let (all, stragglers) = (days.len(), (days.len() / 20).min(2 + days.len() / 200));
    (all > 0).then(|| (*days.select_nth_unstable_by(stragglers, |a, b| b.total_cmp(a)).1, all))
}

/// The day to which the data run, unless most subjects have no start.
pub fn cut_off(subjects: &[FollowUp], latest: f64) -> Option<f64> {
    let (day, dated) = last_day(subjects.iter().filter_map(FollowUp::end), latest)?;
    (2 * dated > subjects.len()).then_some(day)
}

/// How many censored subjects have gone silent for so long that they seem lost.
pub fn lost(subjects: &[FollowUp], cut_off: f64) -> usize {
    let visits = Visits::new(subjects, cut_off);
    subjects.iter().filter(|subject| silence(subject, cut_off) > Some(visits.patience)).count()
}

/// The days since a censored subject was seen.
pub(super) fn silence(subject: &FollowUp, cut_off: f64) -> Option<f64> {
    subject.end().filter(|_| !subject.has_event).map(|end| (cut_off - end).max(0.0))
}

#[derive(Clone, Copy)]
pub(super) struct Visits {
    /// The silence after which a subject is taken as lost.
    pub patience: f64,
    pub between: f64,
}

impl Visits {
    /// Both follow from how long ago the censored subjects were seen.
    pub fn new(subjects: &[FollowUp], cut_off: f64) -> Self {
        const HALF_YEARLY: f64 = 200.0;
        let mut silences: Vec<f64> =
            subjects.iter().filter_map(|subject| silence(subject, cut_off)).collect();
        silences.sort_by(f64::total_cmp);
        let within = |days: f64| silences.partition_point(|&silence| silence <= days);
        let usual = 14.0 + 6.0 * silences.get(silences.len() / 4).unwrap_or(&0.0);
        // More than drop-out would explain: some are censored at the cut-off, and others at a visit.
        let is_mixed = 12 * within(HALF_YEARLY).saturating_sub(within(usual)) > silences.len();
        let patience = if is_mixed { HALF_YEARLY } else { usual };
        Self { patience, between: 2.0 * silences.get(within(patience) / 2).unwrap_or(&0.0) }
    }
}
