"""Ever larger roofs with an area for each bar, beside IPOPT."""

from argparse import Namespace
from importlib.util import find_spec

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.peers.ipopt import ipopt_row
from bench.problems.trusses import problem_named

PROBLEMS = ("roof:11", "roof:16", "roof:24", "roof:35")


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for name in arguments.items or PROBLEMS:
        problem = problem_named(name)
        facts = {"problem": name, "bars": (count := len(problem.truss.bars))}
        ours = isolated(arguments.budget, solve_row, name, {}, 3 if count < 3000 else 1)
        shown = {key: ours.get(key) for key in ("status", "iterations", "seconds", "peak MB")}
        rows.append(noted({**facts, "solver": "fdipa", "objective": ours.get("λ"), **shown}))
        if len(problem.truss.load_cases) == 1:
            theirs = (
                ipopt_row(problem, arguments.peer_budget)
                if find_spec("casadi")
                else {"status": "not installed"}
            )
            rows.append(noted({**facts, "solver": "IPOPT", **theirs}))
    publish(arguments, rows, "bars", "seconds", ["solver"])
