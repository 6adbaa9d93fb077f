//! A row's fault or dispute, in words.

use std::fmt;

use crate::subjects::claims::Fact;
use crate::subjects::problems::reason::Dispute;
use crate::subjects::problems::row_fault::{Flaw, RowFault};
use crate::text::quoted;

impl fmt::Display for RowFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Flaw::BadMessage { error } = &self.flaw {
            return f.write_str(error);
        }
        let value = self.value.as_deref().map_or("[not kept]".into(), quoted);
        write!(f, "{}; {}", self.flaw.what(&value, &quoted(&self.column)), self.flaw.fix())
    }
}

impl Flaw {
    fn what(&self, value: &str, column: &str) -> String {
        match self {
            Self::StopsShort => "the last line stops short".into(),
            Self::MayBeCut => "the last line may be cut short".into(),
            Self::MayBeTotal => "the row may be a total and no subject".into(),
            Self::TooManyFields { found, expected } => {
                format!("the row has {found} fields where {expected} are expected")
            }
            Self::TooFewFields { found, expected } => {
                format!("the row has only {found} of {expected} fields")
            }
            Self::TooLong => "the row is over the limit of 1 MiB".into(),
            Self::TooDeep => "the row's nesting is over the limit of 128 levels".into(),
            Self::NotJson { error } => format!("the row is not valid JSON ({error})"),
            Self::NotAnObject => "the row is not a JSON object".into(),
            Self::NotAList { expected } => format!("the row is not a list of {expected} values"),
            Self::NestedValue => format!("{column} holds a list or an object"),
            Self::BadMessage { error } => error.clone(),
            Self::ErrorValue => format!("{column} holds the error value {value}"),
            Self::Hidden => format!("{column} holds a number that its format hides"),
            Self::Uncalculated => "a formula was never calculated".into(),
            Self::Stale => {
                "a formula's result may be stale, since the workbook was not calculated when it was saved"
                    .into()
            }
            Self::Struck => format!("{column} is struck through"),
            Self::LikelyCode => format!("{value} may be a code for a missing value"),
            Self::NotADate => format!("{value} is not a date"),
            Self::BareDate => format!("the date {value} is a bare number"),
            Self::NoSubject => format!("the row has no subject in {column}"),
            Self::IdInDateCell => format!("a spreadsheet has made a date of {column}"),
            Self::IdAsDate => format!("the id {value} in {column} has been made a date"),
            Self::IdRounded => format!("the id {value} in {column} has been made a rounded number"),
            Self::IdTooLong => "the subject's id is not one line of at most 200 bytes".into(),
            Self::IdInUnknownCodePage => "the subject's id is in an unknown code page".into(),
            Self::IdAmbiguous => format!("other parts make the id {value} too"),
            Self::IdUnlikeOthers => format!("{value} is unlike the other ids, and may be no subject"),
            Self::UnknownOutcome { .. } => format!("the outcome {value} is unknown"),
            Self::UnknownArm { .. } => format!("the arm {value} is unknown"),
            Self::NoArm => format!("{value} has an outcome but no arm"),
            Self::OutcomeNotANumber => format!("the outcome {value} is not a plain number"),
            Self::AssessmentNotANumber => format!("{value} in {column} is not a number"),
            Self::FractionAmongPercentages => format!("{value} may be a fraction, among percentages"),
            Self::PercentageAgainstFraction => {
                format!("{value} is a percentage, but its threshold looks like a fraction")
            }
            Self::ValueNotANumber => {
                format!("{value} in {column} is not a plain number of at most 12 digits")
            }
            Self::OffScale { measure } => format!("{value} in {column} has no place in a {measure}"),
            Self::Disagrees { on: Fact::Arm, line, .. } => {
                format!("the arm of {value} disagrees with line {line}")
            }
            Self::Disagrees { line, .. } => format!("the outcome of {value} disagrees with line {line}"),
            Self::Varies { line } => format!("{column} differs from the same subject's on line {line}"),
            Self::UnknownFlag => format!("{value} in {column} is neither an event nor censored"),
            Self::NoFlag => format!("it has a time, but {column} is blank"),
            Self::NoTime => format!("it is an event with no time in {column}"),
            Self::NoStratum => format!("it has no stratum in {column}"),
            Self::NegativeTime => format!("the time {value} in {column} is negative"),
            Self::TimeTooLong => format!("the time {value} in {column} is over 24 years"),
            Self::TimeNotANumber => format!("the time {value} in {column} is not a plain number"),
            Self::BelowLimit => format!("{value} in {column} is below a limit"),
            Self::BeyondLimit => format!("{value} in {column} is beyond a limit"),
            Self::CodeAgainstWord => {
                format!("the code and the word of {value} in {column} disagree, as the feed reads codes")
            }
            Self::NoWholeDate => format!("{value} in {column} is not a whole date, which columns.end needs"),
            Self::EndOutOfRange => {
                format!("{value} in {column} is before the subject's start, or over 24 years after it")
            }
            Self::StartIsATime => format!("{value} in {column} is a length of time, and no date"),
        }
    }

    fn fix(&self) -> &'static str {
        match self {
            Self::StopsShort => "wait for the rest, or end it with a line break",
            Self::MayBeCut => "if it is whole, end it with a line break",
            Self::MayBeTotal => "remove it, or give the rows ids",
            Self::TooManyFields { .. } => "put quotes around text that holds the delimiter",
            Self::TooFewFields { .. } => "complete it or remove it",
            Self::TooLong => "export fewer fields",
            Self::TooDeep => "flatten it",
            Self::NotJson { .. } => "write one object on each line",
            Self::NotAnObject => "write it as {\"subject\": ..., \"outcome\": ...}",
            Self::NotAList { .. } => "export the file again",
            Self::NestedValue => "it must be text or a number",
            Self::BadMessage { .. } => "",
            Self::ErrorValue => "fix its formula or its source",
            Self::Hidden => "clear the cell, or that format",
            Self::Uncalculated => "open the workbook in a spreadsheet and save it, or export values",
            Self::Stale => "set calculation to automatic in a spreadsheet and save it, or export values",
            Self::Struck => "delete the row, or clear that format",
            Self::LikelyCode => "list it under `missing`, or if there are no such codes write missing = []",
            Self::NotADate => "fix it, set date_format, or list it under `missing`",
            Self::BareDate => "set date_format to \"excel\" or \"sas\"",
            Self::NoSubject | Self::NoArm | Self::NoTime | Self::NoStratum => "fill it in",
            Self::IdInDateCell => "format it as text, and enter it again",
            Self::IdAsDate | Self::IdRounded => "export that column as text",
            Self::IdTooLong => "check the row's quotes",
            Self::IdInUnknownCodePage => "set `encoding`, such as \"windows-1252\", or save as UTF-8",
            Self::IdAmbiguous => "use one column that is unique",
            Self::IdUnlikeOthers => "remove the row, or if it is a subject use `trialwatch record outcome`",
            Self::UnknownOutcome { may_be_encoding: true } | Self::UnknownArm { may_be_encoding: true } => {
                "if it is garbled, set `encoding`; otherwise fix it, or list it in the feed"
            }
            Self::UnknownOutcome { .. } => "fix it, or list it under `success`, `failure` or `pending`",
            Self::UnknownArm { .. } => {
                "fix it, list it under `treatment` or `control`, or leave it out with `where`"
            }
            Self::OutcomeNotANumber => {
                "fix it, or list it by what it means, under `failure`, `pending` or `missing`"
            }
            Self::AssessmentNotANumber | Self::ValueNotANumber | Self::OffScale { .. } => {
                "fix it, or if it means that nothing was measured, list it under `missing`"
            }
            Self::BelowLimit => "set below_limit to \"half\", \"limit\" or \"zero\", as the protocol has it",
            Self::BeyondLimit => "export the number that the protocol gives such a value",
            Self::FractionAmongPercentages => "write it as they are written",
            Self::PercentageAgainstFraction => "write 30% as 30 there, or export the column without its sign",
            Self::Disagrees { on: Fact::Arm, .. } => {
                "fix one, or if they are two subjects, add the site to columns.subject"
            }
            Self::Disagrees { may_recur: true, .. } => {
                "fix one, keep one parameter with `where`, or if they are one endpoint's intervals or events, \
                 set repeats = \"first-event\""
            }
            Self::Disagrees { has_numbers: true, .. } => {
                "fix one, or keep one parameter or visit with `where`"
            }
            Self::Disagrees { .. } => {
                "fix one, map `columns.date`, or if later rows correct earlier ones, set repeats = \"last\""
            }
            Self::Varies { .. } => "fix one, or map a column that is the same at every visit",
            Self::UnknownFlag | Self::CodeAgainstWord => {
                "fix it, or list all the values under `event` and `censored`"
            }
            Self::NoFlag => {
                "fill it in, or if a blank always means no event, list \"\" with the other values under `censored`"
            }
            // A time that is listed as missing would drop its subject's follow-up, or its event.
            Self::NegativeTime | Self::EndOutOfRange => "fix the subject's dates",
            Self::TimeTooLong => "fix it, or if all times are in another unit, set `time_unit`",
            Self::TimeNotANumber => "give the time since the subject's start, or map dates as columns.end",
            Self::NoWholeDate => "give the day, or if it has one, set date_format",
            Self::StartIsATime => "set columns.start to the date of randomisation, or to \"\"",
        }
    }
}

impl fmt::Display for Dispute {
    /// It follows the subject's id.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const RETRACT: &str = "only a snapshot retracts, so use `trialwatch record retract`";
        const RULE: &str = "if this row is right, say so with `trialwatch record outcome`";
        let (what, fix) = match self {
            Self::NowPending => ("was counted and is now pending", RETRACT),
            Self::NowFilteredOut => ("was counted and `where` now leaves its row out", RETRACT),
            Self::IdReplaced => ("was counted and another id has taken its row", RETRACT),
            Self::KeptByRuling => (
                "has no outcome in this snapshot, but still counts by a person's ruling",
                "use `trialwatch record retract`, or `trialwatch record dismiss` to keep it",
            ),
            Self::UndoesRuling => (
                "now counts by its event, which undoes what a person had ruled of its arm, start, stratum or follow-up",
                "rule on it again with `trialwatch record outcome`",
            ),
            Self::Retracted => ("was retracted by hand", RULE),
            Self::ChangedSinceRuling => {
                ("has changed since a person ruled on it, and the ruling stands", RULE)
            }
            Self::BackToOverruled => ("has gone back to a value that was corrected by hand", RULE),
            Self::NewSuccessSinceRuling => ("has a new success since it was corrected by hand", RULE),
            Self::CorrectedByFile => ("is back as it was, but another file has corrected it since", RULE),
            Self::CorrectedByFeed(feed) => {
                return write!(f, "has a value that {} corrected; {RULE}", quoted(feed));
            }
            Self::DiffersFromNewer => ("differs from a newer export", RULE),
            Self::OrderUnclear => (
                "differs from a newer source, and an edit of this file leaves it unclear which came last",
                RULE,
            ),
            Self::EarlierSuccess => (
                "has an earlier success or event, which stands, since it is unclear whether this corrects it",
                RULE,
            ),
        };
        write!(f, "{what}; {fix}")
    }
}
