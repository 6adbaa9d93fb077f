//! One function for each section. Its prose is in page.md, with a `{name}` for each figure.

use anyhow::{Result, ensure};
use rayon::prelude::*;
use trialwatch::Policy;

use crate::chart::bars;
use crate::setting::{BASE, Costs, Setting};

const POLICIES: [Policy; 6] = [
    Policy::Optimal,
    Policy::Every(25),
    Policy::Every(50),
    Policy::CommitOnce,
    Policy::NoLearning,
    Policy::NoPause,
];
const OPTIMAL: usize = 0;
const YEARLY: usize = 2;
const ONCE: usize = 3;
const NO_LEARNING: usize = 4;
const NO_PAUSE: usize = 5;

type Charts = Vec<(&'static str, String)>;

struct Study {
    page: String,
    charts: Charts,
    /// The 27 settings, each with every policy's costs.
    grid: Vec<(Setting, Vec<Costs>)>,
}

pub fn study() -> Result<(String, Charts)> {
    let by_cost = [0, 5, 10]
        .into_iter()
        .flat_map(|preliminary| [1.0, 2.0, 4.0].map(|cost| Setting { preliminary, cost, ..BASE }));
    let settings: Vec<Setting> = by_cost
        .flat_map(|setting| [10.0, 20.0, 50.0].map(|penalty| Setting { penalty, ..setting }))
        .collect();
    let measure = |setting: Setting| {
        Ok((setting, POLICIES.iter().map(|&policy| setting.costs(policy)).collect::<Result<_>>()?))
    };
    let grid = settings.into_par_iter().map(measure).collect::<Result<_>>()?;
    let mut study = Study { page: include_str!("page.md").into(), charts: Vec::new(), grid };
    study.frequency();
    study.learning();
    study.pausing()?;
    study.setup()?;
    study.rising_penalty()?;
    study.two_projects()?;
    ensure!(!study.page.contains('{'), "page.md names a figure that was not computed");
    Ok((study.page, study.charts))
}

fn row(label: impl ToString, cells: impl IntoIterator<Item = String>) -> String {
    format!("| {} | {} |", label.to_string(), cells.into_iter().collect::<Vec<_>>().join(" | "))
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

impl Study {
    fn set(&mut self, name: &str, figure: String) {
        self.page = self.page.replace(&format!("{{{name}}}"), &figure);
    }

    fn mean(&self, among: impl Fn(&Setting) -> bool, figure: impl Fn(&[Costs]) -> f64) -> f64 {
        let figures: Vec<f64> =
            self.grid.iter().filter(|(setting, _)| among(setting)).map(|(_, costs)| figure(costs)).collect();
        figures.iter().sum::<f64>() / figures.len() as f64
    }

    /// Mean total costs, for each amount of preliminary data.
    fn chart(&mut self, name: &'static str, series: &[&str], policies: &[usize]) {
        let group = |n: u32| {
            (
                format!("n0 = {n}"),
                policies.iter().map(|&i| self.mean(|s| s.preliminary == n, |costs| costs[i][0])).collect(),
            )
        };
        self.charts.push((
            name,
            bars("Expected cost, averaged over costs and penalties", series, &[0, 5, 10].map(group)),
        ));
    }

    fn frequency(&mut self) {
        for (name, other) in [("once", ONCE), ("yearly", YEARLY)] {
            let saving = |costs: &[Costs]| 1.0 - costs[OPTIMAL][0] / costs[other][0];
            self.set(name, percent(self.mean(|_| true, saving)));
            self.set(
                &format!("{name}-blind"),
                percent(self.mean(|setting| setting.preliminary == 0, saving)),
            );
        }
        self.chart(
            "frequency",
            &["weekly", "every 25 weeks", "every 50 weeks", "once"],
            &[OPTIMAL, 1, YEARLY, ONCE],
        );
    }

    fn learning(&mut self) {
        for (name, measure) in [("total", 0), ("penalty", 1), ("waste", 2)] {
            for (policy, i) in [("learning", OPTIMAL), ("fixed", NO_LEARNING)] {
                self.set(
                    &format!("{policy}-{name}"),
                    format!("{:.1}", self.mean(|_| true, |costs| costs[i][measure])),
                );
            }
        }
        self.chart("learning", &["with updating", "without"], &[OPTIMAL, NO_LEARNING]);
    }

    fn pausing(&mut self) -> Result<()> {
        let extra = |costs: &[Costs]| costs[NO_PAUSE][0] / costs[OPTIMAL][0] - 1.0;
        self.set("no-pause", percent(self.mean(|_| true, extra)));
        self.set("no-pause-cheap", percent(self.mean(|setting| setting.cost == 1.0, extra)));
        self.set("no-pause-urgent", percent(self.mean(|setting| setting.penalty == 50.0, extra)));
        self.set(
            "pause-saving",
            percent(self.mean(|_| true, |costs| 1.0 - costs[OPTIMAL][0] / costs[NO_PAUSE][0])),
        );
        let [any, restarts] = BASE.simulated(|sample| [sample.restart_probability, sample.mean_restarts])?;
        self.set("restart-share", percent(any));
        self.set("restarts", format!("{:.1}", restarts / any));
        Ok(())
    }

    fn setup(&mut self) -> Result<()> {
        let (mut rows, mut groups) = (Vec::new(), Vec::new());
        for setup in [0.0, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0] {
            let setting = Setting { setup, ..BASE };
            let (costs, [restarts]) =
                (setting.costs(Policy::Optimal)?, setting.simulated(|sample| [sample.mean_restarts])?);
            rows.push(row(
                setup,
                costs.map(|cost| format!("{cost:.1}")).into_iter().chain([format!("{restarts:.2}")]),
            ));
            groups.push((format!("K = {setup}"), costs.to_vec()));
        }
        self.set("setup", rows.join("\n"));
        self.charts.push((
            "setup",
            bars(
                "Expected costs as the setup cost grows",
                &["total", "penalty given success", "spend given failure"],
                &groups,
            ),
        ));
        Ok(())
    }

    fn rising_penalty(&mut self) -> Result<()> {
        for (name, setting) in [("linear", BASE), ("rising", Setting { penalty: 6.6289, power: 1.2, ..BASE })]
        {
            self.set(name, setting.costs(Policy::Optimal)?.map(|cost| format!("{cost:.2}")).join(" | "));
        }
        Ok(())
    }

    fn two_projects(&mut self) -> Result<()> {
        let (mut rows, mut groups) = (Vec::new(), Vec::new());
        for (periods, cost) in [(40, 4.0), (30, 8.0), (20, 16.0)] {
            for operating in [0.0, 50.0, 100.0] {
                let shares =
                    Setting { expedited: Some((periods, cost, operating)), ..BASE }.simulated(|sample| {
                        let [regular, expedited] = [&sample.projects[0], &sample.projects[1]];
                        [
                            regular.used,
                            expedited.used,
                            regular.worked_on - regular.used,
                            regular.switched_from,
                            expedited.switched_from,
                        ]
                    })?;
                rows.push(row(format!("{cost} for {periods} weeks | {operating}"), shares.map(percent)));
                groups.push((
                    format!("{cost}; {operating}"),
                    shares[..3].iter().map(|share| 100.0 * share).collect(),
                ));
            }
        }
        self.set("two-projects", rows.join("\n"));
        let title = "Percent of trials, by E's weekly cost; its operating cost";
        self.charts.push((
            "projects",
            bars(title, &["launched with R", "launched with E", "R begun and not used"], &groups),
        ));
        Ok(())
    }
}
