"""Holds src/ to the table of layers in docs/architecture.md, and to its rules on circles and names.

It follows `use` and written paths through re-exports, to the file that defines each name. Tests are free.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path

Module = tuple[str, ...]

NOT_CODE = re.compile(
    r"""//[^\n]*|/\*.*?\*/|\bb?r(#*)".*?"\1|"(?:\\.|[^"\\])*"|'(?:\\.[^']*|[^'\\])'""", re.DOTALL
)
SERDE_PATH = re.compile(r'(?<== )"((?:crate|super)::[\w:]+)"(?=[,)])')
INLINE_MODULE = re.compile(r"^(?:pub\S* )?mod (\w+) \{$.*?^\}$", re.DOTALL | re.MULTILINE)
USE = re.compile(r"\b(pub(?:\([^)]*\))? +)?use +([^;]+);")
PATH = re.compile(r"\b\w+(?:::\w+)+")
TYPE = re.compile(r"^(?:pub(?:\([^)]*\))? )?(?:struct|enum|trait|type) (\w+)", re.MULTILINE)

PURE = {"error", "text", "toml_file", "model", "solver", "analysis", "portfolio", "subjects", "trial", "audit"}
IO_CRATES = "async_nats|axum|indicatif|lettre|notify|sd_notify|sqlx|tempfile|tokio|tracing|ureq"
IMPURE_PATH = re.compile(
    rf"^(std::(fs|io|net|env|process|thread|time::(?!Duration)\w+)|{IO_CRATES})\b|\b(time|Utc|Local)::now$"
)
IMPURE_WORD = re.compile(
    r"\b(e?print(ln)?!|dbg!|async\b)|\.(exists|is_file|is_dir|read_dir|metadata|canonicalize)\("
)


def leaves(tree: str) -> Iterator[tuple[str, Module]]:
    """Each name that a `use` brings in, with its path."""
    stack: list[Module] = [()]
    for path, alias, mark in re.findall(r"([\w:*]*)(?:\s+as\s+(\w+))?\s*([{},]|$)", tree):
        full = stack[-1] + tuple(part for part in path.split("::") if part and part != "self")
        if mark == "{":
            stack.append(full)
        elif path:
            yield alias or full[-1], full
        if mark == "}":
            stack.pop()


def flattened(inline: re.Match[str]) -> str:
    """A module within a file, as if it were part of that file."""
    return "" if inline[1] == "tests" else re.sub(r"(?<!:)super::", "self::", inline[0])


class Crate:
    def __init__(self, src: Path) -> None:
        self.files: dict[Module, Path] = {}
        self.code: dict[Module, str] = {}
        self.names: dict[Module, dict[str, Module]] = {}
        self.paths: dict[Module, list[Module]] = {}
        self.types: dict[str, list[str]] = defaultdict(list)
        for file in sorted(src.rglob("*.rs")):
            module = file.relative_to(src).with_suffix("").parts
            if "tests" not in module and module != ("main",):
                self.add(module[:-1] if module[-1] in ("mod", "lib") else module, file)

    def add(self, module: Module, file: Path) -> None:
        code = NOT_CODE.sub("", SERDE_PATH.sub(r"\1", file.read_text()))
        code = INLINE_MODULE.sub(flattened, code)
        uses = [(bool(public), *leaf) for public, tree in USE.findall(code) for leaf in leaves(tree)]
        rest = USE.sub("", code)
        self.files[module], self.code[module] = file, code
        self.names[module] = {name: path for _, name, path in uses}
        self.paths[module] = [path for *_, path in uses] + [
            tuple(it.split("::")) for it in PATH.findall(rest)
        ]
        for name in TYPE.findall(code):
            self.types[name].append(str(file))

    def home(self, module: Module, path: Module) -> Module | None:
        """The file that defines what `path` names in `module`. None if another crate does."""
        for index, part in enumerate(path):
            known, rest = self.names[module].get(part), path[index + 1 :]
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif (*module, part) in self.files and (rest or not known):
                module = (*module, part)
            elif known and (known[0] != part or (*module, part) in self.files):
                return self.home(module, known + rest)
            else:
                return module if index else None
        return module

    def describe(self, module: Module, path: Module) -> str:
        lines = enumerate(self.files[module].read_text().splitlines(), 1)
        line = next((number for number, text in lines if all(part in text for part in path)), 1)
        return f"{self.files[module]}:{line} uses {'::'.join(path)}"

    def imports(self) -> Iterator[tuple[Module, Module, str]]:
        for module, paths in self.paths.items():
            for path in paths:
                home = self.home(module, path)
                if home is not None and home != module:
                    yield module, home, self.describe(module, path)


def allowed(page: str) -> dict[str, set[str]]:
    """Each layer may use those in its row, and whatever they may."""
    table = page[page.index("| `src/` |") :].split("\n\n")[0]
    may_use: dict[str, set[str]] = {}
    for row in table.splitlines()[2:]:
        layers, _, below = (re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:4])
        may_use |= {layer: set(below).union(*(may_use[it] for it in below)) for layer in layers}
    return may_use


def against_the_table(crate: Crate, may_use: dict[str, set[str]]) -> Iterator[str]:
    for layer in sorted({module[0] for module in crate.files if module} - may_use.keys()):
        yield f"src/{layer} is in no layer; give it a row in docs/architecture.md"
    for module, home, words in crate.imports():
        # What lib.rs itself defines is above every layer.
        layer = home[0] if home else "lib"
        if module and layer != module[0] and layer not in may_use.get(module[0], ()):
            mend = "move what it needs down, or pass it in (docs/architecture.md#layers)"
            yield f"{words}, but `{module[0]}` may not use `{layer}`; {mend}"


def impurities(crate: Crate) -> Iterator[str]:
    for module in (module for module in crate.files if module and module[0] in PURE):
        paths = (crate.names[module].get(path[0], path[:1]) + path[1:] for path in crate.paths[module])
        found = [path for path in map("::".join, paths) if IMPURE_PATH.search(path)]
        for what in found + [it[0] for it in IMPURE_WORD.finditer(crate.code[module])]:
            yield f"{crate.files[module]} uses {what}, but `{module[0]}` does no I/O and reads no clock"


def circles(crate: Crate) -> Iterator[str]:
    """Among the files and folders of any one folder, where its mod.rs is a file like the others."""
    edges: dict[Module, dict[Module, str]] = defaultdict(dict)
    for module, home, words in crate.imports():
        user, used = (*module, "mod"), (*home, "mod")
        depth = 1 + next(i for i, (a, b) in enumerate(zip(user, used)) if a != b)
        edges[user[:depth]].setdefault(used[:depth], words)
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        steps = "".join(f"\n  {edges[user][used]}" for user, used in pairwise(circle))
        yield f"these make a circle; move what both need to a file of its own:{steps}"


def shared_names(crate: Crate) -> Iterator[str]:
    for name, files in crate.types.items():
        # Each command has its `Args`, which is always written with its module.
        if len(files) > 1 and name != "Args":
            yield f"`{name}` is a type in {' and '.join(files)}; rename one"


def breaches(root: Path) -> list[str]:
    crate, may_use = Crate(root / "src"), allowed((root / "docs/architecture.md").read_text())
    # An import that goes upward closes a circle of innocent files too.
    upward = list(against_the_table(crate, may_use))
    return [*(upward or circles(crate)), *impurities(crate), *shared_names(crate)]


if __name__ == "__main__":
    sys.exit("\n".join(breaches(Path(__file__).resolve().parents[1])) or None)
