#!/usr/bin/env python3
"""Solves random portfolios with a binary and with portfolio.py, and prints the worst disagreement.

    random_portfolios.py BINARY [COUNT]

It fails if any is beyond TOLERANCE, and shows the worst portfolio with its flags. It needs numpy and
scipy, and portfolio.py from ../shared/reference or on PYTHONPATH.
"""

import importlib
import json
import math
import random
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

TOLERANCE = 1e-7
# Stands for an answer that is missing or of the wrong kind. JSON has no infinity.
MISMATCH = sys.float_info.max
# The array entries that the reference may visit in one solve, which keeps it under about a second.
MOST_WORK = 5e7
POLICIES = ["--policy", "optimal", "--policy", "commit-once"]

Table = dict[str, Any]


def amount(rng: random.Random, low: float, high: float) -> float:
    """Often a whole number, for ties and for TOML's integers."""
    return rng.randint(math.ceil(low), int(high)) if rng.random() < 0.4 else round(rng.uniform(low, high), 3)


def some(rng: random.Random, **keys: Any) -> Table:
    """Leaves keys out or at 0 now and then, to try the defaults."""
    return {key: value * (rng.random() < 0.85) for key, value in keys.items() if rng.random() < 0.75}


def duration(rng: random.Random, least: int) -> int:
    """Rarely 15, which is past every horizon."""
    return 15 if rng.random() < 0.03 else rng.randint(least, 3)


def ends(rng: random.Random, least: int) -> list[Table]:
    weights = [
        {key: rng.uniform(0.1, most) for key, most in rng.sample([("passes", 3), ("fails", 1)], count)}
        for count in rng.choices([1, 2, 2], k=rng.randint(1, 3))
    ]
    total = sum(sum(row.values()) for row in weights)
    dates = sorted(rng.sample(range(least, 6), len(weights)))
    return [
        {"periods": date} | {key: weight / total for key, weight in row.items()}
        for date, row in zip(dates, weights, strict=True)
    ]


def plain_gate(rng: random.Random, least: int) -> Table:
    if rng.random() < 0.25:
        return {"ends": ends(rng, least)}
    probability = rng.choices([0, 1, round(rng.uniform(0.25, 0.95), 3)], [1, 3, 16])[0]
    dates = [duration(rng, least) for _ in range(rng.choice([1, 1, 2, 3]))]
    return {"probability": probability, "periods": dates if dates[1:] or rng.random() < 0.1 else dates[0]}


def gate(rng: random.Random, least: int) -> Table:
    if rng.random() < 0.7:
        return plain_gate(rng, least)
    members = [plain_gate(rng, least) for _ in range(rng.randint(2, 3))]
    correlation = 0.9 if rng.random() < 0.15 else round(rng.uniform(0, 0.9), 3)
    return {rng.choice(["all", "any"]): members} | some(rng, correlation=correlation)


def demand(rng: random.Random, may_vary: bool) -> Table:
    if may_vary and rng.random() < 0.3:
        levels = [{"amount": amount(rng, 0.5, 6), "weight": amount(rng, 0.2, 3)} for _ in range(3)]
        return {"demand": levels[: rng.randint(1, 3)]}
    return {"demand": amount(rng, 0.5, 6)} if rng.random() < 0.8 else {}


def drug(rng: random.Random, name: str) -> Table:
    # Today's state must be known: the first gate takes time, and a drug on the market has one demand.
    gates = [gate(rng, least=int(i == 0)) for i in range(rng.choice([0, 1, 1, 1, 2, 2, 3]))]
    penalty = rng.choice([5, amount(rng, 1, 12), amount(rng, 1, 12)])  # so that some are equal
    keys = {"name": name, "delay_penalty": penalty} | demand(rng, may_vary=bool(gates))
    return keys | ({"gates": gates} if gates or rng.random() < 0.3 else {})


def project(rng: random.Random, name: str) -> Table:
    periods = rng.choice([0, 1, 2, 2, 3, 3, 4, 5])
    keys: Table = {"name": name, "periods": periods}
    if periods:
        costs = [amount(rng, 0.5, 8) for _ in range(periods)]
        keys["cost"] = rng.choice([costs, costs[0]])
        keys |= some(rng, setup=amount(rng, 0, 6), salvage=round(rng.uniform(0, 0.9), 3))
    if rng.random() < 0.8:
        keys["capacity"] = amount(rng, 0.5, 6)
    running = amount(rng, 0, rng.choice([2, 2, 8]))  # the dearer ones are above some penalties
    return keys | some(rng, running_cost=running, upkeep=amount(rng, 0, 3), exit_cost=amount(rng, 0, 6))


def cost_to_start(project: Table) -> float:
    cost = project["cost"]
    return float((cost[0] if isinstance(cost, list) else cost) + project.get("setup", 0))


def costs(rng: random.Random, projects: list[Table]) -> Table:
    discount = 1 if rng.random() < 0.2 else round(rng.uniform(0.85, 1), 4)
    keys: Table = {"discount": discount} if rng.random() < 0.9 else {}
    starts = [cost_to_start(project) for project in projects if project["periods"]]
    if starts and rng.random() < 0.45:
        # Near the cost of starting, so that it binds; at times exactly that cost, which is allowed.
        budget = rng.choice([rng.choice(starts), rng.uniform(0.8 * min(starts), 1.1 * sum(starts))])
        keys["budget"] = round(budget, 3)
    return keys


def portfolio(rng: random.Random, drug_count: int, project_count: int) -> Table:
    projects = [project(rng, f"p{i}") for i in range(project_count)]
    return {
        "schedule": {"periods": rng.choice([1, 2, 4, 6, 7, 8, 9, 10, 12, 14])},
        "costs": costs(rng, projects),
        "drug": [drug(rng, f"d{i}") for i in range(drug_count)],
        "project": projects,
    }


def state_flags(rng: random.Random, projects: list[Table]) -> Iterator[str]:
    for project in projects:
        if project["periods"] and rng.random() < 0.5:
            built = rng.randint(0, project["periods"])
            yield from ["--built", f"{project['name']}={built}"]
            if 0 < built < project["periods"] and rng.random() < 0.5:
                yield from ["--active", project["name"]]


def inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value)


def toml_lines(plan: Table) -> Iterator[str]:
    for name, tables in plan.items():
        is_list = isinstance(tables, list)
        for table in tables if is_list else [tables]:
            yield f"[[{name}]]" if is_list else f"[{name}]"
            yield from (f"{key} = {inline(value)}" for key, value in table.items())


def work(firm: Any) -> int:
    pipelines = sum(math.prod(len(drug.states[t]) for drug in firm.drugs) for t in range(firm.periods))
    return int(pipelines * math.prod(3 * len(project.states) for project in firm.projects))


def case(seed: int, reference: Any) -> tuple[str, list[str]]:
    rng = random.Random(seed)
    while True:
        # The seed fixes the counts, or drawing again would leave few of the largest portfolios.
        plan = portfolio(rng, drug_count=1 + seed % 4, project_count=1 + seed // 4 % 4)
        text = "\n".join(toml_lines(plan)) + "\n"
        if work(reference.Portfolio(tomllib.loads(text))) <= MOST_WORK:
            return text, list(state_flags(rng, plan["project"]))


def errors(got: Any, want: Any, where: str) -> Iterator[tuple[float, str]]:
    """Follows the reference's answer, as the binary's has more fields."""
    if isinstance(want, dict) and isinstance(got, dict):
        for key in want:
            yield from errors(got.get(key, "missing"), want[key], f"{where}.{key}")
    elif isinstance(want, list) and isinstance(got, list) and len(got) == len(want):
        for i, item in enumerate(want):
            yield from errors(got[i], item, f"{where}[{i}]")
    elif isinstance(want, float) and isinstance(got, int | float) and math.isfinite(got - want):
        yield abs(got - want) / max(1, abs(want)), f"{where} is {got}, not {want}"
    else:
        yield 0.0 if got == want else MISMATCH, f"{where} is {got}, not {want}"


def check(binary: str, reference: Any, path: Path, flags: list[str]) -> Iterator[tuple[float, str]]:
    for command, policies in (("solve", []), ("compare", POLICIES)):
        call = [binary, command, str(path), "--exact", "--json", *policies, *flags]
        run = subprocess.run(call, capture_output=True, text=True, check=False)
        if run.returncode:
            yield MISMATCH, f"{command} exited with {run.returncode}: {run.stderr.strip()}"
        else:
            yield from errors(json.loads(run.stdout), reference.main([str(path), *policies, *flags]), command)


def main(binary: str, count: str = "300") -> int:
    sys.path.append(str(Path(__file__).resolve().parents[3] / "shared" / "reference"))
    reference, worst, report = importlib.import_module("portfolio"), 0.0, ""
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(count)):
            text, flags = case(seed, reference)
            path = Path(folder) / f"{seed}.toml"
            path.write_text(text)
            error, reason = max(check(binary, reference, path, flags))
            if error > TOLERANCE:
                print(f"seed {seed}: {reason}", file=sys.stderr)
            if error > worst:
                worst, report = error, f"# The worst is seed {seed}, with flags: {' '.join(flags)}\n{text}"
    print(json.dumps({"portfolios": int(count), "worst_error": worst}))
    if worst > TOLERANCE:
        print(report, end="", file=sys.stderr)
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
