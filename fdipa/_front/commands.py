"""What each command does."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from fdipa._core.table import HEADER, table_line
from fdipa._core.versions import PARAMETERS
from fdipa._front.api import analyze, solve
from fdipa._front.cli import BAD_INPUT, SOLVED, UNSOLVED
from fdipa._front.examples import EXAMPLES, example
from fdipa._front.files import (
    GOAL_KEYS,
    JSON,
    MODEL_KEYS,
    READER_KEYS,
    RESULT_FORMATS,
    as_problem,
    format_of,
    read_any,
)
from fdipa._front.plot import require_picture_format
from fdipa._front.summary import analysis_summary, emit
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
from fem.checks import InputError, InputWarning, integer
from fem.files.document import dump_document
from fem.files.text import naming, require_writable
from kernels.errors import NumericalError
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


def _frequencies(words: list[str]) -> dict[float, float]:
    try:
        return {
            float(mode or 1): float(hertz)
            for mode, _, hertz in (word.rpartition(":") for word in words)
        }
    except ValueError:
        raise InputError(
            f"--min-frequency: expected HZ or MODE:HZ, found {' '.join(words)}"
        ) from None


def _settings(arguments: Namespace) -> dict[str, Any]:
    """Return the flags of the goal and the model as keywords of `load`."""
    settings = _given(arguments, [*GOAL_KEYS, *MODEL_KEYS, *READER_KEYS])
    if "min_frequency" in settings:
        settings["min_frequency"] = _frequencies(settings["min_frequency"])
    if "euler" in settings:
        with suppress(ValueError):  # or it is the name of a section
            settings["euler"] = float(settings["euler"])
    return settings


def _read(path: Path, arguments: Namespace) -> tuple[Problem, list[Path]]:
    inputs: list[Path] = []
    return as_problem(read_any(path, inputs, _settings(arguments))), inputs


def _solve_and_report(problem: Problem, arguments: Namespace, inputs: Iterable[Path]) -> int:
    output, plot, report = arguments.output, arguments.plot, arguments.report
    checkpoint = arguments.resume if isinstance(arguments.resume, Path) else arguments.checkpoint
    _check_outputs([output, plot, report, checkpoint], inputs)
    if plot:
        require_picture_format(plot)
    for path, formats in ((output, RESULT_FORMATS), (report, (".html",))):
        if path:
            format_of(path, formats)
    result = solve(
        problem,
        checkpoint=checkpoint,
        resume=bool(arguments.resume),
        verbose=not (arguments.quiet or arguments.table),
        callback=(lambda p: _table_line(p.iteration, p.objective, p)) if arguments.table else None,
        **_given(arguments, SOLVER_OPTIONS),
    )
    if output is None and result.status == "interrupted" and result.design is not None:
        output = _unused_name("interrupted")
    try:
        for path in filter(None, [output, report, plot]):
            if result.design is not None or path.suffix.lower() in (*JSON, ".html"):
                result.save(path)
                emit(f"saved {path}", sys.stderr)
    except InputError as error:  # the solve may have taken hours
        result.save(rescue := _unused_name("result"))
        raise InputError(f"{error}; the result is in {rescue}") from None
    finally:
        emit(str(result), sys.stdout)
    return SOLVED if result.success else UNSOLVED


def _unused_name(stem: str) -> Path:
    return next(path for k in count(1) if not (path := Path(f"{stem}-{k}.json")).exists())


def _solve(arguments: Namespace) -> int:
    problem, inputs = _read(arguments.problem, arguments)
    return _solve_and_report(problem, arguments, inputs)


def _analyze(arguments: Namespace) -> int:
    truss = _read(arguments.model, arguments)[0].truss
    counts = {"modes": arguments.modes, "buckling": arguments.buckling_modes}
    with naming(arguments.model):
        analysis = analyze(
            truss, **{name: value for name, value in counts.items() if value is not None}
        )
    if not arguments.json:
        emit(analysis_summary(analysis), sys.stdout)
        return SOLVED
    keys = ("eigenvalues", "frequencies_hz", "displacements", "stresses", "forces", "compliances")
    document = {key: getattr(analysis, key) for key in keys}
    document["buckling_factors"] = [row[np.isfinite(row)] for row in analysis.buckling_factors]
    emit(
        dump_document({**document, "node_ids": truss.node_ids, "bar_ids": truss.bar_ids}),
        sys.stdout,
        end="",
    )
    return SOLVED


def _convert(arguments: Namespace) -> int:
    inputs: list[Path] = []
    found = read_any(arguments.source, inputs, _settings(arguments))
    _check_outputs([arguments.target], inputs)
    found.save(arguments.target)
    return SOLVED


def _example(arguments: Namespace) -> int:
    outputs = arguments.output, arguments.plot, arguments.report
    if arguments.name is None:
        if arguments.write or any(outputs):
            raise InputError("name an example; `fdipa example` alone lists them")
        for name, (description, _) in EXAMPLES.items():
            emit(f"{name:<13} {description}", sys.stdout)
        return SOLVED
    problem = example(arguments.name).replace(**_settings(arguments))
    if arguments.write:
        problem.save(arguments.write)
        if not any(outputs):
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
    problem, inputs = _read(arguments.problem, arguments)
    values, output, plot = arguments.values, arguments.output, arguments.plot
    _check_outputs([output, plot], inputs)
    if output:
        require_table_format(output)
    if plot:
        require_picture_format(plot)
    if values is None:
        first, last, steps = arguments.range
        values = np.linspace(first, last, integer(steps, "--range COUNT", 1))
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


COMMANDS = {
    "solve": _solve,
    "example": _example,
    "sweep": _sweep,
    "analyze": _analyze,
    "convert": _convert,
    "sdp": _sdp,
}


def _show_warning(message: Warning | str, *ignored: Any, **also: Any) -> None:
    emit(f"fdipa: warning: {message}", sys.stderr)


def run(arguments: Namespace) -> int:
    try:
        with warnings.catch_warnings(action="default", category=InputWarning):
            warnings.showwarning = _show_warning
            return COMMANDS[arguments.command](arguments)
    except (InputError, MemoryError, NumericalError) as error:
        emit(f"fdipa: error: {str(error) or 'out of memory'}", sys.stderr)
        return BAD_INPUT
