"""The public door to general problems."""

from collections.abc import Callable, Mapping
from typing import Any

from scipy.optimize import OptimizeResult

from fdipa._general.minimize import minimize_fdipa, reporter
from fdipa._general.nlp import plain_form
from fem import checks
from kernels.threads import limit_threads

METHODS = ("fdipa", "otim", "zoutendijk", "rosen", "penalty", "barrier")


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    method: str = "fdipa",
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find a local minimum of f(x) under bounds, vector constraints and matrix constraints.

    The arguments are those of `scipy.optimize.minimize`, and `constraints` may also hold
    `MatrixConstraint`s. Options go in `options` or as keywords, so this function also serves as
    SciPy's `method=`. `hessp` is accepted for that purpose and not used. See docs/minimize.md.
    """
    settings = {**({} if tol is None else {"tol": tol}), **(options or {}), **more_options}
    method = checks.choice(str(method or "fdipa").lower(), "method", METHODS)
    nlp = plain_form(fun, x0, args, jac, hess, bounds, constraints)
    if settings.pop("check_derivatives", False):
        for function in (nlp.objective, *nlp.functions):
            function.check_derivatives(nlp.domain.start())
    with limit_threads():
        if method != "fdipa":
            from fdipa._baselines.methods import minimize_classically

            return minimize_classically(nlp, method, reporter(nlp, callback), settings)
        return minimize_fdipa(nlp, reporter(nlp, callback), settings)
