//! The real binary in a folder of its own, and the servers that it talks to.

pub mod broker;
pub mod browser;
pub mod patients;
pub mod smtp;
pub mod tokens;

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_trialwatch");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// It advises building exactly when success is more likely than not: at the start, and after one
/// success, but not after one failure.
pub const PLAN: &str = "trial = { outcomes = 10, success.min_successes = 5 }\ncosts.delay_penalty = 10\n\
                        project = [{ name = 'plant', periods = 10, cost = 10 }]\n";
/// For tests that only count. Subjects beyond its size count too.
pub const COUNTING: &str = "trial = { outcomes = 120, success.min_successes = 10 }\nschedule.periods = 12\n\
                         costs.delay_penalty = 10\nproject = [{ name = 'plant', periods = 12, cost = 5 }]\n";
pub const WEB: &str = "[web]\nlisten = '127.0.0.1:0'\n";
pub const FEED: &str = "[[trial.feed]]\nfiles = 'in/*'\n";

/// Later than any file's time, as a real clock is.
pub const START: &str = "2060-01-01";

/// Its build for threads: the other now and then lets the real time through.
static FAKETIME: LazyLock<String> = LazyLock::new(|| {
    let shown = Command::new("faketime").args(["-m", "-f", "+0", "printenv", "LD_PRELOAD"]).output();
    String::from_utf8(shown.expect("faketime is missing; scripts/test installs it").stdout)
        .unwrap()
        .trim()
        .into()
});

pub fn date(day: u32) -> chrono::NaiveDate {
    START.parse::<chrono::NaiveDate>().unwrap() + chrono::Days::new(day.into())
}

/// The plan, on a calendar of days from `START`.
pub fn daily(plan: &str) -> String {
    format!("schedule.start = {START}\nschedule.period = 'day'\n{plan}")
}

pub struct Site {
    folder: tempfile::TempDir,
}

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Site {
    pub fn empty() -> Self {
        Self { folder: tempfile::tempdir().unwrap() }
    }

    /// One trial, `t`. `rest` goes on from its id and plan.
    pub fn new(plan: &str, rest: &str) -> Self {
        let site = Self::empty();
        fs::create_dir(site.path("in")).unwrap();
        site.write("plan.toml", plan);
        site.configure(rest);
        site
    }

    pub fn configure(&self, rest: &str) {
        self.write(
            "trialwatch.toml",
            format!(
                "settle = '100ms'\nscan_every = '200ms'\n[[trial]]\nid = 't'\nplan = 'plan.toml'\n{rest}"
            ),
        );
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from), "{name} has no {from}");
        self.write(name, self.read(name).replace(from, to));
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Copies a file of the repository, or a folder's contents if it ends in "/.".
    pub fn copy_in(&self, from: &str) {
        let mut copy = Command::new("cp");
        assert!(copy.arg("-r").arg(format!("{ROOT}/{from}")).arg(self.path("")).status().unwrap().success());
    }

    /// Renames a whole file into place.
    pub fn deliver(&self, name: &str, bytes: impl AsRef<[u8]>) {
        self.write("delivery.tmp", bytes);
        self.rename("delivery.tmp", name);
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(args.split_whitespace())
            .current_dir(self.path(""))
            .env_remove("TRIALWATCH_CONFIG")
            .stdin(Stdio::null());
        if self.path("clock").exists() || self.path("offset").exists() {
            let switches = ["FAKETIME_DONT_FAKE_MONOTONIC", "NO_FAKE_STAT"];
            command.envs(switches.map(|name| (name, "1"))).env("TZ", "UTC").env("LD_PRELOAD", &*FAKETIME);
            match self.path("clock").exists() {
                true => command.env("FAKETIME", self.read("clock")),
                false => {
                    command.env("FAKETIME_TIMESTAMP_FILE", self.path("offset")).env("FAKETIME_NO_CACHE", "1")
                }
            };
        }
        command
    }

    /// Stops the clock of later commands at noon, so many days after `START`.
    pub fn set_day(&self, day: u32) {
        self.deliver("clock", format!("{} 12:00:00", date(day)));
    }

    /// Sets the clock so many days from the real one, even under a daemon that was started after the first call.
    pub fn set_offset(&self, days: i32) {
        self.deliver("offset", format!("{days:+}d"));
    }

    /// The kinds of the service's faults.
    pub fn faults(&self) -> Vec<String> {
        let kind = |fault: &Value| fault["kind"].as_str().unwrap().to_owned();
        self.status()["faults"].as_array().unwrap().iter().map(kind).collect()
    }

    /// The action and the project advised: "wait", "build plant".
    pub fn advice(&self) -> String {
        let advice = &self.status()["recommendation"];
        [&advice["action"], &advice["project"]]
            .iter()
            .filter_map(|word| word.as_str())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn run(&self, args: &str) -> Ran {
        let output = self.command(args).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code(), out, err }
    }

    #[track_caller]
    pub fn ok(&self, args: &str) -> String {
        let ran = self.run(args);
        assert_eq!(ran.code, Some(0), "{args}: {}{}", ran.out, ran.err);
        ran.out
    }

    #[track_caller]
    pub fn fails(&self, args: &str, code: i32, words: &str) {
        let ran = self.run(args);
        assert!(ran.code == Some(code) && ran.err.contains(words), "{args} gave {:?}: {}", ran.code, ran.err);
    }

    #[track_caller]
    pub fn json(&self, args: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{args} --json"))).unwrap()
    }

    pub fn status(&self) -> Value {
        self.json("status t")
    }

    /// Successes, failures and rejected rows.
    pub fn counts(&self) -> [u64; 3] {
        let status = self.status();
        ["successes", "failures", "rejected_rows"].map(|key| status[key].as_u64().unwrap())
    }

    /// "3/1", or "3/1 0/2" with a control arm.
    pub fn arms(&self) -> String {
        let status = self.status();
        let arms = [&status, &status["control"]].into_iter().filter(|arm| arm.is_object());
        arms.map(|arm| format!("{}/{}", arm["successes"], arm["failures"])).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn await_counts(&self, counts: [u64; 3]) {
        await_value(counts, || self.counts());
    }

    pub fn events(&self, filter: &str) -> Vec<Value> {
        self.ok(&format!("history t --json {filter}"))
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The subjects that the log counts, by replaying it as an inspector would.
    pub fn counted(&self) -> BTreeMap<String, bool> {
        let mut counted = BTreeMap::new();
        for event in self.events("--type outcome --type correction --type retraction") {
            let subject = event["payload"]["subject"].as_str().unwrap().to_owned();
            let was = match event["payload"]["success"].as_bool() {
                Some(success) => counted.insert(subject, success),
                None => counted.remove(&subject),
            };
            assert_eq!(was.is_none(), event["type"] == "outcome", "{event}");
        }
        counted
    }

    /// Writes a file and has it read.
    #[track_caller]
    pub fn take(&self, name: &str, text: impl AsRef<[u8]>) -> [u64; 3] {
        self.write(name, text);
        self.once()
    }

    #[track_caller]
    pub fn once(&self) -> [u64; 3] {
        self.ok("run --once");
        self.counts()
    }

    /// The kinds of its problems.
    pub fn problems(&self) -> Vec<String> {
        self.of_problems("kind")
    }

    pub fn reasons(&self) -> Vec<String> {
        self.of_problems("reason")
    }

    fn of_problems(&self, field: &str) -> Vec<String> {
        let text = |problem: &Value| problem[field].as_str().unwrap().to_owned();
        self.status()["problems"].as_array().unwrap().iter().map(text).collect()
    }

    /// Runs SQL as an inspector would.
    pub fn sql(&self, sql: &str) -> Result<String, String> {
        let mut shell = Command::new("sqlite3");
        let output = shell.args(["-cmd", ".timeout 10000"]).arg(self.path("trialwatch.db")).arg(sql).output();
        let output = output.expect("sqlite3 is missing; scripts/test installs it");
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end().to_owned();
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }

    pub fn spawn(&self, mut command: Command) -> Daemon {
        let log = tempfile::NamedTempFile::new().unwrap();
        let child = command
            .current_dir(self.path(""))
            .stdout(log.as_file().try_clone().unwrap())
            .stderr(log.as_file().try_clone().unwrap());
        Daemon { child: child.spawn().unwrap(), log }
    }

    pub fn start(&self) -> Daemon {
        let daemon = self.spawn(self.command("run"));
        daemon.await_log("watching");
        daemon
    }
}

pub struct Daemon {
    pub child: Child,
    log: tempfile::NamedTempFile,
}

impl Daemon {
    pub fn log(&self) -> String {
        fs::read_to_string(self.log.path()).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, words: &str) {
        assert!(eventually(|| self.log().contains(words)), "no {words:?} in:\n{}", self.log());
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    #[track_caller]
    pub fn reload(&self) {
        let reloads = || self.log().matches(" configuration").count();
        let before = reloads();
        self.signal(Signal::HUP);
        assert!(eventually(|| reloads() > before), "{}", self.log());
    }

    /// The dashboard's port.
    pub fn port(&self) -> u16 {
        self.await_log("dashboard is at");
        self.log()
            .split("dashboard is at http://")
            .nth(1)
            .unwrap()
            .split(['/', ':'])
            .nth(1)
            .unwrap()
            .parse()
            .unwrap()
    }

    /// The kinds of fault that its metrics give, once `/healthz` is seen to agree.
    pub fn faults(&self) -> Option<Vec<String>> {
        let ((code, health), (_, metrics)) =
            (http(self.port(), "GET /healthz", ""), http(self.port(), "GET /metrics", ""));
        let raised = metrics
            .lines()
            .filter(|it| it.starts_with("trialwatch_service_fault{trial=\"t\"") && it.ends_with(" 1"));
        let kinds: Vec<String> = raised.map(|line| line.split('"').nth(3).unwrap().into()).collect();
        let agrees =
            code == if kinds.is_empty() { 200 } else { 503 } && kinds.iter().all(|it| health.contains(it));
        agrees.then_some(kinds)
    }

    /// Stops it cleanly, and returns its log.
    #[track_caller]
    pub fn stop(mut self) -> String {
        self.signal(Signal::TERM);
        assert!(self.child.wait().unwrap().success(), "{}", self.log());
        self.log()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The deadline only ends a test that has already failed; nothing is timed.
pub fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + Duration::from_secs(40);
    while !holds() {
        if Instant::now() > deadline {
            return false;
        }
        pause(15);
    }
    true
}

#[track_caller]
pub fn await_value<T: PartialEq + std::fmt::Debug>(want: T, mut look: impl FnMut() -> T) {
    if !eventually(|| look() == want) {
        assert_eq!(look(), want);
    }
}

/// Waits until `status`, the metrics and `/healthz` all give just these faults.
#[track_caller]
pub fn await_faults(site: &Site, daemon: &Daemon, kinds: &[&str]) {
    let kinds: Vec<String> = kinds.iter().map(|&kind| kind.into()).collect();
    await_value(Some(kinds.clone()), || daemon.faults());
    await_value(kinds, || site.faults());
}

pub fn pause(ms: u64) {
    std::thread::sleep(Duration::from_millis(ms));
}

/// "a1 b0" as an export.
pub fn csv(rows: &str) -> String {
    let line = |row: &str| format!("{},{}\n", &row[..row.len() - 1], &row[row.len() - 1..]);
    rows.split_whitespace().map(line).fold("subject,outcome\n".into(), |all, line| all + &line)
}

/// "s0-1 s1-1 ...": so many subjects with one outcome.
pub fn subjects(range: std::ops::Range<u32>, outcome: u8) -> String {
    range.map(|i| format!("s{i}-{outcome} ")).collect()
}

/// A port that nothing listens on, from below the range that the kernel hands out by itself.
/// It is not tried by binding it, since a child being spawned would hold that socket for a moment.
pub fn free_port() -> u16 {
    static NEXT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let next = || {
        12_000 + (std::process::id() * 211 + NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)) % 20_000
    };
    std::iter::repeat_with(|| next() as u16)
        .find(|&port| TcpStream::connect(("127.0.0.1", port)).is_err())
        .unwrap()
}

/// One request to loopback. Returns the status, and the headers with the body.
pub fn http(port: u16, request: &str, headers: &str) -> (u16, String) {
    let (mut stream, mut response) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
    let host = if headers.contains("Host:") { String::new() } else { format!("Host: 127.0.0.1:{port}\r\n") };
    stream
        .write_all(format!("{request} HTTP/1.1\r\n{host}{headers}Connection: close\r\n\r\n").as_bytes())
        .unwrap();
    stream.read_to_string(&mut response).unwrap();
    (response[9..12].parse().unwrap(), response)
}

/// A certificate for 127.0.0.1 that is its own authority, and its key.
pub fn certificate() -> rcgen::CertifiedKey<rcgen::KeyPair> {
    rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap()
}

/// Every number in `want` is in `got` to 1e-7, and everything else is equal.
#[track_caller]
pub fn assert_agrees(got: &Value, want: &Value, context: &str) {
    match want {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, want)| assert_agrees(&got[key], want, &format!("{context} {key}")))
        }
        Value::Array(items) => {
            assert_eq!(got.as_array().map(Vec::len), Some(items.len()), "{context}");
            items.iter().enumerate().for_each(|(i, want)| assert_agrees(&got[i], want, context));
        }
        Value::Number(_) => {
            let (got, want) = (got.as_f64().expect(context), want.as_f64().unwrap());
            assert!((got - want).abs() <= 1e-7 * want.abs(), "{context}: {got} is not {want}");
        }
        _ => assert_eq!(got, want, "{context}"),
    }
}

#[track_caller]
pub fn assert_no_negative_regret(audit: &Value) {
    let courses = audit["policies"].as_array().unwrap();
    assert!(courses.iter().all(|course| course["regret"].as_f64().unwrap() >= 0.0), "{audit}");
}

/// The reference's commands, each with its output.
pub fn cases() -> Vec<(String, Value)> {
    cases_in(include_str!("../../reference/cases.jsonl"))
}

pub fn cases_in(lines: &str) -> Vec<(String, Value)> {
    let case = |line: &str| {
        let case: Value = serde_json::from_str(line).unwrap();
        (case["command"].as_str().unwrap().to_owned(), case["expect"].clone())
    };
    lines.lines().map(case).collect()
}

pub fn reference_plan(name: &str) -> String {
    fs::read_to_string(format!("{ROOT}/tests/reference/plans/{name}.toml")).unwrap()
}
