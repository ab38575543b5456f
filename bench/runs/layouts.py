"""Plastic layouts beside HiGHS with member adding."""

from argparse import Namespace
from importlib.util import find_spec

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.peers.highs import highs_row
from bench.problems.trusses import problem_named

PROBLEMS = ("michell:21x11", "michell:41x21", "michell:61x31")


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for name in arguments.items or PROBLEMS:
        problem = problem_named(name)
        facts = {"problem": name, "bars": len(problem.truss.bars)}
        ours = isolated(arguments.budget, solve_row, name, {}, 3)
        shown = {
            key: ours.get(key) for key in ("status", "gap", "iterations", "seconds", "peak MB")
        }
        rows.append(noted({**facts, "solver": "fdipa", "objective": ours.get("λ"), **shown}))
        theirs = highs_row(problem) if find_spec("highspy") else {"status": "not installed"}
        rows.append(noted({**facts, "solver": "HiGHS", **theirs}))
    publish(arguments, rows, "bars", "seconds", ["solver"])
