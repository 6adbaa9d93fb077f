//! SAS files, archives, and the formats that are only named.

use super::*;
use crate::feed::format::{Request, table};

const ROWS: &[u8] = b"subject,outcome\na,1\nb,0\nc,";

#[test]
fn sas_files_are_read_with_their_long_names_zeros_and_times() {
    for name in ["plain.sas7bdat", "compressed.sas7bdat", "version-9.xpt"] {
        assert_eq!(summary("", sample(name)), "001-2026-03-01 002+ 003?", "{name}");
    }
    let keys = "columns = { subject = 'subject_identifier', outcome = 'best_overall_response', date = 'assessed_at' }";
    let whole = sample("long-names.xpt");
    assert_eq!(summary(keys, &whole), "P1+2026-03-02 P2- P3?");
    assert_refused(keys, &whole[..whole.len() - 80], "cut short");
}

#[test]
fn sas_formats_tell_days_from_seconds() {
    let with = |format: &str| {
        let mut bytes = xpt(&[("a", ONE, DAY)]);
        let at = bytes.windows(8).rposition(|name| name == b"DATE    ").unwrap();
        bytes[at..at + 8].copy_from_slice(format!("{format:8}").as_bytes());
        summary("", bytes)
    };
    for format in ["MONYY", "WEEKDATE", "NLDATE", "EURDFDE", "yymmdd", "E8601DA", "NLDATEYM"] {
        assert_eq!(with(format), "a+2014-10-04", "{format}");
    }
    for format in ["E8601DZ", "E8601DN", "DTDATE", "NLDATM", "DATETIME", "EURDFDT"] {
        assert_eq!(with(format), "a+1960-01-01", "{format}");
    }
    assert_eq!(with("BEST"), "!1");
    let mut percent = xpt(&[("a", ONE, ONE)]);
    let at = percent.windows(8).rposition(|name| name == b"DATE    ").unwrap();
    percent[at..at + 8].copy_from_slice(b"PERCENT ");
    assert_eq!(summary("columns = { outcome = 'date', date = '' }\nsuccess.at_least = 30", percent), "a+");
}

#[test]
fn a_transport_file_may_be_padded_with_zeros() {
    for rows in 1..8 {
        let mut bytes = xpt(&vec![("a", [0; 8], MISSING); rows]);
        let end = bytes.iter().rposition(|&byte| byte != b' ').unwrap();
        bytes[end + 1..].fill(0);
        let extract = read("x", &bytes, &mapping(""), Tail::Read).unwrap().extract;
        assert_eq!((extract.tally.read, summary("", bytes)), (rows, "a-".into()));
    }
}

#[test]
fn any_format_reads_the_same_in_an_archive() {
    let mut files: Vec<Vec<u8>> = text_forms().into_iter().map(String::into_bytes).collect();
    files.extend([
        workbook(&["patients"]),
        xpt(&[("a", ONE, DAY)]),
        sample("by-hand.xls"),
        sample("compressed.sas7bdat"),
    ]);
    for file in files {
        let zipped = zip(&[
            ("out/", b""),
            ("out/export", &file),
            ("__MACOSX/out/._export", b"x"),
            (".DS_Store", b"x"),
        ]);
        let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        zlib.write_all(&file).unwrap();
        let (head, rest) = file.split_at(9);
        for packed in
            [gzip(&file), [gzip(head), gzip(rest)].concat(), zlib.finish().unwrap(), gzip(&zipped), zipped]
        {
            assert_eq!(summary("", packed), summary("", &file));
        }
    }
    let (keys, unended) = ("success = 'Y'\nfailure = 'N'\npending = 'NE'", b"subject,outcome\nb,N");
    assert_eq!([summary(keys, unended), summary(keys, gzip(unended))], ["!2", "b-"]);
    assert_refused("", gzip(&gzip(&gzip(&gzip(ROWS)))), "archives within archives");
}

#[test]
fn zeros_may_follow_a_gzip_file_and_nothing_else_may() {
    let (head, rest) = ROWS.split_at(20);
    let files = [gzip(ROWS), [gzip(head), gzip(rest)].concat(), gzip(&sample("plain.sas7bdat"))];
    for (file, zeros) in files.iter().flat_map(|file| [1, 9, 10_240].map(|zeros| (file, vec![0; zeros]))) {
        assert!(!summary("", file).starts_with("refused"));
        assert_eq!(summary("", [&file[..], &zeros].concat()), summary("", file));
        for damaged in [
            [&file[..], b"x", &zeros].concat(),
            [&file[..], &zeros, b"x"].concat(),
            [&file[..], &zeros, file].concat(),
            [&file[..], &file[..12]].concat(),
            [&file[..file.len() - 7], &zeros].concat(),
        ] {
            assert_refused("", damaged, "not a whole gzip file");
        }
    }
}

#[test]
fn a_dataset_json_decimal_may_have_commas_between_its_thousands() {
    let dataset = |data_type: &str, values: &[&str], is_lines: bool| {
        let rows: Vec<String> =
            values.iter().zip('a'..).map(|(it, id)| format!(r#"["{id}", "{it}"]"#)).collect();
        let head = format!(
            r#"{{"datasetJSONVersion": "1.1.0", "columns": [{{"name": "subject"}}, {{"name": "outcome", "dataType": "{data_type}"}}]"#
        );
        match is_lines {
            true => format!("{head}}}\n{}\n", rows.join("\n")),
            false => format!("{head}, \"rows\": [\n{}]}}", rows.join(",\n")),
        }
    };
    let keys = "success.at_least = 1010.5";
    let values =
        ["1,010.5", "1,010.4", "1,250", "-2,000.25", "12,345,678.9", "7.5", "0,125", "10,10.5", "1,010.5,0"];
    let expected = "a+ b- c+ d- e+ f- g- !9 !10";
    assert_eq!(summary(keys, dataset("decimal", &values, false)), expected);
    assert_eq!(summary(keys, gzip(dataset("decimal", &values, true).as_bytes())), expected);
    // Nothing says what a comma in text means.
    assert_eq!(summary(keys, dataset("string", &["1,250"], false)), "!2");
    let listed = dataset("decimal", &["1,000", "2,000.0"], false);
    assert_eq!(summary("success = '1,000'\nfailure = 2000", &listed), "a+ b-");
    let drafted = table("x", listed.as_bytes(), &Request::default()).unwrap();
    assert_eq!(drafted.records[0].cells.as_ref().unwrap(), &["a", "1000"]);
}

#[test]
fn a_zip_of_several_files_needs_its_member() {
    let archive = zip(&[("2026-03/Visits.csv", ROWS), ("2026-03/sites.csv", b"site\n1\n")]);
    assert_refused(
        "",
        &archive,
        "set `member` to the one to read: \"2026-03/Visits.csv\", \"2026-03/sites.csv\"",
    );
    assert_refused("member = 'labs.csv'", &archive, "`member` matches none");
    assert_refused("member = '*.csv'", &archive, "several files");
    assert_refused("member = 'sites.csv'", &archive, "\"2026-03/sites.csv\" in it: it has no column");
    for member in ["*/visits.csv", "visits.csv", "*vis*"] {
        for archive in [&archive, &zip(&[("visits.csv", ROWS), ("notes.txt", b"x")])] {
            assert_eq!(summary(&format!("member = '{member}'"), archive), "a+ b- c?");
        }
    }
    let mut locked = zip(&[("a.csv", ROWS)]);
    let entry = locked.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    locked[entry + 8] |= 1;
    assert_refused("", locked, "has a password");
}

#[test]
fn a_format_that_cannot_be_read_is_named_with_its_way_out() {
    let tar = [&[b'a'; 257][..], b"ustar\0"].concat();
    for (bytes, words) in [
        (gzip(b"X\n\0\0\0\x03\0\x04"), "an R data file (RDS), which cannot be read; convert it in R"),
        (gzip(b"RDX3\nX\n\0\0"), "an R workspace"),
        (zip(&[("a.sav", b"$FL3@(#)")]), "an SPSS file"),
        (br#"{"subject": {"0": "a"}, "outcome": {"0": 1}}"#.into(), "laid out by columns"),
        (br#"{"columns": ["subject", "outcome"], "data": [["a", 1]]}"#.into(), "laid out by columns"),
        (b"subject outcome\na 1\n".into(), "parted by spaces"),
        (b"ARROW1\0\0".into(), "Feather"),
        (b"\xFD7zXZ\0".into(), "xz"),
        (gzip(&tar), "a tar archive"),
        (zip(&[("[Content_Types].xml", b""), ("xl/workbook.bin", b"")]), "xlsb"),
        (b"\xEF\xBB\xBF\n<!DOCTYPE html><table>".into(), "an HTML page"),
        (b"<?xml version=\"1.0\"?><ODM>".into(), "it is XML"),
        (br#"{"datasetJSONVersion": "1.0.0", "clinicalData": {}}"#.into(), "Dataset-JSON 1.0"),
        (br#"{"sites": [{"id": 1}], "rows": [{"subject": 1}]}"#.into(), "under both \"rows\" and \"sites\""),
    ] {
        assert_refused("", bytes, words);
    }
    assert!(
        read("a.dta", b"\x72\x02\x01\0", &mapping(""), Tail::Read)
            .unwrap_err()
            .words("a.dta")
            .contains("Stata")
    );
    assert_eq!(summary("", "PAR1,subject,outcome\n1,a,1\n"), "a+");
}

#[test]
fn rows_may_be_wrapped_in_an_object() {
    let rows = r#"[{"subject": "a", "outcome": 1},
                   {"subject": "b", "outcome": "huh"}]"#;
    for text in [
        format!(r#"{{"count": 2, "errors": [], "results": {rows}}}"#),
        format!(r#"{{"data": {{"rows": {rows}}}}}"#),
    ] {
        assert_eq!(summary("", text), "a+ !2");
    }
    assert_eq!(
        summary("", format!(r#"{{"subject": "c", "outcome": 0, "relatives": {rows}}}"#).replace('\n', "")),
        "c-"
    );
}

#[test]
fn no_part_of_a_binary_file_passes_for_a_shorter_one() {
    let mut files =
        ["plain.sas7bdat", "compressed.sas7bdat", "version-9.xpt", "by-hand.xls"].map(sample).to_vec();
    files.extend([gzip(ROWS), zip(&[("a.csv", ROWS)])]);
    let mapping = mapping("");
    for whole in files {
        let said = read("x", &whole, &mapping, Tail::Read).unwrap().extract;
        for len in (0..whole.len()).step_by(if whole.len() > 2000 { 16 } else { 1 }) {
            let part = read("x", &whole[..len], &mapping, Tail::Read);
            assert!(
                part.map_or(true, |part| part.extract == said || part.extract.emptiness.is_some()),
                "{len} of {}",
                whole.len()
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_compressed_sas_dataset_reads_as_haven_reads_it() {
    let [sas, expected] = ["compressed.sas7bdat", "compressed.expected.csv"].map(|name| {
        let bytes = std::fs::read(format!("{}/../shared/data/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();

        let table = table(name, &bytes, &Request::default()).unwrap();
        (table.names, table.records.into_iter().map(|record| record.cells.unwrap()).collect::<Vec<_>>())
    });
    assert_eq!((expected.0.len(), expected.1.len()), (100, 10));
    assert_eq!(sas, expected);
}
