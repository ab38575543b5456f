"""Seeded layouts under a limit on stress: plastic beside `linprog`, and elastic beside its bound."""

from argparse import Namespace

import numpy as np

import fdipa
from bench.output import Row, publish
from bench.problems.random_layouts import plastic_optimum, random_layout
from bench.studies.checking import checker


def run(arguments: Namespace) -> None:
    faults = checker(arguments.checker)
    rows: list[Row] = []
    for seed in map(int, arguments.items or range(500)):
        optimum = plastic_optimum(problem := random_layout(seed))
        for analysis in "plastic", "elastic":
            result = fdipa.solve(
                stated := problem.replace(analysis=analysis), time_limit=arguments.budget
            )
            above, found = (result.objective or np.inf) / optimum - 1, faults(stated, result)
            right = result.success and not found and (analysis == "elastic" or abs(above) <= 1e-6)
            facts = {"seed": seed, "analysis": analysis, "cases": len(problem.truss.load_cases)}
            rows.append(
                {
                    **facts,
                    "status": result.status,
                    "above": min(above, 1e9),
                    "faults": found,
                    "right": right,
                }
            )
    publish(arguments, rows, "seed", "above", ["analysis"])
    wrong = [
        (row["seed"], row["analysis"], row["status"], row["faults"])
        for row in rows
        if not row["right"]
    ]
    print(f"{len(rows) - len(wrong)} of {len(rows)} right; the rest: {wrong}")
    shares = [
        row["above"] for row in rows if row["analysis"] == "elastic" and row["cases"] > 1
    ] or [0]
    print(
        f"elastic above plastic, several cases: median {np.median(shares):.1%}, most {max(shares):.1%}"
    )
