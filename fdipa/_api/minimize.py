"""The public door to general problems."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from fdipa._general.functions import Domain
from fdipa._general.minimize import all_fixed, minimize_fdipa, reporter
from fdipa._general.nlp import plain_form
from fem import checks
from kernels.threads import limit_threads

METHODS = ("fdipa", "otim", "zoutendijk", "rosen", "penalty", "barrier")


def _with_slsqp_options(domain: Domain, settings: dict[str, Any]) -> Domain:
    """Take the options that only SciPy's SLSQP has out of `settings`."""
    for name in ("iprint", "workers"):  # they change no answer
        settings.pop(name, None)
    if (ftol := settings.pop("ftol", None)) is not None:
        settings["tol"] = float(np.clip(checks.positive(ftol, "ftol", zero=True), 1e-10, 1e-8))
    step, share = settings.pop("eps", None), settings.pop("finite_diff_rel_step", None)
    if share is not None:
        return replace(
            domain, relative_step=float(np.max(checks.numbers(share, "finite_diff_rel_step")))
        )
    steps = checks.positive(0.0 if step is None else step, "eps", len(domain.whole), zero=True)
    return replace(domain, step=steps[domain.free])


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
    domain = _with_slsqp_options(Domain.of(x0, bounds), settings)
    nlp = plain_form(fun, domain, args, jac, hess, constraints)
    if not len(domain.free):
        return all_fixed(nlp)
    if settings.pop("check_derivatives", False):
        for function in (nlp.objective, *nlp.functions):
            function.check_derivatives(domain.start())
    with limit_threads():
        if method != "fdipa":
            from fdipa._baselines.methods import minimize_classically

            return minimize_classically(nlp, method, reporter(nlp, callback), settings)
        return minimize_fdipa(nlp, reporter(nlp, callback), settings)
