"""`minimize`, in SciPy's idiom."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa._core.driver import Halt
from fdipa._core.table import HEADER
from fdipa._core.versions import PARAMETERS
from fdipa._general.feasible_directions import FeasibleDirections, Tally
from fdipa._general.nlp import Nlp
from fdipa._general.options import checked_limits, checked_tolerance, checked_version, wants_stop
from fdipa._general.scaling import Scaled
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
#: An optimum is found again, at most this often, if its own units are this many times finer.
MOST_RESCALINGS, MISFIT = 3, 100.0
#: The first μ of such a descent, as a share of how much f changes over the size of x.
RESTART_MU = 1e-4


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
        if rich:
            stop = wants_stop(
                callback, intermediate_result=OptimizeResult(x=whole, fun=nlp.value(x))
            )
        else:
            stop = wants_stop(callback, whole)
        if stop:
            raise Halt("stopped", "stopped by the callback")

    return report


def outcome(
    nlp: Nlp, x: Array, gradient: Array, reason: str, message: str, iterations: int, **more: Any
) -> OptimizeResult:
    """Return the fields that every method reports. That of a fixed variable's slope is NaN."""
    jac = np.full(len(nlp.domain.whole), np.nan)
    jac[nlp.domain.free] = gradient
    return OptimizeResult(
        x=nlp.domain.expand(x),
        fun=nlp.value(x),
        jac=jac,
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


def all_fixed(nlp: Nlp) -> OptimizeResult:
    """Judge the one point that the bounds allow."""
    x = np.zeros(0)
    reason = "optimal" if nlp.violation(x) <= 0 else "infeasible"
    return outcome(nlp, x, x, reason, "the bounds fix every variable", 0)


class _Solve:
    """Sizes are measured at the start, at the first feasible point and at each optimum. An optimum
    counts once it has been found in units that fit it.
    """

    def __init__(self, nlp: Nlp, tally: Tally, report: Callable[[Array], None]) -> None:
        self._nlp, self._tally, self._report = nlp, tally, report
        self.search_iterations = 0
        start = nlp.domain.start()
        self._begin(Scaled.at(nlp, start, with_objective=False), start)

    @property
    def x(self) -> Array:
        return self.run.x * self.scaled.sizes

    def _begin(self, scaled: Scaled, x: Array) -> None:
        def report(y: Array) -> None:
            self._report(y * scaled.sizes)

        self.scaled = scaled
        self.run = FeasibleDirections(
            scaled.nlp, x / scaled.sizes, self._tally, report, scaled.objective_unit
        )

    def optimum(self) -> str:
        self.run.find_feasible()
        self._begin(Scaled.at(self._nlp, self.x), self.x)
        self.run.find_feasible()
        self.search_iterations = self._tally.iterations
        message = self.run.descend()
        for _ in range(MOST_RESCALINGS):
            found, value = (self.scaled, self.run), self._nlp.value(self.x)
            scaled = Scaled.at(self._nlp, self.x)
            if not scaled.differs_from(self.scaled, MISFIT):
                break
            self._begin(scaled, self.x)
            try:
                self.run.find_feasible()
                message = self.run.descend(RESTART_MU)
            except NumericalError:
                if value - self._nlp.value(self.x) > self._tally.tol**0.5 * found[0].objective_unit:
                    raise
                self.scaled, self.run = found  # finer units only met the rounding of the functions
                break
        return message

    def multipliers(self) -> list[Array] | None:
        if self.run.state is None:
            return None
        scaled, weights = self.scaled, self.run.translation_of_state.weights(self.run.state)
        shapes = {matrices.function: matrices.given for matrices in scaled.nlp.matrices}
        return [
            (scaled.objective_unit * weights[f] / unit).reshape(shapes.get(f, -1))
            for f, unit in scaled.units.items()
        ]

    def gradient(self) -> Array:
        if self.run.state is None:  # the objective may not be defined there
            return np.full(len(self.x), np.nan)
        return self.scaled.nlp.gradient(self.run.x) * self.scaled.objective_unit / self.scaled.sizes


def minimize_fdipa(
    nlp: Nlp, report: Callable[[Array], None], options: dict[str, Any]
) -> OptimizeResult:
    known = ["tol", "maxiter", "time_limit", "disp", "newton", "step", *PARAMETERS]
    checks.keyed(options, "options", [], known)
    tally = Tally(
        checked_version(**{k: options[k] for k in known[4:] if k in options}),
        checked_limits(options.get("maxiter"), options.get("time_limit")),
        checked_tolerance(options.get("tol", 1e-8)),
        bool(options.get("disp")),
    )
    if tally.display:
        print(HEADER)
    solve = _Solve(nlp, tally, report)
    try:
        reason, message = "optimal", solve.optimum()
    except Halt as halt:
        reason, message = halt.status, halt.message
    except NumericalError as error:
        reason = "stalled"
        message = f"{error}; check that the functions are smooth and the derivatives right"
    return outcome(
        nlp,
        solve.x,
        solve.gradient(),
        reason,
        message,
        tally.iterations,
        nit_feasible=solve.search_iterations,
        v=solve.multipliers(),
        order=tally.system[0],
        factorization=tally.system[1],
    )
