//! The identities of the reasons that format 2 had. Never edit them, and add none: nobody is shown these.
//!
//! That format knew a reason by its words. They are in its dismissals, in its claims' fingerprints and in
//! the pooled view's hashes, so a typed reason must come to the same text for those to go on matching.

use super::reason::{Dispute, Reason};
use super::row_fault::{Flaw, RowFault};
use crate::subjects::claims::Fact;
use crate::text::quoted;

impl Reason {
    pub(super) fn as_released(&self) -> Option<String> {
        match self {
            Self::Quoted(words) => Some(words.clone()),
            Self::Row(fault) => fault.as_released(),
            Self::Disputed { subject, dispute } => {
                Some(format!("{} {}", quoted(subject), dispute.as_released()))
            }
            Self::EmptyFile => Some("it is empty; export it again, or remove it".into()),
            _ => None,
        }
    }
}

impl Dispute {
    fn as_released(&self) -> String {
        let kept = |why: &str| {
            format!("was counted and {why}, but only a snapshot retracts; use `trialwatch record retract`")
        };
        let lost =
            |why: &str| format!("{why}; if this row is right, say so with `trialwatch record outcome`");
        match self {
            Self::NowPending => kept("is now pending"),
            Self::NowFilteredOut => kept("`where` now leaves its row out"),
            Self::IdReplaced => kept("another id has taken its row"),
            Self::KeptByRuling => "has no outcome in this snapshot, but still counts by a person's ruling; use `trialwatch record retract`, or `trialwatch record dismiss` to keep it".into(),
            Self::UndoesRuling => "now counts by its event, which undoes what a person had ruled of its arm, start, stratum or follow-up; rule on it again with `trialwatch record outcome`".into(),
            Self::Retracted => lost("was retracted by hand"),
            Self::ChangedSinceRuling => lost("has changed since a person ruled on it, and the ruling stands"),
            Self::BackToOverruled => lost("has gone back to a value that was corrected by hand"),
            Self::NewSuccessSinceRuling => lost("has a new success since it was corrected by hand"),
            Self::CorrectedByFile => lost("is back as it was, but another file has corrected it since"),
            Self::CorrectedByFeed(feed) => lost(&format!("has a value that {} corrected", quoted(feed))),
            Self::DiffersFromNewer => lost("differs from a newer export"),
            Self::OrderUnclear => lost("differs from a newer source, and an edit of this file leaves it unclear which came last"),
            Self::EarlierSuccess => lost("has an earlier success, which stands, since it is unclear whether this corrects it"),
        }
    }
}

impl RowFault {
    /// What tells it from any other fault, however either is worded.
    pub fn identity(&self) -> String {
        self.as_released().unwrap_or_else(|| serde_json::to_string(self).unwrap_or_default())
    }

    /// The same without any line that it cites, since sorting a file makes no new fault.
    pub fn identity_in_any_order(&self) -> String {
        let mut identity = self.identity();
        identity.truncate(identity.find(" with line ").unwrap_or(identity.len()));
        identity
    }

    fn as_released(&self) -> Option<String> {
        let (column, value) =
            (quoted(&self.column), self.value.as_deref().map_or("[not kept]".into(), quoted));
        let or_encoding = |is_likely: bool| if is_likely { ", or set `encoding`" } else { "" };
        #[allow(unreachable_patterns, reason = "later flaws have no released words")]
        Some(match &self.flaw {
            Flaw::StopsShort => "the last line stops short; wait for the rest, or end it with a line break".into(),
            Flaw::MayBeCut => "the last line may be cut short; if it is whole, end it with a line break".into(),
            Flaw::MayBeTotal => "the row may be a total and no subject; remove it, or give the rows ids".into(),
            Flaw::TooManyFields { found, expected } => format!("the row has {found} fields where {expected} are expected; put quotes around text that holds the delimiter"),
            Flaw::TooFewFields { found, expected } => format!("the row has only {found} of {expected} fields; complete it or remove it"),
            Flaw::TooLong => "the row is over the limit of 1 MiB; export fewer fields".into(),
            Flaw::TooDeep => "the row's nesting is over the limit of 128 levels; flatten it".into(),
            Flaw::NotJson { error } => format!("the row is not valid JSON ({error}); write one object on each line"),
            Flaw::NotAnObject => "the row is not a JSON object; write it as {\"subject\": ..., \"outcome\": ...}".into(),
            Flaw::NotAList { expected } => format!("the row is not a list of {expected} values; export the file again"),
            Flaw::NestedValue => format!("{} holds a list or an object; it must be text or a number", self.column),
            Flaw::BadMessage { error } => error.clone(),
            Flaw::ErrorValue => format!("{column} holds the error value {value}; mend its formula or its source"),
            Flaw::Hidden => format!("{column} holds a number that its format hides; clear the cell, or that format"),
            Flaw::Uncalculated => "a formula was never calculated; open the workbook in a spreadsheet and save it, or export values".into(),
            Flaw::Stale => "a formula's result may be stale, since the workbook was not calculated when it was saved; set calculation to automatic in a spreadsheet and save it, or export values".into(),
            Flaw::Struck => format!("{column} is struck through; delete the row, or clear that format"),
            Flaw::LikelyCode => format!("{value} may be a code for a missing value; list it under `missing`, or else another number, or nothing: missing = []"),
            Flaw::NotADate => format!("{value} is not a date; mend it, set date_format, or list it under `missing`"),
            Flaw::BareDate => format!("the date {value} is a bare number; set date_format to \"excel\" or \"sas\""),
            Flaw::NoSubject => format!("the row has no subject; fill in {column}"),
            Flaw::IdInDateCell => format!("a spreadsheet has made a date of {column}; format it as text, and enter it again"),
            Flaw::IdAsDate => format!("the id {value} has been made a date; export {column} as text"),
            Flaw::IdRounded => format!("the id {value} has been made a rounded number; export {column} as text"),
            Flaw::IdTooLong => "the subject's id is not one line of at most 200 bytes; check the row's quotes".into(),
            Flaw::IdInUnknownCodePage => "the subject's id is in an unknown code page; set `encoding`, such as \"windows-1252\", or save as UTF-8".into(),
            Flaw::IdAmbiguous => format!("other parts make the id {value} too; use one column that is unique"),
            Flaw::IdUnlikeOthers => format!("{value} is unlike the other ids, and may be no subject; remove the row, or if it is one use `trialwatch record outcome`"),
            &Flaw::UnknownOutcome { may_be_encoding } => format!("the outcome {value} is unknown; mend it, or list it under `success`, `failure` or `pending`{}", or_encoding(may_be_encoding)),
            &Flaw::UnknownArm { may_be_encoding } => format!("the arm {value} is unknown; mend it, or list it under `treatment` or `control`, or leave it out with `where`{}", or_encoding(may_be_encoding)),
            Flaw::NoArm => format!("{value} has an outcome but no arm; fill it in"),
            Flaw::OutcomeNotANumber => format!("the outcome {value} is not a plain number; mend it, or list it under `failure`, `pending` or `missing`"),
            Flaw::AssessmentNotANumber => format!("{value} in {column} is not a number; mend it, or list it under `missing`"),
            Flaw::FractionAmongPercentages => format!("{value} may be a fraction, among percentages; write it as they are written"),
            Flaw::PercentageAgainstFraction => format!("{value} is a percentage, but its threshold looks like a fraction; write 30% as 30 there, or export the column without its sign"),
            Flaw::ValueNotANumber => format!("{value} in {column} is not a plain number of at most 12 digits; mend it, or list it under `missing`"),
            Flaw::OffScale { measure } => format!("{value} in {column} has no place in a {measure}; mend it, or list it under `missing`"),
            &Flaw::Disagrees { on, line, has_numbers, .. } => format!(
                "the {} of {value} disagrees with line {line}; mend one, {}, or set repeats = \"last\"",
                if on == Fact::Arm { "arm" } else { "outcome" },
                if has_numbers { "keep one parameter or visit with `where`" } else { "map `columns.date`" },
            ),
            Flaw::UnknownFlag => format!("{value} in {column} is neither an event nor censored; mend it, or list the values under `event` and `censored`"),
            Flaw::NoFlag => format!("it has a time, but {column} is blank; fill it in, or list \"\" under `censored`"),
            Flaw::NoTime => format!("it is an event with no time; fill in {column}"),
            Flaw::NoStratum => format!("it has no stratum; fill in {column}"),
            Flaw::NegativeTime => format!("the time {value} in {column} is negative; mend the subject's dates, or list it under `missing`"),
            Flaw::TimeTooLong => format!("the time {value} in {column} is over 24 years; mend it, set `time_unit`, or list it under `missing`"),
            Flaw::TimeNotANumber => format!("the time {value} in {column} is not a plain number; give the time since the subject's start, or list it under `missing`"),
            _ => return None,
        })
    }
}
