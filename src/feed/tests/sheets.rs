//! Workbooks, read as their sheets show them.

use rust_xlsxwriter::{Formula, Worksheet};

use super::*;

/// A sheet with these rows of text, and whatever `more` adds.
fn sheet(rows: &str, more: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    for (row, cells) in (0..).zip(rows.lines()) {
        sheet.write_row(row, 0, cells.split(',')).unwrap();
    }
    more(sheet);
    workbook.save_to_buffer().unwrap()
}

fn shown(sheet: &mut Worksheet, row: u32, column: u16, number: f64, format: &str) {
    sheet.write_with_format(row, column, number, &Format::new().set_num_format(format)).unwrap();
}

fn merge(sheet: &mut Worksheet, [top, bottom]: [u32; 2], [left, right]: [u16; 2], text: &str) {
    sheet.merge_range(top, left, bottom, right, text, &Format::new()).unwrap();
}

/// The workbook as another program would have saved it.
fn with_calculation(workbook: &[u8], attributes: &str) -> Vec<u8> {
    let mut archive = ::zip::ZipArchive::new(std::io::Cursor::new(workbook)).unwrap();
    let part = |i| {
        let part = archive.by_index(i).unwrap();
        let (name, text) = (part.name().unwrap().to_string(), std::io::read_to_string(part).unwrap());
        (name, text.replace("calcId=\"124519\" fullCalcOnLoad=\"1\"", attributes))
    };
    let parts: Vec<_> =
        (0..workbook.windows(4).filter(|mark| mark == b"PK\x01\x02").count()).map(part).collect();
    zip(&parts.iter().map(|(name, text)| (&**name, text.as_bytes())).collect::<Vec<_>>())
}

#[test]
fn a_format_is_part_of_an_id_and_no_part_of_a_measurement() {
    let ids = [
        (7.0, "000"),
        (8.0, "\"P\"00"),
        (1002.0, "00\\-000"),
        (1001.0, "#,##0"),
        (9.0, "0.00"),
        (45_000.0, "d-mmm"),
        (1.234_567_890_123_456_7e17, "0"),
    ];
    let workbook = sheet(&format!("subject,outcome\n{}", ",1\n".repeat(7)), |sheet| {
        (1..).zip(ids).for_each(|(row, (id, format))| shown(sheet, row, 0, id, format));
    });
    assert_eq!(summary("", workbook), "007+ P08+ 01-002+ 1001+ 9+ !7 !8");

    let changes = [
        (-0.45, "0%"),
        (-0.296, "0%"),
        (-29.6, "0"),
        (-45.0, "0.0\"%\""),
        (-1045.5, "#,##0.0;(#,##0.0)"),
        (0.0, "0;-0;;@"),
    ];
    let workbook = sheet("subject,outcome\na\nb\nc\nd\ne\nf", |sheet| {
        (1..).zip(changes).for_each(|(row, (change, format))| shown(sheet, row, 1, change, format));
    });
    assert_eq!(summary("success.at_most = -30", workbook), "a+ b- c- d+ e+ !7");

    let workbook = sheet("subject,outcome,date\na\nb\nc,Y\nc,N\nd", |sheet| {
        [(1, 2.0), (2, 1.0)]
            .into_iter()
            .for_each(|(row, code)| shown(sheet, row, 1, code, "[=2]\"Yes\";\"No\""));
        [(3, 46_082.625), (4, 46_082.375)]
            .into_iter()
            .for_each(|(row, time)| shown(sheet, row, 2, time, "yyyy-mm-dd hh:mm"));
        sheet.write_with_format(5, 1, "Y", &Format::new().set_font_strikethrough()).unwrap();
    });
    assert_eq!(summary("", &workbook), "a+ b- c+2026-03-01 !6");
    assert!(reasons("", workbook)[0].contains("struck through"));
}

#[test]
fn a_merged_cell_shows_in_all_that_it_covers() {
    let workbook = sheet("site,subject,week 4,outcome\n,1,,1\n,2\n,3,0\n,4,0\n\n,1,0,1", |sheet| {
        merge(sheet, [1, 4], [0, 0], "01");
        merge(sheet, [2, 2], [2, 3], "N");
        merge(sheet, [3, 4], [3, 3], "Y");
        merge(sheet, [5, 5], [0, 3], "Site 02 opened in May");
        merge(sheet, [6, 900_000], [0, 0], "02");
    });
    assert_eq!(
        summary("columns.subject = ['site', 'subject']\notherwise = 'failure'", &workbook),
        "01-1+ 01-2- 01-3+ 01-4+ 02-1+"
    );
    assert_eq!(summary("where.site = '02'", workbook), "1+");
}

#[test]
fn a_header_may_take_two_rows() {
    let rows = "subject,Week 12,,Week 24,\n,score,outcome,score,outcome\nP1,5,1,5,0\n";
    for bytes in [rows.into(), sheet(rows, |_| {})] {
        assert_eq!(summary("columns.outcome = 'outcome#2'", &bytes), "P1-");
        let keys = ExportSample::read("x", &bytes, None, None).unwrap().draft(Wanted::default()).keys;
        assert!(keys.contains("subject = \"subject\", outcome = \"outcome\""), "{keys}");
    }
    let workbook = sheet(",,Scan\n,,size\nP1,1,5", |sheet| {
        merge(sheet, [0, 1], [0, 0], "subject");
        merge(sheet, [0, 1], [1, 1], "outcome");
    });
    assert_eq!(summary("otherwise = 'failure'", workbook), "P1+");
}

#[test]
fn a_formula_counts_only_if_it_was_calculated() {
    let with = |column: u16, results: [&str; 2]| {
        sheet("subject,outcome,visit,other\nP1,1,1\nP2,1,1\nTotal", |sheet| {
            for (row, result) in (1..).zip(results) {
                sheet.write(row, column, Formula::new("=D9").set_result(result)).unwrap();
            }
            sheet.write(3, 2, Formula::new("=SUM(C2:C3)")).unwrap();
        })
    };
    for column in 0..3 {
        assert_refused("where.visit = 1", with(column, ["0", "0"]), "row 2: a formula was never calculated");
    }
    for name in ["uncalculated.xlsx", "uncalculated.xls"] {
        assert_refused("", sample(name), "row 2: a formula was never calculated");
        let signs = summary("columns.outcome = 'change'\nsuccess.at_most = -30", sample(name));
        assert!(signs.replace(char::is_numeric, "").starts_with("P+ P-"), "{signs}");
    }
    assert_eq!(summary("where.visit = 1", with(3, ["0", "0"])), "P1+ P2+");
    assert_eq!(summary("", with(1, ["1", "0"])), "P1+ P2-");
    let footer = sheet("subject,outcome\nP1,1\nP2,0\nResponders", |sheet| {
        _ = sheet.write(3, 1, Formula::new("=SUM(B2:B3)"))
    });
    assert_eq!(summary("", footer), "P1+ P2- !4");
    assert_eq!(summary("", with_calculation(&with(1, ["0", "0"]), "calcId=\"191029\"")), "P1- P2-");
    for attributes in ["calcId=\"191029\" calcMode=\"manual\"", "calcId=\"0\" fullCalcOnLoad=\"true\""] {
        assert_refused("", with_calculation(&with(1, ["1", "0"]), attributes), "may be stale");
    }
}

#[test]
fn an_xls_workbook_is_read_by_the_same_rules() {
    assert_eq!(
        summary("control = 'control'", sample("by-hand.xls")),
        "001-2026-03-01 002+2026-03-01 003+c2026-03-01 004-c2026-03-01 !9"
    );
    assert_refused("", sample("vast.xls"), "over the limit of 8 million cells");
}

#[test]
fn a_label_may_name_a_number_or_how_it_is_shown() {
    let workbook = sheet("subject,outcome,visit,weeks,died\na\nb", |sheet| {
        for (row, score, day) in [(1, 5.4, 0.0), (2, 5.0, 46_000.0)] {
            let cells = [(score, "00"), (12.0, "\"Week \"0"), (14.0, "0\" wk\""), (day, "dd/mm/yyyy")];
            (1..).zip(cells).for_each(|(column, (number, format))| shown(sheet, row, column, number, format));
        }
    });
    for visit in ["12", "'week 12'"] {
        let keys = format!(
            "success.at_most = 5\nwhere.visit = {visit}\nassessed = {{ column = 'weeks', at_least = 12 }}"
        );
        assert_eq!(summary(&keys, &workbook), "a- b+");
    }
    assert_eq!(summary("columns.outcome = 'died'\nsuccess = ''\notherwise = 'failure'", workbook), "a+ b-");
}
