//! Every problem's words: what is wrong, and then the fix. They can be changed freely.

mod changes;
mod columns;
mod rows;

use std::fmt;

use super::emptiness::{Emptiness, UnmetFilter};
use super::problem::{Problem, ProblemKind};
use super::reason::{OlderSign, Reason};
use crate::text::{count, listed, plain, quoted};

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(", line {line}")).unwrap_or_default();
        f.write_str(&plain(&format!("{}{line}: {}", self.file, self.words())))
    }
}

impl Problem {
    /// They may quote an outcome or an arm, so a blinded trial keeps them out of logs and health mail.
    pub fn words(&self) -> String {
        self.reason.words(&self.file)
    }

    /// What may be said of it to someone who must stay blind.
    pub fn without_results(&self) -> String {
        let what = match self.kind {
            ProblemKind::Solver | ProblemKind::Feed | ProblemKind::Lost => return self.to_string(),
            ProblemKind::File => "was refused",
            ProblemKind::Held => "is held until someone accepts it",
            ProblemKind::Doubtful => "is in doubt until someone accepts or dismisses it",
            ProblemKind::Suspect => "may be damaged or misread",
            ProblemKind::Unconfirmed => "has a guess in its mapping that nobody has confirmed",
            ProblemKind::Gone => "has sources that a new mapping could not read",
            ProblemKind::Unfit => "has had most of its rows rejected",
            ProblemKind::Empty => "has no row to use",
            ProblemKind::Alike => "has ids that may be one subject's",
            ProblemKind::Conflict => "disagrees with an export",
            ProblemKind::Row => "has a rejected row",
        };
        format!("{} {what}; `trialwatch status` gives the reason", plain(&self.file))
    }
}

impl Reason {
    /// `name` is that of the file or the feed at fault.
    pub fn words(&self, name: &str) -> String {
        let accept = || accept_command(name, "");
        match self {
            Self::Quoted(words) => words.clone(),
            Self::Row(fault) => fault.to_string(),
            Self::Disputed { subject, dispute } => format!("{} {dispute}", quoted(subject)),
            Self::EmptyFile => "it is empty; export it again, or remove it".into(),
            Self::NoRows(why @ Emptiness::NoRows) => format!("{why}; export it again, or remove it"),
            Self::NoRows(why) => {
                format!("{why}; fix `where`, or use `trialwatch record dismiss` if that is right")
            }
            Self::MostlyRejected { rejected, of } => {
                format!("most of its rows were rejected ({rejected} of {of}); fix them or the mapping")
            }
            Self::TwoArms { subject } => format!(
                "{} has one arm there or by a ruling, and another beside its outcome, so it does not count; fix one, \
                 or settle it with `trialwatch record outcome --arm`",
                quoted(subject)
            ),
            Self::TwoSpellings { file, ids: [one, other] } => format!(
                "{} has the ids {} and {}, which count as two subjects; if they are one, set ignore_zeros = true \
                 in each feed, else use `trialwatch record dismiss`",
                quoted(file),
                quoted(one),
                quoted(other)
            ),
            Self::SourcesGone { first, others } => format!(
                "the mapping has changed, but rows of {}{} cannot be read with it, so they count as the old one \
                 read them; put them back or send them again, or if they are right run {}",
                quoted(first),
                if *others > 0 { format!(" and {}", count(*others, "other source")) } else { String::new() },
                accept()
            ),
            Self::MessagesLost(what) => {
                format!("{what}; publish again whatever is missing, then run {}", accept())
            }
            Self::MayBeNewest { sign, effect } => format!(
                "it {sign}, so it is not taken as the newest, which would {effect}; if it is the newest, run {}, \
                 else `trialwatch record dismiss`",
                accept()
            ),
            Self::RowWithoutId { lacks } => format!(
                "it lacks {} who still count, since a row with no readable id may be theirs; fix that row, or \
                 retract them with {}",
                count(*lacks, "subject"),
                accept()
            ),
            Self::Held { input, anomaly } => {
                changes::held(input, anomaly, &|flags| accept_command(name, flags))
            }
            Self::Damaged { damage, set_aside } => changes::reported(damage, *set_aside, &accept()),
            Self::Unconfirmed(keys) => format!(
                "`init` guessed {}, and a wrong guess could reverse the advice; check that against the protocol, then delete the feed's `unconfirmed` line",
                listed(keys.iter())
            ),
            Self::Column(doubt) => doubt.to_string(),
        }
    }
}

/// The command that accepts one file's or feed's problems, safe to paste into a shell.
fn accept_command(name: &str, flags: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:".contains(c));
    let name = if is_plain { name.into() } else { format!("'{}'", name.replace('\'', "'\\''")) };
    format!("`trialwatch record accept {name}{flags}`")
}

impl fmt::Display for Emptiness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::FilteredOut { rows, unmet } = self else {
            return f.write_str("it is empty of subjects' rows");
        };
        write!(f, "`where` left out the whole export, of {}", count(*rows, "row"))?;
        unmet.iter().try_for_each(|UnmetFilter { column, found, wanted }| {
            write!(
                f,
                ": {} holds {}, and never {}",
                quoted(column),
                listed(found.iter()),
                listed(wanted.iter())
            )
        })
    }
}

impl fmt::Display for OlderSign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SameBytes => "is byte for byte an earlier export",
            Self::SameRows => "looks like an earlier export",
            Self::EditedSnapshot => "is an earlier snapshot that has been edited",
            Self::CameEarlier => "first came before a file that has been taken since",
            Self::OlderTime => "is older than a snapshot already taken",
            Self::OlderTimeButFurtherOn => "is older than a file already taken, yet has longer follow-up",
        })
    }
}
