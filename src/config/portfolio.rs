//! A portfolio's file, and the plans that its gates name.

use std::path::Path;

use anyhow::Result;

use super::files::read_text;
use crate::error::Error;
use crate::model::Protocol;
use crate::portfolio::{GateSource, Portfolio};
use crate::solver::VerdictsAhead;

/// Plans are looked for beside the file. `trial` gives a monitored trial's verdicts, by its id.
pub fn parse_portfolio(
    path: &Path,
    text: &str,
    trial: impl Fn(&str) -> Result<VerdictsAhead>,
) -> Result<Portfolio> {
    let plan = |file: &str| {
        let path = path.with_file_name("").join(file);
        Ok(VerdictsAhead::planned(&Protocol::parse(&path.display().to_string(), &read_text(&path)?)?)?)
    };
    let sources = |source: GateSource| {
        let verdicts = match source {
            GateSource::Plan(file) => plan(file),
            GateSource::Trial(id) => trial(id),
        };
        verdicts.map_err(|error| Error::new(format!("{error:#}")))
    };
    Ok(Portfolio::read(&path.display().to_string(), text, &sources)?)
}
