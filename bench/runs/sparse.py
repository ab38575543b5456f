"""A banded nonlinear problem at several sizes: memory should grow linearly."""

import time
from argparse import Namespace

import numpy as np

import fdipa
from bench.measure import isolated, peak_megabytes
from bench.output import Row, noted, publish, rounded
from bench.problems.chain import chain_problem


def _row(size: int) -> Row:
    before, (arguments, solution) = peak_megabytes(), chain_problem(size)
    began = time.perf_counter()
    result = fdipa.minimize(**arguments)
    return {
        "status": result.reason,
        "error": rounded(np.abs(result.x - solution).max(), 1),
        "iterations": result.nit,
        "seconds": rounded(time.perf_counter() - began),
        "MB above start": peak_megabytes() - before,
    }


def run(arguments: Namespace) -> None:
    sizes = map(int, arguments.items or (100_000, 200_000, 400_000))
    rows = [noted({"variables": size, **isolated(arguments.budget, _row, size)}) for size in sizes]
    publish(arguments, rows, "variables", "peak MB")
