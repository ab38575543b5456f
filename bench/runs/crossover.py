"""Cholesky against conjugate gradients, with all bars in the model."""

from argparse import Namespace

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.problems.trusses import problem_named


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for name in arguments.items or (
        "grid-534",
        "grid-1581",
        "grid:13x7",
        "grid:17x7",
        "grid-10940",
    ):
        truss = problem_named(name).truss
        facts = {
            "problem": name,
            "bars": len(truss.bars),
            "degrees of freedom": int((~truss.supports).sum()),
        }
        for newton in ("gsdp3", "gsdp3-cg"):
            found = isolated(
                arguments.budget, solve_row, name, {"newton": newton, "member_adding": False}
            )
            shown = {key: found.get(key) for key in ("status", "iterations", "seconds", "peak MB")}
            rows.append(noted({**facts, "newton": newton, **shown}))
    publish(arguments, rows, "bars", "seconds", ["newton"])
