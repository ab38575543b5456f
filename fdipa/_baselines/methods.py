"""The classical methods by name: their options, their starts, and the loop that runs them."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from fdipa._baselines import directions, sequential
from fdipa._baselines.inner import INNER, inner_minimum
from fdipa._baselines.plain import Step, is_stationary
from fdipa._core.clock import Clock
from fdipa._core.driver import Halt, Limits
from fdipa._core.versions import Version
from fdipa._general.feasible_directions import FeasibleDirections, Tally
from fdipa._general.functions import Function
from fdipa._general.minimize import outcome
from fdipa._general.nlp import Nlp
from fdipa._general.options import checked_limits, checked_tolerance
from fdipa._general.scaling import Scaled
from fem import checks
from fem.checks import InputError
from kernels.errors import NumericalError
from kernels.types import Array

_SEQUENTIAL = {
    "otim": sequential.otim,
    "penalty": sequential.exterior_penalty,
    "barrier": sequential.barrier,
}
_DIRECTIONS = {"zoutendijk": directions.zoutendijk, "rosen": directions.rosen}


def _require_class(nlp: Nlp, method: str) -> None:
    if nlp.matrices:
        raise InputError(f'method: {method} takes no matrix constraint; use "fdipa"')
    if method in ("otim", "penalty") and any(rows.kept for rows in nlp.inequalities):
        warnings.warn(f'{method} ignores keep_feasible; use "fdipa"', OptimizeWarning, stacklevel=4)
    elif any(rows.kept for rows in nlp.inequalities):
        nlp.objective.allowed = nlp.inside
    straight = {"zoutendijk": nlp.equalities, "rosen": nlp.equalities + nlp.inequalities}.get(
        method, []
    )
    for rows in (rows for rows in straight if not rows.linear):
        kind = "equalities" if method == "zoutendijk" else "constraints"
        raise InputError(
            f'{rows.function.name}: {method} needs {kind} given as LinearConstraint; use "otim" or "fdipa"'
        )


def _start(nlp: Nlp, method: str, tol: float) -> Array:
    """The methods that stay feasible borrow FDIPA's search for a feasible point."""
    x = nlp.domain.start()
    if method == "barrier" or (
        method == "zoutendijk" and not all(r.linear for r in nlp.inequalities)
    ):
        # Zoutendijk's start must keep the linear equalities too: find it with no objective.
        both = method == "zoutendijk" and nlp.equalities
        goal = replace(
            nlp, objective=Function("fun", nlp.domain, lambda x: 0.0, np.zeros_like, None)
        )
        search = FeasibleDirections(goal, x, Tally(Version(), Limits(), tol))
        search.find_feasible()
        if both:
            search.descend()
        x = search.x
    if method in _DIRECTIONS:
        x = directions.linear_start(nlp, x)
    if not np.isfinite([nlp.value(x), nlp.violation(x)]).all():
        raise InputError("fun or a constraint is NaN or infinite at the starting point")
    return x


def _steps(
    nlp: Nlp, method: str, tol: float, options: dict[str, Any]
) -> Callable[[Array], Iterator[Step]]:
    known = ["tol", "maxiter", "time_limit", "disp"]
    if method in _DIRECTIONS:
        checks.keyed(options, "options", [], known)
        return lambda x: _DIRECTIONS[method](nlp, x, tol)
    checks.keyed(options, "options", [], [*known, "inner", "scale"])
    name = checks.choice(str(options.get("inner", "dfp")).lower(), "inner", INNER)
    inner = partial(inner_minimum, method=name, scale=bool(options.get("scale")))
    return lambda x: _SEQUENTIAL[method](nlp, x, inner, tol)


def minimize_classically(
    nlp: Nlp, method: str, report: Callable[[Array], None], options: dict[str, Any]
) -> OptimizeResult:
    _require_class(nlp, method)
    tol, clock = checked_tolerance(options.get("tol", 1e-8)), Clock()
    limits = checked_limits(
        options.get("maxiter", 200 if method in _SEQUENTIAL else None), options.get("time_limit")
    )
    steps, last, iterations = _steps(nlp, method, tol, options), Step(nlp.domain.start(), False), 0
    try:
        limits.check(iterations, clock)
        for last in steps(_start(nlp, method, tol)):
            iterations += 1
            if options.get("disp"):
                print(f"{iterations:5d} {nlp.value(last.x):14.7e} {nlp.violation(last.x):9.2e}")
            report(last.x)
            if last.done:
                break
            limits.check(iterations, clock)
        scaled = Scaled.at(nlp, last.x)
        if not (
            is_stationary(nlp, last.x, tol)
            and is_stationary(scaled.nlp, last.x / scaled.sizes, tol**0.75)
        ):
            raise Halt(
                "stalled", "the method stopped moving at a point that is not a feasible minimum"
            )
        reason, message = "optimal", "the method's test holds, and so do the optimality conditions"
    except Halt as halt:
        reason, message = halt.status, halt.message
    except NumericalError as error:
        reason, message = "stalled", str(error)
    bound = {} if last.dual_bound is None else {"dual_bound": last.dual_bound}
    return outcome(nlp, last.x, nlp.gradient(last.x), reason, message, iterations, **bound)
