//! How a command fails. Errors quote names and arguments, so all are made safe for a terminal here.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;

use super::args::Cli;
use crate::config::WrongCall;
use crate::error::Lines;
use crate::text::plain;

/// Prints an error, and gives the exit status. Only `Lines` takes more than one line.
pub fn report(error: &anyhow::Error) -> ExitCode {
    // A reader such as `head` has seen enough.
    if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let lines = lines(error);
    if tracing::dispatcher::has_been_set() {
        // A log has one line for each entry.
        tracing::error!("{}", lines.join(" "));
    } else {
        let _ = writeln!(io::stderr(), "error: {}", lines.join("\n"));
    }
    ExitCode::from(if error.is::<WrongCall>() { 2 } else { 1 })
}

fn lines(error: &anyhow::Error) -> Vec<String> {
    let cause = |cause: &(dyn std::error::Error + 'static)| match cause.downcast_ref() {
        Some(Lines(lines)) => lines.iter().map(|line| plain(line)).collect::<Vec<_>>().join("\n"),
        None => plain(&cause.to_string()),
    };
    error.chain().map(cause).collect::<Vec<_>>().join(": ").lines().map(String::from).collect()
}

/// Exits with clap's complaint, or its help. It quotes arguments raw, so it is asked again with safe ones.
pub fn refuse_arguments(error: &clap::Error) -> ! {
    let safe = std::env::args_os().map(|argument| plain(&argument.to_string_lossy()));
    match Cli::try_parse_from(safe) {
        Err(again) => again.exit(),
        // The fault was in what is now gone, such as bytes that are not UTF-8.
        Ok(_) => clap::Error::raw(error.kind(), format!("{}; retype the arguments\n", error.kind())).exit(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_line_breaks_that_are_meant_are_kept() {
        let list = anyhow::Error::new(Lines(vec!["two files:".into(), "a\n.csv".into(), "b\u{1b}c".into()]));
        assert_eq!(lines(&list.context("in\nbox")), ["in box: two files:", "a .csv", "b\u{fffd}c"]);
    }
}
