//! Times and measurements: their keys, their spellings and their guards.

use chrono::{Days, NaiveDate};

use super::*;
use crate::subjects::{ColumnDoubt, FirstDay, Mode, Observation};

const TIMES: &str = "survival-cases/start-stop/plan.toml";
const VALUES: &str = "survival-cases/below-limit/plan.toml";
const RESPONSES: &str = "reference/plans/base.toml";

/// `rows` have no subject and no arm, which are added. Rows that begin with `+` are more of the last subject's.
fn extract(plan: &str, keys: &str, rows: &str) -> Result<Extract, String> {
    let (mut lines, mut subject) = (rows.lines(), 0);
    let mut text = format!("subject,arm,{}\n", lines.next().unwrap());
    for line in lines {
        subject += usize::from(!line.starts_with('+'));
        text += &format!("S{}-{subject:03},treatment,{}\n", subject % 5, line.trim_start_matches('+'));
    }
    let read = read("export", text.as_bytes(), &mapping_under(plan, keys).unwrap(), Tail::Read);
    read.map(|read| read.extract).map_err(|reason| reason.words("export"))
}

/// "12+" for an event after 12 days, "12-" for a censored subject, then each rejection's words.
fn results(plan: &str, keys: &str, rows: &str) -> String {
    let extract = extract(plan, keys, rows).unwrap();
    let results = extract.rows.iter().map(|row| match row.finding.says().observed() {
        Some(Observation::Event(days, _)) => format!("{}+", days.get()),
        Some(Observation::Censored(_)) => format!("{}-", row.followed.unwrap().get()),
        Some(Observation::Measured(value)) => value.get().to_string(),
        other => format!("{other:?}"),
    });
    results.chain(extract.rejected.iter().map(|bad| format!("!{}", bad.fault))).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_released_feed_keeps_its_fingerprints() {
    let adam = "columns = { time = 'AVAL', censored = 'CNSR', start = 'STARTDT', stratum = ['A', 'B'] }\nwhere.PARAMCD = 'OS'";
    let listed = "event = 2\ncensored = 1\ntime_unit = 'month'\nrepeats = 'last'\ncolumns.start = ''";
    for (plan, keys, released) in [
        (TIMES, "", "3ca2cd0b060c8c1b 985d52f8931f5fa6"),
        (
            TIMES,
            "first_day = 1\nunconfirmed = ['event']\ncolumns.time = ['time']",
            "3ca2cd0b060c8c1b 985d52f8931f5fa6",
        ),
        (TIMES, adam, "7f0695c34e1f3536 cabdd9edc0768287"),
        (TIMES, listed, "e466cd41a285f0ee c0229126843f628c"),
        (VALUES, "columns.value = 'CHG'", "ee38cd1e1df87df2 c2a15be7a60b0bb7"),
        (RESPONSES, "success = { at_most = -30 }\nrepeats = 'best'", "acfa3a4bcb54d59f 0924d808fcd2bb0d"),
    ] {
        let mark = mapping_under(plan, keys).unwrap().mark(Mode::Append, None);
        assert_eq!(format!("{} {}", mark.fingerprint, mark.layout), released, "{keys}");
    }
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    for (plan, keys, words) in [
        (TIMES, "columns = { time = 't', end = 'e' }", "does not go with columns.end"),
        (TIMES, "columns.end = 'e'\ntime_unit = 'month'", "does not go with columns.end"),
        (TIMES, "columns = { end = 'e', start = '' }", "is counted from it"),
        (TIMES, "columns.time = []", "must name a column"),
        (TIMES, "first_day = 2", "must be 0 or 1"),
        (TIMES, "below_limit = 'half'", "reads neither"),
        (VALUES, "repeats = 'first-event'", "does not fit the plan"),
    ] {
        let error = mapping_under(plan, keys).unwrap_err();
        assert!(error.contains(words), "{keys}: {error}");
    }
}

#[test]
fn the_start_is_day_one_for_aval_and_for_end_dates() {
    let first_day = |keys: &str| mapping_under(TIMES, keys).unwrap().mark(Mode::Append, None).first_day;
    let keys = ["", "columns.time = 'aval'", "columns.time = 'AVAL'\nfirst_day = 0", "columns.end = 'e'"];
    assert_eq!(keys.map(first_day), [FirstDay::Zero, FirstDay::One, FirstDay::Zero, FirstDay::One]);
    let row = &extract(TIMES, "first_day = 1", "start,time,event\n2025-01,10,1").unwrap().rows[0];
    assert_eq!(row.date, NaiveDate::from_ymd_opt(2025, 1, 10));
}

#[test]
fn spellings_and_keys_give_these_results() {
    let ends = "columns.end = ['died', 'seen']";
    for (keys, rows, want) in [
        ("", "time,event\n5,Dead\n6,alive\n7,1:DECEASED\n8,0:LIVING", "5+ 6- 7+ 8-"),
        ("columns.censored = 'flag'", "time,flag\n5,Died\n6,Living\n7,0:Dead", "5+ 6- 7+"),
        ("event = 'Dead'", "time,event\n5,Deceased\n6,Alive", "5+ 6-"),
        ("event = 'Relapse'\ncensored = ['Dead', 'Alive']", "time,event\n5,Died\n6,Relapse", "5- 6+"),
        ("time_unit = 'week'", "time,event\n478 days,1\n2 Months,0\n3,0\n1yr,1", "478+ 60.875- 21- 365.25+"),
        ("columns.time = ['a', 'b']\nmissing = [\"'--\"]", "a,b,event\n5,3,1\n'--,6,0", "5+ 6-"),
        ("columns.time = ['a', 'b']", "a,b,event\n5,3,1\nNA,6,0", "5+ 6-"),
        (
            ends,
            "start,died,seen,event\n2025-01-01,2025-01-31,2025-01-05,1\n2025-01-01,,01JAN2025,0",
            "31+ 1-",
        ),
        ("repeats = 'first-event'", "start,time,event\n5,9,1\n+0,5,1\n+9,12,0\n3,8,0\n+0,3,0", "5+ 8-"),
    ] {
        assert_eq!(results(TIMES, keys, rows), want, "{keys}");
    }
    for (choice, want) in [("half", "0.4 2"), ("limit", "0.8 2"), ("zero", "0 2")] {
        assert_eq!(results(VALUES, &format!("below_limit = '{choice}'"), "value\n<0.8\n2"), want);
    }
}

#[test]
fn a_rejected_row_is_offered_no_fix_that_gives_a_wrong_answer() {
    let (end, recurs) = ("columns.end = 'end'", "repeats = 'first-event'");
    for (plan, keys, rows, words) in [
        (TIMES, "columns.censored = 'flag'", "time,flag\n5,1:DECEASED", "the code and the word"),
        (TIMES, "event = 'Relapse'", "time,event\n5,Dead", "neither an event nor censored"),
        (TIMES, "columns.time = 'pfs_days'", "pfs_days,event\n5,Alive", "neither an event nor censored"),
        (TIMES, "", "time,event\n5,1\n6,Died", "neither an event nor censored"),
        (TIMES, "", "time,event\n5,1\n+9,0", "first-event"),
        (TIMES, recurs, "start,time,event\n2025-01-01,5,1\n+2025-01-06,2,1", "disagrees"),
        (TIMES, "", "time,event\n-5,1\n99999,1\n>5,1\n5 m,1", "negative"),
        (TIMES, "columns.start = 't0'", "t0,time,event\n0,5,1", "is a length of time"),
        (TIMES, end, "start,end,event\n2025-01,2025-03-04,1", "\"2025-01\" in \"start\" is not a whole date"),
        (TIMES, end, "start,end,event\n2025-01-01,2025-03,1", "\"2025-03\" in \"end\" is not a whole date"),
        (TIMES, end, "start,end,event\n2025-01-02,2025-01-01,1", "before the subject's start"),
        (VALUES, "", "value\n<0.8\n>100", "below_limit"),
        (RESPONSES, "success = { at_most = 50 }", "outcome\n<20", "below_limit"),
    ] {
        let said = results(plan, keys, rows);
        let misleads = ["`missing`", "\"last\"", "\"excel\""].iter().any(|fix| said.contains(fix));
        assert!(said.contains(words) && !misleads, "{keys}: {said}");
    }
}

/// 60 subjects of 5 sites, a third of whom have died. `row` takes the number, the start, the end, the days and the event.
fn trial(header: &str, row: impl Fn(u64, NaiveDate, NaiveDate, f64, bool) -> String) -> String {
    let subject = |i: u64| {
        let (start, is_event) =
            (NaiveDate::from_ymd_opt(2025, 1, 1).unwrap() + Days::new(5 * i), i.is_multiple_of(3));
        let days = if is_event { 40 + i * 37 % 300 } else { 700 - 5 * i - i % 20 };
        format!("\n{}", row(i, start, start + Days::new(days), days as f64, is_event))
    };
    (1..=60).map(subject).fold(header.into(), |all, row| all + &row)
}

fn doubts(keys: &str, rows: &str) -> String {
    let doubts = extract(TIMES, keys, rows).map(|extract| extract.doubts);
    doubts.map_or_else(|refusal| refusal, |all| all.iter().map(ColumnDoubt::to_string).collect())
}

#[test]
fn a_unit_is_checked_against_the_dates_avalu_and_the_cut_off() {
    let adam = |in_months: fn(u64) -> bool, column: &str| {
        trial(&format!("start,AVAL,event,{column}"), |i, start, end, days, event| {
            let (time, unit) = if in_months(i) { (days / 30.4375, "MONTHS") } else { (days, "DAYS") };
            format!(
                "{start},{time:.2},{event},{}",
                if column == "ADT" { end.to_string() } else { unit.into() }
            )
        })
    };
    let keys = "columns.time = 'AVAL'";
    for (column, evidence) in [("ADT", "by ADT"), ("AVALU", "by AVALU"), ("other", "by where censored")] {
        let (right, wrong) = (adam(|_| false, column), adam(|_| true, column));
        assert_eq!(doubts(keys, &right) + &doubts(&format!("{keys}\ntime_unit = 'month'"), &wrong), "");
        let said = doubts(keys, &wrong);
        assert!(
            said.starts_with(evidence) && said.contains("files are so, set time_unit = \"month\"; else"),
            "{said}"
        );
        let said = doubts(keys, &adam(|i| i % 5 == 2, column));
        let words =
            if column == "other" { "ids begin with \"S2-\"" } else { "12 of its 60 times are in months" };
        assert!(said.contains(words) && !said.contains("time_unit"), "{said}");
    }
    // An ADT that is the day of the extract says nothing of the unit.
    let rows = trial("start,AVAL,event,ADT", |_, start, _, days, event| {
        format!("{start},{days},{event},2027-03-01")
    });
    assert_eq!(doubts(keys, &rows), "");
}

#[test]
fn events_at_the_cut_off_are_refused_unless_listed_and_then_doubted() {
    let rows = trial("start,time,event", |_, start, _, days, event| format!("{start},{days},{}", !event));
    assert!(extract(TIMES, "", &rows).unwrap_err().contains("the other way round"));
    assert!(doubts("event = true\ncensored = false", &rows).contains("check the values"));
    assert_eq!(doubts("event = false\ncensored = true", &rows), "");
}

#[test]
fn a_file_of_recent_events_alone_is_taken() {
    let event = |i: u32| format!("\n2025-01-01,{},1", if i == 0 { 400 } else { 640 - 2 * i });
    assert_eq!(
        doubts("", &(0..14).map(event).fold("start,time,event".into(), |all: String, row| all + &row)),
        ""
    );
}

#[test]
fn a_death_is_no_good_event_unless_it_is_listed() {
    let good = "survival-cases/good-event/plan.toml";
    for flag in ["Dead", "Alive", "1:DECEASED"] {
        assert!(
            results(good, "", &format!("time,event\n5,{flag}")).contains("neither an event nor censored")
        );
    }
    assert_eq!(
        results(good, "event = 'Home'\ncensored = ['Dead', 'Alive']", "time,event\n5,Dead\n6,Home"),
        "5- 6+"
    );
}

#[test]
fn a_flag_that_disagrees_with_the_column_of_its_time_is_doubted() {
    let said = |column: fn(u64, bool) -> usize| {
        let rows = trial("a,b,c,event", |i, _, _, days, event| {
            let mut times = [const { String::new() }; 3];
            times[column(i, event)] = days.to_string();
            format!("{},{event}", times.join(","))
        });
        doubts("columns.time = ['a', 'b', 'c']", &rows)
    };
    assert!(said(|i, event| if event != (i < 4) { 0 } else { 2 }).starts_with("in 3 of its 60 rows"));
    // Two kinds of event, and then mere fallbacks.
    assert_eq!(said(|i, event| if event { usize::from(i < 7) } else { 2 }), "");
    assert_eq!(said(|i, _| usize::from(i < 7)) + &said(|i, _| usize::from(i % 2 == 0)), "");
}

#[test]
fn imputed_rows_are_doubted_until_where_names_dtype() {
    let rows = "value,DTYPE\n1,\n2,AVERAGE\n3,locf\n,LOCF";
    let imputed = |observed| ColumnDoubt::Imputed { rows: 1, method: "LOCF".into(), latest: None, observed };
    let doubts = extract(VALUES, "", rows).unwrap().doubts;
    assert_eq!(doubts, [imputed(vec!["AVERAGE".into()])]);
    assert!(doubts[0].to_string().contains(r#"where.DTYPE = ["", "AVERAGE"] to leave them out"#));
    assert_eq!(extract(VALUES, "where.dtype = ['', 'LOCF']", rows).unwrap().doubts, []);
    assert_eq!(extract(VALUES, "", "value,DTYPE,DTYPE\n1,LOCF,x").unwrap().doubts, []);
    let json = br#"[{"subject":"a","outcome":1,"DTYPE":{}},{"subject":"b","outcome":0,"DTYPE":"LOCF"}]"#;
    let extract = read("a.json", json, &mapping(""), Tail::Read).unwrap().extract;
    assert_eq!((extract.doubts, extract.rows.len()), (vec![imputed(vec![])], 2));
}

#[test]
#[ignore = "reads ../shared"]
fn real_trials_raise_no_doubt() {
    let files = "adtte.xpt cgd.csv udca.csv eventpred_interimData1.csv eventpred_interimData2.csv eventpred_finalData.csv";
    for name in files.split(' ') {
        let bytes = std::fs::read(format!("{}/../shared/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let draft = ExportSample::read(name, &bytes, None, None).unwrap().draft(Wanted::default());
        let extract =
            read(name, &bytes, &mapping_under(TIMES, &draft.keys).unwrap(), Tail::Read).unwrap().extract;
        assert_eq!((extract.doubts, extract.rejected), (vec![], vec![]), "{name}");
    }
}
