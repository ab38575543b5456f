"""Ever larger ground structures. Each peer gets one convex solve, until it runs over its budget."""

from argparse import Namespace

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish
from bench.peers.sdp import PEERS, convex_row
from bench.problems.trusses import problem_named

#: The gap to prove, where it is not the default. The last two, of 10⁷ and 10⁸ candidates, run if named.
TOLERANCES = {"grid-1055638": 1e-4, "grid:121x49": 1e-3, "michell-plastic:191x95+generated": 1e-3}
PROBLEMS = (
    "grid-534",
    "grid-1581",
    "grid-10940",
    "grid-49414",
    "grid-147640",
    "grid-1055638",
    "boom:5x3x3",
    "boom:8x4x4",
    "boom:11x5x5",
)
SHOWN = ("status", "λ", "gap", "rounds", "iterations", "newton", "order", "seconds", "peak MB")


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    beaten = set()
    for name in arguments.items or PROBLEMS:
        problem = problem_named(name)
        count, dim = len(problem.truss.bars), f"{problem.truss.dim}D"
        options = {"tol": TOLERANCES[name]} if name in TOLERANCES else {}
        ours = isolated(arguments.budget, solve_row, name, options, 5 if count < 2000 else 1)
        facts = {"problem": name, "dim": dim, "bars": ours.get("candidates", count)}
        rows.append(noted({**facts, "solver": "fdipa", **{key: ours.get(key) for key in SHOWN}}))
        if problem.stress or facts["bars"] >= 20_000 or not ours.get("λ"):
            continue
        for peer in (peer for peer in PEERS if (peer, dim) not in beaten):
            theirs = convex_row(peer, problem, ours["λ"], arguments.peer_budget)
            if theirs["status"] == "over budget":
                beaten.add((peer, dim))
            rows.append(
                noted(
                    {
                        **facts,
                        "solver": peer,
                        "status": theirs["status"],
                        "seconds": theirs.get("seconds"),
                    }
                )
            )
    publish(arguments, rows, "bars", "seconds", ["solver", "dim"])
