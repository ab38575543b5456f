"""What each command does."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from fdipa._front.api import solve
from fdipa._front.cli import BAD_INPUT, SOLVED, UNSOLVED
from fdipa._front.examples import EXAMPLES, example
from fdipa._front.files import load
from fdipa._front.plot import require_picture_format
from fdipa._front.summary import emit
from fdipa._truss.problem import Problem
from fem.checks import InputError
from fem.files.text import require_writable

SOLVER_OPTIONS = ("tol", "max_iter", "time_limit", "threads")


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


def _solve_and_report(problem: Problem, arguments: Namespace, inputs: Iterable[Path]) -> int:
    output, plot = arguments.output, arguments.plot
    _check_outputs([output, plot], inputs)
    if plot:
        require_picture_format(plot)
    result = solve(problem, verbose=not arguments.quiet, **_given(arguments, SOLVER_OPTIONS))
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


COMMANDS = {"solve": _solve, "example": _example}


def run(arguments: Namespace) -> int:
    try:
        return COMMANDS[arguments.command](arguments)
    except (InputError, MemoryError) as error:
        emit(f"fdipa: error: {str(error) or 'out of memory'}", sys.stderr)
        return BAD_INPUT
