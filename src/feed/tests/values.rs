//! Values and rows that are not data, and the keys that say what values mean.

use super::*;

#[test]
fn one_idea_of_blank_serves_every_column_and_every_filter() {
    for blank in ["", "NA", "n/a", ".", ".A", "NULL", "NaN", "<NA>", "\\N", "01-01-2997", "unk", "-7.0"] {
        let read = |keys: &str, rows: &str| {
            summary(&format!("missing = ['UNK', -7]\n{keys}"), rows.replace('~', blank))
        };
        assert_eq!(read("", "subject,outcome,date\na,~,\nb,1,~\n~,1,\n~,~,~\n"), "a? b+ !4", "{blank}");
        assert_eq!(read("control = 'p'", "subject,outcome,arm\na,1,~\na,,p\n"), "a+c", "{blank}");
        assert_eq!(read("where.type = ''", "subject,outcome,type\na,1,~\nb,1,LOCF\n"), "a+", "{blank}");
        assert_eq!(
            read("success = ''\notherwise = 'failure'", "subject,outcome\na,~\nb,x\n"),
            "a+ b-",
            "{blank}"
        );
        for test in ["", ", at_least = 12", ", values = 'Y'", ", since = 'seen', at_least = 0"] {
            let keys = format!("assessed = {{ column = 'seen'{test} }}");
            assert_eq!(read(&keys, "subject,outcome,seen\na,N,~\nb,Y,~\n"), "a? b+", "{blank}{test}");
        }
    }
    assert_eq!(
        summary("failure = 'NA'\nwhere.region = 'NA'", "subject,outcome,region\na,NA,NA\nb,,NA\nc,1,\n"),
        "a- b?"
    );
    assert_eq!(summary("missing = 0", "subject,outcome\na,0\n"), "a?");
}

#[test]
fn an_error_value_is_data_in_no_column() {
    for error in ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#WERT!", "#NV", "#####", "Err:502", "-Inf"] {
        let rows =
            "subject,outcome,date,visit\n~,1,,2\na,~,,2\nb,1,~,2\nc,1,,~\nd,1,,2\n".replace('~', error);
        let keys = "otherwise = 'failure'\nwhere.visit = 2";
        assert_eq!(summary(keys, &rows), "d+ !2 !3 !4 !5", "{error}");
        assert!(reasons(keys, &rows).iter().all(|reason| reason.contains("error value")), "{error}");
        let rows = format!("subject,outcome,seen\na,0,{error}\nb,1,{error}\n");
        assert_eq!(summary("assessed.column = 'seen'", rows), "b+ !2", "{error}");
    }
    assert_eq!(
        summary("missing = '#N/A'\nwhere.visit = 2", "subject,outcome,visit\n#12,#N/A,2\nb,1,#N/A\n"),
        "#12?"
    );
}

#[test]
fn only_a_failure_needs_its_assessment() {
    let rows = "subject,outcome,seen\na,Y,soon\nb,N,soon\nc,N,soon\nc,N,2026\nd,,soon\n";
    assert_eq!(summary("assessed = { column = 'seen', at_least = 12 }", rows), "a+ c- d? !3");
    assert_eq!(summary("assessed = { column = 'seen', since = 'seen', at_least = 0 }", rows), "a+ c- d? !3");
    assert_eq!(
        summary("assessed.column = 'seen'", "subject,outcome,seen\na,N,-99\nb,N,UK-UK-UUUU\n"),
        "a? b?"
    );
}

#[test]
fn a_measurement_is_compared_with_its_threshold() {
    let read = |keys: &str, values: &str| {
        let rows = values.split(' ').zip('a'..).map(|(value, id)| format!("{id};{value}\n"));
        summary(keys, format!("subject;outcome\n{}", rows.collect::<String>()))
    };
    let shrinks = "success = { at_most = -30 }";
    assert_eq!(read(shrinks, "-30 -29.999999999999996 -29.99 −45,5 -45% 2 0 NA"), "a+ b+ c- d+ e+ f- g- h?");
    assert_eq!(read(shrinks, "<-30 -1,250 NE yes -100"), "e+ !2 !3 !4 !5");
    assert_eq!(
        read(
            "success = { at_least = 4, at_most = 7 }\nfailure = 'died'\npending = 'NE'",
            "3.9 4 7e0 8 died NE"
        ),
        "a- b+ c+ d- e- f?"
    );
    assert_eq!(read(&format!("{shrinks}\notherwise = 'failure'"), "NE <-30"), "a- !3");
    assert_eq!(read("success = { at_most = -0.3 }", "-0.45 -0.2"), "a+ b-");
    assert_eq!(read("success = { at_most = -0.3 }", "-8%"), "!2");

    assert_eq!(read(shrinks, "-99 999 -9999 -99.5"), "d+ !2 !3 !4");
    assert_eq!(read(&format!("{shrinks}\nmissing = [999, -9999]"), "-99 999 -9999"), "a+ b? c?");
    assert_eq!(read(&format!("{shrinks}\nmissing = []"), "-99"), "a+");
    assert_eq!(read("otherwise = 'success'\nfailure = 'PD'", "PD CR -99 NA"), "a- b+ d? !4");
}

#[test]
fn a_row_that_is_filled_in_outranks_a_blank_that_has_a_meaning() {
    let rows =
        "subject,outcome,date\na,,2026-01-01\na,stroke,2026-02-01\na,,2026-03-01\nb,,\nb,NA,\nc,,\nc,lost,\n";
    for repeats in ["report", "best"] {
        let keys = format!("success = ''\npending = 'lost'\notherwise = 'failure'\nrepeats = '{repeats}'");
        assert_eq!(summary(&keys, rows), "a-2026-02-01 b+ c?");
    }
}

#[test]
fn the_best_of_a_subjects_rows_stands_if_asked_and_otherwise_the_overruled_are_shown() {
    let rows = "subject,outcome,date\na,0,2026-03-01\na,1,2026-02-01\na,1,2026-01-01\nb,0,2026-01-01\nb,0,2026-02-01\nb,,\n";
    assert_eq!(summary("repeats = 'best'", rows), "a+2026-01-01 b-2026-01-01");
    assert_eq!(summary("repeats = 'best'", "subject,outcome\na,0\na,1\na,0\n"), "a+");
    let overruled = read("x", rows.as_bytes(), &mapping(""), Tail::Read).unwrap().notes.overruled;
    assert_eq!(overruled.iter().map(|row| (row.line, row.by_line)).collect::<Vec<_>>(), [(3, 2), (4, 2)]);
}

#[test]
fn a_damaged_id_is_no_subject() {
    let ids = "subject;outcome\n1.23457E+11;1\n1e+05;1\n1,2E+15;1\n01-Feb;1\nJan-13;1\nNone;1\n-99;1\n12E3;1\nMAR-01;1\n7.00;1\n999;1\n";
    assert_eq!(summary("", ids), "12E3+ MAR-01+ 7+ 999+ !2 !3 !4 !5 !6 !7 !8");
    assert_eq!(summary("", r#"[{"subject": 123456789012345678901234, "outcome": 1}]"#), "!1");
    assert_eq!(
        summary("ignore_zeros = true", "subject,outcome\n01-007,1\n1-7,1\nP100,0\n000,0\n"),
        "1-7+ P100- 0-"
    );
}

#[test]
fn an_id_may_have_several_parts_or_none() {
    let keys = "columns.subject = ['site', 'no']";
    assert_eq!(summary(keys, "no,site,outcome\n23,1,1\n3,12,0\n3.0,12,0\n,12,1\n"), "1-23+ 12-3- !5");
    assert_eq!(summary(keys, "site,no,outcome\n1-2,3,1\n1,2-3,1\nTotal,,1\n"), "!3");
    let keys = "mode = 'snapshot'\ncolumns.subject = ''";
    assert_eq!(
        summary(keys, "ward,outcome\nA,1\nA,1\nB,0\nB,\nB,huh\nTotal,1\n"),
        "success-1+ success-2+ failure-1- pending-1? !6"
    );
    assert_eq!(summary(keys, "surgery,outcome\nTotal,1\nTotal,0\n"), "success-1+ failure-1-");
}

#[test]
fn a_row_that_is_no_subject_does_not_count() {
    let keys = "success = { at_least = 1 }\notherwise = 'failure'";
    let others = [
        "Total",
        "TOTAL:",
        "Site 01 total",
        "Grand Total",
        "Sum",
        "Mean (n=3)",
        "N = 3",
        "Gesamt",
        "SUBJECT",
        "Patient ID",
        "Unique Subject Identifier",
    ];
    for other in others {
        let rows = format!("subject,outcome\n{other},1\nP1,1\nP2,0\nTOTAL-3,1\n");
        assert_eq!(summary(keys, &rows), "P1+ P2- TOTAL-3+", "{other}");
        assert_eq!(
            read("x", rows.as_bytes(), &mapping(keys), Tail::Read).unwrap().extract.tally.filtered_out,
            1
        );
    }
    assert_eq!(
        summary(keys, "subject,outcome\nP1,1\nP2,0\nP3,1\nResponders,2\nSource: CRF,p. 4\n"),
        "P1+ P2- P3+ !5 !6"
    );
    assert_eq!(summary("", "subject,outcome\nSUM,1\nALL,0\nPatient A,1\n"), "SUM+ ALL- Patient A+");
}

#[test]
fn a_quote_that_swallows_rows_is_refused_and_a_note_of_several_lines_is_not() {
    for rows in [
        "subject,outcome,note\nP1,1,\"fine\nP2,0,x\nP3,1,grew 2\"\nP4,1,x\n",
        "subject;note;outcome\nP1;\";1\nP2;\";0\n",
        "subject,outcome,note\nP1,1,\"fine\nP2,0\nP3,1,\"a, b\"\n",
    ] {
        assert_refused("", rows, "line 2: a quote opens there and swallows");
    }
    assert_eq!(
        summary(
            "",
            "subject,outcome,note\nP1,1,\"He said \"\"no\"\",\nthen slept, ate, left\"\nP2,0,5\" scar\n"
        ),
        "P1+ P2-"
    );
}

#[test]
fn a_file_with_no_row_to_use_says_why() {
    let why = |keys: &str, rows: &str| {
        read("x", rows.as_bytes(), &mapping(keys), Tail::Read)
            .unwrap()
            .extract
            .emptiness
            .map(|why| why.to_string())
    };
    let rows = "subject,outcome,visit,flag\na,1,WK12,Y\nb,1,WK4,N\n";
    assert!(
        why("where = { visit = 'Week 12', flag = 'Y' }", rows)
            .unwrap()
            .contains("\"visit\" holds \"WK12\", \"WK4\", and never \"week 12\"")
    );
    assert!(
        why("where = { visit = 'WK4', flag = 'Y' }", rows)
            .unwrap()
            .contains("left out the whole export, of 2 rows")
    );
    assert_eq!(why("where.flag = 'Y'", rows), None);
    for rows in ["subject,outcome\n", "subject,outcome\nTotal,0\nEOF\n", "[]"] {
        assert!(why("", rows).unwrap().contains("empty"), "{rows}");
    }
    for bytes in [
        &b""[..],
        b"\xEF\xBB\xBF",
        &b" \r\n".repeat(40),
        &gzip(b""),
        &Workbook::new().save_to_buffer().unwrap(),
    ] {
        assert_refused("", bytes, "it is empty");
    }
}

#[test]
fn times_and_zones_order_a_subjects_rows() {
    let order = |keys: &str, early: &str, late: &str| {
        let sign = |rows: String| summary(keys, format!("subject;outcome;date\n{rows}"))[..2].to_owned();
        [sign(format!("a;1;{late}\na;0;{early}\n")), sign(format!("a;0;{early}\na;1;{late}\n"))]
    };
    for (keys, early, late) in [
        ("", "2026-03-01T09:00:00.25", "2026-03-01T09:00:00.5"),
        ("", "3/21/2026 11:00 AM", "3/21/2026 1:00 PM"),
        ("", "3/21/2026 12:30 a.m.", "3/21/2026 1:00 AM"),
        ("", "01MAR2026:09:00:00", "01MAR2026:15:00:00"),
        ("", "20260301T0900", "20260301T1500"),
        ("", "2026-03-02T08:00+09:00", "2026-03-01T23:30Z"),
        ("", "2026-03-02 01:00:00 +0530", "2026-03-01 15:00 EST"),
        ("", "2026-03-01 09:00 IST", "2026-03-01 10:00 IST"),
        ("", "2026-03-01 09:00Z", "2026-03-03 09:00"),
        ("", "2026-03-01 23:00", "2026-03-02"),
        ("date_format = 'excel'", "46082.375", "46082.625"),
        ("date_format = '%d/%m/%Y'", "01/03/2026 09:00", "01/03/2026 15:00"),
        ("date_format = '%Hh%M %d/%m/%Y %z'", "01h00 02/03/2026 +0100", "23h30 01/03/2026 -0500"),
    ] {
        assert_eq!(order(keys, early, late), ["a+", "a+"], "{early} {late}");
    }
    for (one, other) in [
        ("2026-03-01", "2026-03-01 15:00"),
        ("2026-03-01T10:00+01:00", "2026-03-01T09:00Z"),
        ("2026-03-01T23:00Z", "2026-03-02T01:00"),
        ("2026-03-01 09:00 CST", "2026-03-01 10:00 IST"),
    ] {
        assert_eq!(order("", one, other), ["!3", "!3"], "{one} {other}");
    }
    assert_eq!(summary("", "subject,outcome,date\na,1,Sun Mar 01 09:00:00 2026\n"), "!2");
}

#[test]
fn a_filler_or_a_code_is_not_what_otherwise_means() {
    let rows = "subject,outcome\na,None\nb,-\nc,?\nd,0000-00-00\ne,#YOK\nf,-999\ng,none\nh,0\n";
    assert_eq!(
        summary("success = ''\notherwise = 'failure'\nmissing = 'UNK'", rows),
        "g- h- !2 !3 !4 !5 !6 !7"
    );
    assert_eq!(
        summary("assessed = { column = 'dose', at_least = 0.8 }", "subject,outcome,dose\na,0,50%\n"),
        "!2"
    );
}

#[test]
fn a_site_is_no_total_and_a_footer_no_subject() {
    let rows = "site,no,outcome\nTotal Care Clinic,1,1\nAll Saints,1,1\n01,1,1\n01,2,1\n01,3,1\n01,Site total,1\n02,1,1\nTotal so far,,1\n";
    assert_eq!(
        summary("columns.subject = ['site', 'no']", rows),
        "Total Care Clinic-1+ All Saints-1+ 01-1+ 01-2+ 01-3+ 02-1+"
    );
    let keys = "mode = 'snapshot'\ncolumns.subject = ''\nsuccess.at_most = -30";
    assert_eq!(
        summary(keys, "ward,outcome\nA,-40\nSubtotal,-40\nA,3\nMean,-31.7\nSD,10.4\n"),
        "success-1+ failure-1- !3 !5 !6"
    );
}

#[test]
fn a_note_may_come_before_the_id_and_a_row_of_delimiters_has_a_limit() {
    assert_eq!(summary("", "note,subject,outcome\n\"two\nlines\",S1,1\nx,S2,0\n"), "S1+ S2-");
    assert_refused("", "note,subject,outcome\n\",S1,1\n\",S2,0\n", "swallows");
    assert_refused(
        "",
        format!("subject,outcome\n\nS1,1{}", ",".repeat(3 << 20)),
        "line 3: the row is over the limit",
    );
    assert_eq!(summary("", format!("subject,outcome\n{}S1,1\n", "\n".repeat(2 << 20))), "S1+");
}

#[test]
fn a_second_table_with_other_columns_is_refused() {
    let with = |header: &str| format!("subject,outcome,ae\n1,1,0\n\n{header}\n2,0,1\n");
    assert_eq!(summary("", with("SUBJECT , Outcome,note")), "1+ 2-");
    for header in ["subject,ae,outcome", "outcome,subject,ae", "subject,serious,ae"] {
        assert_refused("where.ae = [0, 1]", with(header), "line 4: another table starts there");
    }
}

#[test]
fn what_is_unlike_the_rest_of_its_column_is_not_believed() {
    let keys = "success.at_most = -30";
    assert_eq!(
        summary(keys, "subject,outcome\n1,-45%\n2,-0.5\n3,0\n4,-31\nSubtotal 1,-40\n95% CI,3\n"),
        "1+ 3- 4+ !3 !7"
    );
    let rows = "site,no,outcome\nLeeds General,1,-40\nYork,1,0\nYork,2,0\nYork,SD,-40\n";
    assert_eq!(
        summary(&format!("{keys}\ncolumns.subject = ['site', 'no']"), rows),
        "Leeds General-1+ York-1- York-2- !5"
    );
    assert_eq!(
        summary(
            "assessed.column = 'seen'",
            "subject,outcome,seen\na,0,None\nb,0,0000-00-00\nc,##USER_MISSING_96##,\n"
        ),
        "a? b? c?"
    );
    assert_refused("", "subject,outcome,date\na,0,26-02-15\na,1,26-03-01\n", "may have the year first");
    assert_eq!(summary("", "subject,outcome,date\na,1,1767225600000\n"), "a+2026-01-01");
}

#[test]
fn ordinary_ids_and_notes_pass_the_guards() {
    let keys = "success.at_most = -30";
    assert_eq!(
        summary(keys, "subject,outcome\nALL 001,0\n002 SUM,0\nAML 003,0\n"),
        "ALL 001- 002 SUM- AML 003-"
    );
    assert_eq!(
        summary(keys, "subject,outcome\nYork-1,0\nNew York-1,0\nYork-2,0\n"),
        "York-1- New York-1- York-2-"
    );
    assert_eq!(summary(keys, "subject,outcome\nHJKLM,0\nH1KLM,0\nH2KLM,0\n"), "HJKLM- H1KLM- H2KLM-");
    assert_eq!(
        summary("columns.subject = ['site', 'no']", "site,no,outcome\nALL,1,1\nSUM,1,0\n"),
        "ALL-1+ SUM-1-"
    );
    assert_eq!(summary("", "subject,outcome,note\n4,1,\"Labs\n2026-01-02,5.1,ok\"\n"), "4+");
    let read = read("x", b"subject,outcome\n1,1\n,\nTotal,1\n", &mapping(""), Tail::Read).unwrap();
    assert_eq!(read.notes.skipped, [4]);
}

#[test]
fn a_value_with_no_place_on_its_endpoints_scale_is_rejected() {
    let plan = crate::Plan::parse("plan", include_str!("../../../config/continuous.plan.toml")).unwrap();
    let of_logs = crate::model::score::Measure {
        name: "ratio",
        scale: f64::ln,
        ..*plan.protocol.design.scored().unwrap().measure
    };
    let [success, failure] = Default::default();
    let plain = Mapping { numbers: Some(Numbers::Value), success, failure, ..Mapping::standard(false) };
    let logged = Mapping { measure: Some(Box::leak(of_logs.into())), ..plain.clone() };
    let rejected = |mapping| {
        let extract = read("x", b"subject,outcome\na,2.5\nb,0\nc,-1\n", mapping, Tail::Read).unwrap().extract;
        extract
            .rejected
            .into_iter()
            .map(|bad| (bad.line, bad.fault.to_string().contains("has no place in a ratio")))
            .collect::<Vec<_>>()
    };
    assert_eq!((rejected(&plain), rejected(&logged)), (vec![], vec![(3, true), (4, true)]));
}
