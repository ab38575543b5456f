"""Seeded random problems of every provable kind: is each proved optimal?"""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable

import numpy as np

import fdipa
from bench.output import Row, publish
from bench.problems.random_goals import random_goal
from bench.studies.checking import checker


def run(arguments: Namespace) -> None:
    study(arguments, random_goal, 3000)


def study(arguments: Namespace, draw: Callable[[int], fdipa.Problem], count: int) -> None:
    faults = checker(arguments.checker)
    rows: list[Row] = []
    for seed in map(int, arguments.items or range(count)):
        problem = draw(seed)
        result = fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
        facts = {"seed": seed, "objective": problem.objective, "bars": result.candidates}
        outcome = {
            "status": result.status,
            "faults": faults(problem, result),
            "newton": result.solver["newton"],
        }
        rows.append({**facts, **outcome, "iterations": result.iterations})
    publish(arguments, rows, "seed", "iterations", ["objective"])
    wrong = [row["seed"] for row in rows if row["status"] != "optimal" or row["faults"]]
    print(f"{len(rows) - len(wrong)} of {len(rows)} proved; the rest: {wrong}")
    iterations = [row["iterations"] for row in rows]
    print(f"iterations: median {np.median(iterations):g}, most {max(iterations)}")
    print("solved by", dict(Counter(row["newton"] for row in rows)))
