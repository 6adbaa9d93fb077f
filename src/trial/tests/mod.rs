//! Each test reads: given what the trial has taken, when this comes, then this is the count.

mod files;
mod mappings;
mod rulings;
mod starts;

use std::collections::BTreeMap;

use chrono::TimeDelta;
use sha2::{Digest, Sha256};

use super::*;
use crate::subjects::*;
use crate::time::{Time, parse};

const PLAN: &str = "trial = { outcomes = 40, success.min_successes = 10 }\nschedule.periods = 4\n\
                    costs.delay_penalty = 10\nproject = [{ name = 'plant', periods = 4, cost = 5 }]";

/// A trial with an append feed in `a/`, snapshot feeds in `s/` and `t/`, and a queue.
struct Given {
    state: TrialState,
    log: Vec<Logged>,
    now: Time,
    feeds: Vec<FeedRules>,
    /// The files that are there, as rows such as "a1 b0 c? d_".
    files: BTreeMap<String, (String, Time)>,
    messages: Vec<String>,
    /// The signs that mean success and failure. Any other but `_` is rejected.
    signs: [&'static str; 2],
}

fn given() -> Given {
    let feed = |name: &str, mode: Mode| FeedRules {
        name: name.into(),
        stream: (name == "queue").then(|| "S".into()),
        mapping: MappingMark { mode, subject: "id".into(), ..MappingMark::default() },
        origin: None,
        keeps_best: false,
        keeps_first_event: false,
        unconfirmed: Vec::new(),
        hold_above: 0.1,
    };
    let feeds = vec![
        feed("a/", Mode::Append),
        feed("s/", Mode::Snapshot),
        feed("t/", Mode::Snapshot),
        feed("queue", Mode::Append),
    ];
    let (state, log, files, messages) = Default::default();
    Given { state, log, now: parse("2030-01-01").unwrap(), feeds, files, messages, signs: [""; 2] }
        .mapping("1", "0")
}

fn extract(rows: &str, signs: [&str; 2], first_line: u64) -> Extract {
    let mut extract = Extract::default();
    for (row, line) in rows.split_whitespace().zip(first_line..) {
        let (row, start) = row.split_once('@').map_or((row, None), |(row, day)| (row, day.parse().ok()));
        let start = start.and_then(crate::time::date_of);
        let (subject, sign) = row.split_at(row.len() - 1);
        let finding = signs
            .iter()
            .position(|signs| signs.contains(sign))
            .map(|i| Says::new((i == 0).into(), Some(Arm::Treatment)));
        let (subject, tally) = (subject.to_owned(), &mut extract.tally);
        tally.read += 1;
        match finding.map(Finding::Known).or((sign == "_").then_some(Finding::Pending)) {
            Some(finding) => {
                *(if sign == "_" { &mut tally.pending } else { &mut tally.outcomes }) += 1;
                extract.rows.push(Row {
                    subject,
                    finding,
                    date: None,
                    line,
                    span: None,
                    followed: None,
                    start: AtStart { date: start, baseline: None },
                });
            }
            None => {
                *(if subject.is_empty() { &mut tally.nameless } else { &mut tally.rejected }) += 1;
                let subject = Some(subject).filter(|id| !id.is_empty());
                extract.rejected.push(Rejection {
                    line,
                    subject,
                    fault: Flaw::UnknownOutcome { may_be_encoding: false }.of(sign),
                });
            }
        }
    }
    extract
}

struct Shelf(BTreeMap<String, (FileMark, Extract)>, Vec<(u64, Extract)>);

impl Rereader for Shelf {
    fn file(&mut self, source: &Source) -> Option<(FileMark, Extract)> {
        self.0.get(source.file_name()?).cloned()
    }

    fn messages(&self, _: &LoggedFeed) -> (&[(u64, Extract)], Option<u64>) {
        (&self.1, None)
    }

    fn both_ids(&mut self, _: &LoggedFeed, _: &str) -> Vec<(String, String)> {
        Vec::new()
    }
}

impl Given {
    fn round(mut self, decide: impl FnOnce(&mut Round, &[FeedRules])) -> Self {
        self.now += TimeDelta::hours(1);
        let plan = PlanText::parse("plan", PLAN.into()).unwrap();
        let mut round = Round::new(&mut self.state, &plan, false, self.now);
        decide(&mut round, &self.feeds);
        self.log.extend(round.finish().into_iter().map(|entry| Logged { seq: 0, recorded: self.now, entry }));
        self
    }

    fn read(&self, name: &str) -> (FileMark, Extract) {
        let (rows, modified) = &self.files[name];
        let sha256 = hex::encode(Sha256::digest(rows));
        let mark = FileMark {
            file: name.into(),
            sha256,
            bytes: rows.len(),
            modified: *modified,
            mapping: self.signs.join("/"),
        };
        (mark, extract(rows, self.signs, 2))
    }

    fn scan(self, name: &str) -> Self {
        let ((mark, extract), names) = (self.read(name), self.files.clone());
        self.round(|round, feeds| {
            let rules = feeds.iter().find(|rules| name.starts_with(&rules.name)).unwrap();
            if !round.has_taken(rules, &mark) {
                round.take(
                    round.intake().weigh_file(rules, &mark, &extract, &|name| names.contains_key(name)),
                );
            }
        })
    }

    fn file(self, name: &str, rows: &str) -> Self {
        let now = self.now;
        self.file_of(name, rows, now)
    }

    fn file_of(mut self, name: &str, rows: &str, modified: Time) -> Self {
        self.files.insert(name.into(), (rows.into(), modified));
        self.scan(name)
    }

    fn refused(self, name: &str) -> Self {
        self.round(|round, _| {
            round.replace_problems(
                |_| false,
                [Problem::new(ProblemKind::File, &name[..2], name, Reason::Quoted("no column".into()))],
            )
        })
    }

    fn archived(mut self, name: &str) -> Self {
        self.files.remove(name).unwrap();
        self
    }

    fn numbered_messages(&self) -> Vec<(u64, Extract)> {
        (1..).zip(&self.messages).map(|(number, row)| (number, extract(row, self.signs, number))).collect()
    }

    /// The whole stream is delivered each time.
    fn messages(mut self, rows: &str) -> Self {
        self.messages.extend(rows.split_whitespace().map(String::from));
        let (mark, messages) = (
            QueueMark { sequence: self.messages.len() as u64, ..QueueMark::default() },
            self.numbered_messages(),
        );
        let published = self.now.timestamp_nanos_opt().unwrap();
        let messages: Vec<_> = messages
            .into_iter()
            .map(|(sequence, extract)| (Stamp { sequence, published }, extract))
            .collect();
        self.round(|round, feeds| {
            _ = round.take(round.intake().weigh_messages(&feeds[3], &mark, &messages, 0))
        })
    }

    fn mapping(mut self, success: &'static str, failure: &'static str) -> Self {
        self.signs = [success, failure];
        let labels = |signs: &'static str, means: &'static str| {
            signs.chars().map(move |sign| (sign.to_string(), means.to_string()))
        };
        for FeedRules { mapping, .. } in &mut self.feeds {
            (mapping.fingerprint, mapping.labels) =
                (self.signs.join("/"), labels(success, "yes").chain(labels(failure, "no")).collect());
        }
        self.configured()
    }

    fn mode(mut self, feed: usize, mode: Mode) -> Self {
        self.feeds[feed].mapping.mode = mode;
        self.configured()
    }

    fn configured(self) -> Self {
        let mut shelf = Shelf(
            self.files.keys().map(|name| (name.clone(), self.read(name))).collect(),
            self.numbered_messages(),
        );
        self.round(|round, feeds| {
            round.configure(&feeds.iter().collect::<Vec<_>>(), &|i, name| name.starts_with(&feeds[i].name));
            let is_stale =
                |rules: &&FeedRules| round.state().ledger.feed_named(&rules.name).unwrap().is_stale();
            round.take(
                round.intake().weigh_remap(&feeds.iter().filter(is_stale).collect::<Vec<_>>(), &mut shelf),
            );
        })
    }

    fn record(self, record: Record) -> Self {
        self.round(|round, _| round.record(record, None, None, "Ann").unwrap())
    }

    /// "a1" gives an outcome, and "a-" retracts.
    fn ruling(self, row: &str) -> Self {
        let (subject, sign) = row.split_at(row.len() - 1);
        self.record(match sign {
            "-" => Record::Retract { subject: subject.into() },
            _ => Record::Outcome(OutcomeReport::of(subject, super::Given::Response(sign == "1"), None)),
        })
    }

    fn accepted(self) -> Self {
        self.record(Record::Accept { file: None, same_subjects: false })
    }

    /// Only to mark where the given ends.
    fn when(self) -> Self {
        self
    }

    /// These subjects count, and the problems are of these kinds. It also checks what must always hold.
    #[track_caller]
    fn then(self, rows: &str, problems: &[ProblemKind]) -> Self {
        let ledger = &self.state.ledger;
        let row = |(id, value): (&str, Option<Value>)| {
            Some(format!("{id}{}", u8::from(value?.observed.success()?)))
        };
        let mut counted: Vec<String> = ledger.subjects().filter_map(row).collect();
        counted.sort();
        let kinds: Vec<ProblemKind> = self.state.problems.iter().map(|problem| problem.kind).collect();
        assert_eq!((counted.join(" ").as_str(), &kinds[..]), (rows, problems), "{:#?}", self.state.problems);

        for (id, counted) in ledger.subjects() {
            assert_eq!(
                standing_on(Fact::Outcome, ledger.claims(id)).and_then(|claim| claim.value()),
                counted,
                "{id}"
            );
        }
        for (_, rows) in ledger.accounts() {
            assert_eq!(
                rows.counted + rows.pending + rows.filtered_out + rows.overruled + rows.rejected,
                rows.read
            );
        }
        let mut replayed = TrialState::default();
        for Logged { entry, recorded, .. } in &self.log {
            let event = Event::parse(entry.event.kind(), &entry.event.payload().unwrap()).unwrap();
            replayed.apply(&Entry { event, ..entry.clone() }, *recorded);
        }
        assert_eq!(replayed.ledger, *ledger);
        self
    }
}
