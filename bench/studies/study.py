"""Seeded random trusses: is every feasible one proved optimal, and every other one infeasible?"""

from argparse import Namespace
from collections import Counter

import numpy as np

import fdipa
from bench.output import Row, publish, rounded
from bench.problems.random_trusses import random_problem


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for seed in map(int, arguments.items or range(300)):
        problem, slack = random_problem(seed)
        result = fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
        right = result.status == ("optimal" if slack > 1 else "infeasible")
        facts = {
            "seed": seed,
            "dim": problem.truss.dim,
            "bars": result.candidates,
            "slack": rounded(slack),
        }
        rows.append(
            {
                **facts,
                "status": result.status,
                "right": right,
                "newton": result.solver["newton"],
                "gap": result.gap,
                "iterations": result.iterations,
            }
        )
    publish(arguments, rows, "seed", "iterations", ["dim"])
    proved = [row for row in rows if row["status"] == "optimal"]
    iterations = [row["iterations"] for row in proved]
    print(f"{sum(row['right'] for row in rows)} of {len(rows)} right; {len(proved)} proved optimal")
    print(f"largest gap {max(row['gap'] for row in proved):.1e}")
    print(f"iterations: median {np.median(iterations):g}, most {max(iterations)}")
    print("solved by", dict(Counter(row["newton"] for row in rows)))
