//! Showing that a command is at work: by a spinner on a terminal, and else by a line now and then.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle, WeakProgressBar};

const EVERY: Duration = Duration::from_secs(5);

static CURRENT: Mutex<Option<WeakProgressBar>> = Mutex::new(None);
static HAS_ENDED: AtomicBool = AtomicBool::new(false);

/// Names the work, until it is dropped.
pub fn progress(what: &str, steps: usize) -> ProgressBar {
    let bar =
        ProgressBar::new(steps as u64).with_message(what.to_owned()).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        let steps = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            if let Some(steps @ 2..) = state.len() {
                let _ = write!(out, " {}/{steps}", state.pos());
            }
        };
        let style = ProgressStyle::with_template("{spinner} {msg}{steps} {elapsed}");
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()).with_key("steps", steps));
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    if let Ok(mut current) = CURRENT.lock() {
        *current = Some(bar.downgrade());
    }
    bar
}

/// Covers every command, so that none can be slow in silence.
pub fn report_while_slow() {
    let started = Instant::now();
    let report = move || {
        loop {
            std::thread::sleep(EVERY);
            if HAS_ENDED.load(Ordering::Relaxed) {
                return;
            }
            let what = match CURRENT.lock().ok().and_then(|current| current.as_ref()?.upgrade()) {
                Some(bar) if !bar.is_hidden() => continue,
                Some(bar) => match bar.length() {
                    Some(steps @ 2..) => format!("{} ({} of {steps} done)", bar.message(), bar.position()),
                    _ => bar.message(),
                },
                None => "working".into(),
            };
            let line = format!("still {what}, after {} s", started.elapsed().as_secs());
            if tracing::dispatcher::has_been_set() {
                tracing::info!("{line}");
            } else {
                let _ = writeln!(std::io::stderr(), "{line}");
            }
        }
    };
    // With no thread to be had, the command is only quieter.
    let _ = std::thread::Builder::new().spawn(report);
}

/// For when output has begun, and any wait from there on is its reader's.
pub fn end() {
    HAS_ENDED.store(true, Ordering::Relaxed);
}
