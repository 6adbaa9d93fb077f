"""Each rule of scripts/layers.py fails on a copy of the real tree with one bad line added."""

import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

BAD_LINES = [
    ("model/plan.rs", "use crate::solver::Precision;", "`model` may not use `solver`"),
    ("model/plan.rs", "use crate::Precision;", "`model` may not use `solver`"),
    ("trial/looks.rs", "use crate::{text::plain, store::{Store as Db}};", "`trial` may not use `store`"),
    ("trial/looks.rs", "fn f(_: &super::super::feed::Mapping) {}", "`trial` may not use `feed`"),
    ("feed/mod.rs", "pub use crate::store::Store;", "`feed` may not use `store`"),
    ("web/pages.rs", "use crate::daemon::*;", "`web` may not use `daemon`"),
    ("solver/built_states.rs", "use super::kernel::Term;", "uses super::kernel::Term"),
    ("solver/lattice.rs", "use super::evidence::grid;", "make a circle"),
    ("cli/status.rs", "use super::run;", "make a circle"),
    ("audit/mod.rs", "fn f() { crate::time::now(); }", "reads no clock"),
    ("audit/mod.rs", "use crate::time; fn f() { time::now(); }", "reads no clock"),
    ("trial/looks.rs", "use std::{fmt, fs};", "does no I/O"),
    ("trial/looks.rs", 'fn f() { eprintln!("x"); }', "does no I/O"),
    ("text.rs", "fn f() { ::std::fs::read(x); }", "does no I/O"),
    ("model/plan.rs", "async fn f() {}", "does no I/O"),
    ("model/plan.rs", "fn f() { crate::solve(); }", "`model` may not use `lib`"),
    ("model/plan.rs", '#[serde(with = "crate::store::x")] struct A;', "`model` may not use `store`"),
    ("model/plan.rs", r"""const A: _ = ['\u{feff}','"']; use crate::web; const B: _ = "";""", "use `web`"),
    ("solver/built_states.rs", "struct Problem;", "`Problem` is a type in"),
    ("extra.rs", "", "src/extra is in no layer"),
]


def check(file, line):
    with tempfile.TemporaryDirectory() as copy:
        for folder in ("src", "docs", "scripts"):
            shutil.copytree(ROOT / folder, Path(copy, folder))
        with Path(copy, "src", file).open("a") as source:
            source.write(f"{line}\n")
        command = [sys.executable, Path(copy, "scripts/layers.py")]
        return subprocess.run(command, capture_output=True, text=True, check=False)


class Layers(unittest.TestCase):
    def test_each_bad_line_fails_and_says_why(self):
        for file, line, words in BAD_LINES:
            with self.subTest(line):
                result = check(file, line)
                self.assertEqual(result.returncode, 1)
                self.assertIn(words, result.stderr)

    def test_comments_strings_and_lower_layers_are_allowed(self):
        line = '// crate::cli::main\nconst A: &str = "crate::store::Store"; use crate::model::Plan;'
        result = check("trial/looks.rs", line)
        self.assertEqual((result.returncode, result.stderr), (0, ""))


if __name__ == "__main__":
    unittest.main()
