//! The small exports of tests/cases, each with its right result.

use serde_json::Value;

use crate::support::smtp::Smtp;
use crate::support::*;

/// A folder, its counts by arm, the exit status of its last run, and words that its problems have.
const CASES: &[(&str, &str, i32, &[&str])] = &[
    ("arm-in-other-file", "1/1 0/2", 0, &[]),
    ("assessed-missing-code", "1/1", 0, &[]),
    ("best-response", "3/1", 0, &[]),
    ("binary-formats-unnamed", "4/2", 1, &["a Stata file", "a Parquet file", "an SPSS file"]),
    ("empty-file", "0/0", 0, &["it is empty"]),
    ("event-date-outcome", "3/2", 0, &[]),
    ("formula-placeholder-zero", "0/0", 1, &["never calculated"]),
    ("ids-error-values", "1/1", 1, &["(4 of 6)", "#N/A", "#REF!", "has no subject", "has no subject"]),
    ("ids-per-site", "3/3", 0, &[]),
    ("ids-xlsx-format-000", "2/1", 0, &[]),
    ("ids-zeros-lost", "2/1", 1, &["\"1\" looks like the known \"001\""]),
    ("init-wrong-subject", "2/1", 0, &[]),
    ("merged-arm", "2/1 1/2", 0, &[]),
    ("merged-subject", "2/1", 0, &[]),
    ("missing-code-in-date", "2/2", 0, &[]),
    ("no-subject-column", "14/6", 0, &[]),
    ("numeric-threshold", "2/2", 0, &[]),
    ("rejected-rows-no-health-mail", "3/0", 1, &["most of its rows", "", "", "", "", "", "", "", "", ""]),
    ("row-inactivated", "2/1", 0, &["\"P02\" was counted and `where` now leaves its row out"]),
    ("stray-quote", "0/0", 1, &["line 2: a quote opens there"]),
    ("success-rejected-by-assessed", "1/1", 0, &[]),
    ("time-of-day", "1/1", 0, &[]),
    ("two-header-rows", "4/2", 0, &[]),
    ("where-matches-nothing", "1/1", 0, &["`where` left out the whole export"]),
    ("wrong-cause-no-column", "4/2", 1, &["an HTML page", "Dataset-JSON 1.0"]),
    ("xls", "4/2", 0, &[]),
    ("xpt-v8", "4/2", 0, &[]),
    ("xpt-zero-padding", "4/2", 0, &[]),
    ("zip", "4/2", 0, &[]),
];

fn case(name: &str) -> Site {
    let site = Site::empty();
    site.copy_in(&format!("tests/cases/{name}/."));
    site.copy_in("tests/cases/one-arm.toml");
    site.copy_in("tests/cases/two-arms.toml");
    site.edit("trialwatch.toml", "../", "");
    site
}

#[test]
fn every_case_gives_its_right_result() {
    let folders = std::fs::read_dir(format!("{ROOT}/tests/cases")).unwrap();
    assert_eq!(folders.filter(|entry| entry.as_ref().unwrap().path().is_dir()).count(), CASES.len());
    for &(name, counts, code, words) in CASES {
        let site = case(name);
        let mut ran = site.run("run --once");
        for later in std::fs::read_dir(site.path("later")).into_iter().flatten().map(Result::unwrap) {
            site.write(
                &format!("incoming/{}", later.file_name().display()),
                std::fs::read(later.path()).unwrap(),
            );
            ran = site.run("run --once");
        }
        let reasons = site.reasons();
        assert_eq!(
            (site.arms().as_str(), ran.code, reasons.len()),
            (counts, Some(code), words.len()),
            "{name}: {reasons:#?}"
        );
        assert!(
            reasons.iter().zip(words).all(|(reason, words)| reason.contains(words)),
            "{name}: {reasons:#?}"
        );
    }
}

#[test]
fn check_shows_the_rows_that_a_later_date_overrules() {
    for (name, key, lines) in [
        ("ids-per-site", "columns = { subject = [\"site\", \"subject\"] }", vec![2]),
        ("best-response", "repeats = \"best\"", vec![2, 4]),
    ] {
        let site = case(name);
        site.edit("trialwatch.toml", key, "");
        let overruled = site.json("check")["trials"][0]["files"][0]["overruled"].clone();
        assert_eq!(
            overruled.as_array().unwrap().iter().map(|row| &row["line"]).collect::<Vec<&Value>>(),
            lines.iter().collect::<Vec<_>>()
        );
        assert!(site.ok("check").contains("is overruled by line"));
    }
}

#[test]
fn mostly_rejected_rows_are_a_fault_until_they_are_mended() {
    let (smtp, site) = (Smtp::start(), case("rejected-rows-no-health-mail"));
    site.write("trialwatch.toml", site.read("trialwatch.toml") + &smtp.config());
    for _ in 0..2 {
        site.fails("run --once", 1, "most of its rows");
        assert_eq!(smtp.mails("ops").len(), 1);
    }
    site.edit("trialwatch.toml", "/*\"", "/*\"\nfailure = 'none'");
    assert_eq!((site.once(), site.problems(), smtp.mails("ops").len()), ([3, 9, 0], vec![], 2));
}

#[test]
fn init_drafts_the_right_subject_or_says_that_it_is_unsure() {
    let site = case("init-wrong-subject");
    assert_eq!(site.json("init new --from incoming/a.csv")["unsure"], Value::Null);
    site.ok("run --once --config new/trialwatch.toml");
    let status = site.json("status --config new/trialwatch.toml");
    assert_eq!([&status["successes"], &status["failures"]], [2, 1]);

    let draft = case("no-subject-column").ok("init --from incoming/a.csv");
    assert!(draft.contains("Unsure of the subject") && !draft.contains("subject = \"TD\""), "{draft}");

    for files in ["out.csv --from incoming/rand.csv", "rand.csv --from incoming/out.csv"] {
        let site = case("arm-in-other-file");
        site.ok(&format!("init new --from incoming/{files}"));
        let counts = &site.json("check --config new/trialwatch.toml")["trials"][0]["counts"];
        assert_eq!(
            *counts,
            serde_json::json!([{ "successes": 1, "failures": 1 }, { "successes": 0, "failures": 2 }])
        );
    }
}
