mod comments;
mod drafts;
mod formats;
mod properties;
mod sas;
mod sheets;
mod times;
mod values;

use std::io::Write;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::export::read;
use super::fuzzing::exercise;
use super::*;
use crate::config::{Config, Secrets};
use crate::subjects::{Extract, Finding};

/// The mapping that these keys of a `[[trial.feed]]` make.
fn mapping(keys: &str) -> Mapping {
    let plan = if keys.contains("control") { "two-arm" } else { "base" };
    mapping_under(&format!("reference/plans/{plan}.toml"), keys).unwrap()
}

/// `plan` is a path within tests/.
fn mapping_under(plan: &str, keys: &str) -> Result<Mapping, String> {
    let folder = tempfile::tempdir().unwrap();
    let plan = format!("{}/tests/{plan}", env!("CARGO_MANIFEST_DIR"));
    std::fs::write(
        folder.path().join("c"),
        format!("[[trial]]\nid = 't'\nplan = '{plan}'\n[[trial.feed]]\nfiles = 'x'\n{keys}"),
    )
    .unwrap();
    let config =
        Config::load(&folder.path().join("c"), Secrets::Skip).map_err(|error| format!("{error:#}"))?;
    Ok(config.trials[0].feeds[0].mapping.clone())
}

/// "a+ b- c?" for a success, a failure and a pending subject; "!3" for a rejected line 3.
fn summary(keys: &str, bytes: impl AsRef<[u8]>) -> String {
    let extract = match read("export", bytes.as_ref(), &mapping(keys), Tail::Read) {
        Ok(read) => read.extract,
        Err(error) => return format!("refused: {}", error.words("export")),
    };
    let rows = extract.rows.iter().map(|row| {
        let sign = match row.finding {
            Finding::Known(says) => {
                [["-", "+"], ["-c", "+c"]][says.arm().unwrap().place()][usize::from(says.success().unwrap())]
            }
            _ => "?",
        };
        format!("{}{sign}{}", row.subject, row.date.map_or(String::new(), |date| date.to_string()))
    });
    rows.chain(extract.rejected.iter().map(|bad| format!("!{}", bad.line))).collect::<Vec<_>>().join(" ")
}

fn reasons(keys: &str, bytes: impl AsRef<[u8]>) -> Vec<String> {
    let extract = read("export", bytes.as_ref(), &mapping(keys), Tail::Read).unwrap().extract;
    extract.rejected.into_iter().map(|bad| bad.fault.to_string()).collect()
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ::zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, ::zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[track_caller]
fn assert_refused(keys: &str, bytes: impl AsRef<[u8]>, words: &str) {
    let summary = summary(keys, bytes);
    assert!(summary.starts_with("refused") && summary.contains(words), "{summary}");
}

/// A SAS transport file with a text subject, a numeric outcome and a formatted date.
fn xpt(rows: &[(&str, [u8; 8], [u8; 8])]) -> Vec<u8> {
    let header = |name: &str, rest: &str| {
        format!("HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{rest:0<30}  ").into_bytes()
    };
    let mut bytes =
        [header("LIBRARY", ""), vec![b' '; 160], header("MEMBER", "000000000000000001600000000140")].concat();
    bytes.extend([header("DSCRPTR", ""), vec![b' '; 160], header("NAMESTR", "0000000003")].concat());
    for (i, (kind, name, format)) in
        [(2, "SUBJECT", ""), (1, "OUTCOME", ""), (1, "DATE", "DATE")].into_iter().enumerate()
    {
        let mut variable =
            [vec![0, kind, 0, 0, 0, 8, 0, 0], format!("{name:48}{format:8}").into_bytes(), vec![0; 76]]
                .concat();
        variable[87] = 8 * i as u8;
        bytes.extend(variable);
    }
    bytes.resize(bytes.len().next_multiple_of(80), b' ');
    bytes.extend(header("OBS", ""));
    bytes.extend(
        rows.iter().flat_map(|(id, outcome, date)| [format!("{id:8}").as_bytes(), outcome, date].concat()),
    );
    bytes.resize(bytes.len().next_multiple_of(80), b' ');
    bytes
}

const ONE: [u8; 8] = [0x41, 0x10, 0, 0, 0, 0, 0, 0];
const MISSING: [u8; 8] = [b'.', 0, 0, 0, 0, 0, 0, 0];
/// 20,000 days from 1960.
const DAY: [u8; 8] = [0x44, 0x4E, 0x20, 0, 0, 0, 0, 0];

fn workbook(sheets: &[&str]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes on this export").unwrap();
    for name in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        sheet.write(0, 0, "Title").unwrap().write_row(2, 1, ["Subject ", "OUTCOME", "date"]).unwrap();
        sheet.write(3, 1, 1001).unwrap().write(3, 2, true).unwrap();
        sheet
            .write_with_format(
                3,
                3,
                ExcelDateTime::from_ymd(2026, 4, 3).unwrap(),
                &Format::new().set_num_format("dd/mm/yy"),
            )
            .unwrap();
        sheet
            .write(5, 1, "b")
            .unwrap()
            .write(5, 2, 0.0)
            .unwrap()
            .write_row(900_000, 1, ["c", "perhaps"])
            .unwrap();
    }
    workbook.save_to_buffer().unwrap()
}

const DATASET: &str =
    r#"{"datasetJSONVersion": "1.1.0", "records": 3, "columns": [{"name": "SUBJECT"}, {"name": "OUTCOME"}]"#;

fn text_forms() -> Vec<String> {
    let forms = [
        "subject,outcome\na,1\nb,0\nc,\n",
        "subject;outcome\r\na;1,0\r\nb;0,00\r\nc;NA",
        "Study 7, export\n\nsites\t12\nSubject\t OUTCOME \tnote\n a \tYES\t\n\t\t\nb\tNo\t\"x\ny\"\nc\t\t\nEOF",
        "sep=|\rsubject|outcome|\ra|1.0|\rb|false|\rsubject|outcome|\rc||\r",
        "\"subject\",\"outcome\"\n\"1\",\"a\",TRUE\n\"2\",\"b\",FALSE\n\"3\",\"c\",NA\n",
        "subject,outcome\na,1,\nb,0,\nc,,\n",
        "subject, outcome\n=\"a\", \"y\"\nb\u{a0}, \"n\"\nc, \"\"\n",
        "{\"subject\": \"a\", \"outcome\": true}\n\n{\" Subject\": \"b\", \"outcome\": 0.0, \"x\": [1]}\n{\"subject\": \"c\"}",
        "[\n {\"subject\": \"a\", \"outcome\": 1},\n {\"subject\": \"b\",\n \"outcome\": \"failure\"}, {\"subject\": \"c\", \"outcome\": null}]",
    ];
    let datasets = [
        format!("{DATASET}, \"rows\": [[\"a\", 1], [\"b\", 0], [\"c\", null]]}}"),
        format!("{DATASET}}}\n[\"a\", 1]\n[\"b\", 0]\n[\"c\", \"\"]\n"),
    ];
    forms.map(String::from).into_iter().chain(datasets).collect()
}

#[test]
fn a_file_as_people_save_it_reads_as_a_clean_one() {
    for text in text_forms() {
        let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.clone().into_bytes(), format!("\u{feff}{text}").into_bytes(), utf16] {
            assert_eq!(summary("", bytes), "a+ b- c?", "{text}");
        }
    }
}

#[test]
fn binary_formats_are_read_with_their_own_dates_and_numbers() {
    assert_eq!(
        summary(
            "",
            xpt(&[("a", ONE, DAY), ("b", [0; 8], MISSING), ("c", MISSING, MISSING), ("d", ONE, MISSING)])
        ),
        "a+2014-10-04 b- c? d+"
    );
    assert_eq!(summary("", workbook(&["patients"])), "1001+2026-04-03 b- !900001");
    assert_refused("", workbook(&["one", "two"]), "set `sheet`");
    assert_eq!(summary("sheet = 'TWO'", workbook(&["one", "two"])), "1001+2026-04-03 b- !900001");
    assert_refused("sheet = 'three'", workbook(&["one", "two"]), "\"one\", \"two\"");
}

#[test]
fn half_a_file_is_refused_wherever_its_format_can_tell() {
    let transport = xpt(&[("a", ONE, DAY); 7]);
    let texts = text_forms();
    for whole in [&transport, &workbook(&["patients"]), texts[8].as_bytes(), texts[9].as_bytes()] {
        for len in (whole.len() / 2..whole.len())
            .step_by(1 + whole.len() / 2000)
            .filter(|len| *len != transport.len() - 240)
        {
            assert!(
                read("export.json", &whole[..len], &mapping(""), Tail::Read).is_err(),
                "{len} of {}",
                whole.len()
            );
        }
    }
    assert_refused("", format!("{DATASET}}}\n[\"a\", 1]\n"), "declares 3 records but holds 1");
    assert_refused("", "subject,outcome,note\na,1,\"never closed\nb,0,\n", "line 2: a quote is never closed");
}

#[test]
fn a_last_line_that_may_be_cut_is_not_believed() {
    let keys = "success = 'Y'\nfailure = 'N'\npending = 'NE'";
    assert_eq!(summary(keys, "subject,outcome\na,Y\nb,N"), "a+ !3");
    assert_eq!(summary(keys, "subject,outcome\na,N\nb,Y"), "a- b+");
    assert_eq!(summary("", "subject,outcome,site\na,1,x\nb,1"), "a+ !3");
    assert_eq!(summary("", "outcome,subject\n1,s101\n1,s10"), "s101+ !3");
    assert_eq!(summary("", "outcome,subject\n1,s9\n1,s10"), "s9+ s10+");
}

#[test]
fn a_bad_row_is_rejected_by_its_line_and_the_rest_count() {
    assert_eq!(
        summary("", "subject,outcome\n\na,1\n\n\nb,maybe\n,1\nc,1,extra\nd\ne,\"1,000\"\nf,0\n"),
        "a+ f- !6 !7 !8 !9 !10"
    );
    assert_eq!(
        summary(
            "",
            "{\"subject\": 7.0, \"outcome\": 1}\n{oops\n[1]\n{\"subject\": \"b\", \"outcome\": {}}\n"
        ),
        "7+ !2 !3 !4"
    );
    assert_eq!(
        summary("control = 'p'", "subject,arm,outcome\na,P,1\nb,treatment,0\nc,other,1\nd,,1\ne,,\n"),
        "a+c b- e? !4 !5"
    );
    assert_eq!(summary("", r#"{"subject": "\"NaN", "outcome": NaN}"#), "\"NaN?");
    assert_refused(
        "",
        "subject,outcomes\na,1\n",
        "set columns.outcome to the right name (is it \"outcomes\"?)",
    );
    assert_refused("", "{\"subject\": \"a\", \"result\": 1}\n", "no column \"outcome\"");
}

#[test]
fn a_subjects_rows_are_joined_and_a_disagreement_needs_a_date_or_a_rule() {
    assert_eq!(
        summary("control = 'p'", "subject,arm,outcome,date\na,p,,\nA,,,2026-01-02\na,,1,\n"),
        "a+c2026-01-02"
    );
    assert_eq!(summary("", "subject,outcome\na,1\nb,1\na,0\nb,1\n"), "b+ !4");
    assert_eq!(summary("repeats = 'last'", "subject,outcome\na,1\na,0\na,\nb,huh\nb,1\n"), "a- b+");
    assert_eq!(
        summary("", "subject,outcome,date\na,0,2026-03-01\na,1,2026-02-01\nb,0,2026-01-01\nb,1,2026-01-01\n"),
        "a-2026-03-01 !5"
    );
    assert_eq!(
        summary("where = { visit = [2, 'last'] }", "subject,outcome,visit\na,huh,1\na,1,2.0\nb,0,LAST\n"),
        "a+ b-"
    );
}

#[test]
fn a_no_is_held_until_the_subject_has_been_assessed() {
    let export = "subject,outcome,seen,weeks,from,to\na,N,Y,12,2026-01-01,2026-03-26\nb,N,,11.5,2026-01-01,2026-03-25\nc,Y,,,,\n";
    for test in [
        "column = 'seen'",
        "column = 'seen', values = 'y'",
        "column = 'weeks', at_least = 12",
        "column = 'to', since = 'from', at_least = 84",
    ] {
        assert_eq!(summary(&format!("assessed = {{ {test} }}"), export), "a- b? c+", "{test}");
    }
}

#[test]
fn dates_are_read_in_their_usual_spellings() {
    let read = |keys: &str, date: &str| {
        summary(keys, format!("subject;outcome;date\na;1;{date}\n")).replace("a+", "")
    };
    let same_day = [
        "2013-02-21",
        "2013-2-21T09:30:00+01:00",
        "2013-02-21 09:30",
        "2013/02/21",
        "20130221",
        "2013 Feb 21",
        "21FEB2013",
        "21feb13:09:30:00",
        "21-Feb-2013",
        "February 21, 2013",
        "Thu, 21st February 2013",
        "21.02.2013",
        "21/2/13",
        "2/21/2013 9:30 AM",
    ];
    for date in same_day {
        assert_eq!(read("", date), "2013-02-21", "{date}");
    }
    for date in ["2024-02", "UK-02-2024", "UN FEB 2024", "UNFEB2024", "Feb 2024", "02/2024", "2024-02-UN"] {
        assert_eq!(read("", date), "2024-02-29", "{date}");
    }
    assert_eq!(
        ["2024", "UK-UK-2024", "2024---15", "01-01-2996", "NA", "31/02/2024", "soon", "45000"]
            .map(|date| read("", date)),
        ["2024-12-31", "2024-12-31", "2024-12-31", "", "", "!2", "!2", "!2"]
    );
    assert_eq!(
        [read("date_format = 'excel'", "45000"), read("date_format = 'sas'", "20000")],
        ["2023-03-15", "2014-10-04"]
    );
    assert_eq!(
        [read("date_format = '%d/%m/%Y'", "03/04/2026"), read("date_format = '%m/%d/%Y'", "03/04/26")],
        ["2026-04-03", "2026-03-04"]
    );
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    assert_refused(
        "",
        "subject,outcome,date\na,1,04/04/2026\nb,1,03/04/2026\n",
        "line 3: the date \"03/04/2026\" is ambiguous; set date_format",
    );
    assert_eq!(
        summary("", "subject,outcome,date\na,1,03/04/2026\nb,1,03/25/2026\n"),
        "a+2026-03-04 b+2026-03-25"
    );
    assert_refused("", "subject,outcome,outcome\na,1,0\n", "set columns.outcome to \"outcome#1\"");
    assert_eq!(summary("columns.outcome = 'outcome#2'", "subject,outcome,outcome\na,1,0\n"), "a-");
    let polish = b"subject,outcome,city\na,1,\xa3\xf3d\x9f\n\xa3,0,\n";
    assert_eq!([summary("", polish), summary("encoding = 'windows-1250'", polish)], ["a+ !3", "a+ Ł-"]);
}

#[test]
fn past_a_limit_the_refusal_says_which() {
    assert_refused(
        "",
        format!("subject,outcome,note\na,1,{}\n", "x".repeat(limits::ROW_BYTES)),
        "line 2: the row is over the limit",
    );
    let reason = |message: String| {
        read_message(9, message.as_bytes(), &mapping("")).rejected.remove(0).fault.to_string()
    };
    assert!(
        reason(format!("{{\"subject\": {}{}}}", "[".repeat(50_000), "]".repeat(50_000)))
            .contains("nesting is over the limit")
    );
    assert!(reason(" ".repeat(limits::MESSAGE_BYTES + 1)).contains("over the limit of 256 KiB"));

    // The archive's directory claims that its first part unpacks to a gibibyte.
    let mut bomb = workbook(&["patients"]);
    let entry = bomb.windows(4).position(|magic| magic == b"PK\x01\x02").unwrap();
    bomb[entry + 24..entry + 28].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    assert_refused("", bomb, "over the limit of 512 MiB");
}

/// A short, seeded stand-in for fuzz/, which searches far longer. It can write that one's corpus.
#[test]
fn no_mutation_of_a_valid_file_panics() {
    let mut seeds: Vec<Vec<u8>> = text_forms().into_iter().map(String::into_bytes).collect();
    seeds.extend([
        xpt(&[("a", ONE, DAY)]),
        workbook(&["patients"]),
        gzip(text_forms()[0].as_bytes()),
        zip(&[("a.csv", text_forms()[0].as_bytes())]),
        br#"{"data": [{"subject": "Total", "arm": "control", "outcome": "-45,5%", "date": "3/21/2026 1:00 PM CET"}]}"#.into(),
        b"21FEB2013:09:30".into(),
        b"2026-03-01T23:30:00.5-05:00".into(),
        include_bytes!("../../../config/two-arm.plan.toml").into(),
    ]);
    seeds.extend(
        ["by-hand.xls", "uncalculated.xls", "plain.sas7bdat", "compressed.sas7bdat", "version-9.xpt"]
            .map(sample),
    );
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for (i, seed) in seeds.iter().enumerate() {
        let seed = [&[0], &seed[..]].concat();
        if let Some(corpus) = std::env::var_os("TRIALWATCH_CORPUS") {
            std::fs::write(std::path::Path::new(&corpus).join(i.to_string()), &seed).unwrap();
        }
        for _ in 0..300 {
            let mut bytes = seed.clone();
            bytes[0] = rng.random();
            for _ in 0..rng.random_range(1..4) {
                let (at, from) = (rng.random_range(0..bytes.len()), rng.random_range(0..seed.len()));
                match rng.random_range(0..4) {
                    0 => bytes[at] = rng.random(),
                    1 => bytes.truncate(at + 1),
                    _ => bytes[at] = seed[from],
                }
            }
            assert!(std::panic::catch_unwind(|| exercise(&bytes)).is_ok(), "{bytes:?}");
        }
    }
}
