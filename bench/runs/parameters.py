"""The classic rule's sensitivity to ξ and η."""

from argparse import Namespace
from itertools import product

import fdipa
from bench.output import Row, noted, publish, rounded
from bench.problems.trusses import problem_named


def run(arguments: Namespace) -> None:
    rows: list[Row] = []
    for name in arguments.items or ("grid-26", "grid-534"):
        problem = problem_named(name)
        optimum = fdipa.solve(problem).bound or 1.0
        for eta, xi in product((5e-4, 0.1, 0.5), (0.1, 0.3, 0.5, 0.8, 0.98)):
            result = fdipa.solve(
                problem, step="classic", xi=xi, eta=eta, max_iter=500, time_limit=arguments.budget
            )
            row = {"problem": name, "η": eta, "ξ": xi, "iterations": result.iterations}
            row["status"] = "over budget" if result.status == "time_limit" else result.status
            row["short by"] = rounded(result.objective and 1 - result.objective / optimum, 1)
            rows.append(noted(row))
    publish(arguments, rows, "ξ", "iterations", ["problem", "η"])
