//! SAS's special missing values and code pages.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, GBK, ISO_2022_JP, SHIFT_JIS, UTF_8, WINDOWS_874, WINDOWS_1251};

use super::*;

/// Places in plain.sas7bdat. A row has a number, 40 bytes of text and another number.
const ROWS: [usize; 3] = [0x1450, 0x1488, 0x14C0];
const TEXT_NAME: usize = 0x11FC;

/// The first subject has an earlier row too, which must agree.
fn repeat_first_row(file: &mut [u8]) {
    file.copy_within(ROWS[0]..ROWS[1], 2 * ROWS[0] - ROWS[1]);
}

fn tags() -> impl Iterator<Item = u8> {
    (b'A'..=b'Z').chain([b'_'])
}

#[test]
fn a_transport_files_missing_value_counts_as_it_does_in_a_csv() {
    for tag in tags() {
        let (value, written) = ([tag, 0, 0, 0, 0, 0, 0, 0], format!(".{}", char::from(tag)));
        let file = xpt(&[("a", value, value), ("b", MISSING, MISSING), ("c", ONE, MISSING)]);
        let csv = format!("subject,outcome,date\na,{written},{written}\nb,.,.\nc,1,.\n");
        for (keys, expected) in [
            (format!("failure = [0, '{written}']"), "a- b? c+"),
            (format!("success = [1, '{}']", written.to_lowercase()), "a+ b? c+"),
            (format!("where.date = '{written}'"), "a?"),
            ("failure = [0, '.']".into(), "a? b- c+"),
            ("success.at_least = 1".into(), "a? b? c+"),
            (String::new(), "a? b? c+"),
        ] {
            assert_eq!([summary(&keys, &file), summary(&keys, &csv)], [expected; 2], "{keys}");
        }
    }
}

#[test]
fn a_datasets_missing_value_is_told_in_both_ways_of_storing_it() {
    let keys =
        |tag: u8| format!("columns = {{ outcome = 'date', date = '' }}\nfailure = '.{}'", char::from(tag));
    for tag in tags() {
        let place = if tag == b'_' { 0 } else { tag - b'A' + 2 };
        let mut file = sample("plain.sas7bdat");
        for (row, top) in ROWS.into_iter().zip([[!place, 0xFF, 0xFF], [!tag, 0xF8, 0x7F], [!1, 0xFF, 0xFF]]) {
            file[row + 48..row + 56].copy_from_slice(&[&[0; 5][..], &top].concat());
        }
        repeat_first_row(&mut file);
        assert_eq!(summary(&keys(tag), &file), "001- 002- 003?");
        assert_eq!(summary(&keys(if tag == b'D' { b'E' } else { b'D' }), &file), "001? 002? 003?");
    }
}

/// The sample, under another code page's number, with its text variable renamed and its first two values set.
fn dataset(number: u8, name: &[u8], values: [&[u8]; 2]) -> Vec<u8> {
    let mut file = sample("plain.sas7bdat");
    file[70] = number;
    let fields = [(TEXT_NAME, 7, name), (ROWS[0] + 8, 40, values[0]), (ROWS[1] + 8, 40, values[1])];
    for (at, width, text) in fields {
        file[at..at + width].fill(b' ');
        file[at..at + text.len()].copy_from_slice(text);
    }
    repeat_first_row(&mut file);
    file
}

fn keys(name: &str, [success, failure]: [&str; 2]) -> String {
    format!("columns = {{ outcome = '{name}', date = '' }}\nsuccess = '{success}'\nfailure = '{failure}'\n")
}

#[test]
fn a_dataset_is_decoded_by_its_header_or_else_by_the_feed() {
    // Some names end in a byte that another code page has for a space. In GBK, 未知 is valid UTF-8 too.
    for (numbers, page, name, labels) in [
        (&[136, 138][..], SHIFT_JIS, "結果あ", ["奏効", "進行①"]),
        (&[125, 126], GBK, "疗效", ["缓解", "未知"]),
        (&[140, 141, 142], EUC_KR, "결과", ["반응", "진행"]),
        (&[118, 123], BIG5, "療效", ["成功", "惡化"]),
        (&[134], EUC_JP, "結果", ["奏効", "進行"]),
        (&[61], WINDOWS_1251, "стадия", ["да", "нет"]),
        (&[39, 51], WINDOWS_874, "ผล", ["ใช่", "ไม่"]),
        (&[20], UTF_8, "età", ["sì", "否"]),
    ] {
        let [stored, yes, no] = [name, labels[0], labels[1]].map(|text| page.encode(text).0);
        let read = |number: u8, encoding: &str| {
            summary(&(keys(name, labels) + encoding), dataset(number, &stored, [&yes, &no]))
        };
        for &number in numbers {
            assert_eq!(
                [read(number, ""), read(number, "encoding = 'koi8-r'")],
                ["001+ 002- 003?"; 2],
                "{number}"
            );
        }
        for open in [0, 28, 204, 255] {
            assert_eq!(read(open, &format!("encoding = '{}'", page.name())), "001+ 002- 003?", "{name}");
        }
    }
}

#[test]
fn rarer_code_pages_are_decoded_or_asked_for() {
    for (number, stored, label) in [
        (41, &b"s\xA1"[..], "sí"),
        (42, b"n\xC6o", "não"),
        (43, b"z\x88y", "zły"),
        (167, &ISO_2022_JP.encode("奏効").0, "奏効"),
        (0, b"s\xED", "sí"),
        (62, "sí".as_bytes(), "sí"),
        (60, "sí".as_bytes(), "sí"),
    ] {
        let file = dataset(number, b"outcome", [stored, b"no"]);
        assert_eq!(summary(&keys("outcome", [label, "no"]), file), "001+ 002- 003?", "{number}");
    }
    let mac_greek = dataset(72, b"outcome", [b"\xEE\xE1\xE9", b"no"]);
    assert!(reasons(&keys("outcome", ["ναι", "no"]), mac_greek)[0].contains("set `encoding`"));
}

#[test]
fn a_transport_file_is_in_one_code_page_throughout() {
    for page in [GBK, UTF_8] {
        let mut file = xpt(&[("first---", ONE, MISSING), ("second--", ONE, MISSING)]);
        for (mark, id) in [(b"first---", "未知1"), (b"second--", "缓解2")] {
            let (at, id) = (file.windows(8).position(|it| it == mark).unwrap(), page.encode(id).0);
            file[at..at + 8].fill(b' ');
            file[at..at + id.len()].copy_from_slice(&id);
        }
        assert_eq!(summary("encoding = 'gbk'", file), "未知1+ 缓解2+");
    }
}
