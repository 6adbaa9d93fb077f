//! Headless Chromium, driven over its debugging pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

use super::await_value;

pub struct Browser {
    child: Child,
    answers: BufReader<ChildStdout>,
    session: Option<Value>,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn open(width: u32) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --remote-debugging-pipe";
        // Chromium will not start as root with its sandbox on.
        let sandbox = if rustix::process::geteuid().is_root() { "--no-sandbox" } else { "" };
        let script = format!(
            "exec chromium {flags} {sandbox} --user-data-dir=\"$0\" 3<&0 4>&1 </dev/null >/dev/null 2>&1"
        );
        let mut child = Command::new("sh")
            .args(["-c", &script])
            .arg(profile.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Self {
            answers: BufReader::new(child.stdout.take().unwrap()),
            child,
            session: None,
            calls: 0,
            _profile: profile,
        };
        let target = browser.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attached =
            browser.call("Target.attachToTarget", json!({ "targetId": target["targetId"], "flatten": true }));
        browser.session = Some(attached["sessionId"].clone());
        browser.call(
            "Emulation.setDeviceMetricsOverride",
            json!({ "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false }),
        );
        browser
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        const MISSING: &str = "chromium is missing or has died; scripts/test installs it";
        self.calls += 1;
        let mut call = json!({ "id": self.calls, "method": method, "params": params });
        if let Some(session) = &self.session {
            call["sessionId"] = session.clone();
        }
        self.child.stdin.as_mut().unwrap().write_all(format!("{call}\0").as_bytes()).expect(MISSING);
        let answers = (&mut self.answers)
            .split(0)
            .map(|bytes| serde_json::from_slice::<Value>(&bytes.unwrap()).unwrap());
        answers.into_iter().find(|answer| answer["id"] == self.calls).expect(MISSING)["result"].clone()
    }

    pub fn eval(&mut self, script: &str) -> Value {
        self.call("Runtime.evaluate", json!({ "expression": script, "returnByValue": true }))["result"]["value"].clone()
    }

    #[track_caller]
    pub fn await_text(&mut self, words: &str) {
        await_value(json!(true), || {
            self.eval(&format!(
                "document.readyState == 'complete' && document.body.innerText.includes({})",
                json!(words)
            ))
        });
    }

    #[track_caller]
    pub fn visit(&mut self, url: &str, words: &str) {
        self.call("Page.navigate", json!({ "url": url }));
        self.await_text(words);
    }

    pub fn fits_the_screen(&mut self) -> bool {
        self.eval("document.documentElement.scrollWidth <= innerWidth") == true
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // It exits when its pipe closes.
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}
