"""The Newton systems under both step rules, on the thesis's trusses and a ladder of sizes."""

from argparse import Namespace
from itertools import product

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.problems.trusses import THESIS, problem_named

PROBLEMS = ("grid-26", "grid:6x3", "grid:7x4", "grid-534", "grid-1581")
VERSIONS = (
    *product(("centred", "classic"), ("sdp", "gsdp1", "gsdp2", "gsdp3")),
    ("centred", "gsdp3-sparse"),
)
SHOWN = ("status", "λ", "to feasible", "iterations", "order", "seconds", "peak MB")


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    beaten = set()
    for name in arguments.items or PROBLEMS:
        count = len(problem_named(name).truss.bars)
        for step, newton in VERSIONS:
            if (step, newton) in beaten:  # it ran over its budget on a smaller problem
                continue
            options = {"newton": newton, "step": step, "member_adding": False}
            found = isolated(arguments.budget, solve_row, name, options)
            if found["status"] == "over budget":
                beaten.add((step, newton))
            theirs = THESIS.get(name, {}).get(newton) if step == "classic" else None
            row = {"problem": name, "bars": count, "step": step, "newton": newton}
            row |= {key: found.get(key) for key in SHOWN}
            row["thesis: λ, iterations, seconds"] = theirs and ", ".join(map(str, theirs))
            rows.append(noted(row))
    publish(arguments, rows, "bars", "seconds", ["newton", "step"])
