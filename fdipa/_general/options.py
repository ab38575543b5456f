"""Checking the options that every solver takes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdipa._core.driver import Limits
from fdipa._core.steps.classic import ClassicParameters
from fdipa._core.versions import RULES, SPARSE, SYSTEMS, Version
from fem import checks
from fem.checks import InputError


def checked_version(
    newton: str | None = None, step: str = "centred", for_truss: bool = False, **parameters: Any
) -> Version:
    """`parameters` are those of the classic rule; None leaves one at its default."""
    if newton is not None:
        checks.choice(newton, "newton", [*SYSTEMS, *[SPARSE] * for_truss])
    if newton == SPARSE and step == "classic":
        raise InputError(f"step: {SPARSE} has no classic rule; choose another newton")
    checks.choice(step, "step", RULES)
    given = {
        name: float(checks.positive(v, name)) for name, v in parameters.items() if v is not None
    }
    for name, value in given.items():
        if step != "classic":
            raise InputError(f"{name}: only the classic step rule takes it; set step to classic")
        if name != "phi" and value >= 1:
            raise InputError(f"{name}: must lie between 0 and 1, found {value:g}")
    return Version(newton, step, ClassicParameters(**given))


def checked_limits(max_iter: int | None = None, time_limit: float | None = None) -> Limits:
    return Limits(
        Limits.max_iter if max_iter is None else checks.integer(max_iter, "max_iter", 0),
        None if time_limit is None else float(checks.positive(time_limit, "time_limit", zero=True)),
    )


def checked_tolerance(tol: float, name: str = "tol") -> float:
    if not checks.positive(tol, name) < 1:
        raise InputError(f"{name}: must be below 1, found {tol}")
    return float(tol)


def checked_threads(threads: int | None) -> int | None:
    return None if threads is None else checks.integer(threads, "threads", 1)


def wants_stop(callback: Callable[..., object] | None, *arguments: Any, **keywords: Any) -> bool:
    """Call a user's callback, which asks to stop by returning True or raising `StopIteration`."""
    try:
        answer = None if callback is None else callback(*arguments, **keywords)
    except StopIteration:
        return True
    return answer is True or answer is np.True_
