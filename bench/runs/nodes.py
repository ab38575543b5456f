"""Ever more nodes with few bars at each: the sparse method, and the dense one while it can."""

from argparse import Namespace

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.problems.trusses import problem_named

PROBLEMS = (
    "plate:10x4",
    "plate:16x6",
    "plate:31x11",
    "plate:61x21",
    "plate:121x41",
    "plate:241x81",
)
SHOWN = ("status", "λ", "gap", "iterations", "seconds", "peak MB")


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    budgets = {"gsdp3-sparse": arguments.budget, "gsdp3": arguments.peer_budget}
    for name in arguments.items or PROBLEMS:
        order = int((~problem_named(name).truss.supports).sum())
        for newton, budget in list(budgets.items()):
            found = isolated(budget, solve_row, name, {"newton": newton}, 5 if order < 500 else 1)
            facts = {"problem": name, "degrees of freedom": order, "newton": newton}
            rows.append(noted(facts | {key: found.get(key) for key in SHOWN}))
            if found["status"] != "optimal":
                del budgets[newton]
    publish(arguments, rows, "degrees of freedom", "seconds", ["newton"])
