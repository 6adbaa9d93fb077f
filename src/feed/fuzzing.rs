//! What the fuzzer runs.

use super::export::read;
use super::format::{Column, Tail};
use super::mapping::draft::{ExportSample, Wanted};
use super::mapping::labels::{Labels, Means, Threshold};
use super::mapping::timing::{Numbers, TimeUnit, Timing};
use super::mapping::{self, Mapping, Repeats};
use super::message::read_message;
use super::renaming::both_ids;

/// Runs every parser of ours on arbitrary bytes. The first picks the file's name.
pub fn exercise(bytes: &[u8]) {
    let Some((&pick, bytes)) = bytes.split_first() else { return };
    let name = ["a.csv", "a.json", "a.jsonl", "a.xpt"][usize::from(pick % 4)];
    let mut mapping = Mapping::standard(pick & 4 > 0);
    if pick & 16 > 0 {
        mapping.threshold = Some(Threshold { at_least: None, at_most: Some(-30.0) });
        mapping
            .filters
            .push((Column::new("outcome", "`where`", true), Labels::given(&[String::new(), "1".into()])));
    }
    if pick & 32 > 0 {
        mapping = Mapping { otherwise: Some(Means::Failure), repeats: Repeats::Best, ..mapping.with_ids("") };
    }
    if pick & 64 > 0 {
        mapping = Mapping { gives: crate::subjects::Fact::Arm, ..mapping.with_ids("subject\toutcome\n") };
    }
    if pick & 128 > 0 {
        let column = |name: &str| Column::new(name, name, false);
        let (time, start, strata) = (column("subject"), Some(column("date")), vec![column("arm")]);
        let (time, has_end_dates) = (vec![time], pick & 8 > 0);
        let timing = Timing {
            time,
            has_end_dates,
            first_day: crate::subjects::FirstDay::One,
            unit: TimeUnit::Month,
            start,
            strata,
            censors_above_zero: true,
            has_good_event: false,
        };
        mapping.numbers = Some(if pick & 16 > 0 { Numbers::Value } else { Numbers::Time(timing) });
    }
    let _ = read(name, bytes, &mapping, if pick & 8 > 0 { Tail::Skip } else { Tail::Read });
    let _ = ExportSample::read(name, bytes, None, None)
        .map(|sample| (sample.draft(Wanted::default()), sample.draft_with(&sample, Wanted::default())));
    read_message(1, bytes, &mapping);
    both_ids(Some(name), bytes, &mapping, "outcome");
    let text = String::from_utf8_lossy(bytes);
    let _ = mapping::dates::Dates::new(None, std::iter::once((1, &*text))).map(|dates| dates.parse(&text));
    let _ = (
        crate::time::parse(&text),
        crate::time::Span::try_from(text.to_string()),
        crate::Plan::parse(name, &text),
    );
}
