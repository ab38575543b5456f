"""Seeded random problems of every provable kind: is each proved optimal?

`--checker` names a Python file whose `verify(problem, result)` returns an objective and a list of
faults for two files. Without it, designs have only the solver's own final check.
"""

import runpy
import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

import fdipa
from bench.output import Row, publish
from bench.problems.random_goals import random_goal


def run(arguments: Namespace) -> None:
    study(arguments, random_goal, 3000)


def study(arguments: Namespace, draw: Callable[[int], fdipa.Problem], count: int) -> None:
    verify = runpy.run_path(arguments.checker)["verify"] if arguments.checker else None
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "problem.json"), Path(folder, "result.json")
        for seed in map(int, arguments.items or range(count)):
            problem = draw(seed)
            result = fdipa.solve(problem, time_limit=arguments.budget, newton=arguments.newton)
            problem.save(paths[0])
            result.save(paths[1])
            faults = "; ".join(verify(*paths)[1]) if verify else ""
            facts = {"seed": seed, "objective": problem.objective, "bars": result.candidates}
            outcome = {"status": result.status, "faults": faults, "newton": result.solver["newton"]}
            rows.append({**facts, **outcome, "iterations": result.iterations})
    publish(arguments, rows, "seed", "iterations", ["objective"])
    wrong = [row["seed"] for row in rows if row["status"] != "optimal" or row["faults"]]
    print(f"{len(rows) - len(wrong)} of {len(rows)} proved; the rest: {wrong}")
    iterations = [row["iterations"] for row in rows]
    print(f"iterations: median {np.median(iterations):g}, most {max(iterations)}")
    print("solved by", dict(Counter(row["newton"] for row in rows)))
