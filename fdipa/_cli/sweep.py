"""`fdipa sweep`: solve for each value of one limit."""

import sys
from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import numpy as np

from fdipa._api.sweep import require_table_format, sweep
from fdipa._cli.parser import SOLVED, UNSOLVED
from fdipa._cli.shared import (
    SOLVER_OPTIONS,
    check_outputs,
    given,
    read_problem,
)
from fdipa._views.plot import require_picture_format
from fdipa._views.summary import emit
from fem.checks import InputError, integer


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install this package's `dask` extra") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None


def run(arguments: Namespace) -> int:
    problem, inputs = read_problem(arguments.problem, arguments)
    values, output, plot = arguments.values, arguments.output, arguments.plot
    check_outputs([output, plot], inputs)
    if output:
        require_table_format(output)
    if plot:
        require_picture_format(plot)
    if values is None:
        first, last, steps = arguments.range
        values = np.linspace(first, last, integer(steps, "--range COUNT", 1))
    limit, options = arguments.limit.replace("-", "_"), given(arguments, SOLVER_OPTIONS)
    with (
        _dask_client(arguments.scheduler)
        if arguments.scheduler
        else nullcontext(arguments.workers) as executor
    ):
        curve = sweep(problem, limit, values, executor=executor, **options)
    if all(error is not None for error in curve.errors):
        raise InputError(str(curve.errors[0]))
    emit(str(curve), sys.stdout)
    if output:
        curve.save(output)
    if plot:
        curve.plot(plot)
    return SOLVED if all(result and result.success for result in curve.results) else UNSOLVED
