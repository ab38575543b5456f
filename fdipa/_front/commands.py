"""What each command does."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fdipa._core.table import HEADER, table_line
from fdipa._core.versions import PARAMETERS
from fdipa._front.api import solve
from fdipa._front.cli import BAD_INPUT, SOLVED, UNSOLVED
from fdipa._front.examples import EXAMPLES, example
from fdipa._front.files import load
from fdipa._front.plot import require_picture_format
from fdipa._front.summary import emit
from fdipa._front.sweep import require_table_format, sweep
from fdipa._general.options import (
    checked_limits,
    checked_threads,
    checked_tolerance,
    checked_version,
)
from fdipa._general.sdp import solve_sdp
from fdipa._general.sdpa import read_sdpa
from fdipa._truss.problem import Problem
from fem.checks import InputError, integer
from fem.files.document import dump_document
from fem.files.text import naming, require_writable
from kernels.threads import limit_threads

VERSION_OPTIONS = ("newton", "step", *PARAMETERS)
LIMIT_OPTIONS = ("max_iter", "time_limit")
SOLVER_OPTIONS = ("tol", "threads", "member_adding", *LIMIT_OPTIONS, *VERSION_OPTIONS)


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the flags that were set, so that the library's defaults are the only ones."""
    return {n: value for n in names if (value := getattr(arguments, n, None)) is not None}


def _check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    taken = dict.fromkeys(inputs, "an input of this command")
    for path in filter(None, outputs):
        require_writable(path)
        for other, role in taken.items():
            both = path.exists() and other.exists()
            if path.samefile(other) if both else path.resolve() == other.resolve():
                raise InputError(f"{path}: this file is {role}; choose another name")
        taken[path] = "named for two outputs"


def _table_line(iteration: int, objective: float | None, row: Any) -> None:
    if iteration == 1:
        emit(HEADER, sys.stderr)
    emit(table_line(iteration, objective, row), sys.stderr)


def _solve_and_report(problem: Problem, arguments: Namespace, inputs: Iterable[Path]) -> int:
    output, plot = arguments.output, arguments.plot
    checkpoint = arguments.resume if isinstance(arguments.resume, Path) else arguments.checkpoint
    _check_outputs([output, plot, checkpoint], inputs)
    if plot:
        require_picture_format(plot)
    result = solve(
        problem,
        checkpoint=checkpoint,
        resume=bool(arguments.resume),
        verbose=not (arguments.quiet or arguments.table),
        callback=(lambda p: _table_line(p.iteration, p.objective, p)) if arguments.table else None,
        **_given(arguments, SOLVER_OPTIONS),
    )
    if output is None and result.status == "interrupted" and result.design is not None:
        names = (Path(f"interrupted-{k}.json") for k in count(1))
        output = next(name for name in names if not name.exists())
    try:
        if output:
            result.save(output)
            emit(f"saved {output}", sys.stderr)
    finally:
        emit(str(result), sys.stdout)
    if plot and result.design is not None:
        result.plot(plot)
        emit(f"saved {plot}", sys.stderr)
    return SOLVED if result.success else UNSOLVED


def _solve(arguments: Namespace) -> int:
    return _solve_and_report(load(arguments.problem), arguments, [arguments.problem])


def _example(arguments: Namespace) -> int:
    if arguments.name is None:
        if arguments.write or arguments.output or arguments.plot:
            raise InputError("name an example; `fdipa example` alone lists them")
        for name, (description, _) in EXAMPLES.items():
            emit(f"{name:<13} {description}", sys.stdout)
        return SOLVED
    problem = example(arguments.name)
    if arguments.write:
        problem.save(arguments.write)
        if not (arguments.output or arguments.plot):
            return SOLVED
    return _solve_and_report(problem, arguments, filter(None, [arguments.write]))


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install this package's `dask` extra") from None
    try:
        return Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot reach {address}: {error}") from None


def _sweep(arguments: Namespace) -> int:
    problem, values, output, plot = (
        load(arguments.problem),
        arguments.values,
        arguments.output,
        arguments.plot,
    )
    _check_outputs([output, plot], [arguments.problem])
    if output:
        require_table_format(output)
    if plot:
        require_picture_format(plot)
    if values is None:
        values = np.linspace(*arguments.range[:2], integer(arguments.range[2], "--range COUNT", 1))
    limit, options = arguments.limit.replace("-", "_"), _given(arguments, SOLVER_OPTIONS)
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


def _sdp(arguments: Namespace) -> int:
    version = checked_version(**_given(arguments, VERSION_OPTIONS))
    limits = checked_limits(**_given(arguments, LIMIT_OPTIONS))
    tolerance = {name: checked_tolerance(tol) for name, tol in _given(arguments, ["tol"]).items()}
    with naming(arguments.file):
        sdp = read_sdpa(arguments.file)
    with limit_threads(checked_threads(arguments.threads)):
        result = solve_sdp(
            sdp, version, limits, _table_line if arguments.table else None, **tolerance
        )
    if arguments.json:
        emit(dump_document(vars(result)), sys.stdout, end="")
    else:
        for name, value in vars(result).items():
            if name != "x" and value is not None:
                shown = f"{value:.10g}" if isinstance(value, float) else value
                emit(f"{name.replace('_', ' '):<15} {shown}", sys.stdout)
    return SOLVED if result.status in ("optimal", "converged") else UNSOLVED


COMMANDS = {"solve": _solve, "example": _example, "sweep": _sweep, "sdp": _sdp}


def run(arguments: Namespace) -> int:
    try:
        return COMMANDS[arguments.command](arguments)
    except (InputError, MemoryError) as error:
        emit(f"fdipa: error: {str(error) or 'out of memory'}", sys.stderr)
        return BAD_INPUT
