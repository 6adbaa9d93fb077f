//! Random trials, exported with random habits.
//!
//! 1. What an export says of its subjects does not depend on its format, its packing, its spelling
//!    of blanks, or rows that are no subjects.
//! 2. A damaged cell never changes what a subject counts as. It only rejects the row.

use rand::seq::{IndexedRandom, SliceRandom};

use super::*;
use crate::subjects::Tally;

const KEYS: &str = "success.at_most = -30\nmissing = 'UNK'\nwhere.kind = ''\nassessed.column = 'seen'";
const HEADER: [&str; 5] = ["subject", "outcome", "date", "kind", "seen"];
const BLANKS: [&str; 7] = ["", "NA", ".", "NULL", "n/a", "NaN", "UNK"];

/// Its rows, and what each subject comes to.
fn trial(rng: &mut ChaCha8Rng) -> (Vec<[String; 5]>, Vec<String>) {
    let (mut rows, mut truth) = (Vec::new(), Vec::new());
    for id in (1..rng.random_range(5..12)).map(|n| format!("{n:03}")) {
        let (mut last, mut is_seen) = (None, false);
        for hour in 0..rng.random_range(1..4) {
            let mut blank = || BLANKS.choose(rng).unwrap().to_string();
            let mut row = [id.clone(), blank(), String::new(), blank(), blank()];
            let east = rng.random_range(-9..10);
            let time = chrono::DateTime::from_timestamp(1_772_400_000 + 3600 * hour, 0).unwrap();
            row[2] = time.with_timezone(&chrono::FixedOffset::east_opt(3600 * east).unwrap()).to_rfc3339();
            let (change, seen) =
                (rng.random_bool(0.8).then(|| rng.random_range(-32..-27)), rng.random_bool(0.7));
            change.iter().for_each(|change| row[1] = change.to_string());
            row[4] = if seen { "Y".into() } else { row[4].clone() };
            (last, is_seen) = (change.or(last), is_seen || seen);
            rows.push(row);
        }
        rows.push([&id, "50", "2026-12-01", "LOCF", "Y"].map(String::from));
        truth.push(
            id + last.map_or("?", |change| {
                if change <= -30 {
                    "+"
                } else if is_seen {
                    "-"
                } else {
                    "?"
                }
            }),
        );
    }
    rows.extend(
        [["Total", "-300", "", "", ""], ["Subject ID", "Change", "Date", "", ""]]
            .map(|row| row.map(String::from)),
    );
    rows.shuffle(rng);
    (rows, truth)
}

fn export(rows: &[[String; 5]], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let all = || std::iter::once(HEADER.map(String::from)).chain(rows.iter().cloned());
    let bytes = match rng.random_range(0..3) {
        0 => {
            let delimiter = [",", ";", "\t"].choose(rng).unwrap();
            all().map(|row| row.join(delimiter) + "\r\n").collect::<String>().into()
        }
        1 => {
            let object = |row: &[String; 5]| {
                HEADER.into_iter().zip(row.clone()).collect::<std::collections::BTreeMap<_, _>>()
            };
            serde_json::to_vec(&serde_json::json!({ "data": rows.iter().map(object).collect::<Vec<_>>() }))
                .unwrap()
        }
        _ => {
            let (mut workbook, padded) = (Workbook::new(), Format::new().set_num_format("000"));
            let sheet = workbook.add_worksheet();
            for (row, cells) in (2..).zip(all()) {
                for (column, cell) in (0..).zip(&cells) {
                    match cell.parse::<i32>() {
                        Ok(number) if column == 0 => sheet.write_with_format(row, column, number, &padded),
                        Ok(number) => sheet.write(row, column, number),
                        Err(_) => sheet.write(row, column, cell),
                    }
                    .unwrap();
                }
            }
            workbook.save_to_buffer().unwrap()
        }
    };
    [gzip(&bytes), zip(&[("export", &bytes)]), bytes].choose(rng).unwrap().clone()
}

fn subjects(extract: &Extract) -> Vec<String> {
    let sign =
        |says: crate::subjects::Says| says.success().map_or("?", |success| if success { "+" } else { "-" });
    let mut all: Vec<String> =
        extract.rows.iter().map(|row| row.subject.clone() + sign(row.finding.says())).collect();
    all.sort();
    all
}

#[test]
fn habits_change_nothing_and_damage_is_never_silent() {
    let (mapping, mut rng) = (mapping(KEYS), ChaCha8Rng::seed_from_u64(11));
    for _ in 0..150 {
        let (mut rows, truth) = trial(&mut rng);
        let extract = read("x", &export(&rows, &mut rng), &mapping, Tail::Read).unwrap().extract;
        assert_eq!((subjects(&extract), &extract.rejected), (truth.clone(), &vec![]), "{rows:?}");

        let row = rows.iter().position(|row| row[0].starts_with('0') && row[3] != "LOCF").unwrap();
        let id = rows[row][0].clone();
        rows[row][rng.random_range(1..4)] =
            ["#N/A", "#VALUE!", "#DIV/0!"].choose(&mut rng).unwrap().to_string();
        let extract = read("x", &export(&rows, &mut rng), &mapping, Tail::Read).unwrap().extract;
        let others: Vec<String> = truth.into_iter().filter(|subject| !subject.starts_with(&id)).collect();
        assert_eq!(
            (subjects(&extract), extract.rejected[0].subject.as_ref()),
            (others, Some(&id)),
            "{rows:?}"
        );
        let Tally { read, filtered_out, nameless, rejected, pending, outcomes, spare } = extract.tally;
        assert_eq!([read, filtered_out + nameless + rejected + pending + outcomes + spare], [rows.len(); 2]);
    }
}
