"""Seeded layouts, simplified: how many keep their limits, and how far are they from the ideal?"""

from argparse import Namespace

import numpy as np

import fdipa
from bench.output import Row, noted, publish, rounded
from bench.problems.random_layouts import random_simplification
from bench.studies.checking import checker


def run(arguments: Namespace) -> None:
    faults = checker(arguments.checker)
    rows: list[Row] = []
    for seed in map(int, arguments.items or range(100)):
        result = fdipa.solve(problem := random_simplification(seed), time_limit=arguments.budget)
        distance = (
            abs(result.objective / result.ideal - 1) if result.objective and result.ideal else None
        )
        facts = {
            "seed": seed,
            "dim": problem.truss.dim,
            "objective": problem.objective,
            "bars": len(result.bars),
        }
        found = faults(problem, result) if result.success else result.message
        rows.append(
            noted(
                {
                    **facts,
                    "faults": found,
                    "distance": rounded(distance),
                    "seconds": rounded(result.seconds),
                }
            )
        )
    publish(arguments, rows, "seed", "seconds", ["dim"])
    good = [row["distance"] for row in rows if not row["faults"]]
    print(
        f"{len(good)} of {len(rows)} pass; their median distance from the ideal is {np.median(good):.1%}"
    )
