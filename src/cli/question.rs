//! What `solve`, `compare` and `sensitivity` are asked about: a plan, a trial or a portfolio.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use clap::Args;

use super::flag_values::drug_demand;
use super::global::Global;
use super::scenario::{NamedFile, Resolved, Scenario, monitored};
use crate::config::{WrongCall, parse_portfolio};
use crate::model::State;
use crate::portfolio::{GateVerdict, Portfolio, PortfolioSettings, PortfolioState, is_portfolio};
use crate::text::quoted;
use crate::{current, time};

#[derive(Args)]
pub struct Question {
    /// The seed of whatever is simulated
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    #[command(flatten)]
    scenario: Scenario,
    #[command(flatten)]
    portfolio: PortfolioArgs,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "More of the state, for a portfolio; each may be repeated")]
struct PortfolioArgs {
    /// The drug's open gate has passed, or the one named; N periods had closed then [default: as the file expects]
    #[arg(long, value_name = "DRUG[:GATE][=N]")]
    passed: Vec<String>,
    /// The same for a gate that has failed
    #[arg(long, value_name = "DRUG[:GATE][=N]")]
    failed: Vec<String>,
    /// A drug's demand has become known
    #[arg(long, value_name = "DRUG=AMOUNT", value_parser = drug_demand)]
    demand: Vec<(String, f64)>,
    /// A project has been given up
    #[arg(long, value_name = "PROJECT")]
    given_up: Vec<String>,
}

#[expect(clippy::large_enum_variant, reason = "a command has only one")]
pub enum Asked {
    Plan(Resolved),
    Portfolio(PortfolioCase),
}

pub struct PortfolioCase {
    pub portfolio: Portfolio,
    pub state: PortfolioState,
    pub settings: PortfolioSettings,
}

impl Question {
    pub fn resolve(&self, global: &Global) -> Result<Asked> {
        match self.scenario.file(global)? {
            Some(file) if is_portfolio(&file.text) => self.portfolio(global, &file).map(Asked::Portfolio),
            file => {
                let resolved = self.scenario.resolve_with(global, file)?;
                let fix = "--passed, --failed, --demand and --given-up are for a portfolio; leave them out";
                ensure!(self.portfolio == PortfolioArgs::default(), WrongCall(fix.into()));
                Ok(Asked::Plan(resolved))
            }
        }
    }

    fn portfolio(&self, global: &Global, file: &NamedFile) -> Result<PortfolioCase> {
        let (given, args) = (self.scenario.state(), &self.portfolio);
        let fix = "a portfolio takes no trial's data; say how a gate ended with --passed or --failed";
        let shared = State {
            elapsed: given.elapsed,
            built: given.built.clone(),
            active: given.active.clone(),
            ..State::default()
        };
        ensure!(given == shared, WrongCall(fix.into()));
        let PortfolioCase { portfolio, state, .. } = PortfolioCase::new(global, file)?;
        let verdicts = [(&args.passed, true), (&args.failed, false)]
            .into_iter()
            .flat_map(|(flags, passed)| flags.iter().map(move |flag| (flag, passed)));
        let state = PortfolioState {
            elapsed: given.elapsed.unwrap_or(state.elapsed),
            built: by_name("--built", self.scenario.built())?,
            active: self.scenario.active().iter().cloned().collect(),
            given_up: args.given_up.iter().cloned().collect(),
            verdicts: verdicts.map(|(flag, passed)| verdict(&portfolio, flag, passed)).collect(),
            demand: by_name("--demand", &args.demand)?,
        };
        let settings = PortfolioSettings { precision: self.scenario.precision(), seed: self.seed };
        Ok(PortfolioCase { portfolio, state, settings })
    }
}

impl PortfolioCase {
    /// With no flags.
    pub fn new(global: &Global, NamedFile { path, text }: &NamedFile) -> Result<Self> {
        let portfolio = parse_portfolio(path, text, |id| {
            let (trial, state) = monitored(global, Some(id))?;
            current::verdicts_ahead(&trial, &state)
        })?;
        let state =
            PortfolioState { elapsed: portfolio.elapsed_at(time::now()).unwrap_or(0), ..Default::default() };
        Ok(Self { portfolio, state, settings: PortfolioSettings::default() })
    }
}

fn by_name<T: Copy>(flag: &str, given: &[(String, T)]) -> Result<BTreeMap<String, T>> {
    let mut values = BTreeMap::new();
    for (name, value) in given {
        let fix = format!("{flag} is given twice for {}; keep one", quoted(name));
        ensure!(values.insert(name.clone(), *value).is_none(), WrongCall(fix));
    }
    Ok(values)
}

/// Reads `DRUG[:GATE][=N]`. A drug's own name may hold either sign.
fn verdict(portfolio: &Portfolio, flag: &str, passed: bool) -> GateVerdict {
    let dated =
        flag.rsplit_once('=').and_then(|(names, periods)| Some((names, periods.trim().parse().ok()?)));
    let (names, after) =
        dated.filter(|_| !portfolio.has_drug(flag)).map_or((flag, None), |(names, it)| (names, Some(it)));
    let mut ends = std::iter::once(names.len()).chain(names.rmatch_indices(':').map(|(at, _)| at));
    let (drug, gate) =
        names.split_at(ends.find(|&end| portfolio.has_drug(&names[..end])).unwrap_or(names.len()));
    GateVerdict {
        gate: gate.strip_prefix(':').map(|gate| gate.trim().into()),
        after,
        ..GateVerdict::new(drug, passed)
    }
}
