//! A site with four folders and a queue, and what can be done to it.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};

use crate::support::broker::Broker;
use crate::support::*;

pub const FOLDERS: [&str; 4] = ["a", "b", "c", "d"];
pub const SNAPSHOTS: [usize; 2] = [2, 3];
pub const QUEUE: usize = 4;

pub type Rows = BTreeMap<u32, &'static str>;
pub type Counted = BTreeMap<u32, bool>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Mapping {
    pub cr: Option<bool>,
    pub has_long_ids: bool,
    /// It leaves out every third subject.
    pub is_filtered: bool,
    pub is_swapped: bool,
}

#[derive(Debug)]
pub enum Op {
    Export(usize, Rows),
    Edit(usize, u32, &'static str),
    Publish(u32, &'static str),
    /// `None` retracts.
    Rule(u32, Option<bool>),
}

#[derive(Default)]
pub struct Style {
    pub is_excel: bool,
    pub is_reversed: bool,
    pub columns: usize,
}

pub struct File {
    pub feed: usize,
    pub rows: Rows,
    /// `None` once archived.
    name: Option<String>,
    style: Style,
}

pub struct World {
    pub site: Site,
    pub broker: Broker,
    pub mapping: Mapping,
    pub files: Vec<File>,
    pub is_wide: [bool; 4],
    pub order: [usize; 5],
    /// Seconds, so that no two files have the same time.
    clock: u64,
}

pub fn number(id: &str) -> u32 {
    id.trim_start_matches(|c: char| !c.is_ascii_digit()).parse().unwrap()
}

fn site_of(subject: u32) -> &'static str {
    if subject.is_multiple_of(3) { "far" } else { "near" }
}

impl Mapping {
    pub fn meaning(self, subject: u32, word: &str) -> Option<bool> {
        let meaning = match word {
            "yes" | "no" => Some((word == "yes") != self.is_swapped),
            _ => self.cr.filter(|_| word == "CR"),
        };
        meaning.filter(|_| !self.is_filtered || site_of(subject) == "near")
    }

    fn keys(self) -> String {
        let words = |success: bool| {
            ["yes", "no", "CR"]
                .into_iter()
                .filter(|word| self.meaning(1, word) == Some(success))
                .collect::<Vec<_>>()
        };
        let (column, filter) = (
            if self.has_long_ids { "usubjid" } else { "subject" },
            if self.is_filtered { "where.site = 'near'" } else { "" },
        );
        format!(
            "hold_above = 1.0\ncolumns.subject = '{column}'\nsuccess = {:?}\nfailure = {:?}\n{filter}\n",
            words(true),
            words(false)
        )
    }
}

impl World {
    pub fn new(mapping: Mapping) -> Self {
        let (site, mut broker) = (Site::new(COUNTING, ""), Broker::down());
        broker.start("");
        FOLDERS.iter().for_each(|folder| std::fs::create_dir(site.path(folder)).unwrap());
        let world = Self {
            site,
            broker,
            mapping,
            files: Vec::new(),
            is_wide: [false; 4],
            order: [0, 1, 2, 3, 4],
            clock: 0,
        };
        world.run();
        world
    }

    pub fn configure(&self) {
        let feed = |feed: usize| {
            let source = FOLDERS.get(feed).map_or(self.broker.feed(""), |folder| {
                let mode = if SNAPSHOTS.contains(&feed) { "snapshot" } else { "append" };
                format!(
                    "[[trial.feed]]\nfiles = '{folder}/*{}'\nmode = '{mode}'\n",
                    if self.is_wide[feed] { "" } else { ".csv" }
                )
            });
            source + &self.mapping.keys()
        };
        self.site.configure(&self.order.map(feed).concat());
        self.site.edit("trialwatch.toml", "100ms", "0s");
    }

    pub fn run(&self) {
        self.configure();
        let ran = self.site.run("run --once");
        assert!(ran.code == Some(0) || ran.err.contains("held"), "{}", ran.err);
    }

    /// Starts the daemon, and kills it as it sets to work.
    pub fn restart(&self) {
        drop(self.site.start());
    }

    pub fn present(&self) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(|&i| self.files[i].name.is_some())
    }

    pub fn save(&mut self, file: usize) {
        let File { rows, name: Some(name), style, .. } = &self.files[file] else { return };
        let more = ",x".repeat(style.columns);
        let mut lines: Vec<String> =
            rows.iter().map(|(n, word)| format!("s{n},TRIAL-{n},{},{word}{more}\n", site_of(*n))).collect();
        if style.is_reversed {
            lines.reverse();
        }
        let text = format!("subject,usubjid,site,outcome{more}\n{}", lines.concat());
        let excel = format!("\u{feff}{}", text.replace(',', ";").replace('\n', "\r\n").replace("yes", "Yes"));
        self.site.write(name, if style.is_excel { excel } else { text });
        self.clock += 1;
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_700_000_000 + self.clock);
        std::fs::File::options().append(true).open(self.site.path(name)).unwrap().set_modified(time).unwrap();
    }

    pub fn restyle(&mut self, file: usize, change: impl Fn(&mut Style)) {
        change(&mut self.files[file].style);
        self.save(file);
    }

    pub fn move_file(&mut self, file: usize, is_kept: bool) {
        self.clock += 1;
        let File { feed, name, .. } = &mut self.files[file];
        let new = format!("{}/{}.csv", if is_kept { FOLDERS[*feed] } else { "in" }, 999 - self.clock);
        self.site.rename(name.as_ref().unwrap(), &new);
        *name = is_kept.then_some(new);
    }

    /// Says whether it left a ruling on record.
    pub fn apply(&mut self, op: &Op) -> bool {
        println!("  {op:?} under {:?}", self.mapping);
        match *op {
            Op::Export(feed, ref rows) => {
                let name = Some(format!("{}/export-{}.csv", FOLDERS[feed], self.files.len()));
                self.files.push(File { feed, rows: rows.clone(), name, style: Style::default() });
                self.save(self.files.len() - 1);
            }
            Op::Edit(file, subject, word) => {
                self.files[file].rows.insert(subject, word);
                self.save(file);
            }
            Op::Publish(n, word) => {
                let message = json!({ "subject": format!("s{n}"), "usubjid": format!("TRIAL-{n}"), "site": site_of(n), "outcome": word });
                self.broker.publish_raw("outcomes.t", [message.to_string().into_bytes()]);
            }
            Op::Rule(n, ruling) => {
                let id = format!("{}{n}", if self.mapping.has_long_ids { "TRIAL-" } else { "s" });
                let what =
                    ruling.map_or(format!("retract {id}"), |success| format!("outcome {id} {success}"));
                return self.site.run(&format!("record {what}")).out.contains("Recorded");
            }
        }
        self.run();
        false
    }

    pub fn changes(&self) -> Vec<Value> {
        self.site.events("--type outcome --type correction --type retraction")
    }

    /// It fails if anyone counts under two ids.
    pub fn counted(&self) -> Counted {
        let by_id = self.site.counted();
        let counted: Counted = by_id.iter().map(|(id, success)| (number(id), *success)).collect();
        assert_eq!(counted.len(), by_id.len(), "{by_id:?}");
        counted
    }
}
