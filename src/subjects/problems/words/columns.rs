//! A doubt about an export's columns, in words.

use std::fmt;

use crate::subjects::cluster::{Share, SiteCluster};
use crate::subjects::problems::column_doubt::{ColumnDoubt, UnitEvidence};
use crate::text::{count, quoted};

impl fmt::Display for ColumnDoubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Imputed { rows, method, observed, .. } => {
                let kept: String = observed.iter().map(|method| format!(", {}", quoted(method))).collect();
                write!(
                    f,
                    "it has {} with DTYPE {method}, whose values were filled in and not observed; set where.DTYPE = \
                     [\"\"{kept}] to leave them out, or [\"\"{kept}, {method}] if the final analysis is due and counts them",
                    count(*rows, "row"),
                    method = quoted(method)
                )
            }
            Self::OtherUnit { mapped, found, rows: Share { marked, of }, by } => {
                let evidence = match by {
                    UnitEvidence::Dates => "by ADT less the start",
                    UnitEvidence::Avalu => "by AVALU",
                    UnitEvidence::CutOff => "by where censored follow-up ends",
                };
                write!(
                    f,
                    "{evidence}, {marked} of its {of} times are in {found}s, but they are read as {mapped}s; "
                )?;
                // Setting the unit would spoil the other rows.
                match 20 * marked >= 19 * of {
                    true => write!(
                        f,
                        "if all of this feed's files are so, set time_unit = \"{found}\"; else export this one in \
                         {mapped}s, or give it a feed of its own"
                    ),
                    false => {
                        write!(f, "export every time in one unit, or with its own, as in \"12 {found}s\"")
                    }
                }
            }
            Self::EventsAtCutOff { events: Share { marked, of }, column } => write!(
                f,
                "{marked} of its {of} events fall at its cut-off, so {} may be coded the other way round; \
                 check the values under `event` and `censored`",
                quoted(column)
            ),
            Self::FlagAgainstTime { rows: Share { marked, of }, flag, column } => write!(
                f,
                "in {marked} of its {of} rows, {} disagrees with the column that gives the time: an event has its \
                 time from {}, as the censored do, or a censored subject has an event's; correct the flag or the time",
                quoted(flag),
                quoted(column)
            ),
            Self::PartialStarts { starts: Share { marked, of }, column } => write!(
                f,
                "{marked} of its {of} starts in {} are partial dates, each read as its first day, so the cut-off \
                 and the forecast may be early; export whole dates",
                quoted(column)
            ),
            Self::SiteFractions(SiteCluster { site, share: Share { marked, of } }) => write!(
                f,
                "{marked} of {of} subjects whose ids begin with {} have a fraction in their time, where other sites give \
                 whole days, so that site may be sending months or weeks; check its unit",
                quoted(site)
            ),
            Self::SiteLags(SiteCluster { site, share: Share { marked, of } }) => write!(
                f,
                "{marked} of {of} censored subjects whose ids begin with {} have under a fifth of the follow-up \
                 that their starts allow; check that site's unit of time, and that its data are up to date",
                quoted(site)
            ),
        }
    }
}
