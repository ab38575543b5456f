"""The thesis's trusses by the dense GSDP(3), beside DSDP's single convex solve, with time per phase."""

import time
from argparse import Namespace

import numpy as np
from scipy.linalg import lapack

from bench.measure import isolated, solve_row
from bench.output import Row, noted, publish, rounded
from bench.peers.sdp import convex_row
from bench.problems.trusses import THESIS, problem_named

PHASES = ("newton matrix", "factorization", "directions", "multipliers", "step")


def cholesky_seconds(order: int) -> float:
    """Return the median time of LAPACK's Cholesky factorization alone."""
    matrix, times = np.asfortranarray(np.eye(order) + 1 / order), []
    for _ in range(21):
        copy, began = matrix.copy("F"), time.perf_counter()
        lapack.dpotrf(copy, lower=1, clean=0, overwrite_a=1)
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for name in arguments.items or THESIS:
        problem, peer = problem_named(name), None
        for adding in (False, True):
            options = {"newton": "gsdp3", "member_adding": adding}
            ours = isolated(arguments.budget, solve_row, name, options, 5)
            each = ours["seconds"] / ours["iterations"] / cholesky_seconds(len(problem.truss.bars))
            peer = peer or convex_row("DSDP", problem, ours["λ"], arguments.budget)
            row = {
                "problem": name,
                "bars": "added" if adding else "all",
                **{key: ours[key] for key in ("λ", "gap", "iterations", "seconds", "peak MB")},
                "DSDP seconds": peer.get("seconds"),
                "DSDP / ours": rounded(peer.get("seconds", 0) / ours["seconds"]) or None,
                "iteration / Cholesky": rounded(each, 2),
                **{phase: f"{ours['phases'][phase] / ours['seconds']:.0%}" for phase in PHASES},
                "phases": ours["phases"],
            }
            rows.append(noted(row))
    publish(arguments, rows, "problem", "seconds", ["bars"])
