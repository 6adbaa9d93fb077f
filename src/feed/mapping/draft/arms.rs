//! Drafting which arm is which.

use super::sample::ExportSample;
use super::text::{DraftText, list, toml};
use crate::feed::format::normal;
use crate::feed::mapping::profile::ColumnProfile;
use crate::feed::mapping::spellings::{mentions, words};
use crate::feed::mapping::values::is_among;

/// Likely names as a column's key has them, the likeliest first.
const ARMS: &str = "arm trt01p trtp treatment allocation rx group trt";
const CONTROLS: [&str; 5] = ["placebo", "pbo", "control", "comparator", "standard"];
/// Words that name no other treatment.
const FILLER: &str = "arm group grp cohort matching matched only alone active vehicle of care therapy treatment \
                      oral tablet tablets capsule capsules iv sc mg mcg ml kg qd od bid tid daily weekly";
const NO_ARMS: &[&str] =
    &["screen failure", "scrnfail", "not assigned", "notassgn", "not randomized", "not randomised"];

/// Whether a column's name says that it holds the arms. ADaM's flags end in FL.
pub fn is_named_like_an_arm(name: &str) -> bool {
    let name = name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    let is_one = |word: &str| {
        ["arm", "actarm", "trt", "treatment", "alloc"].iter().any(|start| word.starts_with(start))
            || word == "rx"
    };
    (words.any(is_one) && !name.ends_with("fl")) || matches!(name.trim(), "group" | "grp")
}

pub fn column(sample: &ExportSample) -> Option<&ColumnProfile> {
    sample.pick(ARMS, |column| (2..=6).contains(&column.values.len()))
}

/// What a label such as "Drug + standard care" combines.
fn parts(label: &str) -> Vec<String> {
    let label =
        [" plus ", " with ", " and ", "&"].iter().fold(normal(label), |text, and| text.replace(and, "+"));
    label.split('+').map(|part| part.trim().into()).collect()
}

/// Whether a label names a control and nothing else, but for what a placebo's arm shares with every
/// other. "Tight control" may be the treatment, and so may an arm with another drug's placebo.
fn is_plainly_control(label: &str, others: &[&String]) -> bool {
    let is_control = |word: &str| CONTROLS.contains(&word.trim_end_matches('s'));
    let is_plain = |part: &String| {
        // A single letter is a code.
        words(part).any(|word| is_control(&word))
            && words(part).all(|word| word.len() < 2 || is_control(&word) || is_among(FILLER, &word))
    };
    let is_shared = |part: &String| others.iter().all(|other| parts(other).contains(part));
    let (shared, own): (Vec<_>, Vec<_>) = parts(label).into_iter().partition(is_shared);
    own.iter().all(is_plain) && (shared.is_empty() || own.iter().any(|part| mentions(part, "placebo pbo")))
}

pub fn draft(draft: &mut DraftText, column: &ColumnProfile) {
    draft.map("arm", [column]);
    let arms: Vec<&String> =
        column.values.keys().filter(|value| !NO_ARMS.contains(&&*normal(value))).collect();
    let split = |word: &str| {
        let (control, treatment): (Vec<&String>, Vec<_>) = arms.iter().partition(|arm| mentions(arm, word));
        let is_clear = control.iter().all(|arm| is_plainly_control(arm, &treatment));
        (!control.is_empty() && !treatment.is_empty()).then_some((control, treatment, is_clear))
    };
    let (control, treatment, is_clear) = CONTROLS.into_iter().find_map(split).unwrap_or_else(|| {
        let (first, rest) = arms.split_at(arms.len().min(1));
        (first.into(), rest.into(), false)
    });
    draft.line(format!("treatment = {}\ncontrol = {}", list(treatment), list(control)));
    if !is_clear {
        draft.guess("control", "Nothing tells which arm is the control.");
    }
    if arms.len() > 2 {
        draft.guess(
            "treatment",
            "Several arms count as one. To leave some out, list the two to keep under `where`.",
        );
    }
    if arms.len() < column.values.len() {
        draft.line(format!("where.{} = {}", toml(&column.name), list(arms)));
    }
}
