#!/usr/bin/env python3
"""Solves a portfolio by the field's usual method: a mixed-integer program over the scenario tree.

    scenario_tree.py PORTFOLIO.toml [--seconds LIMIT]

The model is that of PORTFOLIO.md, with nothing built yet. Each node of the tree has one set of
variables, so no constraint is needed to keep a choice from seeing the future. Each project is a unit
flow through its states, which is tight: the relaxation of one project alone is whole.

It needs numpy, scipy and highspy, and portfolio.py from ../shared/reference or on PYTHONPATH.
"""

import argparse
import importlib
import itertools
import json
import math
import sys
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-6,
    # The root's relaxation is usually whole already, so these only delay it: by half or more when tried.
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}
# The tree grows about fourfold with each drug, so refuse before it takes all of the memory.
MOST_VARIABLES = 3_000_000

Table = dict[str, Any]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
State = tuple[int, bool]  # periods built, and whether it was worked on last period


class Level(NamedTuple):
    """The nodes of one period."""

    parents: Indices
    weights: Floats  # chance times discount
    demands: Floats  # by node and drug


class Arc(NamedTuple):
    """One choice in one state of a project."""

    start: State
    end: State | None  # a project that is given up leaves the flow
    cost: float
    building: float = 0  # the part of the cost that counts against the budget
    supplies: bool = False


class Plant(NamedTuple):
    """A project that can be ready in some period."""

    project: Table
    running: Indices  # by node, the variable that says whether it runs


class Program:
    """Gathers arrays of variables and rows, so that no Python loop runs over the nodes."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self.columns: list[list[NDArray[Any]]] = []
        self.limits: list[list[NDArray[Any]]] = []
        self.entries: list[list[NDArray[Any]]] = []

    def variables(self, costs: Floats, most: ArrayLike, is_whole: ArrayLike) -> Indices:
        self.columns.append(flat(costs, most, is_whole))
        self.width += costs.size
        return np.arange(self.width - costs.size, self.width).reshape(costs.shape)

    def rows(self, shape: tuple[int, ...], least: ArrayLike, most: ArrayLike) -> Indices:
        self.limits.append(flat(np.broadcast_to(least, shape), most))
        self.height += math.prod(shape)
        return np.arange(self.height - math.prod(shape), self.height).reshape(shape)

    def put(self, rows: Indices, variables: Indices, factors: ArrayLike) -> None:
        self.entries.append(flat(rows, variables, factors))

    def pass_to(self, solver: Any) -> None:
        costs, most, is_whole = joined(self.columns)
        rows, variables, factors = joined(self.entries)
        matrix = sparse.csc_array((factors, (rows, variables)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        status = solver.passModel(
            *(self.width, self.height, matrix.nnz),
            *(highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(costs, np.zeros(self.width), most, *joined(self.limits)),
            *(matrix.indptr, matrix.indices, matrix.data, is_whole.astype(np.int32)),
        )
        if status == highspy.HighsStatus.kError:
            sys.exit("HiGHS refused the program")


def flat(*arrays: ArrayLike) -> list[NDArray[Any]]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


def joined(blocks: list[list[NDArray[Any]]]) -> list[NDArray[Any]]:
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def node_counts(drugs: list[Any], periods: int) -> list[int]:
    """The nodes of each period, without growing the tree. Python's integers cannot overflow."""
    paths, counts = [np.ones(1, object) for _ in drugs], []
    for period in range(periods):
        paths = [ways @ (drug.moves[period] > 0) for ways, drug in zip(paths, drugs, strict=True)]
        counts.append(math.prod(int(ways.sum()) for ways in paths))
    return counts


def tree(drugs: list[Any], periods: int, discount: float) -> Iterator[Level]:
    chances, states = np.ones(1), np.zeros((1, len(drugs)), np.intp)
    for period in range(periods):
        parents = np.arange(len(chances))
        for i, drug in enumerate(drugs):  # they are independent, so they can branch in turn
            moves = drug.moves[period][states[:, i]]
            nodes, later = np.nonzero(moves)
            parents, chances, states = parents[nodes], chances[nodes] * moves[nodes, later], states[nodes]
            states[:, i] = later
        demands = np.column_stack([drug.demand(period)[states[:, i]] for i, drug in enumerate(drugs)])
        yield Level(parents, chances * discount**period, demands)


def period_costs(project: Table) -> list[float]:
    cost = project.get("cost", 0)
    return cost if isinstance(cost, list) else [cost] * project["periods"]


def cost_to_give_up(project: Table, state: State) -> float:
    built = state[0]
    if built == 0 < project["periods"]:
        return math.inf
    return float(project.get("exit_cost", 0) - project.get("salvage", 0) * sum(period_costs(project)[:built]))


def choices(project: Table, state: State, periods_left: int, budget: float) -> Iterator[Arc]:
    (built, is_active), length = state, project["periods"]
    is_ready = built == length
    yield Arc(state, (built, False), project.get("upkeep", 0) * is_ready, supplies=is_ready)
    if (cost := cost_to_give_up(project, state)) < math.inf:
        yield Arc(state, None, cost)
    # Work that ends too late to supply anything cannot pay, as salvage is at most what it cost.
    if 0 < length - built < periods_left:
        cost = period_costs(project)[built] + project.get("setup", 0) * (not is_active)
        if cost <= budget + 1e-9:
            yield Arc(state, (built + 1, built + 1 < length), cost, building=cost)


def with_sale(project: Table, arc: Arc, discount: float) -> Arc:
    """The sale at the horizon needs no variable, since it follows from the last choice."""
    sale = min(cost_to_give_up(project, arc.end), 0) if arc.end else 0
    return arc._replace(cost=arc.cost + discount * sale)


def network(project: Table, periods: int, discount: float, budget: float) -> list[list[Arc]]:
    """The arcs of each period, from only the states that can be reached by then."""
    layers: list[list[Arc]] = []
    states: list[State] = [(0, False)]
    for period in range(periods):
        layers.append([arc for state in states for arc in choices(project, state, periods - period, budget)])
        states = sorted({arc.end for arc in layers[-1] if arc.end})
    return [*layers[:-1], [with_sale(project, arc, discount) for arc in layers[-1]]]


def add_flow(
    program: Program, levels: list[Level], layers: list[list[Arc]], has_budget: bool
) -> list[Indices]:
    """One project's variables in each period, by node and arc."""
    flows: list[Indices] = []
    for period, (level, arcs) in enumerate(zip(levels, layers, strict=True)):
        # Fixing when a plant runs leaves a face of a whole polytope, which only a budget can cut.
        # So the other arcs need not be declared whole, which would slow HiGHS down.
        is_whole = [arc.supplies or (has_budget and arc.building > 0) for arc in arcs]
        flow = program.variables(np.outer(level.weights, [arc.cost for arc in arcs]), 1.0, is_whole)
        states, source = sorted({arc.start for arc in arcs}), float(period == 0)
        balance = program.rows((len(flow), len(states)), source, source)
        program.put(balance[:, [states.index(arc.start) for arc in arcs]], flow, 1.0)
        for i, arc in enumerate(layers[period - 1] if period else []):
            if arc.end:
                program.put(balance[:, states.index(arc.end)], flows[-1][level.parents, i], -1.0)
        flows.append(flow)
    return flows


def add_budget(program: Program, budget: float, arcs: list[list[Arc]], flows: list[Indices]) -> None:
    spent = program.rows((len(flows[0]), 1), -math.inf, budget)
    for project_arcs, flow in zip(arcs, flows, strict=True):
        program.put(spent, flow, [arc.building for arc in project_arcs])


def supply_cost(demands: Floats, penalties: Floats, plants: list[Table]) -> Floats:
    """By node. The highest penalty is served first, by the cheapest plant, and never at a loss."""
    unmet, cost = demands.astype(float), np.zeros(len(demands))
    for plant in sorted(plants, key=lambda plant: plant.get("running_cost", 0)):
        price, spare = plant.get("running_cost", 0), np.full(len(demands), float(plant.get("capacity", 1)))
        for drug in np.argsort(-penalties):
            made = np.minimum(unmet[:, drug], spare) * (penalties[drug] > price)
            unmet[:, drug] -= made
            spare -= made
            cost += price * made
    return cost + unmet @ penalties


def add_supply(program: Program, level: Level, penalties: Floats, plants: list[Plant]) -> None:
    """A continuous share for each set of plants that might run: the convex hull of a node's supply.

    A variable for what each plant makes of each drug is more usual, but its relaxation is weaker.
    """
    nodes = np.flatnonzero(level.demands.any(axis=1))
    sets = np.array(list(itertools.product((False, True), repeat=len(plants))), bool)
    projects = [plant.project for plant in plants]
    costs = [
        supply_cost(level.demands[nodes], penalties, list(itertools.compress(projects, s))) for s in sets
    ]
    shares = program.variables(level.weights[nodes, None] * np.column_stack(costs), 1.0, is_whole=False)
    program.put(program.rows((len(nodes), 1), 1.0, 1.0), shares, 1.0)
    for plant, is_in in zip(plants, sets.T, strict=True):
        agree = program.rows((len(nodes), 1), 0.0, 0.0)
        program.put(agree, shares[:, is_in], 1.0)
        program.put(agree, plant.running[nodes, None], -1.0)


def formulate(plan: Table, levels: list[Level], networks: list[list[list[Arc]]], budget: float) -> Program:
    program, penalties = Program(), np.array([drug["delay_penalty"] for drug in plan["drug"]], float)
    all_flows = [add_flow(program, levels, layers, budget < math.inf) for layers in networks]
    for period, level in enumerate(levels):
        arcs, flows = [layers[period] for layers in networks], [each[period] for each in all_flows]
        if budget < math.inf:
            add_budget(program, budget, arcs, flows)
        plants = [
            Plant(project, flow[:, i])
            for project, project_arcs, flow in zip(plan["project"], arcs, flows, strict=True)
            for i, arc in enumerate(project_arcs)
            if arc.supplies
        ]
        add_supply(program, level, penalties, plants)
    return program


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def optimise(program: Program, deadline: float) -> Table:
    solver = highspy.Highs()  # type: ignore[no-untyped-call, unused-ignore]
    for name, value in OPTIONS.items():
        solver.setOptionValue(name, value)
    program.pass_to(solver)
    solver.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    solver.run()
    info = solver.getInfo()
    is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    is_optimal = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    cost = info.objective_function_value if is_found else None
    if info.mip_node_count < 0:  # nothing had to be whole, so HiGHS solved a linear program and set no bound
        return {"expected_cost": cost, "bound": cost if is_optimal else None, "optimal": is_optimal}
    return {"expected_cost": cost, "bound": finite(info.mip_dual_bound), "optimal": is_optimal}


def solve(plan: Table, reference: Any, deadline: float) -> Table:
    periods, costs = plan["schedule"]["periods"], plan.get("costs", {})
    discount, budget = costs.get("discount", 1.0), costs.get("budget", math.inf)
    drugs = [reference.Drug(drug, periods) for drug in plan["drug"]]
    networks = [network(project, periods, discount, budget) for project in plan["project"]]
    counts = node_counts(drugs, periods)
    flows = sum(count * len(arcs) for layers in networks for count, arcs in zip(counts, layers, strict=True))
    if flows > MOST_VARIABLES:
        print(f"not tried: the projects alone need {flows:,} variables", file=sys.stderr)
        return {
            "expected_cost": None,
            "bound": None,
            "optimal": False,
            "nodes": sum(counts),
            "variables": flows,
        }
    program = formulate(plan, list(tree(drugs, periods, discount)), networks, budget)
    return optimise(program, deadline) | {"nodes": sum(counts), "variables": program.width}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("portfolio", type=Path)
    parser.add_argument("--seconds", type=float, default=120, metavar="LIMIT")
    args = parser.parse_args()
    sys.path.append(str(Path(__file__).resolve().parents[2] / "shared" / "reference"))
    reference = importlib.import_module("portfolio")
    start = time.monotonic()  # after the imports, which are no part of the method
    result = solve(tomllib.loads(args.portfolio.read_text()), reference, start + args.seconds)
    print(json.dumps(result | {"seconds": time.monotonic() - start}))


if __name__ == "__main__":
    main()
