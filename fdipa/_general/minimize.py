"""`minimize`, in SciPy's idiom."""

import inspect
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from fdipa._core.driver import Halt
from fdipa._core.versions import PARAMETERS
from fdipa._general.feasible_directions import FeasibleDirections
from fdipa._general.nlp import Nlp
from fdipa._general.options import checked_limits, checked_tolerance, checked_version, wants_stop
from fem import checks
from kernels.errors import NumericalError
from kernels.types import Array

#: `OptimizeResult.status`; `OptimizeResult.reason` holds the name.
STATUS = {
    "optimal": 0,
    "iteration_limit": 1,
    "infeasible": 2,
    "unbounded": 3,
    "stalled": 4,
    "no_interior": 5,
    "time_limit": 6,
    "stopped": 99,
}


def reporter(nlp: Nlp, callback: Callable[..., object] | None) -> Callable[[Array], None]:
    """Wrap a callback of either of SciPy's forms; the wrapper raises `Halt` when it asks to stop."""
    try:
        rich = callback is not None and list(inspect.signature(callback).parameters) == [
            "intermediate_result"
        ]
    except ValueError:
        rich = False

    def report(x: Array) -> None:
        whole = nlp.domain.expand(x)
        if wants_stop(callback, OptimizeResult(x=whole, fun=nlp.value(x)) if rich else whole):
            raise Halt("stopped", "stopped by the callback")

    return report


def outcome(
    nlp: Nlp, x: Array, reason: str, message: str, iterations: int, **more: Any
) -> OptimizeResult:
    """Return the fields that every method reports."""
    return OptimizeResult(
        x=nlp.domain.expand(x),
        fun=nlp.value(x),
        success=reason == "optimal",
        status=STATUS[reason],
        reason=reason,
        message=message,
        maxcv=nlp.violation(x),
        nit=iterations,
        nfev=nlp.objective.calls,
        njev=nlp.objective.derivative_calls,
        constr_nfev=[function.calls for function in nlp.functions],
        **more,
    )


def minimize_fdipa(
    nlp: Nlp, report: Callable[[Array], None], options: dict[str, Any]
) -> OptimizeResult:
    known = ["tol", "maxiter", "time_limit", "disp", "newton", "step", *PARAMETERS]
    checks.keyed(options, "options", [], known)
    version = checked_version(**{k: options[k] for k in known[4:] if k in options})
    limits = checked_limits(options.get("maxiter"), options.get("time_limit"))
    tol = checked_tolerance(options.get("tol", 1e-8))
    run = FeasibleDirections(nlp, version, limits, tol, report, bool(options.get("disp")))
    try:
        reason, message = "optimal", run.solve()
    except Halt as halt:
        reason, message = halt.status, halt.message
    except NumericalError as error:
        reason, message = (
            "stalled",
            f"{error}; check that the functions are smooth and the derivatives right",
        )
    multipliers = None
    if run.state is not None:
        weights, shapes = (
            run.translation.weights(run.state),
            {m.function: m.given for m in nlp.matrices},
        )
        multipliers = [
            run.translation.unit * weights[f].reshape(shapes.get(f, -1)) for f in nlp.functions
        ]
    return outcome(
        nlp,
        run.x,
        reason,
        message,
        run.iterations,
        nit_feasible=run.search_iterations,
        v=multipliers,
        order=run.system[0],
        factorization=run.system[1],
    )
