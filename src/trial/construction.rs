//! What the firm built. Reports may come late and out of order, so the site is derived from them.

use serde::{Deserialize, Serialize};

use crate::model::{Firm, Site};
use crate::time::Time;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "work", rename_all = "lowercase")]
pub enum Work {
    /// Work goes on, a period at a time, until it is finished or the next report.
    Build {
        project: String,
    },
    Pause,
    /// The periods of work done when this period opened.
    Progress {
        project: String,
        built: u32,
    },
}

impl Work {
    pub fn is_progress(&self) -> bool {
        matches!(self, Self::Progress { .. })
    }

    pub fn project(&self) -> Option<&str> {
        match self {
            Self::Build { project } | Self::Progress { project, .. } => Some(project),
            Self::Pause => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The period in which it takes effect.
    pub period: u32,
    #[serde(flatten)]
    pub work: Work,
    pub reason: Option<String>,
}

/// Reports in the order of their periods, and of their arrival within one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Construction {
    reports: Vec<Report>,
    /// The period in which the present plan was adopted.
    plan_since: u32,
    /// The reports with their times, for as long as the calendar can change.
    dated: Vec<(Time, Report)>,
}

impl Construction {
    pub fn add(&mut self, report: Report) {
        self.reports.insert(self.reports.partition_point(|other| other.period <= report.period), report);
    }

    pub fn note_date(&mut self, report: &Report, time: Time) {
        self.dated.push((time, report.clone()));
    }

    pub fn fix_dates(&mut self) {
        self.dated.clear();
    }

    /// Files the reports anew, under a calendar that has been mended.
    pub fn redate(&mut self, period_at: impl Fn(Time) -> u32) {
        self.reports.clear();
        for (time, report) in self.dated.clone() {
            self.add(Report { period: period_at(time), ..report });
        }
    }

    /// Writes in the stops that came from finishing under `plan`, by period `now`. Under another
    /// plan with a longer project, the work would otherwise seem to have gone on.
    /// No stop is earlier than the plan, and a plan that saw no period close stops nothing.
    pub fn seal(&mut self, firm: &Firm, now: u32) {
        let since = std::mem::replace(&mut self.plan_since, now);
        if since == now {
            return;
        }
        for from in self.reports.iter().map(|report| report.period).collect::<Vec<_>>() {
            let at_work = self.choice_in(from).and_then(|report| firm.project_index(report.work.project()?));
            let Some(project) = at_work else { continue };
            let finish = since.max(from + self.during(firm, from).work_left(firm, project));
            let comes_first = |next: &Report| {
                from < next.period && next.period + u32::from(next.work.is_progress()) <= finish
            };
            if finish <= now && !self.reports.iter().any(comes_first) {
                self.add(Report { period: finish, work: Work::Pause, reason: None });
            }
        }
    }

    pub fn reports(&self) -> &[Report] {
        &self.reports
    }

    /// The reports that start or stop work.
    fn choices(&self) -> impl DoubleEndedIterator<Item = &Report> {
        self.reports.iter().filter(|report| !report.work.is_progress())
    }

    /// The start or stop that is in force during `period`.
    pub fn choice_in(&self, period: u32) -> Option<&Report> {
        self.choices().rfind(|report| report.period <= period)
    }

    /// The periods in which work starts or stops, from `period` on.
    pub fn choices_from(&self, period: u32) -> impl Iterator<Item = u32> {
        self.choices().map(|report| report.period).filter(move |&from| from >= period)
    }

    /// The site during `period`, with what has been started or stopped in it.
    pub fn during(&self, firm: &Firm, period: u32) -> Site {
        self.replay(firm, period, |_| true)
    }

    /// The site as `period` opened, before its choice was made.
    pub fn opening(&self, firm: &Firm, period: u32) -> Site {
        self.replay(firm, period, |report| report.period < period || report.work.is_progress())
    }

    fn replay(&self, firm: &Firm, until: u32, counts: impl Fn(&Report) -> bool) -> Site {
        let advance = |site: &mut Site, periods: u32| {
            if let Some(project) = site.active.filter(|_| periods > 0) {
                site.built[project] += periods.min(site.work_left(firm, project));
                site.last = site.active;
            }
        };
        let (mut site, mut period) = (Site::default(), 0);
        for report in self.reports.iter().filter(|report| report.period <= until && counts(report)) {
            advance(&mut site, report.period - period);
            period = report.period;
            let project = report.work.project().and_then(|name| firm.project_index(name));
            match (&report.work, project) {
                (Work::Progress { built, .. }, Some(i)) => {
                    site.active = site.carrying_on(firm);
                    site.built[i] = firm.projects[i].periods().min(*built);
                    site.last = site.last.or(project.filter(|_| *built > 0));
                }
                (Work::Progress { .. }, None) => {}
                _ => site.active = project,
            }
        }
        advance(&mut site, until - period);
        Site { active: site.carrying_on(firm), last: site.carrying_on(firm).or(site.last), ..site }
    }
}
