//! What an error may write to a terminal.

use crate::support::*;

/// Each with how it is shown.
const NAMES: [(&str, &str); 3] =
    [("a\nerror: b", "a error: b"), ("a\u{1b}[2Jb", "a\u{fffd}[2Jb"), ("a\r\n\u{202e}b", "a  \u{fffd}b")];

#[test]
fn a_files_name_can_neither_break_an_errors_line_nor_steer_the_terminal() {
    for (name, shown) in NAMES {
        let site = Site::new(PLAN, FEED);
        site.write(&format!("in/{name}.csv"), "wrong,columns\n1,2\n");
        let check = site.run("check");
        assert!(check.err.lines().count() == 1 && check.err.contains(shown), "{}", check.err);
        for ran in [check, site.run("run --once")] {
            assert!(ran.code == Some(1) && !ran.err.contains(name) && !ran.out.contains(name), "{}", ran.err);
        }
    }
}

#[test]
fn nor_can_an_argument() {
    let site = Site::new(PLAN, FEED);
    for (name, shown) in NAMES {
        for (call, has_usage) in
            [("solve", false), ("check --config", false), ("rebuild", true), ("solve --events", true)]
        {
            let output = site.command(call).arg(name).output().unwrap();
            let error = String::from_utf8(output.stderr).unwrap();
            assert!(error.lines().next().unwrap().contains(shown), "{call}: {error}");
            assert_eq!(error.lines().count() > 1, has_usage, "{call}: {error}");
        }
    }
}
