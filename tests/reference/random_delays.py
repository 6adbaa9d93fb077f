#!/usr/bin/env python3
"""Solves random plans with a delayed effect with a binary and with delayed.py, and compares their chances.

    random_delays.py BINARY REFERENCE_FOLDER [PLANS] [FIRST_SEED]

It fails if any chance differs by more than 0.005. It needs numpy and scipy.
"""

import importlib
import json
import random
import subprocess
import sys
import tempfile
import tomllib
from types import ModuleType

from random_plans import normals, spending, z_look

TOLERANCE = 0.005
REST = """
[schedule]
start = 2030-01-01
period = 'month'
periods = 40
[costs]
delay_penalty = 10
[[project]]
name = 'plant'
periods = 3
cost = 5
"""


def accrual(rng: random.Random) -> str:
    periods = rng.randint(4, 30)
    keys = [f"subjects = {rng.randint(200, 900)}", f"periods = {periods}", f"median = {rng.uniform(5, 25)}"]
    rates = sorted(rng.uniform(0.2, 5) for _ in range(rng.randint(2, periods)))
    extras = [f"rates = {rates}", f"cured = {rng.uniform(0, 0.3)}", f"dropout = {rng.uniform(0, 0.01)}"]
    return "{ " + ", ".join(keys + [extra for extra in extras if rng.random() < 0.5]) + " }"


def plan(rng: random.Random, reference: ModuleType) -> str:
    lines = [
        "[trial]",
        "endpoint = 'time-to-event'",
        f"allocation = {rng.choice([0.5, 0.5, 0.667])}",
        f"effect_delay = {rng.choice([rng.randint(1, 8), rng.uniform(0.2, 9)])}",
        f"prior = {normals(rng, 'hazard_ratio', 0.45, 1.05, 0.3)}",
        f"accrual = {accrual(rng)}",
        f"view = '{rng.choice(['unblinded', 'pooled'])}'",
    ]
    # delayed.py has no answer for a count that is out of reach.
    reach = reference.expected_events(tomllib.loads("\n".join(lines))["trial"], 0.45, 120)[1][-1]
    events, spends = int(reach * rng.uniform(0.45, 0.9)), spending(rng)
    looks = sorted(rng.sample(range(events // 5, events * 9 // 10, events // 12), rng.randint(0, 3)))
    lines += [
        f"events = {events}",
        f"success = {{ test = 'log-rank', level = {rng.choice([0.025, 0.05])}{spends} }}",
        f"looks = [{', '.join(z_look(rng, at, bool(spends)) for at in looks)}]",
    ]
    return "\n".join(lines) + REST


def main(binary: str, folder: str, plans: str = "200", first: str = "0") -> int:
    sys.path.insert(0, folder)
    reference, errors = importlib.import_module("delayed"), []
    for seed in range(int(first), int(first) + int(plans)):
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            print(plan(random.Random(seed), reference), file=file, flush=True)
            got = json.loads(subprocess.check_output([binary, "solve", file.name, "--json"]))
            want = reference.main(file.name)
        pairs = zip(got["looks"], want["looks"], strict=True)
        gaps = [ours[key] - theirs[key] for ours, theirs in pairs for key in ("passes", "fails")]
        errors.append(max(abs(gap) for gap in [*gaps, got["success_probability"] - want["success_probability"]]))
        if not errors[-1] <= TOLERANCE:
            print(f"seed {seed}: a chance is off by {errors[-1]:.2g}", file=sys.stderr)
    print(json.dumps({"plans": int(plans), "worst": max(errors)}))
    return int(not all(error <= TOLERANCE for error in errors))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
