//! Comments above a header, and headers that look like comments.

use super::*;
use crate::feed::format::{Request, table};

/// The header that is found with no mapping to go by.
fn header(bytes: impl AsRef<[u8]>) -> String {
    table("x", bytes.as_ref(), &Request::default()).unwrap().names.join(" ")
}

const DESCRIBED: &str = "#Study\tPatient\tOutcome\n#Its code\tIts number\tBest seen\n#STRING\tSTRING\tNUMBER\n#1\t1\t1\n\
                         STUDY\tPATIENT\tOUTCOME\nX\tP1\t1\nX\tP2\t0\n";

#[test]
fn a_comment_is_not_the_header() {
    assert_eq!(header(DESCRIBED), "STUDY PATIENT OUTCOME");
    for text in [
        "#Patient,Result\nid,outcome\nP1,1\nP2,0\n",
        "# Exported on Monday, by Ann, from the registry, for the board\r\n\r\nid;outcome\r\nP1;1,5\r\nP2;0\r\n",
        "# one, two, three\n## four\nid,outcome\nann,yes\nbob,no\n",
        "\"# Who\",\"What\"\nid,outcome\n1,1\nid,outcome\n2,0\n",
    ] {
        assert_eq!(header(text), "id outcome", "{text}");
    }
}

#[test]
fn a_workbook_may_have_comments_too() {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    for (line, row) in DESCRIBED.lines().zip(0..) {
        sheet.write_row(row, 0, line.split('\t')).unwrap();
    }
    assert_eq!(header(workbook.save_to_buffer().unwrap()), "STUDY PATIENT OUTCOME");
}

#[test]
fn a_mapping_passes_over_a_comment_that_names_its_columns() {
    assert_eq!(summary("columns.subject = 'patient'", DESCRIBED), "P1+ P2-");
    assert_eq!(summary("columns.subject = '#id'", "#id,outcome\nP1,1\n#2,0\n"), "P1+ #2-");
}

#[test]
fn a_header_may_start_with_a_hash() {
    for (text, expected) in [
        ("#id,arm,outcome\nP1,Drug,yes\nP2,Placebo,no\n", "#id arm outcome"),
        ("#id,outcome\nP1,NE\nP2,3.5\nP3,4\n", "#id outcome"),
        ("#id,outcome\nann,yes\nbob,no\n", "#id outcome"),
        ("#id,outcome\nann,yes\n", "#id outcome"),
        ("#id,outcome,notes\nP1,yes\nP2,no\n", "#id outcome notes"),
        ("# made today\n#id\tarm\toutcome\nP1\tDrug\tyes\nP2\tDrug\tno\n", "#id arm outcome"),
        ("#,id,arm,site,outcome\n1,ann,Drug,Oslo,yes\n2,bob,Placebo,Rome,no\n", "# id arm site outcome"),
    ] {
        assert_eq!(header(text), expected, "{text}");
    }
}
